//! The one table of keys. It drives dispatch, the footer and help.

use crossterm::event::KeyCode::{self, BackTab, Char, Down, End, Enter, Esc, Home, Left, PageDown, PageUp, Right, Up};

use super::view::Tab::{self, Channels, Frames, History, Plan, Registers, Steps};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// By so many rows.
    Move(isize),
    Open,
    Back,
    Start,
    StartAll,
    Mark,
    Instrument,
    Search,
    Follow,
    Polls,
    Faults,
    Commands,
    Statistics,
    RunFrames,
    PickPlan,
    Retest,
    Serial,
    Operator,
    Export,
    SetUp,
    Help,
    Quit,
    /// The stop key is acted on before this table is consulted. It is here to be shown.
    Stop,
    NextTab(isize),
    /// In a replay: by so many frames, or to the end of the next or last run.
    Replay(isize),
    ReplayRun(isize),
}

/// Where a key applies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    On(Tab),
    Anywhere,
    Replay,
}

pub struct Binding {
    pub place: Place,
    pub code: KeyCode,
    pub action: Action,
    /// Its entry in the catalogue's `key` and `key_help` sections. With none, it is a companion of the key before it.
    pub name: Option<&'static str>,
}

impl Binding {
    /// Whether it is of use only with a line, and so not in a replay.
    pub fn needs_line(&self) -> bool {
        use Action::*;
        match self.action {
            Open => self.place != Place::On(History),
            Start | StartAll | Mark | Follow | Commands | PickPlan | Retest | Serial | Operator | SetUp | Stop => true,
            _ => false,
        }
    }
}

const fn on(tab: Tab, code: KeyCode, action: Action, name: &'static str) -> Binding {
    Binding { place: Place::On(tab), code, action, name: Some(name) }
}

const fn key(place: Place, code: KeyCode, action: Action, name: Option<&'static str>) -> Binding {
    Binding { place, code, action, name }
}

pub const FAR: isize = isize::MAX / 2;

/// In the footer's order, which drops from the end what does not fit.
pub const BINDINGS: &[Binding] = &[
    key(Place::Replay, Left, Action::Replay(-1), Some("replay")),
    key(Place::Replay, Right, Action::Replay(1), None),
    key(Place::Replay, Char('['), Action::ReplayRun(-1), Some("replay_run")),
    key(Place::Replay, Char(']'), Action::ReplayRun(1), None),
    on(Channels, Char('s'), Action::Start, "start_channels"),
    on(Channels, Char('a'), Action::StartAll, "all"),
    on(Channels, Char('m'), Action::Mark, "mark"),
    on(Steps, Char('s'), Action::Start, "start_stored"),
    on(Steps, Enter, Action::Open, "edit"),
    on(Frames, Char('f'), Action::Follow, "follow"),
    on(Frames, Char('p'), Action::Polls, "polls"),
    on(Frames, Char('x'), Action::Faults, "faults"),
    on(Frames, Char('/'), Action::Search, "search"),
    on(Registers, Enter, Action::Open, "edit"),
    on(Registers, Char('/'), Action::Search, "search"),
    on(Registers, Char('c'), Action::Commands, "commands"),
    on(History, Enter, Action::Open, "open"),
    on(History, Char('f'), Action::RunFrames, "run_frames"),
    on(History, Char('/'), Action::Search, "search"),
    on(History, Char('t'), Action::Statistics, "statistics"),
    on(Plan, Char('s'), Action::Start, "start_plan"),
    on(Plan, Char('r'), Action::Retest, "retest"),
    on(Plan, Char('p'), Action::PickPlan, "plan"),
    key(Place::Anywhere, Esc, Action::Back, Some("back")),
    key(Place::Anywhere, Char('i'), Action::Instrument, Some("instrument")),
    key(Place::Anywhere, Char('e'), Action::Export, Some("export")),
    key(Place::Anywhere, Char('u'), Action::Serial, Some("serial")),
    key(Place::Anywhere, Char('o'), Action::Operator, Some("operator")),
    key(Place::Anywhere, Char('g'), Action::SetUp, Some("set_up")),
    key(Place::Anywhere, Up, Action::Move(-1), Some("move")),
    key(Place::Anywhere, Down, Action::Move(1), None),
    key(Place::Anywhere, PageUp, Action::Move(-15), Some("page")),
    key(Place::Anywhere, PageDown, Action::Move(15), None),
    key(Place::Anywhere, Home, Action::Move(-FAR), Some("ends")),
    key(Place::Anywhere, End, Action::Move(FAR), None),
    key(Place::Anywhere, KeyCode::Tab, Action::NextTab(1), Some("tab")),
    key(Place::Anywhere, BackTab, Action::NextTab(-1), None),
    key(Place::Anywhere, Char(' '), Action::Stop, Some("stop")),
    key(Place::Anywhere, Char('?'), Action::Help, Some("help")),
    key(Place::Anywhere, Char('q'), Action::Quit, Some("quit")),
];

fn code_name(code: KeyCode) -> String {
    match code {
        Char(' ') => tr!("key.space"),
        Char(c) => c.into(),
        Up => "↑".into(),
        Down => "↓".into(),
        Left => "←".into(),
        Right => "→".into(),
        PageUp => "PgUp".into(),
        PageDown => "PgDn".into(),
        BackTab => "Shift+Tab".into(),
        other => format!("{other:?}"),
    }
}

/// Each named key with its companions, as they are written: `↑ ↓`.
pub fn named() -> impl Iterator<Item = (&'static Binding, &'static str, String)> {
    BINDINGS.chunk_by(|_, next| next.name.is_none()).filter_map(|keys| {
        Some((&keys[0], keys[0].name?, keys.iter().map(|key| code_name(key.code)).collect::<Vec<_>>().join(" ")))
    })
}

/// Moves a selection within a list, and stops at its ends.
pub fn moved(at: usize, by: isize, count: usize) -> usize {
    at.min(count.saturating_sub(1)).saturating_add_signed(by).min(count.saturating_sub(1))
}

/// Moves round a ring.
pub fn cycled(at: usize, by: isize, count: usize) -> usize {
    (at as isize + by).rem_euclid(count.max(1) as isize) as usize
}
