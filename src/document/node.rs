//! A parsed TOML value that remembers where it was written.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexMap;
use toml::de::{DeTable, DeValue};

use super::{Source, mend, quoted, suggest};
use crate::quantity::{Quantity, Scale, Unit, fold};
use crate::text::{Text, fit, list};

/// A file and line. The default is no place: a value that was typed.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Place {
    pub file: Arc<str>,
    pub line: usize,
    /// The file's guessed code page, if the line has characters that depend on it.
    guess: Option<&'static str>,
}

impl Place {
    pub fn error(&self, what: Text) -> Text {
        match (self.line, self.guess) {
            (0, _) => what,
            (_, None) => Text::each(|| format!("{self}: {what}")),
            (_, Some(guess)) => text!("file.guessed", place = self, what = what, encoding = guess),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

#[derive(Debug, Clone)]
pub struct Node {
    /// The key that it stands under, folded. A list's items have the list's key.
    pub key: String,
    pub place: Place,
    kind: Kind,
}

#[derive(Debug, Clone)]
enum Kind {
    Text(String),
    /// A number or a date, as written, so that 1.15 stays exactly 1.15.
    Bare(String),
    Flag(bool),
    List(Vec<Node>),
    Table(IndexMap<String, Node>),
}

struct Lines<'a> {
    source: &'a Source,
    text: &'a str,
    ends: Vec<usize>,
    is_ascii: Vec<bool>,
}

impl Lines<'_> {
    fn place(&self, offset: usize) -> Place {
        let index = self.ends.partition_point(|&end| end < offset);
        let guess = self.source.guess.filter(|_| !self.is_ascii[index]);
        Place { file: self.source.name.clone(), line: index + 1, guess }
    }

    fn text_at(&self, place: &Place) -> &str {
        self.text.lines().nth(place.line - 1).unwrap_or_default().trim()
    }

    fn node(&self, key: &str, offset: usize, value: &DeValue) -> Result<Node, Text> {
        let place = self.place(offset);
        // In "C:\temp\new.toml", TOML reads a tab and a line break.
        if value.as_str().is_some_and(|text| text.ends_with(".toml") && text.contains(char::is_control))
            && let Some(advice) = mend::requoted(self.text_at(&place))
        {
            return Err(place.error(advice));
        }
        let kind = match value {
            DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                return Err(place.error(text!("file.unreadable_character", line = fit(self.text_at(&place), 60))));
            }
            DeValue::String(text) => Kind::Text(text.to_string()),
            DeValue::Integer(number) => Kind::Bare(
                i128::from_str_radix(number.as_str(), number.radix())
                    .map_or_else(|_| number.to_string(), |number| number.to_string()),
            ),
            DeValue::Float(number) => Kind::Bare(number.as_str().to_owned()),
            DeValue::Datetime(date) => Kind::Bare(date.to_string()),
            DeValue::Boolean(flag) => Kind::Flag(*flag),
            DeValue::Array(items) => Kind::List(
                items.iter().map(|item| self.node(key, item.span().start, item.get_ref())).collect::<Result<_, _>>()?,
            ),
            DeValue::Table(table) => {
                let mut nodes = IndexMap::new();
                for (key, value) in table {
                    let node = self.node(&fold(key.get_ref()), key.span().start, value.get_ref())?;
                    if node.key.len() > 80 {
                        return Err(node.error(text!("file.long_key", key = node.shown_key())));
                    }
                    if nodes.contains_key(&node.key) {
                        return Err(node.error(text!("file.twice", key = node.shown_key())));
                    }
                    nodes.insert(node.key.clone(), node);
                }
                Kind::Table(nodes)
            }
        };
        Ok(Node { key: key.to_owned(), place, kind })
    }
}

impl Node {
    pub fn parse(source: &Source) -> Result<Self, Text> {
        Self::parse_text(source, &source.text).or_else(|_| Self::parse_text(source, &mend::full_width(&source.text)))
    }

    fn parse_text(source: &Source, text: &str) -> Result<Self, Text> {
        let ends = text.match_indices('\n').map(|(at, _)| at).collect();
        let lines = Lines { source, text, ends, is_ascii: text.split('\n').map(str::is_ascii).collect() };
        match DeTable::parse(text) {
            Ok(table) => lines.node("", 0, &DeValue::Table(table.into_inner())),
            Err(error) => {
                let place = lines.place(error.span().map_or(0, |span| span.start));
                Err(place.error(mend::explain(lines.text_at(&place), error.message())))
            }
        }
    }

