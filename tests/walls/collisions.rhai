// Stress, heat flux, and how the collision operators relax them.
import "std/gas" as gas;
let grid = full_grid(#{ x: [[0, 1]], v: [[-8, 9], [-8, 8], [-8, 8]], degree: 3, levels: [1, 3, 2, 1] });

// Two beams with c = 2(1, 1, 0) and −(1, 1, 0).
let f = grid.project(|p| maxwellian(1, [2.5, 2, 0], 0.5) + maxwellian(2, [-0.5, -1, 0], 1));
assert_close(f.stress([0.3]), [[8.5, 6, 0], [6, 8.5, 0], [0, 0, 2.5]], 1e-12, 1e-12);
assert_close(f.heat_flux([0.3]), [3.5, 3.5, 0], 1e-12, 1e-12);

// The stress relaxes at the rate ν and the heat flux at Pr·ν, at each position node.
let relaxed = shakhov(|p| 10 + 30 * p.x, 2/3).solve(f, 0.1);
for x in [0, 1/3, 5/6] {
    let stiffness = 1 + 3 * x;
    assert_close([relaxed.stress([x])[0][1], relaxed.heat_flux([x])[0]], [6 / (1 + stiffness), 3.5 / (1 + 2/3 * stiffness)], 1e-11);
    assert_close(relaxed.fluid([x]), f.fluid([x]), 1e-13, 1e-13);
}
assert_close((f + 0.01 * shakhov(10, 0.7).apply(f)).heat_flux([0.3]), [3.5 * 0.93, 3.5 * 0.93, 0], 1e-11, 1e-11);

// `solve` inverts `apply`.
for operator in [shakhov(10, 2/3), shakhov(|p| p.n * (1 + p.x), 0.5), bgk(|p| 5 * p.x) + bgk(2)] {
    let g = operator.solve(f, 0.1);
    assert((g - f - 0.1 * operator.apply(g)).norm() < 1e-12);
}
let phase_space = phase_space_interpolation();
assert((bgk(|p| 2 + 1e-13 * p.x, phase_space).solve(f, 0.1) - bgk(2, phase_space).solve(f, 0.1)).norm() < 1e-12);
assert_close(f.sample(gas::hard_spheres(0.5), [[0]]), f.sample(gas::power_law(0.5, 0.5), [[0]]), 1e-14);
assert_close(f.sample(gas::power_law(0.5, 1), [[0]]), [3 * sqrt(2 * PI)], 1e-13);

for mistake in [
    [|| advection(specular_wall()).apply(f), "symmetric about 0"],
    [|| advection(diffuse_wall(#{ theta: 1, accommodation: 0.5 })).apply(f), "symmetric about 0"],
    [|| advection(diffuse_wall(#{ theta: 1, u: [0.1, 0, 0] })).apply(f), "normal part"],
    [|| advection(diffuse_wall(#{ theta: 1, u: [0, 0] })).apply(f), "3 components"],
    [|| advection(diffuse_wall(#{ theta: 1, u: |p| [0, p.t] })).apply(f), "3 components"],
    [|| advection(diffuse_wall(#{ theta: |p| p.x })).apply(f), "must be positive, but is 0 at x = 0"],
    [|| advection(diffuse_wall(#{ theta: |p| p.vx })).apply(f), "only on the time and the position"],
    [|| diffuse_wall(#{ theta: 1, accommodation: 1.5 }), "from 0 to 1"],
    [|| diffuse_wall(#{ theta: 0 }), "must be positive"],
    [|| advection([[periodic(), specular_wall()]]), "periodic side"],
    [|| bgk(|p| p.x - 0.5).apply(f), "must not be negative"],
    [|| bgk(|p| p.vx).apply(f), "must not depend on the velocity"],
    [|| shakhov(1, 0), "Prandtl"],
] {
    assert_throws(mistake[0], mistake[1]);
}
