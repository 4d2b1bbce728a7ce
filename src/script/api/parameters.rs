//! The parameters that a running script declares with `param`, and the values that override their defaults.

use std::rc::Rc;

use anyhow::{Result, bail};
use rhai::{Dynamic, Token};

use crate::script::report::suggest;
use crate::script::source::{Identifier, Unit};

/// A value that replaces the default of a parameter.
#[derive(Clone)]
pub struct Override {
    /// The name of the parameter.
    pub name: String,
    pub value: OverrideValue,
}

#[derive(Clone)]
pub enum OverrideValue {
    /// A text from the command line, which is yet to be read as a value.
    Text(String),
    /// A value that another script has given to `run_script`.
    Value(Dynamic),
}

/// A parameter that a script has declared.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub help: String,
    /// The default, as a script would write it.
    pub default: String,
    /// The value in use, as a script would write it.
    pub value: String,
}

/// A script that is running, with its parameters.
pub struct RunningScript {
    pub unit: Rc<Unit>,
    pub overrides: Vec<Override>,
    /// The parameters that the script has declared so far.
    pub declared: Vec<Parameter>,
}

impl RunningScript {
    /// Refuses an override of a parameter that has not been declared by now.
    pub fn check_overrides(&self) -> Result<()> {
        let declared: Vec<_> = self.declared.iter().map(|parameter| parameter.name.as_str()).collect();
        let mut overridden = self.overrides.iter().map(|given| given.name.as_str());
        let Some(unknown) = overridden.find(|name| !declared.contains(name)) else {
            return Ok(());
        };

        let help = if self.has_declaration_of(unknown) {
            "\nhelp: its `param` must come before the first `project`, `load` or `step`".to_owned()
        } else {
            suggest::choices(unknown, &declared)
        };
        bail!("{} has no parameter `{unknown}`{help}", self.unit.source.name)
    }

    /// Tells whether the text of the script has a call `param("name", ..)`, whether or not that has run.
    fn has_declaration_of(&self, parameter: &str) -> bool {
        let tokens = &self.unit.tokens;
        for Identifier { index, name } in tokens.names_after(|_| true) {
            // The opening parenthesis lies between the function's name and its first argument.
            if name == "param"
                && let Token::StringConstant(argument) = tokens.get(index + 2)
                && argument.as_str() == parameter
            {
                return true;
            }
        }
        false
    }
}
