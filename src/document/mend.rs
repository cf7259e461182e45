//! Lines that are not quite TOML: what can be mended unasked, and what to tell the writer about the rest.

use toml::de::DeTable;

use super::mistake::Mistake;

/// How far the full-width forms lie above their ASCII characters in Unicode.
const FULL_WIDTH_OFFSET: u32 = 0xFEE0;

/// What a character of a line is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Syntax,
    Comment,
    SingleQuotes,
    DoubleQuotes,
    /// Just after a backslash in double quotes.
    Escape,
}

impl Within {
    fn after(self, c: char) -> Self {
        match (self, c) {
            (_, '\n') | (Self::SingleQuotes, '\'') | (Self::DoubleQuotes, '"') => Self::Syntax,
            (Self::Syntax, '#') => Self::Comment,
            (Self::Syntax, '\'') => Self::SingleQuotes,
            (Self::Syntax, '"') | (Self::Escape, _) => Self::DoubleQuotes,
            (Self::DoubleQuotes, '\\') => Self::Escape,
            _ => self,
        }
    }
}

/// Replaces the full-width spaces, digits and signs that a Chinese input method types with plain ones. Those within
/// quotes and comments are kept; elsewhere TOML has no use for them.
pub fn full_width(text: &str) -> String {
    let mut mended = String::with_capacity(text.len());
    let mut within = Within::Syntax;
    for c in text.chars() {
        mended.push(if within == Within::Syntax { plain(c) } else { c });
        within = within.after(c);
    }
    mended
}

fn plain(c: char) -> char {
    match c {
        '\u{3000}' | '\u{a0}' => ' ',
        '０'..='９' | '＝' | '，' | '．' | '［' | '］' => char::from((u32::from(c) - FULL_WIDTH_OFFSET) as u8),
        _ => c,
    }
}

/// The likeliest reason why the parser gave `error` on this line.
pub fn explain(line: &str, error: &str) -> Mistake {
    if line.contains(['“', '”', '‘', '’', '＂']) {
        return Mistake::CurlyQuotes { line: line.to_owned() };
    }
    if line.starts_with("```") {
        return Mistake::CodeFence;
    }
    // A line that is TOML on its own is wrong only beside others, and quotes would not help it.
    if !is_toml(line)
        && let Some(mistake) = requoted(line)
    {
        return mistake;
    }
    Mistake::Syntax { error: error.to_owned(), line: line.to_owned() }
}

/// Corrects a `key = value` line by giving its value the quotes that it needs, if that makes it TOML.
pub fn requoted(line: &str) -> Option<Mistake> {
    let (key, written) = line.split_once('=')?;
    let key = key.trim();
    let value = value_to_quote(written.trim())?;
    let has_backslash = value.contains('\\');
    let corrected = if has_backslash { format!("{key} = '{value}'") } else { format!("{key} = \"{value}\"") };
    if value.is_empty() || !is_toml(&corrected) {
        None
    } else if has_backslash {
        Some(Mistake::Backslash { corrected })
    } else {
        Some(Mistake::Unquoted { corrected })
    }
}

/// The value in what follows an `=`, if it has no quotes, or has backslashes within double ones.
fn value_to_quote(written: &str) -> Option<&str> {
    if let Some(rest) = written.strip_prefix('"') {
        let (inside, _) = rest.split_once('"')?;
        return if inside.contains('\\') { Some(inside) } else { None };
    }
    if written.starts_with(['[', '{', '\'']) {
        return None;
    }
    let before_comment = written.split('#').next()?;
    Some(before_comment.trim_end())
}

fn is_toml(line: &str) -> bool {
    DeTable::parse(line).is_ok()
}

#[cfg(test)]
mod tests {
    use crate::document::{Node, Source};

    fn refusal(line: &str) -> String {
        Node::parse(&Source::new("a.toml", &format!("a = 1\n{line}\nz = 2"))).unwrap_err().to_string()
    }

    #[test]
    fn a_value_that_needs_other_quotes_is_shown_with_them() {
        for (line, corrected) in [
            ("voltage = 1.5kV", r#"voltage = "1.5kV""#),
            ("  voltage=1,5 kV  # peak", r#"voltage = "1,5 kV""#),
            ("device = cht9922", r#"device = "cht9922""#),
            ("due = 2027/3/1", r#"due = "2027/3/1""#),
            ("due = 2027-3-1", r#"due = "2027-3-1""#),
            ("due ＝ 2027年3月1日", r#"due = "2027年3月1日""#),
            (r#"profile = "C:\Users\me\my.toml" # ours"#, r"profile = 'C:\Users\me\my.toml'"),
            (r"profile = C:\Users\me\my.toml", r"profile = 'C:\Users\me\my.toml'"),
            // This one is TOML, with a tab and a line break in it.
            (r#"profile = "C:\temp\new.toml""#, r"profile = 'C:\temp\new.toml'"),
        ] {
            let error = refusal(line);
            assert!(error.starts_with("a.toml:2: ") && error.ends_with(&format!("write {corrected}")), "{error}");
        }
    }

    #[test]
    fn what_copying_and_saving_leave_behind_is_named() {
        assert!(refusal("```toml").contains("remove the lines"));
        assert!(refusal("name = 'caf\u{fffd}'").starts_with("a.toml:2: a character cannot be read"));
    }

    #[test]
    fn quotes_are_not_advised_where_they_would_not_help() {
        for line in ["a = 2", "b =", "b = [1, x]", "b = \"1.5\" kV", "two words = 1 V", "[step"] {
            assert!(refusal(line).contains("not valid TOML"), "{}", refusal(line));
        }
    }
}
