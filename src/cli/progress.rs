//! What a run shows: each step once it is stored, a line of progress on a terminal, and the verdict.

use std::io::{self, IsTerminal};

use crossterm::style::{Color, Stylize};

use super::output;
use crate::plan::{Plan, Verdict, seconds};
use crate::quantity::Value;
use crate::record::StepResult;
use crate::station::{Live, RunView, Snapshot, Update};
use crate::text::{Text, fit, list, pad, printable, width};

const BAR: usize = 10;

pub struct Progress {
    /// Otherwise standard output is for JSON.
    prints_steps: bool,
    printed: usize,
    title_width: usize,
    has_warned: bool,
    last_event: Text,
}

impl Progress {
    pub fn new(plan: &Plan, prints_steps: bool) -> Self {
        let title_width = plan.steps().map(|(_, step)| width(&step.title())).max().unwrap_or(0);
        Self { prints_steps, printed: 0, title_width, has_warned: false, last_event: Text::default() }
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
        // A step that could not be stored shows no verdict of its own.
        for step in view.run.steps.iter().skip(self.printed).filter(|_| self.prints_steps && !view.unsaved) {
            print(step.verdict, &self.step_line(step));
        }
        self.printed = view.run.steps.len();
        let stopping = list(snapshot.stopping.iter().map(|it| snapshot.devices[it.device].output_name(it.channel)));
        if !stopping.is_empty() && !snapshot.is_running() && !std::mem::replace(&mut self.has_warned, true) {
            output::warning(&tr!("cli.still_trying", name = stopping));
        }
        let status = match &snapshot.live {
            _ if !stopping.is_empty() => tr!("cli.stopping", name = stopping),
            Some(live) => live_line(snapshot, live),
            None if snapshot.is_running() => tr!("cli.preparing"),
            None => String::new(),
        };
        output::run_status(&status, snapshot.devices.iter().any(|device| device.running().next().is_some()));
    }

    fn step_line(&self, step: &StepResult) -> String {
        let channel = step.channel.map(|n| format!(" {}", tr!("word.channel", n = n))).unwrap_or_default();
        let title = pad(&format!("{}{channel}", step.label), self.title_width);
        let readings = step.readings.iter().filter(|reading| reading.value != Value::NoReading);
        let readings = list(readings.map(|reading| format!("{} {}", reading.measurement, reading.value)));
        let reason = step.reason.as_ref().filter(|_| step.verdict == Verdict::Fail);
        format!("{} {title}  {readings}{}", step.number, reason.map(|why| format!("  ({why})")).unwrap_or_default())
    }
}

/// The way to stop comes first, so that a narrow terminal never cuts it off.
fn live_line(snapshot: &Snapshot, live: &Live) -> String {
    let (step, elapsed) = (live.step(), snapshot.now.since(live.started));
    let time = match live.cycle.duration() {
        Some(due) => {
            let done = ((elapsed.div_duration_f64(due) * BAR as f64) as usize).min(BAR);
            format!("[{:-<BAR$}] {}", "#".repeat(done), seconds(due.saturating_sub(elapsed)))
        }
        None => seconds(elapsed),
    };
    let output = step.output.map(|output| output.to_string()).unwrap_or_default();
    tr!("cli.live", output = output, time = time, n = step.number, title = step.title())
}

/// What is tested, and how.
pub fn subject(plan: &str, dut: &str, simulated: bool) -> String {
    let mark = if simulated { tr!("word.simulated") } else { String::new() };
    let parts = [fit(dut, 60), fit(plan, 60), mark];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("  ")
}

pub fn conclude(view: &RunView, as_json: bool) {
    let (run, Some(outcome)) = (&view.run, &view.run.outcome) else { return };
    if as_json {
        output::json(&run.to_json());
    } else {
        output::line(&"");
        print(outcome.verdict, &subject(&run.plan, &run.dut, run.simulated));
    }
    match (&outcome.reason, outcome.verdict) {
        (Some(why), Verdict::Error) => output::error(why),
        (Some(why), Verdict::Aborted) => output::note(why),
        _ => {}
    }
}

/// A line that opens with a verdict, which is in colour on a terminal.
pub fn print(verdict: Verdict, rest: &str) {
    let word = pad(&verdict.to_string(), 8);
    let colour = match verdict {
        Verdict::Pass => Some(Color::DarkGreen),
        Verdict::Fail | Verdict::Error => Some(Color::DarkRed),
        Verdict::Aborted => Some(Color::DarkYellow),
        Verdict::Measured | Verdict::Skipped => None,
    };
    let word = colour.filter(|_| takes_colour()).map_or(word.clone(), |colour| word.with(colour).bold().to_string());
    output::text(format!("{word}  {}\n", printable(rest.trim_end())));
}

fn takes_colour() -> bool {
    let is_set = |name: &str, test: fn(&str) -> bool| std::env::var(name).is_ok_and(|value| test(&value));
    let is_wanted = !is_set("NO_COLOR", |value| !value.is_empty()) && !is_set("TERM", |value| value == "dumb");
    #[cfg(windows)]
    let is_wanted = is_wanted && crossterm::ansi_support::supports_ansi();
    is_wanted && io::stdout().is_terminal()
}
