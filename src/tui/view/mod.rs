//! All that keys change: the tabs, the set-up screen, the open dialog and the operator's choices.
//!
//! A key changes nothing else; what it asks of the station, the disk or the process comes back as a [`Task`]. So a key
//! that turns out to begin a barcode is taken back by restoring a clone of the view and dropping the task.

mod dispatch;
mod intents;

use std::sync::Arc;

use super::commissioning::Proposal;
use super::context::{Choices, Context};
use super::dialogs::{CommissionDialog, Dialog, PlansDialog, StartDialog};
use super::form::Recipient;
use super::intent::{Subject, Task};
use super::offers::Offer;
use super::panes::{ChannelsPane, FramesPane, PlanPane, Tabs};
use super::setup::SetUp;
use super::world::World;
use crate::id::InstrumentId;
use crate::plan::Plan;
use crate::record::{Origin, Run};
use crate::station::{Bench, Output};

pub const LONGEST_SERIAL: usize = 1000;

#[derive(Clone)]
pub struct View {
    tabs: Tabs,
    /// While it is open, it covers the tabs.
    set_up: Option<SetUp>,
    /// While one is open, it takes every key.
    dialog: Option<Dialog>,
    choices: Choices,
}

impl View {
    pub fn new(choices: Choices) -> Self {
        Self { tabs: Tabs::default(), set_up: None, dialog: None, choices }
    }

    /// Begins afresh on another bench, showing its first instrument. The serial and the operator stay.
    pub fn reset(&mut self, world: &World) {
        let Choices { dut, operator, override_calibration, .. } = std::mem::take(&mut self.choices);
        *self = Self::new(Choices { dut, operator, override_calibration, ..Choices::default() });
        self.tabs.show_instrument(InstrumentId::FIRST, world);
    }

    pub fn tabs(&self) -> &Tabs {
        &self.tabs
    }

    pub fn choices(&self) -> &Choices {
        &self.choices
    }

    pub fn context<'a>(&'a self, world: &'a World) -> Context<'a> {
        Context { world, choices: &self.choices }
    }

    pub fn dialog(&self) -> Option<&Dialog> {
        self.dialog.as_ref()
    }

    /// Whether characters go into a field rather than act as keys.
    pub fn is_typing(&self) -> bool {
        self.dialog.as_ref().is_some_and(Dialog::is_typing)
    }

    pub fn is_prompting(&self) -> bool {
        matches!(&self.dialog, Some(Dialog::Question(question)) if question.is_prompt())
    }

    /// Whether the prompt for the serial or the operator is open. The keys that open those may begin a serial too.
    pub fn is_prompting_for_name(&self) -> bool {
        matches!(&self.dialog, Some(Dialog::Question(question)) if question.recipient != Recipient::Asker)
    }

    /// Asks for the open prompt's text to be checked, since `typed`, with the key that opened it, may be one scan.
    pub fn question_prompt(&mut self, typed: &str) {
        if let Some(Dialog::Question(question)) = &mut self.dialog {
            let opening = typed.strip_suffix(question.text()).unwrap_or(typed);
            question.form.set_error(tr!("console.may_begin_with", keys = opening));
        }
    }

    pub fn is_asking_to_start(&self) -> bool {
        matches!(self.dialog, Some(Dialog::Start(_)))
    }

    /// Types into the field that has the focus, if there is one.
    pub fn insert(&mut self, text: &str) {
        if let Some(dialog) = &mut self.dialog {
            dialog.insert(text);
        }
    }

    pub fn set_up(&self) -> Option<&SetUp> {
        self.set_up.as_ref()
    }

    pub fn set_up_mut(&mut self) -> Option<&mut SetUp> {
        self.set_up.as_mut()
    }

    pub fn open_set_up(&mut self, bench: Bench) {
        self.set_up = Some(SetUp::new(bench));
    }

    pub fn close_set_up(&mut self) {
        self.set_up = None;
    }

    /// It waits for no dialog that has opened since it was asked for.
    pub fn ask_to_commission(&mut self, proposal: Proposal) {
        self.dialog.get_or_insert(Dialog::Commission(CommissionDialog::new(proposal)));
    }

    pub fn set_plan(&mut self, plan: Option<Arc<Plan>>) {
        self.choices.plan = plan;
    }

