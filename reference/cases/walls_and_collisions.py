"""These cases write tests/walls_and_collisions: walls, collision frequencies that vary, and Shakhov's model."""

import numpy as np

from cases.case import Run
from dense.adaptivity import Rule
from dense.advection import Advection, Sides, on_all_sides
from dense.arrays import Floats
from dense.axis import Interval
from dense.boundaries import DiffuseWall, SpecularWall
from dense.collisions import Bgk, VaryingCollisions
from dense.domain import Domain
from dense.initial import Gas, local_maxwellian
from dense.runs import adaptive_run
from dense.steppers import imex2


def specular_box_2x2v() -> Run:
    """Runs a drifting blob in a box of mirrors."""
    script = """
        // A drifting blob in a closed box of mirrors.
        let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [3, 3, 4, 4] });
        let rule = adaptivity(#{ rel: 3e-4 });
        let f = grid.project(|p| maxwellian(1 + 0.3 * exp(-20 * ((p.x - 0.3)**2 + p.y**2)), [-0.3, 0.2], 1), rule);
        let stepper = imex2(advection(specular_wall()), bgk(20));
        for i in 0..12 { f.step(stepper, 1.5e-3); f.adapt(rule); }
    """

    def gas(x: Floats, y: Floats) -> Gas:
        return Gas(n=1 + 0.3 * np.exp(-20 * ((x - 0.3) ** 2 + y**2)), u=[-0.3, 0.2], theta=1)

    domain = Domain(x=[Interval(0, 1)] * 2, v=[Interval(-6, 6)] * 2, degree=2, levels=[3, 3, 4, 4])
    stepper = imex2(Advection(domain, on_all_sides(domain, SpecularWall())), Bgk(20))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), Rule(relative=3e-4), stepper, dt=1.5e-3, steps=12))


def heated_channel_1x3v() -> Run:
    """Runs Shakhov's model between moving walls at two temperatures."""
    script = """
        // Moving walls at two temperatures, one partly specular; Shakhov collisions with argon's viscosity law.
        let grid = sparse_grid(#{ x: [[0, 1]], v: [[-7, 7], [-7, 7], [-7, 7]], degree: 2, levels: [4, 4, 3, 3] });
        let rule = adaptivity(#{ rel: 2e-4 });
        let f = grid.project(|p| maxwellian(1 + 0.1 * p.x, [0, 0, 0], 1), rule);
        let cold = diffuse_wall(#{ theta: 0.9, u: [0, -0.3, 0] });
        let hot = diffuse_wall(#{ theta: 1.4, u: [0, 0.4, 0.1], accommodation: 0.7 });
        let stepper = imex2(advection([[cold, hot]]), shakhov(|p| 15 * p.n * p.theta**0.19, 2/3));
        for i in 0..30 { f.step(stepper, 1.5e-3); f.adapt(rule); }
    """
    domain = Domain(x=[Interval(0, 1)], v=[Interval(-7, 7)] * 3, degree=2, levels=[4, 4, 3, 3])
    initial = local_maxwellian(lambda x: Gas(n=1 + 0.1 * x, u=[0, 0, 0], theta=1))
    cold = DiffuseWall(u=[0, -0.3, 0], theta=0.9)
    hot = DiffuseWall(u=[0, 0.4, 0.1], theta=1.4, accommodation=0.7)
    collisions = VaryingCollisions(lambda fluid: 15 * fluid.n * fluid.theta**0.19, prandtl=2 / 3)
    stepper = imex2(Advection(domain, {0: Sides(cold, hot)}), collisions)
    return Run(script, adaptive_run(domain, initial, Rule(relative=2e-4), stepper, dt=1.5e-3, steps=30))


def hard_spheres_2x2v() -> Run:
    """Runs BGK collisions at the frequency of hard spheres, ν ∝ n√θ."""
    script = """
        // BGK with a collision frequency that follows the density and temperature; periodic.
        let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: 3, levels: 3 });
        let rule = adaptivity(#{ rel: 1e-4 });
        let f = grid.project(|p| maxwellian(1 + cos(PI * p.x) * cos(PI * p.y) / 2, [0.2 * sin(PI * p.y), 0], 1 + 0.2 * sin(PI * p.x)), rule);
        let start = f.totals();
        let stepper = imex2(advection(), bgk(|p| 200 * p.n * sqrt(p.theta)));
        for i in 0..10 { f.step(stepper, 2.5e-3); f.adapt(rule); }
        assert_close(f.totals(), start, 1e-12, 1e-12);
    """

    def gas(x: Floats, y: Floats) -> Gas:
        n = 1 + 0.5 * np.cos(np.pi * x) * np.cos(np.pi * y)
        return Gas(n=n, u=[0.2 * np.sin(np.pi * y), 0], theta=1 + 0.2 * np.sin(np.pi * x))

    domain = Domain(x=[Interval(-1, 1)] * 2, v=[Interval(-6, 6)] * 2, degree=3, levels=[3, 3, 3, 3])
    stepper = imex2(Advection(domain), VaryingCollisions(lambda fluid: 200 * fluid.n * np.sqrt(fluid.theta)))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), Rule(relative=1e-4), stepper, dt=2.5e-3, steps=10))


RUNS = [specular_box_2x2v, heated_channel_1x3v, hard_spheres_2x2v]
