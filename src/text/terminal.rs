//! Shaping text for a terminal: columns of wide characters, and nothing that a terminal would obey.

use unicode_width::UnicodeWidthStr;

/// Replaces control and direction-changing characters with visible ones.
pub fn printable(text: &str) -> String {
    let show = |c: char| match c {
        '\0'..='\x1f' => char::from_u32(0x2400 + u32::from(c)).unwrap_or('\u{fffd}'),
        '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
        _ => c,
    };
    text.chars().map(show).collect()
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
    // A sequence, such as an emoji with its selector, can be wider than its characters are apart.
    let ends: Vec<usize> = text.char_indices().map(|(at, _)| at).take(columns * 4 + 1).collect();
    let fitting = ends.partition_point(|&end| text[..end].width() < columns);
    ends[..fitting].last().map_or_else(String::new, |&end| format!("{}…", &text[..end]))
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
        assert!((0..30).all(|columns| width(&pad(&"❤️".repeat(40), columns)) == columns));
    }
}
