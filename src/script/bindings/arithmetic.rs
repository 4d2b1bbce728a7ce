//! Binds the arithmetic operators, which treat integers, floats and symbols alike as the numbers of mathematics.
//!
//! Integers give an integer where the result is whole and fits, and otherwise a float: `1/2` is 0.5. A symbol stands
//! for a number while a closure is traced, and any operation on one gives another symbol.

use std::any::TypeId;

use anyhow::{Result, ensure};
use rhai::{Dynamic, ImmutableString, NativeCallContext};

use crate::formula::{Binary, Unary};
use crate::script::api::Api;
use crate::script::report::{RhaiResult, into_script_error, misused_cell};
use crate::script::trace::tracer::{self, Symbol, number};

/// The operators that also have an assignment such as `+=`, each under its symbol.
const OPERATORS: [(&str, Binary); 6] = [
    ("+", Binary::Add),
    ("-", Binary::Subtract),
    ("*", Binary::Multiply),
    ("/", Binary::Divide),
    ("%", Binary::Remainder),
    ("**", Binary::Power),
];

pub fn numeric_types() -> [TypeId; 3] {
    [TypeId::of::<i64>(), TypeId::of::<f64>(), TypeId::of::<Symbol>()]
}

/// Registers a function of `N` numbers for every combination of numeric types, in place of Rhai's own.
pub fn register_numeric<const N: usize>(
    api: &mut Api,
    name: &'static str,
    function: impl Fn([&Dynamic; N]) -> Result<Dynamic> + Copy + 'static,
) {
    let numeric = numeric_types();
    let base = numeric.len();
    for combination in 0..base.pow(N as u32) {
        // Each digit of the combination's number chooses the type of one argument.
        let types: [TypeId; N] = std::array::from_fn(|index| numeric[combination / base.pow(index as u32) % base]);
        api.engine.register_raw_fn(name, types, move |_, arguments| {
            let operands = std::array::from_fn(|index| &*arguments[index]);
            function(operands).map_err(|error| into_script_error(error, name))
        });
    }
}

/// Applies an operation to an integer, a float or a symbol.
pub fn unary(operation: Unary, operand: &Dynamic) -> Result<Dynamic> {
    if let Some(integer) = unary_as_integer(operation, operand) {
        return Ok(integer.into());
    }
    match number(operand) {
        Some(value) => Ok(operation.function()(value).into()),
        None => tracer::symbolic(&[operand], |graph, nodes| graph.unary(operation, nodes[0])),
    }
}

/// Returns the result of an operation as an integer, if it is one for this type of operand and fits.
fn unary_as_integer(operation: Unary, operand: &Dynamic) -> Option<i64> {
    if let Ok(value) = operand.as_float() {
        // For a float, only the sign is an integer.
        let is_sign = matches!(operation, Unary::Sign) && !value.is_nan();
        return is_sign.then(|| operation.function()(value) as i64);
    }
    let integer = operand.as_int().ok()?;
    match operation {
        Unary::Negate => integer.checked_neg(),
        Unary::Abs => integer.checked_abs(),
        Unary::Sign => Some(integer.signum()),
        Unary::Floor | Unary::Ceiling | Unary::Round => Some(integer),
        _ => None,
    }
}

/// Applies an operation to two operands, each an integer, a float or a symbol. A comparison gives 1 or 0.
pub fn binary(operation: Binary, left: &Dynamic, right: &Dynamic) -> Result<Dynamic> {
    if let (Ok(a), Ok(b)) = (left.as_int(), right.as_int()) {
        ensure!(b != 0 || !matches!(operation, Binary::Divide | Binary::Remainder), "division by zero");
        if let Some(integer) = binary_as_integer(operation, a, b) {
            return Ok(integer.into());
        }
    }
    match (number(left), number(right)) {
        (Some(a), Some(b)) => Ok(operation.function()(a, b).into()),
        _ => tracer::symbolic(&[left, right], |graph, nodes| graph.binary(operation, nodes[0], nodes[1])),
    }
}

/// Returns the result of an operation on two integers, if it is whole and fits.
fn binary_as_integer(operation: Binary, a: i64, b: i64) -> Option<i64> {
    match operation {
        Binary::Add => a.checked_add(b),
        Binary::Subtract => a.checked_sub(b),
        Binary::Multiply => a.checked_mul(b),
        Binary::Divide => a.checked_div(b).filter(|quotient| quotient * b == a),
        Binary::Remainder => a.checked_rem(b),
        Binary::Power => a.checked_pow(u32::try_from(b).ok()?),
        Binary::Min => Some(a.min(b)),
        Binary::Max => Some(a.max(b)),
        Binary::Less => Some((a < b).into()),
        Binary::LessOrEqual => Some((a <= b).into()),
        Binary::Equal => Some((a == b).into()),
        Binary::Hypot | Binary::Atan2 => None,
    }
}

/// Registers an assignment such as `/=` for two integers. For all other types Rhai's own does the right thing.
fn register_integer_assignment(api: &mut Api, symbol: &'static str, operation: Binary) {
    api.engine.register_raw_fn(format!("{symbol}="), [TypeId::of::<i64>(); 2], move |_, arguments| {
        let result = binary(operation, arguments[0], arguments[1]);
        *arguments[0] = result.map_err(|error| into_script_error(error, symbol))?;
        Ok(())
    });
}

/// Joins a number and a text as Rhai does, unless the text is a cell of a loaded table: then a sum was meant.
fn join_number_and_text(context: NativeCallContext, arguments: &mut [&mut Dynamic]) -> RhaiResult<String> {
    let text = &*arguments[1];
    if let Some(message) = misused_cell(text) {
        return Err(message.into());
    }
    let number: String = context.call_native_fn("to_string", (arguments[0].clone(),))?;
    Ok(format!("{number}{text}"))
}

pub fn register(api: &mut Api) {
    api.engine.register_fn("to_float", |symbol: Symbol| symbol);
    register_numeric(api, "-", |[operand]| unary(Unary::Negate, operand));
    register_numeric(api, "+", |[operand]| Ok(operand.clone()));

    for (symbol, operation) in OPERATORS {
        register_numeric(api, symbol, move |[left, right]| binary(operation, left, right));
        register_integer_assignment(api, symbol, operation);
    }

    for number in [TypeId::of::<i64>(), TypeId::of::<f64>()] {
        api.engine.register_raw_fn("+", [number, TypeId::of::<ImmutableString>()], join_number_and_text);
    }
}
