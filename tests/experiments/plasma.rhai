// Landau damping and two streams, against the roots of their dispersion relations.
import "std/plasma" as plasma;

assert_close([0.5, 0.4].map(|k| plasma::landau_root(k)), [#{ omega: 1.41566, gamma: -0.153359 }, #{ omega: 1.28506, gamma: -0.066128 }], 1e-5);
// Canosa's table (J. Comput. Phys. 13, 1973).
assert_close([1, 2].map(|k| plasma::landau_root(k)), [#{ omega: 2.0459, gamma: -0.8513 }, #{ omega: 3.1891, gamma: -2.8272 }], 1e-4);

let weak = run_script("../../scripts/landau.rhai", #{ k: 0.4, t_end: 25, levels: [3, 5], out: temp_dir() });
assert_close([weak.measured.omega, weak.measured.gamma], [1.28506, -0.066128], 0.01);

// A wave across the axes of 2x2v.
let oblique = run_script("../../scripts/landau.rhai", #{ dimensions: 2, t_end: 13, out: temp_dir() });
assert_close([oblique.measured.omega, oblique.measured.gamma], [1.41566, -0.153359], 0.02);

// A strong wave keeps the mass and the total energy, also when it resumes, and with collisions.
let strong = #{ amplitude: 0.5, nu: 0.01, levels: [4, 5], out: temp_dir(), resume: true };
run_script("../../scripts/landau.rhai", strong + #{ t_end: 2 });
let history = run_script("../../scripts/landau.rhai", strong + #{ t_end: 6 }).run.history;
// The first density is interpolated on 16 cells, which raises a wave by (kh)⁴/6480, the error of Simpson's 3/8 rule.
assert_close(history["field_energy"][0], PI * (1 + (PI / 8)**4 / 6480)**2, 1e-6);
assert_close([history["mass_drift"][-1], history["momentum_drift"][-1]], [0, 0], 0, 1e-12);
assert(plasma::energy_drift(history) < 1e-5);

assert_close(run_script("../../scripts/two_stream.rhai", #{ t_end: 30, levels: [3, 5], out: temp_dir() }).rate, 0.259250, 0.02);