    /// A table of values that were typed rather than read from a file.
    pub fn typed(pairs: &[(String, String)]) -> Self {
        let node = |key: &str, kind| Self { key: key.to_owned(), place: Place::default(), kind };
        node(
            "",
            Kind::Table(pairs.iter().map(|(key, text)| (key.clone(), node(key, Kind::Text(text.clone())))).collect()),
        )
    }

    /// Lays `over` on this: tables merge key by key, `false` removes a table, and any other value replaces.
    pub fn merge(&mut self, over: Self) {
        match (&mut self.kind, over.kind) {
            (Kind::Table(base), Kind::Table(entries)) => {
                for (key, node) in entries {
                    match base.get_mut(&key) {
                        Some(old) => old.merge(node),
                        None => drop(base.insert(key, node)),
                    }
                }
            }
            (_, kind) => *self = Self { kind, ..over },
        }
    }

    pub fn error(&self, what: impl Display) -> Text {
        self.place.error(Text::of(&what))
    }

    fn shown_key(&self) -> String {
        fit(&self.key, 60)
    }

    /// An error about this value, with its key.
    pub fn invalid(&self, why: impl Display) -> Text {
        self.error(Text::each(|| format!("{} {why}", self.shown_key())))
    }

    /// A string, number, date or boolean, as text.
    pub fn text(&self) -> Result<&str, Text> {
        match &self.kind {
            Kind::Text(text) | Kind::Bare(text) => Ok(text.trim()),
            Kind::Flag(flag) => Ok(if *flag { "true" } else { "false" }),
            _ => Err(self.invalid(text!("file.want_value"))),
        }
    }

    pub fn name(&self) -> Result<String, Text> {
        self.text().map(fold)
    }

    pub fn integer<T: TryFrom<i128> + PartialOrd + Display>(&self, range: RangeInclusive<T>) -> Result<T, Text> {
        let number = self.name()?.parse::<i128>().ok().and_then(|number| T::try_from(number).ok());
        number
            .filter(|number| range.contains(number))
            .ok_or_else(|| self.invalid(text!("file.want_integer", min = range.start(), max = range.end())))
    }

    /// The key of an entry such as `2 = "bad address"`.
    pub fn key_integer<T: TryFrom<i128> + PartialOrd + Display>(&self, range: RangeInclusive<T>) -> Result<T, Text> {
        let hex = self.key.strip_prefix("0x").and_then(|digits| i128::from_str_radix(digits, 16).ok());
        let key = hex.map_or_else(|| self.key.clone(), |number| number.to_string());
        Self { key: self.key.clone(), place: self.place.clone(), kind: Kind::Bare(key) }.integer(range)
    }

    pub fn flag(&self) -> Result<bool, Text> {
        self.choice(&[("true", true), ("false", false)])
    }

    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T, Text> {
        let name = self.name()?;
        let found = choices.iter().find(|(known, _)| *known == name).map(|(_, choice)| choice.clone());
        found.ok_or_else(|| self.unknown(choices.iter().map(|(known, _)| known)))
    }

    /// The error for a value that names none of `known`.
    pub fn unknown<T: AsRef<str>>(&self, known: impl IntoIterator<Item = T>) -> Text {
        let text = self.text().unwrap_or_default();
        let hint = suggest(text, known);
        self.invalid(text!("file.unknown_value", text = fit(text, 60), hint = hint))
    }

    pub fn quantity(&self, unit: Unit) -> Result<Quantity, Text> {
        Quantity::parse(self.text()?, unit).map_err(|why| self.invalid(why))
    }

    pub fn duration(&self) -> Result<Duration, Text> {
        let time = Quantity::parse_for(self.text()?, Scale::MILLISECOND).map_err(|why| self.invalid(why))?;
        let duration = time.to_duration().filter(|time| time.as_secs() <= 86_400);
        duration.ok_or_else(|| self.invalid(text!("file.want_duration")))
    }

    /// `"words"` or `["English", "Chinese"]`.
    pub fn words(&self) -> Result<Text, Text> {
        let words = |node: &Self| node.text().map(|text| fit(text, 400));
        match self.items() {
            [both] => Ok(Text { en: words(both)?, zh: words(both)? }),
            [en, zh] => Ok(Text { en: words(en)?, zh: words(zh)? }),
            _ => Err(self.invalid(text!("file.want_words"))),
        }
    }

