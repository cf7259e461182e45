//! Fields to fill in: choices and text.

use crossterm::event::{Event, KeyCode, KeyEvent};
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use crate::profile::{Decoder, Image, PointId, Profile};
use crate::quantity::Value;
use crate::text::{pad, width};
use crate::tui::keys::cycled;
use crate::tui::paint::{Spans, plain, span, spans_width, theme, wrap};

#[derive(Debug, Clone)]
enum Entry {
    /// Each option's value and label, and which is chosen.
    Choice(Vec<(String, String)>, usize),
    Text(Input),
}

#[derive(Debug, Clone)]
pub struct Field {
    pub key: String,
    label: String,
    hint: String,
    entry: Entry,
    /// The text is a suggestion, which the first character typed replaces.
    is_untouched: bool,
}

impl Field {
    pub fn text(key: &str, label: String, value: &str) -> Self {
        Self { key: key.into(), label, hint: String::new(), entry: Entry::Text(value.into()), is_untouched: true }
    }

    pub fn choice(key: &str, label: String, options: Vec<(String, String)>, value: &str) -> Self {
        let at = options.iter().position(|(known, _)| known == value).unwrap_or(0);
        Self { entry: Entry::Choice(options, at), ..Self::text(key, label, "") }
    }

    /// A point's choices, or a number with its range. `image` says which unit it has.
    pub fn point(key: &str, label: String, (profile, id): (&Profile, PointId), image: &Image, value: &str) -> Self {
        let choices = profile.point(id).choices();
        if !choices.is_empty() {
            return Self::choice(
                key,
                label,
                choices.into_iter().map(|choice| (choice.clone(), choice)).collect(),
                value,
            );
        }
        let range = Decoder::new(profile, image).range(id);
        Self::text(key, label, value).hint(range.to_string())
    }

    /// A point's value as a field would hold it.
    pub fn shown(profile: &Profile, id: PointId, image: &Image) -> Option<String> {
        Decoder::new(profile, image)
            .value(id)
            .filter(|value| *value != Value::NoReading)
            .map(|value| profile.point(id).show(&value))
    }

    pub fn hint(self, hint: String) -> Self {
        Self { hint, ..self }
    }

    pub fn value(&self) -> &str {
        match &self.entry {
            Entry::Choice(options, at) => options.get(*at).map_or("", |(value, _)| value),
            Entry::Text(input) => input.value().trim(),
        }
    }

    fn entry_spans(&self, has_focus: bool, room: usize) -> Spans {
        let style = if has_focus { theme::SELECTED } else { theme::STRONG };
        match &self.entry {
            Entry::Choice(options, at) => {
                let option = |(place, (_, label)): (usize, &(String, String))| {
                    span(format!(" {label} "), if place == *at { style } else { theme::DIM })
                };
                let mut all: Spans = options.iter().enumerate().map(option).collect();
                // Brackets show the choice on a terminal with no styles too.
                let chosen = span(format!("[{}]", options.get(*at).map_or("", |(_, label)| label)), style);
                all.splice(*at..(*at + 1).min(all.len()), [chosen.clone()]);
                if spans_width(&all) <= room {
                    all
                } else {
                    vec![span("◄ ", theme::DIM), chosen, span(" ►", theme::DIM)]
                }
            }
            Entry::Text(input) if !has_focus || (self.is_untouched && !input.value().is_empty()) => {
                vec![plain(" "), span(input.value(), style)]
            }
            Entry::Text(input) => {
                let characters: Vec<char> = input.value().chars().chain([' ']).collect();
                let (before, rest) = characters.split_at(input.cursor().min(characters.len() - 1));
                let before = &before[before.len().saturating_sub(room / 2 - 1)..];
                let [before, under, after] = [before, &rest[..1], &rest[1..]].map(String::from_iter);
                vec![plain(" "), span(before, theme::STRONG), span(under, style), span(after, theme::STRONG)]
            }
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Form {
    pub fields: Vec<Field>,
    pub focus: usize,
    pub error: Option<String>,
}

impl Form {
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Self {
        Self { fields: fields.into_iter().collect(), ..Self::default() }
    }

    /// Empty if there is no such field.
    pub fn get(&self, key: &str) -> &str {
        self.fields.iter().find(|field| field.key == key).map_or("", Field::value)
    }

    /// The keys and values of the fields that are filled in.
    pub fn pairs(&self) -> Vec<(String, String)> {
        self.fields
            .iter()
            .filter(|field| !field.value().is_empty())
            .map(|field| (field.key.clone(), field.value().to_owned()))
            .collect()
    }

    /// An error that begins with a field's key, with the field's label in its place.
    pub fn relabel(&self, error: &str) -> String {
        let labelled = |field: &Field| {
            let rest = error.strip_prefix(field.key.as_str())?.strip_prefix(' ')?;
            Some(format!("{}: {rest}", field.label))
        };
        self.fields.iter().find_map(labelled).unwrap_or_else(|| error.to_owned())
    }

    pub fn is_typing(&self) -> bool {
        self.fields.get(self.focus).is_some_and(|field| matches!(field.entry, Entry::Text(_)))
    }

    pub fn insert(&mut self, text: &str) {
        if let Some(Field { entry: Entry::Text(input), is_untouched, .. }) = self.fields.get_mut(self.focus) {
            if std::mem::take(is_untouched) {
                input.reset();
            }
            for c in text.chars() {
                input.handle(InputRequest::InsertChar(c));
            }
            self.error = None;
        }
    }

    /// Says whether a choice has changed.
    pub fn press(&mut self, key: KeyEvent) -> bool {
        let count = self.fields.len();
        let Some(field) = self.fields.get_mut(self.focus) else { return false };
        self.error = None;
        match (key.code, &mut field.entry) {
            (KeyCode::Up | KeyCode::BackTab, _) => self.focus = cycled(self.focus, -1, count),
            (KeyCode::Down | KeyCode::Tab, _) => self.focus = cycled(self.focus, 1, count),
            (KeyCode::Left | KeyCode::Right, Entry::Choice(options, at)) => {
                *at = cycled(*at, if key.code == KeyCode::Left { -1 } else { 1 }, options.len());
                return true;
            }
            (_, Entry::Choice(..)) => {}
            (KeyCode::Char(c), _) if key.modifiers != crossterm::event::KeyModifiers::CONTROL => {
                self.insert(c.encode_utf8(&mut [0; 4]))
            }
            (_, Entry::Text(input)) => {
                field.is_untouched = false;
                input.handle_event(&Event::Key(key));
            }
        }
        false
    }

    pub fn lines(&self, columns: u16) -> Vec<Spans> {
        let labels =
            self.fields.iter().map(|field| width(&field.label)).max().unwrap_or(0).min(usize::from(columns) / 2);
        let line = |(at, field): (usize, &Field)| {
            let marker = span(if at == self.focus { "▸ " } else { "  " }, theme::KEY);
            // A prompt's one field is named by the dialog's title.
            let mut line = if labels == 0 { Vec::new() } else { vec![marker, plain(pad(&field.label, labels + 1))] };
            line.extend(field.entry_spans(at == self.focus, usize::from(columns).saturating_sub(labels + 3).max(4)));
            let gap = (labels + 16).saturating_sub(spans_width(&line)).max(2);
            line.push(span(format!("{:gap$}{}", "", field.hint), theme::DIM));
            line
        };
        let error = self.error.iter().flat_map(|error| wrap(error, columns, theme::BAD));
        self.fields.iter().enumerate().map(line).chain(error).collect()
    }
}
