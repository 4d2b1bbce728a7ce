// Polynomials times a Maxwellian equal their exact projections on wide and on narrow cells, up to any power.
for degree in 1..=3 {
    for theta in [0.004, 0.3, 1] {
        let grid = full_grid(#{ x: [[0, 1]], v: [[-13, 14]], degree: degree, levels: [0, 11] });
        for power in [3, 4, 7, 8, 13, 16, 17, 30] {
            let exact = grid.project(|p| (p.vx - 0.3)**power * exp(-((p.vx - 0.4)**2) / (2 * theta)) / sqrt(2 * PI * theta));
            let hybrid = grid.project(|p| (p.vx - 0.3)**power * maxwellian(1, [0.4], theta));
            assert((hybrid - exact).norm() < 1e-11 * exact.norm(), `degree ${degree}, θ = ${theta}, power ${power}`);
        }
    }
}
