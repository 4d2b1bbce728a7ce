//! Mathematical functions, for numbers and symbolic values alike.

use anyhow::{bail, ensure};

use super::arithmetic::{binary, register_numeric, unary};
use crate::formula::{Binary, Unary};
use crate::output::rounded;
use crate::script::api::{Api, Call};
use crate::script::trace::tracer::{self, number};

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

const BINARY: &[(&str, Binary)] = &[
    ("min(a, b)", Binary::Min),
    ("max(a, b)", Binary::Max),
    ("hypot(x, y)", Binary::Hypot),
    ("atan2(y, x)", Binary::Atan2),
];

fn name_of(usage: &'static str) -> &'static str {
    usage.split('(').next().unwrap_or(usage)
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
    register_numeric(api, "hypot", |[x, y, z]| binary(Binary::Hypot, &binary(Binary::Hypot, x, y)?, z));
    api.describe("clamp(x, lo, hi)", &["number"; 3], "number");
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

    api.define("linspace(from, to, count)", |_: &Call, from: f64, to: f64, count: usize| {
        ensure!((2..=100_000_000).contains(&count), "`linspace` needs from 2 to 10⁸ numbers, not {count}");
        let last = (count - 1) as f64;
        let value = |index| if index + 1 == count { to } else { from + (to - from) * index as f64 / last };
        Ok((0..count).map(value).collect::<Vec<_>>())
    });
    api.define("short(x)", |_: &Call, x: f64| Ok(rounded(x)));
}
