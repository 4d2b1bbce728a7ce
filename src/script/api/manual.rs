//! The reference, made from the texts of the registered functions and the doc comments of `std/`.

use std::rc::Rc;

use anyhow::{Result, ensure};
use rhai::Engine;

use crate::script::report::{Entry, suggest};
use crate::script::source::{STANDARD, Source, Unit, Units};

struct Item {
    section: String,
    name: String,
    signature: String,
    text: String,
}

pub struct Manual {
    items: Vec<Item>,
    entries: Vec<Entry>,
    modules: Vec<Rc<Unit>>,
}

/// The public functions of a module, each with the `///` lines before it.
fn module_items(unit: &Unit) -> Vec<Item> {
    let Unit { source, tokens, .. } = unit;
    let public = unit.functions().filter(|(index, ..)| !unit.is_private(*index));
    let item = |(index, name, head): (usize, &str, String)| Item {
        section: source.name.clone(),
        name: name.to_owned(),
        signature: format!("{}::{head}", source.name.trim_start_matches("std/")),
        text: tokens.documentation(index - 1, "///").join("\n"),
    };
    public.map(item).collect()
}

impl Manual {
    pub(in crate::script) fn of(engine: &Engine, entries: &[Entry]) -> Self {
        let units = Units::default();
        let modules: Vec<_> =
            STANDARD.iter().map(|(name, text)| units.add(engine, Source::snippet(name, text))).collect();
        let item = |entry: &Entry| Item {
            section: entry.section.to_owned(),
            name: entry.name().to_owned(),
            signature: entry.signature(),
            text: entry.text.to_owned(),
        };
        let items = entries.iter().map(item).chain(modules.iter().flat_map(|module| module_items(module))).collect();
        Self { items, entries: entries.to_vec(), modules }
    }

    /// The signature and the text of everything.
    #[cfg(test)]
    pub fn texts(&self) -> impl Iterator<Item = (&str, &str)> {
        self.items.iter().map(|item| (item.signature.as_str(), item.text.as_str()))
    }

    fn module_summary(&self, section: &str) -> Option<String> {
        let summary = self.modules.iter().find(|module| module.source.name == section)?.tokens.documentation(0, "//!");
        Some(format!("`import \"{section}\" as {};` {}", section.trim_start_matches("std/"), summary.join(" ")))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.items.iter().map(|item| item.name.as_str())
    }

    fn sections(&self) -> impl Iterator<Item = &[Item]> {
        self.items.chunk_by(|a, b| a.section == b.section)
    }

    pub fn index(&self) -> String {
        let section = |items: &[Item]| {
            format!(
                "{}\n{}\n",
                items[0].section,
                items.iter().map(|item| format!("  {}\n", item.signature)).collect::<String>()
            )
        };
        self.sections()
            .map(section)
            .chain(["`asg-script doc NAME` explains a function, a property, a section or a module.".to_owned()])
            .collect()
    }

    /// The text of a function or property, as `step` or `f.step`, or of a section or module.
    pub fn look_up(&self, name: &str) -> Result<String> {
        let wanted = name.trim_start_matches("std/").trim_end_matches("()");
        let matches = |item: &&Item| {
            item.name == wanted
                || item.signature.split(['(', ' ']).next() == Some(wanted)
                || item.section.trim_start_matches("std/").eq_ignore_ascii_case(wanted)
        };
        let found: Vec<_> = self
            .items
            .iter()
            .filter(matches)
            .map(|item| format!("{}\n{}\n", item.signature, indented(&item.text)))
            .collect();
        let holds =
            |item: &&Item| format!("{} {}", item.signature, item.text).to_lowercase().contains(&wanted.to_lowercase());
        let mentions: Vec<_> = self.items.iter().filter(holds).map(|item| format!("  {}\n", item.signature)).collect();
        if found.is_empty() && !mentions.is_empty() && wanted.len() > 2 {
            return Ok(format!("Nothing is named `{name}`. These mention it:\n{}", mentions.concat()));
        }
        let bare = wanted.rsplit(['.', ':']).next().unwrap_or(wanted);
        ensure!(
            !found.is_empty(),
            "there is no documentation for `{name}`{}",
            suggest::did_you_mean(bare, self.names())
        );
        Ok(found.join("\n"))
    }

    pub fn markdown(&self) -> String {
        let section = |items: &[Item]| {
            let summary =
                self.module_summary(&items[0].section).map_or_else(String::new, |summary| format!("{summary}\n\n"));
            let items: String =
                items.iter().map(|item| format!("**`{}`**  \n{}\n\n", item.signature, item.text)).collect();
            format!("{summary}{items}")
        };
        let sections: String =
            self.sections().map(|items| format!("## {}\n\n{}", items[0].section, section(items))).collect();
        format!(
            "# Reference\n\nEvery function that scripts can call. `asg-script doc NAME` shows one; `make reference` writes this page.\n\n{sections}"
        )
    }

    /// A definition file for Rhai's language server.
    pub fn definitions(&self) -> String {
        let kind = |name: &str| match name {
            "number" => "float".to_owned(),
            "integer" => "int".to_owned(),
            "string" => "String".to_owned(),
            "closure" => "FnPtr".to_owned(),
            "map" => "Map".to_owned(),
            "" => "()".to_owned(),
            _ if name.starts_with('[') => "Array".to_owned(),
            _ if name.contains(' ') || name == "any" || name == "formula" => "?".to_owned(),
            _ => name.to_owned(),
        };
        let definition = |entry: &Entry| {
            let parameters: Vec<_> = entry
                .parameters()
                .iter()
                .zip(&entry.types)
                .map(|(name, type_name)| format!("{name}: {}", kind(type_name)))
                .collect();
            let getter = if entry.is_property() { "get " } else { "" };
            format!(
                "/// {}\nfn {getter}{}({}) -> {};\n\n",
                entry.text,
                entry.name(),
                parameters.join(", "),
                kind(&entry.output)
            )
        };
        format!("module static;\n\nconst PI: float;\n\n{}", self.entries.iter().map(definition).collect::<String>())
    }
}

/// Indented, and wrapped for a terminal.
fn indented(text: &str) -> String {
    let mut lines = Vec::new();
    for paragraph in text.replace("\n- ", "\n\n- ").split("\n\n") {
        let mut line = String::from("   ");
        for word in paragraph.split_whitespace() {
            if line.chars().count() + word.chars().count() >= 96 {
                lines.push(std::mem::replace(&mut line, "   ".to_owned()));
            }
            line.extend([" ", word]);
        }
        lines.push(line);
    }
    lines.join("\n")
}
