"""These cases write tests/method: advection, BGK collisions and adaptivity on one patch."""

import numpy as np

from cases.case import Run
from dense.adaptivity import Rule, function_of_field, weighted_maxwellian
from dense.advection import Advection, on_all_sides
from dense.arrays import Floats, Function
from dense.axis import Interval
from dense.boundaries import Inflow
from dense.collisions import Bgk
from dense.domain import Domain
from dense.field import full_grid, sparse_grid
from dense.initial import Gas, InitialCondition, local_maxwellian, separable
from dense.runs import adaptive_run, fixed_run
from dense.steppers import imex2, ssp_rk2


def smoothstep(lo: float, hi: float, r: Floats) -> Floats:
    """Returns 0 below lo, 1 above hi, and 3s² − 2s³ between, where s = (r − lo)/(hi − lo)."""
    s = np.clip((r - lo) / (hi - lo), 0, 1)
    return s * s * (3 - 2 * s)


def bell(mean: float, sigma: float, height: float = 1.0) -> Function:
    """Returns the function height·exp(−(z − mean)²/2σ²)."""
    return lambda z: height * np.exp(-((z - mean) ** 2) / (2 * sigma**2))


def density_bump() -> InitialCondition:
    """Returns (1 + exp(−8|x|²)/4)·exp(−|v|²/2) in two positions and two velocities."""
    background: list[Function] = [np.ones_like, np.ones_like, bell(0, 1), bell(0, 1)]
    bump = [bell(0, 0.25, height=0.5), bell(0, 0.25, height=0.5), bell(0, 1), bell(0, 1)]
    return separable(background, bump)


def streaming_2x2v() -> Run:
    """Runs free streaming on a fixed sparse grid."""
    script = """
        // Free streaming on a fixed sparse grid; separable initial condition.
        let grid = sparse_grid(#{ x: [[-3, 3], [-3, 3]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 4 });
        let start = |p| (1 + exp(-8 * (p.x**2 + p.y**2)) / 4) * exp(-(p.vx**2 + p.vy**2) / 2);
        assert_eq(grid.explain(start), "separable");
        let f = grid.project(start);
        let stepper = ssp_rk2(advection());
        for i in 0..10 { f.step(stepper, 4e-3); }
    """
    domain = Domain(x=[Interval(-3, 3)] * 2, v=[Interval(-6, 6)] * 2, degree=2, levels=[4, 4, 4, 4])
    stepper = ssp_rk2(Advection(domain))
    return Run(script, fixed_run(sparse_grid(domain), density_bump(), stepper, dt=4e-3, steps=10))


def phase_space_bgk_2x2v() -> Run:
    """Runs BGK collisions with phase-space interpolation on a full grid."""
    script = """
        // BGK with the Maxwellian interpolated in phase space, on a full grid.
        let grid = full_grid(#{ x: [[-3, 3], [-3, 3]], v: [[-6, 6], [-6, 6]], degree: 3, levels: 3 });
        let f = grid.project(|p| (1 + exp(-8 * (p.x**2 + p.y**2)) / 4) * exp(-(p.vx**2 + p.vy**2) / 2));
        let stepper = imex2(advection(), bgk(10, phase_space_interpolation()));
        for i in 0..10 { f.step(stepper, 4e-3); }
    """
    domain = Domain(x=[Interval(-3, 3)] * 2, v=[Interval(-6, 6)] * 2, degree=3, levels=[3, 3, 3, 3])
    stepper = imex2(Advection(domain), Bgk(10, phase_space=True))
    return Run(script, fixed_run(full_grid(domain), density_bump(), stepper, dt=4e-3, steps=10))


