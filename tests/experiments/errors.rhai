// Tighter tolerances give smaller errors, in the error study and in the comparison of weights.
let out = temp_dir();
let errors = run_script("../../scripts/expansion_errors.rhai", #{ levels: [2, 2, 2, 2], tolerance: 1e-4, t_end: 0.1, out: out }).errors;
assert_close(errors["tolerance"], [1e-2, 10**-2.5, 1e-3, 10**-3.5, 1e-4], 1e-12);
assert(errors["density"][-1] < errors["density"][0] && errors["dofs"][-1] > errors["dofs"][0]);
// The snapshot in errors.snapshots.json is this program's own earlier result. It detects a change, and is no independent value.
snapshot("expansion", errors["f"], 1e-6);

// A reference that is adapted far more tightly than the runs stands in for the full grid.
let shortcut = #{ levels: [2, 2, 2, 2], tolerance: 1e-4, t_end: 0.1, reference_tolerance: 1e-6, out: out };
let study = run_script("../../scripts/expansion_errors.rhai", shortcut);
assert(study.reference.grid.dofs < study.reference.grid.full_dofs);
assert_close(study.errors["f"], errors["f"], 0.01);

let settings = #{ levels: 5, t_end: 0.03, tolerances: [3e-2, 1e-4], weight: |p| p.M / sqrt(p.n), out: out };
let results = run_script("../../scripts/compare_weights.rhai", settings).results;
assert_eq(results["weight"].filter(|name, i| i % 2 == 0), ["0.1 M", "0.1 M/n", "f - M", "none", "yours"]);
for i in 0..5 { assert(results["f"][2 * i + 1] < results["f"][2 * i]); }

// The cached reference gives the same errors, and is not used for another problem.
let work = statistics().steps;
assert_eq(run_script("../../scripts/compare_weights.rhai", settings).results["f"], results["f"]);
let cached = statistics().steps - work;
run_script("../../scripts/compare_weights.rhai", settings + #{ nu: 50 });
assert_eq((statistics().steps - work - cached) / cached, 12 / 11);
