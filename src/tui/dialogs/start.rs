//! The question before output goes on: what, on which unit, at what voltage.

use std::sync::Arc;
use std::time::Instant;

use crossterm::event::KeyEvent;
use uuid::Uuid;

use super::Content;
use super::form::{Field, Form};
use crate::id::{Channel, InstrumentId};
use crate::plan::{Basis, Plan, seconds};
use crate::profile::Image;
use crate::quantity::Measurement;
use crate::record::Run;
use crate::station::{Calibration, Job};
use crate::text::{fit, list};
use crate::tui::paint::{Spans, plain, span, theme, wrap};
use crate::tui::view::{Effect, View};
use crate::tui::world::World;

const OVERRIDE: &str = "override";

#[derive(Debug, Clone)]
enum Subject {
    Plan(Arc<Plan>),
    /// The form says what to run on them.
    Channels {
        device: InstrumentId,
        channels: Vec<Channel>,
    },
}

#[derive(Debug, Clone)]
pub struct Start {
    subject: Subject,
    pub form: Form,
    /// A key from before this moment confirms nothing.
    pub shown: Instant,
    /// The run that it repeats, and that run's unit.
    retest: Option<(Uuid, String)>,
    pub answers_request: bool,
}

/// A field that is there only while an instrument's calibration is overdue.
fn override_field(devices: impl IntoIterator<Item = InstrumentId>, is_on: bool, world: &World) -> Option<Field> {
    let is_overdue = |device: InstrumentId| {
        Calibration::of(&world.instruments()[device], world.today()).is_some_and(|due| due.is_overdue)
    };
    let options = vec![("no".into(), tr!("dialog.refuse")), ("yes".into(), tr!("dialog.override"))];
    devices
        .into_iter()
        .any(is_overdue)
        .then(|| Field::choice(OVERRIDE, tr!("dialog.overdue"), options, if is_on { "yes" } else { "no" }))
}

/// The test's parameters, the test, and the limits that such a test is usually held to.
fn channel_form(device: InstrumentId, values: &[(String, String)], world: &World) -> Form {
    let profile = world.device(device).profile();
    let value = |key: &str| values.iter().find(|(known, _)| known == key).map(|(_, value)| value.as_str());
    let tests = profile.tester.as_ref().map_or(&[][..], |tester| &tester.tests);
    let Some(test) = tests.iter().find(|test| Some(test.name.as_str()) == value("test")).or(tests.first()) else {
        return Form::default();
    };
    let mut fields = Vec::new();
    for parameter in &test.parameters {
        let (id, name) = (parameter.point.at(1), &parameter.name);
        let default = parameter.default.as_deref().or(profile.point(id).default()).unwrap_or_default();
        let label = name.parse::<Measurement>().map_or_else(|_| name.clone(), |name| name.to_string());
        fields.push(Field::point(name, label, (profile, id), &Image::default(), value(name).unwrap_or(default)));
    }
    let options = tests.iter().map(|test| (test.name.clone(), test.label.to_string())).collect();
    fields.push(Field::choice("test", tr!("pane.test"), options, &test.name));
    for &(name, _) in test.measures.iter().filter(|(name, _)| *name != Measurement::Voltage) {
        let (end, label, example) = match name {
            Measurement::Current => ("max", tr!("dialog.at_most", name = name), "10 µA"),
            Measurement::Resistance => ("min", tr!("dialog.at_least", name = name), "100 MΩ"),
            _ => ("min", tr!("dialog.at_least", name = name), "1.25"),
        };
        let key = format!("{end}_{}", name.name());
        if fields.iter().all(|field| field.key != key) {
            fields.push(
                Field::text(&key, label, value(&key).unwrap_or_default())
                    .hint(tr!("dialog.optional", example = example)),
            );
        }
    }
    Form::new(fields.into_iter().chain(override_field([device], value(OVERRIDE) == Some("yes"), world)))
}

impl Start {
    pub fn plan(plan: Arc<Plan>, view: &View, world: &World) -> Self {
        let form =
            Form::new(override_field(plan.cycles.iter().map(|cycle| cycle.device), view.override_calibration, world));
        let answers_request = world.snapshot.start_request().is_some();
        Self { subject: Subject::Plan(plan), form, shown: Instant::now(), retest: None, answers_request }
    }

    pub fn retest(plan: Arc<Plan>, run: &Run, view: &View, world: &World) -> Self {
        Self { retest: Some((run.id, run.dut.clone())), ..Self::plan(plan, view, world) }
    }

    pub fn channels(device: InstrumentId, channels: Vec<Channel>, view: &View, world: &World) -> Self {
        let form = channel_form(device, &view.channels.last_form, world);
        Self {
            subject: Subject::Channels { device, channels },
            form,
            shown: Instant::now(),
            retest: None,
            answers_request: false,
        }
    }

    /// Another unit's serial has come, so this is a new question.
    pub fn renew(&mut self) {
        (self.shown, self.retest) = (Instant::now(), None);
    }

    pub(super) fn adjust(&mut self, key: KeyEvent, world: &World) {
        if let (true, Subject::Channels { device, .. }) = (self.form.press(key), &self.subject) {
            self.form = Form { focus: self.form.focus, ..channel_form(*device, &self.form.pairs(), world) };
        }
    }

    fn settings(&self) -> Vec<(String, String)> {
        self.form.pairs().into_iter().filter(|(key, _)| key != OVERRIDE).collect()
    }

