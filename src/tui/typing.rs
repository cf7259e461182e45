//! Telling keys from a barcode. A barcode scanner types, and so does a paste, only faster than any hand.
//!
//! A character changes the view at once, so the screen feels immediate, but its task waits a moment. If another
//! character follows in that moment, the view is put back, the task is dropped, and both characters are text.

use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::intent::Task;
use super::keys::{Press, without_caps};
use super::notice::Notice;
use super::view::View;
use super::world::World;
use crate::clock::millis;

/// Characters closer than this are a burst.
pub const BURST: Duration = millis(60);
/// Once a burst has begun, a wireless scanner may stall for this long without ending it.
const STALL: Duration = millis(150);
/// A key that comes again this soon, with no other between, may be held down: the first repeat is the slowest.
const FIRST_REPEAT: Duration = millis(700);
/// With other keys between, it is held only if it comes at the rate of repeats.
const REPEAT: Duration = millis(250);
/// A shorter burst is more likely two hasty keys, so it counts only with Enter after it, and never leaves a field.
pub const SHORTEST_BARCODE: usize = 4;
const MOST_CHARACTERS: usize = 4096;
/// Ctrl keeps only these bits of a letter.
const CONTROL_BITS: u8 = 0x1F;

/// One character or more, of which it is not yet known whether more will follow.
struct Pending {
    text: String,
    /// How many characters have come. More than one are text, and never a key.
    count: usize,
    last_at: Instant,
    /// The view as it was before the first character.
    before: View,
    /// What the first character asked for as a key.
    task: Option<Task>,
}

impl Pending {
    fn is_single_key(&self) -> bool {
        self.count == 1
    }
}

/// How a burst came to its end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum BurstEnd {
    /// With Enter or the like, as a scanner ends a barcode.
    Enter,
    /// With a pause, or with some other key.
    Open,
}

#[derive(Default)]
pub struct Typing {
    pending: Option<Pending>,
    /// When the Enter came that ended the last burst.
    ended_at: Option<Instant>,
    repeats: Repeats,
}

impl Typing {
    /// When `expire` has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        let pending = self.pending.as_ref()?;
        // A scanner may stall after its first character too, which must not be enough to energize or to quit.
        let is_grave = pending.task.as_ref().is_some_and(Task::is_grave);
        let wait = if pending.is_single_key() && !is_grave { BURST } else { STALL };
        Some(pending.last_at + wait)
    }

    /// Settles what is pending. The caller has seen the deadline pass with no further key.
    pub fn expire(&mut self, view: &mut View, world: &World) -> Option<Task> {
        self.settle(BurstEnd::Open, view, world)
    }

    /// Forgets a waiting task, because a stop or a quit has overtaken it.
    pub fn cancel(&mut self) {
        if let Some(pending) = &mut self.pending {
            pending.task = None;
        }
    }

    /// Takes a key that went down at `at`, and returns the tasks that are now certain.
    /// If the deadline was earlier than that, the caller has called `expire`.
    pub fn key(&mut self, key: KeyEvent, at: Instant, view: &mut View, world: &World) -> Vec<Task> {
        let press = self.repeats.note(key, at);
        if ends_line(key) {
            if let Some(ending) = self.ending_by(key, at) {
                self.ended_at = Some(at);
                return Vec::from_iter(self.settle(ending, view, world));
            }
            // Some scanners end a barcode with two such keys, as CR and LF.
            if self.has_just_ended(at) {
                return Vec::new();
            }
        }
        if let KeyCode::Char(character) = key.code {
            if self.pending.is_some() {
                self.extend(as_text(character, key), at, view);
                return Vec::new();
            }
            if !is_control(key) {
                self.begin(character, press, at, view, world);
                return Vec::new();
            }
            // Ctrl with a letter edits text, and means nothing elsewhere.
            if !view.is_typing() {
                return Vec::new();
            }
        }
        // No barcode has this key in it, so it acts at once.
        if key.code == KeyCode::Esc {
            self.cancel();
        }
        let mut tasks = Vec::new();
        tasks.extend(self.settle(BurstEnd::Open, view, world));
        tasks.extend(view.press(press, world));
        tasks
    }

    /// Takes text that the terminal has marked as pasted. Only its first line that is not blank is used.
    pub fn paste(&mut self, text: &str, view: &mut View, world: &World) {
        self.cancel();
        self.settle(BurstEnd::Open, view, world);
        let line = text.split(['\r', '\n']).find(|line| !line.trim().is_empty()).unwrap_or_default();
        let line: String = line.chars().take(MOST_CHARACTERS).collect();
        if view.is_typing() {
            view.insert(&line);
        } else {
            view.set_serial(&line, world);
        }
    }

    /// How a key that ends a line ends what is pending. With `None` it is an ordinary key.
    fn ending_by(&self, key: KeyEvent, at: Instant) -> Option<BurstEnd> {
        let pending = self.pending.as_ref()?;
        // A quick hand types a short value and tabs on to the next field.
        if key.code == KeyCode::Tab && pending.before.is_typing() && pending.count < SHORTEST_BARCODE {
            return None;
        }
        // Some hands put Enter after `y` from habit. They are slower than a scanner, and the `y` stays a key.
        if pending.is_single_key() && at >= pending.last_at + BURST {
            return Some(BurstEnd::Open);
        }
        Some(BurstEnd::Enter)
    }

    fn has_just_ended(&self, at: Instant) -> bool {
        self.ended_at.is_some_and(|ended_at| at < ended_at + BURST)
    }

    /// Lets a character act on the view as a key, and keeps what is needed to take that back.
    fn begin(&mut self, character: char, press: Press, at: Instant, view: &mut View, world: &World) {
        let mut pending = Pending { text: character.into(), count: 1, last_at: at, before: view.clone(), task: None };
        if self.has_just_ended(at) {
            // The next line of a paste is text even if it is one character long, so the Enter before it is counted.
            pending.count += 1;
        } else {
            pending.task = view.press(press, world);
        }
        self.pending = Some(pending);
    }

    /// Adds a further character, and so takes back the first as a key.
    fn extend(&mut self, character: char, at: Instant, view: &mut View) {
        let Some(pending) = &mut self.pending else { return };
        if pending.count < MOST_CHARACTERS {
            pending.text.push(character);
        }
        pending.count += 1;
        pending.last_at = at;
        pending.task = None;
        *view = pending.before.clone();
        view.insert(&pending.text);
    }

    /// Decides what the pending characters were: a key, text for a field, or a serial.
    fn settle(&mut self, ending: BurstEnd, view: &mut View, world: &World) -> Option<Task> {
        let pending = self.pending.take()?;
        if pending.is_single_key() && ending == BurstEnd::Open {
            return pending.task;
        }
        *view = pending.before;
        // No field of the start dialog takes a barcode, so there it is the unit's serial wherever the focus is.
        let is_barcode = ending == BurstEnd::Enter && pending.count >= SHORTEST_BARCODE;
        let is_serial_for_start = is_barcode && view.is_asking_to_start();
        if view.is_typing() && !is_serial_for_start {
            take_as_text(&pending.text, ending, view, world)
        } else {
            take_as_serial(pending.text.trim(), ending, view, world)
        }
    }
}

