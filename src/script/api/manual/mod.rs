//! Builds the reference that `asg-script doc` prints.
//!
//! Its texts are the Markdown files in `manual/` and the doc comments in `stdlib/`. Its signatures come from the
//! registered functions, so they cannot be out of date. The Markdown is parsed only when a text is asked for.

mod definitions;
mod page;
mod terminal;
mod topics;

use std::rc::Rc;

use anyhow::{Result, bail};
use rhai::Engine;

use crate::script::report::{Signature, suggest};
use crate::script::source::{STANDARD_MODULES, Source, Unit, Units};
use topics::{Topic, bare_name};

/// A shorter word occurs in too many entries for a search to be of use.
const SHORTEST_SEARCH_WORD: usize = 3;

/// Everything that scripts can call, with its documentation.
pub struct Manual {
    /// The registered functions and properties, with one signature for each overload.
    signatures: Vec<Signature>,
    /// The modules of the standard library.
    modules: Vec<Rc<Unit>>,
}

impl Manual {
    pub(in crate::script) fn of(engine: &Engine, signatures: &[Signature]) -> Self {
        let units = Units::default();
        let modules = STANDARD_MODULES
            .iter()
            .map(|module| units.add(engine, Source::snippet(module.path, module.text)))
            .collect();
        Self { signatures: signatures.to_vec(), modules }
    }

    /// Returns the topics of the registered functions, and then one for each module.
    fn topics(&self) -> Vec<Topic> {
        let mut all = topics::of_bindings(&self.signatures);
        all.extend(self.modules.iter().map(|module| topics::of_module(module)));
        all
    }

    /// Returns the name of every function and property, without its receiver or module.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let registered = self.signatures.iter().map(|signature| -> &str { signature.name() });
        let standard = self.modules.iter().flat_map(|module| topics::public_functions(module));
        registered.chain(standard.map(|function| function.name))
    }

    /// Returns the list of all signatures, by topic.
    pub fn index(&self) -> String {
        let mut index = String::new();
        for topic in self.topics() {
            index += &format!("{}\n", topic.title);
            index.extend(topic.entries.iter().map(terminal::listing));
            index.push('\n');
        }
        index + "`asg-script doc NAME` explains a function, a property, a section or a module."
    }

    /// Returns the text of a function or property, named as in `step` or `f.step`, or that of a topic or module.
    /// If nothing has the name, it lists the entries that mention it, and it fails if there are none.
    pub fn look_up(&self, name: &str) -> Result<String> {
        let wanted = name.trim_start_matches("std/").trim_end_matches("()");
        let topics = self.topics();

        let mut found = Vec::new();
        for topic in &topics {
            let is_whole_topic = topic.title.trim_start_matches("std/").eq_ignore_ascii_case(wanted);
            if is_whole_topic {
                found.push(terminal::introduction(topic));
            }
            let entries = topic.entries.iter().filter(|entry| is_whole_topic || entry.is_named(wanted));
            found.extend(entries.map(terminal::entry));
        }
        if !found.is_empty() {
            return Ok(found.join("\n"));
        }

        let entries = topics.iter().flat_map(|topic| &topic.entries);
        let mentions: String = entries.filter(|entry| entry.mentions(wanted)).map(terminal::listing).collect();
        if !mentions.is_empty() && wanted.len() >= SHORTEST_SEARCH_WORD {
            return Ok(format!("Nothing is named `{name}`. These mention it:\n{mentions}"));
        }
        bail!("there is no documentation for `{name}`{}", suggest::did_you_mean(bare_name(wanted), self.names()))
    }

    /// Returns the page `docs/reference.md`.
    pub fn markdown(&self) -> String {
        page::write(&self.topics())
    }

    /// Returns a definition file for Rhai's language server.
    pub fn definitions(&self) -> String {
        definitions::write(&self.signatures, &topics::of_bindings(&self.signatures))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::topics::{self, ManualEntry};
    use crate::script::Host;

    /// Returns what an entry lacks, as instructions to its author.
    fn omissions(entry: &ManualEntry) -> Vec<&'static str> {
        let mut omissions = Vec::new();
        if entry.text.is_empty() || entry.text.starts_with("```") {
            omissions.push("start with a sentence that says what it does");
        }
        if !entry.text.contains("```rhai\n") {
            omissions.push("add an example that runs by itself, in a ```rhai block");
        }
        let takes_options = entry.signatures.iter().any(|signature| signature.contains("options"));
        if takes_options && !entry.text.contains("| Option | Default | Meaning |") {
            omissions.push("add a table with the header `| Option | Default | Meaning |`");
        }
        omissions
    }

    #[test]
    fn every_function_has_a_complete_entry() {
        let manual = Host::new().manual();
        let mut problems = Vec::new();
        for topic in manual.topics() {
            for entry in &topic.entries {
                let heading = entry.heading();
                let Some(file) = &topic.file else {
                    problems.push(format!("`{heading}` has no entry: add `### {heading}` to its topic in manual/"));
                    continue;
                };
                problems.extend(omissions(entry).iter().map(|omission| format!("`{heading}` in {file}: {omission}")));
            }
        }
        assert!(problems.is_empty(), "\n{}", problems.join("\n"));
    }

    #[test]
    fn every_heading_names_a_function_once() {
        let manual = Host::new().manual();
        let mut seen = HashSet::new();
        for topic in topics::of_bindings(&manual.signatures) {
            let file = topic.file.unwrap_or_default();
            for name in topic.entries.into_iter().flat_map(|entry| entry.names) {
                assert!(
                    manual.signatures.iter().any(|signature| signature.qualified_name() == name),
                    "{file} has an entry for `{name}`: remove it, or define that function in src/script/bindings/"
                );
                assert!(seen.insert(name.clone()), "{file} has a second entry for `{name}`: merge the two");
            }
        }
    }

    #[test]
    fn every_file_of_the_manual_is_built_in() {
        let topics = topics::of_bindings(&[]);
        for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/manual")).unwrap() {
            let path = format!("manual/{}", file.unwrap().file_name().display());
            let is_built_in = topics.iter().any(|topic| topic.file.as_ref() == Some(&path));
            assert!(is_built_in || !path.ends_with(".md"), "add {path} to `FILES` in src/script/api/manual/topics.rs");
        }
    }

    #[test]
    fn a_function_without_an_entry_is_still_listed() {
        let mut manual = Host::new().manual();
        let mut signature = manual.signatures[0].clone();
        signature.usage = "brand_new(options)";
        manual.signatures.push(signature);
        for text in [manual.index(), manual.look_up("brand_new").unwrap(), manual.markdown(), manual.definitions()] {
            assert!(text.contains("brand_new(options: "));
        }
    }
}
