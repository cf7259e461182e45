//! Fields to fill in, and the question that a pane asks with them.

mod field;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
pub use field::{Alternative, Field};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::cursor::cycled;
use super::paint::{Spans, plain, span, spans_width, theme, wrap};
use crate::document::parse_date;
use crate::record::Filter;
use crate::text::{pad, width};

/// The names of the two fields that [`Form::day_range`] reads.
pub const SINCE: &str = "since";
pub const UNTIL: &str = "until";

/// The focus marker before a label, and the space after it.
const LABEL_MARGINS: usize = 3;
const LEAST_VALUE_WIDTH: usize = 4;
/// Hints line up this far beyond the labels, unless a value reaches further.
const HINT_COLUMN: usize = 16;
const LEAST_HINT_GAP: usize = 2;

/// What a key did to a form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// Another alternative was chosen, so the form may need other fields.
    Choice,
    Other,
}

#[derive(Debug, Clone, Default)]
pub struct Form {
    fields: Vec<Field>,
    focus: usize,
    error: Option<String>,
}

impl Form {
    pub fn new(fields: Vec<Field>) -> Self {
        Self { fields, ..Self::default() }
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The focus stays on the same line.
    pub fn replace_fields(&mut self, fields: Vec<Field>) {
        self.fields = fields;
    }

    /// It shows under the fields until the next key.
    pub fn set_error(&mut self, error: String) {
        self.error = Some(error);
    }

    /// Empty if there is no such field.
    pub fn get(&self, name: &str) -> &str {
        self.fields.iter().find(|field| field.name == name).map_or("", Field::value)
    }

    /// A field's value, unless that is empty.
    pub fn filled(&self, name: &str) -> Option<&str> {
        match self.get(name) {
            "" => None,
            value => Some(value),
        }
    }

    /// The names and values of the fields that are filled in.
    pub fn pairs(&self) -> Vec<(String, String)> {
        let filled = self.fields.iter().filter(|field| !field.value().is_empty());
        filled.map(|field| (field.name.clone(), field.value().to_owned())).collect()
    }

    pub fn date(&self, name: &str) -> Result<Option<Date>, String> {
        let Some(text) = self.filled(name) else { return Ok(None) };
        match parse_date(text) {
            Ok(date) => Ok(Some(date)),
            Err(why) => Err(why.to_string()),
        }
    }

    /// The runs from the day in [`SINCE`] to the day in [`UNTIL`], both included. Either may be empty.
    pub fn day_range(&self) -> Result<Filter, String> {
        let first = self.date(SINCE)?;
        let last = self.date(UNTIL)?;
        if let Some(first) = first
            && let Some(last) = last
            && first > last
        {
            return Err(tr!("history.backwards"));
        }
        let day_after = last.and_then(|day| day.tomorrow().ok());
        Ok(Filter { since: first.map(start_of), until: day_after.map(start_of), ..Filter::default() })
    }

    /// If an error begins with a field's name, this puts the label that the operator sees in its place.
    pub fn relabel(&self, error: &str) -> String {
        for field in &self.fields {
            if let Some(rest) = error.strip_prefix(&format!("{} ", field.name)) {
                return format!("{}: {rest}", field.label);
            }
        }
        error.to_owned()
    }

    pub fn focused(&self) -> Option<&Field> {
        self.fields.get(self.focus)
    }

    /// Whether the focus is on a text field.
    pub fn is_typing(&self) -> bool {
        self.focused().is_some_and(Field::is_text)
    }

    /// Types into the field that has the focus, if that takes text.
    pub fn insert(&mut self, text: &str) {
        if self.is_typing() {
            self.fields[self.focus].insert(text);
            self.error = None;
        }
    }

    pub fn press(&mut self, key: KeyEvent) -> Change {
        let count = self.fields.len();
        let Some(field) = self.fields.get_mut(self.focus) else { return Change::Other };
        self.error = None;
        match key.code {
            KeyCode::Up | KeyCode::BackTab => self.focus = cycled(self.focus, -1, count),
            KeyCode::Down | KeyCode::Tab => self.focus = cycled(self.focus, 1, count),
            KeyCode::Left | KeyCode::Right if !field.is_text() => {
                field.choose_next(if key.code == KeyCode::Left { -1 } else { 1 });
                return Change::Choice;
            }
            KeyCode::Char(character) if key.modifiers != KeyModifiers::CONTROL => field.insert(&character.to_string()),
            _ => field.edit(key),
        }
        Change::Other
    }

    pub fn lines(&self, columns: u16) -> Vec<Spans> {
        let widest_label = self.fields.iter().map(|field| width(&field.label)).max().unwrap_or(0);
        let label_width = widest_label.min(usize::from(columns) / 2);
        let mut lines: Vec<Spans> = (0..self.fields.len()).map(|at| self.line(at, label_width, columns)).collect();
        if let Some(error) = &self.error {
            lines.extend(wrap(error, columns, theme::BAD));
        }
        lines
    }

    fn line(&self, at: usize, label_width: usize, columns: u16) -> Spans {
        let field = &self.fields[at];
        let has_focus = at == self.focus;
        let mut line = Vec::new();
        // A prompt's one field has no label: the dialog's title names it.
        if label_width > 0 {
            line.push(span(if has_focus { "▸ " } else { "  " }, theme::KEY));
            line.push(plain(pad(&field.label, label_width + 1)));
        }
        let room = usize::from(columns).saturating_sub(label_width + LABEL_MARGINS).max(LEAST_VALUE_WIDTH);
        if has_focus {
            line.extend(field.focused_spans(room));
        } else {
            line.extend(field.spans(theme::STRONG, room));
        }
        let gap = (label_width + HINT_COLUMN).saturating_sub(spans_width(&line)).max(LEAST_HINT_GAP);
        line.push(span(" ".repeat(gap) + &field.hint, theme::DIM));
        line
    }
}

fn start_of(day: Date) -> Timestamp {
    TimeZone::system().to_timestamp(day.into()).unwrap_or(Timestamp::MAX)
}

/// Where the answer to a question goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Recipient {
    /// The pane or set-up screen that is under the dialog.
    Asker,
    Serial,
    Operator,
}

/// A form under a title. Answering it writes to no instrument.
#[derive(Debug, Clone)]
pub struct Question {
    pub title: String,
    pub form: Form,
    pub recipient: Recipient,
}

impl Question {
    /// The name of a prompt's one field.
    const TEXT: &str = "=text";

    pub fn new(title: String, fields: Vec<Field>) -> Self {
        Self { title, form: Form::new(fields), recipient: Recipient::Asker }
    }

    /// A question for one line of text.
    pub fn prompt(title: String, suggestion: &str) -> Self {
        Self::new(title, vec![Field::text(Self::TEXT, String::new(), suggestion)])
    }

    pub fn answered_to(self, recipient: Recipient) -> Self {
        Self { recipient, ..self }
    }

    pub fn is_prompt(&self) -> bool {
        matches!(self.form.fields(), [field] if field.name == Self::TEXT)
    }

    /// What was typed at a prompt.
    pub fn text(&self) -> &str {
        self.form.get(Self::TEXT)
    }
}
