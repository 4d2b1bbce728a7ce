// The shock tubes approach the Euler solution.
import "std/diagnostics" as diagnostics;
let out = temp_dir();

let f = run_script("../../scripts/shock_tube_1d.rhai", #{ out: out }).f;
let euler = load_table(`${out}/profile_euler.csv`).rows.filter(|row| row[0] == 0.15);
for row in [euler[160], euler[240], euler[520]] {
    assert_close(f.fluid([row[1]]), #{ n: row[2], u: [row[3]], theta: row[4] }, 0.02);
}

// The converged radial solution, in the rarefaction and behind the shock, to what level 4 resolves.
let sod = run_script("../../scripts/sod.rhai", #{ levels: 4, tolerance: 1e-3, theta_floor: 0.1, weight: |p| 0.1 * p.M / p.n, out: out });
assert_close(diagnostics::ray(sod.f, sod.ray, [0.3, 0.4, 0.6])["n"], [0.6313, 0.4452, 0.1868], 0.1);
// The snapshot in shock_tubes.snapshots.json is this program's own earlier result. It detects a change, and is no independent value.
snapshot("sod", [sod.f.norm(), sod.f.fluid([0.3, 0.2]).theta], 1e-6);
for name in ["profile.png", "velocity.png", "velocity.csv", "grid.png", "history.png", "fluid.xdmf", "snapshot_3.h5"] {
    assert(file_exists(`${out}/${name}`), name);
}