    fn to_plan(&self, world: &World) -> Result<Arc<Plan>, String> {
        match &self.subject {
            Subject::Plan(plan) => Ok(plan.clone()),
            Subject::Channels { device, channels } => {
                Plan::typed(world.instruments(), *device, channels, &self.settings())
                    .map(Arc::new)
                    .map_err(|why| self.form.relabel(&why.to_string()))
            }
        }
    }

    fn dut<'a>(&'a self, view: &'a View) -> &'a str {
        self.retest.as_ref().map_or(&view.dut, |(_, dut)| dut)
    }

    pub(super) fn confirm(&self, view: &mut View, world: &World) -> Result<Effect, String> {
        let plan = self.to_plan(world)?;
        let override_calibration = self.form.get(OVERRIDE) == "yes";
        if let Some(overdue) =
            Calibration::overdue(&plan, world.instruments().iter(), world.today()).filter(|_| !override_calibration)
        {
            return Err(tr!("dialog.calibration_refused", why = overdue));
        }
        if !world.is_free() {
            return Err(tr!("console.busy"));
        }
        let (dut, operator, retest_of) =
            (self.dut(view).to_owned(), view.operator.clone(), self.retest.as_ref().map(|(id, _)| *id));
        match &self.subject {
            Subject::Channels { .. } => view.channels.last_form = self.settings(),
            // A plan tests a whole unit, so the next one must never go under this serial by oversight.
            Subject::Plan(plan) if plan.text.is_some() && retest_of.is_none() => view.dut.clear(),
            Subject::Plan(_) => {}
        }
        Ok(Effect::Run(Job {
            plan,
            dut,
            operator,
            retest_of,
            override_calibration,
            answers_request: self.answers_request,
        }))
    }

    fn step_lines(plan: &Plan, world: &World, columns: u16) -> Vec<Spans> {
        let mut lines = Vec::new();
        for (cycle, step) in plan.steps() {
            let device = world.device(cycle.device);
            let group = step
                .settings
                .iter()
                .find(|setting| Some(setting.point) == device.tester().and_then(|tester| tester.group()));
            let group = group
                .filter(|_| cycle.basis == Basis::Stored)
                .map(|group| format!("M{} ", group.value))
                .unwrap_or_default();
            let text =
                format!("{}. {group}{}: {}; {}", step.number, step.title(), step.conditions(), step.limits_text());
            lines.extend(wrap(text, columns, ratatui::style::Style::new()));
        }
        lines
    }

    pub(super) fn content(&self, view: &View, world: &World, columns: u16, rows: usize) -> Content {
        let plan = self.to_plan(world).ok();
        let warning = |text: String| wrap(text, columns, theme::WARNING);
        let mut lines: Vec<Spans> = vec![match self.dut(view) {
            "" if plan.as_ref().is_some_and(|plan| plan.text.is_some()) => warning(tr!("dialog.no_serial")).concat(),
            "" => vec![span(tr!("dialog.no_serial"), theme::DIM)],
            dut => {
                let label = if self.retest.is_some() { tr!("dialog.retest_of") } else { tr!("dialog.unit") };
                vec![plain(format!("{label}  ")), span(dut, theme::STRONG)]
            }
        }];
        lines.extend(self.answers_request.then(|| warning(tr!("dialog.request"))).into_iter().flatten());
        let mut tail: Vec<Spans> = self.form.lines(columns);
        let (title, mut steps) = match &self.subject {
            Subject::Channels { device, channels } => {
                let channels = list(channels.iter().map(|n| tr!("word.channel", n = n)));
                (format!("{} {channels}", world.device(*device).instrument.title()), Vec::new())
            }
            Subject::Plan(plan) => {
                let cycle = &plan.cycles[0];
                if cycle.basis == Basis::Stored
                    && cycle.steps[0].links(world.device(cycle.device).profile())
                    && cycle.steps.len() > 1
                {
                    tail.extend(warning(tr!("dialog.linked", count = cycle.steps.len())));
                }
                tail.extend(plan.duration().is_none().then(|| warning(tr!("dialog.endless"))).into_iter().flatten());
                let name = if plan.text.is_some() { &plan.name } else { world.device(cycle.device).instrument.title() };
                (fit(name, 56), Self::step_lines(plan, world, columns))
            }
        };
        let voltage =
            plan.as_ref().and_then(|plan| plan.highest_voltage()).map(|voltage| tr!("dialog.up_to", voltage = voltage));
        let time = plan.as_ref().and_then(|plan| plan.duration()).map(seconds);
        let facts = list([tr!("banner.high_voltage")].into_iter().chain(voltage).chain(time));
        tail.extend([
            Vec::new(),
            vec![span(format!(" {facts} "), theme::DANGER), plain(format!("  {}", tr!("dialog.stand_clear")))],
        ]);
        let room = rows.saturating_sub(lines.len() + tail.len() + 1).max(1);
        if steps.len() > room {
            steps.truncate(room - 1);
            steps.push(vec![span(
                tr!("dialog.more_steps", count = plan.map_or(0, |plan| plan.steps().count())),
                theme::DIM,
            )]);
        }
        lines.extend([Vec::new()].into_iter().chain(steps).chain(tail));
        Content { title: tr!("dialog.start", what = title), lines, border: theme::BAD }
    }
}
