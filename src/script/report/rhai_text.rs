//! Reads what Rhai says only as text: the names of types, and the call or the property that an error is about.
//!
//! No other code looks inside a message of Rhai's, so this is the file to check when Rhai is upgraded.

use rhai::EvalAltResult;

/// Translates Rhai's name of a type into the name that the documentation uses.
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

/// Returns the name of a type as it stands in a sentence, such as "an integer" or "an array [number]".
pub fn with_article(name: &str) -> String {
    match name {
        "nothing" => "nothing, `()`".to_owned(),
        _ if name.starts_with(['a', 'e', 'i', 'o', 'A', 'E', 'I', 'O']) => format!("an {name}"),
        _ if name.starts_with('[') => format!("an array {name}"),
        _ => format!("a {name}"),
    }
}

/// Something that a script has used, but that does not exist.
pub enum Missing<'a> {
    /// A function for arguments of these types. The path includes the module, as in `profiles::shock`.
    Function { path: &'a str, types: Vec<&'a str> },
    /// An operator for operands of these types.
    Operator { symbol: &'a str, types: Vec<&'a str> },
    /// A range whose ends are not integers.
    Range,
    /// A closure with as many parameters as the call has arguments.
    Closure,
    /// A property of the type `owner` to read.
    Getter { name: &'a str, owner: &'a str },
    /// A property to assign.
    Setter { name: &'a str },
    /// A way to index the type `owner`.
    Indexer { owner: &'a str },
}

impl<'a> Missing<'a> {
    /// Returns what is missing, if that is what the error is about.
    pub fn of(error: &'a EvalAltResult) -> Option<Self> {
        match error {
            EvalAltResult::ErrorFunctionNotFound(call, _) => Self::from_call(call),
            EvalAltResult::ErrorDotExpr(message, _) => Self::from_property_message(message),
            EvalAltResult::ErrorIndexingType(types, _) => {
                // The text has the form "owner [index]".
                let owner = types.split(" [").next()?;
                Some(Self::Indexer { owner: type_name(owner) })
            }
            _ => None,
        }
    }

    /// Reads a message about a property, which has the names of the property and of its owner in single quotes.
    fn from_property_message(message: &'a str) -> Option<Self> {
        let pieces: Vec<_> = message.split('\'').collect();
        match pieces[..] {
            ["Unknown property ", name, _, owner, ..] => Some(Self::Getter { name, owner: type_name(owner) }),
            ["No writable property ", name, ..] => Some(Self::Setter { name }),
            _ => None,
        }
    }

    /// Reads a call of the form "name (type, type)". Returns `None` if the text is a sentence instead.
    fn from_call(call: &'a str) -> Option<Self> {
        let (path, list) = call.split_once(" (").unwrap_or((call, ""));
        let list = list.strip_suffix(')').unwrap_or(list);
        let types = list.split(", ").filter(|name| !name.is_empty()).map(type_name).collect();
        let is_identifier = path.starts_with(|first: char| first.is_alphabetic() || first == '_');

        match path {
            _ if path.starts_with("anon$") => Some(Self::Closure),
            _ if path.contains(' ') => None,
            ".." | "..=" => Some(Self::Range),
            _ if is_identifier => Some(Self::Function { path, types }),
            symbol => Some(Self::Operator { symbol, types }),
        }
    }
}

/// Returns Rhai's own message without its position, and with a small first letter so that it can continue a sentence.
pub fn plain_message(error: &EvalAltResult) -> String {
    let text = match error {
        EvalAltResult::ErrorParsing(kind, _) => kind.to_string(),
        _ => error.to_string(),
    };
    let position = format!(" ({})", error.position());
    let text = text.strip_suffix(&position).unwrap_or(&text);

    let mut characters = text.trim_start_matches("Syntax error: ").chars();
    match characters.next() {
        Some(first) => first.to_lowercase().chain(characters).collect(),
        None => String::new(),
    }
}
