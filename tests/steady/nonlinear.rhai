// Strong flows converge from a uniform gas, in few evaluations, to states whose fluxes balance.
let settled = |grid, transport, nu| {
    let f = grid.project(|p| maxwellian(1, [0, 0], 1));
    assert(f.settle(imex2(transport, bgk(|p| nu * p.n))).evaluations < 400);
    ["lower", "upper"].map(|side| transport.flux(f, "x", side))
};
let line = |speed, levels| full_grid(#{ x: [[0, 1]], v: [[-speed, speed], [-speed, speed]], degree: 2, levels: levels });

// A pressure ratio of 100. Collisions can only lower the flow below that of free flight, by less than a fifth.
let reservoirs = advection([[1, 0.01].map(|n| inflow(|p| maxwellian(n, [0, 0], 1)))]);
assert_close(settled.call(line.call(7, [3, 4, 2]), reservoirs, 1e-6)[1].mass, 0.99 / sqrt(2 * PI), 1e-4);
for nu in [1, 100] {
    let fluxes = settled.call(line.call(7, [3, 4, 2]), reservoirs, nu);
    assert_close(fluxes[1].mass, -fluxes[0].mass, 1e-4);
    assert(fluxes[1].mass < 0.99 / sqrt(2 * PI) && fluxes[1].mass > 0.8 / sqrt(2 * PI));
}

// A temperature ratio of 10. In free flight the heat flux is 3/2·(θ₂ − θ₁) times the flux of particles.
let plates = advection([[1, 10].map(|theta| diffuse_wall(#{ theta: theta }))]);
let particles = sqrt(2 / PI) / (1 + 1 / sqrt(10));
assert_close(settled.call(line.call(17, [1, 6, 3]), plates, 1e-6)[0].energy, 1.5 * 9 * particles, 1e-3);
let heat = settled.call(line.call(17, [3, 5, 3]), plates, 30);
assert_close(heat[0].energy, -heat[1].energy, 1e-3);

// Walls that slide past each other at Mach 10. Their work leaves as heat, so no energy passes either wall.
let speed = 5 * sqrt(2);
let sliding = advection([[-speed, speed].map(|u| diffuse_wall(#{ theta: 1, u: [0, u] }))]);
let loads = settled.call(line.call(30, [2, 5, 5]), sliding, 3);
assert_close(loads[0].momentum[1], -loads[1].momentum[1], 1e-4);
assert_close(loads[0].energy, 0, 0, 1e-3 * speed * loads[0].momentum[1]);
