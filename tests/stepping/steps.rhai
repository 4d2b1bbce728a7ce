// The choice of the step.
import "std/experiment" as experiment;
let grid = full_grid(#{ x: [[0, 1], [0, 4]], v: [[-6, 6], [-5, 8]], degree: 2, levels: [2, 1, 2, 2] });
let f = grid.project(|p| maxwellian(1 + p.x, [0, 1], 1));

// The rates add: each dimension with its own cell and speed, the largest ν, and a sponge.
let transport = 5 * (6 / 0.25 + 8 / 2);
assert_close(f.stable_dt(ssp_rk3(advection())), 1.04 / transport, 1e-14);
assert_close(f.stable_dt(imex2(advection(), bgk(1e6))), 0.74 / transport, 1e-14);
assert_close(f.stable_dt(ssp_rk2(advection() + bgk(|p| 100 * p.n))), 1 / (transport / 0.74 + 200), 1e-12);
assert_close(f.stable_dt(ssp_rk2(source(|p| 50 * p.x * (maxwellian(1, [0, 0], 1) - p.f)))), 1 / 50, 1e-9);
assert_close(f.stable_dt(ssp_rk2(source(|p| -2 * p.vy**2 * p.f))), 1 / 128, 1e-9);
assert(f.stable_dt(backward_euler(bgk(1))).is_infinite);
assert_throws(|| f.step_towards(backward_euler(bgk(1)), 1), "nothing limits");
assert_throws(|| f.step_towards(ssp_rk2(advection()), -1), "lies before");

// It lands exactly, and no step is a sliver.
let stepper = ars222(advection(), bgk(10));
let dt = f.stable_dt(stepper);
let g = f;
let times = [];
while g.time < 2.02 * dt { g.step_towards(stepper, 2.02 * dt); times.push(g.time / dt); }
assert_close(times, [1, 1.51, 2.02], 1e-12);
assert_eq(g.time, 2.02 * dt);

// A restart changes no bit.
let line = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: [6, 4] });
let rule = adaptivity(#{ abs: 1e-4 });
let path = `${temp_dir()}/state.h5`;
let runs = [false, true].map(|restarts| {
    let stepper = || ars443(advection(specular_wall()), bgk(|p| 50 * p.n));
    let h = line.project(|p| maxwellian(if p.x < 0.5 { 1 } else { 0.5 }, [0], 1), rule);
    while h.time < 0.02 {
        h.step_towards(stepper.call(), 0.02);
        h.adapt(rule);
        if restarts { h.save(path); h = load(path); }
    }
    h
});
assert_eq([(runs[0] - runs[1]).norm(), runs[0].steps], [0, runs[1].steps]);

// A jump on a cell edge starts on coarse levels, which must not set the first steps. In free flight n = ¾ − ¼ erf(x / (t√2)),
// which this grid has to 3e-3 with any short step.
let tube = line.project(|p| maxwellian(if p.x < 0.5 { 1 } else { 0.5 }, [0], 1), rule);
while tube.time < 0.03 { tube.step_towards(ssp_rk3(advection(specular_wall())), 0.03); tube.adapt(rule); }
for x in [-0.04, -0.01, 0.02] { assert_close(tube.fluid([0.5 + x]).n, 0.75 - erf(x / (0.03 * sqrt(2))) / 4, 0, 4e-3); }

// Snapshots are counted from the start, whatever the steps.
let run = experiment::open(temp_dir(), #{ snapshot_every: 0.1, quiet: true });
let late = run.start(|| { let h = line.project(|p| maxwellian(1, [0], 1)); h.time = 1; h });
for dt in [0.02, 0.02, 0.05, 0.02, 0.3, 0.02, 0.02, 0.04, 0.02, 0.02] { late.step(backward_euler(bgk(1)), dt); run.record(late); }
run.finish(late);
assert_close(run.snapshots(|h| h.time), [1, 1.09, 1.41, 1.49, 1.53], 1e-12);
