//! Reads the texts of the reference, and joins them with the signatures of the functions.
//!
//! A file in `manual/` holds one topic. It opens with `## Title` and an introduction. Each entry then starts with
//! `### name`, where the name is written as it is called, as in `bgk` or `f.step`. Closely related functions may share
//! an entry, as in `### sin, cos, tan`. A module in `stdlib/` is a topic too: its `//!` comment is the introduction,
//! and the `///` comment of each public function is an entry.

use crate::script::report::Signature;
use crate::script::source::{FunctionHeader, Unit};

/// A Markdown file that is built into the binary.
struct TopicFile {
    path: &'static str,
    text: &'static str,
}

macro_rules! topic_files {
    ($($name:literal),* $(,)?) => {
        &[$(TopicFile {
            path: concat!("manual/", $name, ".md"),
            text: include_str!(concat!("../../../../manual/", $name, ".md")),
        }),*]
    };
}

/// The files of `manual/`, in the order of the reference.
const FILES: &[TopicFile] = topic_files![
    "grids",
    "fields",
    "formulas",
    "interpolations",
    "operators",
    "boundaries",
    "forces",
    "time-stepping",
    "adaptivity",
    "parameters",
    "tests",
    "files",
    "tables",
    "meshes",
    "figures",
    "fluid-limit",
    "mathematics",
];

/// One section of the reference.
pub struct Topic {
    pub title: String,
    /// The file that holds the texts. The topic that collects the functions without an entry has none.
    #[cfg_attr(not(test), expect(dead_code, reason = "the tests name the file that an author must edit"))]
    pub file: Option<String>,
    /// The Markdown between the title and the first entry.
    pub introduction: String,
    pub entries: Vec<ManualEntry>,
}

/// The documentation of one function or property with all its overloads, or of a few closely related ones.
pub struct ManualEntry {
    /// The names as they are called, such as `bgk`, `f.step` or `gas::theta`.
    pub names: Vec<String>,
    /// One line for each overload of each name.
    pub signatures: Vec<String>,
    /// The explanation and the examples, in Markdown.
    pub text: String,
}

impl ManualEntry {
    pub fn heading(&self) -> String {
        self.names.join(", ")
    }

    /// Returns whether the entry documents this name, which may leave out the receiver or the module.
    pub fn is_named(&self, wanted: &str) -> bool {
        self.names.iter().any(|name| name == wanted || bare_name(name) == wanted)
    }

    /// Returns whether a signature or the explanation contains the word, in upper or lower case.
    /// The examples are not searched, since most of them set up a grid and a gas in the same words.
    pub fn mentions(&self, word: &str) -> bool {
        let word = word.to_lowercase();
        let prose = self.text.split("```").step_by(2);
        let mut texts = self.signatures.iter().map(String::as_str).chain(prose);
        texts.any(|text| text.replace('\n', " ").to_lowercase().contains(&word))
    }
}

/// Strips the receiver or the module from a name, so that `f.step` becomes `step`.
pub fn bare_name(name: &str) -> &str {
    name.rsplit(['.', ':']).next().unwrap_or(name)
}

/// Returns the topics of `manual/`. If some registered functions have no entry there, a last topic lists them.
pub fn of_bindings(signatures: &[Signature]) -> Vec<Topic> {
    let mut topics: Vec<_> = FILES.iter().map(|file| parse_topic(file, signatures)).collect();

    let mut undocumented = Vec::new();
    for signature in signatures {
        let name = signature.qualified_name();
        if find_entry(&topics, name).is_none() && !undocumented.contains(&name) {
            undocumented.push(name);
        }
    }
    if !undocumented.is_empty() {
        topics.push(Topic {
            title: "Other functions".to_owned(),
            file: None,
            introduction: "These functions have no entry yet.".to_owned(),
            entries: undocumented.into_iter().map(|name| parse_entry(name, signatures)).collect(),
        });
    }
    topics
}

/// Returns the entry whose heading has exactly this name.
pub fn find_entry<'a>(topics: &'a [Topic], name: &str) -> Option<&'a ManualEntry> {
    let mut entries = topics.iter().flat_map(|topic| &topic.entries);
    entries.find(|entry| entry.names.iter().any(|other| other == name))
}

fn parse_topic(file: &TopicFile, signatures: &[Signature]) -> Topic {
    // A checkout may have turned the line endings into CR LF.
    let text = file.text.replace("\r\n", "\n");
    let mut parts = text.split("\n### ");
    let opening = parts.next().unwrap_or_default();
    let (title, introduction) = opening.split_once('\n').unwrap_or((opening, ""));
    Topic {
        title: title.trim_start_matches("## ").to_owned(),
        file: Some(file.path.to_owned()),
        introduction: introduction.trim().to_owned(),
        entries: parts.map(|part| parse_entry(part, signatures)).collect(),
    }
}

/// Parses an entry, whose first line is the heading without its `###`.
fn parse_entry(markdown: &str, signatures: &[Signature]) -> ManualEntry {
    let (heading, text) = markdown.split_once('\n').unwrap_or((markdown, ""));
    let names: Vec<_> = heading.split(',').map(|name| name.trim().to_owned()).collect();

    let mut lines = Vec::new();
    for name in &names {
        // The simplest call comes first, and the optional arguments follow.
        let mut overloads: Vec<_> = signatures.iter().filter(|signature| signature.qualified_name() == name).collect();
        overloads.sort_by_key(|signature| signature.types.len());
        lines.extend(overloads.iter().map(|signature| signature.to_string()));
    }
    ManualEntry { names, signatures: lines, text: text.trim().to_owned() }
}

/// Returns the functions that a module of the standard library exports.
pub fn public_functions(module: &Unit) -> impl Iterator<Item = FunctionHeader<'_>> {
    module.functions().filter(|function| !function.is_private)
}

/// Returns the topic of a module of the standard library.
pub fn of_module(module: &Unit) -> Topic {
    let path = &module.source.name;
    let alias = path.trim_start_matches("std/");

    let mut entries: Vec<ManualEntry> = Vec::new();
    for function in public_functions(module) {
        let name = format!("{alias}::{}", function.name);
        let signature = format!("{alias}::{}", function.signature);
        // The comment stands before the `fn` that precedes the name. Overloads share the text of the first one.
        let text = module.tokens.documentation(function.name_index - 1, "///").join("\n");
        match entries.iter_mut().find(|entry| entry.is_named(&name)) {
            Some(entry) => entry.signatures.push(signature),
            None => entries.push(ManualEntry { names: vec![name], signatures: vec![signature], text }),
        }
    }

    let summary = module.tokens.documentation(0, "//!").join("\n");
    Topic {
        title: path.clone(),
        file: Some(format!("stdlib/{alias}.rhai")),
        introduction: format!("{summary}\n\nLoad this module with `import \"{path}\" as {alias};`."),
        entries,
    }
}
