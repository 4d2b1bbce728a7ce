// The free-streaming benchmark case. The values are ASGarD 0.9.0's.
let f = run_script("../../benches/cases/expansion.rhai", #{ nu: 0, degree: 2, levels: 6, dt: 1e-3, steps: 100 }).f;
assert_eq(f.grid.elements, 1520);
assert_close([f.norm(), f.at([0.31, 0.17, 0.43, -0.29])], [0.0470233824694885, 0.0042315178356467], 1e-12);
