//! The translations in `assets/text`, embedded in the binary.

use std::collections::HashMap;
use std::fmt::{Display, Write};
use std::sync::LazyLock;

use super::Lang;

const FILES: &[&str] = &[
    include_str!("../../assets/text/words.toml"),
    include_str!("../../assets/text/files.toml"),
    include_str!("../../assets/text/profiles.toml"),
    include_str!("../../assets/text/dangers.toml"),
    include_str!("../../assets/text/slips.toml"),
    include_str!("../../assets/text/schema.toml"),
    include_str!("../../assets/text/values.toml"),
    include_str!("../../assets/text/line.toml"),
    include_str!("../../assets/text/bench.toml"),
    include_str!("../../assets/text/station.toml"),
    include_str!("../../assets/text/testers.toml"),
    include_str!("../../assets/text/records.toml"),
    include_str!("../../assets/text/console.toml"),
    include_str!("../../assets/text/commands.toml"),
    include_str!("../../assets/text/help.toml"),
    include_str!("../../assets/text/simulator.toml"),
    include_str!("../../assets/text/scan.toml"),
    include_str!("../../assets/text/commission.toml"),
];

/// An entry's words in English and in Chinese.
type Entry = [String; 2];

/// Every entry, by `section.key`.
static ENTRIES: LazyLock<HashMap<String, Entry>> = LazyLock::new(read_entries);

fn read_entries() -> HashMap<String, Entry> {
    let mut entries = HashMap::new();
    for file in FILES {
        let sections: HashMap<String, HashMap<String, Entry>> =
            toml::from_str(file).expect("a test parses the embedded catalogue");
        for (section, keys) in sections {
            for (key, entry) in keys {
                entries.insert(format!("{section}.{key}"), entry);
            }
        }
    }
    entries
}

/// Fills an entry's `{name}` slots in one pass, so that braces in a user's text stay text.
pub fn render(key: &str, values: &[(&str, &dyn Display)]) -> String {
    let Some([en, zh]) = ENTRIES.get(key) else {
        debug_assert!(false, "{key} is not in the catalogue");
        return key.to_owned();
    };
    let mut rest = match Lang::current() {
        Lang::En => en.as_str(),
        Lang::Zh => zh.as_str(),
    };
    let mut filled = String::new();
    while let Some(slot) = Slot::first_in(rest) {
        filled.push_str(slot.before);
        let value = values.iter().find(|(name, _)| *name == slot.name);
        debug_assert!(value.is_some(), "{key} needs {}", slot.name);
        if let Some((_, value)) = value {
            let _ = write!(filled, "{value}");
        }
        rest = slot.after;
    }
    filled + rest
}

/// A `{name}`, with the text on each side of it.
struct Slot<'a> {
    before: &'a str,
    name: &'a str,
    after: &'a str,
}

impl<'a> Slot<'a> {
    fn first_in(text: &'a str) -> Option<Self> {
        let (before, rest) = text.split_once('{')?;
        let (name, after) = rest.split_once('}')?;
        Some(Self { before, name, after })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::path::Path;

    use super::*;

    fn slots(mut text: &str) -> BTreeSet<&str> {
        let mut names = BTreeSet::new();
        while let Some(slot) = Slot::first_in(text) {
            names.insert(slot.name);
            text = slot.after;
        }
        names
    }

    fn without_slot_names(text: &str) -> String {
        let mut bare = text.to_owned();
        for name in slots(text) {
            bare = bare.replace(name, "");
        }
        bare
    }

    fn is_chinese(c: char) -> bool {
        ('\u{4e00}'..='\u{9fff}').contains(&c)
    }

    /// The code in a file, or in all files under a folder, without comments or white space.
    fn code_in(path: &Path) -> String {
        let mut code = String::new();
        if path.is_dir() {
            for entry in std::fs::read_dir(path).unwrap() {
                code += &code_in(&entry.unwrap().path());
            }
            return code;
        }
        for line in std::fs::read_to_string(path).unwrap().lines() {
            if !line.trim_start().starts_with("//") {
                code.extend(line.split_whitespace());
            }
        }
        code
    }

    #[test]
    fn every_entry_is_translated_with_the_same_slots() {
        for (key, [en, zh]) in ENTRIES.iter() {
            assert_eq!(slots(en), slots(zh), "{key}");
            if without_slot_names(en).contains(char::is_lowercase) {
                assert!(zh.contains(is_chinese), "{key} has no Chinese");
            }
        }
    }

    #[test]
    fn every_key_in_the_source_is_in_the_catalogue() {
        let code = code_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
        for macro_name in ["tr", "text"] {
            let call = format!("{macro_name}!(\"");
            for (at, _) in code.match_indices(&call) {
                // The name of `include_str` ends as that of `tr` does.
                if code[..at].ends_with("include_s") {
                    continue;
                }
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
