//! Dialogs. Each is some lines in a box; Esc closes any, and only a fresh press of `y` confirms.

mod commands;
mod commission;
mod confirm;
mod edit;
mod export;
mod help;
mod list;
mod plans;
mod question;
mod start;

pub use commands::CommandsDialog;
pub use commission::CommissionDialog;
pub use confirm::ConfirmDialog;
use crossterm::event::KeyCode;
pub use edit::EditDialog;
pub use export::ExportDialog;
pub use help::{HelpDialog, KeyGroup};
pub use plans::PlansDialog;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
pub use start::StartDialog;

use super::context::Context;
use super::form::{Form, Question};
use super::intent::{Intent, Task};
use super::keys::{self, Binding, Press};
use super::paint::{Spans, boxed, put_lines, theme};
use super::records::SelectedRun;

const YES_START: Binding = Binding::letter('y', "yes_start");
const YES: Binding = Binding::letter('y', "yes");
const WRITE: Binding = Binding::key(KeyCode::Enter, "write");
const EXPORT: Binding = Binding::key(KeyCode::Enter, "export");
const OK: Binding = Binding::key(KeyCode::Enter, "ok");
const SCROLL: Binding = Binding::pair(KeyCode::Up, KeyCode::Down, "scroll");
const CHANGE: Binding = Binding::pair(KeyCode::Left, KeyCode::Right, "change");
const CANCEL: Binding = Binding::key(KeyCode::Esc, "cancel");

/// A dialog takes two thirds of the screen's width, within these bounds.
const LEAST_WIDTH: u16 = 80;
const MOST_WIDTH: u16 = 110;
/// What its box takes: a border all round, and a margin on each side.
const BOX_COLUMNS: u16 = 4;
const BOX_ROWS: u16 = 2;

#[derive(Clone)]
pub enum Dialog {
    Help(HelpDialog),
    Start(StartDialog),
    Edit(EditDialog),
    Confirm(ConfirmDialog),
    Commission(CommissionDialog),
    Question(Question),
    Export(ExportDialog),
    Plans(PlansDialog),
    Commands(CommandsDialog),
}

/// What a dialog makes of a key.
pub enum Response {
    StayOpen,
    Close,
    CloseWith(Intent),
}

/// What a dialog shows.
struct Content {
    title: String,
    lines: Vec<Spans>,
    border: Style,
}

impl Content {
    fn calm(title: String, lines: Vec<Spans>) -> Self {
        Self { title, lines, border: theme::ACCENT }
    }

    /// For a question whose yes switches something on, or cannot be undone.
    fn grave(title: String, lines: Vec<Spans>) -> Self {
        Self { title, lines, border: theme::BAD }
    }
}

impl Dialog {
    fn form(&self) -> Option<&Form> {
        match self {
            Self::Start(start) => Some(start.form()),
            Self::Edit(edit) => Some(edit.form()),
            Self::Question(question) => Some(&question.form),
            Self::Export(export) => Some(export.form()),
            Self::Help(_) | Self::Confirm(_) | Self::Commission(_) | Self::Plans(_) | Self::Commands(_) => None,
        }
    }

    /// Whether characters go into a field rather than act as keys.
    pub fn is_typing(&self) -> bool {
        self.form().is_some_and(Form::is_typing)
    }

    /// Types into the field that has the focus, if that takes text.
    pub fn insert(&mut self, text: &str) {
        match self {
            Self::Start(start) => start.insert(text),
            Self::Edit(edit) => edit.insert(text),
            Self::Question(question) => question.form.insert(text),
            Self::Export(export) => export.insert(text),
            Self::Help(_) | Self::Confirm(_) | Self::Commission(_) | Self::Plans(_) | Self::Commands(_) => {}
        }
    }

    /// `selected` is the stored run, if any, that is selected in the pane under the dialog.
    pub fn press(&mut self, press: Press, selected: Option<&SelectedRun>, context: Context) -> Response {
        if CANCEL.has(press.code()) {
            return Response::Close;
        }
        if keys::QUIT.has(press.code()) && !self.is_typing() {
            return Response::CloseWith(Intent::Perform(Task::Quit));
        }
        match self {
            Self::Help(help) => help.press(press, context.world),
            Self::Start(start) => start.press(press, context),
            Self::Edit(edit) => edit.press(press, context.world),
            Self::Confirm(confirm) => confirm.press(press),
            Self::Commission(commission) => commission.press(press),
            Self::Question(asked) => question::press(asked, press),
            Self::Export(export) => export.press(press, selected, context),
            Self::Plans(plans) => plans.press(press),
            Self::Commands(commands) => commands.press(press, context.world),
        }
    }

    /// The keys for the footer.
    pub fn keys(&self) -> Vec<Binding> {
        let main = match self {
            Self::Help(_) => SCROLL,
            Self::Start(_) | Self::Commission(_) => YES_START,
            Self::Edit(_) => WRITE,
            Self::Confirm(_) => YES,
            Self::Export(_) => EXPORT,
            Self::Question(_) | Self::Plans(_) | Self::Commands(_) => OK,
        };
        let mut shown = vec![main, CANCEL];
        let fields = self.form().map_or(0, |form| form.fields().len());
        if fields > 1 || matches!(self, Self::Plans(_) | Self::Commands(_)) {
            shown.push(keys::MOVE);
        }
        if fields > 0 && !self.is_typing() {
            shown.push(CHANGE);
        }
        shown
    }

    /// Dims the area, and draws the dialog a little above its middle.
    pub fn draw(&self, buf: &mut Buffer, area: Rect, context: Context) {
        let width = (area.width * 2 / 3).clamp(LEAST_WIDTH, MOST_WIDTH).min(area.width);
        let most_rows = usize::from(area.height.saturating_sub(BOX_ROWS));
        let content = self.content(width.saturating_sub(BOX_COLUMNS), most_rows, context);
        let height = (content.lines.len() as u16).saturating_add(BOX_ROWS).min(area.height);
        let x = area.x + (area.width - width) / 2;
        let y = area.y + (area.height - height) / 3;
        buf.set_style(area, theme::DIM);
        let inside = boxed(buf, Rect { x, y, width, height }, content.title, content.border);
        put_lines(buf, inside, content.lines);
    }

    fn content(&self, columns: u16, rows: usize, context: Context) -> Content {
        match self {
            Self::Help(help) => help.content(columns, rows, context.world),
            Self::Start(start) => start.content(columns, rows, context),
            Self::Edit(edit) => edit.content(columns, context.world),
            Self::Confirm(confirm) => confirm.content(columns, context.world),
            Self::Commission(commission) => commission.content(columns),
            Self::Question(asked) => question::content(asked, columns),
            Self::Export(export) => export.content(columns),
            Self::Plans(plans) => plans.content(columns, rows),
            Self::Commands(commands) => commands.content(rows, context.world),
        }
    }
}

/// Whether a key declines a question that `y` would confirm. Space is the stop key, so it means no too.
fn is_no(press: Press) -> bool {
    matches!(press.code(), KeyCode::Char('n' | ' '))
}
