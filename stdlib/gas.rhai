//! Collision frequencies from a Knudsen number, for `bgk` and `shakhov`. In both models ν = nθ/μ, with μ the viscosity.
//! Kn = λ/L with the mean free path λ = (μ/nθ)·√(πθ/2), taken at n = θ = 1 and for a length L = 1. In other units, use `viscosity_law`.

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

/// θ = kT/m in m²/s², from a temperature in K and a particle's mass in kg.
fn theta(temperature, mass) {
    1.380649e-23 * temperature / mass
}

/// The formula ν = m·nθ/μ(θ) for the viscosity μ(θ) = mu·(θ/theta)^omega, from `#{ mu, theta, omega, mass }` in any consistent units.
/// n counts particles per volume. If it is a mass density, give a `mass` of 1.
fn viscosity_law(gas) {
    for key in gas.keys() {
        if key !in ["mu", "theta", "omega", "mass"] { throw "unknown option `" + key + "`\nhelp: the choices are mu, theta, omega, mass"; }
    }
    if min(gas.mu, min(gas.theta, gas.mass)) <= 0 { throw "`mu`, `theta` and `mass` must be positive"; }
    let factor = gas.mass * gas.theta / gas.mu;
    |p| factor * p.n * (p.theta / gas.theta)**(1 - gas.omega)
}

/// `#{ mu, theta, omega, mass }` in SI at 273.15 K, for "helium", "neon", "argon", "krypton" or "xenon".
/// From G. A. Bird, Molecular Gas Dynamics and the Direct Simulation of Gas Flows (1994), table A1.
fn constants(name) {
    let gases = #{
        helium: [6.65e-27, 1.865e-5, 0.66],
        neon: [33.5e-27, 2.975e-5, 0.66],
        argon: [66.3e-27, 2.117e-5, 0.81],
        krypton: [139.1e-27, 2.328e-5, 0.80],
        xenon: [218.0e-27, 2.107e-5, 0.85],
    };
    if name !in gases { throw `there is no gas "${name}"` + "\nhelp: the choices are helium, neon, argon, krypton, xenon"; }
    let row = gases[name];
    #{ mass: row[0], mu: row[1], omega: row[2], theta: theta(273.15, row[0]) }
}