    /// A list's items. Any other value is a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.kind {
            Kind::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.kind, Kind::Table(_))
    }

    /// A table with any keys.
    pub fn table(&self) -> Result<Fields<'_>, Text> {
        match &self.kind {
            Kind::Table(entries) => Ok(Fields { node: self, entries }),
            _ => Err(self.invalid(text!("file.want_table"))),
        }
    }

    /// A table with none but the `allowed` keys.
    pub fn fields<T: AsRef<str>>(&self, allowed: &[T]) -> Result<Fields<'_>, Text> {
        let fields = self.table()?;
        match fields.all().find(|node| !allowed.iter().any(|key| key.as_ref() == node.key)) {
            Some(node) => {
                Err(node.error(text!("file.unknown_key", key = node.shown_key(), hint = suggest(&node.key, allowed))))
            }
            None => Ok(fields),
        }
    }
}

/// The value as TOML, on one line.
impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Text(text) => f.write_str(&quoted(text)),
            Kind::Bare(text) => f.write_str(text),
            Kind::Flag(flag) => flag.fmt(f),
            Kind::List(items) => write!(f, "[{}]", list(items)),
            Kind::Table(entries) => {
                write!(f, "{{ {} }}", list(entries.values().map(|node| format!("{} = {node}", node.written_key()))))
            }
        }
    }
}

impl Node {
    /// The key as TOML.
    pub fn written_key(&self) -> String {
        let is_bare = self.key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
        if is_bare { self.key.clone() } else { quoted(&self.key) }
    }
}

#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub node: &'a Node,
    entries: &'a IndexMap<String, Node>,
}

impl<'a> Fields<'a> {
    pub fn get(self, key: &str) -> Option<&'a Node> {
        self.entries.get(key)
    }

    pub fn need(self, key: &str) -> Result<&'a Node, Text> {
        self.get(key).ok_or_else(|| self.node.error(text!("file.missing", key = key)))
    }

    /// Reads a key if it is there.
    pub fn maybe<T>(self, key: &str, read: impl FnOnce(&'a Node) -> Result<T, Text>) -> Result<Option<T>, Text> {
        self.get(key).map(read).transpose()
    }

    pub fn flag(self, key: &str) -> Result<bool, Text> {
        Ok(self.maybe(key, Node::flag)?.unwrap_or(false))
    }

    /// Reads each item of a list, which may be missing.
    pub fn each<T>(self, key: &str, read: impl FnMut(&'a Node) -> Result<T, Text>) -> Result<Vec<T>, Text> {
        self.get(key).map_or(&[][..], Node::items).iter().map(read).collect()
    }

    pub fn all(self) -> impl Iterator<Item = &'a Node> {
        self.entries.values()
    }

    /// The entries of the table under `key`, which may be missing, without those that `false` has removed.
    pub fn section(self, key: &str) -> Result<Vec<&'a Node>, Text> {
        let entries = self.maybe(key, Node::table)?.into_iter().flat_map(Fields::all);
        Ok(entries.filter(|node| !matches!(node.kind, Kind::Flag(false))).collect())
    }

    /// Refuses a file that a later version of the format describes.
    pub fn check_format(self) -> Result<(), Text> {
        match self.get("format") {
            Some(node) if node.integer(1..=1).is_err() => Err(node.error(text!("file.newer_format"))),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Node, Text> {
        Node::parse(&Source::new("a.toml", text))
    }

    #[test]
    fn an_unknown_key_is_named_with_its_line_and_a_suggestion() {
        let node = parse("name = 1\r\n\r\nVoltge = 2").unwrap();
        let error = node.fields(&["name", "voltage"]).err().unwrap();
        assert_eq!(error.en, "a.toml:3: unknown key \"voltge\"; did you mean \"voltage\"?");
    }

    #[test]
    fn curly_quotes_are_named_as_the_cause() {
        assert!(parse("a = 1\nb = “5 V”").unwrap_err().en.starts_with("a.toml:2: curly quotes"));
    }

    #[test]
    fn full_width_signs_outside_quotes_are_mended_and_those_inside_kept() {
        let node = parse("a\u{3000}＝ ［１，２］\nb = \"甲，乙\"").unwrap();
        assert_eq!(node.to_string(), "{ a = [1, 2], b = \"甲，乙\" }");
    }

    #[test]
    fn a_key_in_two_cases_is_refused() {
        assert!(parse("time = 1\nTime = 2").unwrap_err().en.contains("twice"));
    }

    #[test]
    fn deep_nesting_is_refused_without_a_crash() {
        assert!(parse(&format!("a = {}", "[".repeat(100_000))).is_err());
        assert!(parse(&format!("a{} = 1", ".a".repeat(100_000))).is_err());
    }
}
