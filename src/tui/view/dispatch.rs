//! Where a key goes: to the dialog, or else to the set-up screen, or else through the key table.

use crossterm::event::KeyCode;

use super::View;
use crate::tui::context::Context;
use crate::tui::cursor::FAR;
use crate::tui::dialogs::{Dialog, ExportDialog, HelpDialog, KeyGroup, Response};
use crate::tui::form::{Question, Recipient};
use crate::tui::intent::{Intent, Task};
use crate::tui::keys::{self, Binding, Press};
use crate::tui::panes::{FramesPane, Pane};
use crate::tui::world::World;

impl View {
    pub fn press(&mut self, press: Press, world: &World) -> Option<Task> {
        if world.is_cramped {
            return if keys::QUIT.has(press.code()) { Some(Task::Quit) } else { None };
        }
        let intent = if self.dialog.is_some() {
            self.press_in_dialog(press, world)
        } else if let Some(set_up) = &mut self.set_up {
            set_up.press(press, world)
        } else {
            self.press_on_tab(press.code(), world)
        };
        self.carry_out(intent?, world)
    }

    /// The rows of the key table that do something on this tab now. Dispatch and the footer both go by it.
    pub fn active_keys(&self, world: &World) -> Vec<Binding> {
        let pane = self.tabs.shown();
        let context = self.context(world);
        let mut active = Vec::new();
        if world.is_replay() {
            active.extend(keys::REPLAY);
        }
        for &key in pane.keys() {
            if key.is_allowed_in(world) && pane.can_use(key, context) {
                active.push(key);
            }
        }
        for &key in keys::ANYWHERE {
            let is_of_use = match key {
                keys::BACK | keys::INSTRUMENT => pane.can_use(key, context),
                keys::SET_UP => !world.may_be_live(),
                _ => true,
            };
            if key.is_allowed_in(world) && is_of_use {
                active.push(key);
            }
        }
        active
    }

    fn press_in_dialog(&mut self, press: Press, world: &World) -> Option<Intent> {
        let selected = self.tabs.shown().selected_run(world);
        let context = Context { world, choices: &self.choices };
        match self.dialog.as_mut()?.press(press, selected.as_ref(), context) {
            Response::StayOpen => None,
            Response::Close => {
                self.dialog = None;
                None
            }
            Response::CloseWith(intent) => {
                self.dialog = None;
                Some(intent)
            }
        }
    }

    fn press_on_tab(&mut self, code: KeyCode, world: &World) -> Option<Intent> {
        if let Some(digit) = code.as_char().and_then(|character| character.to_digit(10)) {
            self.tabs.show_number(digit as usize);
            return None;
        }
        if let Some(key) = self.active_keys(world).into_iter().find(|key| key.has(code)) {
            return self.act(key, code, world);
        }
        if self.tabs.shown().keys().iter().any(|key| key.has(code)) {
            return why_not_free(world).map(Intent::complain);
        }
        None
    }

    fn act(&mut self, key: Binding, code: KeyCode, world: &World) -> Option<Intent> {
        let context = Context { world, choices: &self.choices };
        let direction = key.direction(code);
        match key {
            keys::MOVE => self.tabs.shown_mut().move_by(direction, context),
            keys::PAGE => self.tabs.shown_mut().move_by(direction * keys::PAGE_ROWS, context),
            keys::ENDS => self.tabs.shown_mut().move_by(direction * FAR, context),
            keys::NEXT_TAB => self.tabs.show_next(if code == KeyCode::Tab { 1 } else { -1 }),
            keys::REPLAY_FRAME => self.tabs.get_mut::<FramesPane>().move_by(direction, context),
            keys::REPLAY_RUN => return Some(Intent::Perform(Task::ReplayRun(direction))),
            keys::SERIAL => return Some(prompt(tr!("prompt.serial"), Recipient::Serial)),
            keys::OPERATOR => return Some(prompt(tr!("prompt.operator"), Recipient::Operator)),
            keys::EXPORT => {
                let selected = self.tabs.shown().selected_run(world);
                self.dialog = Some(Dialog::Export(ExportDialog::new(selected.as_ref(), context)));
            }
            keys::HELP => self.dialog = Some(Dialog::Help(self.help(world))),
            keys::SET_UP => return Some(Intent::Perform(Task::OpenSetUp)),
            keys::QUIT => return Some(Intent::Perform(Task::Quit)),
            _ => return self.tabs.shown_mut().press(key, context),
        }
        None
    }

    fn help(&self, world: &World) -> HelpDialog {
        let mut groups: Vec<KeyGroup> =
            self.tabs.all().map(|pane| KeyGroup { title: pane.title(), keys: pane.keys() }).collect();
        let this_tab = groups.remove(self.tabs.shown_place());
        HelpDialog::new(this_tab, groups, world)
    }
}

fn prompt(title: String, recipient: Recipient) -> Intent {
    Intent::Ask(Question::prompt(title, "").answered_to(recipient))
}

/// Why nothing can be started or written now, if that is so.
fn why_not_free(world: &World) -> Option<String> {
    if world.is_replay() {
        Some(tr!("console.replay_only"))
    } else if world.bench.read_only {
        Some(tr!("guard.read_only"))
    } else if !world.is_free() {
        Some(tr!("console.busy"))
    } else {
        None
    }
}