def sod_1x1v() -> Run:
    """Runs a shock tube near the fluid limit."""
    script = """
        // A shock tube near the fluid limit, with a branching initial condition and the weight 0.1 M.
        fn ramp(inner, outer, r) {
            if r < 0.37 { return inner; }
            if r > 0.43 { return outer; }
            let s = (r - 0.37) / 0.06;
            inner + (outer - inner) * s * s * (3 - 2 * s)
        }
        let grid = sparse_grid(#{ x: [[-1, 1]], v: [[-6, 6]], degree: 2, levels: [7, 6] });
        let start = |p| maxwellian(ramp(1, 1/8, abs(p.x)), [0], ramp(1, 0.8, abs(p.x)));
        assert_eq(grid.explain(start), "hybrid");
        let rule = adaptivity(#{ abs: 1e-5, refine: |p| 0.1 * p.M });
        let f = grid.project(start, rule);
        let stepper = imex2(advection(inflow(|p| maxwellian(0.125, [0], 0.8))), bgk(1000));
        for dt in time_steps(0, 0.1, 4e-4) { f.step(stepper, dt); f.adapt(rule); }
        assert_eq(f.steps, 250);
        assert_eq(f.time, 0.1);
    """

    def gas(x: Floats) -> Gas:
        outside = smoothstep(0.37, 0.43, np.abs(x))
        return Gas(n=1 - 0.875 * outside, u=[0], theta=1 - 0.2 * outside)

    domain = Domain(x=[Interval(-1, 1)], v=[Interval(-6, 6)], degree=2, levels=[7, 6])
    rule = Rule(absolute=1e-5, refine=weighted_maxwellian(lambda fluid: 0.1))
    sides = on_all_sides(domain, Inflow(n=0.125, u=[0], theta=0.8))
    stepper = imex2(Advection(domain, sides), Bgk(1000))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), rule, stepper, dt=4e-4, steps=250))


def sod_2x2v() -> Run:
    """Runs a coarse radial shock tube."""
    script = """
        // A coarse radial shock tube with the weight 0.1 M / n.
        import "std/profiles" as profiles;
        let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 4 });
        let rule = adaptivity(#{ abs: 3e-4, refine: |p| 0.1 * p.M / p.n });
        let f = grid.project(|p| {
            let s = profiles::smoothstep(0.25, 0.55, hypot(p.x, p.y));
            maxwellian(1 - 0.875 * s, [0, 0], 1 - 0.2 * s)
        }, rule);
        let stepper = imex2(advection(inflow(|p| maxwellian(0.125, [0, 0], 0.8))), bgk(10, hybrid_interpolation()));
        for i in 0..12 { f.step(stepper, 1.6e-3); f.adapt(rule); }
    """

    def gas(x: Floats, y: Floats) -> Gas:
        outside = smoothstep(0.25, 0.55, np.hypot(x, y))
        return Gas(n=1 - 0.875 * outside, u=[0, 0], theta=1 - 0.2 * outside)

    domain = Domain(x=[Interval(-1, 1)] * 2, v=[Interval(-6, 6)] * 2, degree=2, levels=[4, 4, 4, 4])
    rule = Rule(absolute=3e-4, refine=weighted_maxwellian(lambda fluid: 0.1 / fluid.n))
    sides = on_all_sides(domain, Inflow(n=0.125, u=[0, 0], theta=0.8))
    stepper = imex2(Advection(domain, sides), Bgk(10))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), rule, stepper, dt=1.6e-3, steps=12))


def drift_1x3v() -> Run:
    """Runs a drifting wave in a velocity box that is not symmetric."""
    script = """
        // More velocities than positions, and a velocity box with v = 0 inside a cell.
        let grid = sparse_grid(#{ x: [[0, 1]], v: [[-5, 8], [-6, 6], [-6, 6]], degree: 3, levels: [4, 3, 2, 2] });
        let rule = adaptivity(#{ rel: 1e-4 });
        let f = grid.project(|p| maxwellian(1 + 0.3 * sin(2 * PI * p.x), [1.5, 0.4 * cos(2 * PI * p.x), 0], 1.1), rule);
        let stepper = imex2(advection(), bgk(20));
        for i in 0..15 { f.step(stepper, 1e-3); f.adapt(rule); }
    """

    def gas(x: Floats) -> Gas:
        return Gas(n=1 + 0.3 * np.sin(2 * np.pi * x), u=[1.5, 0.4 * np.cos(2 * np.pi * x), 0], theta=1.1)

    domain = Domain(x=[Interval(0, 1)], v=[Interval(-5, 8), Interval(-6, 6), Interval(-6, 6)], degree=3, levels=[4, 3, 2, 2])
    stepper = imex2(Advection(domain), Bgk(20))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), Rule(relative=1e-4), stepper, dt=1e-3, steps=15))


