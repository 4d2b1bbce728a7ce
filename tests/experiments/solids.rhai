// The experiments with solids, where they have exact values: in free flight.
let obstacle = run_script("../../scripts/obstacle.rhai", #{ knudsen: 1e6, levels: [3, 2, 3, 3], residual: 3e-3, out: temp_dir() });
assert_close(obstacle.free_drag, 6.28110, 1e-6);
assert_close(obstacle.results["drag"], [6.28110], 0.01);

let slit = run_script("../../scripts/slit.rhai", #{ delta: 0, reach: 1, levels: [2, 1, 3, 3], out: temp_dir() });
assert_close(slit.results["rate"], [1], 0.01);

// A beam that is as warm as its chamber feels no force and loses no heat. A heated one loses heat.
let beam = run_script("../../scripts/knudsen_force.rhai", #{ levels: [1, 1, 3, 3, 0], out: temp_dir() });
assert_close(beam.results["force, µN/m"][0], 0, 0, 1e-8);
assert_close(beam.results["heat loss, W/m"][0], 0, 0, 1e-10);
assert(beam.results["heat loss, W/m"][1] > 1);
