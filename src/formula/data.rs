//! The data that a formula can look values up in.

use anyhow::{Result, bail, ensure};

use crate::fault::Fault;
use crate::grid::Tidy;
use crate::patches::PatchedField;

#[derive(Clone)]
pub enum Data {
    Curve(Curve),
    /// One that has been replicated.
    Field(PatchedField),
    /// A value for each position node.
    Column(Vec<f64>),
}

impl Data {
    /// NaN where there is none, since the evaluator also runs the branches that are not taken.
    pub fn value(&self, arguments: &[f64]) -> f64 {
        match self {
            Self::Curve(curve) => curve.value(arguments[0]),
            Self::Field(field) => field.at(&arguments[..field.space().dimensions()]).unwrap_or(f64::NAN),
            Self::Column(values) => values.get(arguments[0] as usize).copied().unwrap_or(f64::NAN),
        }
    }
}

impl PartialEq for Data {
    fn eq(&self, other: &Self) -> bool {
        let same = |a: &[f64], b: &[f64]| {
            std::ptr::eq(a, b) || bytemuck::cast_slice::<_, u64>(a) == bytemuck::cast_slice::<_, u64>(b)
        };
        match (self, other) {
            (Self::Curve(a), Self::Curve(b)) => same(&a.xs, &b.xs) && same(&a.ys, &b.ys),
            (Self::Field(a), Self::Field(b)) => a.is_copy_of(b),
            (Self::Column(a), Self::Column(b)) => same(a, b),
            _ => false,
        }
    }
}

/// A piecewise linear function.
#[derive(Clone)]
pub struct Curve {
    /// They never fall.
    xs: Vec<f64>,
    ys: Vec<f64>,
}

impl Curve {
    /// Through points whose `xs` rise or fall.
    pub fn through(xs: Vec<f64>, ys: Vec<f64>) -> Result<Self> {
        check_points(&xs, &ys)?;
        check_finite("ys", &ys)?;
        let rises = xs[0] < xs[xs.len() - 1];
        if let Some(entry) = xs.windows(2).position(|pair| pair[0] == pair[1] || (pair[0] < pair[1]) != rises) {
            bail!(Fault::UnorderedPoints.error(format!(
                "`xs` must rise or fall throughout, but entry {} is {} after {}",
                entry + 1,
                xs[entry + 1],
                xs[entry]
            )));
        }
        Self::sorted(xs, ys)
    }

    /// Through points in any order. An x that repeats is a jump, and a y that is NaN a gap.
    pub fn sorted(xs: Vec<f64>, ys: Vec<f64>) -> Result<Self> {
        check_points(&xs, &ys)?;
        let is_falling = xs.is_sorted_by(|a, b| a >= b);
        let mut points: Vec<_> = xs.into_iter().zip(ys).collect();
        if is_falling {
            points.reverse();
        }
        points.sort_by(|a, b| (a.0 + 0.0).total_cmp(&(b.0 + 0.0)));
        let (xs, ys) = points.into_iter().unzip();
        Ok(Self { xs, ys })
    }

    /// The value at x, which messages call `name`.
    pub fn at(&self, name: &str, x: f64) -> Result<f64> {
        let [lo, hi] = self.ends();
        let shown = Tidy(x, hi - lo);
        ensure!(self.covers(x), "{name} = {shown} is outside the table, which runs from {lo} to {hi}");
        let value = self.value(x);
        ensure!(value.is_finite(), "the table has no number in a row next to {name} = {shown}");
        Ok(value)
    }

    fn ends(&self) -> [f64; 2] {
        [self.xs[0], self.xs[self.xs.len() - 1]]
    }

    fn covers(&self, x: f64) -> bool {
        let [lo, hi] = self.ends();
        let rounding = 16.0 * f64::EPSILON * lo.abs().max(hi.abs()) + 1e-13 * (hi - lo);
        (lo - rounding..=hi + rounding).contains(&x)
    }

    fn value(&self, x: f64) -> f64 {
        if !self.covers(x) {
            return f64::NAN;
        }
        let x = x.clamp(self.ends()[0], self.ends()[1]);
        let right = self.xs.partition_point(|&other| other < x);
        if self.xs[right] == x {
            return self.ys[right];
        }
        let share = (x - self.xs[right - 1]) / (self.xs[right] - self.xs[right - 1]);
        self.ys[right - 1] + (self.ys[right] - self.ys[right - 1]) * share
    }
}

fn check_points(xs: &[f64], ys: &[f64]) -> Result<()> {
    ensure!(xs.len() == ys.len(), "`xs` has {} entries, but `ys` has {}", xs.len(), ys.len());
    ensure!(xs.len() >= 2, "interpolating needs at least 2 points, not {}", xs.len());
    check_finite("xs", xs)
}

fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(entry) => bail!("`{name}` must hold finite numbers, but entry {entry} is {}", values[entry]),
        None => Ok(()),
    }
}
