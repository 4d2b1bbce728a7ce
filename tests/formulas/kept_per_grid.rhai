// An operator that keeps what is steady gives the same bits as a new one, whatever changes between its uses.
fn plain(x) { to_int(x / 1000) }
let makers = [
    || source(|p| sin(p.x * p.y) * p.vy * maxwellian(1, [0, 0], 1) + p.t * p.M - p.x * p.f + exp(-(p.vx**2)) * cos(p.t * p.x)),
    || source(|p| maxwellian(1 + p.y + plain(p.x), [0, 0], 1)),
    || source(|p| maxwellian(if p.y > 0.5 + plain(p.x) { 1 + p.t } else { 1 }, [0, 0], 1)),
    || source(|p| maxwellian(p.n + plain(p.x), [0, 0], 1)),
    || advection(inflow(|p| maxwellian(1, [0, 0], 1 + p.y / 2) + p.t * p.M)),
    || advection(inflow(|p| maxwellian(1 + p.t + plain(p.y), [0, 0], 1))),
    || advection(diffuse_wall(#{ theta: |p| 1 + p.y / 2 })),
    || advection(diffuse_wall(#{ theta: |p| 1 + p.t * p.y + plain(p.y) })),
];
let box = #{ x: [[0, 1], [0, 1]], v: [[-8, 8], [-8, 8]], degree: 2 };
let gas = |p| maxwellian(1 + p.x * p.y, [0.2, 0], 1);
let first = sparse_grid(box + #{ levels: 2 }).project(gas);
let later = 2 * first;
later.time = 0.5;
let adapted = later;
adapted.adapt(adaptivity(#{ rel: 1e-3 }));
// The same position grid as `first`, with more velocity elements.
let deeper = first + sparse_grid(box + #{ levels: [0, 0, 3, 3] }).project(0);
for make in makers {
    let kept = make.call();
    for f in [first, first, later, adapted, first, deeper, first] {
        assert_eq((kept.apply(f) - make.call().apply(f)).norm(), 0);
    }
}
