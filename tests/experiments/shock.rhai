// The largest slope of a normal shock's density, against an independent discrete-velocity solver.
assert_close(run_script("../../scripts/shock.rhai", #{ out: temp_dir() }).slope, 0.2746, 0.01);
