//! The type of an argument or a result that may be a symbol while a closure is traced.

use anyhow::Result;
use rhai::Dynamic;

use crate::script::api::Call;
use crate::script::api::convert::{Output, flexible, mismatch};
use crate::script::trace::tracer::{self, number};

/// An integer, a float, or a symbol that stands for a number.
pub struct Scalar(pub Dynamic);

flexible!(Scalar, "number", to_scalar);

fn to_scalar(value: Dynamic, call: &Call) -> Result<Scalar> {
    if tracer::is_numeric(&value) { Ok(Scalar(value.flatten())) } else { Err(mismatch("number", &value, call)) }
}

impl Output for Scalar {
    fn name() -> String {
        "number".to_owned()
    }

    fn into_dynamic(self) -> Dynamic {
        self.0
    }
}

/// Returns the scalars as floats, or `None` if any of them is a symbol.
pub fn plain_numbers(scalars: &[Scalar]) -> Option<Vec<f64>> {
    scalars.iter().map(|Scalar(value)| number(value)).collect()
}
