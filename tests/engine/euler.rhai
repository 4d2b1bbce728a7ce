// The Euler solver against the exact planar Riemann solution, and converged radial runs.
import "std/diagnostics" as diagnostics;
import "std/profiles" as profiles;
fn at(solution, column, radii) { radii.map(|r| diagnostics::look_up(solution, column, "r", r)) }

// The pressure between the waves makes the velocity behind the rarefaction equal that behind the shock.
let γ = 5/3;
let rarefaction = |p| 2 * sqrt(γ) / (γ - 1) * (1 - p**((γ - 1) / (2 * γ)));
let shock = |p| (p - 0.1) * sqrt(2 / (0.125 * ((γ + 1) * p + (γ - 1) * 0.1)));
let bounds = [0.1, 1];
for i in 0..50 {
    let p = (bounds[0] + bounds[1]) / 2;
    bounds[if rarefaction.call(p) > shock.call(p) { 0 } else { 1 }] = p;
}
let p = bounds[0];
let u = shock.call(p);
let densities = [p**(1 / γ), 0.125 * ((γ + 1) * p + (γ - 1) * 0.1) / ((γ - 1) * p + (γ + 1) * 0.1)];
let planar = radial_euler(|r| if r < 0.5 { #{ n: 1, theta: 1 } } else { #{ n: 0.125, theta: 0.8 } }, 0.2, #{ dx: 1, dv: 3, radius: 1 });
assert_close(at(planar, "n", [0.1, 0.58, 0.78, 0.95]), [1] + densities + [0.125], 1e-3);
assert_close(at(planar, "u_r", [0.35, 0.58, 0.78]), [2 / (γ + 1) * (sqrt(γ) - 0.75), u, u], 3e-3);
assert_close(at(planar, "theta", [0.58, 0.78]), densities.map(|n| p / n), 1e-3);

let sod = radial_euler(|r| {
    let s = profiles::smoothstep(0.39, 0.41, r);
    #{ n: 1 - 0.875 * s, theta: 1 - 0.2 * s }
}, 0.15, #{ dx: 2, dv: 2, radius: 1 });
assert_close(at(sod, "n", [0.25, 0.3, 0.4, 0.6]), [0.7764, 0.6313, 0.4452, 0.1868], 1e-3);
assert_close(at(sod, "u_r", [0.25, 0.3, 0.4, 0.6]), [0.3145, 0.5303, 0.8253, 0.6498], 1e-3);
assert_close(at(sod, "theta", [0.25, 0.3, 0.4, 0.6]), [0.7764, 0.6313, 0.4452, 1.257], 1e-3);

let bump = radial_euler(|r| #{ n: 1 + exp(-8 * r * r) / 4, theta: 1 }, 1, #{ dx: 3, dv: 3, radius: 3 });
assert_close(at(bump, "n", [0.2, 1, 1.3, 1.6]), [1.07115, 0.98946, 1.00007, 1.00686], 0, 2e-5);
assert_close(at(bump, "u_r", [0.2, 1, 1.3, 1.6]), [0.00021, -0.01053, 0.00355, 0.00998], 0, 2e-5);
assert_close(at(bump, "theta", [0.2, 1, 1.3, 1.6]), [0.93444, 0.99290, 1.00005, 1.00457], 0, 2e-5);
