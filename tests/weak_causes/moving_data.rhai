// Data that move, or that are switched on late, are followed by the grid and by the step. So is a run that is resumed.
let grid = sparse_grid(#{ x: [[0, 1]], v: [[-7, 7]], degree: 2, levels: [8, 3] });
let rule = adaptivity(#{ rel: 1e-3 });
let gas = |p| maxwellian(1, [0], 1);
let run = |f, stepper, end| {
    while f.time < end { f.step_towards(stepper, end); f.adapt(rule); }
    f
};
let gained = |shape, end| run.call(grid.project(gas, rule), ssp_rk3(advection() + source(|p| 1e-5 * shape.call(p) * p.M)), end).totals().mass - 1;

let width = 0.02;
assert_close(gained.call(|p| exp(-PI * ((p.x - 0.2 - 30 * p.t) / width)**2), 0.02), 1e-5 * width * 0.02, 0.015);
assert_close(gained.call(|p| exp(-2 * sqrt((p.x - 0.2 - 30 * p.t)**2) / width), 0.02), 1e-5 * width * 0.02, 0.015);
assert_close(gained.call(|p| if abs(p.x - 0.2 - 30 * p.t) < 0.05 { 1 } else { 0 }, 0.02), 1e-5 * 0.1 * 0.02, 0.015);
assert_close(gained.call(|p| if p.t > 0.5 { exp(-PI * ((p.x - 0.37) / width)**2) } else { 0 }, 0.51), 1e-5 * width * 0.01, 0.015);
// A weak bump is not lost beside a strong slope, in space or in time.
let on_slope = |bump| gained.call(|p| 100 * p.x + 1e4 * p.t + bump.call(p), 0.01) - gained.call(|p| 100 * p.x + 1e4 * p.t, 0.01);
assert_close(on_slope.call(|p| exp(-PI * ((p.x - 0.37) / width)**2)), 1e-5 * width * 0.01, 0.03);
assert_close(on_slope.call(|p| exp(-PI * ((p.t - 0.0037) / 2e-4)**2)), 1e-5 * 2e-4, 0.03);
// An interpreted formula is sampled.
assert_close(gained.call(|p| exp(-PI * ((p.x - 0.37) / width)**2) + to_int(p.x / 2), 0.002), 1e-5 * width * 0.002, 0.015);
assert_close(gained.call(|p| if to_int(p.t * 1000) == 13 { 1 } else { 0 }, 0.03), 1e-5 * 0.001, 0.015);

let stepper = ssp_rk3(advection() + source(|p| 1e-5 * exp(-PI * ((p.x - 0.2 - 30 * p.t) / width)**2) * p.M));
let f = grid.project(gas, rule);
for i in 0..25 { f.step_towards(stepper, 0.005); f.adapt(rule); }
let path = `${temp_dir()}/half.h5`;
f.save(path);
assert_eq(fingerprint(run.call(load(path), stepper, 0.005)), fingerprint(run.call(f, stepper, 0.005)));

// A steady state with a narrow source between two open ends: what it adds must leave.
let open = advection(inflow(gas)).balanced();
let steady = sparse_grid(#{ x: [[0, 1]], v: [[-7, 7]], degree: 2, levels: [6, 2] }).project(gas);
let feed = source(|p| 1e-4 * exp(-PI * ((p.x - 0.37) / 0.04)**2) * p.M);
steady.settle(imex2(open + feed, bgk(3)), #{ rule: adaptivity(#{ signal: 1e-2 }), tolerance: 1e-9 });
assert_close(open.flux(steady, "x", "lower").mass + open.flux(steady, "x", "upper").mass, 1e-4 * 0.04, 0.01);
