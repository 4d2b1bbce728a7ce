//! Binds the mathematical functions, for plain numbers and for the symbols of a traced closure alike.

use anyhow::{Result, bail, ensure};
use rhai::Dynamic;

use super::arithmetic::{binary, register_numeric, unary};
use crate::formula::{Binary, Unary};
use crate::output::rounded;
use crate::script::api::{Api, Call};
use crate::script::trace::tracer::{self, number};

/// The most numbers that `linspace` returns. A larger count is a mistake, and would use up the memory.
const MAX_LINSPACE_COUNT: usize = 100_000_000;

/// The functions of one number, each under its usage.
const UNARY: &[(&str, Unary)] = &[
    ("abs(x)", Unary::Abs),
    ("sign(x)", Unary::Sign),
    ("sqrt(x)", Unary::Sqrt),
    ("exp(x)", Unary::Exp),
    ("ln(x)", Unary::Ln),
    ("log10(x)", Unary::Log10),
    ("sin(x)", Unary::Sin),
    ("cos(x)", Unary::Cos),
    ("tan(x)", Unary::Tan),
    ("asin(x)", Unary::Asin),
    ("acos(x)", Unary::Acos),
    ("atan(x)", Unary::Atan),
    ("sinh(x)", Unary::Sinh),
    ("cosh(x)", Unary::Cosh),
    ("tanh(x)", Unary::Tanh),
    ("asinh(x)", Unary::Asinh),
    ("acosh(x)", Unary::Acosh),
    ("atanh(x)", Unary::Atanh),
    ("erf(x)", Unary::Erf),
    ("erfc(x)", Unary::Erfc),
    ("floor(x)", Unary::Floor),
    ("ceiling(x)", Unary::Ceiling),
    ("round(x)", Unary::Round),
];

/// The functions of two numbers, each under its usage.
const BINARY: &[(&str, Binary)] = &[
    ("min(a, b)", Binary::Min),
    ("max(a, b)", Binary::Max),
    ("hypot(x, y)", Binary::Hypot),
    ("atan2(y, x)", Binary::Atan2),
];

/// Returns the name in a usage, such as `abs` in `abs(x)`.
fn name_of(usage: &'static str) -> &'static str {
    usage.split('(').next().unwrap_or(usage)
}

fn hypot_of_three([x, y, z]: [&Dynamic; 3]) -> Result<Dynamic> {
    binary(Binary::Hypot, &binary(Binary::Hypot, x, y)?, z)
}

fn clamp([x, lo, hi]: [&Dynamic; 3]) -> Result<Dynamic> {
    let plain_bounds = number(lo).zip(number(hi));
    if let Some((lower, upper)) = plain_bounds {
        ensure!(lower <= upper, "`clamp` needs lo ≤ hi, but has {lo} and {hi}");
    }
    let clamped = binary(Binary::Min, &binary(Binary::Max, x, lo)?, hi)?;
    if plain_bounds.is_some() {
        return Ok(clamped);
    }

    // Symbolic bounds cannot be checked now. The formula is NaN wherever plain numbers would fail.
    tracer::note_risk();
    tracer::symbolic(&[lo, hi, &clamped, &f64::NAN.into()], |graph, nodes| {
        let [lo, hi, clamped, nan] = std::array::from_fn(|index| nodes[index]);
        let is_ordered = graph.binary(Binary::LessOrEqual, lo, hi);
        graph.select(is_ordered, clamped, nan)
    })
}

fn logarithm([x, base]: [&Dynamic; 2]) -> Result<Dynamic> {
    binary(Binary::Divide, &unary(Unary::Ln, x)?, &unary(Unary::Ln, base)?)
}

fn refuse_log_without_base(_: [&Dynamic; 1]) -> Result<Dynamic> {
    bail!("`log` is ambiguous\nhelp: write `ln` for the natural logarithm, or `log10`")
}

fn linspace(_: &Call, from: f64, to: f64, count: usize) -> Result<Vec<f64>> {
    ensure!((2..=MAX_LINSPACE_COUNT).contains(&count), "`linspace` needs from 2 to 10⁸ numbers, not {count}");
    let last = count - 1;
    // The last number is given as it is, since the formula may miss it by a rounding error.
    let value = |index| if index == last { to } else { from + (to - from) * index as f64 / last as f64 };
    Ok((0..count).map(value).collect())
}

/// Extends those of Rhai's own functions that take only floats to integers and symbols.
fn extend_built_in_functions(api: &mut Api) {
    register_numeric(api, "atan", |[y, x]| binary(Binary::Atan2, y, x));
    register_numeric(api, "log", logarithm);
    register_numeric(api, "log", refuse_log_without_base);
    register_numeric(api, "to_radians", |[x]| binary(Binary::Multiply, x, &1f64.to_radians().into()));
    register_numeric(api, "to_degrees", |[x]| binary(Binary::Multiply, x, &1f64.to_degrees().into()));
    for (name, answer) in [("is_nan", false), ("is_finite", true), ("is_infinite", false)] {
        api.engine.register_fn(name, move |_: i64| answer);
    }
}

pub fn register(api: &mut Api) {
    for &(usage, operation) in UNARY {
        api.describe(usage, &["number"], "number");
        register_numeric(api, name_of(usage), move |[x]| unary(operation, x));
    }
    for &(usage, operation) in BINARY {
        api.describe(usage, &["number"; 2], "number");
        register_numeric(api, name_of(usage), move |[a, b]| binary(operation, a, b));
    }
    api.describe("hypot(x, y, z)", &["number"; 3], "number");
    register_numeric(api, "hypot", hypot_of_three);
    api.describe("clamp(x, lo, hi)", &["number"; 3], "number");
    register_numeric(api, "clamp", clamp);
    extend_built_in_functions(api);

    api.define("linspace(from, to, count)", linspace);
    api.define("short(x)", |_: &Call, x: f64| Ok(rounded(x)));
}
