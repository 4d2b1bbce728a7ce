//! Gives the jet of each operation of a formula, from the jets of its operands.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_10, PI};

use super::interval::Interval;
use super::jet::{Derivatives, Jet};
use crate::formula::{Binary, Curve, Unary};

/// What a discontinuity along the focus means.
#[derive(Clone, Copy)]
pub(super) enum Discontinuity {
    /// It lies at one value of the focus throughout the region.
    Jump,
    /// It lies at another value of the focus in each place, as the edge of a moving body does in time.
    MovingEdge,
}

pub(super) fn unary(operation: Unary, operand: Jet, discontinuity: Discontinuity) -> Jet {
    match operation {
        Unary::Negate => operand.negated(),
        Unary::Sign | Unary::Floor | Unary::Ceiling | Unary::Round => {
            staircase(operand.value.monotone(operation.function()), operand, discontinuity)
        }
        _ if operand.is_flat() => Jet::flat(values(operation, operand.value)),
        Unary::Sqrt if let Some(steepest) = operand.root_slope => {
            let root = operand.chained(derivatives(operation, operand.value));
            Jet { slope: root.slope.clamped(-steepest, steepest), ..root }
        }
        _ => operand.chained(derivatives(operation, operand.value)),
    }
}

/// Returns the values of a function on the part of an interval that lies in its domain.
fn values(operation: Unary, a: Interval) -> Interval {
    let function = operation.function();
    match operation {
        Unary::Abs => a.abs(),
        Unary::Sin => a.sin(),
        Unary::Cos => a.cos(),
        Unary::Tan if a.meets_lattice(PI / 2.0, PI) => Interval::ALL,
        Unary::Cosh => a.abs().monotone(function),
        Unary::Sqrt | Unary::Ln | Unary::Log10 => a.clamped(0.0, f64::INFINITY).monotone(function),
        Unary::Asin | Unary::Acos | Unary::Atanh => a.clamped(-1.0, 1.0).monotone(function),
        Unary::Acosh => a.clamped(1.0, f64::INFINITY).monotone(function),
        _ => a.monotone(function),
    }
}

/// Bounds a continuous function and its derivatives.
fn derivatives(operation: Unary, a: Interval) -> Derivatives {
    let value = values(operation, a);
    let with = |first, second| Derivatives { value, first, second };
    // The inverse functions have the slope ±w^(−1/2) or 1/w, with a w that is quadratic in the argument.
    let one_plus_square = || Interval::ONE + a.squared();
    let one_minus_square = || (Interval::ONE - a.squared()).clamped(0.0, 1.0);
    let root_slope = |w: Interval, sign: f64, bend: f64| {
        let first = w.sqrt().reciprocal().scaled(sign);
        with(first, (a * first * first.squared()).scaled(bend))
    };
    let plain_slope = |w: Interval, bend: f64| with(w.reciprocal(), (a * w.reciprocal().squared()).scaled(bend));

    match operation {
        Unary::Abs if a.lo >= 0.0 => with(Interval::ONE, Interval::ZERO),
        Unary::Abs if a.hi <= 0.0 => with(-Interval::ONE, Interval::ZERO),
        Unary::Abs => with(Interval::between(-1.0, 1.0), Interval::ALL),
        Unary::Sqrt => {
            let first = value.reciprocal().scaled(0.5);
            with(first, (first * first.squared()).scaled(-2.0))
        }
        Unary::Exp => with(value, value),
        Unary::Ln | Unary::Log10 => {
            let scale = if operation == Unary::Ln { 1.0 } else { 1.0 / LN_10 };
            let inverse = a.clamped(0.0, f64::INFINITY).reciprocal();
            with(inverse.scaled(scale), inverse.squared().scaled(-scale))
        }
        Unary::Sin => with(a.cos(), -value),
        Unary::Cos => with(-a.sin(), -value),
        Unary::Tan | Unary::Tanh => {
            let sign = if operation == Unary::Tan { 1.0 } else { -1.0 };
            let first = Interval::ONE + value.squared().scaled(sign);
            with(first, (value * first).scaled(2.0 * sign))
        }
        Unary::Sinh => with(values(Unary::Cosh, a), value),
        Unary::Cosh => with(values(Unary::Sinh, a), value),
        Unary::Asin => root_slope(one_minus_square(), 1.0, 1.0),
        Unary::Acos => root_slope(one_minus_square(), -1.0, 1.0),
        Unary::Asinh => root_slope(one_plus_square(), 1.0, -1.0),
        Unary::Acosh => root_slope(a.squared() - Interval::ONE, 1.0, -1.0),
        Unary::Atan => plain_slope(one_plus_square(), -2.0),
        Unary::Atanh => plain_slope(one_minus_square(), 2.0),
        Unary::Erf | Unary::Erfc => {
            let sign = if operation == Unary::Erf { 1.0 } else { -1.0 };
            let first = (-a.squared()).monotone(f64::exp).scaled(sign * FRAC_2_SQRT_PI);
            with(first, (a * first).scaled(-2.0))
        }
        Unary::Negate => with(-Interval::ONE, Interval::ZERO),
        Unary::Sign | Unary::Floor | Unary::Ceiling | Unary::Round => with(Interval::ZERO, Interval::ZERO),
    }
}

