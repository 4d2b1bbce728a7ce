//! Writes the definition file from which Rhai's language server learns the registered functions.

use super::topics::{Topic, find_entry};
use crate::script::report::Signature;

/// Returns a declaration of each signature, with the text of its entry as the doc comment.
pub fn write(signatures: &[Signature], topics: &[Topic]) -> String {
    let mut file = "module static;\n\nconst PI: float;\n\n".to_owned();
    for signature in signatures {
        let text = find_entry(topics, signature.qualified_name()).map_or("", |entry| &entry.text);
        for line in text.lines() {
            file += format!("/// {line}").trim_end();
            file.push('\n');
        }
        file += &declaration(signature);
    }
    file
}

fn declaration(signature: &Signature) -> String {
    let mut parameters = Vec::new();
    for (name, type_name) in signature.parameters().iter().zip(&signature.types) {
        parameters.push(format!("{name}: {}", rhai_type(type_name)));
    }
    let getter = if signature.is_property() { "get " } else { "" };
    format!("fn {getter}{}({}) -> {};\n\n", signature.name(), parameters.join(", "), rhai_type(&signature.output))
}

/// Translates the name that the reference gives a type into Rhai's. A `?` stands for a choice of several types.
fn rhai_type(name: &str) -> &str {
    match name {
        "number" => "float",
        "integer" => "int",
        "string" => "String",
        "closure" => "FnPtr",
        "map" => "Map",
        "" => "()",
        "any" | "formula" => "?",
        _ if name.starts_with('[') => "Array",
        _ if name.contains(' ') => "?",
        _ => name,
    }
}
