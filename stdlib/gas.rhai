//! Collision frequencies for `bgk` and `shakhov`, from a Knudsen number or from the data of a real gas. In both models
//! ν = nθ/μ, where μ is the viscosity.
//!
//! The Knudsen number is Kn = λ/L, with the mean free path λ = (μ/nθ)·√(πθ/2). The functions that take a Knudsen number
//! assume the reference state n = θ = 1 and the length L = 1. In other units, use `gas::viscosity_law`.

/// Returns the collision frequency √(π/2)/Kn of a gas with this Knudsen number, at n = θ = 1 and for the length L = 1.
///
/// ```rhai
/// import "std/gas" as gas;
/// assert_close(gas::reference_frequency(0.1), 10 * sqrt(PI / 2), 1e-12);
/// ```
fn reference_frequency(knudsen) {
    if knudsen <= 0 { throw `the Knudsen number must be positive, not ${knudsen}`; }
    sqrt(PI / 2) / knudsen
}

/// Returns the collision frequency of a gas whose viscosity is proportional to θ^ω, as a formula for `bgk` or
/// `shakhov`. The Knudsen number refers to n = θ = 1 and the length L = 1. Argon has ω = 0.81, and Maxwell molecules
/// have ω = 1.
///
/// ```rhai
/// import "std/gas" as gas;
/// let nu = gas::power_law(0.1, 0.81);
/// let collide = shakhov(nu, 2/3);
/// assert_close(nu.call(#{ n: 2, theta: 3 }), 10 * sqrt(PI / 2) * 2 * 3**0.19, 1e-12);
/// ```
fn power_law(knudsen, omega) {
    let reference = reference_frequency(knudsen);
    |p| reference * p.n * p.theta**(1 - omega)
}

/// Returns the collision frequency of a gas of hard spheres, as a formula for `bgk` or `shakhov`. Its viscosity is
/// proportional to θ^ω with ω = 1/2. The Knudsen number refers to n = θ = 1 and the length L = 1.
///
/// ```rhai
/// import "std/gas" as gas;
/// let nu = gas::hard_spheres(0.1);
/// let collide = bgk(nu);
/// assert_close(nu.call(#{ n: 1, theta: 4 }), 10 * sqrt(PI / 2) * 2, 1e-12);
/// ```
fn hard_spheres(knudsen) {
    let reference = reference_frequency(knudsen);
    |p| reference * p.n * sqrt(p.theta)
}

/// Converts a temperature T in K to the solver's θ = kT/m in m²/s². `mass` is the mass m of one particle in kg.
///
/// ```rhai
/// import "std/gas" as gas;
/// let theta = gas::theta(300, gas::constants("argon").mass);
/// assert_close(sqrt(theta), 250, 1e-3);    // the thermal speed in m/s
/// ```
fn theta(temperature, mass) {
    1.380649e-23 * temperature / mass
}

/// Returns the collision frequency ν = m·nθ/μ(θ) of a real gas, as a formula for `bgk` or `shakhov`. The viscosity is
/// the power law μ(θ) = `mu`·(θ/`theta`)^`omega`. The map `gas` holds these constants and the mass, in any consistent
/// units; `gas::constants` returns such a map.
///
/// | Key | Default | Meaning |
/// | --- | --- | --- |
/// | `mu` | required | the viscosity at the reference temperature |
/// | `theta` | required | the reference temperature, as θ = kT/m |
/// | `omega` | required | the exponent of the viscosity law |
/// | `mass` | required | the mass m of one particle |
///
/// The density n counts particles per volume. If your n is a mass density, give a `mass` of 1.
///
/// ```rhai
/// import "std/gas" as gas;
/// let nu = gas::viscosity_law(#{ mu: 0.01, theta: 1, omega: 0.5, mass: 1 });
/// let collide = shakhov(nu, 2/3);
/// assert_close(nu.call(#{ n: 1, theta: 4 }), 4 / 0.02, 1e-12);
/// ```
fn viscosity_law(gas) {
    for key in gas.keys() {
        if key !in ["mu", "theta", "omega", "mass"] {
            throw "unknown option `" + key + "`\nhelp: the choices are mu, theta, omega, mass";
        }
    }
    if min(gas.mu, min(gas.theta, gas.mass)) <= 0 { throw "`mu`, `theta` and `mass` must be positive"; }
    let factor = gas.mass * gas.theta / gas.mu;
    |p| factor * p.n * (p.theta / gas.theta)**(1 - gas.omega)
}

/// Returns the constants of `"helium"`, `"neon"`, `"argon"`, `"krypton"` or `"xenon"` in SI units, as a map
/// `#{ mu, theta, omega, mass }` for `gas::viscosity_law`. `mu` is the viscosity at 273.15 K, and `theta` is kT/m at
/// that temperature. `omega` is the exponent of the viscosity law, and `mass` is the mass of one atom.
///
/// The values are from G. A. Bird, Molecular Gas Dynamics and the Direct Simulation of Gas Flows (1994), table A1.
///
/// ```rhai
/// import "std/gas" as gas;
/// let argon = gas::constants("argon");
/// assert_eq(argon.omega, 0.81);
/// let collide = shakhov(gas::viscosity_law(argon), 2/3);
/// ```
fn constants(name) {
    let gases = #{
        helium: [6.65e-27, 1.865e-5, 0.66],
        neon: [33.5e-27, 2.975e-5, 0.66],
        argon: [66.3e-27, 2.117e-5, 0.81],
        krypton: [139.1e-27, 2.328e-5, 0.80],
        xenon: [218.0e-27, 2.107e-5, 0.85],
    };
    if name !in gases {
        throw `there is no gas "${name}"` + "\nhelp: the choices are helium, neon, argon, krypton, xenon";
    }
    let row = gases[name];
    #{ mass: row[0], mu: row[1], omega: row[2], theta: theta(273.15, row[0]) }
}
