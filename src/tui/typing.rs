//! Telling keys from a barcode. A scanner types, and so does a paste: mostly faster than a hand, but not always.
//!
//! A character changes the view at once, so the screen feels immediate. If it turns out to be part of a scan, the view
//! is put back. What cannot be put back waits: a task for a moment, and a key that energizes, writes or quits until
//! there has been quiet on both sides of it.

mod code;
mod pending;
mod piece;
mod quiet;
mod repeats;
mod strokes;

use std::time::Instant;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use pending::{Pending, Reading};
use piece::{Ending, Piece};
pub use quiet::QUIET;
use quiet::Quiet;
use repeats::Repeats;
use strokes::{BURST, Strokes};

use super::intent::Task;
use super::keys::Press;
use super::notice::Notice;
use super::view::View;
use super::world::World;

const ESC: char = '\x1b';
/// Ctrl keeps only these bits of a letter.
const CONTROL_BITS: u8 = 0x1F;

/// They part a paste into lines and fields.
const SEPARATORS: [char; 3] = ['\r', '\n', '\t'];

#[derive(Default)]
pub struct Typing {
    pending: Option<Pending>,
    /// What the last character asked for as a key. It is dropped if a burst follows.
    task: Option<Task>,
    /// The last characters that no Enter ended, while none are pending.
    piece: Option<Piece>,
    /// When the key came that ended the last scan.
    scan_ended_at: Option<Instant>,
    quiet: Quiet,
    repeats: Repeats,
}

