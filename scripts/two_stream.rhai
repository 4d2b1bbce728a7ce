// The two-stream instability in 1x1v: a wave grows at the rate of linear theory, then rolls the beams up into a vortex.
//
//   asg-script scripts/two_stream.rhai   about 15 s on two cores

import "std/experiment" as experiment;
import "std/plasma" as plasma;

let amplitude = param("amplitude", 1e-5, "of the density at the start");
let nu        = param("nu", 0, "collision frequency");
let degree    = param("degree", 3, "polynomial degree");
let levels    = param("levels", [5, 6], "level caps");
let tolerance = param("tolerance", 1e-8, "relative tolerance");
let t_end     = param("t_end", 70, "end time");
let out       = param("out", "out/two_stream", "output folder");
let resume    = param("resume", false, "go on from the last checkpoint");

// The root of the dispersion relation of v²·exp(−v²/2)/√(2π), at the wavenumber 1/2.
let theory = 0.259250;

let grid = sparse_grid(#{ x: [[0, 4 * PI]], v: [[-8, 8]], degree: degree, levels: levels });
let rule = adaptivity(#{ rel: tolerance });
let force = electric_force();
let stepper = ssp_rk3(advection() + force + bgk(nu));

let run = experiment::open(out, #{ resume: resume, snapshot_every: 2, record_every: 10, columns: #{ field_energy: |f| force.energy(f) } });
let f = run.start(|| grid.project(|p| (1 + amplitude * cos(p.x / 2)) * p.vx**2 * maxwellian(1, [0], 1), rule));
while f.time < t_end {
    f.step_towards(stepper, t_end);
    f.adapt(rule);
    run.record(f);
}
run.finish(f);

// From t = 20 to 30 the other waves have died, and this one is still small.
let t = run.history["t"];
let energy = run.history["field_energy"];
let logarithm = |time| interpolate(t, energy.map(|value| ln(value)), time);
let series = [#{ x: t, y: energy, label: "asg-script" }];
let rate = if t_end >= 30 { (logarithm.call(30) - logarithm.call(20)) / 20 };
if rate != () {
    print(`growth rate from t = 20 to 30: ${short(rate)}; linear theory without collisions: ${theory}`);
    series.push(#{ x: [10, 45], y: [10, 45].map(|t| exp(logarithm.call(20) + 2 * theory * (t - 20))), label: "rate of linear theory", style: "dashed" });
}
print(`drift of the kinetic and the field's energy together: ${short(plasma::energy_drift(run.history))}`);

let mesh = |f| f.sample_mesh(|p| p.f, #{ x: linspace(0, 4 * PI, 201), vx: linspace(-5, 5, 161) });
let phase_space = |f| heat_map(mesh.call(f), #{ title: `f at t = ${short(round(f.time))}`, diverging: false });
let growth = lines(series, #{ title: "the field's energy", x_label: "t", y_log: true });
panels([growth, phase_space.call(f)], #{ title: "Two streams" }).save(`${out}/two_stream.png`);
mesh_table(#{ f: mesh.call(f) }).save(`${out}/two_stream.csv`);
save_animation(`${out}/vortex.gif`, run.snapshots(phase_space));
