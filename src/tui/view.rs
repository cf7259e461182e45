//! What keys change: the tab, selections and the open dialog. A key does nothing else directly; it returns an effect.
//! The view can be copied, so that a key which turns out to be the start of a barcode can be taken back.

use std::sync::Arc;
use std::time::Instant;

use crossterm::event::{KeyCode, KeyEvent};

use super::dialogs::{Dialog, Errand, Prompt, Start};
use super::keys::{Action, BINDINGS, Binding, Place, cycled};
use super::panes::{channels, frames, history, plan, registers, steps};
use super::setup::Setup;
use super::world::World;
use crate::id::InstrumentId;
use crate::plan::Plan;
use crate::profile::Layout;
use crate::record::{Filter, Format};
use crate::station::{Bench, Device, Job, RunView};

const MAX_SERIAL: usize = 1000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Tab {
    #[default]
    Channels,
    Steps,
    Frames,
    Registers,
    History,
    Plan,
}

impl Tab {
    pub const ALL: [Self; 6] = [Self::Channels, Self::Steps, Self::Frames, Self::Registers, Self::History, Self::Plan];

    pub fn title(self) -> String {
        tr!(&format!("tab.{}", format!("{self:?}").to_lowercase()))
    }

    /// The tab that shows an instrument best.
    pub fn suiting(device: &Device) -> Self {
        match device.tester().map(|tester| &tester.layout) {
            Some(Layout::Channels(_)) => Self::Channels,
            Some(_) => Self::Steps,
            None => Self::Registers,
        }
    }

    /// The instruments that it can show, one at a time.
    pub fn devices(self, world: &World) -> Vec<InstrumentId> {
        let all = InstrumentId::enumerate(&world.snapshot.devices);
        all.filter(|(_, device)| self == Self::Registers || self == Self::suiting(device))
            .map(|(index, _)| index)
            .collect()
    }
}

#[derive(Debug, Clone)]
pub enum Effect {
    /// The user has confirmed it.
    Run(Job),
    ReadStored(InstrumentId),
    Send {
        errand: Errand,
        confirmed: bool,
    },
    /// `session` limits it to the one on screen.
    Export {
        format: Format,
        filter: Filter,
        session: bool,
    },
    OfferPlans,
    /// The one with this origin, for the next start.
    RememberPlan(String),
    ReplayRun(isize),
    Say(Result<String, String>),
    SetUp,
    LeaveSetUp,
    /// Of the port with this name.
    Scan(String),
    CancelScan,
    /// Save it as the station, and open the console on it.
    Save(Bench),
    Demo,
    Quit,
}

#[derive(Debug, Clone, Default)]
pub struct View {
    pub tab: Tab,
    pub dialog: Option<Dialog>,
    pub setup: Option<Setup>,
    /// Which of its instruments each tab shows.
    shown: [usize; Tab::ALL.len()],
    pub channels: channels::State,
    pub steps: steps::State,
    pub frames: frames::State,
    pub registers: registers::State,
    pub history: history::State,
    pub plan: Option<Arc<Plan>>,
    pub plan_steps: plan::State,
    /// The serial of the unit that is tested next.
    pub dut: String,
    /// A finished run whose verdict is no longer shown, because another unit has come.
    pub dismissed: Option<uuid::Uuid>,
    pub operator: String,
    pub override_calibration: bool,
}

impl View {
    /// The instrument that the tab shows.
    pub fn device(&self, world: &World) -> Option<InstrumentId> {
        let devices = self.tab.devices(world);
        devices.get(self.shown[self.tab as usize] % devices.len().max(1)).copied()
    }

    pub fn show_device(&mut self, device: InstrumentId, world: &World) {
        self.tab = Tab::suiting(world.device(device));
        self.shown[self.tab as usize] = self.tab.devices(world).iter().position(|&index| index == device).unwrap_or(0);
    }

    /// Whether a key does something now. The footer shows just those that do.
    pub fn applies(&self, binding: &Binding, world: &World) -> bool {
        let has_subject = if self.tab == Tab::Plan { self.plan.is_some() } else { self.device(world).is_some() };
        let is_here = match binding.place {
            Place::On(tab) => tab == self.tab,
            Place::Anywhere => true,
            Place::Replay => world.is_replay,
        };
        is_here
            && !(world.is_replay && binding.needs_line())
            && match binding.action {
                Action::Start | Action::StartAll | Action::Mark | Action::Commands => world.is_free() && has_subject,
                Action::Open if self.tab != Tab::History => world.is_free() && has_subject,
                Action::Open => self.history.is_list() && self.history.selected(world).is_some(),
                Action::RunFrames => self.history.is_run(),
                Action::Back => match self.tab {
                    Tab::History => self.history.can_go_back(),
                    Tab::Frames => !self.frames.search.is_empty(),
                    Tab::Registers => !self.registers.search.is_empty(),
                    _ => false,
                },
                Action::Retest => world.is_free() && plan::retestable(world).is_some(),
                Action::PickPlan => world.is_free(),
                Action::SetUp => !world.may_be_live(),
                Action::Instrument if self.tab == Tab::Frames => world.instruments().len() > 1,
                Action::Instrument => self.tab.devices(world).len() > 1,
                _ => true,
            }
    }

