//! Pairs a value with its weight in a linear combination, be it an array, a field, a state or a term of an operator.

/// One term weight · value of a linear combination.
#[derive(Clone, Copy)]
pub struct Weighted<T> {
    pub weight: f64,
    pub value: T,
}

impl<T> Weighted<T> {
    /// Returns the term that has the same weight and the value `convert(value)`.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Weighted<U> {
        Weighted { weight: self.weight, value: convert(self.value) }
    }
}
