//! A file's text, whatever editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use thiserror::Error;

use super::diagnostic::Diagnostic;
use crate::text::printable;

const MAX_BYTES: u64 = 1 << 20;

/// A file with stray bytes still counts as UTF-8 if it has so many sound ones for each. Chinese text in GBK has some
/// sound ones by chance, and Western text hardly ever, so it takes more to rule out the first.
const SOUND_PER_STRAY_OVER_CHINESE: usize = 5;
const SOUND_PER_STRAY_OVER_WESTERN: usize = 2;

/// The second byte of a common Chinese character in GBK is this or above.
const COMMON_SECOND_BYTE: u8 = 0xA1;

#[derive(Debug, Error)]
enum ReadError {
    #[error("{}", tr!("file.unreadable", file = file, error = error))]
    Unreadable { file: String, error: io::Error },
    #[error("{}", tr!("file.too_large", file = file))]
    TooLarge { file: String },
}

#[derive(Debug, Clone)]
pub struct Source {
    /// What errors call it.
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// `None` for text that is built in or comes from a record.
    pub path: Option<PathBuf>,
    /// The code page that it was taken to be in, if it is not Unicode.
    pub guess: Option<&'static str>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        Self {
            name: printable(name).into(),
            text: text.replace("\r\n", "\n").replace('\r', "\n").into(),
            path: None,
            guess: None,
        }
    }

    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let file = printable(&path.display().to_string());
        let bytes = match read_at_most(path, MAX_BYTES + 1) {
            Ok(bytes) => bytes,
            Err(error) => return Err(Diagnostic::unplaced(ReadError::Unreadable { file, error })),
        };
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Diagnostic::unplaced(ReadError::TooLarge { file }));
        }
        // A byte-order mark overrides the guess.
        let (text, encoding, _) = guess_encoding(&bytes).decode(&bytes);
        let is_code_page = encoding == GBK || encoding == WINDOWS_1252;
        let guess = if is_code_page { Some(encoding.name()) } else { None };
        Ok(Self { path: Some(path.to_owned()), guess, ..Self::new(&file, &text) })
    }

    /// A path that this file names, which is relative to the file's own folder.
    pub fn beside(&self, name: &str) -> PathBuf {
        let folder = self.path.as_deref().and_then(Path::parent);
        folder.unwrap_or(Path::new("")).join(name)
    }
}

fn read_at_most(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // A file begins with an ASCII character, which in UTF-16 has one zero byte.
    match bytes {
        [0, 1..=255, ..] => return UTF_16BE,
        [1..=255, 0, ..] => return UTF_16LE,
        _ => {}
    }
    // Of the bytes beyond ASCII, so many are sound UTF-8 and so many are not.
    let mut sound = 0;
    let mut stray = 0;
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    if sound >= SOUND_PER_STRAY_OVER_CHINESE * stray {
        UTF_8
    } else if is_chinese(bytes) {
        GBK
    } else if sound >= SOUND_PER_STRAY_OVER_WESTERN * stray {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Western text can be valid GBK by accident: `µA` is one character there. But then the second byte of each pair is
/// plain ASCII, whereas in the common Chinese characters it never is.
fn is_chinese(bytes: &[u8]) -> bool {
    let mut common = 0;
    let mut rare = 0;
    let mut rest = bytes.iter();
    while let Some(first) = rest.next() {
        if first.is_ascii() {
            continue;
        }
        match rest.next() {
            Some(COMMON_SECOND_BYTE..) => common += 1,
            _ => rare += 1,
        }
    }
    common > rare && GBK.decode_without_bom_handling_and_without_replacement(bytes).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> String {
        guess_encoding(bytes).decode(bytes).0.into_owned()
    }

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let text = "name = \"电机 100 MΩ\"\n";
        let marked = format!("\u{feff}{text}");
        for bytes in [
            marked.as_bytes().to_vec(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            GBK.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&bytes), text);
        }
    }

    #[test]
    fn a_stray_byte_spoils_nothing_else_in_utf_8() {
        for line in ["name = \"左侧\"", "min = \"100 MΩ\""] {
            assert_eq!(decode(&[b"# caf\xE9\n", line.as_bytes()].concat()), format!("# caf\u{fffd}\n{line}"));
        }
    }

    #[test]
    fn western_text_is_not_taken_for_chinese() {
        assert_eq!(decode(b"max = \"500 \xB5A\" # Pr\xFCfung"), "max = \"500 µA\" # Prüfung");
        assert_eq!(decode(b"# Gr\xF6\xDFe\nmax = \"500 \xB5A\""), "# Größe\nmax = \"500 µA\"");
    }
}
