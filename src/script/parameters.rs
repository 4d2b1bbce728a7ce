//! The parameters of a running script, and the values that override them.

use std::rc::Rc;

use anyhow::{Result, bail};
use rhai::Dynamic;

use super::suggest;
use super::unit::Unit;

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
        let help = if self.unit.source.text.contains(&format!("param(\"{unknown}\"")) {
            "\nhelp: its `param` must come before the first `project`, `load` or `step`".to_owned()
        } else {
            suggest::choices(unknown, &names)
        };
        bail!("{} has no parameter `{unknown}`{help}", self.unit.source.name)
    }
}

/// The source text of argument `index` of the call that `text` starts with.
pub fn argument_text(text: &str, index: usize) -> Option<String> {
    let text = text.split_once('(')?.1;
    let (mut arguments, mut start, mut depth, mut quote, mut is_escaped) = (Vec::new(), 0, 0, None, false);
    // The commas between a closure's parameters do not end it.
    let mut in_parameters = false;
    for (offset, character) in text.char_indices() {
        match (quote, character) {
            (Some(_), _) if std::mem::take(&mut is_escaped) => {}
            (Some('"'), '\\') => is_escaped = true,
            (Some(closing), _) => quote = quote.filter(|_| character != closing),
            (None, '"' | '`') => quote = Some(character),
            (None, '/') if text[offset..].starts_with("//") => quote = Some('\n'),
            (None, '|') => in_parameters = text[start..offset].trim().is_empty(),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ',' | ')') if depth == 0 && !in_parameters => {
                arguments.push(&text[start..offset]);
                start = offset + 1;
                if character == ')' {
                    break;
                }
            }
            (None, ')' | ']' | '}') => depth -= 1,
            _ => {}
        }
    }
    let lines = arguments.get(index)?.lines().map(|line| line.split(" //").next().unwrap_or(line).trim());
    Some(lines.collect::<Vec<_>>().join(" ").trim().to_owned())
}
