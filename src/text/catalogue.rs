//! The translations in `assets/text`, embedded in the binary.

use std::collections::HashMap;
use std::fmt::{Display, Write};
use std::sync::LazyLock;

use super::Lang;

const FILES: &[&str] = &[
    include_str!("../../assets/text/words.toml"),
    include_str!("../../assets/text/files.toml"),
    include_str!("../../assets/text/station.toml"),
    include_str!("../../assets/text/records.toml"),
    include_str!("../../assets/text/console.toml"),
    include_str!("../../assets/text/commands.toml"),
    include_str!("../../assets/text/help.toml"),
    include_str!("../../assets/text/simulator.toml"),
    include_str!("../../assets/text/scan.toml"),
];

type Sections = HashMap<String, HashMap<String, [String; 2]>>;

/// `section.key` to English and Chinese.
static ENTRIES: LazyLock<HashMap<String, [String; 2]>> = LazyLock::new(|| {
    let mut entries = HashMap::new();
    for file in FILES {
        let sections: Sections = toml::from_str(file).expect("a test parses the embedded catalogue");
        for (section, keys) in sections {
            entries.extend(keys.into_iter().map(|(key, words)| (format!("{section}.{key}"), words)));
        }
    }
    entries
});

/// Fills an entry's `{name}` slots in one pass, so that braces in a user's text stay text.
pub fn render(key: &str, slots: &[(&str, &dyn Display)]) -> String {
    let Some(words) = ENTRIES.get(key) else {
        debug_assert!(false, "{key} is not in the catalogue");
        return key.to_owned();
    };
    let mut rest = words[usize::from(Lang::current() == Lang::Zh)].as_str();
    let mut out = String::new();
    while let Some((before, name, after)) = next_slot(rest) {
        out.push_str(before);
        let value = slots.iter().find(|(slot, _)| *slot == name);
        debug_assert!(value.is_some(), "{key} needs {name}");
        if let Some((_, value)) = value {
            let _ = write!(out, "{value}");
        }
        rest = after;
    }
    out + rest
}

fn next_slot(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once('{')?;
    let (name, after) = rest.split_once('}')?;
    Some((before, name, after))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::path::Path;

    use super::*;

    fn slots(mut text: &str) -> BTreeSet<&str> {
        let mut names = BTreeSet::new();
        while let Some((_, name, after)) = next_slot(text) {
            names.insert(name);
            text = after;
        }
        names
    }

    fn sources(dir: &Path) -> String {
        let read = |path: std::path::PathBuf| match path.is_dir() {
            true => sources(&path),
            false => std::fs::read_to_string(path).unwrap(),
        };
        std::fs::read_dir(dir).unwrap().map(|entry| read(entry.unwrap().path())).collect()
    }

    #[test]
    fn every_entry_is_translated_with_the_same_slots() {
        for (key, [en, zh]) in ENTRIES.iter() {
            assert_eq!(slots(en), slots(zh), "{key}");
            let has_words =
                slots(en).iter().fold(en.clone(), |text, slot| text.replace(slot, "")).contains(char::is_lowercase);
            let has_chinese = zh.contains(|c| ('\u{4e00}'..='\u{9fff}').contains(&c));
            assert!(has_chinese || !has_words, "{key} has no Chinese");
        }
    }

    #[test]
    fn every_key_in_the_source_is_in_the_catalogue() {
        let source = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
        let code: String = source
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"))
            .flat_map(str::split_whitespace)
            .collect();
        for call in ["tr", "text"].map(|name| format!("{name}!(\"")) {
            for (at, _) in code.match_indices(&call).filter(|(at, _)| !code[..*at].ends_with("include_s")) {
                let key = code[at + call.len()..].split('"').next().unwrap();
                assert!(ENTRIES.contains_key(key), "{key} is missing");
            }
        }
    }

    #[test]
    fn braces_in_a_value_are_not_slots() {
        assert!(tr!("quantity.has_unit", text = "{text}").starts_with("\"{text}\" must"));
    }
}
