//! Writes the reference as one Markdown page, which is `docs/reference.md`.

use std::collections::HashMap;

use super::topics::{Topic, bare_name};

const OPENING: &str = "\
# Reference

This page describes every function that scripts can call. `asg-script doc NAME` shows one entry in a terminal. Each
example is a whole script, which you can run as it stands.

An entry starts with the ways to call the function. A signature without parentheses is a property, and `[number]` is an
array of numbers. The name before a dot stands for a value of yours: `f` is a field, `t` a table, and `p` the point of a
formula.

<!-- `make reference` writes this page. Edit the texts in manual/ and stdlib/. -->
";

pub fn write(topics: &[Topic]) -> String {
    let mut page = format!("{OPENING}\n{}", table_of_contents(topics));
    for topic in topics {
        page += &format!("\n## {}\n\n{}\n", topic.title, topic.introduction);
        for entry in &topic.entries {
            let signatures = entry.signatures.join("\n");
            page += &format!("\n### {}\n\n```text\n{signatures}\n```\n\n{}\n", entry.heading(), entry.text);
        }
    }
    page
}

/// Returns a table with a row for each topic, which links to the topic and to each of its entries.
fn table_of_contents(topics: &[Topic]) -> String {
    let mut anchors = Anchors::default();
    let mut table = "| Topic | Entries |\n| --- | --- |\n".to_owned();
    for topic in topics {
        let topic_anchor = anchors.next_for(&topic.title);
        let mut links = Vec::new();
        for entry in &topic.entries {
            // The row already names the module, so its functions do not repeat that.
            let label = if topic.title.starts_with("std/") { bare_name(&entry.names[0]) } else { &entry.heading() };
            links.push(format!("[{label}](#{})", anchors.next_for(&entry.heading())));
        }
        table += &format!("| [{}](#{topic_anchor}) | {} |\n", topic.title, links.join(", "));
    }
    table
}

/// The anchors that GitHub gives to the headings of a page.
#[derive(Default)]
struct Anchors {
    /// How many headings so far have asked for each anchor.
    uses: HashMap<String, usize>,
}

impl Anchors {
    /// Returns the anchor of a heading. The caller must pass the headings in the order of the page, because a
    /// repeated anchor gets a number.
    fn next_for(&mut self, heading: &str) -> String {
        let mut anchor = heading.to_lowercase().replace(' ', "-");
        anchor.retain(|character| character.is_alphanumeric() || matches!(character, '-' | '_'));

        let uses = self.uses.entry(anchor.clone()).or_default();
        let earlier_uses = *uses;
        *uses += 1;
        if earlier_uses == 0 { anchor } else { format!("{anchor}-{earlier_uses}") }
    }
}
