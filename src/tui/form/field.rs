//! One line of a form: a choice, or text.

use crossterm::event::{Event, KeyEvent};
use ratatui::style::Style;
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use crate::profile::{Decoder, Image, PointId, Profile};
use crate::tui::cursor::cycled;
use crate::tui::paint::{Spans, plain, span, spans_width, theme};

/// One of the things that a field lets the operator choose between.
#[derive(Debug, Clone)]
pub struct Alternative {
    value: String,
    label: String,
}

impl Alternative {
    pub fn new(value: impl ToString, label: impl ToString) -> Self {
        Self { value: value.to_string(), label: label.to_string() }
    }

    /// Alternatives that are shown as their values.
    pub fn unlabelled<T: ToString>(values: impl IntoIterator<Item = T>) -> Vec<Self> {
        values.into_iter().map(|value| Self::new(value.to_string(), value)).collect()
    }
}

#[derive(Debug, Clone)]
enum Control {
    Choice {
        alternatives: Vec<Alternative>,
        chosen: usize,
    },
    Text {
        input: Input,
        /// The operator has not touched the text, and the first character typed replaces it.
        is_suggestion: bool,
    },
}

#[derive(Debug, Clone)]
pub struct Field {
    pub(super) name: String,
    pub(super) label: String,
    pub(super) hint: String,
    control: Control,
}

impl Field {
    fn new(name: &str, label: String, control: Control) -> Self {
        Self { name: name.into(), label, hint: String::new(), control }
    }

    pub fn text(name: &str, label: String, suggestion: &str) -> Self {
        Self::new(name, label, Control::Text { input: suggestion.into(), is_suggestion: true })
    }

    /// If no alternative has this value, the first is chosen.
    pub fn choice(name: &str, label: String, alternatives: Vec<Alternative>, value: &str) -> Self {
        let chosen = alternatives.iter().position(|alternative| alternative.value == value).unwrap_or(0);
        Self::new(name, label, Control::Choice { alternatives, chosen })
    }

    /// A point's choices, or a number with its range. The unit and range may depend on other points, in `image`.
    pub fn point(name: &str, label: String, profile: &Profile, id: PointId, image: &Image, value: &str) -> Self {
        let choices = profile.point(id).choices();
        if !choices.is_empty() {
            return Self::choice(name, label, Alternative::unlabelled(choices), value);
        }
        let range = Decoder::new(profile, image).range(id);
        Self::text(name, label, value).hint(range.to_string())
    }

    pub fn hint(self, hint: String) -> Self {
        Self { hint, ..self }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn value(&self) -> &str {
        match &self.control {
            Control::Choice { alternatives, chosen } => match alternatives.get(*chosen) {
                Some(alternative) => &alternative.value,
                None => "",
            },
            Control::Text { input, .. } => input.value().trim(),
        }
    }

    pub(super) fn is_text(&self) -> bool {
        matches!(self.control, Control::Text { .. })
    }

    pub(super) fn choose_next(&mut self, steps: isize) {
        if let Control::Choice { alternatives, chosen } = &mut self.control {
            *chosen = cycled(*chosen, steps, alternatives.len());
        }
    }

    pub(super) fn insert(&mut self, text: &str) {
        let Control::Text { input, is_suggestion } = &mut self.control else { return };
        if *is_suggestion {
            input.reset();
            *is_suggestion = false;
        }
        for character in text.chars() {
            input.handle(InputRequest::InsertChar(character));
        }
    }

    /// Takes a key that deletes, or moves within the text.
    pub(super) fn edit(&mut self, key: KeyEvent) {
        let Control::Text { input, is_suggestion } = &mut self.control else { return };
        *is_suggestion = false;
        input.handle_event(&Event::Key(key));
    }

    pub(super) fn focused_spans(&self, room: usize) -> Spans {
        match &self.control {
            Control::Text { input, is_suggestion } if !is_suggestion || input.value().is_empty() => {
                text_with_caret(input, room)
            }
            _ => self.spans(theme::SELECTED, room),
        }
    }

    /// The value in this style.
    pub(super) fn spans(&self, style: Style, room: usize) -> Spans {
        match &self.control {
            Control::Choice { alternatives, chosen } => choice_spans(alternatives, *chosen, style, room),
            Control::Text { input, .. } => vec![plain(" "), span(input.value(), style)],
        }
    }
}

/// All the alternatives side by side if there is room, or else the chosen one between arrows.
fn choice_spans(alternatives: &[Alternative], chosen: usize, style: Style, room: usize) -> Spans {
    let label = alternatives.get(chosen).map_or("", |alternative| &alternative.label);
    // Brackets show the choice on a terminal with no styles too.
    let bracketed = span(format!("[{label}]"), style);
    let mut all = Vec::new();
    for (place, alternative) in alternatives.iter().enumerate() {
        if place == chosen {
            all.push(bracketed.clone());
        } else {
            all.push(span(format!(" {} ", alternative.label), theme::DIM));
        }
    }
    if spans_width(&all) <= room { all } else { vec![span("◄ ", theme::DIM), bracketed, span(" ►", theme::DIM)] }
}

/// A long text loses its beginning, so that the caret stays in view even if every character is wide.
fn text_with_caret(input: &Input, room: usize) -> Spans {
    // The caret may stand after the last character.
    let characters: Vec<char> = input.value().chars().chain([' ']).collect();
    let caret = input.cursor().min(characters.len() - 1);
    let first = caret.saturating_sub(room / 2 - 1);
    vec![
        plain(" "),
        span(String::from_iter(&characters[first..caret]), theme::STRONG),
        span(characters[caret], theme::SELECTED),
        span(String::from_iter(&characters[caret + 1..]), theme::STRONG),
    ]
}
