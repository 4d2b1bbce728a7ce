// The steady mode of the cavity finds the drags of an independent solver, which are good to 1.5 %.
let cavity = run_script("../../scripts/cavity.rhai", #{ steady: true, levels: [2, 2, 3, 3], out: temp_dir() });
assert_close(cavity.drags["drag"], [0.680, 0.635, 0.419], 0.015);
