//! Recognises the characters that come with text pasted from a PDF or a word processor.
//!
//! They look like operators, quotes or spaces, so Rhai's own "unexpected character" would leave the user puzzled.

/// A character that Rhai cannot read, although it resembles one that it can.
struct Lookalike {
    /// What the character is called.
    name: &'static str,
    /// What to write in its place.
    replacement: &'static str,
}

impl Lookalike {
    fn of(character: char) -> Option<Self> {
        Some(match character {
            '−' => Self { name: "a typographic minus sign", replacement: "`-`" },
            '–' => Self { name: "an en dash", replacement: "the minus `-`" },
            '—' => Self { name: "an em dash", replacement: "the minus `-`" },
            '‐' | '‑' => Self { name: "a typographic hyphen", replacement: "the minus `-`" },
            '“' | '”' | '„' | '″' => Self { name: "a typographic double quote", replacement: "`\"`" },
            '‘' | '’' | '′' | '´' => {
                Self { name: "a typographic single quote", replacement: "`\"` around text" }
            }
            '×' | '·' | '⋅' | '∗' => Self { name: "a multiplication sign", replacement: "`*`" },
            '÷' | '∕' => Self { name: "a division sign", replacement: "`/`" },
            '²' | '³' => Self { name: "a superscript", replacement: "a power, as in `v**2`" },
            '≤' => Self { name: "a less-or-equal sign", replacement: "`<=`" },
            '≥' => Self { name: "a greater-or-equal sign", replacement: "`>=`" },
            '≠' => Self { name: "a not-equal sign", replacement: "`!=`" },
            '\u{200b}' | '\u{feff}' | '\u{ad}' => Self { name: "an invisible character", replacement: "nothing there" },
            _ if character.is_whitespace() && !character.is_ascii() => {
                Self { name: "a non-breaking or typographic space", replacement: "a plain space" }
            }
            _ => return None,
        })
    }
}

/// Returns the error message for a typographic character, or `None` for any other character.
pub fn message_for(character: char) -> Option<String> {
    let Lookalike { name, replacement } = Lookalike::of(character)?;
    Some(format!("`{character}` (U+{:04X}) is {name}\nhelp: write {replacement}", u32::from(character)))
}
