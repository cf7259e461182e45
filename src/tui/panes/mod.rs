//! The tabs. Each is a pane: it owns its state, reads a [`Context`], and answers a key with an [`Intent`].

mod channels;
mod frames;
mod history;
mod plan;
mod registers;
mod steps;

// What several panes share.
mod frame_list;
mod picker;
mod points;
mod results;
mod step_table;

use std::any::Any;

pub use channels::ChannelsPane;
use dyn_clone::DynClone;
pub use frames::FramesPane;
pub use plan::PlanPane;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::context::Context;
use super::cursor::cycled;
use super::form::Question;
use super::intent::Intent;
use super::keys::Binding;
use super::records::{Query, SelectedRun};
use super::trend::InstrumentPoint;
use super::world::World;
use crate::id::InstrumentId;

/// Every tab, in the order of the keys that choose them: `1` is the first.
fn registered() -> Vec<Box<dyn Pane>> {
    vec![
        Box::<channels::ChannelsPane>::default(),
        Box::<steps::StepsPane>::default(),
        Box::<frames::FramesPane>::default(),
        Box::<registers::RegistersPane>::default(),
        Box::<history::HistoryPane>::default(),
        Box::<plan::PlanPane>::default(),
    ]
}

/// What a tab shows. It is cloned before each character is pressed, so that one which turns out to begin a barcode
/// can be taken back. For the same reason it must change nothing outside itself.
pub trait Pane: Any + DynClone {
    fn title(&self) -> String;

    /// Its part of the key table, in the footer's order.
    fn keys(&self) -> &'static [Binding];

    /// Whether a key has something to act on now. This is asked of its own keys, and of `keys::BACK` and
    /// `keys::INSTRUMENT`. What a key needs of the station is in its binding, and is checked already.
    fn can_use(&self, key: Binding, context: Context) -> bool;

    /// Takes a key of the table that the view does not act on itself.
    fn press(&mut self, key: Binding, context: Context) -> Option<Intent>;

    /// Moves its selection down, or up for a negative number.
    fn move_by(&mut self, rows: isize, context: Context);

    fn draw(&self, buf: &mut Buffer, area: Rect, context: Context);

    /// Takes the answer to a question that it asked. An error is shown in the dialog, which stays open.
    fn answer(&mut self, _question: &Question) -> Result<Option<Intent>, String> {
        Ok(None)
    }

    /// The instrument that it shows, which the station then polls more often.
    fn instrument(&self, _world: &World) -> Option<InstrumentId> {
        None
    }

    /// Turns to this instrument if it can show it, and says whether it can.
    fn turn_to(&mut self, _instrument: InstrumentId, _world: &World) -> bool {
        false
    }

    /// The point whose values it wants kept in `World::trend`.
    fn trend_point(&self, _world: &World) -> Option<InstrumentPoint> {
        None
    }

    /// What it wants read into `World::records`.
    fn query(&self) -> Option<Query> {
        None
    }

    fn selected_run(&self, _world: &World) -> Option<SelectedRun> {
        None
    }

    /// Whether it shows why a run ended in an error. If not, that is said in a notice.
    fn shows_reason(&self) -> bool {
        false
    }
}

dyn_clone::clone_trait_object!(Pane);

/// One pane of each kind, and which of them is on screen.
#[derive(Clone)]
pub struct Tabs {
    panes: Vec<Box<dyn Pane>>,
    shown: usize,
}

impl Default for Tabs {
    fn default() -> Self {
        Self { panes: registered(), shown: 0 }
    }
}

impl Tabs {
    pub fn all(&self) -> impl Iterator<Item = &dyn Pane> {
        self.panes.iter().map(Box::as_ref)
    }

    pub fn shown_place(&self) -> usize {
        self.shown
    }

    pub fn shown(&self) -> &dyn Pane {
        self.panes[self.shown].as_ref()
    }

    pub fn shown_mut(&mut self) -> &mut dyn Pane {
        self.panes[self.shown].as_mut()
    }

    /// Shows the tab that has this number on screen, if there is one.
    pub fn show_number(&mut self, number: usize) {
        if (1..=self.panes.len()).contains(&number) {
            self.shown = number - 1;
        }
    }

    pub fn show_next(&mut self, steps: isize) {
        self.shown = cycled(self.shown, steps, self.panes.len());
    }

    /// Shows an instrument on the first tab that can.
    pub fn show_instrument(&mut self, instrument: InstrumentId, world: &World) {
        for (place, pane) in self.panes.iter_mut().enumerate() {
            if pane.turn_to(instrument, world) {
                self.shown = place;
                return;
            }
        }
    }

    pub fn show<P: Pane>(&mut self) {
        self.shown = self.place_of::<P>();
    }

    pub fn is_shown<P: Pane>(&self) -> bool {
        self.shown == self.place_of::<P>()
    }

    pub fn get<P: Pane>(&self) -> &P {
        let pane: &dyn Any = self.panes[self.place_of::<P>()].as_ref();
        pane.downcast_ref().expect("it was found by its type")
    }

    pub fn get_mut<P: Pane>(&mut self) -> &mut P {
        let place = self.place_of::<P>();
        let pane: &mut dyn Any = self.panes[place].as_mut();
        pane.downcast_mut().expect("it was found by its type")
    }

    fn place_of<P: Pane>(&self) -> usize {
        self.all().position(|pane| (pane as &dyn Any).is::<P>()).expect("every pane is registered")
    }
}

#[cfg(test)]
mod tests {
    use crossterm::event::KeyCode;

    use super::*;
    use crate::tui::keys::{ANYWHERE, REPLAY};

    #[test]
    fn every_key_of_a_pane_has_its_words() {
        for pane in Tabs::default().all() {
            for key in pane.keys() {
                // An entry that is not in the catalogue is shown as its name.
                assert!(!key.footer_text().starts_with("key."));
                assert!(!key.help_text().starts_with("key_help."));
            }
        }
    }

    #[test]
    fn no_pane_takes_a_digit_or_a_letter_that_works_anywhere() {
        for pane in Tabs::default().all() {
            for character in ' '..='~' {
                let code = KeyCode::Char(character);
                let is_taken = character.is_ascii_digit() || ANYWHERE.iter().chain(REPLAY).any(|key| key.has(code));
                let is_panes = pane.keys().iter().any(|key| key.has(code));
                assert!(!(is_taken && is_panes), "{character:?} on {}", pane.title());
            }
        }
    }
}