    /// `fresh` is when the key went down, unless it is being held.
    pub fn press(&mut self, key: KeyEvent, fresh: Option<Instant>, world: &World) -> Option<Effect> {
        if world.is_cramped {
            return matches!(key.code, KeyCode::Char('q' | 'Q')).then_some(Effect::Quit);
        }
        if let Some(dialog) = self.dialog.take() {
            return dialog.press(key, fresh, self, world);
        }
        if let Some(setup) = &mut self.setup {
            return setup.press(key, &mut self.dialog, world);
        }
        // Caps Lock is often left on at a bench.
        let code = key.code.as_char().map_or(key.code, |c| KeyCode::Char(c.to_ascii_lowercase()));
        if let Some(tab) = code.as_char().and_then(|c| Tab::ALL.get((c.to_digit(10)? as usize).checked_sub(1)?)) {
            self.tab = *tab;
            return None;
        }
        let mut bindings = BINDINGS.iter().filter(|binding| binding.code == code);
        match bindings.clone().find(|binding| self.applies(binding, world)) {
            Some(binding) => self.act(binding.action, world),
            None => bindings.find(|binding| binding.place == Place::On(self.tab)).and_then(|_| why_not(world)),
        }
    }

    fn act(&mut self, action: Action, world: &World) -> Option<Effect> {
        match (action, self.tab, self.device(world)) {
            (Action::NextTab(by), ..) => self.tab = Tab::ALL[cycled(self.tab as usize, by, Tab::ALL.len())],
            (Action::Quit, ..) => return Some(Effect::Quit),
            (Action::SetUp, ..) => return Some(Effect::SetUp),
            (Action::ReplayRun(by), ..) => return Some(Effect::ReplayRun(by)),
            (Action::Help, ..) => self.dialog = Some(Dialog::Help(0)),
            (Action::Serial, ..) => self.dialog = Some(Dialog::prompt(Prompt::Serial, "")),
            (Action::Operator, ..) => self.dialog = Some(Dialog::prompt(Prompt::Operator, "")),
            (Action::Export, ..) => self.dialog = Some(Dialog::export(self, world)),
            (Action::Replay(by), ..) => self.frames.step(by, &world.log),
            (Action::Search, Tab::Frames, _) => self.dialog = Some(Dialog::prompt(Prompt::Frames, &self.frames.search)),
            (Action::Search, Tab::Registers, _) => {
                self.dialog = Some(Dialog::prompt(Prompt::Registers, &self.registers.search))
            }
            (_, Tab::Frames, _) => self.frames.act(action, &world.log),
            (Action::Instrument, tab, _) => self.shown[tab as usize] += 1,
            (_, Tab::Channels, Some(device)) => channels::act(self, action, device, world),
            (_, Tab::Steps, Some(device)) => return steps::act(self, action, device, world),
            (_, Tab::Registers, Some(device)) => return registers::act(self, action, device, world),
            (_, Tab::History, _) => history::act(self, action, world),
            (_, Tab::Plan, _) => return plan::act(self, action, world),
            (_, _, None) => {}
        }
        None
    }

    /// The latest run, unless another unit's serial has come since: its results must never be taken for that unit's.
    pub fn current_run<'a>(&self, world: &'a World) -> Option<&'a RunView> {
        world.snapshot.run.as_ref().filter(|shown| self.dismissed != Some(shown.run.id))
    }

    /// Whether characters go into a field rather than act as keys.
    pub fn is_typing(&self) -> bool {
        self.dialog.as_ref().and_then(Dialog::form).is_some_and(|form| form.is_typing())
    }

    /// Puts a burst of characters into the field that has the focus.
    pub fn insert(&mut self, text: &str) {
        if let Some(form) = self.dialog.as_mut().and_then(Dialog::form_mut) {
            form.insert(text);
        }
    }

    /// Takes a unit's serial. With a plan on screen, all that is left is to confirm.
    pub fn set_serial(&mut self, serial: &str, world: &World) {
        self.dut = serial.trim().chars().take(MAX_SERIAL).collect();
        let last = world.snapshot.run.as_ref().map(|shown| &shown.run);
        self.dismissed = last.filter(|run| run.outcome.is_some() && run.dut != self.dut).map(|run| run.id);
        match (&mut self.dialog, &self.plan) {
            (Some(Dialog::Start(start)), _) => start.renew(),
            (None, Some(plan))
                if self.tab == Tab::Plan && self.setup.is_none() && world.is_free() && !self.dut.is_empty() =>
            {
                self.dialog = Some(Dialog::Start(Start::plan(plan.clone(), self, world)));
            }
            _ => {}
        }
    }
}

/// Why a key that would start or write something does nothing.
fn why_not(world: &World) -> Option<Effect> {
    let why = match () {
        () if world.is_replay => tr!("console.replay_only"),
        () if world.bench.read_only => tr!("guard.read_only"),
        () if !world.is_free() => tr!("console.busy"),
        () => return None,
    };
    Some(Effect::Say(Err(why)))
}
