//! A parsed TOML value that remembers where it was written.

mod fields;
mod parse;

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::time::Duration;

use indexmap::IndexMap;
use strum::VariantArray;

pub use fields::Fields;

use super::diagnostic::{Cause, Diagnostic, Place};
use super::hint::suggest;
use super::keys::Keys;
use super::mistake::{self, Mistake};
use super::quoted;
use crate::quantity::{Quantity, Scale, Unit, fold};
use crate::text::{Text, fit, list};

const MAX_SECONDS: u64 = 24 * 60 * 60;

/// A label or a note is cut to this width.
const WORDS_COLUMNS: usize = 400;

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

impl Node {
    /// A table of keys and values that were typed rather than read from a file.
    pub fn typed(pairs: &[(String, String)]) -> Self {
        let mut entries = IndexMap::new();
        for (key, text) in pairs {
            let entry = Self { key: key.clone(), place: Place::default(), kind: Kind::Text(text.clone()) };
            entries.insert(key.clone(), entry);
        }
        Self { key: String::new(), place: Place::default(), kind: Kind::Table(entries) }
    }

    /// Lays `over` on this. Tables merge key by key, and any other value replaces. So `false` can take the place of a
    /// table, which [`Fields::section`] then leaves out.
    pub fn merge(&mut self, over: Self) {
        match (&mut self.kind, over.kind) {
            (Kind::Table(base), Kind::Table(entries)) => {
                for (key, node) in entries {
                    if let Some(old) = base.get_mut(&key) {
                        old.merge(node);
                    } else {
                        base.insert(key, node);
                    }
                }
            }
            (_, kind) => *self = Self { kind, ..over },
        }
    }

    /// An error at this node's line, whose cause is a whole sentence.
    pub fn error(&self, cause: impl Cause) -> Diagnostic {
        self.place.error(cause)
    }

    /// An error at this node's line, whose cause ends a sentence that begins with this node's key.
    pub fn invalid(&self, cause: impl Cause) -> Diagnostic {
        Diagnostic { key: Some(mistake::shown(&self.key)), ..self.error(cause) }
    }

    /// The error for a table that lacks a key.
    pub fn missing(&self, key: &str) -> Diagnostic {
        self.error(Mistake::MissingKey { key: key.to_owned() })
    }

    /// The error for a value that names none of `known`.
    pub fn unknown<T: AsRef<str>>(&self, known: impl IntoIterator<Item = T>) -> Diagnostic {
        let text = self.text().unwrap_or_default();
        self.invalid(Mistake::UnknownValue { text: text.to_owned(), hint: suggest(text, known) })
    }

    /// A string, number, date or boolean, as text.
    pub fn text(&self) -> Result<&str, Diagnostic> {
        match &self.kind {
            Kind::Text(text) | Kind::Bare(text) => Ok(text.trim()),
            Kind::Flag(true) => Ok("true"),
            Kind::Flag(false) => Ok("false"),
            Kind::List(_) | Kind::Table(_) => Err(self.invalid(Mistake::NotOneValue)),
        }
    }

    /// Its text, in the form in which names are compared.
    pub fn name(&self) -> Result<String, Diagnostic> {
        self.text().map(fold)
    }

    pub fn integer<T: Integer>(&self, range: RangeInclusive<T>) -> Result<T, Diagnostic> {
        self.within(self.name()?.parse().ok(), range)
    }

    /// The key of an entry such as `2 = "bad address"` or `0x02 = "bad address"`.
    pub fn key_integer<T: Integer>(&self, range: RangeInclusive<T>) -> Result<T, Diagnostic> {
        let number = match self.key.strip_prefix("0x") {
            Some(digits) => i128::from_str_radix(digits, 16),
            None => self.key.parse(),
        };
        self.within(number.ok(), range)
    }

    fn within<T: Integer>(&self, number: Option<i128>, range: RangeInclusive<T>) -> Result<T, Diagnostic> {
        if let Some(number) = number
            && let Ok(number) = T::try_from(number)
            && range.contains(&number)
        {
            return Ok(number);
        }
        Err(self.invalid(Mistake::NotAnInteger { min: (*range.start()).into(), max: (*range.end()).into() }))
    }

    pub fn flag(&self) -> Result<bool, Diagnostic> {
        self.choice(&[("true", true), ("false", false)])
    }

    /// One of `choices`, by its name.
    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T, Diagnostic> {
        let name = self.name()?;
        match choices.iter().find(|(known, _)| *known == name) {
            Some((_, choice)) => Ok(choice.clone()),
            None => Err(self.unknown(choices.iter().map(|(known, _)| known))),
        }
    }

