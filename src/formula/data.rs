//! Holds the data in which a formula can look up values: tables, other fields, and values at the position nodes.

use anyhow::{Result, bail, ensure};

use crate::fault::Fault;
use crate::grid::Tidy;
use crate::patches::PatchedField;

/// A curve reaches past its ends by this fraction of their magnitude, for the rounding of a computed argument.
const SLACK_OF_MAGNITUDE: f64 = 16.0 * f64::EPSILON;
/// A curve also reaches past its ends by this fraction of its length, since an end may be 0.
const SLACK_OF_LENGTH: f64 = 1e-13;

/// A function that is given by numbers rather than by an expression.
#[derive(Clone)]
pub enum Data {
    Curve(Curve),
    /// A field, whose arguments are its coordinates. It must have been replicated, so that each rank has all of it.
    Field(PatchedField),
    /// A value for each position node. Its argument is the index of the node.
    Column(Vec<f64>),
}

impl Data {
    /// Returns the value at the arguments, or NaN if the data have none there.
    ///
    /// That is no error, because the evaluator also computes the branches that are not taken.
    pub fn value(&self, arguments: &[f64]) -> f64 {
        match self {
            Self::Curve(curve) => curve.value(arguments[0]),
            Self::Field(field) => field.at(&arguments[..field.space().dimensions()]).unwrap_or(f64::NAN),
            Self::Column(values) => values.get(arguments[0] as usize).copied().unwrap_or(f64::NAN),
        }
    }
}

/// Data are equal if they have the same bits, so that data with a NaN in them equal themselves.
impl PartialEq for Data {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Curve(a), Self::Curve(b)) => have_same_bits(&a.xs, &b.xs) && have_same_bits(&a.ys, &b.ys),
            (Self::Field(a), Self::Field(b)) => a.is_copy_of(b),
            (Self::Column(a), Self::Column(b)) => have_same_bits(a, b),
            _ => false,
        }
    }
}

fn have_same_bits(a: &[f64], b: &[f64]) -> bool {
    std::ptr::eq(a, b) || bytemuck::cast_slice::<_, u64>(a) == bytemuck::cast_slice::<_, u64>(b)
}

/// The piecewise linear function through at least two points (xᵢ, yᵢ).
#[derive(Clone)]
pub struct Curve {
    /// The xᵢ in rising order. A value may repeat.
    xs: Vec<f64>,
    ys: Vec<f64>,
}

impl Curve {
    /// Returns the curve through finite points whose `xs` rise or fall strictly. Any other points are an error.
    pub fn through(xs: Vec<f64>, ys: Vec<f64>) -> Result<Self> {
        check_points(&xs, &ys)?;
        check_finite("ys", &ys)?;

        let should_rise = xs[0] < xs[xs.len() - 1];
        for entry in 1..xs.len() {
            let previous = xs[entry - 1];
            let x = xs[entry];
            if previous == x || (previous < x) != should_rise {
                let message = format!("`xs` must rise or fall throughout, but entry {entry} is {x} after {previous}");
                bail!(Fault::UnorderedPoints.error(message));
            }
        }
        Self::sorted(xs, ys)
    }

    /// Returns the curve through points in any order. An x that repeats makes a jump, and a y that is NaN makes a gap.
    pub fn sorted(xs: Vec<f64>, ys: Vec<f64>) -> Result<Self> {
        check_points(&xs, &ys)?;
        let is_falling = xs.is_sorted_by(|a, b| a >= b);
        let mut points: Vec<_> = xs.into_iter().zip(ys).collect();

        // The sort keeps the order of equal xs. Falling points are reversed first, so that a jump keeps its two sides.
        if is_falling {
            points.reverse();
        }
        // Adding 0 makes −0 and 0 compare as equal.
        points.sort_by(|(first_x, _), (second_x, _)| (first_x + 0.0).total_cmp(&(second_x + 0.0)));

        let (xs, ys) = points.into_iter().unzip();
        Ok(Self { xs, ys })
    }

    /// Returns the value at `x`, or an error if the curve has none there. The error calls the argument `name`.
    pub fn at(&self, name: &str, x: f64) -> Result<f64> {
        let [lo, hi] = self.interval();
        let shown = Tidy { value: x, length: hi - lo };
        ensure!(self.covers(x), "{name} = {shown} is outside the table, which runs from {lo} to {hi}");

        let value = self.value(x);
        ensure!(value.is_finite(), "the table has no number in a row next to {name} = {shown}");
        Ok(value)
    }

    /// Returns the two ends `[x, y]` of each straight piece that meets the interval from `lo` to `hi`.
    ///
    /// An interval that lies outside the curve gets the nearest piece.
    pub(super) fn pieces_within(&self, lo: f64, hi: f64) -> impl Iterator<Item = [[f64; 2]; 2]> {
        let last = self.xs.len() - 1;
        let first_end = self.xs.partition_point(|&x| x < lo).clamp(1, last);
        let last_end = self.xs.partition_point(|&x| x < hi).clamp(first_end, last);
        (first_end..=last_end).map(|end| [end - 1, end].map(|index| [self.xs[index], self.ys[index]]))
    }

    fn interval(&self) -> [f64; 2] {
        [self.xs[0], self.xs[self.xs.len() - 1]]
    }

    /// Returns whether `x` lies between the ends, or beyond one by no more than rounding.
    fn covers(&self, x: f64) -> bool {
        let [lo, hi] = self.interval();
        let slack = SLACK_OF_MAGNITUDE * lo.abs().max(hi.abs()) + SLACK_OF_LENGTH * (hi - lo);
        (lo - slack..=hi + slack).contains(&x)
    }

    /// Returns the value at `x`, or NaN outside the curve and in a gap. At a jump it is the value from the left.
    fn value(&self, x: f64) -> f64 {
        if !self.covers(x) {
            return f64::NAN;
        }
        let [lo, hi] = self.interval();
        let x = x.clamp(lo, hi);

        let right = self.xs.partition_point(|&other| other < x);
        if self.xs[right] == x {
            return self.ys[right];
        }
        let left = right - 1;
        let fraction = (x - self.xs[left]) / (self.xs[right] - self.xs[left]);
        self.ys[left] + (self.ys[right] - self.ys[left]) * fraction
    }
}

/// Checks that there are at least two points, that each has an x and a y, and that the xs are finite.
fn check_points(xs: &[f64], ys: &[f64]) -> Result<()> {
    ensure!(xs.len() == ys.len(), "`xs` has {} entries, but `ys` has {}", xs.len(), ys.len());
    ensure!(xs.len() >= 2, "interpolating needs at least 2 points, not {}", xs.len());
    check_finite("xs", xs)
}

fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    for (entry, value) in values.iter().enumerate() {
        ensure!(value.is_finite(), "`{name}` must hold finite numbers, but entry {entry} is {value}");
    }
    Ok(())
}
