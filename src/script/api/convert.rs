//! Converts between the values of scripts and those of the core.
//!
//! A registered function takes [`Argument`]s and returns an [`Output`]. A type becomes one of them through a macro:
//! `plain!` if a script holds it as it is, and `flexible!` if it is made from other values.

use std::fmt;
use std::path::PathBuf;

use anyhow::Result;
use rhai::{Array, Dynamic, FnPtr, Map, Variant};

use super::call::Call;
use crate::formula::VectorFormula;
use crate::script::report::{misused_cell, type_name, with_article};
use crate::script::trace::formula::{self, ScriptFormula};
use crate::script::trace::tracer::{self, Symbol, number};

/// The error that a value does not meet a requirement. It prints as "must be a number", for example, and whoever
/// knows the name of the parameter or the option puts that in front.
#[derive(Debug)]
pub struct Unsuitable {
    /// The words that follow "must".
    requirement: String,
}

impl Unsuitable {
    /// Returns the error that a value must meet this requirement, as in `Unsuitable::must("be positive")`.
    pub fn must(requirement: impl Into<String>) -> anyhow::Error {
        Self { requirement: requirement.into() }.into()
    }
}

impl fmt::Display for Unsuitable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "must {}", self.requirement)
    }
}

impl std::error::Error for Unsuitable {}

/// A type that a registered function can take.
pub trait Argument: Sized + 'static {
    /// The type by which Rhai chooses among overloads. If it is `Dynamic`, every value reaches [`Argument::convert`].
    type Raw: Variant + Clone;

    /// Returns the name by which a script knows the type.
    fn name() -> String;

    /// Converts the value that Rhai has passed.
    fn convert(raw: Self::Raw, call: &Call) -> Result<Self>;

    /// Converts a value whose type Rhai has not checked, such as an entry of an array.
    fn from_dynamic(value: Dynamic, call: &Call) -> Result<Self> {
        let raw = value.flatten().try_cast_result().map_err(|value| mismatch(&Self::name(), &value, call))?;
        Self::convert(raw, call)
    }
}

/// A type that a registered function can return.
pub trait Output {
    /// Returns the name by which a script knows the type.
    fn name() -> String;

    fn into_dynamic(self) -> Dynamic;
}

/// Returns the error that a value is not of the type named `expected`.
///
/// If the value is a symbol, then the closure that is being traced needs plain numbers, and the tracer is told so.
pub fn mismatch(expected: &str, value: &Dynamic, call: &Call) -> anyhow::Error {
    if expected == "number"
        && let Some(message) = misused_cell(value)
    {
        return anyhow::Error::msg(message);
    }

    let expected = with_article(expected);
    if value.is::<Symbol>() {
        tracer::obstruct(&format!("`{}` needs a plain number", call.context.fn_name()));
        return Unsuitable::must(format!("be {expected} that does not depend on the formula's point"));
    }

    let found = type_name(call.context.engine().map_type_name(value.type_name()));
    Unsuitable::must(format!("be {expected}, not {}", with_article(found)))
}

/// Makes types that a script holds as they are into arguments and outputs, as in `plain!(Operator => "Operator")`.
macro_rules! plain {
    ($($kind:ty => $name:literal),* $(,)?) => {$(
        impl $crate::script::api::convert::Argument for $kind {
            type Raw = Self;

            fn name() -> String {
                $name.to_owned()
            }

            fn convert(raw: Self, _: &$crate::script::api::Call) -> anyhow::Result<Self> {
                Ok(raw)
            }
        }

        impl $crate::script::api::convert::Output for $kind {
            fn name() -> String {
                $name.to_owned()
            }

            fn into_dynamic(self) -> rhai::Dynamic {
                rhai::Dynamic::from(self)
            }
        }
    )*};
}
pub(in crate::script) use plain;

plain!(Dynamic => "any", bool => "bool", String => "string", Map => "map", FnPtr => "closure");

/// Makes a type into an argument that is converted from any value that suits.
///
/// The macro takes the type, the name by which a script knows it, and a `fn(Dynamic, &Call) -> Result<Type>`.
macro_rules! flexible {
    ($kind:ty, $name:expr, $convert:path) => {
        impl $crate::script::api::convert::Argument for $kind {
            type Raw = rhai::Dynamic;

            fn name() -> String {
                $name.to_owned()
            }

            fn convert(value: rhai::Dynamic, call: &$crate::script::api::Call) -> anyhow::Result<Self> {
                $convert(value, call)
            }
        }
    };
}
pub(in crate::script) use flexible;

