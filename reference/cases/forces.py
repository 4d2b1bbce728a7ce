"""This case writes its share of tests/forces: a gas under a constant force."""

from cases.case import Run
from dense.adaptivity import Rule
from dense.advection import Advection, on_all_sides
from dense.axis import Interval
from dense.boundaries import DiffuseWall
from dense.collisions import Bgk
from dense.domain import Domain
from dense.forces import Acceleration
from dense.initial import Gas, local_maxwellian
from dense.runs import adaptive_run
from dense.steppers import imex2


def gravity_1x2v() -> Run:
    """Runs a constant force across and along a channel."""
    script = """
        // A constant force across and along a channel.
        let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 4 });
        let rule = adaptivity(#{ rel: 1e-4 });
        let f = grid.project(|p| maxwellian(1, [0, 0], 1), rule);
        let stepper = imex2(advection(diffuse_wall(#{ theta: 1 })) + acceleration([-2, 3]), bgk(5));
        for i in 0..40 { f.step(stepper, 1.2e-3); f.adapt(rule); }
    """
    domain = Domain(x=[Interval(0, 1)], v=[Interval(-6, 6)] * 2, degree=2, levels=[4, 4, 4])
    initial = local_maxwellian(lambda x: Gas(n=1, u=[0, 0], theta=1))
    advection = Advection(domain, on_all_sides(domain, DiffuseWall(u=[0, 0], theta=1)))
    gravity = Acceleration([-2, 3])
    stepper = imex2(lambda f: advection(f) + gravity(f), Bgk(5))
    return Run(script, adaptive_run(domain, initial, Rule(relative=1e-4), stepper, dt=1.2e-3, steps=40))


RUNS = [gravity_1x2v]
