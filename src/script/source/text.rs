//! Decodes a script's file into text, in whichever way an editor has saved it.
//!
//! The file may be in UTF-8 or UTF-16, with or without a byte-order mark, and may have any line ending. A file in
//! another encoding is read too, since often only its comments hold characters outside ASCII.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::runtime::ranks::Communicator;

const BYTE_ORDER_MARK: char = '\u{feff}';
const BYTE_ORDER_MARK_IN_UTF8: &[u8] = b"\xef\xbb\xbf";

/// The text of a unit, and where it comes from.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name by which messages refer to the text.
    pub name: String,
    /// The file that the text was read from, if there is one.
    pub path: Option<PathBuf>,
    /// The text, with `\n` as its line ending and without a byte-order mark.
    pub text: String,
    /// Whether the file is in neither UTF-8 nor UTF-16, so that only its ASCII characters can be trusted.
    pub has_unknown_encoding: bool,
    /// The byte offset of each line in `text`.
    line_starts: Vec<usize>,
}

impl Source {
    /// Makes a source of a text that comes from no file.
    pub fn snippet(name: &str, text: &str) -> Self {
        let mut text = text.trim_start_matches(BYTE_ORDER_MARK).replace("\r\n", "\n").replace('\r', "\n");
        // A `#!` line becomes a comment, so that the lines keep their numbers.
        if text.starts_with("#!") {
            text.replace_range(..2, "//");
        }

        let mut line_starts = Vec::new();
        let mut offset = 0;
        for line in text.split_inclusive('\n') {
            line_starts.push(offset);
            offset += line.len();
        }
        Self { name: name.to_owned(), path: None, text, has_unknown_encoding: false, line_starts }
    }

    /// Reads and decodes a file. Only the first rank opens it, so that all ranks get the same text.
    pub fn read(path: &Path, communicator: &Communicator) -> Result<Self> {
        let name = path.display().to_string();
        let bytes =
            communicator.run_on_first(|| Ok(std::fs::read(path)?)).with_context(|| format!("cannot read {name}"))?;
        Ok(Self { path: Some(path.to_owned()), ..Self::decode(&name, &bytes)? })
    }

    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Any other bytes are taken as Latin-1.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self> {
        let mut has_unknown_encoding = false;
        // Without a mark, UTF-16 shows in the zero byte of its first character, which is nearly always in ASCII.
        let text = match bytes {
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => decode_utf16(name, bytes, u16::from_le_bytes)?,
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => decode_utf16(name, bytes, u16::from_be_bytes)?,
            _ if let Ok(text) = std::str::from_utf8(bytes) => text.to_owned(),
            _ => {
                has_unknown_encoding = true;
                decode_latin1(bytes)
            }
        };
        ensure!(
            !text.contains('\0'),
            "cannot read {name}: it is not a script, but binary data or UTF-32\nhelp: scripts are text in UTF-8 or UTF-16"
        );
        Ok(Self { has_unknown_encoding, ..Self::snippet(name, &text) })
    }

    pub fn line_count(&self) -> usize {
        self.line_starts.len()
    }

    /// Returns the line with this number, without its ending. The first line has the number 1.
    pub fn line(&self, number: usize) -> Option<&str> {
        let start = *self.line_starts.get(number.checked_sub(1)?)?;
        self.text[start..].lines().next()
    }

    /// Resolves a path relative to the folder of this source, or to the working directory if the source is no file.
    pub fn resolve(&self, path: &str) -> PathBuf {
        let folder = self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        folder.join(path)
    }
}

/// Decodes the file `name` from UTF-16. `code_unit` joins two bytes in the file's byte order.
fn decode_utf16(name: &str, bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let code_units: Vec<_> = pairs.iter().map(|&pair| code_unit(pair)).collect();
    match String::from_utf16(&code_units) {
        Ok(text) if odd_byte.is_empty() => Ok(text),
        _ => bail!("cannot read {name}: it starts as UTF-16, but is not valid UTF-16"),
    }
}

/// Decodes each byte as the character with that number, which cannot fail.
fn decode_latin1(bytes: &[u8]) -> String {
    let without_mark = bytes.strip_prefix(BYTE_ORDER_MARK_IN_UTF8).unwrap_or(bytes);
    without_mark.iter().map(|&byte| char::from(byte)).collect()
}
