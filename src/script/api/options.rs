//! Option maps, read with serde. Unknown keys are refused with the nearest valid one.

use std::fmt;
use std::marker::PhantomData;

use anyhow::{Result, anyhow};
use rhai::{Array, Dynamic, Map};
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::convert::Argument;
use super::session::Call;
use crate::script::report::{misused_cell, suggest, type_name};
use crate::script::trace::tracer::{self, Symbol};

pub fn parse<T: DeserializeOwned>(options: &Map) -> Result<T> {
    T::deserialize(Value(options.clone().into(), String::new())).map_err(|error| anyhow!("{error}"))
}

/// An option that serde cannot hold, such as a closure. The struct lists its key as an [`Opaque`].
pub fn opaque<T: Argument>(options: &Map, key: &str, call: &Call) -> Result<Option<T>> {
    let value = options.get(key).filter(|value| !value.is_unit());
    value
        .map(|value| T::from_dynamic(value.clone(), call).map_err(|error| anyhow!("the option `{key}` {error}")))
        .transpose()
}

pub type Opaque = Option<de::IgnoredAny>;

/// A whole number that is not negative, even if it is written `4.0`.
#[derive(Clone, Copy)]
pub struct Count(pub usize);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(0))
    }
}

impl Visitor<'_> for Count {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a whole number, 0 or more")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self, E> {
        (value >= 0.0 && value.fract() == 0.0)
            .then_some(Self(value as usize))
            .ok_or_else(|| E::invalid_type(de::Unexpected::Other(&value.to_string()), &self))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self, E> {
        self.visit_f64(value as f64)
    }
}

#[derive(Debug)]
struct OptionError {
    message: String,
    key: String,
}

impl fmt::Display for OptionError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.key.as_str() {
            "" => formatter.write_str(&self.message),
            key => write!(formatter, "in the option `{key}`: {}", self.message),
        }
    }
}

impl std::error::Error for OptionError {}

impl de::Error for OptionError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self { message: message.to_string(), key: String::new() }
    }

    fn invalid_type(found: de::Unexpected, expected: &dyn de::Expected) -> Self {
        let plain = |text: String| {
            text.replace("f64", "a number")
                .replace("a sequence", "an array")
                .replace("sequence", "an array")
                .replace("unit value", "()")
        };
        let expected = plain(expected.to_string());
        Self::custom(format!(
            "expected {expected}, found {}",
            plain(found.to_string()).replace("floating point", "the number")
        ))
    }

    fn invalid_length(length: usize, expected: &dyn de::Expected) -> Self {
        Self::custom(format!(
            "expected {}, found {length}",
            expected.to_string().replace("elements in sequence", "values")
        ))
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::custom(format!("unknown option `{name}`{}", suggest::choices(name, known)))
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::custom(format!("unknown choice \"{name}\"{}", suggest::choices(name, known)))
    }

    fn missing_field(name: &'static str) -> Self {
        Self::custom(format!("the option `{name}` is missing"))
    }
}

/// Refuses whatever stands in the place of a map.
struct NoMap<T>(PhantomData<T>);

impl<T> Visitor<'_> for NoMap<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a map")
    }
}

/// A script's value, and the key that it stands under.
struct Value(Dynamic, String);

impl IntoDeserializer<'_, OptionError> for Value {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn under_key<T>(key: String, result: Result<T, OptionError>) -> Result<T, OptionError> {
    result.map_err(|error| if error.key.is_empty() { OptionError { key, ..error } } else { error })
}

impl<'de> Deserializer<'de> for Value {
    type Error = OptionError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        let Self(value, key) = Self(self.0.flatten(), self.1);
        let result = if let Ok(number) = value.as_float() {
            visitor.visit_f64(number)
        } else if let Ok(integer) = value.as_int() {
            visitor.visit_i64(integer)
        } else if let Ok(flag) = value.as_bool() {
            visitor.visit_bool(flag)
        } else if value.is_unit() {
            visitor.visit_unit()
        } else if value.is_string() {
            visitor.visit_string(value.to_string())
        } else if value.is_array() {
            SeqDeserializer::new(value.cast::<Array>().into_iter().map(|entry| Self(entry, String::new())))
                .deserialize_any(visitor)
        } else if value.is_map() {
            let entries =
                value.cast::<Map>().into_iter().map(|(key, entry)| (key.to_string(), Self(entry, key.to_string())));
            MapDeserializer::new(entries).deserialize_any(visitor)
        } else {
            if value.is::<Symbol>() {
                tracer::obstruct("an option needs a plain number");
            }
            Err(de::Error::invalid_type(de::Unexpected::Other(type_name(value.type_name())), &visitor))
        };
        under_key(key, result)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        misused_cell(&self.0).map_or_else(|| self.deserialize_any(visitor), |message| Err(de::Error::custom(message)))
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, OptionError> {
        if self.0.is_map() || self.0.is_array() {
            self.deserialize_any(visitor)
        } else {
            self.deserialize_any(NoMap(PhantomData))
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        if self.0.is_unit() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, OptionError> {
        under_key(self.1, visitor.visit_enum(self.0.to_string().into_deserializer()))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 char str string bytes byte_buf unit unit_struct
        newtype_struct seq tuple tuple_struct map identifier
    }
}
