//! Choosing one of an instrument's commands.

use super::{Content, OK, Response, list};
use crate::id::InstrumentId;
use crate::profile::{Command, Effect};
use crate::tui::cursor::Cursor;
use crate::tui::intent::{Errand, Intent};
use crate::tui::keys::Press;
use crate::tui::paint::{plain, span, theme};
use crate::tui::world::World;

#[derive(Clone)]
pub struct CommandsDialog {
    instrument: InstrumentId,
    cursor: Cursor,
}

impl CommandsDialog {
    /// An error says that there is no command to offer.
    pub fn new(instrument: InstrumentId, world: &World) -> Result<Self, String> {
        let dialog = Self { instrument, cursor: Cursor::default() };
        if dialog.commands(world).is_empty() { Err(tr!("pane.no_commands")) } else { Ok(dialog) }
    }

    /// A command that energizes is never offered: output goes on only for a test, through the start dialog.
    fn commands<'a>(&self, world: &'a World) -> Vec<&'a Command> {
        let all = world.device(self.instrument).profile().commands.iter();
        all.filter(|command| command.effect != Effect::Energizes).collect()
    }

    pub(super) fn press(&mut self, press: Press, world: &World) -> Response {
        let commands = self.commands(world);
        if !OK.has(press.code()) {
            self.cursor.move_by(press.list_rows(), commands.len());
            return Response::StayOpen;
        }
        let Some(command) = commands.get(self.cursor.among(commands.len())) else { return Response::Close };
        Response::CloseWith(Intent::Send(Errand::Command { instrument: self.instrument, name: command.name.clone() }))
    }

    pub(super) fn content(&self, rows: usize, world: &World) -> Content {
        let mut items = Vec::new();
        for command in self.commands(world) {
            items.push(vec![plain(&command.label), span(format!("  {}", command.name), theme::DIM)]);
        }
        Content::calm(tr!("dialog.commands"), list::lines(&items, self.cursor, rows))
    }
}
