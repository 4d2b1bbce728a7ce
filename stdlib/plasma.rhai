//! The linear theory of a plasma, and measurements of its waves. Times are in inverse plasma frequencies, and lengths
//! are in Debye lengths.

/// Returns the frequency and the growth rate of the least damped wave in a Maxwellian plasma with n = θ = 1, as a map
/// `#{ omega, gamma }`. The wave's field is proportional to exp(γt − iωt), so damping has γ < 0. The wavenumber `k`
/// must be from 0.2 to 2.
///
/// ```rhai
/// import "std/plasma" as plasma;
/// assert_close(plasma::landau_root(0.5), #{ omega: 1.4157, gamma: -0.1534 }, 1e-3);
/// ```
fn landau_root(k) {
    if !(0.2 <= k && k <= 2) { throw `the wavenumber must be from 0.2 to 2, not ${k}`; }
    // Newton's method solves D(ω) = k² + ∫₀^∞ s·exp(−s²/2 + iωs/k) ds = 0, and Simpson's rule gives the integral.
    // A complex number is the array [real part, imaginary part].
    let root = [1 + 0.85 * k + 0.3 * k * (k - 0.2) - 0.1, -max(0, 1.3 * (k - 0.35))];
    for iteration in 0..12 {
        let value = [k * k, 0];
        let slope = [0, 0];
        for i in 1..1500 {
            let s = i / 100;
            let size = (2 + 2 * (i % 2)) / 300 * s * exp(-s * s / 2 - root[1] * s / k);
            let turn = root[0] * s / k;
            value = [value[0] + size * cos(turn), value[1] + size * sin(turn)];
            slope = [slope[0] - size * s / k * sin(turn), slope[1] + size * s / k * cos(turn)];
        }
        let square = slope[0]**2 + slope[1]**2;
        root[0] -= (value[0] * slope[0] + value[1] * slope[1]) / square;
        root[1] -= (value[1] * slope[0] - value[0] * slope[1]) / square;
    }
    #{ omega: root[0], gamma: root[1] }
}

/// Measures the frequency and the growth rate of a standing wave. `energies` holds the energy of its electric field at
/// the `times`, and the measurement uses the peaks of that energy between the times `from` and `to`.
///
/// Returns a map `#{ omega, gamma, first_peak }`, in which `first_peak` is `[time, energy]`. If there are fewer than
/// two peaks, it returns `()`.
///
/// ```rhai
/// import "std/plasma" as plasma;
/// let times = linspace(0, 10, 201);
/// let energies = times.map(|t| (exp(-0.1 * t) * cos(1.5 * t))**2);
/// let wave = plasma::damping(times, energies, 0, 10);
/// assert_close([wave.omega, wave.gamma], [1.5, -0.1], 1e-3);
/// ```
fn damping(times, energies, from, to) {
    if times.len() != energies.len() { throw `there are ${times.len()} times and ${energies.len()} energies`; }
    let peaks = [];
    for i in 1..times.len() - 1 {
        if times[i] < from || times[i] > to || energies[i] <= energies[i - 1] || energies[i] < energies[i + 1] { continue; }
        // The peak is the top of the parabola through the logarithms of three neighbouring energies.
        let slopes = [i - 1, i].map(|j| ln(energies[j + 1] / energies[j]) / (times[j + 1] - times[j]));
        let bend = (slopes[1] - slopes[0]) / (times[i + 1] - times[i - 1]);
        let shift = -(slopes[0] / bend + times[i] - times[i - 1]) / 2;
        peaks.push([times[i] + shift, energies[i] * exp(-bend * shift**2)]);
    }
    if peaks.len() < 2 { return; }
    let span = peaks[-1][0] - peaks[0][0];
    #{ omega: PI * (peaks.len() - 1) / span, gamma: ln(peaks[-1][1] / peaks[0][1]) / (2 * span), first_peak: peaks[0] }
}

/// Returns the largest relative change of the total energy during a run. The total is the sum of the columns `energy`
/// and `field_energy` of the table `history`. To record both, give `experiment::open` the option
/// `columns: #{ field_energy: |f| force.energy(f) }`. If the force's `charge_to_mass` and `charge` differ, multiply the
/// field energy by `charge_to_mass`/`charge`.
///
/// ```rhai
/// import "std/plasma" as plasma;
/// let history = table(["energy", "field_energy"]);
/// history.rows = [[9, 1], [9.5, 0.6], [9.8, 0.2]];
/// assert_close(plasma::energy_drift(history), 0.01, 1e-10);
/// ```
fn energy_drift(history) {
    let field = history["field_energy"];
    let totals = history["energy"].map(|energy, i| energy + field[i]);
    let first = totals[0];
    totals.reduce(|peak, total| max(peak, abs(total / first - 1)), 0)
}
