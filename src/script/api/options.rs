//! Reads a script's map of options into a struct, with serde.
//!
//! A binding declares its options as a struct that derives `Deserialize` and denies unknown fields. The deserialiser
//! here names the option at fault in its errors, and refuses an unknown key with the nearest valid one.

use std::fmt;
use std::marker::PhantomData;

use anyhow::{Result, anyhow, bail};
use rhai::{Array, Dynamic, Map};
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::call::Call;
use super::convert::{Argument, whole_number};
use crate::script::report::{misused_cell, suggest, type_name};
use crate::script::trace::tracer::{self, Symbol};

/// Reads a map of options into the struct that declares them.
pub fn parse<T: DeserializeOwned>(options: &Map) -> Result<T> {
    T::deserialize(OptionValue::without_key(options.clone().into())).map_err(|error| anyhow!("{error}"))
}

/// Reads an option that serde cannot hold, such as a closure. Returns `None` if it is absent or `()`.
///
/// The struct of options must list the key as an [`Opaque`], so that [`parse`] does not refuse it.
pub fn opaque<T: Argument>(options: &Map, key: &str, call: &Call) -> Result<Option<T>> {
    let Some(value) = options.get(key).filter(|value| !value.is_unit()) else {
        return Ok(None);
    };
    match T::from_dynamic(value.clone(), call) {
        Ok(converted) => Ok(Some(converted)),
        Err(error) => bail!("the option `{key}` {error}"),
    }
}

/// The type of a field that only makes a key known to [`parse`]. Its value is read with [`opaque`].
pub type Opaque = Option<de::IgnoredAny>;

/// A whole number that is not negative. A script may also write it as a float, such as `4.0`.
#[derive(Clone, Copy)]
pub struct Count(pub usize);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(CountVisitor)
    }
}

struct CountVisitor;

impl Visitor<'_> for CountVisitor {
    type Value = Count;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a whole number, 0 or more")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Count, E> {
        match whole_number(value) {
            Some(count) => Ok(Count(count)),
            None => Err(E::invalid_type(de::Unexpected::Other(&value.to_string()), &self)),
        }
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Count, E> {
        self.visit_f64(value as f64)
    }
}

#[derive(Debug)]
struct OptionError {
    message: String,
    /// The innermost key under which the wrong value stands. It is empty as long as none is known.
    key: String,
}

impl OptionError {
    /// Blames the error on a key, unless a key further inside has been blamed already.
    fn under_key(self, key: String) -> Self {
        if self.key.is_empty() { Self { key, ..self } } else { self }
    }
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

/// Replaces serde's names of types by those that the author of a script knows.
fn in_script_terms(text: &str) -> String {
    text.replace("f64", "a number")
        .replace("a sequence", "an array")
        .replace("sequence", "an array")
        .replace("unit value", "()")
}

impl de::Error for OptionError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self { message: message.to_string(), key: String::new() }
    }

    fn invalid_type(found: de::Unexpected, expected: &dyn de::Expected) -> Self {
        let expected = in_script_terms(&expected.to_string());
        let found = in_script_terms(&found.to_string()).replace("floating point", "the number");
        Self::custom(format!("expected {expected}, found {found}"))
    }

    fn invalid_length(length: usize, expected: &dyn de::Expected) -> Self {
        let expected = expected.to_string().replace("elements in sequence", "values");
        Self::custom(format!("expected {expected}, found {length}"))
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

/// A visitor that refuses every value with "expected a map". A struct's own visitor would give its name in Rust.
struct ExpectsMap<T>(PhantomData<T>);

impl<T> Visitor<'_> for ExpectsMap<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a map")
    }
}

/// A script's value as a deserialiser.
struct OptionValue {
    value: Dynamic,
    /// The key that the value stands under. It is empty for the whole map, and for an entry of an array.
    key: String,
}

impl OptionValue {
    /// Lists the entries of an array. This and `map_entries` stand apart so that they are not compiled for each
    /// visitor.
    #[inline(never)]
    fn array_entries(array: Dynamic) -> Vec<Self> {
        array.cast::<Array>().into_iter().map(Self::without_key).collect()
    }

    #[inline(never)]
    fn map_entries(map: Dynamic) -> Vec<(String, Self)> {
        let entries = map.cast::<Map>().into_iter();
        entries.map(|(key, value)| (key.to_string(), Self { value, key: key.to_string() })).collect()
    }

    fn without_key(value: Dynamic) -> Self {
        Self { value, key: String::new() }
    }
}

impl IntoDeserializer<'_, OptionError> for OptionValue {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for OptionValue {
    type Error = OptionError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        let value = self.value.flatten();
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
            SeqDeserializer::new(Self::array_entries(value).into_iter()).deserialize_any(visitor)
        } else if value.is_map() {
            MapDeserializer::new(Self::map_entries(value).into_iter()).deserialize_any(visitor)
        } else {
            if value.is::<Symbol>() {
                tracer::obstruct("an option needs a plain number");
            }
            Err(de::Error::invalid_type(de::Unexpected::Other(type_name(value.type_name())), &visitor))
        };
        result.map_err(|error: OptionError| error.under_key(self.key))
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        match misused_cell(&self.value) {
            Some(message) => Err(de::Error::custom(message)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, OptionError> {
        if self.value.is_map() || self.value.is_array() {
            self.deserialize_any(visitor)
        } else {
            self.deserialize_any(ExpectsMap(PhantomData))
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        if self.value.is_unit() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, OptionError> {
        let choice = self.value.to_string().into_deserializer();
        visitor.visit_enum(choice).map_err(|error: OptionError| error.under_key(self.key))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, OptionError> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 char str string bytes byte_buf unit unit_struct
        newtype_struct seq tuple tuple_struct map identifier
    }
}
