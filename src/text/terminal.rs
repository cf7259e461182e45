//! Shaping text for a terminal: columns of wide characters, and nothing that a terminal would obey.

use unicode_width::UnicodeWidthStr;

/// Where Unicode's pictures of the ASCII control characters begin, such as ␛.
const CONTROL_PICTURES: u32 = 0x2400;

/// `fit` looks at no more characters than this for each column, however many of them have no width.
const MOST_CHARS_PER_COLUMN: usize = 4;

/// Replaces control and direction-changing characters with visible ones.
pub fn printable(text: &str) -> String {
    text.chars().map(visible).collect()
}

fn visible(c: char) -> char {
    match c {
        '\0'..='\x1f' => char::from_u32(CONTROL_PICTURES + u32::from(c)).unwrap_or(char::REPLACEMENT_CHARACTER),
        // The other control characters; line separators and direction overrides; direction isolates.
        '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

pub fn width(text: &str) -> usize {
    text.width()
}

/// Printable, and at most `columns` wide.
pub fn fit(text: &str, columns: usize) -> String {
    let text = printable(text);
    if text.width() <= columns {
        return text;
    }
    // Each beginning is measured whole, since a sequence such as an emoji with its selector can be wider than the sum
    // of its characters. One column is kept for the ellipsis.
    let ends: Vec<usize> = text.char_indices().map(|(at, _)| at).take(columns * MOST_CHARS_PER_COLUMN + 1).collect();
    let fitting = ends.partition_point(|&end| text[..end].width() < columns);
    match ends[..fitting].last() {
        Some(&end) => format!("{}…", &text[..end]),
        None => String::new(),
    }
}

/// Printable, and exactly `columns` wide.
pub fn pad(text: &str, columns: usize) -> String {
    let text = fit(text, columns);
    let spaces = " ".repeat(columns.saturating_sub(text.width()));
    text + &spaces
}

/// `01 04 0A`
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_are_shown_not_obeyed() {
        assert_eq!(printable("a\x1b[2J\u{9b}\n"), "a␛[2J\u{fffd}␊");
    }

    #[test]
    fn wide_characters_keep_columns_aligned() {
        assert_eq!(pad("绝缘电阻", 6), "绝缘… ");
        assert_eq!(pad("通道", 6), "通道  ");
        for columns in 0..30 {
            assert_eq!(width(&pad(&"❤️".repeat(40), columns)), columns);
        }
    }
}
