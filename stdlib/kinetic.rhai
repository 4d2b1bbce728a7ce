//! Quantities of kinetic theory, as formulas and as fields.

import "std/profiles" as profiles;

/// Returns a formula for the flow speed |u|.
///
/// ```rhai
/// import "std/kinetic" as kinetic;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 1 });
/// let f = grid.project(|p| maxwellian(1, [0.3, 0.4], 0.5));
/// assert_close(f.sample(kinetic::speed(), [[0.5]]), [0.5], 1e-10);
/// ```
fn speed() {
    |p| sqrt(profiles::square(p.u))
}

/// Returns a formula for the vorticity ∂uy/∂x − ∂ux/∂y. The grid must have two or three positions.
///
/// ```rhai
/// import "std/kinetic" as kinetic;
/// let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 1 });
/// let f = grid.project(|p| maxwellian(1, [-p.y, p.x], 0.5));    // a rigid rotation
/// assert_close(f.sample(kinetic::vorticity(), [[0.3, 0.3]]), [2], 1e-10);
/// ```
fn vorticity() {
    |p| p.grad_u[1][0] - p.grad_u[0][1]
}

/// Returns a formula for the first Chapman–Enskog correction to the Maxwellian M. The difference f − M approaches it
/// when the collision frequency `nu` is large. With c = v − u, the formula is:
///
/// ```text
/// −M/(νθ) · (cᵀ∇u c − |c|² ∇·u/dv + (|c|²/2θ − (dv + 2)/2) c·∇θ)
/// ```
///
/// ```rhai
/// import "std/kinetic" as kinetic;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 3, levels: 1 });
/// let f = grid.project(|p| maxwellian(1, [0], 0.5 + 0.1 * p.x));
/// let corrected = f + hybrid_interpolation().apply(f, kinetic::chapman_enskog(10));
/// // Fourier's law with one velocity is q = −(3/2)·(nθ/ν)·∂θ/∂x.
/// assert_close(corrected.heat_flux([0]), [-1.5 * 0.5 / 10 * 0.1], 1e-8);
/// ```
fn chapman_enskog(nu) {
    |p| {
        let dv = p.velocity.len();
        let u = p.u;
        let c = p.velocity.map(|v, i| v - u[i]);
        let square = profiles::square(c);
        let sum = 0;
        for j in 0..p.position.len() {
            for i in 0..dv { sum += c[i] * p.grad_u[i][j] * c[j]; }
            sum -= square * p.grad_u[j][j] / dv;
            sum += (square / (2 * p.theta) - (dv + 2) / 2) * c[j] * p.grad_theta[j];
        }
        -p.M / (nu * p.theta) * sum
    }
}

/// Returns the field f − M, where M is the local Maxwellian of `f`. M is interpolated on the grid of `f`, so the
/// discretisation errors of the two cancel.
///
/// ```rhai
/// import "std/kinetic" as kinetic;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1, [0], 0.5));
/// assert(kinetic::non_equilibrium(f).norm() < 1e-10);
/// ```
fn non_equilibrium(f) {
    f - hybrid_interpolation().apply(f, |p| p.M)
}

/// Returns the entropy −∫ f ln f, integrated over the part of phase space where f is positive. Divide it by the mass
/// to get the entropy per particle.
///
/// The grid must resolve the velocities. A velocity level of 0 holds the moments of a gas, but not its shape.
///
/// ```rhai
/// import "std/kinetic" as kinetic;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 3, levels: [0, 5] });
/// let f = grid.project(|p| maxwellian(1, [0], 1));
/// assert_close(kinetic::entropy(f), (1 + ln(2 * PI)) / 2, 1e-6);
/// ```
fn entropy(f) {
    f.integral(|p| if p.f > 0 { -p.f * ln(p.f) } else { 0 })
}