/// Returns the jet of a piecewise constant function of `argument`, which takes the values `value`.
fn staircase(value: Interval, argument: Jet, discontinuity: Discontinuity) -> Jet {
    if value.width() == 0.0 || argument.is_flat() {
        return Jet::flat(value);
    }
    match discontinuity {
        Discontinuity::Jump => Jet { value, jump: value.width(), sweep: argument.sweep, ..Jet::default() },
        Discontinuity::MovingEdge => {
            // The argument's range across the region stands for the size of the region.
            let sweep = argument.slope.magnitude() / argument.value.width();
            let jump = if argument.jump > 0.0 { value.width() } else { 0.0 };
            Jet {
                value,
                jump,
                sweep: argument.sweep.max(if sweep.is_finite() { sweep } else { 0.0 }),
                ..Jet::default()
            }
        }
    }
}

pub(super) fn binary(operation: Binary, left: Jet, right: Jet, discontinuity: Discontinuity) -> Jet {
    let a = left.value;
    let b = right.value;
    let comparison = |is_sure: bool, is_possible: bool| {
        staircase(Interval::between(f64::from(is_sure), f64::from(is_possible)), left.minus(right), discontinuity)
    };
    match operation {
        Binary::Add => left.plus(right),
        Binary::Subtract => left.minus(right),
        Binary::Multiply => left.times(right),
        Binary::Divide => quotient(left, right),
        Binary::Remainder => {
            let quotient = quotient(left, right);
            // The remainder of two numbers is exact, and may start anew a little after their rounded quotient does.
            let wholes = match b.width() {
                0.0 if a.magnitude().is_finite() => a.monotone(|a| ((a - a % b.lo) / b.lo).round()),
                _ => quotient.value.monotone(f64::trunc),
            };
            let whole = staircase(wholes, quotient, discontinuity);
            let remainder = left.minus(whole.times(right));
            if wholes.width() == 0.0 && b.width() == 0.0 {
                return Jet { value: a.monotone(|a| a % b.lo), ..remainder };
            }
            let lo = if a.lo < 0.0 { -b.magnitude() } else { 0.0 };
            let hi = if a.hi > 0.0 { b.magnitude() } else { 0.0 };
            Jet { value: remainder.value.clamped(lo, hi), ..remainder }
        }
        Binary::Power if b == Interval::point(0.5) => unary(Unary::Sqrt, left, discontinuity),
        Binary::Power => power(left, right),
        Binary::Min => smaller(left, right),
        Binary::Max => smaller(left.negated(), right.negated()).negated(),
        Binary::Hypot => unary(Unary::Sqrt, left.squared().plus(right.squared()), discontinuity),
        Binary::Atan2 => angle(left, right, discontinuity),
        Binary::Less => comparison(a.hi < b.lo, a.lo < b.hi),
        Binary::LessOrEqual => comparison(a.hi <= b.lo, a.lo <= b.hi),
        Binary::Equal => comparison(a.width() == 0.0 && a == b, a.lo <= b.hi && b.lo <= a.hi),
    }
}

fn quotient(dividend: Jet, divisor: Jet) -> Jet {
    let jet = dividend.times(divisor.reciprocal());
    // A true division rounds as the evaluator does, so that both find a jump on the same side of a number.
    if divisor.value.width() == 0.0 && divisor.value.lo != 0.0 {
        return Jet { value: dividend.value.monotone(|a| a / divisor.value.lo), ..jet };
    }
    jet
}

