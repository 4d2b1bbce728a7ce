// Skipping, projecting, stepping, fluxes and settling, at every dx, dv and degree.
import "std/profiles" as profiles;
let skipping = hybrid_interpolation(#{ unphysical: "skip" });
fn flat(totals) { [totals.mass, totals.energy] + totals.momentum }

for dx in 1..=3 { for dv in dx..=3 { for degree in 1..=3 {
    let box = #{ x: profiles::repeat([0, 1], dx), v: profiles::repeat([-6, 6], dv) };
    let fine = if dx == 3 { 1 } else { 2 };
    let grid = sparse_grid(box + #{ degree: degree, levels: fine + 1 });
    let drift = [0.3, -0.2, 0.1].extract(0, dv);
    let gas = |p| maxwellian(1 + 0.2 * sin(p.position.reduce(|sum, x| 2 * sum + x, 0)), drift, 1 + 0.1 * p.x);
    let f = grid.project(gas);

    // A projection is orthogonal: ‖f‖² = ‖Pf‖² + ‖f − Pf‖². Degree 3 holds both exactly.
    let rich = sparse_grid(box + #{ degree: 3, levels: fine + 1 });
    let exact = rich.project(f);
    assert_close(exact.at(profiles::repeat(0.3, dx + dv)), f.at(profiles::repeat(0.3, dx + dv)), 1e-11);
    for other in 1..=3 {
        let g = sparse_grid(box + #{ degree: other, levels: fine }).project(f);
        assert_close(g.norm()**2 + (exact - rich.project(g)).norm()**2, f.norm()**2, 1e-12);
    }

    // Oversampling is the projection of the finer grid's interpolant.
    let caps = |level| profiles::repeat(level, dx) + profiles::repeat(0, dv - 1) + [1];
    let coarse = full_grid(box + #{ degree: degree, levels: caps.call(fine - 1) });
    let finer = full_grid(box + #{ degree: degree, levels: caps.call(fine) }).project(gas);
    assert((coarse.project(gas, (), #{ oversample: 1 }) - coarse.project(finer)).norm() < 1e-14);

    // The fluxes through the sides add up to the loss of the totals.
    let sides = [[inflow(gas), diffuse_wall(#{ theta: 1.2, accommodation: 0.7 })], periodic(), [specular_wall(), outflow()]];
    let transport = advection(sides.extract(0, dx));
    let sum = flat(transport.apply(f).totals());
    for position in ["x", "y", "z"].extract(0, dx) { for side in ["lower", "upper"] {
        let flux = flat(transport.flux(f, position, side));
        for i in 0..sum.len() { sum[i] += flux[i]; }
    }}
    assert_close(sum, profiles::repeat(0, dv + 2), 0, 1e-12);
    assert_close(transport.flux(f, "x", "upper").mass, 0, 0, 1e-13);

    // A uniform gas is carried through a periodic side at its own velocity.
    assert_close(advection().flux(grid.project(|p| maxwellian(2, drift, 1)), "x", "lower").mass, -0.6, 1e-6);

    // Skipping changes nothing in a sound gas, and keeps the totals beside a vacuum.
    assert_eq((bgk(5, skipping).apply(f) - bgk(5).apply(f)).norm(), 0);
    let half = grid.project(|p| if p.x < 0.5 { maxwellian(1, drift, 1) } else { 0 });
    let rule = adaptivity(#{ rel: 3e-2, refine: |p| p.M / p.n * 1e-3, unphysical: "skip" });
    for stepper in [ars222(advection(), shakhov(|p| 9 * p.n, 2/3, skipping)), ars443(advection(), bgk(9, skipping))] {
        let g = half;
        g.step_towards(stepper, 1);
        if dx < 3 { g.adapt(rule); }
        assert_close(g.totals().momentum + [g.totals().mass], half.totals().momentum + [half.totals().mass], 1e-9);
        if degree > 1 { assert_close(g.totals().energy, half.totals().energy, 1e-9); }
    }

    // What has settled is a zero of the operator.
    let small = full_grid(box + #{ degree: degree, levels: 0 });
    let outside = |p| maxwellian(1.5, drift, 1);
    let g = small.project(gas);
    g.settle(ars222(advection(inflow(outside)), bgk(1, skipping)), #{ tolerance: 1e-9 });
    assert((advection(inflow(outside)) + bgk(1, skipping)).apply(g).norm() < 1e-8 * g.norm());
}}}
