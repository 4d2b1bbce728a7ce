// The radial Sod shock tube in 2x2v.
import "std/profiles" as profiles;

let paper     = param("paper", false, "the published resolution");
let nu        = param("nu", 1000, "collision frequency");
let degree    = param("degree", 2, "polynomial degree");
let levels    = param("levels", if paper { 8 } else { 6 }, "level caps");
let tolerance = param("tolerance", if paper { 1e-5 } else { 1e-4 }, "absolute tolerance");
let weight    = param("weight", if nu >= 100 { |p| 0.1 * p.M } else { |p| 0.1 * p.M / p.n }, "refinement function");
let t_end     = param("t_end", 0.15, "end time");
let out       = param("out", "out/sod", "output folder");

let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: degree, levels: levels });
let rule = adaptivity(#{ abs: tolerance, refine: weight });
let gas = |p| {
    let s = profiles::smoothstep(0.39, 0.41, hypot(p.x, p.y));
    maxwellian(1 - 0.875 * s, [0, 0], 1 - 0.2 * s)
};
let f = grid.project(gas, rule);
let start = f.totals();

let stepper = imex2(advection(inflow(|p| maxwellian(0.125, [0, 0], 0.8))), bgk(nu));
for dt in time_steps(0, t_end, 0.768 * grid.max_dt) {
    f.step(stepper, dt);
    f.adapt(rule);
}
f.save(`${out}/final.h5`);

let profile = table(["r", "n", "speed", "theta"]);
for r in linspace(0, 1, 401) {
    let fluid = f.fluid([r * cos(PI / 5), r * sin(PI / 5)]);
    profile.push([r, fluid.n, hypot(fluid.u[0], fluid.u[1]), fluid.theta]);
}
profile.save(`${out}/profile.csv`);

let end = f.totals();
let work = statistics();
print(f);
print(`drift: mass ${short(end.mass / start.mass - 1)}, energy ${short(end.energy / start.energy - 1)}`);
print(`${short(work.seconds)} s, ${short(work.ns_per_dof)} ns per DoF and step`);
