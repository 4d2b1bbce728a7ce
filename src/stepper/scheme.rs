//! Runge–Kutta schemes, in a form in which each stage is one transport and one solve.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::LazyLock;

/// With E the explicit operator and R the implicit solve, a stage makes two states from those before it:
/// unsolved = Σ weights · states + explicit · dt · E(last state), and solved = R(unsolved, implicit · dt).
/// State 0 is the start of the step.
pub struct Stage {
    pub weights: Vec<f64>,
    pub explicit: f64,
    pub implicit: f64,
    /// Of its states, as a share of dt.
    pub time: f64,
}

pub struct Scheme {
    pub stages: Vec<Stage>,
    /// By degree, the largest dt · (rate of advection) at which upwind DG's worst mode grows by at most 1e-4 per step.
    pub safe: [f64; 3],
    /// The same for 1e-3.
    pub tolerable: Option<[f64; 3]>,
    /// The safe and the tolerable ω·dt for an undamped oscillation. Above first order, the safe one keeps its amplitude to 1 % for ten periods.
    pub phases: [f64; 2],
}

type Limits = ([f64; 3], Option<[f64; 3]>, [f64; 2]);

const SECOND_ORDER: Limits = ([1.0, 0.74, 0.52], Some([1.0, 0.84, 0.71]), [0.1, 0.299]);

pub static EULER: LazyLock<Scheme> =
    LazyLock::new(|| Scheme::new(shu_osher(&[(1.0, 1.0)]), ([0.08, 0.04, 0.03], None, [0.014, 0.044])));
pub static HEUN: LazyLock<Scheme> = LazyLock::new(|| Scheme::new(shu_osher(&[(1.0, 1.0), (0.5, 1.0)]), SECOND_ORDER));
pub static SSP3: LazyLock<Scheme> = LazyLock::new(|| {
    let shares = [1.22, 1.04, 0.91];
    Scheme::new(shu_osher(&[(1.0, 1.0), (0.25, 0.5), (2.0 / 3.0, 1.0)]), (shares, Some(shares), [0.1, 1.73]))
});

/// Ascher, Ruuth and Spiteri (1997), sections 2.6 and 2.8.
pub static ARS222: LazyLock<Scheme> = LazyLock::new(|| {
    let gamma = 1.0 - FRAC_1_SQRT_2;
    let delta = 1.0 - 1.0 / (2.0 * gamma);
    Scheme::new(butcher(&[[&[gamma], &[gamma]], [&[delta, 1.0 - delta], &[1.0 - gamma, gamma]]]), SECOND_ORDER)
});
pub static ARS443: LazyLock<Scheme> = LazyLock::new(|| {
    let shares = [1.03, 0.88, 0.76];
    let stages = butcher(&[
        [&[0.5], &[0.5]],
        [&[11.0 / 18.0, 1.0 / 18.0], &[1.0 / 6.0, 0.5]],
        [&[5.0 / 6.0, -5.0 / 6.0, 0.5], &[-0.5, 0.5, 0.5]],
        [&[0.25, 1.75, 0.75, -1.75], &[1.5, -1.5, 0.5, 0.5]],
    ]);
    Scheme::new(stages, (shares, Some(shares), [0.1, 1.56]))
});

impl Scheme {
    fn new(stages: Vec<Stage>, (safe, tolerable, phases): Limits) -> Self {
        Self { stages, safe, tolerable, phases }
    }

    /// Whether a stage after this one uses a state.
    pub fn needs(&self, state: usize, after: usize) -> bool {
        self.stages[after + 1..].iter().any(|stage| stage.weights[state] != 0.0)
    }
}

/// From each stage's weight w and time, for g ← R((1 − w)·start + w·(g + dt·E(g)), w·dt).
fn shu_osher(rows: &[(f64, f64)]) -> Vec<Stage> {
    let stage = |(index, &(weight, time)): (usize, _)| {
        let mut weights = vec![0.0; 2 * index + 1];
        weights[0] = 1.0 - weight;
        weights[2 * index] = weight;
        Stage { weights, explicit: weight, implicit: weight, time }
    };
    rows.iter().enumerate().map(stage).collect()
}

/// From the explicit and the implicit weights of each stage after the first, of which the last is the result.
/// Earlier terms are not stored: a collision term is solved − unsolved, and an explicit one follows from unsolved.
fn butcher(rows: &[[&[f64]; 2]]) -> Vec<Stage> {
    // dt times the explicit and the implicit term of each stage, as weights of the states.
    let mut terms: Vec<[Vec<f64>; 2]> = Vec::new();
    let stage = |(index, row): (usize, &[&[f64]; 2])| {
        let mut weights = vec![0.0; 2 * index + 1];
        for (earlier, pair) in terms.iter().enumerate() {
            for (factors, term) in row.iter().zip(pair) {
                weights.iter_mut().zip(term).for_each(|(weight, part)| *weight += factors[earlier] * part);
            }
        }
        // With a few bits less they sum to 1 exactly, so the totals do not drift.
        weights.iter_mut().for_each(|weight| *weight = (*weight * 2f64.powi(44)).round() / 2f64.powi(44));
        weights[0] = 1.0 - weights[1..].iter().sum::<f64>();
        let [explicit, implicit] = row.map(|factors| factors[index]);
        terms.push([
            weights.iter().map(|weight| -weight / explicit).chain([1.0 / explicit]).collect(),
            [vec![0.0; weights.len()], vec![-1.0 / implicit, 1.0 / implicit]].concat(),
        ]);
        Stage { weights, explicit, implicit, time: if index + 1 == rows.len() { 1.0 } else { row[0].iter().sum() } }
    };
    rows.iter().enumerate().map(stage).collect()
}
