//! Finds out which modules of the crate use which, from the text of `src/`.
//!
//! This is no parser of Rust. It looks for paths that start with `crate`, `super` or the name of a child module, and
//! follows them through re-exports to the module that defines the item.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The path of a module or an item, such as `["grid", "element"]`.
pub type ItemPath = Vec<String>;

/// For each module, the other modules that it uses.
pub type Dependencies = BTreeMap<ItemPath, BTreeSet<ItemPath>>;

/// The text of the crate.
pub struct Sources {
    /// The code of each module, without its comments and unit tests.
    pub code: BTreeMap<ItemPath, String>,
}

/// A path into the crate that is written in a module.
struct Mention {
    /// The path from the crate's root.
    path: ItemPath,
    /// Whether the module only re-exports the item, and does not use it itself.
    is_only_exported: bool,
}

impl Sources {
    pub fn read() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let mut code = BTreeMap::new();
        for entry in walkdir::WalkDir::new(&root) {
            let file = entry.unwrap().into_path();
            if file.extension().is_some_and(|extension| extension == "rs") {
                let text = std::fs::read_to_string(&file).unwrap();
                code.insert(module_of_file(file.strip_prefix(&root).unwrap()), without_comments_and_tests(&text));
            }
        }
        Self { code }
    }

    /// Returns the modules that `parent` declares with a plain `mod name;`, in the order of their declarations.
    pub fn private_children(&self, parent: &ItemPath) -> Vec<ItemPath> {
        let names = self.code[parent].lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
        names.map(|name| child_of(parent, name)).collect()
    }

    pub fn dependencies(&self) -> Dependencies {
        let mut dependencies = Dependencies::new();
        for module in self.code.keys() {
            let mut used = BTreeSet::new();
            for mention in self.mentions(module) {
                if !mention.is_only_exported {
                    used.insert(self.defining_module(&mention.path));
                }
            }
            used.remove(module);
            dependencies.insert(module.clone(), used);
        }
        dependencies
    }

    /// Returns all paths into the crate that a module writes, in imports or elsewhere.
    fn mentions(&self, module: &ItemPath) -> Vec<Mention> {
        let code = &self.code[module];
        let mut mentions = Vec::new();
        for (start, _) in code.match_indices(is_in_word) {
            let (before, text) = code.split_at(start);
            let continues_path = before.ends_with(|last| is_in_word(last) || last == ':');
            if continues_path || !self.starts_with_path_into_crate(module, text) {
                continue;
            }

            let is_export =
                before.lines().last().is_some_and(|line| line.starts_with("pub") && line.ends_with(" use "));
            for path in PathReader::new(text).read_tree() {
                let item = path.last().unwrap();
                let is_only_exported = is_export && count_word(code, item) == 1;
                mentions.push(Mention { path: resolve(module, &path), is_only_exported });
            }
        }
        mentions
    }

    fn starts_with_path_into_crate(&self, module: &ItemPath, text: &str) -> bool {
        let mut reader = PathReader::new(text);
        let word = reader.read_word();
        reader.skip("::") && (matches!(word, "crate" | "super") || self.code.contains_key(&child_of(module, word)))
    }

    /// Returns the module that defines what a path names, following re-exports.
    fn defining_module(&self, path: &[String]) -> ItemPath {
        let module_length = (0..=path.len()).rfind(|&length| self.code.contains_key(&path[..length])).unwrap();
        let module = path[..module_length].to_vec();
        let Some(item) = path.get(module_length) else { return module };

        // A module that imports an item of this name from elsewhere does not define it.
        let import = self.mentions(&module).into_iter().find(|mention| mention.path.last() == Some(item));
        match import {
            Some(import) if import.path != child_of(&module, item) => self.defining_module(&import.path),
            _ => module,
        }
    }
}

/// Reads paths from the start of a text.
struct PathReader<'a> {
    /// The text that has not been read yet.
    rest: &'a str,
}

impl<'a> PathReader<'a> {
    fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    /// Skips `prefix` if it comes next, and tells whether it did.
    fn skip(&mut self, prefix: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(prefix) else { return false };
        self.rest = rest;
        true
    }

    fn read_word(&mut self) -> &'a str {
        let length = self.rest.find(|next| !is_in_word(next)).unwrap_or(self.rest.len());
        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        word
    }

    /// Reads a tree such as `a::{b, c::d}`, and returns its paths, which here are `a::b` and `a::c::d`.
    fn read_tree(&mut self) -> Vec<ItemPath> {
        self.rest = self.rest.trim_start();
        if self.skip("{") {
            return self.read_rest_of_group();
        }

        let word = self.read_word();
        let mut paths = if self.skip("::") { self.read_tree() } else { vec![ItemPath::new()] };
        for path in &mut paths {
            path.insert(0, word.to_owned());
        }
        paths
    }

    /// Reads the trees of a group whose opening brace has been read, and its closing brace.
    fn read_rest_of_group(&mut self) -> Vec<ItemPath> {
        let mut paths = Vec::new();
        while !self.skip("}") {
            paths.extend(self.read_tree());
            // This also passes over a new name, as in `a as b`.
            let end_of_tree = self.rest.find([',', '}']).unwrap();
            self.rest = self.rest[end_of_tree..].trim_start_matches(',').trim_start();
        }
        paths
    }
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn count_word(code: &str, word: &str) -> usize {
    code.split(|next| !is_in_word(next)).filter(|other| *other == word).count()
}

fn child_of(module: &[String], name: &str) -> ItemPath {
    [module, &[name.to_owned()]].concat()
}

/// Returns the path from the crate's root for a path that is written in `module`.
fn resolve(module: &ItemPath, written: &ItemPath) -> ItemPath {
    let mut path = module.clone();
    for part in written {
        match part.as_str() {
            "crate" => path.clear(),
            "super" => path.truncate(path.len() - 1),
            "self" => {}
            _ => path.push(part.clone()),
        }
    }
    path
}

/// Returns the module in a file, whose path is given from `src/`.
fn module_of_file(file: &Path) -> ItemPath {
    let stem = file.with_extension("");
    let parts = stem.iter().map(|part| part.to_str().unwrap().to_owned());
    parts.filter(|part| part != "mod" && part != "lib").collect()
}

fn without_comments_and_tests(text: &str) -> String {
    let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines: Vec<_> = before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    lines.join("\n")
}
