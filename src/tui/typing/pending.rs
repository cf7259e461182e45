//! Characters of which it is not yet known whether they are keys or a scan, and what they are once they have ended.

use std::time::Instant;

use crossterm::event::KeyCode;

use super::code::{self, Refusal};
use super::piece::{Ending, Piece};
use super::strokes::Strokes;
use crate::tui::intent::Task;
use crate::tui::keys::Press;
use crate::tui::view::View;
use crate::tui::world::World;

/// A hand opens a prompt with one key, or with a tab's digit and one key.
const MOST_KEYS_TO_A_PROMPT: usize = 2;

/// What the characters are taken for so far.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// Each has acted as a key, or has gone into the field that had the focus.
    Keys,
    /// The first have opened a prompt, and the others have gone into it.
    IntoPrompt,
    /// Two came faster than a hand types, so none is a key.
    Text,
    /// They came straight after a scan's end, as a code's further field does. They do nothing.
    Surplus,
}

pub struct Pending {
    pub strokes: Strokes,
    pub reading: Reading,
    /// The view as it was before the first character.
    before: View,
    /// What came before the last quiet, unless a scan's end did.
    earlier: Option<Piece>,
}

impl Pending {
    pub fn new(strokes: Strokes, reading: Reading, earlier: Option<Piece>, view: &View) -> Self {
        Self { strokes, reading, before: view.clone(), earlier }
    }

    pub fn are_keys(&self) -> bool {
        matches!(self.reading, Reading::Keys | Reading::IntoPrompt)
    }

    /// Adds a character. If that shows them all to be text, what they did as keys is taken back.
    pub fn extend(&mut self, character: char, at: Instant, view: &mut View) {
        let stays_in_field = self.before.is_typing() && view.is_typing();
        if self.reading == Reading::Keys && !stays_in_field {
            if self.strokes.is_burst_with(at) {
                self.reading = Reading::Text;
                *view = self.before.clone();
            } else if view.is_prompting() && self.strokes.visible_count() <= MOST_KEYS_TO_A_PROMPT {
                self.reading = Reading::IntoPrompt;
            }
        }
        self.strokes.push(character, at);
    }

    /// Whether Enter or Tab at that moment ends a scan. Otherwise it is an ordinary key.
    pub fn is_scan(&self, ending: Ending, at: Instant, view: &View) -> bool {
        let is_long = self.strokes.is_long_enough();
        match self.reading {
            Reading::Text | Reading::Surplus => true,
            Reading::IntoPrompt => self.strokes.is_even() || (is_long && view.is_prompting_for_name()),
            // A quick hand types a short value and tabs on to the next field.
            Reading::Keys if self.before.is_typing() && ending == Ending::Tab && !is_long => false,
            Reading::Keys if self.strokes.is_one_key() && self.strokes.is_burst_with(at) => {
                self.strokes.visible_count() > 0
            }
            Reading::Keys if self.before.is_typing() => {
                self.strokes.has_machines_pace() || (is_long && self.before.is_prompting_for_name())
            }
            Reading::Keys => is_long || self.follows_scanned_piece(ending),
        }
    }

    /// Whether an Enter that is no scan's end may write: a hand may put it straight after a short value.
    pub fn is_short_value(&self) -> bool {
        self.before.is_typing() && !self.strokes.is_long_enough()
    }

    /// What a scan that comes soon may be the rest of, if these characters end with no Enter.
    pub fn piece(&self, ending: Ending) -> Option<Piece> {
        if self.strokes.visible_count() == 0 {
            self.earlier
        } else if self.before.is_prompting() && ending == Ending::Open {
            // The prompt keeps them, and the rest will join them there.
            None
        } else if !self.are_keys() || ending == Ending::Tab || self.follows_scanned_piece(Ending::Open) {
            Some(Piece::scanned(&self.strokes))
        } else {
            Some(Piece::typed(&self.strokes))
        }
    }

    /// Takes the characters as a scan that Enter or Tab has ended.
    pub fn end_as_scan(self, ending: Ending, view: &mut View, world: &World) -> Option<Task> {
        if self.reading == Reading::Surplus {
            return code::tell_of_surplus(self.strokes.text());
        }
        if self.reading == Reading::IntoPrompt && !self.strokes.is_even() {
            view.question_prompt(self.strokes.text());
            return None;
        }
        if self.are_keys() {
            *view = self.before.clone();
        }
        // No field of the start dialog takes a barcode, so there it is the unit's serial wherever the focus is.
        let is_for_start =
            view.is_asking_to_start() && (self.strokes.is_long_enough() || self.follows_scanned_piece(ending));
        if view.is_typing() && !is_for_start {
            self.take_in_field(ending, view, world)
        } else {
            self.take_as_serial(ending, view, world)
        }
    }

    /// Takes the characters as they stand, since no Enter has ended them.
    pub fn end_open(self, view: &mut View, world: &World) -> Option<Task> {
        let is_like_barcode = self.strokes.is_long_enough() && self.strokes.has_machines_pace();
        let is_blank = code::read(self.strokes.text()).is_ok_and(|text| text.trim().is_empty());
        match self.reading {
            Reading::Keys | Reading::IntoPrompt => None,
            Reading::Surplus => code::tell_of_surplus(self.strokes.text()),
            Reading::Text if view.is_typing() => self.take_in_field(Ending::Open, view, world),
            Reading::Text if is_blank || self.strokes.is_held_key() => None,
            Reading::Text if is_like_barcode || self.follows_scanned_piece(Ending::Open) => {
                self.take_as_serial(Ending::Open, view, world)
            }
            Reading::Text => Some(code::tell_too_fast(self.strokes.text())),
        }
    }

    fn take_as_serial(&self, ending: Ending, view: &mut View, world: &World) -> Option<Task> {
        if self.follows_piece(ending) || self.strokes.may_begin_with_keys() {
            return Some(code::refuse_serial(Refusal::InPieces, view, world));
        }
        code::take_as_serial(self.strokes.text(), view, world)
    }

    fn take_in_field(&self, ending: Ending, view: &mut View, world: &World) -> Option<Task> {
        // The key that opened the prompt may have been this code's first character.
        if view.is_prompting_for_name() && self.strokes.has_machines_pace() && self.follows_piece(ending) {
            return Some(code::refuse_serial(Refusal::InPieces, view, world));
        }
        match code::read(self.strokes.text()) {
            Ok(text) => view.insert(&text),
            Err(why) => return Some(code::tell(why)),
        }
        // A scanner's Enter may close a prompt, but never a form that writes.
        if ending != Ending::Open && view.is_prompting() {
            return view.press(Press { key: KeyCode::Enter.into(), fresh_at: None }, world);
        }
        None
    }

    fn follows_piece(&self, ending: Ending) -> bool {
        self.earlier.is_some_and(|piece| piece.may_go_on_with(&self.strokes, ending))
    }

    fn follows_scanned_piece(&self, ending: Ending) -> bool {
        self.follows_piece(ending) && self.earlier.is_some_and(Piece::is_like_scan)
    }
}
