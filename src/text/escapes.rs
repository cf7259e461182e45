//! Escape sequences in outside text, such as those with which a barcode names its character set.

const ESC: u8 = 0x1B;
const BEL: u8 = 0x07;

/// The length of the whole escape sequence, as ECMA-48 lays them out, that `bytes` begin with.
///
/// An ESC before a letter or a digit alone is not counted. It may as well be the Esc key, before text.
pub fn escape_len(bytes: &[u8]) -> Option<usize> {
    let [ESC, opener, rest @ ..] = bytes else { return None };
    let rest_len = match opener {
        b'[' => len_to_final(rest, 0x40)?,
        0x21..=0x2F => len_to_final(rest, 0x30)?,
        b']' | b'P' | b'X' | b'^' | b'_' => string_len(rest)?,
        _ if opener.is_ascii_punctuation() => 0,
        _ => return None,
    };
    Some(2 + rest_len)
}

/// The printable bytes below `least_final` are parameters, and the first from there up ends the sequence.
fn len_to_final(bytes: &[u8], least_final: u8) -> Option<usize> {
    let at = bytes.iter().position(|byte| !(b' '..least_final).contains(byte))?;
    if bytes[at].is_ascii_graphic() { Some(at + 1) } else { None }
}

/// A string, such as a window's title, with the BEL or `ESC \` that ends it.
fn string_len(bytes: &[u8]) -> Option<usize> {
    let at = bytes.iter().position(u8::is_ascii_control)?;
    match bytes[at..] {
        [BEL, ..] => Some(at + 1),
        [ESC, b'\\', ..] => Some(at + 2),
        _ => None,
    }
}

/// `None` if some ESC begins no whole sequence, since it is then not known where the text goes on.
pub fn without_escapes(text: &str) -> Option<String> {
    let mut kept = String::new();
    let mut rest = text;
    while let Some(at) = rest.find(char::from(ESC)) {
        kept += &rest[..at];
        let sequence = &rest[at..];
        // At the very end, it can have taken nothing from the text.
        let len = if sequence.len() == 1 { 1 } else { escape_len(sequence.as_bytes())? };
        rest = &sequence[len..];
    }
    Some(kept + rest)
}
