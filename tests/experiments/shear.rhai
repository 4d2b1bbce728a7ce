// The start of the shear flow, with either interpolation.
let run = run_script("../../scripts/shear.rhai", #{ t_end: 0.01, out: temp_dir() });
assert_eq([run.run.history["dofs"][0], run.f.steps], [612 * 256, 100]);
// The mean of ux² is 0.01·(1 − tanh(7.5)/7.5), and that of uy² is 0.005²/2.
assert_close(run.f.totals(), #{ mass: 1, momentum: [0, 0], energy: 1 + 0.005 * (1 - 1 / 7.5) + 0.005**2 / 4 }, 1e-7, 1e-9);
assert_close(run.probe.u[0], 0.1 * tanh(30 * (0.6 * sin(PI / 5) - 0.25)), 1e-3);

let variant = run_script("../../scripts/shear.rhai", #{ phase_space: true, levels: [3, 3, 3, 3], tolerance: 1e-4, t_end: 0.002, out: temp_dir() });
assert(abs(variant.run.history["energy_drift"][-1]) > 1e-8, "phase-space interpolation does not conserve");
// The snapshot in shear.snapshots.json is this program's own earlier result. It detects a change, and is no independent value.
snapshot("phase space", variant.f.norm(), 1e-8);
