//! What a pane asks of the records, and what has been read in answer. The reading is done on another thread.

use std::path::Path;
use std::sync::Arc;

use uuid::Uuid;

use super::log::FrameLog;
use crate::modbus::Address;
use crate::profile::{Instrument, Profile};
use crate::record::{Event, Filter, InstrumentRecord, Run, RunSummary, Scope, Statistics, Store, TrendPoint};
use crate::text::Text;

pub const MOST_RUNS: usize = 2000;
const FRAMES_A_READ: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub enum Query {
    Runs(Filter),
    Run(Uuid),
    Statistics(Filter),
}

pub enum Answer {
    Runs(Vec<RunSummary>),
    Run(Box<RunDetail>),
    Statistics(Statistics),
}

pub struct RunDetail {
    pub run: Run,
    /// The resistances that the run's unit has had, in this run and in its others.
    pub past: Vec<TrendPoint>,
    pub log: FrameLog,
}

/// The stored run that a pane has selected, which the export dialog can offer.
pub struct SelectedRun {
    pub id: Uuid,
    pub dut: String,
    /// Its steps are on screen, so it is most likely what is to be exported.
    pub is_open: bool,
}

#[derive(Default)]
pub struct Records {
    /// The latest query. Setting it to `None` has the records read afresh.
    pub asked: Option<Query>,
    /// The latest query whose answer is here.
    pub answered: Option<Query>,
    pub runs: Vec<RunSummary>,
    pub detail: Option<Box<RunDetail>>,
    pub statistics: Option<Statistics>,
    pub trouble: Option<Text>,
}

impl Records {
    /// An answer to any query but the latest is dropped.
    pub fn take(&mut self, query: Query, answer: Result<Answer, Text>) {
        if self.asked.as_ref() != Some(&query) {
            return;
        }
        self.answered = Some(query);
        self.trouble = None;
        self.detail = None;
        match answer {
            Ok(Answer::Runs(runs)) => self.runs = runs,
            Ok(Answer::Run(detail)) => self.detail = Some(detail),
            Ok(Answer::Statistics(statistics)) => self.statistics = Some(statistics),
            Err(why) => self.trouble = Some(why),
        }
    }
}

impl Query {
    pub fn answer(&self, data_dir: &Path) -> Result<Answer, Text> {
        let store = Store::open(data_dir)?;
        match self {
            Self::Runs(filter) => Ok(Answer::Runs(store.newest(filter, MOST_RUNS)?)),
            Self::Statistics(filter) => Ok(Answer::Statistics(store.statistics(filter)?)),
            Self::Run(id) => Ok(Answer::Run(Box::new(read_run(&store, *id)?))),
        }
    }
}

fn read_run(store: &Store, id: Uuid) -> Result<RunDetail, Text> {
    let Some(run) = store.run(id)? else { return Err(text!("record.no_run", id = id)) };
    let past = if run.dut.is_empty() { Vec::new() } else { store.resistance_trend(&run.dut, run.simulated)? };
    let instruments = restore_instruments(&run.instruments)?;
    let log = read_log(store, Scope::Run(id), 0, &instruments, Vec::new())?;
    Ok(RunDetail { run, past, log })
}

/// The instruments, with their profiles as they were when they were stored.
pub fn restore_instruments(stored: &[InstrumentRecord]) -> Result<Vec<Instrument>, Text> {
    let mut instruments = Vec::new();
    for record in stored {
        let profile = Profile::restore(&record.sources)?;
        instruments.push(Instrument {
            name: record.name.clone(),
            address: Address(record.address),
            ..Instrument::new(profile)
        });
    }
    Ok(instruments)
}

/// The stored frames that follow the one numbered `after`. The stored events and `more_events` go among them by time.
pub fn read_log(
    store: &Store,
    scope: Scope,
    mut after: i64,
    instruments: &[Instrument],
    more_events: Vec<Event>,
) -> Result<FrameLog, Text> {
    let mut events = store.events(scope)?;
    events.extend(more_events);
    events.sort_by_key(|event| event.time);
    let mut events = events.into_iter().peekable();

    let mut log = FrameLog::new(instruments);
    loop {
        let frames = store.frames(scope, after, FRAMES_A_READ)?;
        let Some(last) = frames.last() else { break };
        after = last.number;
        for stored in frames {
            while let Some(event) = events.next_if(|event| event.time < stored.frame.time) {
                log.add_event(event.time, event.text);
            }
            log.add_frame(Arc::new(stored.frame));
        }
    }
    for event in events {
        log.add_event(event.time, event.text);
    }
    Ok(log)
}
