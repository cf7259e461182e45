//! Dialogs. Each is some lines in a box; Esc closes any, and only a fresh press of `y` confirms.

mod edit;
mod export;
pub mod form;
mod help;
mod start;

use std::time::Instant;

use crossterm::event::{KeyCode, KeyEvent};
pub use edit::{Edit, Errand, commands};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
pub use start::Start;

use super::keys::{FAR, moved};
use super::offers::Offer;
use super::paint::{Spans, boxed, plain, put_lines, span, table, theme};
use super::panes::history;
use super::setup::Subject;
use super::view::{Effect, Tab, View};
use super::world::World;
use crate::id::InstrumentId;
use crate::text::fit;
use form::{Field, Form};

const WIDTH: u16 = 80;

/// One line of text that changes nothing but the view.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prompt {
    Serial,
    Operator,
    Frames,
    Registers,
    Port,
}

#[derive(Debug, Clone)]
pub enum Dialog {
    /// Scrolled by so many lines.
    Help(usize),
    Start(Start),
    Edit(Edit),
    /// Something that needs a yes, and when it was first shown.
    Confirm(Errand, Instant),
    Prompt(Prompt, Form),
    Export(Form),
    HistorySearch(Form),
    SetUp(Subject, Form),
    Plans(Vec<Offer>, usize),
    Commands {
        device: InstrumentId,
        at: usize,
    },
}

/// What a dialog shows.
struct Content {
    title: String,
    lines: Vec<Spans>,
    border: Style,
}

/// Whether this is `y`, pressed afresh while the question was on screen.
fn is_yes(key: KeyEvent, fresh: Option<Instant>, shown: Instant) -> bool {
    matches!(key.code, KeyCode::Char('y' | 'Y'))
        && key.modifiers.difference(crossterm::event::KeyModifiers::SHIFT).is_empty()
        && fresh.is_some_and(|at| at > shown)
}

pub fn list_step(key: KeyEvent) -> isize {
    match key.code {
        KeyCode::Up => -1,
        KeyCode::Down => 1,
        KeyCode::PageUp => -10,
        KeyCode::PageDown => 10,
        KeyCode::Home => -FAR,
        KeyCode::End => FAR,
        _ => 0,
    }
}

fn list(items: impl Iterator<Item = Spans>, at: usize, rows: usize) -> Vec<Spans> {
    let line =
        |(place, item): (usize, Spans)| [vec![span(if place == at { "▸ " } else { "  " }, theme::KEY)], item].concat();
    let lines: Vec<Spans> = items.enumerate().map(line).collect();
    lines[table::window(lines.len(), at, rows)].to_vec()
}

impl Prompt {
    fn title(self) -> String {
        tr!(&format!("prompt.{}", format!("{self:?}").to_lowercase()))
    }

    fn accept(self, text: &str, view: &mut View, world: &World) -> Option<Effect> {
        match self {
            Self::Serial => view.set_serial(text, world),
            Self::Operator => view.operator = fit(text, 100),
            Self::Frames => view.frames.search = text.to_owned(),
            Self::Registers => view.registers.set_search(text),
            Self::Port => {
                return view.setup.as_mut().filter(|_| !text.is_empty()).map(|setup| setup.choose_port(text));
            }
        }
        None
    }
}

impl Dialog {
    pub fn prompt(prompt: Prompt, text: &str) -> Self {
        Self::Prompt(prompt, Form::new([Field::text("text", String::new(), text)]))
    }

    pub fn export(view: &View, world: &World) -> Self {
        Self::Export(export::form(&Form::default(), view, world))
    }

    pub fn form(&self) -> Option<&Form> {
        match self {
            Self::Start(Start { form, .. }) | Self::Edit(Edit { form, .. }) => Some(form),
            Self::Prompt(_, form) | Self::Export(form) | Self::HistorySearch(form) | Self::SetUp(_, form) => Some(form),
            Self::Help(_) | Self::Confirm(..) | Self::Plans(..) | Self::Commands { .. } => None,
        }
    }

