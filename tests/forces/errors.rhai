// What a force refuses.
let box = #{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 2 };
let f = sparse_grid(box).project(|p| maxwellian(1, [0, 0], 1));
let refuses = |make, cause| assert_throws(|| make.call().apply(f), cause);

refuses.call(|| acceleration([1]), "a component for each velocity, 2 here, not 1");
refuses.call(|| acceleration([1, 2, 3]), "2 here, not 3");
refuses.call(|| acceleration(|p| [p.x]), "an array of 2 components");
refuses.call(|| acceleration(|p| p.x), "an array of 2 components");
refuses.call(|| acceleration(1), "array");
refuses.call(|| acceleration(|p| [p.vy, -p.vx]), "must not depend on the velocity or on `p.f`");
refuses.call(|| acceleration([|p| p.f, 0]), "must not depend on the velocity or on `p.f`");
refuses.call(|| acceleration([|p| p.M, 0]), "must not depend on the velocity or on `p.f`");
refuses.call(|| acceleration([|p| to_int(p.vx), 0]), "depends on the velocity");
refuses.call(|| acceleration([0, sqrt(-1)]), "NaN");
assert_throws(|| acceleration([1, 0]).apply(f.moments()[0]), "a distribution over position and velocity");
assert_throws(|| imex2(advection(), acceleration([1, 0])), "only a collision operator");

for boundary in [specular_wall(), outflow(), inflow(|p| 1), [[diffuse_wall(#{ theta: 1 }), outflow()]]] {
    refuses.call(|| advection(boundary) + bgk(1) + electric_force(), "needs a periodic box");
    refuses.call(|| electric_force() + advection(boundary), "needs a periodic box");
}
let blocked = sparse_grid(box + #{ solids: #{ block: [[0.5, 0.75]] } }).project(|p| maxwellian(1, [0, 0], 1));
assert_throws(|| electric_force().field(blocked), "without solids");
refuses.call(|| electric_force(#{ background: 1.001 }), "net charge");
refuses.call(|| electric_force(#{ background: 0 }), "net charge");
refuses.call(|| electric_force(#{ background: |p| 1 + p.x }), "net charge");
refuses.call(|| electric_force(#{ background: |p| p.n }), "only on the time and the position");
refuses.call(|| electric_force(#{ charge: 1 / 0.0 }), "must be finite");
refuses.call(|| electric_force(#{ mass: 1 }), "mass");
assert_throws(|| acceleration([1, 0]).energy(f), "needs one `electric_force`");