fn take_as_text(text: &str, ending: BurstEnd, view: &mut View, world: &World) -> Option<Task> {
    view.insert(text);
    // A scanner's Enter may close a prompt, but never a form that writes.
    if ending == BurstEnd::Enter && view.is_prompting() {
        return view.press(Press { key: KeyCode::Enter.into(), fresh_at: None }, world);
    }
    None
}

fn take_as_serial(text: &str, ending: BurstEnd, view: &mut View, world: &World) -> Option<Task> {
    if text.is_empty() {
        return None;
    }
    if ending == BurstEnd::Open {
        let is_held_key = text.chars().all(|character| text.starts_with(character));
        if is_held_key {
            return None;
        }
        if text.chars().count() < SHORTEST_BARCODE {
            return Some(Task::Say(Notice::problem(tr!("console.too_fast", keys = text))));
        }
    }
    view.set_serial(text, world);
    None
}

fn is_control(key: KeyEvent) -> bool {
    key.modifiers == KeyModifiers::CONTROL
}

/// The keys with which scanners end a barcode. Ctrl+J is a line feed.
fn ends_line(key: KeyEvent) -> bool {
    matches!(key.code, KeyCode::Enter | KeyCode::Tab) || (is_control(key) && key.code == KeyCode::Char('j'))
}

/// Some barcodes part their fields with control characters, which come as Ctrl with a letter.
fn as_text(character: char, key: KeyEvent) -> char {
    if is_control(key) { char::from(character as u8 & CONTROL_BITS) } else { character }
}

/// Tells a new press from the repeat of a key that is held down. A terminal sends both alike.
#[derive(Default)]
struct Repeats {
    /// When each key last came, newest last.
    recent: Vec<(KeyCode, Instant)>,
}

impl Repeats {
    fn note(&mut self, key: KeyEvent, at: Instant) -> Press {
        let code = without_caps(key.code);
        self.recent.retain(|(_, then)| at < *then + FIRST_REPEAT);
        let repeats_last = self.recent.last().is_some_and(|(last, _)| *last == code);
        let repeats_quickly = self.recent.iter().any(|(earlier, then)| *earlier == code && at < *then + REPEAT);
        self.recent.retain(|(earlier, _)| *earlier != code);
        self.recent.push((code, at));
        let fresh_at = if repeats_last || repeats_quickly { None } else { Some(at) };
        Press { key, fresh_at }
    }
}