    pub fn form_mut(&mut self) -> Option<&mut Form> {
        match self {
            Self::Start(Start { form, .. }) | Self::Edit(Edit { form, .. }) => Some(form),
            Self::Prompt(_, form) | Self::Export(form) | Self::HistorySearch(form) | Self::SetUp(_, form) => Some(form),
            Self::Help(_) | Self::Confirm(..) | Self::Plans(..) | Self::Commands { .. } => None,
        }
    }

    /// The dialog has been taken out of the view, and puts itself back unless it is done.
    pub fn press(mut self, key: KeyEvent, fresh: Option<Instant>, view: &mut View, world: &World) -> Option<Effect> {
        let is_typing = self.form().is_some_and(Form::is_typing);
        let done: Result<Option<Effect>, String> = match (&mut self, key.code) {
            (_, KeyCode::Esc) => Ok(None),
            (Self::Help(_), KeyCode::Char('?') | KeyCode::Enter) => Ok(None),
            (_, KeyCode::Char('q' | 'Q')) if !is_typing => Ok(Some(Effect::Quit)),
            (Self::Start(_) | Self::Confirm(..), KeyCode::Char('n' | 'N' | ' ')) if !is_typing => Ok(None),
            (Self::Start(start), _) if is_yes(key, fresh, start.shown) => start.confirm(view, world).map(Some),
            (Self::Confirm(errand, shown), _) if is_yes(key, fresh, *shown) => {
                Ok(Some(Effect::Send { errand: errand.clone(), confirmed: true }))
            }
            (Self::Edit(edit), KeyCode::Enter) => edit.errand(world).map(|errand| errand.send(view, world)),
            (Self::Prompt(prompt, form), KeyCode::Enter) => Ok(prompt.accept(form.get("text"), view, world)),
            (Self::Export(form), KeyCode::Enter) => export::effect(form, view, world).map(Some),
            (Self::HistorySearch(form), KeyCode::Enter) => history::search(form, view).map(|()| None),
            (Self::SetUp(subject, form), KeyCode::Enter) => view
                .setup
                .as_mut()
                .map_or(Ok(()), |setup| setup.accept(*subject, form))
                .map(|()| None)
                .map_err(|why| why.to_string()),
            (Self::Plans(offers, at), KeyCode::Enter) => Ok(offers.get(*at).map(|offer| choose_plan(offer, view))),
            (Self::Commands { device, at }, KeyCode::Enter) => Ok(edit::command(*device, *at, view, world)),
            _ => {
                self.adjust(key, view, world);
                Err(String::new())
            }
        };
        done.unwrap_or_else(|error| {
            if let Some(form) = self.form_mut().filter(|_| !error.is_empty()) {
                form.error = Some(error);
            }
            view.dialog = Some(self);
            None
        })
    }

    /// A key that leaves the dialog open.
    fn adjust(&mut self, key: KeyEvent, view: &View, world: &World) {
        match self {
            Self::Help(scroll) => *scroll = moved(*scroll, list_step(key), help::lines(view, world, WIDTH).len()),
            Self::Plans(offers, at) => *at = moved(*at, list_step(key), offers.len()),
            Self::Commands { device, at } => {
                *at = moved(*at, list_step(key), edit::commands(world.device(*device)).count())
            }
            Self::Confirm(..) => {}
            Self::Start(_) if matches!(key.code, KeyCode::Char('y' | 'Y')) => {}
            Self::Start(start) => start.adjust(key, world),
            Self::Edit(edit) => edit.adjust(key, world),
            Self::Export(form) => {
                if form.press(key) {
                    *form = export::form(form, view, world);
                }
            }
            Self::Prompt(_, form) | Self::HistorySearch(form) | Self::SetUp(_, form) => _ = form.press(key),
        }
    }

