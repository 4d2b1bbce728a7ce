//! Checks that the reference is current, and that the snippets in the documentation run.

use std::path::PathBuf;

use crate::{Folder, project_path};

const REFERENCE: &str = "docs/reference.md";

/// Returns the code of each `rhai` block in a piece of Markdown.
fn snippets(markdown: &str) -> impl Iterator<Item = &str> {
    markdown.split("```rhai\n").skip(1).filter_map(|rest| rest.split("\n```").next())
}

/// Returns the name of the file that a snippet stands for, if its first line is `// NAME.rhai`.
fn file_name(snippet: &str) -> Option<&str> {
    snippet.lines().next()?.strip_prefix("// ").filter(|name| name.ends_with(".rhai"))
}

/// Returns the README and every page under `docs/` but the reference.
fn guides() -> Vec<PathBuf> {
    let mut pages = vec![project_path("README.md")];
    for file in walkdir::WalkDir::new(project_path("docs")) {
        let path = file.unwrap().into_path();
        if path.extension().is_some_and(|extension| extension == "md") && path != project_path(REFERENCE) {
            pages.push(path);
        }
    }
    pages
}

fn generated_reference() -> String {
    Folder::new().run(&["doc", "--markdown"]).expect(0, &[]).stdout
}

#[test]
fn the_reference_is_current() {
    let page = std::fs::read_to_string(project_path(REFERENCE)).unwrap();
    assert!(generated_reference() == page, "run `make reference`");
}

/// Each example is a script of its own, named after its entry. One call of `asg-script test` runs them all, each in a
/// fresh engine.
#[test]
fn every_example_of_the_reference_runs_alone() {
    let folder = Folder::new();
    let mut count = 0;
    for section in generated_reference().split("\n##") {
        let heading = section.lines().next().unwrap().trim_start_matches('#').trim();
        let stem = heading.replace(|character: char| !character.is_alphanumeric(), "_");
        for snippet in snippets(section) {
            count += 1;
            let name = file_name(snippet).map_or_else(|| format!("{count:03}_{stem}.rhai"), str::to_owned);
            // A test must assert something, but an example need not. Sharing the first line keeps the line numbers.
            folder.write(&format!("examples/{name}"), format!("assert(true); {snippet}"));
        }
    }
    assert!(count > 100);
    folder.run(&["test", "--update", "examples"]).expect(0, &[&format!("\n{count} passed, 0 failed")]);
}

/// The snippets of a page form one script. A snippet that starts with `// NAME.rhai` is a file of its own instead.
#[test]
fn every_snippet_runs() {
    let mut count = 0;
    for page in guides() {
        let folder = Folder::new();
        let mut script = String::new();
        for snippet in snippets(&std::fs::read_to_string(page).unwrap()) {
            count += 1;
            let Some(name) = file_name(snippet) else {
                script.extend([snippet, "\n"]);
                continue;
            };
            let arguments: &[&str] = if name.starts_with("tests/") { &["test", "--update", name] } else { &[name] };
            folder.write(name, snippet).run(arguments).expect(0, &[]);
        }
        folder.eval(&script).expect(0, &[]);
    }
    assert!(count > 5);
}
