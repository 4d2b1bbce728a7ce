// The electric field against exact ones: its order, its options, and any cuts.
import "std/profiles" as profiles;

let lengths = [2, 3, 5];
// For the density 1 + sin(φ)/2 with φ = κ·x + 1, the field is −κ·cos(φ)/(2|κ|²). This gives its relative error.
let error = |make, dx, degree, level, patches| {
    let wave = lengths.extract(0, dx).map(|length| 2 * PI / length);
    let phase = |p| p.position.reduce(|sum, x, i| sum + wave[i] * x, 1);
    let box = #{ x: lengths.extract(0, dx).map(|length| [-1, length - 1]), v: profiles::repeat([0, 1], dx), degree: degree,
                 levels: profiles::repeat(level, dx) + profiles::repeat(0, dx), patches: patches };
    let f = make.call(box).project(|p| 1 + sin(phase.call(p)) / 2);
    let points = linspace(1, 500, 500).map(|j| wave.map(|k, i| 2 * PI / k * (j * sqrt([2, 3, 5][i]) % 1) - 1));
    let square = profiles::square(wave);
    let errors = electric_force().field(f).map(|part, i| part.sample(|p| p.f + wave[i] * cos(phase.call(p)) / (2 * square), points));
    sqrt(errors.reduce(|sum, part| sum + profiles::square(part), 0) / 500 * 8 * square)
};
let full = |box| full_grid(box);
let sparse = |box| sparse_grid(box);
for dx in 1..=3 {
    for degree in 1..=3 {
        let order = |make, level, patches| log(error.call(make, dx, degree, level, patches) / error.call(make, dx, degree, level + 1, patches), 2);
        for found in [order.call(full, 2, ()), order.call(full, 2, profiles::repeat([-0.3, 0.05], dx)), order.call(sparse, 3, 3)] {
            assert(found > degree + 0.75, `order ${found} in ${dx} positions at degree ${degree}`);
        }
        // A sparse grid loses a factor of level^(dx − 1), which is up to 2^0.64 here.
        assert(order.call(sparse, 4, ()) > degree + 1 - (dx - 1) * log(5 / 4, 2) - 0.1);
    }
}

// In one position E is exact: here that of a slab of charge, also between cuts.
for patches in [(), 4, [[1, 2]], [[1, 2, 2.7]]] {
    let grid = sparse_grid(#{ x: [[0, 4]], v: [[-8, 8]], degree: 2, levels: 3, patches: patches });
    let f = grid.project(|p| maxwellian(if 1 <= p.x && p.x < 2 { 3 } else { 1 }, [0], 1));
    let force = electric_force(#{ charge: -3, charge_to_mass: 7, background: 1.5 });
    let field = force.field(f)[0];
    // These cells do not fit into one even mesh.
    if grid.cuts[0].contains(2.7) { assert_close(field.at([0.3]), 1.2, 2e-3); continue; }
    assert_close([0.3, 1, 1.2, 3.9].map(|x| field.at([x])), [1.2, 2.25, 1.35, 0.6], 1e-12);
    assert_close(force.energy(f), 4 * 2.25**2 / 6, 1e-12);
}

// A background that varies, under uniform electrons: E = −sin(x)/2, and the momentum follows (q/m)·E·n.
let f = full_grid(#{ x: [[0, 2 * PI]], v: [[-8, 8], [-8, 8]], degree: 3, levels: [5, 1, 0] }).project(|p| maxwellian(1, [0, 0], 1));
let force = electric_force(#{ charge_to_mass: 2, background: |p| 1 + cos(p.x) / 2 });
assert_close(force.field(f)[0].at([1]), -sin(1) / 2, 1e-5);
assert_close((advection() + force).apply(f).moments().extract(1, 2).map(|moment| moment.at([1])), [-sin(1), 0], 1e-5, 1e-12);

// A dipole in patches that are far narrower than a cell.
let narrow = sparse_grid(#{ x: [[0, 12.8]], v: [[0, 1]], degree: 2, levels: 2, patches: [[6.4, 6.5, 6.6]] });
let dipole = narrow.project(|p| if abs(p.x - 6.5) > 0.1 { 3 } else if p.x < 6.5 { 5 } else { 1 });
assert_close(electric_force().field(dipole)[0].at([6.45]), 0.1 - 0.02 / 12.8, 1e-10);
