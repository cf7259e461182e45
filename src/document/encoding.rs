//! Which encoding a file is read in, and whether it seems to be in another.

use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A file with stray bytes still counts as UTF-8 if it has so many sound ones for each. Chinese text in GBK has some
/// sound ones by chance, and Western text hardly ever, so it takes more to rule out the first.
const SOUND_PER_STRAY_OVER_CHINESE: usize = 5;
const SOUND_PER_STRAY_OVER_WESTERN: usize = 2;

/// The second byte of a common Chinese character in GBK is this or above.
const COMMON_SECOND_BYTE: u8 = 0xA1;

/// Signs that are usual in a plan in any language.
const USUAL_SIGNS: &str = "Ω\u{2126}µμ°℃±²³§€«»–—‘’“”≤≥、。「」（）：，\u{3000}\u{a0}";

/// The code pages that Windows and older editors save in, with the names that people know them by. Where two are as
/// likely, the earlier is taken.
const CODE_PAGES: [(&Encoding, &str); 6] = [
    (GBK, "GBK"),
    (SHIFT_JIS, "Shift-JIS"),
    (BIG5, "Big5"),
    (EUC_KR, "EUC-KR"),
    (EUC_JP, "EUC-JP"),
    (WINDOWS_1252, "Latin-1"),
];

/// Why what a file says beyond plain ASCII may have been misread.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    /// It is not Unicode, and was taken to be in this code page.
    ReadAs(&'static str),
    /// It seems to be in this encoding, which is not the one that it was read in.
    SavedAs(&'static str),
}

/// A file that seems to be in another encoding is read all the same, since that often harms only its comments.
pub fn decode(bytes: &[u8]) -> (String, Option<Doubt>) {
    // A byte-order mark overrides the guess.
    let (text, read_as, _) = guess_encoding(bytes).decode(bytes);
    (text.into_owned(), doubt(bytes, read_as))
}

fn doubt(bytes: &[u8], read_as: &'static Encoding) -> Option<Doubt> {
    if let [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [1..=255, 0, 0, 0, ..] | [0, 0, 0, 1..=255, ..] = bytes {
        return Some(Doubt::SavedAs("UTF-32"));
    }
    // That is all ASCII, with this sequence before each piece of Japanese.
    if bytes.is_ascii() && bytes.windows(3).any(|window| window == b"\x1b$B") {
        return Some(Doubt::SavedAs("ISO-2022-JP"));
    }
    if read_as != GBK && read_as != WINDOWS_1252 {
        return None;
    }
    let mut doubt = Doubt::ReadAs(read_as.name());
    let mut best = likelihood(bytes, read_as);
    for (code_page, name) in CODE_PAGES {
        let likelihood = likelihood(bytes, code_page);
        if likelihood > best {
            best = likelihood;
            doubt = Doubt::SavedAs(name);
        }
    }
    Some(doubt)
}

/// How much the characters beyond ASCII look like a person's writing, if they are in this code page: 1 if all are
/// common letters. The bytes of most letters are letters in other code pages too, so a sign such as Ω counts double.
fn likelihood(bytes: &[u8], code_page: &'static Encoding) -> f64 {
    let Some(text) = code_page.decode_without_bom_handling_and_without_replacement(bytes) else { return 0.0 };
    let mut count = 0.0;
    let mut score = 0.0;
    for character in text.chars().filter(|character| !character.is_ascii()) {
        count += 1.0;
        if USUAL_SIGNS.contains(character) && code_page != WINDOWS_1252 {
            score += 2.0;
        } else if USUAL_SIGNS.contains(character) || is_common_letter(character, code_page) {
            score += 1.0;
        }
    }
    score / count
}

/// Each code page keeps its script's common letters together, under a range of first bytes.
fn is_common_letter(character: char, code_page: &'static Encoding) -> bool {
    let text = character.to_string();
    let (bytes, _, _) = code_page.encode(&text);
    match *bytes {
        [0xC0..=0xFF] => code_page == WINDOWS_1252,
        [first, COMMON_SECOND_BYTE..=0xFF] if code_page == GBK => matches!(first, 0xB0..=0xD7),
        [first, COMMON_SECOND_BYTE..=0xFF] if code_page == EUC_KR => matches!(first, 0xB0..=0xC8),
        [first, _] if code_page == EUC_JP => matches!(first, 0xA4 | 0xA5 | 0xB0..=0xCF),
        [first, _] if code_page == SHIFT_JIS => matches!(first, 0x82 | 0x83 | 0x88..=0x98),
        [first, _] if code_page == BIG5 => matches!(first, 0xA4..=0xC6),
        _ => false,
    }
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
        super::decode(bytes).0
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
