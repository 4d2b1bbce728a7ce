// `settle` finds the state that marching does.
let box = #{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [3, 3, 1] };
let start = full_grid(box).project(|p| maxwellian(1, [0, 0], 1));
let plates = advection([[diffuse_wall(#{ theta: 1.2 }), diffuse_wall(#{ theta: 0.8 })]]);
let collide = bgk(|p| 40 * p.n);
let marched = start;
let slow = marched.settle(imex2(plates, collide), #{ tolerance: 1e-9, accelerate: false });
for stepper in [imex2(plates, collide), ars443(plates, collide), ssp_rk3(plates + collide)] {
    let f = start;
    let result = f.settle(stepper, #{ tolerance: 1e-9 });
    assert(result.residual < 1e-9 && result.steps < slow.steps / 2);
    assert_close(f.totals().mass, 1, 1e-11);
    assert_close(plates.flux(f, "x", "upper").energy, -plates.flux(marched, "x", "lower").energy, 1e-4);
}

// With a rule the grid settles too.
let rule = adaptivity(#{ rel: 1e-5 });
let adapted = sparse_grid(box).project(|p| maxwellian(1, [0, 0], 1), rule);
adapted.settle(imex2(plates, collide), #{ tolerance: 1e-9, rule: rule });
assert((adapted - marched).norm() < 1e-4 * marched.norm());

// A failure leaves the field alone.
let f = start;
assert_throws(|| f.settle(imex2(plates, collide), #{ max_time: 0.01 }), "the residual is");
assert_eq([f.time, (f - start).norm()], [0, 0]);
assert_throws(|| f.settle(imex2(plates, collide), #{ tolerance: 0 }), "must be positive");
assert_throws(|| f.settle(imex2(plates, collide), #{ tolerance: 1e-17 }), "below rounding");
assert_throws(|| plates.flux(f, "y", "lower"), "no position \"y\"");
assert_throws(|| collide.flux(f, "x", "lower"), "no advection");
