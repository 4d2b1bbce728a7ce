//! Linear theory of a plasma, and measures of its waves. Times are in inverse plasma frequencies, and lengths in Debye lengths.

/// `#{ omega, gamma }` of the least damped wave in a unit Maxwellian, whose field goes as exp(γt − iωt). For k from 0.2 to 2.
fn landau_root(k) {
    if !(0.2 <= k && k <= 2) { throw `the wavenumber must be from 0.2 to 2, not ${k}`; }
    // Newton's method for D(ω) = k² + ∫₀^∞ s·exp(−s²/2 + iωs/k) ds = 0, by Simpson's rule.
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

/// `#{ omega, gamma, first_peak }` of a standing wave, from the peaks of its field's energy between two times; `()` if there are not two.
fn damping(times, energies, from, to) {
    if times.len() != energies.len() { throw `there are ${times.len()} times and ${energies.len()} energies`; }
    let peaks = [];
    for i in 1..times.len() - 1 {
        if times[i] < from || times[i] > to || energies[i] <= energies[i - 1] || energies[i] < energies[i + 1] { continue; }
        // The top of the parabola through three logarithms.
        let slopes = [i - 1, i].map(|j| ln(energies[j + 1] / energies[j]) / (times[j + 1] - times[j]));
        let bend = (slopes[1] - slopes[0]) / (times[i + 1] - times[i - 1]);
        let shift = -(slopes[0] / bend + times[i] - times[i - 1]) / 2;
        peaks.push([times[i] + shift, energies[i] * exp(-bend * shift**2)]);
    }
    if peaks.len() < 2 { return; }
    let span = peaks[-1][0] - peaks[0][0];
    #{ omega: PI * (peaks.len() - 1) / span, gamma: ln(peaks[-1][1] / peaks[0][1]) / (2 * span), first_peak: peaks[0] }
}

/// The largest relative change of `energy` + `field_energy` in a history of `std/experiment`.
fn energy_drift(history) {
    let field = history["field_energy"];
    let totals = history["energy"].map(|energy, i| energy + field[i]);
    let first = totals[0];
    totals.reduce(|peak, total| max(peak, abs(total / first - 1)), 0)
}
