// Each mistake gets an error with its cause, and leaves the field as it was.
fn grid_with(changes) { sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 } + changes) }
let grid = grid_with(#{});
let f = grid.project(|p| maxwellian(1 + p.x, [0], 1));
let stepper = imex2(advection(), bgk(1));

for mistake in [
    [|| grid_with(#{ degree: 4 }), "degree must be 1, 2 or 3"],
    [|| grid_with(#{ degree: 1.5 }), "`degree`"],
    [|| grid_with(#{ levels: 15 }), "from 0 to 14"],
    [|| grid_with(#{ levels: [1, 2, 3] }), "one for each of the 2 dimensions"],
    [|| grid_with(#{ x: [[1, 0]] }), "empty or reversed"],
    [|| grid_with(#{ x: [[0, 1, 2]] }), "`x`"],
    [|| grid_with(#{ x: [[0, 1], [0, 1]] }), "dx ≤ dv"],
    [|| full_grid(#{ x: [[0, 1], [0, 1]], v: [[0, 1], [0, 1]], degree: 3, levels: 14 }), "out of memory"],
    [|| bgk(-1), "negative"],
    [|| f.step(stepper, 0), "must be positive"],
    [|| time_steps(0, 1, -0.1), "must be positive"],
    [|| time_steps(1, 0, 0.1), "before the start"],
    [|| f.at([2, 0]), "x = 2 is outside the box"],
    [|| f.at([0.5]), "needs the 2 coordinates"],
    [|| f.sample(|p| p.vx, [[0.5]]), "depends on the velocity"],
    [|| grid.project(|p| maxwellian(1, [0, 0], 1)), "`u` must have 1 components"],
    [|| grid.project(|p| maxwellian(1, [0], p.x - 0.5)), "non-positive temperature"],
    [|| grid.project(|p| p.M), "initial condition"],
    [|| grid.project(|p| p.y), "no `p.y`"],
    [|| grid.project(|p| if p.x > 0 { p.thetta } else { 1 }), "did you mean `theta`?"],
    [|| grid.project(|p| if p.x > 0.5 { 1 }), "needs an `else`"],
    [|| grid.project(|p| ln(p.x - 0.5)), "NaN at x ="],
    [|| grid.project(|p| sqrt(p.x * p.vx)), "NaN at x ="],
    [|| grid.project(|| 1), "takes one point"],
    [|| maxwellian(1, [0], 1), "only inside a formula"],
    [|| f + grid_with(#{ x: [[0, 2]] }).project(0), "different boxes"],
    [|| f + grid_with(#{ degree: 1 }).project(0), "different degrees"],
    [|| hybrid_interpolation().apply(f, |p| p.f * p.M), "not hybrid: it depends on `p.f`"],
    [|| adaptivity(#{}), "positive tolerance"],
    [|| imex2(bgk(1), advection()), "only a collision operator"],
    [|| advection([[periodic(), inflow(0)]]), "periodic side"],
    [|| advection([periodic(), periodic()]).apply(f), "for 2 position dimensions"],
    [|| advection().apply(f.moments()[0]), "a distribution over position and velocity is needed"],
    [|| bgk(1).solve(-f, 1), "non-positive density: n = -1.0000e0 at x = 0, t = 0"],
    [|| f.step(stepper), "f.step(stepper: Stepper, dt: number)"],
    [|| f.step(stepper, "small"), "`dt` must be a number, not a string"],
    [|| f.nrom(), "did you mean `norm`?"],
    [|| f.grid.dof, "did you mean `dofs`?"],
    [|| load("no/such/file.h5"), "no/such/file.h5"],
    [|| assert_close(0.0 / 0.0, 1, 1), "assertion failed"],
    [|| assert_close([1, #{ a: 2 }], [1, #{ a: 2.1 }], 0.01), "`[1].a`"],
] {
    assert_throws(mistake[0], mistake[1]);
}

let before = f;
assert_throws(|| f.step(ssp_rk2(source(|p| if p.t > 0 { 0.0 / 0.0 } else { 1 })), 0.1), "t = 0.1");
assert_throws(|| f.step(forward_euler(source(1e300)), 1e300), "not finite");
assert_throws(|| f.adapt(adaptivity(#{ abs: 1e-3, refine: |p| p.M / (p.x - p.x) })), "not finite");
assert_eq([(f - before).norm(), f.time, f.steps, f.grid.elements], [0, 0, 0, before.grid.elements]);
