//! `history`: stored runs, oldest first, or their statistics.

use super::filter::{FilterArgs, note_why_empty};
use super::options::CommonOptions;
use super::wording::{short_name, short_value};
use super::{Exit, Failure, output, statistics, verdicts};
use crate::record::{Filter, RecordError, RunSummary, Store};
use crate::text::{pad, width};

const SERIAL_COLUMNS: usize = 14;
const PLAN_COLUMNS: usize = 28;

#[derive(Debug, clap::Args)]
pub struct HistoryArgs {
    #[command(flatten)]
    filter: FilterArgs,
    #[arg(long, conflicts_with = "verdict")]
    stats: bool,
}

impl HistoryArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        let filter = self.filter.to_filter(options)?;
        let store = Store::open(&options.data_dir())?;
        if self.stats {
            print_statistics(options, &store, &filter)?;
        } else if options.json {
            print_json(&store, &filter)?;
        } else {
            print_list(options, &store, &filter)?;
        }
        Ok(Exit::Done)
    }
}

fn print_statistics(options: &CommonOptions, store: &Store, filter: &Filter) -> Result<(), RecordError> {
    let figures = store.statistics(filter)?;
    if figures.runs == 0 && !options.json {
        return note_no_runs(options, store, filter);
    }
    statistics::print(options, &figures);
    Ok(())
}

fn print_json(store: &Store, filter: &Filter) -> Result<(), RecordError> {
    for run in store.runs_without_curves(filter) {
        if !output::has_room() {
            break;
        }
        output::json(&run?.to_json());
    }
    Ok(())
}

fn print_list(options: &CommonOptions, store: &Store, filter: &Filter) -> Result<(), RecordError> {
    let mut printed = 0;
    for run in store.summaries(filter) {
        if !output::has_room() {
            break;
        }
        print_row(&run?);
        printed += 1;
    }
    if printed == 0 {
        note_no_runs(options, store, filter)?;
    }
    Ok(())
}

fn note_no_runs(options: &CommonOptions, store: &Store, filter: &Filter) -> Result<(), RecordError> {
    if store.latest_session_with_runs()?.is_some() {
        output::note(&tr!("cli.no_runs", folder = options.data_dir().display()));
    }
    note_why_empty(options, store, filter)
}

fn print_row(run: &RunSummary) {
    let mut cells = vec![
        run.started.civil().strftime("%Y-%m-%d %H:%M:%S").to_string(),
        cell(&run.dut, SERIAL_COLUMNS),
        cell(&run.plan, PLAN_COLUMNS),
    ];
    if run.simulated {
        cells.push(tr!("word.simulated"));
    }
    if !run.operator.is_empty() {
        cells.push(short_value(&run.operator));
    }
    if let Some(why) = &run.reason {
        cells.push(format!("({why})"));
    }
    verdicts::print(run.verdict, &cells.join("  "));
}

/// Rows are printed as they are read, so a long serial or name pushes its own row's columns along.
fn cell(text: &str, least_columns: usize) -> String {
    let columns = width(&short_name(text)).max(least_columns);
    pad(text, columns)
}
