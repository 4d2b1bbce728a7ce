//! Tests the invariants of `docs/architecture.md` that the compiler does not check.

mod sources;

use std::collections::BTreeSet;

use sources::{Dependencies, ItemPath, Sources};

/// Tells whether the module `start` uses the module `goal`, directly or through others.
fn reaches(dependencies: &Dependencies, start: &ItemPath, goal: &ItemPath) -> bool {
    let mut seen = BTreeSet::new();
    let mut unvisited = vec![start];
    while let Some(module) = unvisited.pop() {
        for used in &dependencies[module] {
            if seen.insert(used) {
                unvisited.push(used);
            }
        }
    }
    seen.contains(goal)
}

#[test]
fn no_file_depends_on_itself() {
    let dependencies = Sources::read().dependencies();
    assert!(dependencies.values().map(BTreeSet::len).sum::<usize>() > 500, "the imports were not found");

    let mut on_circles = Vec::new();
    for (module, used_modules) in &dependencies {
        for used in used_modules {
            if reaches(&dependencies, used, module) {
                on_circles.push(format!("{} uses {}", module.join("/"), used.join("/")));
            }
        }
    }
    assert!(on_circles.is_empty(), "an import circle:\n{}", on_circles.join("\n"));
}

/// The layers of the crate, and those of `script`, are their modules in the order in which they are declared.
#[test]
fn a_layer_uses_only_those_before_it() {
    let sources = Sources::read();
    let dependencies = sources.dependencies();

    for parent in [vec![], vec!["script".to_owned()]] {
        let layers = sources.private_children(&parent);
        assert!(layers.len() > 5);
        let layer_of = |module: &ItemPath| layers.iter().position(|layer| module.starts_with(layer));

        for (module, used_modules) in &dependencies {
            let Some(own_layer) = layer_of(module) else { continue };
            for used in used_modules {
                assert!(layer_of(used).is_none_or(|layer| layer <= own_layer), "{module:?} uses {used:?}");
            }
        }
    }
}

#[test]
fn the_core_knows_nothing_of_scripts() {
    for (module, code) in &Sources::read().code {
        let is_core = module.first().is_some_and(|layer| layer != "script" && layer != "cli");
        if is_core {
            assert!(!code.contains("rhai") && !code.contains("help: "), "{module:?} uses Rhai, or gives advice");
        }
    }
}
