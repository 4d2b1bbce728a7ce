//! A script's text, decoded as editors save it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::runtime::ranks::Communicator;

#[derive(Clone, Debug)]
pub struct Source {
    /// For messages.
    pub name: String,
    pub path: Option<PathBuf>,
    pub text: String,
    /// The file is not Unicode, so only its ASCII characters can be trusted.
    pub has_unknown_encoding: bool,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn snippet(name: &str, text: &str) -> Self {
        let mut text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        if text.starts_with("#!") {
            text.replace_range(..2, "//");
        }
        let starts = [0].into_iter().chain(text.match_indices('\n').map(|(offset, _)| offset + 1));
        let line_starts = starts.filter(|&start| start < text.len()).collect();
        Self { name: name.to_owned(), path: None, text, has_unknown_encoding: false, line_starts }
    }

    pub fn read(path: &Path, communicator: &Communicator) -> Result<Self> {
        let name = path.display().to_string();
        let bytes =
            communicator.run_on_first(|| Ok(std::fs::read(path)?)).with_context(|| format!("cannot read {name}"))?;
        Ok(Self { path: Some(path.to_owned()), ..Self::decode(&name, &bytes)? })
    }

    /// From UTF-8 or UTF-16, with or without a byte-order mark. Other bytes are shown as Latin-1.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self> {
        let utf16 = |unit: fn([u8; 2]) -> u16| {
            let (pairs, rest) = bytes.as_chunks();
            let text = String::from_utf16(&pairs.iter().map(|&pair| unit(pair)).collect::<Vec<_>>());
            text.ok()
                .filter(|_| rest.is_empty())
                .with_context(|| format!("cannot read {name}: it starts as UTF-16, but is not valid UTF-16"))
        };
        let (text, is_unicode) = match bytes {
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => (utf16(u16::from_le_bytes)?, true),
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => (utf16(u16::from_be_bytes)?, true),
            _ => match std::str::from_utf8(bytes) {
                Ok(text) => (text.to_owned(), true),
                Err(_) => (
                    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).iter().map(|&byte| char::from(byte)).collect(),
                    false,
                ),
            },
        };
        ensure!(
            !text.contains('\0'),
            "cannot read {name}: it is not a script, but binary data or UTF-32\nhelp: scripts are text in UTF-8 or UTF-16"
        );
        Ok(Self { has_unknown_encoding: !is_unicode, ..Self::snippet(name, &text) })
    }

    pub fn line_count(&self) -> usize {
        self.line_starts.len()
    }

    /// Counted from 1.
    pub fn line(&self, number: usize) -> Option<&str> {
        self.text[*self.line_starts.get(number.checked_sub(1)?)?..].lines().next()
    }

    /// A path that is relative to this file, or to the working directory if this is no file.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).join(path)
    }
}
