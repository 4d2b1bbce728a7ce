//! Collision frequencies from a Knudsen number, for `bgk` and `shakhov`. In both models ν = nθ/μ, with μ the viscosity.
//! Kn = λ/L with the mean free path λ = (μ/nθ)·√(πθ/2), taken at n = θ = 1 and for a length L = 1.

/// The frequency at n = θ = 1: √(π/2)/Kn.
fn reference_frequency(knudsen) {
    if knudsen <= 0 { throw `the Knudsen number must be positive, not ${knudsen}`; }
    sqrt(PI / 2) / knudsen
}

/// The formula ν for the viscosity law μ ∝ θ^ω. Argon has ω = 0.81, and Maxwell molecules 1.
fn power_law(knudsen, omega) {
    let reference = reference_frequency(knudsen);
    |p| reference * p.n * p.theta**(1 - omega)
}

/// The formula ν for hard spheres, whose ω is 1/2.
fn hard_spheres(knudsen) {
    let reference = reference_frequency(knudsen);
    |p| reference * p.n * sqrt(p.theta)
}
