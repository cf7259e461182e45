//! `history`: stored runs, oldest first, or their statistics.

use super::options::Options;
use super::selection::{Selection, note_why_empty};
use super::{Exit, Failure, output, progress, statistics};
use crate::record::{Filter, RunSummary, Store};
use crate::text::{Text, fit, pad, width};

#[derive(Debug, clap::Args)]
pub struct History {
    #[command(flatten)]
    selection: Selection,
    #[arg(long, conflicts_with = "verdict")]
    stats: bool,
}

impl History {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        let (filter, store) = (self.selection.filter(options)?, Store::open(&options.data_dir())?);
        if self.stats {
            match store.statistics(&filter)? {
                figures if figures.runs == 0 && !options.json => note_no_runs(options, &store, &filter)?,
                figures => statistics::print(options, &figures),
            }
        } else if options.json {
            for run in store.runs_without_curves(&filter).take_while(|_| output::has_room()) {
                output::json(&run?.to_json());
            }
        } else {
            let mut runs = store.summaries(&filter).take_while(|_| output::has_room()).peekable();
            if runs.peek().is_none() {
                note_no_runs(options, &store, &filter)?;
            }
            for run in runs {
                print(&run?);
            }
        }
        Ok(Exit::Done)
    }
}

fn note_no_runs(options: &Options, store: &Store, filter: &Filter) -> Result<(), Text> {
    if store.latest_session_with_runs()?.is_some() {
        output::note(&tr!("cli.no_runs", folder = options.data_dir().display()));
    }
    note_why_empty(options, store, filter)
}

/// Rows are printed as they are read, so a long serial or name pushes its own row's columns along.
fn print(run: &RunSummary) {
    let column = |text: &str, least: usize| pad(text, width(&fit(text, 60)).max(least));
    let mut cells = vec![
        run.started.civil().strftime("%Y-%m-%d %H:%M:%S").to_string(),
        column(&run.dut, 14),
        column(&run.plan, 28),
    ];
    cells.extend(run.simulated.then(|| tr!("word.simulated")));
    cells.extend((!run.operator.is_empty()).then(|| fit(&run.operator, 40)));
    cells.extend(run.reason.as_ref().map(|why| format!("({why})")));
    progress::print(run.verdict, &cells.join("  "));
}
