//! Breaking text into lines, in English and in Chinese.

use ratatui::style::Style;
use ratatui::text::Span;
use textwrap::core::Word;
use textwrap::{Options, WordSeparator, WordSplitter, WrapAlgorithm};
use unicode_width::UnicodeWidthChar;

use super::{Spans, plain};

/// The columns that a Chinese character takes.
const WIDE: usize = 2;
/// Chinese punctuation that must not begin a line.
const CLOSING_MARKS: &str = "，。；：）、”";

/// Makes text safe to show, and breaks it into lines of at most `columns`. Empty text is one empty line.
pub fn wrap(text: impl ToString, columns: u16, style: Style) -> Vec<Spans> {
    let text = plain(text).content;
    let options = Options::new(usize::from(columns).max(WIDE))
        .wrap_algorithm(WrapAlgorithm::FirstFit)
        .word_separator(WordSeparator::Custom(words))
        // Serials, flags and dates have hyphens, and must stay whole.
        .word_splitter(WordSplitter::NoHyphenation);
    let lines = textwrap::wrap(text.trim(), options);
    lines.into_iter().map(|line| vec![Span::styled(line.into_owned(), style)]).collect()
}

/// Chinese has no spaces, so each of its characters begins a word. textwrap's own rule for that needs ICU's tables,
/// and would also break a path at each slash.
fn words(line: &str) -> Box<dyn Iterator<Item = Word<'_>> + '_> {
    let mut words = Vec::new();
    let mut start = 0;
    for (at, character) in line.char_indices().skip(1) {
        let follows_space = character != ' ' && line[..at].ends_with(' ');
        let is_chinese = character.width() == Some(WIDE) && !CLOSING_MARKS.contains(character);
        if follows_space || is_chinese {
            words.push(Word::from(&line[start..at]));
            start = at;
        }
    }
    words.push(Word::from(&line[start..]));
    Box::new(words.into_iter())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(text: &str, columns: u16) -> Vec<String> {
        wrap(text, columns, Style::new()).iter().map(|line| line[0].content.to_string()).collect()
    }

    #[test]
    fn wrapping_loses_nothing_in_either_language() {
        assert_eq!(lines("check the cable", 9), ["check the", "cable"]);
        assert_eq!(lines("请检查线缆，地址", 10), ["请检查线", "缆，地址"]);
        assert_eq!(lines("/a/very/long/path", 8), ["/a/very/", "long/pat", "h"]);
    }

    #[test]
    fn a_serial_is_not_broken_at_its_hyphen() {
        assert_eq!(lines("unit SN-0042", 9), ["unit", "SN-0042"]);
    }
}
