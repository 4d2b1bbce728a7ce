//! The reference, made from the texts of the registered functions and the doc comments of `std/`.

use anyhow::{Result, ensure};

use super::api::Entry;
use super::modules::STANDARD;
use super::{Host, suggest};

struct Item {
    section: String,
    name: String,
    signature: String,
    text: String,
}

pub struct Manual {
    items: Vec<Item>,
    entries: Vec<Entry>,
}

/// The public functions of a module, each with the `///` lines before it.
fn module_items(module: &str, source: &str) -> Vec<Item> {
    let (mut items, mut text) = (Vec::new(), String::new());
    for line in source.lines() {
        if let Some(comment) = line.strip_prefix("///") {
            text += &format!("{}\n", comment.strip_prefix(' ').unwrap_or(comment));
            continue;
        }
        if let Some((name, rest)) = line.strip_prefix("fn ").and_then(|rest| rest.split_once('(')) {
            let signature =
                format!("{}::{name}({})", module.trim_start_matches("std/"), rest.split(')').next().unwrap_or(""));
            items.push(Item {
                section: module.to_owned(),
                name: name.to_owned(),
                signature,
                text: text.trim_end().to_owned(),
            });
        }
        text.clear();
    }
    items
}

fn module_summary(section: &str) -> Option<String> {
    let (_, source) = STANDARD.iter().find(|(name, _)| *name == section)?;
    let summary: Vec<_> = source.lines().map_while(|line| line.strip_prefix("//! ")).collect();
    Some(format!("`import \"{section}\" as {};` {}", section.trim_start_matches("std/"), summary.join(" ")))
}

impl Manual {
    pub fn of(host: &Host) -> Self {
        let entries = host.session.entries.borrow().clone();
        let item = |entry: &Entry| Item {
            section: entry.section.to_owned(),
            name: entry.name().to_owned(),
            signature: entry.signature(),
            text: entry.text.to_owned(),
        };
        let items = entries
            .iter()
            .map(item)
            .chain(STANDARD.iter().flat_map(|(name, source)| module_items(name, source)))
            .collect();
        Self { items, entries }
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
                module_summary(&items[0].section).map_or_else(String::new, |summary| format!("{summary}\n\n"));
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_function_has_its_text() {
        let host = Host::new();
        let manual = Manual::of(&host);
        for item in &manual.items {
            assert!(item.text.ends_with('.'), "{} lacks its text", item.signature);
        }
        for entry in &manual.entries {
            assert_eq!(entry.parameters().len(), entry.types.len(), "{} misnames its parameters", entry.usage);
        }
        let names =
            |engine: &rhai::Engine| engine.collect_fn_metadata(None, |info| Some(info.metadata.name.to_string()), true);
        let stock = names(&rhai::Engine::new());
        for name in names(&host.engine)
            .iter()
            .filter(|name| !stock.contains(name) && *name != crate::script::unit::SWITCH_GUARD)
        {
            let name = name.trim_start_matches("get$").trim_start_matches("set$");
            let is_operator = !name.starts_with(char::is_alphabetic) || name.starts_with("index$");
            assert!(is_operator || manual.names().any(|other| other == name), "{name} is not in the reference");
        }
    }
}
