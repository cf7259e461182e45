//! Telling keys from a barcode. A scanner types, and so does a paste, only faster than any hand.
//!
//! A character changes the view at once, so the screen feels immediate, but its effect waits a moment. If another
//! character follows in that moment, the view is put back, the effect is dropped, and both are text.

use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::dialogs::Dialog;
use super::view::{Effect, View};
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

struct Pending {
    text: String,
    count: usize,
    last: Instant,
    before: View,
    effect: Option<Effect>,
}

#[derive(Default)]
pub struct Typing {
    pending: Option<Pending>,
    /// When a burst's closing Enter came, since a second one may follow.
    closed: Option<Instant>,
    /// The latest keys, newest last.
    recent: Vec<(KeyCode, Instant)>,
}

impl Typing {
    /// When `expire` has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        let pending = self.pending.as_ref()?;
        // A scanner may stall after its first character too, which must not be enough to energize or to quit.
        let is_grave = matches!(pending.effect, Some(Effect::Run(_) | Effect::Send { .. } | Effect::Quit));
        Some(pending.last + if pending.count > 1 || is_grave { STALL } else { BURST })
    }

    pub fn expire(&mut self, now: Instant, view: &mut View, world: &World) -> Option<Effect> {
        self.deadline().filter(|&deadline| now >= deadline).and_then(|_| self.finish(false, view, world))
    }

    /// Forgets a waiting effect, because a stop or a quit has overtaken it.
    pub fn cancel(&mut self) {
        self.pending.iter_mut().for_each(|pending| pending.effect = None);
    }

    /// A key that went down at `at`. The caller has called `expire` for that moment.
    pub fn key(&mut self, key: KeyEvent, at: Instant, view: &mut View, world: &World) -> Vec<Effect> {
        let is_control = key.modifiers == KeyModifiers::CONTROL;
        let ends_line =
            matches!(key.code, KeyCode::Enter | KeyCode::Tab) || (is_control && key.code == KeyCode::Char('j'));
        let fresh = self.note(key.code, at).then_some(at);
        match (key.code, &mut self.pending) {
            (_, Some(pending))
                if ends_line
                    && !(key.code == KeyCode::Tab
                        && pending.before.is_typing()
                        && pending.count < SHORTEST_BARCODE) =>
            {
                // Some hands put Enter after `y` from habit.
                let is_burst = pending.count > 1 || at < pending.last + BURST;
                self.closed = Some(at);
                self.finish(is_burst, view, world).into_iter().collect()
            }
            _ if ends_line && self.closed.is_some_and(|closed| at < closed + BURST) => Vec::new(),
            (KeyCode::Char(c), Some(pending)) => {
                // Some barcodes part their fields with control characters.
                let c = if is_control { char::from(c as u8 & 0x1F) } else { c };
                pending.text.extend((pending.count < MOST_CHARACTERS).then_some(c));
                (pending.count, pending.last, pending.effect) = (pending.count + 1, at, None);
                *view = pending.before.clone();
                view.insert(&pending.text);
                Vec::new()
            }
            (KeyCode::Char(c), None) if !is_control => {
                let before = view.clone();
                // The next line of a paste is no key either, even if it is one character long.
                let follows = self.closed.is_some_and(|closed| at < closed + BURST);
                let effect = if follows { None } else { view.press(key, fresh, world) };
                self.pending =
                    Some(Pending { text: c.into(), count: 1 + usize::from(follows), last: at, before, effect });
                Vec::new()
            }
            (KeyCode::Char(_), None) if !view.is_typing() => Vec::new(),
            _ => {
                if key.code == KeyCode::Esc {
                    self.cancel();
                }
                self.finish(false, view, world).into_iter().chain(view.press(key, fresh, world)).collect()
            }
        }
    }

    /// Text that the terminal has marked as pasted.
    pub fn paste(&mut self, text: &str, view: &mut View, world: &World) {
        self.cancel();
        self.finish(false, view, world);
        let line: String = text
            .split(['\r', '\n'])
            .find(|line| !line.trim().is_empty())
            .unwrap_or_default()
            .chars()
            .take(MOST_CHARACTERS)
            .collect();
        if view.is_typing() { view.insert(&line) } else { view.set_serial(&line, world) }
    }

    /// Says whether this is a new press rather than a held key's repeat.
    fn note(&mut self, code: KeyCode, at: Instant) -> bool {
        let code = code.as_char().map_or(code, |c| KeyCode::Char(c.to_ascii_lowercase()));
        self.recent.retain(|(_, then)| at < *then + FIRST_REPEAT);
        let is_held = self.recent.last().is_some_and(|(last, _)| *last == code)
            || self.recent.iter().any(|(earlier, then)| *earlier == code && at < *then + REPEAT);
        self.recent.retain(|(earlier, _)| *earlier != code);
        self.recent.push((code, at));
        !is_held
    }

    fn finish(&mut self, by_enter: bool, view: &mut View, world: &World) -> Option<Effect> {
        let pending = self.pending.take()?;
        if pending.count == 1 && !by_enter {
            return pending.effect;
        }
        *view = pending.before;
        // Only a scanner ends a burst with Enter, and no field of the start dialog takes a barcode.
        let is_barcode = by_enter && pending.count >= SHORTEST_BARCODE && matches!(view.dialog, Some(Dialog::Start(_)));
        if view.is_typing() && !is_barcode {
            view.insert(&pending.text);
            // A scanner's Enter may close a prompt, but never a form that writes.
            let is_prompt = matches!(view.dialog, Some(Dialog::Prompt(..)));
            return (by_enter && is_prompt).then(|| view.press(KeyCode::Enter.into(), None, world)).flatten();
        }
        let text = pending.text.trim();
        let is_one_key = text.chars().all(|c| text.starts_with(c));
        match text.chars().count() {
            1.. if by_enter => view.set_serial(text, world),
            _ if is_one_key => {}
            SHORTEST_BARCODE.. => view.set_serial(text, world),
            _ => return Some(Effect::Say(Err(tr!("console.too_fast", keys = text)))),
        }
        None
    }
}
