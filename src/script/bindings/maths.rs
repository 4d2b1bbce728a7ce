//! Mathematical functions, for numbers and symbolic values alike.

use anyhow::{bail, ensure};

use super::arithmetic::{binary, register_numeric, unary};
use crate::formula::{Binary, Unary};
use crate::output::rounded;
use crate::script::api::{Api, Call};
use crate::script::trace::tracer::{self, number};

const UNARY: &[(&str, Unary, &str)] = &[
    ("abs(x)", Unary::Abs, "The absolute value."),
    ("sign(x)", Unary::Sign, "−1, 0 or 1."),
    ("sqrt(x)", Unary::Sqrt, "The square root."),
    ("exp(x)", Unary::Exp, "The exponential."),
    ("ln(x)", Unary::Ln, "The natural logarithm."),
    ("log10(x)", Unary::Log10, "The logarithm to base 10."),
    ("sin(x)", Unary::Sin, "The sine, of radians. `PI` is π everywhere."),
    ("cos(x)", Unary::Cos, "The cosine."),
    ("tan(x)", Unary::Tan, "The tangent."),
    ("asin(x)", Unary::Asin, "The inverse sine."),
    ("acos(x)", Unary::Acos, "The inverse cosine."),
    ("atan(x)", Unary::Atan, "The inverse tangent."),
    ("sinh(x)", Unary::Sinh, "The hyperbolic sine."),
    ("cosh(x)", Unary::Cosh, "The hyperbolic cosine."),
    ("tanh(x)", Unary::Tanh, "The hyperbolic tangent."),
    ("asinh(x)", Unary::Asinh, "The inverse hyperbolic sine."),
    ("acosh(x)", Unary::Acosh, "The inverse hyperbolic cosine."),
    ("atanh(x)", Unary::Atanh, "The inverse hyperbolic tangent."),
    ("erf(x)", Unary::Erf, "The error function."),
    ("erfc(x)", Unary::Erfc, "1 − erf(x), accurate in the tail."),
    ("floor(x)", Unary::Floor, "The largest whole number not above x."),
    ("ceiling(x)", Unary::Ceiling, "The smallest whole number not below x."),
    ("round(x)", Unary::Round, "The nearest whole number; halves go away from 0."),
];

const BINARY: &[(&str, Binary, &str)] = &[
    ("min(a, b)", Binary::Min, "The smaller. In a formula it costs no branch."),
    ("max(a, b)", Binary::Max, "The larger. In a formula it costs no branch."),
    ("hypot(x, y)", Binary::Hypot, "√(x² + y²)."),
    ("atan2(y, x)", Binary::Atan2, "The angle of the point (x, y), from −π to π."),
];

fn name_of(usage: &'static str) -> &'static str {
    usage.split('(').next().unwrap_or(usage)
}

pub fn register(api: &mut Api) {
    api.section("Mathematics");
    for &(usage, operation, text) in UNARY {
        api.describe(usage, &["number"], "number", text);
        register_numeric(api, name_of(usage), move |[x]| unary(operation, x));
    }
    for &(usage, operation, text) in BINARY {
        api.describe(usage, &["number"; 2], "number", text);
        register_numeric(api, name_of(usage), move |[a, b]| binary(operation, a, b));
    }
    api.describe("hypot(x, y, z)", &["number"; 3], "number", "√(x² + y² + z²).");
    register_numeric(api, "hypot", |[x, y, z]| binary(Binary::Hypot, &binary(Binary::Hypot, x, y)?, z));
    api.describe("clamp(x, lo, hi)", &["number"; 3], "number", "x, moved into the range from lo to hi.");
    register_numeric(api, "clamp", |[x, lo, hi]| {
        ensure!(
            number(lo).zip(number(hi)).is_none_or(|(lo, hi)| lo <= hi),
            "`clamp` needs lo ≤ hi, but has {lo} and {hi}"
        );
        let clamped = binary(Binary::Min, &binary(Binary::Max, x, lo)?, hi)?;
        if number(lo).and(number(hi)).is_some() {
            return Ok(clamped);
        }
        // Where plain numbers would fail, the formula is not finite.
        tracer::note_risk();
        tracer::symbolic(&[lo, hi, &clamped, &f64::NAN.into()], |graph, nodes| {
            let is_ordered = graph.binary(Binary::LessOrEqual, nodes[0], nodes[1]);
            graph.select(is_ordered, nodes[2], nodes[3])
        })
    });
    // Rhai's own forms, which take floats only.
    register_numeric(api, "atan", |[y, x]| binary(Binary::Atan2, y, x));
    register_numeric(api, "log", |[x, base]| binary(Binary::Divide, &unary(Unary::Ln, x)?, &unary(Unary::Ln, base)?));
    register_numeric(api, "log", |[_]| {
        bail!("`log` is ambiguous\nhelp: write `ln` for the natural logarithm, or `log10`")
    });
    register_numeric(api, "to_radians", |[x]| binary(Binary::Multiply, x, &1f64.to_radians().into()));
    register_numeric(api, "to_degrees", |[x]| binary(Binary::Multiply, x, &1f64.to_degrees().into()));
    for (name, answer) in [("is_nan", false), ("is_finite", true), ("is_infinite", false)] {
        api.engine.register_fn(name, move |_: i64| answer);
    }

    api.define(
        "linspace(from, to, count)",
        "Equally spaced numbers, with both ends.",
        |_: &Call, from: f64, to: f64, count: usize| {
            ensure!((2..=100_000_000).contains(&count), "`linspace` needs from 2 to 10⁸ numbers, not {count}");
            let last = (count - 1) as f64;
            let value = |index| if index + 1 == count { to } else { from + (to - from) * index as f64 / last };
            Ok((0..count).map(value).collect::<Vec<_>>())
        },
    );
    api.define("short(x)", "A number as text, rounded to five significant digits.", |_: &Call, x: f64| Ok(rounded(x)));
}
