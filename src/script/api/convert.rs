//! Between the values of scripts and those of the core.

use std::fmt;
use std::path::PathBuf;

use anyhow::Result;
use rhai::{Array, Dynamic, FnPtr, Map, Variant};

use super::session::Call;
use crate::formula::VectorFormula;
use crate::script::report::{misused_cell, type_name, with_article};
use crate::script::trace::formula::{self, ScriptFormula};
use crate::script::trace::tracer::{self, Symbol, number};

/// What a value must be or do, after the word "must". Its text follows the name of a parameter or an option.
#[derive(Debug)]
pub struct Unsuitable(pub String);

impl fmt::Display for Unsuitable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "must {}", self.0)
    }
}

impl std::error::Error for Unsuitable {}

/// A type that a registered function can take.
pub trait Argument: Sized + 'static {
    /// The type that Rhai picks the overload by.
    type Raw: Variant + Clone;

    /// The type as a script knows it.
    fn name() -> String;
    fn convert(raw: Self::Raw, call: &Call) -> Result<Self>;

    fn from_dynamic(value: Dynamic, call: &Call) -> Result<Self> {
        let raw = value.flatten().try_cast_result().map_err(|value| mismatch(&Self::name(), &value, call))?;
        Self::convert(raw, call)
    }
}

pub trait Output {
    fn name() -> String;
    fn into_dynamic(self) -> Dynamic;
}

pub fn mismatch(expected: &str, value: &Dynamic, call: &Call) -> anyhow::Error {
    let (expected, found) = (with_article(expected), type_name(call.context.engine().map_type_name(value.type_name())));
    if let Some(message) = misused_cell(value).filter(|_| expected == "a number") {
        return anyhow::Error::msg(message);
    }
    if value.is::<Symbol>() {
        tracer::obstruct(&format!("`{}` needs a plain number", call.context.fn_name()));
        return Unsuitable(format!("be {expected} that does not depend on the formula's point")).into();
    }
    Unsuitable(format!("be {expected}, not {}", with_article(found))).into()
}

/// Types that pass as they are.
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

/// Types that are made from any value that suits.
macro_rules! flexible {
    ($kind:ty, $name:expr, |$value:ident, $call:ident| $convert:expr) => {
        impl $crate::script::api::convert::Argument for $kind {
            type Raw = rhai::Dynamic;

            fn name() -> String {
                $name.to_owned()
            }

            fn convert($value: rhai::Dynamic, $call: &$crate::script::api::Call) -> anyhow::Result<Self> {
                $convert
            }
        }
    };
}
pub(in crate::script) use flexible;

flexible!(f64, "number", |value, call| number(&value).ok_or_else(|| mismatch("number", &value, call)));
flexible!(PathBuf, "string", |value, call| String::from_dynamic(value, call).map(PathBuf::from));
flexible!(usize, "integer", |value, call| {
    let number = number(&value).ok_or_else(|| mismatch("integer", &value, call))?;
    (number >= 0.0 && number.fract() == 0.0)
        .then_some(number as usize)
        .ok_or_else(|| Unsuitable(format!("be a whole number, 0 or more, not {number}")).into())
});
flexible!(ScriptFormula, "formula", |value, call| {
    if let Some(number) = number(&value) {
        return Ok(formula::constant(number, call.place()));
    }
    let function = value
        .flatten()
        .try_cast_result()
        .map_err(|value| mismatch("closure of one point or a number", &value, call))?;
    Ok(formula::of_closure(function, None, call.context, call.place()))
});

flexible!(VectorFormula, "array of formulas or closure", |value, call| {
    if !value.is_fnptr() {
        return Vec::convert(value, call).map(VectorFormula::Components);
    }
    let function = FnPtr::from_dynamic(value, call)?;
    let component = |index| formula::of_closure(function.clone(), Some(index), call.context, call.place());
    Ok(VectorFormula::AnyLength([0, 1, 2].map(component)))
});

impl<T: Argument> Argument for Vec<T> {
    type Raw = Dynamic;

    fn name() -> String {
        format!("[{}]", T::name())
    }

    fn convert(raw: Dynamic, call: &Call) -> Result<Self> {
        let array: Array =
            raw.flatten().try_cast_result().map_err(|value| mismatch(&<Self as Argument>::name(), &value, call))?;
        let entry = |(index, value)| {
            T::from_dynamic(value, call).map_err(|error| match error.downcast::<Unsuitable>() {
                Ok(reason) => Unsuitable(format!(
                    "be {}, but entry {index} is not: it {reason}",
                    with_article(&<Self as Argument>::name())
                ))
                .into(),
                Err(error) => error,
            })
        };
        array.into_iter().enumerate().map(entry).collect()
    }
}

macro_rules! outputs {
    ($($kind:ty => $name:literal, $convert:expr;)*) => {$(
        impl Output for $kind {
            fn name() -> String {
                $name.to_owned()
            }

            fn into_dynamic(self) -> Dynamic {
                $convert(self)
            }
        }
    )*};
}

outputs! {
    () => "", Dynamic::from;
    f64 => "number", Dynamic::from;
    usize => "integer", |count| Dynamic::from(count as i64);
}

impl<T: Output> Output for Vec<T> {
    fn name() -> String {
        format!("[{}]", T::name())
    }

    fn into_dynamic(self) -> Dynamic {
        Dynamic::from_array(self.into_iter().map(T::into_dynamic).collect())
    }
}

/// Builds an object map from `key: value` pairs of [`Output`] values.
macro_rules! map {
    ($($key:ident: $value:expr),* $(,)?) => {
        rhai::Map::from([$((stringify!($key).into(), $crate::script::api::convert::Output::into_dynamic($value))),*])
    };
}
pub(in crate::script) use map;
