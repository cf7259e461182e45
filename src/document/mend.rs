//! Lines that are not quite TOML: what can be mended unasked, and what to tell the writer about the rest.

use toml::de::DeTable;

use crate::text::{Text, fit, printable};

/// A Chinese input method types these for the plain ones. They are mended outside quotes only, where TOML has no use for them.
pub fn full_width(text: &str) -> String {
    let (mut quote, mut escaped) = (None, false);
    let mend = |c: char| {
        match (quote, c) {
            (_, '\n') => quote = None,
            (Some('"'), _) if escaped => {}
            (Some(open), _) if open == c && open != '#' => quote = None,
            (None, '"' | '\'' | '#') => quote = Some(c),
            (None, '\u{3000}' | '\u{a0}') => return ' ',
            (None, '０'..='９' | '＝' | '，' | '．' | '［' | '］') => {
                return char::from((c as u32 - 0xFEE0) as u8);
            }
            _ => {}
        }
        escaped = !escaped && c == '\\';
        c
    };
    text.chars().map(mend).collect()
}

/// Why the parser gave `error` on this line.
pub fn explain(line: &str, error: &str) -> Text {
    if line.contains(['“', '”', '‘', '’', '＂']) {
        return text!("file.curly", line = fit(line, 60));
    }
    if line.starts_with("```") {
        return text!("file.fence");
    }
    let advice = DeTable::parse(line).is_err().then(|| requoted(line)).flatten();
    advice.unwrap_or_else(|| text!("file.syntax", error = printable(error), line = fit(line, 60)))
}

/// Shows a `key = value` line with the quotes that its value needs, if that makes it TOML.
pub fn requoted(line: &str) -> Option<Text> {
    let (key, value) = line.split_once('=').map(|(key, value)| (key.trim(), value.trim()))?;
    let value = match value.strip_prefix('"') {
        Some(rest) => rest.split_once('"').map(|(inside, _)| inside).filter(|inside| inside.contains('\\'))?,
        None if value.starts_with(['[', '{', '\'']) => return None,
        None => value.split('#').next()?.trim_end(),
    };
    let (why, line) = match value.contains('\\') {
        true => ("file.backslash", format!("{key} = '{value}'")),
        false => ("file.unquoted", format!("{key} = \"{value}\"")),
    };
    (!value.is_empty() && DeTable::parse(&line).is_ok()).then(|| text!(why, line = fit(&line, 300)))
}

#[cfg(test)]
mod tests {
    use crate::document::{Node, Source};

    fn refusal(line: &str) -> String {
        Node::parse(&Source::new("a.toml", &format!("a = 1\n{line}\nz = 2"))).unwrap_err().en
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
