//! The parameters of a running script, and the values that override them.

use std::rc::Rc;

use anyhow::{Result, bail};
use rhai::{Dynamic, Token};

use crate::script::report::suggest;
use crate::script::source::Unit;

#[derive(Clone)]
pub enum Override {
    /// From the command line.
    Text(String),
    /// From `run_script`.
    Value(Dynamic),
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub help: String,
    /// The default and the value in use, as a script would write them.
    pub default: String,
    pub value: String,
}

/// One run of a script.
pub struct Run {
    pub unit: Rc<Unit>,
    pub overrides: Vec<(String, Override)>,
    pub declared: Vec<Parameter>,
}

impl Run {
    /// Refuses overrides of parameters that have not been declared by now.
    pub fn check_overrides(&self) -> Result<()> {
        let names: Vec<_> = self.declared.iter().map(|parameter| parameter.name.as_str()).collect();
        let Some((unknown, _)) = self.overrides.iter().find(|(name, _)| !names.contains(&name.as_str())) else {
            return Ok(());
        };
        let tokens = &self.unit.tokens;
        let declares = |(index, name)| {
            name == "param" && matches!(tokens.get(index + 2), Token::StringConstant(text) if text.as_str() == unknown)
        };
        let help = if tokens.names_after(|_| true).any(declares) {
            "\nhelp: its `param` must come before the first `project`, `load` or `step`".to_owned()
        } else {
            suggest::choices(unknown, &names)
        };
        bail!("{} has no parameter `{unknown}`{help}", self.unit.source.name)
    }
}
