// A cloud in vacuum obeys the virial theorem, and collisions turn energy towards its short axis.
let last = run_script("../../scripts/vacuum.rhai", #{ t_end: 0.1, tolerance: 1e-4, out: temp_dir() }).sizes.rows[-1];
assert_close(last[3], 0.1**2 + 0.25**2 + 2 * 0.1**2, 3e-3);
assert(last[1] - 0.1**2 > last[2] - 0.25**2);