    /// The keys for the footer, each with its entry in the catalogue's `key` section.
    pub fn keys(&self) -> Vec<(&'static str, &'static str)> {
        let fields = self.form().map_or(0, |form| form.fields.len());
        let own = match self {
            Self::Start(_) => ("y", "yes_start"),
            Self::Confirm(..) => ("y", "yes"),
            Self::Edit(_) => ("Enter", "write"),
            Self::Export(_) => ("Enter", "export"),
            Self::Help(_) => ("↑ ↓", "scroll"),
            _ => ("Enter", "ok"),
        };
        let has_choice = self.form().is_some_and(|form| !form.is_typing() && fields > 0);
        let moves = (fields > 1 || matches!(self, Self::Plans(..) | Self::Commands { .. })).then_some(("↑ ↓", "move"));
        [own, ("Esc", "cancel")].into_iter().chain(moves).chain(has_choice.then_some(("← →", "change"))).collect()
    }

    fn content(&self, view: &View, world: &World, columns: u16, rows: usize) -> Content {
        let calm = |title, lines| Content { title, lines, border: theme::ACCENT };
        match self {
            Self::Help(scroll) => {
                let lines = help::lines(view, world, columns);
                calm(tr!("dialog.help"), lines[(*scroll).min(lines.len().saturating_sub(rows))..].to_vec())
            }
            Self::Start(start) => start.content(view, world, columns, rows),
            Self::Edit(edit) => edit.content(world, columns),
            Self::Confirm(errand, _) => errand.question(world, columns),
            Self::Prompt(prompt, form) => calm(prompt.title(), form.lines(columns)),
            Self::Export(form) => calm(tr!("dialog.export"), form.lines(columns)),
            Self::HistorySearch(form) => calm(tr!("dialog.history"), form.lines(columns)),
            Self::SetUp(subject, form) => calm(subject.title(), form.lines(columns)),
            Self::Plans(offers, _) if offers.is_empty() => {
                calm(tr!("dialog.plans"), super::paint::wrap(tr!("dialog.no_plans"), columns, theme::DIM))
            }
            Self::Plans(offers, at) => {
                let item = |offer: &Offer| match &offer.plan {
                    Ok(plan) => vec![plain(fit(&plan.name, 44)), span(format!("  {}", offer.name), theme::DIM)],
                    Err(_) => {
                        vec![span(&offer.name, theme::DIM), span(format!("  {}", tr!("dialog.unusable")), theme::BAD)]
                    }
                };
                calm(tr!("dialog.plans"), list(offers.iter().map(item), *at, rows))
            }
            Self::Commands { device, at } => {
                let item = |command: &crate::profile::Command| {
                    vec![plain(&command.label), span(format!("  {}", command.name), theme::DIM)]
                };
                calm(tr!("dialog.commands"), list(edit::commands(world.device(*device)).map(item), *at, rows))
            }
        }
    }

    pub fn draw(&self, buf: &mut Buffer, body: Rect, view: &View, world: &World) {
        let width = WIDTH.max(body.width * 2 / 3).min(110).min(body.width);
        let rows = usize::from(body.height.saturating_sub(2));
        let mut content = self.content(view, world, width.saturating_sub(4), rows);
        if let (Self::Start(_), Some(excess)) = (self, content.lines.len().checked_sub(rows.max(1))) {
            // Its last line names the voltage, so that one always shows.
            let last = content.lines.len() - 1;
            content.lines.drain(last - excess..last);
        }
        let height = (content.lines.len() as u16).saturating_add(2).min(body.height);
        let area = Rect::new(body.x + (body.width - width) / 2, body.y + (body.height - height) / 3, width, height);
        buf.set_style(body, theme::DIM);
        let mut inside = boxed(buf, area, content.title, content.border);
        put_lines(buf, &mut inside, content.lines);
    }
}

fn choose_plan(offer: &Offer, view: &mut View) -> Effect {
    match &offer.plan {
        Ok(plan) => (view.plan, view.plan_steps, view.tab) = (Some(plan.clone()), Default::default(), Tab::Plan),
        Err(why) => return Effect::Say(Err(why.to_string())),
    }
    Effect::RememberPlan(offer.origin.clone())
}
