//! Between the values of scripts and those of the core.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use rhai::{Array, Dynamic, FnPtr, Map, Variant};

use super::api::Call;

/// A type that a registered function can take. An error that starts with "must" gets the parameter's name put before it.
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

/// Rhai's name of a type, as the documentation has it.
pub fn type_name(name: &str) -> &str {
    match name.trim_start_matches("&mut ") {
        "i64" => "integer",
        "f64" => "number",
        "Fn" => "closure",
        "()" => "nothing",
        name if name.contains("String") || name.contains("&str") => "string",
        name => name.rsplit("::").next().unwrap_or(name),
    }
}

pub fn with_article(name: &str) -> String {
    match name {
        "nothing" => "nothing, `()`".to_owned(),
        _ if name.starts_with(['a', 'e', 'i', 'o', 'A', 'E', 'I', 'O']) => format!("an {name}"),
        _ if name.starts_with('[') => format!("an array {name}"),
        _ => format!("a {name}"),
    }
}

pub fn mismatch(expected: &str, value: &Dynamic, call: &Call) -> anyhow::Error {
    if value.is::<super::tracer::Symbol>() {
        return anyhow!("must be {} that does not depend on the formula's point", with_article(expected));
    }
    anyhow!(
        "must be {}, not {}",
        with_article(expected),
        with_article(type_name(call.context.engine().map_type_name(value.type_name())))
    )
}

pub fn number(value: &Dynamic) -> Option<f64> {
    value.as_float().ok().or_else(|| value.as_int().ok().map(|integer| integer as f64))
}

/// Types that pass as they are.
macro_rules! plain {
    ($($kind:ty => $name:literal),* $(,)?) => {$(
        impl $crate::script::convert::Argument for $kind {
            type Raw = Self;

            fn name() -> String {
                $name.to_owned()
            }

            fn convert(raw: Self, _: &$crate::script::api::Call) -> anyhow::Result<Self> {
                Ok(raw)
            }
        }

        impl $crate::script::convert::Output for $kind {
            fn name() -> String {
                $name.to_owned()
            }

            fn into_dynamic(self) -> rhai::Dynamic {
                rhai::Dynamic::from(self)
            }
        }
    )*};
}
pub(super) use plain;

plain!(Dynamic => "any", bool => "bool", String => "string", Map => "map", FnPtr => "closure");

/// Types that are made from any value that suits.
macro_rules! flexible {
    ($kind:ty, $name:expr, |$value:ident, $call:ident| $convert:expr) => {
        impl $crate::script::convert::Argument for $kind {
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
pub(super) use flexible;

flexible!(f64, "number", |value, call| number(&value).ok_or_else(|| mismatch("number", &value, call)));
flexible!(PathBuf, "string", |value, call| String::from_dynamic(value, call).map(PathBuf::from));
flexible!(usize, "integer", |value, call| {
    let number = number(&value).ok_or_else(|| mismatch("integer", &value, call))?;
    (number >= 0.0 && number.fract() == 0.0)
        .then_some(number as usize)
        .with_context(|| format!("must be a whole number, 0 or more, not {number}"))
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
            T::from_dynamic(value, call).map_err(|error| match error.to_string() {
                text if text.starts_with("must ") => anyhow!(
                    "must be {}, but entry {index} is not: it {text}",
                    with_article(&<Self as Argument>::name())
                ),
                _ => error,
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
        rhai::Map::from([$((stringify!($key).into(), $crate::script::convert::Output::into_dynamic($value))),*])
    };
}
pub(super) use map;
