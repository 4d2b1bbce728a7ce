//! Runge–Kutta schemes, in a form in which each stage is one explicit evaluation and one implicit solve.
//!
//! A step makes a list of states, of which state 0 is its start. With E the explicit operator and R(g, τ) the implicit
//! solve over a time τ, each stage appends two:
//!
//! ```text
//! unsolved = Σ weights[i] · state[i] + explicit · dt · E(the last state)
//! solved   = R(unsolved, implicit · dt)
//! ```

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::LazyLock;

pub struct Scheme {
    pub stages: Vec<Stage>,
    pub stability: Stability,
}

pub struct Stage {
    /// The weight of each earlier state.
    pub weights: Vec<f64>,
    pub explicit: f64,
    pub implicit: f64,
    /// The time of the stage's two states, as a share of the step.
    pub time: f64,
}

/// The steps that a scheme can take. A Courant number is dt times the rate of transport, for degrees 1, 2 and 3.
pub struct Stability {
    /// The largest Courant numbers at which the worst mode of upwind DG grows by at most 1e-4 per step.
    pub safe_courant: [f64; 3],
    /// The largest Courant numbers at which it grows by at most 1e-3 per step, if there are any of use.
    pub stable_courant: Option<[f64; 3]>,
    /// The safe ω·dt for an undamped oscillation. Above first order it keeps the amplitude to 1 % for ten periods.
    pub safe_phase: f64,
    /// The ω·dt beyond which such an oscillation grows noticeably.
    pub stable_phase: f64,
}

const FIRST_ORDER: Stability =
    Stability { safe_courant: [0.08, 0.04, 0.03], stable_courant: None, safe_phase: 0.014, stable_phase: 0.044 };

const SECOND_ORDER: Stability = Stability {
    safe_courant: [1.0, 0.74, 0.52],
    stable_courant: Some([1.0, 0.84, 0.71]),
    safe_phase: 0.1,
    stable_phase: 0.299,
};

/// A scheme of third order damps every mode up to a sharp limit, so its safe and its stable Courant numbers are equal.
fn third_order(courant: [f64; 3], stable_phase: f64) -> Stability {
    Stability { safe_courant: courant, stable_courant: Some(courant), safe_phase: 0.1, stable_phase }
}

pub static EULER: LazyLock<Scheme> =
    LazyLock::new(|| Scheme { stages: shu_osher(&[ShuOsherRow { weight: 1.0, time: 1.0 }]), stability: FIRST_ORDER });

pub static HEUN: LazyLock<Scheme> = LazyLock::new(|| {
    let rows = [ShuOsherRow { weight: 1.0, time: 1.0 }, ShuOsherRow { weight: 0.5, time: 1.0 }];
    Scheme { stages: shu_osher(&rows), stability: SECOND_ORDER }
});

pub static SSP3: LazyLock<Scheme> = LazyLock::new(|| {
    let rows = [
        ShuOsherRow { weight: 1.0, time: 1.0 },
        ShuOsherRow { weight: 0.25, time: 0.5 },
        ShuOsherRow { weight: 2.0 / 3.0, time: 1.0 },
    ];
    Scheme { stages: shu_osher(&rows), stability: third_order([1.22, 1.04, 0.91], 1.73) }
});

/// The scheme of Ascher, Ruuth and Spiteri (1997), section 2.6.
pub static ARS222: LazyLock<Scheme> = LazyLock::new(|| {
    let gamma = 1.0 - FRAC_1_SQRT_2;
    let delta = 1.0 - 1.0 / (2.0 * gamma);
    let rows = [
        ButcherRow { explicit: &[gamma], implicit: &[gamma] },
        ButcherRow { explicit: &[delta, 1.0 - delta], implicit: &[1.0 - gamma, gamma] },
    ];
    Scheme { stages: butcher(&rows), stability: SECOND_ORDER }
});

/// The scheme of Ascher, Ruuth and Spiteri (1997), section 2.8.
pub static ARS443: LazyLock<Scheme> = LazyLock::new(|| {
    let rows = [
        ButcherRow { explicit: &[0.5], implicit: &[0.5] },
        ButcherRow { explicit: &[11.0 / 18.0, 1.0 / 18.0], implicit: &[1.0 / 6.0, 0.5] },
        ButcherRow { explicit: &[5.0 / 6.0, -5.0 / 6.0, 0.5], implicit: &[-0.5, 0.5, 0.5] },
        ButcherRow { explicit: &[0.25, 1.75, 0.75, -1.75], implicit: &[1.5, -1.5, 0.5, 0.5] },
    ];
    Scheme { stages: butcher(&rows), stability: third_order([1.03, 0.88, 0.76], 1.56) }
});

impl Scheme {
    /// Returns whether any stage after the given one uses a state.
    pub fn is_needed_after(&self, state: usize, stage: usize) -> bool {
        self.stages[stage + 1..].iter().any(|later| later.weights[state] != 0.0)
    }
}

/// One stage g ← R((1 − w)·start + w·(g + dt·E(g)), w·dt) of a scheme in the form of Shu and Osher.
struct ShuOsherRow {
    weight: f64,
    time: f64,
}

fn shu_osher(rows: &[ShuOsherRow]) -> Vec<Stage> {
    let mut stages = Vec::new();
    for (index, &ShuOsherRow { weight, time }) in rows.iter().enumerate() {
        let mut weights = vec![0.0; 2 * index + 1];
        weights[0] = 1.0 - weight;
        weights[2 * index] = weight;
        stages.push(Stage { weights, explicit: weight, implicit: weight, time });
    }
    stages
}

/// One row of a pair of Butcher tableaux, without the first row and the implicit tableau's first column, which are 0.
struct ButcherRow<'a> {
    explicit: &'a [f64],
    implicit: &'a [f64],
}

/// The two terms of one stage, dt·E and dt times the implicit operator, each as weights of the states.
struct StageTerms {
    explicit: Vec<f64>,
    implicit: Vec<f64>,
}

/// Converts tableaux whose last row gives the result.
///
/// The terms of earlier stages need not be stored, since they follow from the states: the implicit one from solved −
/// unsolved, and the explicit one from unsolved − the weighted sum of the states before it.
fn butcher(rows: &[ButcherRow]) -> Vec<Stage> {
    let mut earlier_terms: Vec<StageTerms> = Vec::new();
    let mut stages = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let mut weights = vec![0.0; 2 * index + 1];
        for (earlier, terms) in earlier_terms.iter().enumerate() {
            add_scaled(&mut weights, row.explicit[earlier], &terms.explicit);
            add_scaled(&mut weights, row.implicit[earlier], &terms.implicit);
        }
        make_sum_exactly_one(&mut weights);

        let explicit = row.explicit[index];
        let implicit = row.implicit[index];
        earlier_terms.push(StageTerms {
            explicit: weights.iter().map(|weight| -weight / explicit).chain([1.0 / explicit]).collect(),
            implicit: [vec![0.0; weights.len()], vec![-1.0 / implicit, 1.0 / implicit]].concat(),
        });
        let time = if index + 1 == rows.len() { 1.0 } else { row.explicit.iter().sum() };
        stages.push(Stage { weights, explicit, implicit, time });
    }
    stages
}

fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// Rounds the weights to 44 bits, at which they add up without error, and gives the start the rest. So the totals do
/// not drift from step to step.
fn make_sum_exactly_one(weights: &mut [f64]) {
    let scale = 2f64.powi(44);
    for weight in weights.iter_mut() {
        *weight = (*weight * scale).round() / scale;
    }
    weights[0] = 1.0 - weights[1..].iter().sum::<f64>();
}
