//! The question before output goes on: what, on which unit, at what voltage. No test starts without its yes.

mod content;
mod fields;

use std::sync::Arc;
use std::time::Instant;

use fields::{OVERRIDDEN, OVERRIDE, REFUSED, channel_fields, override_field};

use super::{Content, Response, YES_START, is_no};
use crate::id::InstrumentId;
use crate::plan::Plan;
use crate::station::{Calibration, Job};
use crate::tui::context::Context;
use crate::tui::form::{Change, Form};
use crate::tui::intent::{Intent, Subject, Task};
use crate::tui::keys::Press;
use crate::tui::world::World;

#[derive(Clone)]
pub struct StartDialog {
    subject: Subject,
    form: Form,
    /// A key from before this moment confirms nothing.
    asked_at: Instant,
    /// START was pressed on an instrument's front panel, and the instrument waits for ours.
    answers_request: bool,
}

impl StartDialog {
    pub fn new(subject: Subject, context: Context) -> Self {
        let world = context.world;
        let fields = match &subject {
            Subject::Channels { instrument, .. } => {
                channel_fields(*instrument, &context.choices.channel_settings, world)
            }
            Subject::Plan(plan) | Subject::Retest { plan, .. } => {
                let instruments: Vec<InstrumentId> = plan.cycles.iter().map(|cycle| cycle.device).collect();
                let suggestion = if context.choices.override_calibration { OVERRIDDEN } else { REFUSED };
                Vec::from_iter(override_field(&instruments, suggestion, world))
            }
        };
        let answers_request = subject.plan().is_some() && world.snapshot.start_request().is_some();
        Self { subject, form: Form::new(fields), asked_at: Instant::now(), answers_request }
    }

    pub fn answers_request(&self) -> bool {
        self.answers_request
    }

    /// START has been pressed on an instrument while this is open. If the plan uses it, a yes now answers that.
    pub fn see_request(&mut self, instrument: InstrumentId) {
        if self.subject.plan().is_some_and(|plan| plan.cycles.iter().any(|cycle| cycle.device == instrument)) {
            self.answers_request = true;
        }
    }

    /// Another unit's serial has come, so this is a new question, and no retest.
    pub fn renew(&mut self) {
        self.asked_at = Instant::now();
        if let Subject::Retest { plan, .. } = &self.subject {
            self.subject = Subject::Plan(plan.clone());
        }
    }

    pub(super) fn form(&self) -> &Form {
        &self.form
    }

    pub(super) fn insert(&mut self, text: &str) {
        self.form.insert(text);
    }

    pub(super) fn content(&self, columns: u16, rows: usize, context: Context) -> Content {
        content::of(self, columns, rows, context)
    }

    pub(super) fn press(&mut self, press: Press, context: Context) -> Response {
        if is_no(press) && !self.form.is_typing() {
            // The instrument's output may be on while it waits for the answer.
            return if self.answers_request {
                Response::CloseWith(Intent::Perform(Task::Stop))
            } else {
                Response::Close
            };
        }
        if press.is_yes_since(self.asked_at) {
            match self.confirm(context) {
                Ok(intent) => return Response::CloseWith(intent),
                Err(why) => self.form.set_error(why),
            }
        } else if !YES_START.has(press.code()) {
            // A `y` that does not count as a yes is not typed into a field either.
            self.edit(press, context.world);
        }
        Response::StayOpen
    }

    fn edit(&mut self, press: Press, world: &World) {
        let change = self.form.press(press.key);
        if change == Change::Choice
            && let Subject::Channels { instrument, .. } = self.subject
        {
            self.form.replace_fields(channel_fields(instrument, &self.form.pairs(), world));
        }
    }

    /// What a yes asks for, or why nothing may start.
    fn confirm(&self, context: Context) -> Result<Intent, String> {
        let world = context.world;
        let plan = self.plan(world)?;
        if let Some(why) = plan.refusal(world.instruments()) {
            return Err(why.to_string());
        }
        let override_calibration = self.form.get(OVERRIDE) == OVERRIDDEN;
        if !override_calibration
            && let Some(overdue) = Calibration::overdue(&plan, world.instruments().iter(), world.today())
        {
            return Err(tr!("dialog.calibration_refused", why = overdue));
        }
        if !world.is_free() {
            return Err(tr!("console.busy"));
        }
        let job = Job {
            plan,
            dut: self.dut(context).to_owned(),
            operator: context.choices.operator.clone(),
            retest_of: None,
            override_calibration,
            answers_request: self.answers_request,
        };
        match &self.subject {
            Subject::Plan(_) => Ok(Intent::RunPlan(job)),
            Subject::Retest { earlier, .. } => Ok(Intent::RunPlan(Job { retest_of: Some(earlier.id), ..job })),
            Subject::Channels { .. } => Ok(Intent::RunChannels { job, settings: self.settings() }),
        }
    }

    /// The plan that a yes would run, or what is wrong in the form.
    fn plan(&self, world: &World) -> Result<Arc<Plan>, String> {
        match &self.subject {
            Subject::Plan(plan) | Subject::Retest { plan, .. } => Ok(plan.clone()),
            Subject::Channels { instrument, channels } => {
                match Plan::typed(world.instruments(), *instrument, channels, &self.settings()) {
                    Ok(plan) => Ok(Arc::new(plan)),
                    Err(why) => Err(self.form.relabel(&why.to_string())),
                }
            }
        }
    }

    /// The form's values, as the keys of a step in a plan file.
    fn settings(&self) -> Vec<(String, String)> {
        let mut settings = self.form.pairs();
        settings.retain(|(name, _)| name != OVERRIDE);
        settings
    }

    fn dut<'a>(&'a self, context: Context<'a>) -> &'a str {
        match &self.subject {
            Subject::Retest { earlier, .. } => &earlier.dut,
            Subject::Plan(_) | Subject::Channels { .. } => &context.choices.dut,
        }
    }
}
