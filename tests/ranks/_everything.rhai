// Prints results of all kinds, on patches that are given. They must not depend on the ranks.
import "std/diagnostics" as diagnostics;

// Walls, solids, and formulas that are interpreted or read other fields.
let grid = sparse_grid(#{ x: [[0, 2], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [3, 2, 2, 2], patches: [4, 2],
                          solids: #{ block: [[0.5, 1], [0, 0.25]], fin: [[1.5, 1.5], [0.5, 1]] } });
let rule = adaptivity(#{ rel: 1e-3, refine: |p| 0.1 * p.M / p.n });
let f = grid.project(|p| maxwellian(1 + 0.3 * sin(3 * p.x * p.y), [0.5, 0], 1), rule, #{ oversample: 1 });
let first = f;
let lookup = |p| { let x = to_int(4 * p.x) / 4; 1 + 0.1 * first.fluid([x, 0.9]).n / first.norm() };
let transport = advection([periodic(), [specular_wall(), inflow(|p| p.f)]], #{
    block: diffuse_wall(#{ theta: lookup }), fin: diffuse_wall(#{ theta: 0.9, accommodation: 0.6 }),
}) + source(|p| 0.1 * (first.fluid([p.x, p.y]).n - p.n) * p.M);
let collisions = shakhov(|p| 5 * p.n, 2/3, hybrid_interpolation(#{ unphysical: "skip" }));
for stepper in [imex2(transport, collisions), ars443(transport, collisions), ssp_rk3(transport + advection(outflow(), outflow()) + collisions)] {
    for i in 0..2 { f.step_towards(stepper, 1); f.adapt(rule); }
}
print([fingerprint(f), f.totals(), (f - first).norm(), f.stable_dt(ssp_rk2(transport)), statistics().skipped_nodes]);
print([transport.flux(f, "block"), transport.flux(f, "x", "upper"), f.fluid([1.9, 0.9]), f.stress([0.1, 0.1]), f.integral(|p| p.n**2)]);
print([f.marginal("y").marginal("vx").at([0.7, 0.2]), f.moment([2, 0]).derivative("x").norm(), f.grid.position_centres[-1]]);
print(rule.explain(f));
print(fingerprint(sparse_grid(#{ x: grid.x, v: grid.v, degree: 3, levels: 2, patches: [[0.3], 3], solids: grid.solids }).project(f, rule)));

f.save("out/f.h5");
print(fingerprint(load("out/f.h5")));
let meshes = diagnostics::fluid_meshes(f, 9);
save_meshes("out/fluid.h5", meshes);
mesh_table(meshes).save("out/fluid.csv");
heat_map(meshes.n).save("out/n.svg");
print(fingerprint(load_table("out/fluid.csv")));

// Three positions.
let cube = sparse_grid(#{ x: [[0, 1], [0, 1], [0, 1]], v: [[-5, 7], [-6, 6], [-6, 6]], degree: 2, levels: 2, patches: 2,
                          solids: #{ corner: [[0, 0.5], [0, 0.5], [0, 0.5]] } });
let g = cube.project(|p| maxwellian(1 + 0.2 * p.x * p.z, [0.3, 0.2, -0.1], 1));
g.step_towards(imex2(advection(periodic(), diffuse_wall(#{ theta: 1 })), bgk(3)), 1);
print(fingerprint(g));

// Forces, of which one is interpreted and reads the time only on some patches.
let plasma = sparse_grid(#{ x: [[0, 6], [0, 6]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [3, 3, 3, 2], patches: [[1, 3.5], 3] });
let electrons = plasma.project(|p| maxwellian(1 + 0.3 * cos(PI * (p.x + p.y) / 3), [0, 0], 1), rule);
let electric = electric_force(#{ background: |p| 1 + 0.1 * sin(PI * p.y / 3) });
let pushed = ssp_rk3(advection() + electric + acceleration(|p| [if to_int(p.x) >= 5 { 99 * p.t } else { 0 }, -p.n]));
for i in 0..3 { electrons.step_towards(pushed, 1); electrons.adapt(rule); }
print([fingerprint(electrons), fingerprint(electric.field(electrons)), electric.energy(electrons)]);

// A steady state.
let line = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: [3, 3], patches: 8 });
let h = line.project(|p| maxwellian(1, [0], 1));
let plates = advection([[diffuse_wall(#{ theta: 1.2 }), diffuse_wall(#{ theta: 1 })]]);
let work = h.settle(imex2(plates, bgk(10)), #{ tolerance: 2e-2, rule: adaptivity(#{ rel: 1e-3 }) });
print(`settled: ${work}, ${fingerprint(h)}`);

// Narrow and brief data, balanced boundaries, and a tolerance on the signal.
let spot = |z| exp(-(((z - 0.37) / 0.03)**2));
let weak_rule = adaptivity(#{ signal: 0.1 });
let channel = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [2, 6, 2, 2], patches: [2, 4] });
let rest = channel.project(|p| maxwellian(1, [0, 0], 1), weak_rule);
let heater = diffuse_wall(#{ theta: |p| 1 + 1e-3 * spot.call(p.y) });
let puff = source(|p| if p.t < 1e-4 { 1e-3 * spot.call(1 - p.y) * p.M } else { 0 });
let driven = imex2(advection([[heater, inflow(|p| maxwellian(1, [0, 0], 1))], periodic()]).balanced() + puff, bgk(1));
for i in 0..3 { rest.step_towards(driven, 1); rest.adapt(weak_rule); }
print([fingerprint(rest), rest.signal(), rest.time]);
let square = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-5, 5], [-5, 5]], degree: 2, levels: [1, 1, 2, 2], patches: [4, 2] });
let cavity = advection([diffuse_wall(#{ theta: 1 }), [specular_wall(), diffuse_wall(#{ theta: 1, u: [0.1, 0] })]]).balanced();
let driven = square.project(|p| maxwellian(1, [0, 0], 1));
driven.step(sdirk2(cavity + bgk(30)), 0.5);
print(`implicit: ${fingerprint(driven)}, ${driven.settle(imex2(cavity, bgk(30)))}, ${fingerprint(driven)}`);
