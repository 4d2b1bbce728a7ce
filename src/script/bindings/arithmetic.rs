//! Operators that treat integers, floats and symbolic values as numbers of mathematics.

use std::any::TypeId;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rhai::{Dynamic, ImmutableString, NativeCallContext};

use crate::formula::{Binary, Unary};
use crate::patches::PatchedGrid;
use crate::script::api::Api;
use crate::script::report::{RhaiResult, into_script_error, misused_cell, type_name, with_article};
use crate::script::trace::tracer::{self, Symbol, number};
use crate::state::State;

fn numeric_types() -> [TypeId; 3] {
    [TypeId::of::<i64>(), TypeId::of::<f64>(), TypeId::of::<Symbol>()]
}

/// Registers `function` for every choice of numeric types, which overrides Rhai's own.
pub fn register_numeric<const N: usize>(
    api: &mut Api,
    name: &'static str,
    function: impl Fn([&Dynamic; N]) -> Result<Dynamic> + Copy + 'static,
) {
    for choice in 0..3usize.pow(N as u32) {
        let types: [TypeId; N] = std::array::from_fn(|index| numeric_types()[choice / 3usize.pow(index as u32) % 3]);
        api.engine.register_raw_fn(name, types, move |_, arguments| {
            function(std::array::from_fn(|index| &*arguments[index])).map_err(|error| into_script_error(error, name))
        });
    }
}

pub fn unary(operation: Unary, operand: &Dynamic) -> Result<Dynamic> {
    let whole = match (operation, operand.as_int(), operand.as_float()) {
        (Unary::Negate, Ok(integer), _) => integer.checked_neg(),
        (Unary::Abs, Ok(integer), _) => integer.checked_abs(),
        (Unary::Sign, Ok(integer), _) => Some(integer.signum()),
        (Unary::Sign, _, Ok(value)) if !value.is_nan() => Some(operation.function()(value) as i64),
        (Unary::Floor | Unary::Ceiling | Unary::Round, Ok(integer), _) => Some(integer),
        _ => None,
    };
    match (whole, number(operand)) {
        (Some(integer), _) => Ok(integer.into()),
        (_, Some(value)) => Ok(operation.function()(value).into()),
        _ => tracer::symbolic(&[operand], |graph, nodes| graph.unary(operation, nodes[0])),
    }
}

/// Integers give an integer where the result is one and fits, and otherwise a float.
pub fn binary(operation: Binary, left: &Dynamic, right: &Dynamic) -> Result<Dynamic> {
    if let (Ok(a), Ok(b)) = (left.as_int(), right.as_int()) {
        ensure!(b != 0 || !matches!(operation, Binary::Divide | Binary::Remainder), "division by zero");
        let whole = match operation {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide => a.checked_div(b).filter(|quotient| quotient * b == a),
            Binary::Remainder => a.checked_rem(b),
            Binary::Power => u32::try_from(b).ok().and_then(|exponent| a.checked_pow(exponent)),
            Binary::Min => Some(a.min(b)),
            Binary::Max => Some(a.max(b)),
            Binary::Less => Some((a < b).into()),
            Binary::LessOrEqual => Some((a <= b).into()),
            Binary::Equal => Some((a == b).into()),
            Binary::Hypot | Binary::Atan2 => None,
        };
        if let Some(integer) = whole {
            return Ok(integer.into());
        }
    }
    match (number(left), number(right)) {
        (Some(a), Some(b)) => Ok(operation.function()(a, b).into()),
        _ => tracer::symbolic(&[left, right], |graph, nodes| graph.binary(operation, nodes[0], nodes[1])),
    }
}

fn holds(comparison: Binary, left: &Dynamic, right: &Dynamic) -> Result<bool> {
    let outcome = binary(comparison, left, right)?;
    number(&outcome).map_or_else(|| tracer::decide(&outcome), |outcome| Ok(outcome != 0.0))
}

pub fn register(api: &mut Api) {
    api.engine.register_fn("to_float", |symbol: Symbol| symbol);
    register_numeric(api, "-", |[operand]| unary(Unary::Negate, operand));
    register_numeric(api, "+", |[operand]| Ok(operand.clone()));

    let operators = [
        ("+", "+=", Binary::Add),
        ("-", "-=", Binary::Subtract),
        ("*", "*=", Binary::Multiply),
        ("/", "/=", Binary::Divide),
        ("%", "%=", Binary::Remainder),
        ("**", "**=", Binary::Power),
    ];
    for (name, assignment, operation) in operators {
        register_numeric(api, name, move |[left, right]| binary(operation, left, right));
        // Only for two integers does Rhai's own assignment differ.
        api.engine.register_raw_fn(assignment, [TypeId::of::<i64>(); 2], move |_, arguments| {
            *arguments[0] =
                binary(operation, arguments[0], arguments[1]).map_err(|error| into_script_error(error, name))?;
            Ok(())
        });
    }

    register_numeric(api, "<", |[a, b]| holds(Binary::Less, a, b).map(Dynamic::from));
    register_numeric(api, "<=", |[a, b]| holds(Binary::LessOrEqual, a, b).map(Dynamic::from));
    register_numeric(api, ">", |[a, b]| holds(Binary::Less, b, a).map(Dynamic::from));
    register_numeric(api, ">=", |[a, b]| holds(Binary::LessOrEqual, b, a).map(Dynamic::from));
    register_numeric(api, "==", |[a, b]| holds(Binary::Equal, a, b).map(Dynamic::from));
    register_numeric(api, "!=", |[a, b]| holds(Binary::Equal, a, b).map(|equal| Dynamic::from(!equal)));
    refuse_mixed_comparisons(api);

    // Rhai joins a number to any text, even one from a column of numbers. Other text is joined as ever.
    let text = TypeId::of::<ImmutableString>();
    for types in [TypeId::of::<i64>(), TypeId::of::<f64>()].into_iter().map(|number| [number, text]) {
        api.engine.register_raw_fn("+", types, |context, arguments| match misused_cell(arguments[1]) {
            Some(message) => Err(message.into()),
            None => Ok(format!(
                "{}{}",
                context.call_native_fn::<String>("to_string", (arguments[0].clone(),))?,
                arguments[1]
            )),
        });
    }
}

/// Rhai answers `false` when the types differ.
fn refuse_mixed_comparisons(api: &mut Api) {
    fn refuse(context: NativeCallContext, arguments: &mut [&mut Dynamic]) -> RhaiResult<bool> {
        if matches!(context.fn_name(), "==" | "!=") && arguments.iter().any(|argument| argument.is_unit()) {
            return Ok(context.fn_name() == "!=");
        }
        if let Some(message) = arguments.iter().find_map(|argument| misused_cell(argument)) {
            return Err(message.into());
        }
        let name = |index: usize| with_article(type_name(context.engine().map_type_name(arguments[index].type_name())));
        let help = "compare numbers, such as `f.norm()`, `f.totals().mass` or `grid.dofs`";
        Err(format!("cannot compare {} with {}\nhelp: {help}", name(0), name(1)).into())
    }

    let (any, opaque) = (TypeId::of::<Dynamic>(), [TypeId::of::<State>(), TypeId::of::<Arc<PatchedGrid>>()]);
    for name in ["<", "<=", ">", ">=", "==", "!="] {
        let numbers = numeric_types().into_iter().filter(|_| !matches!(name, "==" | "!="));
        for kind in opaque.into_iter().chain(numbers) {
            api.engine.register_raw_fn(name, [kind, any], refuse).register_raw_fn(name, [any, kind], refuse);
        }
    }
}