flexible!(f64, "number", to_number);
flexible!(usize, "integer", to_count);
flexible!(PathBuf, "string", to_path);
flexible!(ScriptFormula, "formula", to_formula);
flexible!(VectorFormula, "array of formulas or closure", to_vector_formula);

/// Converts a float or an integer.
fn to_number(value: Dynamic, call: &Call) -> Result<f64> {
    number(&value).ok_or_else(|| mismatch("number", &value, call))
}

/// Converts a whole number that is not negative, even if it is a float.
fn to_count(value: Dynamic, call: &Call) -> Result<usize> {
    let number = number(&value).ok_or_else(|| mismatch("integer", &value, call))?;
    whole_number(number).ok_or_else(|| Unsuitable::must(format!("be a whole number, 0 or more, not {number}")))
}

/// Returns a number as an integer, if it is whole and not negative.
pub(super) fn whole_number(number: f64) -> Option<usize> {
    (number >= 0.0 && number.fract() == 0.0).then_some(number as usize)
}

fn to_path(value: Dynamic, call: &Call) -> Result<PathBuf> {
    String::from_dynamic(value, call).map(PathBuf::from)
}

/// Converts a number, or a closure of one point.
fn to_formula(value: Dynamic, call: &Call) -> Result<ScriptFormula> {
    if let Some(number) = number(&value) {
        return Ok(formula::constant(number, call.place()));
    }
    match value.flatten().try_cast_result() {
        Ok(closure) => Ok(formula::of_closure(closure, None, call.context, call.place())),
        Err(value) => Err(mismatch("closure of one point or a number", &value, call)),
    }
}

/// Converts an array of formulas, or one closure that returns an array.
fn to_vector_formula(value: Dynamic, call: &Call) -> Result<VectorFormula> {
    if !value.is_fnptr() {
        return Vec::convert(value, call).map(VectorFormula::Components);
    }

    // The number of velocities is not known yet, so there is a component for each that a grid can have.
    let closure = FnPtr::from_dynamic(value, call)?;
    let component = |index| formula::of_closure(closure.clone(), Some(index), call.context, call.place());
    Ok(VectorFormula::AnyLength([0, 1, 2].map(component)))
}

impl<T: Argument> Argument for Vec<T> {
    type Raw = Dynamic;

    fn name() -> String {
        format!("[{}]", T::name())
    }

    fn convert(raw: Dynamic, call: &Call) -> Result<Self> {
        let name = <Self as Argument>::name;
        let array: Array = raw.flatten().try_cast_result().map_err(|value| mismatch(&name(), &value, call))?;

        let mut entries = Vec::with_capacity(array.len());
        for (index, value) in array.into_iter().enumerate() {
            entries.push(T::from_dynamic(value, call).map_err(|error| blame_entry(error, index, &name()))?);
        }
        Ok(entries)
    }
}

/// Turns the error that an entry is unsuitable into the error that its array is. Other errors stay as they are.
fn blame_entry(error: anyhow::Error, index: usize, array_type: &str) -> anyhow::Error {
    match error.downcast::<Unsuitable>() {
        Ok(reason) => {
            Unsuitable::must(format!("be {}, but entry {index} is not: it {reason}", with_article(array_type)))
        }
        Err(error) => error,
    }
}

impl Output for () {
    fn name() -> String {
        String::new()
    }

    fn into_dynamic(self) -> Dynamic {
        Dynamic::UNIT
    }
}

impl Output for f64 {
    fn name() -> String {
        "number".to_owned()
    }

    fn into_dynamic(self) -> Dynamic {
        Dynamic::from(self)
    }
}

impl Output for usize {
    fn name() -> String {
        "integer".to_owned()
    }

    fn into_dynamic(self) -> Dynamic {
        Dynamic::from(self as i64)
    }
}

impl<T: Output> Output for Vec<T> {
    fn name() -> String {
        format!("[{}]", T::name())
    }

    fn into_dynamic(self) -> Dynamic {
        Dynamic::from_array(self.into_iter().map(T::into_dynamic).collect())
    }
}

/// Builds a script's map from `key: value` pairs whose values are [`Output`]s, as in `map! { mass: 1.0 }`.
macro_rules! map {
    ($($key:ident: $value:expr),* $(,)?) => {
        rhai::Map::from([$((stringify!($key).into(), $crate::script::api::convert::Output::into_dynamic($value))),*])
    };
}
pub(in crate::script) use map;