def linear_1x2v() -> Run:
    """Runs two beams at degree 1, and refines on f²."""
    script = """
        // Degree 1, two beams, and a refinement function that needs phase-space interpolation.
        fn bell(z, mean, sigma) { exp(-((z - mean)**2) / (2 * sigma**2)) }
        let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 1, levels: [5, 5, 4] });
        let weight = |p| p.f * p.f;
        assert_eq(grid.explain(weight), "phase-space");
        let rule = adaptivity(#{ abs: 2e-3, refine: weight });
        let f = grid.project(|p| (1 + 0.2 * cos(2 * PI * p.x)) * bell(p.vx, 1, 0.8) * bell(p.vy, 0, 1)
                                 + bell(p.vx, -1.5, 0.7) * bell(p.vy, 0.5, 1) / 2, rule);
        let stepper = imex2(advection(), bgk(5));
        for i in 0..20 { f.step(stepper, 1.5e-3); f.adapt(rule); }
    """

    def wave(x: Floats) -> Floats:
        return 1 + 0.2 * np.cos(2 * np.pi * x)

    domain = Domain(x=[Interval(0, 1)], v=[Interval(-6, 6)] * 2, degree=1, levels=[5, 5, 4])
    beams = separable([wave, bell(1, 0.8), bell(0, 1)], [np.ones_like, bell(-1.5, 0.7, height=0.5), bell(0.5, 1)])
    rule = Rule(absolute=2e-3, refine=function_of_field(lambda f: f * f))
    stepper = imex2(Advection(domain), Bgk(5))
    return Run(script, adaptive_run(domain, beams, rule, stepper, dt=1.5e-3, steps=20))


def wave_3x3v() -> Run:
    """Runs a wave in six dimensions."""
    script = """
        // Six dimensions, with the time step written out in the script.
        let side = [-1, 1];
        let speed = [-5, 5];
        let grid = sparse_grid(#{ x: [side, side, side], v: [speed, speed, speed], degree: 2, levels: [2, 2, 1, 2, 2, 2] });
        let rule = adaptivity(#{ rel: 1e-2 });
        let f = grid.project(|p| maxwellian(1 + 0.2 * sin(PI * (p.x + p.y)),
                                            [0.2 * cos(PI * p.z), 0, 0.1 * sin(PI * p.x)], 1.5 + 0.1 * cos(PI * p.y)), rule);
        let stream = advection();
        let collide = bgk(100);
        let dt = 5e-3;
        for i in 0..5 {
            let stage = collide.solve(f + dt * stream.apply(f), dt);
            f = collide.solve((f + stage + dt * stream.apply(stage)) / 2, dt / 2);
            f.adapt(rule);
        }
    """

    def gas(x: Floats, y: Floats, z: Floats) -> Gas:
        return Gas(
            n=1 + 0.2 * np.sin(np.pi * (x + y)),
            u=[0.2 * np.cos(np.pi * z), 0, 0.1 * np.sin(np.pi * x)],
            theta=1.5 + 0.1 * np.cos(np.pi * y),
        )

    domain = Domain(x=[Interval(-1, 1)] * 3, v=[Interval(-5, 5)] * 3, degree=2, levels=[2, 2, 1, 2, 2, 2])
    stepper = imex2(Advection(domain), Bgk(100))
    return Run(script, adaptive_run(domain, local_maxwellian(gas), Rule(relative=1e-2), stepper, dt=5e-3, steps=5))


RUNS = [streaming_2x2v, phase_space_bgk_2x2v, sod_1x1v, sod_2x2v, drift_1x3v, linear_1x2v, wave_3x3v]
