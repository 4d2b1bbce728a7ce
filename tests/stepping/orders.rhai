// The order in time of each IMEX scheme, with data that depend on the time.
let schemes = [[|e, i| imex2(e, i), 1, 2], [|e, i| ars222(e, i), 2, 2], [|e, i| ars443(e, i), 3, 3]];
fn solution(f, stepper, end, steps) {
    for step in 0..steps { f.step(stepper, end / steps); }
    f
}
let grid = full_grid(#{ x: [[0, 1]], v: [[-7, 7]], degree: 2, levels: [2, 3] });
let start = grid.project(|p| maxwellian(1 + 0.2 * sin(2 * PI * p.x), [0], 1));
let transport = advection(inflow(|p| maxwellian(1 + 20 * p.t**3, [0], 1))) + source(|p| sin(20 * p.t) * maxwellian(1, [0.3], 1));
let beams = grid.project(|p| maxwellian(1, [-1], 0.6) + maxwellian(0.5, [1], 0.8));
let equilibrium = hybrid_interpolation().apply(beams, |p| p.M);

for scheme in schemes {
    // Relaxation alone has the solution M + (f − M)·exp(−∫ν dt).
    let relax = scheme[0].call(source(0), bgk(|p| 1 + 2 * p.t));
    let errors = [40, 80].map(|steps| (solution(beams, relax, 1, steps) - equilibrium - exp(-2) * (beams - equilibrium)).norm());
    assert_close(log(errors[0] / errors[1], 2), scheme[1], 0, 0.1);

    // With transport, the differences between runs fall at the same rate. When ν·dt ≫ 1 only the explicit part has an error.
    for regime in [[30, scheme[1]], [1e10, scheme[2]]] {
        let nu = regime[0];
        let stepper = scheme[0].call(transport, bgk(|p| nu * p.n * (1 + p.t)));
        let runs = [200, 400, 800].map(|steps| solution(start, stepper, 0.1, steps));
        assert_close(log((runs[0] - runs[1]).norm() / (runs[1] - runs[2]).norm(), 2), regime[1], 0, 0.15);
    }
}
