// Pressure, stress, heat flux and integrals in formulas, at every dx, dv and degree.
import "std/gas" as gas;
import "std/kinetic" as kinetic;
import "std/profiles" as profiles;

for dx in 1..=3 { for dv in dx..=3 { for degree in 1..=3 {
    let box = #{ x: profiles::repeat([0, 2], dx), v: profiles::repeat([-7, 7], dv), degree: degree };
    let grid = full_grid(box + #{ levels: [1] + profiles::repeat(0, dx + dv - 2) + [1] });
    let drift = [0.5, -0.3, 0.2].extract(0, dv);
    let f = grid.project(|p| (1 + p.x) * (maxwellian(1, drift, 1) + maxwellian(0.3, drift.map(|u| -2 * u), 0.6)));
    let x = profiles::repeat(0.3, dx);
    let at = |formula| f.sample(formula, [x])[0];
    for i in 0..dv {
        assert_close(at.call(|p| p.heat_flux[i]), f.heat_flux(x)[i], 1e-12);
        for j in 0..dv { assert_close(at.call(|p| p.stress[i][j]), f.stress(x)[i][j], 1e-12); }
    }
    assert_close(at.call(|p| p.stress.reduce(|sum, row, i| sum + row[i], 0) / dv), at.call(|p| p.pressure), 1e-12);
    // At the position nodes too. The stress is linear in x. Degree 1 holds no temperature on these levels.
    let push = source(|p| p.stress[0][dv - 1] * maxwellian(1, drift, 1));
    if degree > 1 { assert_close(push.apply(f).totals().mass, f.integral(|p| p.stress[0][dv - 1]), 1e-11); }

    assert_close(f.integral(|p| p.x * p.n), 1.3 * (2 + 8/3) * 2**(dx - 1), 1e-12);
    if dx < 3 { assert_close([f.integral(|p| p.f**2), f.integral(|p| p.vx * p.f)], [f.norm()**2, f.totals().momentum[0]], 1e-11); }
}}}

// Two beams at ±1 with θ = 1/2 and densities 2 and 1 have u = 1/3, the stress 25/6 and the heat flux −8/9.
let line = full_grid(#{ x: [[0, 1]], v: [[-7, 7]], degree: 3, levels: [1, 3] });
let beams = line.project(|p| maxwellian(2, [1], 0.5) + maxwellian(1, [-1], 0.5));
assert_close([beams.integral(|p| p.stress[0][0]), beams.integral(|p| p.heat_flux[0])], [25/6, -8/9], 1e-12);
assert_close([beams.integral(|p| to_int(2 * p.x) * p.n), beams.integral(|p| to_int(2 * p.x) * p.f)], [1.5, 1.5], 1e-12);
assert_close([beams.moments()[0].integral(|p| p.f**2), beams.marginal("x").integral(|p| p.vx * p.f)], [9, 1], 1e-12);

// A unit Maxwellian has the entropy dv·(1 + ln 2π)/2.
let cube = #{ x: [[0, 1]], v: profiles::repeat([-6, 6], 3), degree: 3 };
assert_close(kinetic::entropy(full_grid(cube + #{ levels: [0, 3, 3, 3] }).project(|p| maxwellian(1, [0, 0, 0], 1))), 1.5 * (1 + ln(2 * PI)), 1e-4);
assert_throws(|| kinetic::entropy(sparse_grid(cube + #{ levels: 7 }).project(1)), "the limit is");

// For argon at 273.15 K and 1 Pa, ν = p/μ; at twice the temperature μ has grown by 2^ω.
let argon = gas::constants("argon");
let si = full_grid(#{ x: [[0, 1]], v: [[-3000, 3000]], degree: 2, levels: 0 });
for heating in [1, 2] {
    let state = si.project(|p| maxwellian(1 / (1.380649e-23 * 273.15), [0], heating * argon.theta));
    assert_close(state.sample(gas::viscosity_law(argon), [[0.5]])[0], heating / (2.117e-5 * heating**0.81), 1e-12);
}