    /// Makes it the plan in use, and turns to the Plan tab.
    pub fn show_plan(&mut self, plan: Arc<Plan>) {
        self.choices.plan = Some(plan);
        self.tabs.get_mut::<PlanPane>().follow_run();
        self.tabs.show::<PlanPane>();
    }

    pub fn offer_plans(&mut self, offers: Vec<Offer>) {
        self.dialog = Some(Dialog::Plans(PlansDialog::new(offers, self.choices.plan.as_ref())));
    }

    pub fn shows_frames(&self) -> bool {
        self.tabs.is_shown::<FramesPane>()
    }

    pub fn show_frames(&mut self) {
        self.tabs.show::<FramesPane>();
    }

    /// The number of the log's row that the Frames tab is paused on.
    pub fn paused_row(&self) -> Option<u64> {
        self.tabs.get::<FramesPane>().paused()
    }

    pub fn pause_on(&mut self, row: u64) {
        self.tabs.get_mut::<FramesPane>().pause_on(row);
    }

    /// Takes a unit's serial. With a plan on screen, all that is left is to confirm.
    pub fn set_serial(&mut self, serial: &str, world: &World) {
        self.choices.dut = serial.trim().to_owned();
        self.choices.dismissed_run = match &world.snapshot.run {
            Some(last) if last.run.outcome.is_some() && last.run.dut != self.choices.dut => Some(last.run.id),
            _ => None,
        };
        if let Some(Dialog::Start(start)) = &mut self.dialog {
            start.renew();
        } else if self.may_ask_to_start(world)
            && !self.choices.dut.is_empty()
            && let Some(plan) = self.plan_on_screen()
        {
            self.ask_to_start(Subject::Plan(plan), world);
        }
    }

    /// A scan was refused. No serial is left, and no question that a `y` from habit would answer.
    pub fn drop_serial(&mut self, world: &World) {
        if self.is_asking_to_start() || self.is_prompting_for_name() {
            self.dialog = None;
        }
        self.set_serial("", world);
    }

    /// A run has come into the station's snapshot.
    pub fn see_new_run(&mut self, run: &Run) {
        self.tabs.get_mut::<PlanPane>().follow_run();
        // Nobody is asked before a test from the front panel, so the next unit would go under this serial unseen.
        if run.origin == Origin::FrontPanel && run.dut == self.choices.dut {
            self.choices.dut.clear();
        }
    }

    /// A test has begun on this output.
    pub fn see_new_output(&mut self, output: Output, world: &World) {
        if self.tabs.is_shown::<ChannelsPane>() {
            self.tabs.get_mut::<ChannelsPane>().select(output, world);
        }
    }

    /// A tester's stored settings have been read, as was asked for. They wait for no dialog that has opened since.
    pub fn see_stored(&mut self, plan: Arc<Plan>, world: &World) {
        if self.dialog.is_none() {
            self.ask_to_start(Subject::Plan(plan), world);
        }
    }

    /// START on this instrument's front panel has been pressed, or with `None`, no instrument waits for ours any more.
    /// It leads to the same question as `s` does.
    pub fn see_start_request(&mut self, request: Option<InstrumentId>, world: &World) -> Option<Task> {
        if matches!(&self.dialog, Some(Dialog::Start(start)) if start.answers_request()) {
            self.dialog = None;
        }
        let instrument = request?;
        if let Some(Dialog::Start(start)) = &mut self.dialog {
            start.see_request(instrument);
        }
        if !self.may_ask_to_start(world) {
            return None;
        }
        if let Some(plan) = self.choices.plan.clone()
            && plan.cycles.iter().any(|cycle| cycle.device == instrument)
        {
            self.tabs.show::<PlanPane>();
            self.ask_to_start(Subject::Plan(plan), world);
            return None;
        }
        self.tabs.show_instrument(instrument, world);
        Some(Task::ReadStored(instrument))
    }

    /// Whether the start dialog may open with no key asking for it.
    fn may_ask_to_start(&self, world: &World) -> bool {
        self.dialog.is_none() && self.set_up.is_none() && world.is_free()
    }

    fn plan_on_screen(&self) -> Option<Arc<Plan>> {
        if self.tabs.is_shown::<PlanPane>() { self.choices.plan.clone() } else { None }
    }

    fn ask_to_start(&mut self, subject: Subject, world: &World) {
        self.dialog = Some(Dialog::Start(StartDialog::new(subject, self.context(world))));
    }
}
