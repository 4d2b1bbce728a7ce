//! Describes the signatures of the registered functions, as error messages and the reference show them.

use std::fmt;

/// One way to call a function or to read a property. It prints as in `f.stable_dt(stepper: Stepper) -> number`.
#[derive(Clone, Debug)]
pub struct Signature {
    /// The call with the names of its parameters, as in `f.step(stepper, dt)`, `f.time` or `bgk(nu)`.
    pub usage: &'static str,
    /// The type of the receiver, if there is one, and then the types of the parameters.
    pub types: Vec<String>,
    /// The type of the result, which is empty if the function returns nothing.
    pub output: String,
}

impl Signature {
    /// Returns the name with its receiver, as in `f.step`. The function's entry in `manual/` has this heading.
    pub fn qualified_name(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or(self.usage)
    }

    /// Returns the name without its receiver, as in `step`.
    pub fn name(&self) -> &'static str {
        self.qualified_name().rsplit('.').next().unwrap_or(self.usage)
    }

    /// Returns the name before the dot of a method or a property, as in `f`.
    pub fn receiver(&self) -> Option<&'static str> {
        self.qualified_name().split_once('.').map(|(receiver, _)| receiver)
    }

    pub fn is_property(&self) -> bool {
        !self.usage.contains('(')
    }

    /// Returns the name of the receiver, if there is one, and then the names of the parameters.
    pub fn parameters(&self) -> Vec<&'static str> {
        let in_parentheses = self.usage.split(['(', ')']).nth(1).unwrap_or("");
        let parameters = in_parentheses.split(", ").filter(|name| !name.is_empty());
        self.receiver().into_iter().chain(parameters).collect()
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.qualified_name())?;
        if !self.is_property() {
            let receivers = usize::from(self.receiver().is_some());
            let parameters = self.parameters().into_iter().zip(&self.types).skip(receivers);
            let typed: Vec<_> = parameters.map(|(name, type_name)| format!("{name}: {type_name}")).collect();
            write!(formatter, "({})", typed.join(", "))?;
        }
        if !self.output.is_empty() {
            write!(formatter, " -> {}", self.output)?;
        }
        Ok(())
    }
}
