"""These cases write their share of tests/stepping: the schemes of higher order, and the skipping of unphysical nodes."""

import numpy as np

from cases.case import Run
from dense.adaptivity import Rule
from dense.advection import Advection, Sides, on_all_sides
from dense.arrays import Floats
from dense.axis import Interval
from dense.boundaries import DiffuseWall, Inflow, SpecularWall
from dense.collisions import Bgk, VaryingCollisions
from dense.domain import Domain
from dense.field import full_grid
from dense.initial import Gas, local_maxwellian
from dense.runs import adaptive_run, fixed_run
from dense.steppers import ARS222, ARS443, imex, imex2


def ars222_2x2v() -> Run:
    """Runs the second-order scheme on an adaptive grid."""
    script = """
        // The second-order scheme on an adaptive grid.
        let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 3 });
        let rule = adaptivity(#{ rel: 3e-4 });
        let f = grid.project(|p| maxwellian(1 + 0.3 * sin(2 * PI * (p.x + p.y)), [0.2, 0.3 * cos(2 * PI * p.x)], 1.2), rule);
        let stepper = ars222(advection(), bgk(200));
        for i in 0..12 { f.step(stepper, 1.5e-3); f.adapt(rule); }
    """

    def gas(x: Floats, y: Floats) -> Gas:
        return Gas(n=1 + 0.3 * np.sin(2 * np.pi * (x + y)), u=[0.2, 0.3 * np.cos(2 * np.pi * x)], theta=1.2)

    domain = Domain(x=[Interval(0, 1)] * 2, v=[Interval(-6, 6)] * 2, degree=2, levels=[3, 3, 3, 3])
    stepper = imex(ARS222, Advection(domain), Bgk(200))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), Rule(relative=3e-4), stepper, dt=1.5e-3, steps=12))


def ars443_1x2v() -> Run:
    """Runs the third-order scheme with walls and Shakhov's model."""
    script = """
        // The third-order scheme, with walls and Shakhov collisions at a varying frequency.
        let grid = sparse_grid(#{ x: [[0, 1]], v: [[-7, 7], [-7, 7]], degree: 3, levels: [4, 3, 3] });
        let rule = adaptivity(#{ rel: 1e-4 });
        let f = grid.project(|p| maxwellian(1 + 0.2 * p.x**2, [0, 0], 1), rule);
        let walls = [diffuse_wall(#{ theta: 1.1, u: [0, 0.2] }), specular_wall()];
        let stepper = ars443(advection([walls]), shakhov(|p| 80 * p.n, 2/3));
        for i in 0..25 { f.step(stepper, 9e-4); f.adapt(rule); }
    """
    domain = Domain(x=[Interval(0, 1)], v=[Interval(-7, 7)] * 2, degree=3, levels=[4, 3, 3])
    initial = local_maxwellian(lambda x: Gas(n=1 + 0.2 * x**2, u=[0, 0], theta=1))
    walls = Sides(DiffuseWall(u=[0, 0.2], theta=1.1), SpecularWall())
    collisions = VaryingCollisions(lambda fluid: 80 * fluid.n, prandtl=2 / 3)
    stepper = imex(ARS443, Advection(domain, {0: walls}), collisions)
    return Run(script, adaptive_run(domain, initial, Rule(relative=1e-4), stepper, dt=9e-4, steps=25))


def thin_gas_1x1v() -> Run:
    """Runs the filling of a thin gas, in which some nodes are unphysical."""
    script = """
        // Two reservoirs feed a gas that is 100 times thinner. Some nodes are unphysical from the first stage on.
        let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: [3, 4] });
        let f = grid.project(|p| maxwellian(0.01, [0], 1));
        let collide = bgk(|p| 100 * p.n, hybrid_interpolation(#{ unphysical: "skip" }));
        let stepper = imex2(advection(inflow(|p| maxwellian(1, [0], 1))), collide);
        for i in 0..20 { f.step(stepper, 3e-3); }
    """
    domain = Domain(x=[Interval(0, 1)], v=[Interval(-6, 6)], degree=2, levels=[3, 4])
    initial = local_maxwellian(lambda x: Gas(n=0.01, u=[0], theta=1))
    sides = on_all_sides(domain, Inflow(n=1, u=[0], theta=1))
    collisions = VaryingCollisions(lambda fluid: 100 * fluid.n, skip_unphysical=True)
    stepper = imex2(Advection(domain, sides), collisions)
    return Run(script, fixed_run(full_grid(domain), initial, stepper, dt=3e-3, steps=20))


RUNS = [ars222_2x2v, ars443_1x2v, thin_gas_1x1v]