fn power(base: Jet, exponent: Jet) -> Jet {
    if exponent.value.width() > 0.0 || !exponent.is_flat() {
        let logarithm = unary(Unary::Ln, base, Discontinuity::Jump);
        return unary(Unary::Exp, exponent.times(logarithm), Discontinuity::Jump);
    }
    let a = base.value;
    let raised = |n: f64| {
        let of_magnitude = |magnitude: Interval| magnitude.monotone(|x| x.powf(n));
        match n.rem_euclid(2.0) {
            0.0 => of_magnitude(a.abs()),
            1.0 if n < 0.0 && a.contains(0.0) => Interval::ALL,
            1.0 => of_magnitude(a),
            _ => of_magnitude(a.clamped(0.0, f64::INFINITY)),
        }
    };
    let n = exponent.value.lo;
    let first = raised(n - 1.0).scaled(n);
    let second = raised(n - 2.0).scaled(n * (n - 1.0));
    base.chained(Derivatives { value: raised(n), first, second })
}

fn smaller(left: Jet, right: Jet) -> Jet {
    if left.value.hi <= right.value.lo {
        return left;
    }
    if right.value.hi <= left.value.lo {
        return right;
    }
    let either = left.either(right);
    let value = Interval { lo: either.value.lo, hi: left.value.hi.min(right.value.hi) };
    Jet { value, curvature: if either.is_flat() { Interval::ZERO } else { Interval::ALL }, ..either }
}

/// Returns the jet of atan2(y, x).
fn angle(y: Jet, x: Jet, discontinuity: Discontinuity) -> Jet {
    let arctangent = |dividend, divisor| unary(Unary::Atan, quotient(dividend, divisor), discontinuity);
    let constant = |value| Jet::flat(Interval::point(value));
    if x.value.lo > 0.0 {
        arctangent(y, x)
    } else if !y.value.contains(0.0) {
        constant((PI / 2.0).copysign(y.value.lo)).minus(arctangent(x, y))
    } else if y.value.width() == 0.0 && x.value.hi < 0.0 {
        constant(PI)
    } else {
        // The region meets the cut along the negative x axis.
        let across_cut = staircase(Interval::between(-PI, PI), if y.is_flat() { x } else { y }, discontinuity);
        let smooth = arctangent(y, x);
        Jet { slope: smooth.slope, curvature: smooth.curvature, ..across_cut }
    }
}

pub(super) fn select(condition: Jet, then: Jet, otherwise: Jet) -> Jet {
    if condition.value == Interval::ZERO {
        return otherwise;
    }
    if !condition.value.contains(0.0) {
        return then;
    }
    let mut jet = then.either(otherwise);
    jet.sweep = jet.sweep.max(condition.sweep);
    if condition.jump > 0.0 {
        jet.jump = jet.jump.max((then.value - otherwise.value).magnitude());
        jet.curvature = Interval::ALL;
    }
    jet
}

/// Returns the jet of a look-up in a table.
pub(super) fn on_curve(curve: &Curve, argument: Jet) -> Jet {
    let pieces = curve.pieces_within(argument.value.lo, argument.value.hi);
    let mut value: Option<Interval> = None;
    let mut slopes: Option<Interval> = None;
    let mut jump = 0.0f64;
    for [[x0, y0], [x1, y1]] in pieces {
        if !(y0.is_finite() && y1.is_finite()) {
            continue;
        }
        let mut range = Interval::between(y0, y1);
        if x0 == x1 {
            jump = jump.max(range.width());
        } else {
            let slope = Interval::point((y1 - y0) / (x1 - x0));
            range = argument.value.clamped(x0, x1).monotone(|x| y0 + (y1 - y0) * ((x - x0) / (x1 - x0)));
            slopes = Some(slopes.map_or(slope, |slopes| slopes.hull(slope)));
        }
        value = Some(value.map_or(range, |value| value.hull(range)));
    }

    let first = slopes.unwrap_or_default();
    let second = if first.width() > 0.0 { Interval::ALL } else { Interval::ZERO };
    let jet = argument.chained(Derivatives { value: value.unwrap_or_default(), first, second });
    if argument.is_flat() { jet } else { Jet { jump: jet.jump.max(jump), ..jet } }
}
