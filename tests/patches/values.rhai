// Values on cuts and surfaces, marginals, and the whole field's share in tolerances and warnings.
import "std/diagnostics" as diagnostics;
import "std/refinement" as refinement;

let options = #{ x: [[0, 2], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [3, 2, 2, 2] };
let grid = sparse_grid(options + #{ patches: [[0.3], 1], solids: #{ block: [[1, 1.5], [0, 0.5]], plate: [[0.3, 0.3], [0, 1]] } });
assert_eq([grid.patches, grid.cuts, grid.levels], [7, [[0.3, 1, 1.5], [0.5]], [3, 2, 2, 2]]);
assert_close(grid.max_dt, 0.15 / (2 * 6 * 5), 1e-14);

let f = grid.project(|p| maxwellian(if p.x < 0.3 { 1 } else { 1 + p.x }, [0, 0], 1));
assert_close([0.29, 0.1 + 0.2, 0.3 - 3e-17, 1, 1.5].map(|x| f.fluid([x, 0.2]).n), [1, 1.3, 1.3, 2, 2.5], 1e-12);
assert_eq([[1, 0.2], [1.2, 0.2], [1.2, 0], [1.2, 0.5], [0.3, 0.5]].map(|x| grid.is_solid(x)), [false, true, true, false, false]);
let mass = 0.3 + 1.7 + (4 - 0.09) / 2 - 0.25 * 2.25;
assert_close([f.totals().mass, f.integral(), f.integral(|p| p.n), f.integral(1)], [mass, mass, mass, 1.75], 1e-12);

let along_x = f.moments()[0].marginal("y");
assert_close([along_x.at([0.7]), along_x.at([1.2]), along_x.integral()], [1.7, 1.1, mass], 1e-12);
assert_eq(along_x.grid.solids, #{ plate: [[[0.3, 0.3]]] });
assert_close(f.marginal("x").marginal("y").integral(), mass, 1e-12);

// A formula reads the field on the side of a jump that its own node lies on.
let copy = grid.project(|p| maxwellian(f.fluid([p.x, p.y]).n, [0, 0], 1));
assert((copy - f).norm() < 1e-12);

// Other cuts and a higher degree hold a polynomial exactly.
let smooth = grid.project(|p| p.x**2 * (1 + p.y) * p.vx);
let other = sparse_grid(options + #{ degree: 3, patches: [[0.77], 3], solids: grid.solids }).project(smooth);
assert_close([other.at([0.9, 0.41, 2, 0]), other.norm()], [0.81 * 1.41 * 2, smooth.norm()], 1e-12);

// A patch that holds next to nothing is not refined for its own sake.
let rule = adaptivity(#{ rel: 1e-3, refine: |p| p.M });
let faint = sparse_grid(options + #{ patches: [2, 1] }).project(|p| maxwellian(if p.x < 1 { 1 } else { 1e-6 }, [0, 0], 1), rule);
assert_eq(faint.grid.position_centres.filter(|centre| centre[0] > 1).len(), 1);
assert_eq(rule.marks_by_position(faint).rows.len(), faint.grid.position_elements);

// A streamline ends at a plate and at a block.
let wind = grid.project(|p| maxwellian(1, [1, 0], 1));
assert_close([[0.05, 0.2], [0.5, 0.2], [0.5, 0.7]].map(|start| diagnostics::streamline(wind, start).x[-1]), [0.3, 1, 2], 0, 0.011);

let solve = |settings| grid.project(|p| maxwellian(1 + p.x**4, [0.1, 0], 1), adaptivity(#{ rel: settings.tolerance }));
let errors = refinement::compare(solve, #{ weights: #{ none: () }, tolerances: [1e-2], reference: #{ tolerance: 1e-5 }, out: temp_dir() });
assert(errors["density"][0] > 0 && errors["density"][0] < 1e-2);
refinement::marks_figure(rule, f).save(`${temp_dir()}/marks.svg`);

// A vane with one hot face, in a gas at rest: each face emits the pressure √θ/2.
let vane = sparse_grid(options + #{ levels: [1, 0, 4, 2], v: [[-9, 9], [-9, 9]], solids: #{ vane: [[1, 1], [0, 1]] } }).project(|p| maxwellian(1, [0, 0], 1));
let theta = |p| if p.x < 1 { 2 } else { 1 };
assert_close(advection(outflow(), diffuse_wall(#{ theta: theta })).flux(vane, "vane").momentum[0], (sqrt(2) - 1) / 2, 1e-6);
assert_close(advection(outflow(), inflow(|p| maxwellian(1, [0, 0], theta.call(p)))).flux(vane, "vane").momentum[0], 0.5, 1e-6);

// Rounding in a cut far from the origin adds no level.
assert_close(sparse_grid(options + #{ x: [[1e6, 1e6 + 0.4], [0, 1]], patches: [4, 1] }).max_dt, 0.05 / 60, 1e-7);