    /// Any variant of an enum, by its name.
    pub fn variant<T: VariantArray + Copy + Into<&'static str>>(&self) -> Result<T, Diagnostic> {
        let choices: Vec<(&str, T)> = T::VARIANTS.iter().map(|&variant| (variant.into(), variant)).collect();
        self.choice(&choices)
    }

    pub fn quantity(&self, unit: Unit) -> Result<Quantity, Diagnostic> {
        Quantity::parse(self.text()?, unit).map_err(|why| self.invalid(why))
    }

    pub fn duration(&self) -> Result<Duration, Diagnostic> {
        let time = Quantity::parse_for(self.text()?, Scale::MILLISECOND).map_err(|why| self.invalid(why))?;
        match time.to_duration() {
            Some(duration) if duration.as_secs() <= MAX_SECONDS => Ok(duration),
            _ => Err(self.invalid(Mistake::NotADuration)),
        }
    }

    /// `"words"` or `["English", "Chinese"]`.
    pub fn words(&self) -> Result<Text, Diagnostic> {
        match self.items() {
            [both] => Ok(Text::of(&fit(both.text()?, WORDS_COLUMNS))),
            [en, zh] => Ok(Text { en: fit(en.text()?, WORDS_COLUMNS), zh: fit(zh.text()?, WORDS_COLUMNS) }),
            _ => Err(self.invalid(Mistake::NotWords)),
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
    pub fn table(&self) -> Result<Fields<'_>, Diagnostic> {
        match &self.kind {
            Kind::Table(entries) => Ok(Fields::new(self, entries)),
            _ => Err(self.invalid(Mistake::NotATable)),
        }
    }

    /// A table of one kind, with none but its keys.
    pub fn keyed(&self, keys: &Keys) -> Result<Fields<'_>, Diagnostic> {
        self.fields(&keys.names())
    }

    /// A table with none but the `allowed` keys.
    pub fn fields<T: AsRef<str>>(&self, allowed: &[T]) -> Result<Fields<'_>, Diagnostic> {
        let fields = self.table()?;
        for node in fields.all() {
            if !allowed.iter().any(|key| key.as_ref() == node.key) {
                let hint = suggest(&node.key, allowed);
                return Err(node.error(Mistake::UnknownKey { key: node.key.clone(), hint }));
            }
        }
        Ok(fields)
    }

    /// The key as TOML.
    pub fn written_key(&self) -> String {
        let is_bare = self.key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
        if is_bare { self.key.clone() } else { quoted(&self.key) }
    }
}

/// An integer type of a fixed size.
pub trait Integer: Copy + PartialOrd + TryFrom<i128> + Into<i128> {}

impl<T: Copy + PartialOrd + TryFrom<i128> + Into<i128>> Integer for T {}

/// The value as TOML, on one line.
impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Text(text) => f.write_str(&quoted(text)),
            Kind::Bare(text) => f.write_str(text),
            Kind::Flag(flag) => flag.fmt(f),
            Kind::List(items) => write!(f, "[{}]", list(items)),
            Kind::Table(entries) => {
                let assignments = entries.values().map(|node| format!("{} = {node}", node.written_key()));
                write!(f, "{{ {} }}", list(assignments))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::document::Source;

    fn parse(text: &str) -> Result<Node, Diagnostic> {
        Node::parse(&Source::new("a.toml", text))
    }

    #[test]
    fn an_unknown_key_is_named_with_its_line_and_a_suggestion() {
        let node = parse("name = 1\r\n\r\nVoltge = 2").unwrap();
        let error = node.fields(&["name", "voltage"]).err().unwrap();
        assert_eq!(error.to_string(), "a.toml:3: unknown key \"voltge\"; did you mean \"voltage\"?");
    }

    #[test]
    fn curly_quotes_are_named_as_the_cause() {
        assert!(parse("a = 1\nb = “5 V”").unwrap_err().to_string().starts_with("a.toml:2: curly quotes"));
    }

    #[test]
    fn full_width_signs_outside_quotes_are_mended_and_those_inside_kept() {
        let node = parse("a\u{3000}＝ ［１，２］\nb = \"甲，乙\"").unwrap();
        assert_eq!(node.to_string(), "{ a = [1, 2], b = \"甲，乙\" }");
    }

    #[test]
    fn a_key_in_two_cases_is_refused() {
        assert!(parse("time = 1\nTime = 2").unwrap_err().to_string().contains("twice"));
    }

    #[test]
    fn deep_nesting_is_refused_without_a_crash() {
        assert!(parse(&format!("a = {}", "[".repeat(100_000))).is_err());
        assert!(parse(&format!("a{} = 1", ".a".repeat(100_000))).is_err());
    }
}