impl Typing {
    /// When `expire` has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        let Some(pending) = &self.pending else { return self.quiet.deadline() };
        let wait = if self.task.is_some() { BURST } else { QUIET };
        Some(pending.strokes.last_at() + wait)
    }

    /// Returns the tasks that are certain, given that no further key has come by `now`.
    pub fn expire(&mut self, now: Instant, view: &mut View, world: &World) -> Vec<Task> {
        let mut tasks = Vec::new();
        if let Some(last_at) = self.pending.as_ref().map(|pending| pending.strokes.last_at()) {
            if now >= last_at + QUIET {
                tasks = self.end_open(view, world);
            } else if now >= last_at + BURST {
                tasks.extend(self.task.take());
            }
        }
        if self.quiet.deadline().is_some_and(|deadline| deadline <= now) {
            tasks.extend(self.quiet.release(view, world));
        }
        tasks
    }

    /// Whether a key that energizes, writes or quits is waiting for the quiet after it.
    pub fn is_holding_key(&self) -> bool {
        self.quiet.is_holding()
    }

    /// Forgets all that waits to be done, because a stop or a quit has overtaken it.
    pub fn cancel(&mut self) {
        self.task = None;
        self.quiet.forget();
    }

    /// Takes a key that went down at `at`, and returns the tasks that are now certain.
    /// If the deadline was earlier than that, the caller has called `expire`.
    pub fn key(&mut self, key: KeyEvent, at: Instant, view: &mut View, world: &World) -> Vec<Task> {
        let press = self.repeats.note(key, at);
        let follows_quiet = self.quiet.hear(at);
        if let Some(ending) = ending_of(key) {
            if self.ends_scan(ending, at, view) {
                return Vec::from_iter(self.end_scan(ending, at, view, world));
            }
        } else if let Some(character) = self.character_of(key, at, view) {
            self.add(character, at, view);
            if key.code == KeyCode::Esc {
                // It may begin a sequence in a code, but as a stop key it does not wait to find out.
                return Vec::from_iter(view.press(press, world));
            }
            if !is_control(key) {
                self.press_character(press, at, follows_quiet, view, world);
            }
            return Vec::new();
        }
        self.press_other(press, follows_quiet, view, world)
    }

    /// Takes a Ctrl+C that came straight after characters. Some scanners end a code with that byte, as ETX.
    pub fn end_of_text(&mut self, at: Instant, view: &mut View, world: &World) -> Option<Task> {
        self.quiet.hear(at);
        if self.ends_scan(Ending::Enter, at, view) {
            return self.end_scan(Ending::Enter, at, view, world);
        }
        Some(Task::Say(Notice::problem(tr!("console.only_stopped"))))
    }

    /// Takes text that the terminal has marked as pasted. Only its first field that is not blank is used.
    pub fn paste(&mut self, text: &str, at: Instant, view: &mut View, world: &World) -> Option<Task> {
        self.quiet.hear(at);
        self.cancel();
        self.end_open(view, world);
        let text = text.trim_start();
        let (first, surplus) = text.split_once(SEPARATORS).unwrap_or((text, ""));
        self.piece = if first == text { Some(Piece::pasted(at)) } else { None };
        if view.is_typing() {
            match code::read(first) {
                Ok(text) => view.insert(&text),
                Err(why) => return Some(code::tell(why)),
            }
        } else if let Some(refusal) = code::take_as_serial(first, view, world) {
            return Some(refusal);
        }
        code::tell_of_surplus(surplus)
    }

    /// The character that a key would be in a code. Some codes part their fields with control characters, which come as
    /// Ctrl with a letter. From a hand, those edit a field.
    fn character_of(&self, key: KeyEvent, at: Instant, view: &View) -> Option<char> {
        let character = match key.code {
            KeyCode::Esc => return Some(ESC),
            KeyCode::Char(character) if !is_control(key) => return Some(character),
            KeyCode::Char(letter) => char::from(letter as u8 & CONTROL_BITS),
            _ => return None,
        };
        let is_in_burst = self.pending.as_ref().is_some_and(|pending| pending.strokes.is_burst_with(at));
        if view.is_typing() && !is_in_burst && character != ESC { None } else { Some(character) }
    }

    fn add(&mut self, character: char, at: Instant, view: &mut View) {
        // One that was due has been done, so this character is in a burst with the one that asked for it.
        self.task = None;
        if let Some(pending) = &mut self.pending {
            pending.extend(character, at, view);
            return;
        }
        let reading = if self.follows_scan(at) { Reading::Surplus } else { Reading::Keys };
        self.pending = Some(Pending::new(Strokes::new(character, at), reading, self.piece.take(), view));
    }

    /// Lets the character that was just added act as a key, if it is taken for one.
    fn press_character(&mut self, press: Press, at: Instant, follows_quiet: bool, view: &mut View, world: &World) {
        let Some(pending) = &self.pending else { return };
        if !pending.are_keys() && !pending.strokes.is_one_key() {
            return;
        }
        // It is tried as a fresh press, so that one that is held down is refused aloud too.
        let mut tried = view.clone();
        let task = tried.press(Press { fresh_at: Some(at), ..press }, world);
        if task.as_ref().is_some_and(Task::is_grave) {
            if follows_quiet && press.fresh_at.is_some() {
                self.quiet.hold(press);
            } else {
                self.quiet.refuse(press);
            }
        } else if pending.are_keys() {
            *view = tried;
            self.task = task;
        }
    }

    /// A key that is no character, and ends no scan, acts at once.
    fn press_other(&mut self, press: Press, follows_quiet: bool, view: &mut View, world: &World) -> Vec<Task> {
        // An Enter that comes straight after text may be that text's own.
        let may_write = match &self.pending {
            Some(pending) => pending.is_short_value(),
            None => follows_quiet || self.piece.is_none(),
        };
        let mut tasks = self.end_open(view, world);
        if follows_quiet {
            // That was a hand, so what comes next does not go on from what came before.
            self.piece = None;
        }
        if !may_write && is_grave(press, view, world) {
            self.quiet.refuse(press);
        } else {
            tasks.extend(view.press(press, world));
        }
        tasks
    }

    fn follows_scan(&self, at: Instant) -> bool {
        self.scan_ended_at.is_some_and(|ended_at| at < ended_at + QUIET)
    }

    fn ends_scan(&self, ending: Ending, at: Instant, view: &View) -> bool {
        match &self.pending {
            Some(pending) => pending.is_scan(ending, at, view),
            // Some scanners end a code with two such keys, as CR and LF.
            None => self.follows_scan(at),
        }
    }

    fn end_scan(&mut self, ending: Ending, at: Instant, view: &mut View, world: &World) -> Option<Task> {
        self.scan_ended_at = Some(at);
        self.task = None;
        self.piece = None;
        let pending = self.pending.take()?;
        if self.is_only_a_refused_key(&pending) {
            return None;
        }
        self.quiet.forget();
        if ending == Ending::Tab {
            self.piece = pending.piece(ending);
        }
        let task = pending.end_as_scan(ending, view, world);
        let enter = Press { key: KeyCode::Enter.into(), fresh_at: None };
        if task.is_none() && view.is_typing() && is_grave(enter, view, world) {
            self.quiet.refuse(enter);
        }
        task
    }

    fn end_open(&mut self, view: &mut View, world: &World) -> Vec<Task> {
        let mut tasks = Vec::from_iter(self.task.take());
        let Some(pending) = self.pending.take() else { return tasks };
        self.piece = pending.piece(Ending::Open);
        if self.is_only_a_refused_key(&pending) {
            return tasks;
        }
        if !pending.are_keys() && !pending.strokes.is_held_key() {
            self.quiet.forget();
        }
        tasks.extend(pending.end_open(view, world));
        tasks
    }

    /// A hasty `y` is no serial, and no field of one.
    fn is_only_a_refused_key(&self, pending: &Pending) -> bool {
        pending.strokes.is_one_key() && self.quiet.has_refused()
    }
}

fn is_grave(press: Press, view: &View, world: &World) -> bool {
    view.clone().press(press, world).is_some_and(|task| task.is_grave())
}

/// Windows reports AltGr as Ctrl with Alt, and that types an ordinary character.
fn is_control(key: KeyEvent) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT)
}

/// The keys with which scanners end a code. Ctrl+J is a line feed.
fn ending_of(key: KeyEvent) -> Option<Ending> {
    match key.code {
        KeyCode::Enter => Some(Ending::Enter),
        KeyCode::Char('j') if is_control(key) => Some(Ending::Enter),
        KeyCode::Tab => Some(Ending::Tab),
        _ => None,
    }
}
