//! What a run shows: each step once it is stored, a line of progress on a terminal, and the verdict.

use super::options::CommonOptions;
use super::output::{self, StatusLine};
use super::verdicts;
use super::wording::{short_name, simulated_mark};
use crate::plan::{Plan, Verdict, seconds};
use crate::quantity::Value;
use crate::record::StepResult;
use crate::station::{Live, RunView, Snapshot, Update};
use crate::text::{Text, list, pad, width};

const BAR_COLUMNS: usize = 10;

pub struct RunPrinter {
    /// With `--json`, standard output is kept for the finished run.
    prints_steps: bool,
    steps_seen: usize,
    title_width: usize,
    has_warned_of_stop: bool,
    last_event: Text,
}

impl RunPrinter {
    pub fn new(options: &CommonOptions, plan: &Plan) -> Self {
        let title_width = plan.steps().map(|(_, step)| width(&step.title())).max().unwrap_or(0);
        Self { prints_steps: !options.json, title_width, ..Self::without_steps() }
    }

    /// It shows only what is under way, and what happens to the line and the output.
    pub fn without_steps() -> Self {
        Self {
            prints_steps: false,
            steps_seen: 0,
            title_width: 0,
            has_warned_of_stop: false,
            last_event: Text::default(),
        }
    }

    pub fn show(&mut self, update: Update) {
        match update {
            Update::Snapshot(snapshot) => self.show_snapshot(&snapshot),
            Update::Event(event) if event != self.last_event => {
                output::note(&event);
                self.last_event = event;
            }
            _ => {}
        }
    }

    fn show_snapshot(&mut self, snapshot: &Snapshot) {
        let Some(view) = &snapshot.run else { return };
        self.print_new_steps(view);
        let stopping = list(snapshot.stopping.iter().map(|it| snapshot.devices[it.device].output_name(it.channel)));
        // The run is over, and still some output is not known to be off.
        if !stopping.is_empty() && !snapshot.is_running() && !self.has_warned_of_stop {
            self.has_warned_of_stop = true;
            output::warning(&tr!("cli.still_trying", name = stopping));
        }
        let words = if stopping.is_empty() {
            doing(snapshot)
        } else if snapshot.is_awaiting_lull() {
            tr!("tester.awaiting_lull", name = stopping)
        } else {
            tr!("cli.stopping", name = stopping)
        };
        let output_is_on = snapshot.devices.iter().any(|device| device.running().next().is_some());
        output::set_status(StatusLine { words, output_is_on });
    }

    fn print_new_steps(&mut self, view: &RunView) {
        // A step that could not be stored shows no verdict of its own.
        if self.prints_steps && !view.unsaved {
            for step in view.run.steps.iter().skip(self.steps_seen) {
                verdicts::print(step.verdict, &self.step_line(step));
            }
        }
        self.steps_seen = view.run.steps.len();
    }

    fn step_line(&self, step: &StepResult) -> String {
        let title = match step.channel {
            Some(channel) => format!("{} {}", step.label, tr!("word.channel", n = channel)),
            None => step.label.to_string(),
        };
        let readings = step.readings.iter().filter(|reading| reading.value != Value::NoReading);
        let readings = list(readings.map(|reading| format!("{} {}", reading.measurement, reading.value)));
        let mut line = format!("{} {}  {readings}", step.number, pad(&title, self.title_width));
        if let Some(why) = &step.reason
            && (step.verdict == Verdict::Fail || (step.verdict.is_good() && !step.stated.is_empty()))
        {
            line += &format!("  ({why})");
        }
        line
    }
}

fn doing(snapshot: &Snapshot) -> String {
    match &snapshot.live {
        Some(live) => live_line(snapshot, live),
        None if snapshot.is_running() => tr!("cli.preparing"),
        None => String::new(),
    }
}

/// The way to stop comes first, so that a narrow terminal never cuts it off.
fn live_line(snapshot: &Snapshot, live: &Live) -> String {
    let step = live.step();
    let elapsed = snapshot.now.since(live.started);
    let time = match live.cycle.duration() {
        Some(whole) => format!("{} {}", bar(elapsed.div_duration_f64(whole)), seconds(whole.saturating_sub(elapsed))),
        None => seconds(elapsed),
    };
    let output = step.own_output().map(|output| output.to_string()).unwrap_or_default();
    tr!("cli.live", output = output, time = time, n = step.number, title = step.title())
}

/// `[###-------]` for 0.3.
fn bar(share: f64) -> String {
    let filled = (share * BAR_COLUMNS as f64) as usize;
    format!("[{:-<BAR_COLUMNS$}]", "#".repeat(filled.min(BAR_COLUMNS)))
}

/// The unit and the plan, marked if they are simulated.
pub fn subject(plan: &str, dut: &str, simulated: bool) -> String {
    let mut parts = vec![short_name(dut), short_name(plan), simulated_mark(simulated)];
    parts.retain(|part| !part.is_empty());
    parts.join("  ")
}

/// Prints a finished run's verdict.
pub fn conclude(options: &CommonOptions, view: &RunView) {
    let run = &view.run;
    let Some(outcome) = &run.outcome else { return };
    if options.json {
        output::json(&run.to_json());
    } else {
        output::line(&"");
        verdicts::print(outcome.verdict, &subject(&run.plan, &run.dut, run.simulated));
    }
    match (&outcome.reason, outcome.verdict) {
        (Some(why), Verdict::Error) => output::error(why),
        (Some(why), Verdict::Aborted) => output::note(why),
        _ => {}
    }
}
