//! Quantities of kinetic theory, as formulas and fields.

import "std/profiles" as profiles;

/// The formula |u|.
fn speed() {
    |p| sqrt(profiles::square(p.u))
}

/// The formula ∂uy/∂x − ∂ux/∂y.
fn vorticity() {
    |p| p.grad_u[1][0] - p.grad_u[0][1]
}

/// The formula of the Chapman–Enskog term, which f − M approaches for a large collision frequency `nu`:
/// −M/(νθ)·(cᵀ∇u c − |c|² ∇·u/dv + (|c|²/2θ − (dv + 2)/2) c·∇θ), with c = v − u.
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

/// The field f − M. M is interpolated on the grid of `f`, so their discretisation errors cancel.
fn non_equilibrium(f) {
    f - hybrid_interpolation().apply(f, |p| p.M)
}

/// −∫ f ln f over phase space, where f is positive. Divide by the mass for the entropy per particle.
/// The velocities must be resolved: a level of 0 holds the moments of a gas, but not its shape.
fn entropy(f) {
    f.integral(|p| if p.f > 0 { -p.f * ln(p.f) } else { 0 })
}
