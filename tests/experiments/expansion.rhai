// The published 2x2v run, against an independent implementation of the method.
// That was a separate sparse-grid prototype, which is not part of the project, so `make expected-values` does not write these values.
let out = temp_dir();
let run = run_script("../../scripts/expansion.rhai", #{ out: out });
assert_eq([run.run.history["dofs"][0], run.run.history["dofs"][40], run.f.grid.dofs], [2580 * 256, 3064 * 256, 2160 * 256]);
assert_close([run.f.norm(), run.f.at([0.31, 0.17, 0.43, -0.29])], [0.0470191023341902, 0.00411903492326404], 1e-10);
assert_close(run.f.totals(), #{ mass: 1, momentum: [0, 0], energy: 1 }, 1e-7, 1e-15);
assert_eq((load(`${out}/final.h5`) - run.f).norm(), 0);

// A coarse 3x3v run keeps its unit mass.
let coarse = run_script("../../scripts/expansion.rhai", #{ dimensions: 3, degree: 2, levels: [3, 3, 3, 2, 2, 2], tolerance: 1e-3, t_end: 0.1, out: out });
assert_close(coarse.f.totals().mass, 1, 1e-13);
assert(file_exists(`${out}/column_density.png`) && file_exists(`${out}/profile.csv`));
