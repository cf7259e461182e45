//! From a file's text to nodes.

use indexmap::IndexMap;
use toml::de::{DeInteger, DeTable, DeValue};

use super::{Kind, Node};
use crate::document::diagnostic::{Diagnostic, Place};
use crate::document::mend;
use crate::document::mistake::Mistake;
use crate::document::source::Source;
use crate::quantity::fold;

const MAX_KEY_BYTES: usize = 80;

impl Node {
    /// A file that is not TOML as it stands is tried again, with its full-width signs made plain.
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        if let Ok(node) = Parser::new(source, &source.text).parse() {
            return Ok(node);
        }
        Parser::new(source, &mend::full_width(&source.text)).parse()
    }
}

struct Parser<'a> {
    source: &'a Source,
    text: &'a str,
    /// The offset of each line break.
    line_ends: Vec<usize>,
    /// Whether each line reads the same in every code page.
    line_is_plain: Vec<bool>,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, text: &'a str) -> Self {
        let line_ends = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_is_plain = text.split('\n').map(is_plain).collect();
        Self { source, text, line_ends, line_is_plain }
    }

    fn parse(&self) -> Result<Node, Diagnostic> {
        match DeTable::parse(self.text) {
            Ok(table) => self.node("", 0, &DeValue::Table(table.into_inner())),
            Err(error) => {
                let place = self.place(error.span().unwrap_or_default().start);
                Err(place.error(mend::explain(self.line_at(&place), error.message())))
            }
        }
    }

    fn node(&self, key: &str, offset: usize, value: &DeValue) -> Result<Node, Diagnostic> {
        let place = self.place(offset);
        let kind = match value {
            DeValue::String(text) => {
                self.check_string(text, &place)?;
                Kind::Text(text.to_string())
            }
            DeValue::Integer(number) => Kind::Bare(in_decimal(number)),
            DeValue::Float(number) => Kind::Bare(number.as_str().to_owned()),
            DeValue::Datetime(date) => Kind::Bare(date.to_string()),
            DeValue::Boolean(flag) => Kind::Flag(*flag),
            DeValue::Array(items) => {
                let nodes = items.iter().map(|item| self.node(key, item.span().start, item.get_ref()));
                Kind::List(nodes.collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => Kind::Table(self.entries(table)?),
        };
        Ok(Node { key: key.to_owned(), place, kind })
    }

    fn entries(&self, table: &DeTable) -> Result<IndexMap<String, Node>, Diagnostic> {
        let mut entries = IndexMap::new();
        for (key, value) in table {
            let node = self.node(&fold(key.get_ref()), key.span().start, value.get_ref())?;
            let key = node.key.clone();
            if key.len() > MAX_KEY_BYTES {
                return Err(node.error(Mistake::LongKey { key }));
            }
            // TOML itself refuses a key that is repeated exactly, but not one that is repeated in another case.
            if entries.contains_key(&key) {
                return Err(node.error(Mistake::RepeatedKey { key }));
            }
            entries.insert(key, node);
        }
        Ok(entries)
    }

    /// Refuses a string that is valid TOML, but cannot be what its writer meant.
    fn check_string(&self, text: &str, place: &Place) -> Result<(), Diagnostic> {
        // In "C:\temp\new.toml", TOML reads a tab and a line break.
        if text.ends_with(".toml")
            && text.contains(char::is_control)
            && let Some(mistake) = mend::requoted(self.line_at(place))
        {
            return Err(place.error(mistake));
        }
        if text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(place.error(Mistake::UnreadableCharacter { line: self.line_at(place).to_owned() }));
        }
        Ok(())
    }

    fn place(&self, offset: usize) -> Place {
        let index = self.line_ends.partition_point(|&end| end < offset);
        let doubt = if self.line_is_plain[index] { None } else { self.source.doubt };
        Place { file: self.source.name.clone(), line: index + 1, doubt }
    }

    fn line_at(&self, place: &Place) -> &str {
        self.text.lines().nth(place.line - 1).unwrap_or_default().trim()
    }
}

/// A NUL or an ESC is the mark of an encoding that is not built on ASCII.
fn is_plain(line: &str) -> bool {
    line.is_ascii() && !line.contains(['\0', '\x1b'])
}

/// `0x10` as `16`. A number that is too long to convert stays as it was written.
fn in_decimal(number: &DeInteger) -> String {
    match i128::from_str_radix(number.as_str(), number.radix()) {
        Ok(converted) => converted.to_string(),
        Err(_) => number.to_string(),
    }
}
