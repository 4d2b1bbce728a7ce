// The scripts with walls, against discrete ordinates and the limits of kinetic theory.
let out = temp_dir();
assert_close(run_script("../../scripts/couette.rhai", #{ kappa: 1, t_end: 10, out: out }).results["stress"], [-0.16946258], 1e-3);

let free = run_script("../../scripts/heat_transfer.rhai", #{ knudsen: 1e4, levels: [1, 4, 0, 0], t_end: 10, out: out }).results;
assert_close([free["BGK"], free["Shakhov"]], [free["free flight"], free["free flight"]], 0.01);
// Fourier's law, with a temperature jump at each wall of 1.3027·√(2θ)/(Pr·ν).
let dense = run_script("../../scripts/heat_transfer.rhai", #{ knudsen: 0.05, levels: [2, 3, 0, 0], t_end: 20, out: out }).results;
let jump = 2 * 1.3027 * 0.05 * 2 / sqrt(PI);
assert_close([dense["BGK"][0], dense["Shakhov"][0]], [dense["Fourier, Pr = 1"][0] / (1 + jump), dense["Fourier, Pr = 2/3"][0] / (1 + 1.5 * jump)], 0.02);

let f = run_script("../../scripts/cavity.rhai", #{ levels: [2, 2, 3, 3], tolerance: 1e-3, t_end: 1.5, out: out }).f;
assert_close(f.totals().mass, 1, 1e-13);
assert(f.fluid([0.5, 0.95]).u[0] > 0.1 && f.fluid([0.5, 0.3]).u[0] < 0, "a vortex turns under the lid");
assert(f.fluid([0.9, 0.9]).theta > f.fluid([0.1, 0.9]).theta, "the gas is compressed downstream");
