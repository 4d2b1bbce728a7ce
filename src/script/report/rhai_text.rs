//! Reads what Rhai says only as text: the names of types, and the call or the property that an error is about.
//! No other code looks inside a message.

use rhai::EvalAltResult;

/// Rhai's name of a type, as the documentation has it.
pub fn type_name(name: &str) -> &str {
    match name.trim_start_matches("&mut ") {
        "i64" => "integer",
        "f64" => "number",
        "Fn" => "closure",
        "()" => "nothing",
        name if name.ends_with("state::State") => "Field",
        name if name.contains("PatchedGrid") => "Grid",
        name if name.contains("String") || name.contains("&str") => "string",
        name => name.rsplit("::").next().unwrap_or(name),
    }
}

pub fn with_article(name: &str) -> String {
    match name {
        "nothing" => "nothing, `()`".to_owned(),
        _ if name.starts_with(['a', 'e', 'i', 'o', 'A', 'E', 'I', 'O']) => format!("an {name}"),
        _ if name.starts_with('[') => format!("an array {name}"),
        _ => format!("a {name}"),
    }
}

/// What a script has asked for in vain.
pub enum Missing<'a> {
    Function {
        path: &'a str,
        types: Vec<&'a str>,
    },
    Operator {
        symbol: &'a str,
        types: Vec<&'a str>,
    },
    Range,
    /// A closure with this many parameters.
    Closure,
    Getter {
        name: &'a str,
        owner: &'a str,
    },
    Setter {
        name: &'a str,
    },
    Indexer {
        owner: &'a str,
    },
}

impl<'a> Missing<'a> {
    pub fn of(error: &'a EvalAltResult) -> Option<Self> {
        match error {
            EvalAltResult::ErrorFunctionNotFound(signature, _) => Self::call(signature),
            EvalAltResult::ErrorDotExpr(text, _) => match text.split('\'').collect::<Vec<_>>()[..] {
                ["Unknown property ", name, _, owner, ..] => Some(Self::Getter { name, owner: type_name(owner) }),
                ["No writable property ", name, ..] => Some(Self::Setter { name }),
                _ => None,
            },
            EvalAltResult::ErrorIndexingType(types, _) => {
                Some(Self::Indexer { owner: type_name(types.split(" [").next()?) })
            }
            _ => None,
        }
    }

    /// From "name (type, type)".
    fn call(signature: &'a str) -> Option<Self> {
        let (path, types) = signature.split_once(" (").unwrap_or((signature, ""));
        let types = types.strip_suffix(')').unwrap_or(types).split(", ").filter(|kind| !kind.is_empty());
        let types = types.map(type_name).collect();
        Some(match path {
            _ if path.starts_with("anon$") => Self::Closure,
            _ if path.contains(' ') => return None,
            ".." | "..=" => Self::Range,
            _ if path.starts_with(|first: char| first.is_alphabetic() || first == '_') => {
                Self::Function { path, types }
            }
            symbol => Self::Operator { symbol, types },
        })
    }
}

/// Rhai's own message, without its position, to continue a sentence.
pub fn plain_message(error: &EvalAltResult) -> String {
    let text = if let EvalAltResult::ErrorParsing(kind, _) = error { kind.to_string() } else { error.to_string() };
    let text = text.strip_suffix(&format!(" ({})", error.position())).unwrap_or(&text);
    let mut characters = text.trim_start_matches("Syntax error: ").chars();
    characters.next().map_or_else(String::new, |first| first.to_lowercase().chain(characters).collect())
}
