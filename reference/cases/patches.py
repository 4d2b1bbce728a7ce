"""These cases write their share of tests/patches: boxes that are cut into patches, and solids."""

import numpy as np

from cases.case import Run
from dense.adaptivity import Rule, weighted_maxwellian
from dense.advection import Advection, Sides
from dense.arrays import Floats
from dense.axis import Interval
from dense.boundaries import DiffuseWall, Inflow, SpecularWall
from dense.collisions import Bgk
from dense.domain import Domain
from dense.initial import Gas, local_maxwellian
from dense.runs import adaptive_run
from dense.steppers import imex2


def uneven_1x2v() -> Run:
    """Runs a wave through three patches of different widths."""
    script = """
        // Three patches of different widths around a periodic line, with a relative tolerance and a weight.
        let grid = sparse_grid(#{ x: [[0, 1]], v: [[-5, 8], [-6, 6]], degree: 3, levels: [5, 4, 3], patches: [[0.2, 0.45]] });
        let rule = adaptivity(#{ rel: 2e-4, refine: |p| p.M / p.n });
        let f = grid.project(|p| maxwellian(1 + 0.4 * tanh(4 * sin(2 * PI * p.x)), [1.2, 0.3 * cos(2 * PI * p.x)], 1), rule);
        let stepper = imex2(advection(), bgk(30));
        for i in 0..30 { f.step(stepper, 1.5e-4); f.adapt(rule); }
    """

    def gas(x: Floats) -> Gas:
        return Gas(n=1 + 0.4 * np.tanh(4 * np.sin(2 * np.pi * x)), u=[1.2, 0.3 * np.cos(2 * np.pi * x)], theta=1)

    domain = Domain(x=[Interval(0, 1)], v=[Interval(-5, 8), Interval(-6, 6)], degree=3, levels=[5, 4, 3], cuts=[[0.2, 0.45]])
    rule = Rule(relative=2e-4, refine=weighted_maxwellian(lambda fluid: 1 / fluid.n))
    stepper = imex2(Advection(domain), Bgk(30))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), rule, stepper, dt=1.5e-4, steps=30))


def blob_2x2v() -> Run:
    """Runs a blob over the corner of four patches."""
    script = """
        // A blob drifts over the corner of four patches, whose grids all differ.
        let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [4, 4, 3, 3], patches: [4, 2] });
        let rule = adaptivity(#{ abs: 2e-4 });
        let f = grid.project(|p| maxwellian(1 + exp(-25 * ((p.x - 0.1)**2 + (p.y - 0.05)**2)) / 2, [0.6, -0.4], 1.3), rule);
        let start = f.totals();
        let stepper = imex2(advection(), bgk(50));
        for i in 0..15 { f.step(stepper, 1.5e-3); f.adapt(rule); }
        assert_close(f.totals(), start, 1e-13, 1e-13);
    """

    def gas(x: Floats, y: Floats) -> Gas:
        return Gas(n=1 + 0.5 * np.exp(-25 * ((x - 0.1) ** 2 + (y - 0.05) ** 2)), u=[0.6, -0.4], theta=1.3)

    domain = Domain(x=[Interval(-1, 1)] * 2, v=[Interval(-6, 6)] * 2, degree=2, levels=[4, 4, 3, 3], cuts=[[-0.5, 0, 0.5], [0]])
    stepper = imex2(Advection(domain), Bgk(50))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), Rule(absolute=2e-4), stepper, dt=1.5e-3, steps=15))


def obstacles_2x2v() -> Run:
    """Runs a wind past a block, a thin fin and a heater."""
    script = """
        // A block on the floor, a thin fin from the ceiling, and a heated part of the ceiling.
        let grid = sparse_grid(#{ x: [[0, 2], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [4, 3, 3, 3], solids: #{
            block: [[0.5, 1], [0, 0.25]], fin: [[1.5, 1.5], [0.5, 1]], heater: [[0, 0.5], [1, 1]],
        } });
        assert_eq(grid.patches, 11);
        let rule = adaptivity(#{ rel: 3e-4 });
        let f = grid.project(|p| maxwellian(1, [0.5, 0], 1), rule);
        let transport = advection([inflow(|p| maxwellian(1, [0.5, 0], 1)), specular_wall()], #{
            block: diffuse_wall(#{ theta: 1.2 }),
            fin: diffuse_wall(#{ theta: 0.9, accommodation: 0.6 }),
            heater: diffuse_wall(#{ theta: 1.3 }),
        });
        let stepper = imex2(transport, bgk(10));
        for i in 0..20 { f.step(stepper, 1.5e-3); f.adapt(rule); }
    """
    solids = {
        "block": [Interval(0.5, 1), Interval(0, 0.25)],
        "fin": [Interval(1.5, 1.5), Interval(0.5, 1)],
        "heater": [Interval(0, 0.5), Interval(1, 1)],
    }
    surfaces = {
        "block": DiffuseWall(u=[0, 0], theta=1.2),
        "fin": DiffuseWall(u=[0, 0], theta=0.9, accommodation=0.6),
        "heater": DiffuseWall(u=[0, 0], theta=1.3),
    }
    wind = Inflow(n=1, u=[0.5, 0], theta=1)
    sides = {0: Sides(wind, wind), 1: Sides(SpecularWall(), SpecularWall())}

    domain = Domain(x=[Interval(0, 2), Interval(0, 1)], v=[Interval(-6, 6)] * 2, degree=2, levels=[4, 3, 3, 3], solids=solids)
    initial = local_maxwellian(lambda x, y: Gas(n=1, u=[0.5, 0], theta=1))
    stepper = imex2(Advection(domain, sides, surfaces), Bgk(10))
    return Run(script, adaptive_run(domain, initial, Rule(relative=3e-4), stepper, dt=1.5e-3, steps=20))


RUNS = [uneven_1x2v, blob_2x2v, obstacles_2x2v]
