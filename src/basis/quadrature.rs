//! Gauss–Legendre quadrature on [0, 1].

use super::legendre;

/// The points and weights of the rule with `count` points, in rising order.
pub fn gauss(count: usize) -> Vec<(f64, f64)> {
    let n = count as f64;
    let value_and_slope = |s: f64| {
        let mut last = legendre::classical(s).skip(count - 1);
        let (previous, value) = (last.next().unwrap_or(0.0), last.next().unwrap_or(0.0));
        (value, n * (previous - s * value) / ((1.0 - s) * (1.0 + s)))
    };
    let point = |i: usize| {
        let mut s = -(std::f64::consts::PI * (i as f64 + 0.75) / (n + 0.5)).cos();
        for _ in 0..6 {
            let (value, slope) = value_and_slope(s);
            s -= value / slope;
        }
        let slope = value_and_slope(s).1;
        ((s + 1.0) / 2.0, 1.0 / ((1.0 - s) * (1.0 + s) * slope * slope))
    };
    (0..count).map(point).collect()
}

/// That rule on each half of the unit interval, as wavelets need.
pub fn gauss_on_halves(count: usize) -> Vec<(f64, f64)> {
    gauss(count).into_iter().flat_map(|(t, weight)| [(t / 2.0, weight / 2.0), (0.5 + t / 2.0, weight / 2.0)]).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn is_exact_to_degree_2n_minus_1() {
        for count in [1, 2, 5, 24] {
            for power in 0..2 * count as i32 {
                let integral: f64 = super::gauss(count).iter().map(|(t, w)| w * t.powi(power)).sum();
                assert!((integral - 1.0 / f64::from(power + 1)).abs() < 1e-15, "{count} {power}");
            }
        }
    }
}
