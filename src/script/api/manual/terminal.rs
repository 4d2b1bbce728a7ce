//! Lays out the reference for a terminal: it wraps prose, aligns the columns of tables, and leaves code as it is.

use super::topics::{ManualEntry, Topic};

/// The number of characters at which prose is wrapped.
const WIDTH: usize = 96;
/// The margin of all text under a title or a signature. Code has this margin twice.
const INDENT: &str = "    ";
const FENCE: &str = "```";

/// Returns the signatures of an entry, as lines of a list.
pub fn listing(entry: &ManualEntry) -> String {
    entry.signatures.iter().map(|signature| format!("  {signature}\n")).collect()
}

/// Returns the signatures of an entry, and its text below them.
pub fn entry(entry: &ManualEntry) -> String {
    format!("{}\n{}", entry.signatures.join("\n"), lay_out(&entry.text))
}

/// Returns the title of a topic, and its introduction below that.
pub fn introduction(topic: &Topic) -> String {
    format!("{}\n{}", topic.title, lay_out(&topic.introduction))
}

/// Lays out Markdown whose paragraphs, lists, tables and fenced code are separated by blank lines.
fn lay_out(markdown: &str) -> String {
    let mut blocks = Vec::new();
    let mut lines = markdown.lines();
    while let Some(first) = lines.find(|line| !line.is_empty()) {
        if first.starts_with(FENCE) {
            let code: Vec<_> = lines.by_ref().take_while(|line| !line.starts_with(FENCE)).collect();
            blocks.push(indent_code(&code));
            continue;
        }

        let mut block = vec![first];
        block.extend(lines.by_ref().take_while(|line| !line.is_empty()));
        if first.starts_with('|') {
            blocks.push(align_table(&block));
        } else if let Some(list) = block.join("\n").strip_prefix("- ") {
            blocks.push(list.split("\n- ").map(|item| wrap("- ", item)).collect());
        } else {
            blocks.push(wrap("", &block.join(" ")));
        }
    }
    blocks.join("\n")
}

fn indent_code(lines: &[&str]) -> String {
    let mut code = String::new();
    for line in lines {
        code += format!("{INDENT}{INDENT}{line}").trim_end();
        code.push('\n');
    }
    code
}

/// Wraps a paragraph. The first line starts with the bullet, and the others with as many spaces.
fn wrap(bullet: &str, paragraph: &str) -> String {
    let mut wrapped = String::new();
    let mut line = format!("{INDENT}{bullet}");
    let margin = " ".repeat(line.len());
    for word in paragraph.split_whitespace() {
        let has_words = line.len() > margin.len();
        if has_words && line.chars().count() + word.chars().count() > WIDTH {
            wrapped += line.trim_end();
            wrapped.push('\n');
            line.clone_from(&margin);
        }
        line += word;
        line.push(' ');
    }
    wrapped + line.trim_end() + "\n"
}

/// Pads the cells of a table so that its columns line up, and underlines the header.
fn align_table(lines: &[&str]) -> String {
    let rows: Vec<Vec<_>> =
        lines.iter().map(|line| line.trim_matches('|').split(" | ").map(str::trim).collect()).collect();
    let column_width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };

    let mut table = String::new();
    for row in &rows {
        let mut line = INDENT.to_owned();
        for (column, cell) in row.iter().enumerate() {
            let width = column_width(column);
            line += &if *cell == "---" { "-".repeat(width) } else { format!("{cell:width$}") };
            line += "  ";
        }
        table += line.trim_end();
        table.push('\n');
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_are_aligned_and_code_is_kept() {
        let markdown = "One\nparagraph.\n\n| Option | Default |\n| --- | --- |\n| θ | 1 |\n\n\
                        ```rhai\nlet a  = 1;\n\n| p | a\n```\n\n- An\n  item.\n- Another.";
        let expected = [
            "    One paragraph.",
            "",
            "    Option  Default",
            "    ------  -------",
            "    θ       1",
            "",
            "        let a  = 1;",
            "",
            "        | p | a",
            "",
            "    - An item.",
            "    - Another.",
        ];
        assert_eq!(lay_out(markdown).lines().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn prose_is_wrapped_under_its_bullet() {
        let wrapped = wrap("- ", &"word ".repeat(30));
        let lines: Vec<_> = wrapped.lines().collect();
        assert_eq!(lines.len(), 2);
        assert!(lines[0].starts_with("    - word") && lines[0].len() <= WIDTH);
        assert!(lines[1].starts_with("      word"));
    }
}
