//! A file's text, whatever editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::text::{Text, printable};

const MAX_BYTES: u64 = 1 << 20;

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

    pub fn read(path: &Path) -> Result<Self, Text> {
        let name = printable(&path.display().to_string());
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| text!("file.unreadable", file = name, error = error))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(text!("file.too_large", file = name));
        }
        let (text, encoding) = decode(&bytes);
        let guess = [GBK, WINDOWS_1252].contains(&encoding).then(|| encoding.name());
        Ok(Self { path: Some(path.to_owned()), guess, ..Self::new(&name, &text) })
    }

    /// A path that this file names, which is relative to the file's own folder.
    pub fn beside(&self, name: &str) -> PathBuf {
        self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).join(name)
    }
}

fn decode(bytes: &[u8]) -> (String, &'static Encoding) {
    // Bytes beyond ASCII, as UTF-8 would see them. Chinese text has some sound ones by chance; Western text hardly ever.
    let sound = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().bytes()).filter(|byte| !byte.is_ascii()).count();
    let stray: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    let encoding = match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if sound >= 5 * stray => UTF_8,
        _ if is_chinese(bytes) => GBK,
        _ if sound >= 2 * stray => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let (text, encoding, _) = Encoding::decode(encoding, bytes);
    (text.into_owned(), encoding)
}

/// Western text can be valid GBK by accident: `µA` is one character there. But then the second byte of each pair is
/// plain ASCII, whereas in the common Chinese characters it never is.
fn is_chinese(bytes: &[u8]) -> bool {
    let (mut common, mut rare) = (0, 0);
    let mut rest = bytes.iter();
    while rest.any(|&byte| byte >= 0x80) {
        match rest.next() {
            Some(0xA1..) => common += 1,
            _ => rare += 1,
        }
    }
    common > rare && GBK.decode_without_bom_handling_and_without_replacement(bytes).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let text = "name = \"电机 100 MΩ\"\n";
        let utf16 = |to: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(to).collect::<Vec<_>>();
        let marked = format!("\u{feff}{text}");
        for bytes in [
            marked.as_bytes().to_vec(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_le_bytes, text),
            GBK.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&bytes).0, text);
        }
    }

    #[test]
    fn a_stray_byte_spoils_nothing_else_in_utf_8() {
        for line in ["name = \"左侧\"", "min = \"100 MΩ\""] {
            assert_eq!(decode(&[b"# caf\xE9\n", line.as_bytes()].concat()).0, format!("# caf\u{fffd}\n{line}"));
        }
    }

    #[test]
    fn western_text_is_not_taken_for_chinese() {
        assert_eq!(decode(b"max = \"500 \xB5A\" # Pr\xFCfung").0, "max = \"500 µA\" # Prüfung");
        assert_eq!(decode(b"# Gr\xF6\xDFe\nmax = \"500 \xB5A\"").0, "# Größe\nmax = \"500 µA\"");
    }
}
