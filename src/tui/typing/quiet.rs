//! The quiet that a key needs on both sides before it energizes, writes or quits. No character of a text has that.

use std::time::{Duration, Instant};

use crate::clock::millis;
use crate::tui::intent::Task;
use crate::tui::keys::Press;
use crate::tui::notice::Notice;
use crate::tui::view::View;
use crate::tui::world::World;

/// Wireless scanners and remote desktops leave up to 300 ms between characters.
pub const QUIET: Duration = millis(350);

#[derive(Clone, Copy)]
enum GraveKey {
    /// There was quiet before it. It has done nothing yet.
    Waiting(Press),
    /// It was too near other input. That is said once the input is over, unless it has turned out to be a scan.
    Refused(Press),
}

#[derive(Default)]
pub struct Quiet {
    heard_at: Option<Instant>,
    grave: Option<GraveKey>,
}

impl Quiet {
    /// Notes input of any kind, and says whether there was quiet before it.
    pub fn hear(&mut self, at: Instant) -> bool {
        if let Some(GraveKey::Waiting(press)) = self.grave {
            self.refuse(press);
        }
        let heard_before = self.heard_at.replace(at);
        heard_before.is_none_or(|before| at >= before + QUIET)
    }

    pub fn hold(&mut self, press: Press) {
        self.grave = Some(GraveKey::Waiting(press));
    }

    pub fn refuse(&mut self, press: Press) {
        self.grave = Some(GraveKey::Refused(press));
    }

    pub fn forget(&mut self) {
        self.grave = None;
    }

    pub fn is_holding(&self) -> bool {
        matches!(self.grave, Some(GraveKey::Waiting(_)))
    }

    pub fn has_refused(&self) -> bool {
        matches!(self.grave, Some(GraveKey::Refused(_)))
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.grave?;
        Some(self.heard_at? + QUIET)
    }

    /// The deadline has passed. A key that has waited is pressed only now, so it is judged by how things stand now.
    pub fn release(&mut self, view: &mut View, world: &World) -> Option<Task> {
        match self.grave.take()? {
            GraveKey::Waiting(press) => view.press(press, world),
            GraveKey::Refused(press) => Some(Task::Say(Notice::problem(tr!("console.hasty", key = press.label())))),
        }
    }
}
