//! The documentation is current, and its snippets run.

use crate::{Folder, project_path};

#[test]
fn the_reference_is_current() {
    let page = std::fs::read_to_string(project_path("docs/reference.md")).unwrap();
    assert!(Folder::new().run(&["doc", "--markdown"]).expect(0, &[]).stdout == page, "run `make reference`");
}

/// A page's snippets form one script. One that starts with `// NAME.rhai` is a file of its own instead.
#[test]
fn every_snippet_runs() {
    let pages = std::fs::read_dir(project_path("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for page in pages
        .chain([project_path("README.md")])
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
    {
        let (folder, text, mut script) = (Folder::new(), std::fs::read_to_string(page).unwrap(), String::new());
        for snippet in text.split("```rhai\n").skip(1).filter_map(|rest| rest.split("\n```").next()) {
            count += 1;
            match snippet
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("// "))
                .filter(|name| name.ends_with(".rhai"))
            {
                Some(name) if name.starts_with("tests/") => {
                    drop(folder.write(name, snippet).run(&["test", "--update", name]).expect(0, &[]))
                }
                Some(name) => drop(folder.write(name, snippet).run(&[name]).expect(0, &[])),
                None => script.extend([snippet, "\n"]),
            }
        }
        folder.eval(&script).expect(0, &[]);
    }
    assert!(count > 5);
}
