// Landau damping of a plasma wave in 1x1v or 2x2v: the decay of the field energy, compared with linear theory.
//
//   asg-script scripts/landau.rhai                        about 2 s on two cores
//   asg-script scripts/landau.rhai --set amplitude=0.5    a strong wave, which trapped electrons make grow again
//   asg-script scripts/landau.rhai --set nu=0.1           collisions weaken the damping
//   asg-script scripts/landau.rhai --set dimensions=2     a wave along the diagonal of a square

import "std/experiment" as experiment;
import "std/plasma" as plasma;
import "std/profiles" as profiles;

let dimensions = param("dimensions", 1, "positions, and velocities");
let k          = param("k", 0.5, "wavenumber, from 0.2 to 2 inverse Debye lengths");
let amplitude  = param("amplitude", 1e-3, "of the density");
let nu         = param("nu", 0, "collision frequency");
let degree     = param("degree", 3, "polynomial degree");
let levels     = param("levels", if dimensions == 1 { [5, 7] } else { [2, 2, 4, 4] }, "level caps");
let tolerance  = param("tolerance", if dimensions == 1 { 1e-4 } else { 1e-3 }, "of the grid, relative to the wave");
let t_end      = param("t_end", if dimensions == 1 { 40 } else { 17 }, "end time");
let out        = param("out", "out/landau", "output folder");
let resume     = param("resume", false, "go on from the last checkpoint");

let theory = plasma::landau_root(k);
let along = k / sqrt(dimensions);
let grid = sparse_grid(#{
    x: profiles::repeat([0, 2 * PI / along], dimensions), v: profiles::repeat([-7, 7], dimensions), degree: degree, levels: levels,
});
let rule = adaptivity(#{ rel: tolerance * amplitude });
let force = electric_force();
let stepper = ssp_rk3(advection() + force + bgk(nu));
let wave = |p| 1 + amplitude * cos(along * p.position.reduce(|sum, x| sum + x, 0));

let run = experiment::open(out, #{ resume: resume, record_every: 2, columns: #{ field_energy: |f| force.energy(f) } });
let f = run.start(|| grid.project(|p| wave.call(p) * maxwellian(1, profiles::repeat(0, dimensions), 1), rule));
while f.time < t_end {
    f.step_towards(stepper, t_end);
    f.adapt(rule);
    run.record(f);
}
run.finish(f);

let t = run.history["t"];
let energy = run.history["field_energy"];
// Later, little is left of the wave.
let last = min(min(t_end, 25), 4 + 4 / max(-theory.gamma, 0.01));
let measured = plasma::damping(t, energy, 4, last);
let rates = table(["source", "omega", "gamma"]);
rates.push(["linear theory, without collisions", theory.omega, theory.gamma]);
if measured != () { rates.push([`the peaks from t = 4 to ${short(last)}`, measured.omega, measured.gamma]); }
print(rates);
rates.save(`${out}/rates.csv`);
print(`drift of the kinetic and the field's energy together: ${short(plasma::energy_drift(run.history))}`);

let anchor = measured?.first_peak ?? [t[0], energy[0]];
lines([
    #{ x: t, y: energy, label: "asg-script" },
    #{ x: t, y: t.map(|t| anchor[1] * exp(2 * theory.gamma * (t - anchor[0]))), label: "rate of linear theory", style: "dashed" },
], #{ title: `Landau damping, k = ${k}, amplitude ${amplitude}, ν = ${nu}`, x_label: "t", y_label: "½∫|E|²", y_log: true }).save(`${out}/energy.png`);
