//! The question before a write or a command that the profile says needs a yes.

use std::time::Instant;

use super::{Content, Response, is_no};
use crate::profile::{Access, Effect, PointId, Profile, encode};
use crate::record::Stamp;
use crate::station::Device;
use crate::text::list;
use crate::tui::intent::{Errand, Intent, Task};
use crate::tui::keys::Press;
use crate::tui::paint::{Spans, span, theme, wrap};
use crate::tui::world::World;

#[derive(Clone)]
pub struct ConfirmDialog {
    errand: Errand,
    /// A key from before this moment confirms nothing.
    asked_at: Instant,
}

impl ConfirmDialog {
    pub fn is_needed_for(errand: &Errand, world: &World) -> bool {
        let profile = world.device(errand.instrument()).profile();
        match errand {
            Errand::Write { values, .. } => {
                values.iter().any(|(name, _)| profile.find(name).is_ok_and(|id| needs_yes(profile, id)))
            }
            Errand::Command { name, .. } => {
                profile.command_named(name).is_some_and(|command| command.effect == Effect::Confirm)
            }
        }
    }

    pub fn new(errand: Errand) -> Self {
        Self { errand, asked_at: Instant::now() }
    }

    pub(super) fn press(&self, press: Press) -> Response {
        if is_no(press) {
            Response::Close
        } else if press.is_yes_since(self.asked_at) {
            Response::CloseWith(Intent::Perform(Task::SendConfirmed(self.errand.clone())))
        } else {
            Response::StayOpen
        }
    }

    pub(super) fn content(&self, columns: u16, world: &World) -> Content {
        let device = world.device(self.errand.instrument());
        let lines = match &self.errand {
            Errand::Write { values, .. } => write_lines(device.profile(), values, columns),
            Errand::Command { name, .. } => command_lines(device, name, columns, world),
        };
        Content::grave(tr!("dialog.confirm", model = device.instrument.title()), lines)
    }
}

/// Points may share a register, so a write to one needs a yes if any point at its addresses does.
fn needs_yes(profile: &Profile, id: PointId) -> bool {
    let written = profile.point(id).span;
    profile.points.iter().any(|point| point.access == Access::Confirm && written.overlaps(point.span))
}

fn write_lines(profile: &Profile, values: &[(String, String)], columns: u16) -> Vec<Spans> {
    let mut lines = Vec::new();
    for (name, text) in values {
        let Ok(id) = profile.find(name) else { continue };
        lines.push(vec![span(format!("{} → {text}", profile.point(id).label()), theme::STRONG)]);
        let moves_instrument = profile.line.address_point == Some(id) || profile.line.baud_point == Some(id);
        let warning = if moves_instrument { tr!("dialog.moves") } else { tr!("dialog.operates") };
        lines.extend(wrap(warning, columns, theme::WARNING));
    }
    lines
}

fn command_lines(device: &Device, name: &str, columns: u16, world: &World) -> Vec<Spans> {
    let profile = device.profile();
    let Some(command) = profile.command_named(name) else { return Vec::new() };
    let mut lines = vec![vec![span(&command.label, theme::STRONG)]];
    let request = encode::request(profile, command, 1, &device.image, Stamp::local(world.snapshot.time).civil());
    if let Some((_, _, words)) = request.written() {
        let words = list(words.iter().map(|word| format!("{word:04X}")));
        lines.extend(wrap(tr!("dialog.words", words = words), columns, theme::ACCENT));
    }
    for note in profile.notes("command", name) {
        lines.extend(wrap(tr!("pane.assumed", note = note), columns, theme::WARNING));
    }
    if command.broadcast.is_some() {
        lines.extend(wrap(tr!("dialog.broadcast"), columns, theme::WARNING));
    }
    lines
}
