//! The invariants of `docs/architecture.md` that the compiler does not check.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A module's path from the crate's root.
type Name = Vec<String>;

/// The code of every module, without its comments and unit tests.
struct Crate(BTreeMap<Name, String>);

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The paths of a tree such as `a::{b, c::d}` at the start of a text, and the rest of that.
fn paths(text: &str) -> (Vec<Name>, &str) {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        let mut all = Vec::new();
        while !rest.starts_with('}') {
            let (found, after) = paths(rest);
            all.extend(found);
            rest = after[after.find([',', '}']).unwrap()..].trim_start_matches(',').trim_start();
        }
        return (all, &rest[1..]);
    }
    let (word, rest) = text.split_at(text.find(|next| !is_in_word(next)).unwrap_or(text.len()));
    let (tails, rest) = rest.strip_prefix("::").map_or((vec![vec![]], rest), paths);
    (tails.into_iter().map(|tail| [vec![word.to_owned()], tail].concat()).collect(), rest)
}

impl Crate {
    fn read() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let files = walkdir::WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
        let module = |file: std::path::PathBuf| {
            let (text, stem) = (std::fs::read_to_string(&file).unwrap(), file.with_extension(""));
            let name = stem.strip_prefix(&root).unwrap().iter().map(|part| part.to_str().unwrap().to_owned());
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
            (name.filter(|part| part != "mod" && part != "lib").collect(), code.join("\n"))
        };
        Self(files.filter(|file| file.extension().is_some_and(|extension| extension == "rs")).map(module).collect())
    }

    /// The paths into the crate that a module writes, each with whether it only passes that on.
    fn mentions(&self, module: &Name) -> Vec<(Name, bool)> {
        let (code, mut found) = (&self.0[module], Vec::new());
        for (start, _) in code.match_indices(is_in_word) {
            if code[..start].ends_with(|last| is_in_word(last) || last == ':') {
                continue;
            }
            let word = code[start..].split(|next| !is_in_word(next)).next().unwrap();
            let child = [&module[..], &[word.to_owned()]].concat();
            let is_local = matches!(word, "crate" | "super") || self.0.contains_key(&child);
            if !is_local || !code[start + word.len()..].starts_with("::") {
                continue;
            }
            let is_export =
                code[..start].lines().last().is_some_and(|line| line.starts_with("pub") && line.ends_with(" use "));
            for path in paths(&code[start..]).0 {
                let uses = code.split(|next| !is_in_word(next)).filter(|word| word == path.last().unwrap()).count();
                let absolute = path.iter().fold(module.clone(), |name, part| match part.as_str() {
                    "crate" => Vec::new(),
                    "super" => name[..name.len() - 1].to_vec(),
                    "self" => name,
                    _ => [name, vec![part.clone()]].concat(),
                });
                found.push((absolute, is_export && uses == 1));
            }
        }
        found
    }

    /// The module that defines what a path names.
    fn home(&self, path: &[String]) -> Name {
        let length = (0..=path.len()).rfind(|&length| self.0.contains_key(&path[..length])).unwrap();
        let module = path[..length].to_vec();
        let origin = path
            .get(length)
            .and_then(|item| self.mentions(&module).into_iter().find(|(other, _)| other.last() == Some(item)));
        origin.filter(|(other, _)| other[..] != path[..=length]).map_or(module, |(other, _)| self.home(&other))
    }

    fn dependencies(&self) -> BTreeMap<&Name, BTreeSet<Name>> {
        let of = |module: &Name| {
            let used = self.mentions(module).into_iter().filter(|(_, is_passed_on)| !is_passed_on);
            used.map(|(path, _)| self.home(&path)).filter(|home| home != module).collect()
        };
        self.0.keys().map(|module| (module, of(module))).collect()
    }
}

#[test]
fn no_file_depends_on_itself() {
    let code = Crate::read();
    let used = code.dependencies();
    assert!(used.values().map(BTreeSet::len).sum::<usize>() > 500, "the imports were not found");
    let reaches = |start: &Name, goal: &Name| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(module) = open.pop() {
            open.extend(used[module].iter().filter(|&other| seen.insert(other)));
        }
        seen.contains(goal)
    };
    let edges = used.iter().flat_map(|(&module, others)| others.iter().map(move |other| (module, other)));
    let edges = edges.filter(|(module, other)| reaches(other, module));
    let edges: Vec<_> = edges.map(|(module, other)| format!("{} uses {}", module.join("/"), other.join("/"))).collect();
    assert!(edges.is_empty(), "an import circle:\n{}", edges.join("\n"));
}

#[test]
fn a_layer_uses_only_those_before_it() {
    let code = Crate::read();
    for parent in [vec![], vec!["script".to_owned()]] {
        let layers: Vec<_> =
            code.0[&parent].lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
        assert!(layers.len() > 5);
        let rank = |module: &Name| {
            layers.iter().position(|layer| module.starts_with(&[&parent[..], &[layer.to_string()]].concat()))
        };
        for (module, used) in code.dependencies() {
            for other in used {
                assert!(rank(module).is_none() || rank(&other) <= rank(module), "{module:?} uses {other:?}");
            }
        }
    }
}

#[test]
fn the_core_knows_nothing_of_scripts() {
    let is_core = |module: &Name| module.first().is_some_and(|layer| layer != "script" && layer != "cli");
    for (module, code) in Crate::read().0.iter().filter(|(module, _)| is_core(module)) {
        assert!(!code.contains("rhai") && !code.contains("help: "), "{module:?} uses Rhai, or gives advice");
    }
}
