//! What the History tab has read from the records. The reading is done on another thread.

use std::path::Path;
use std::sync::Arc;

use uuid::Uuid;

use super::log::FrameLog;
use crate::modbus::Address;
use crate::profile::{Instrument, Profile};
use crate::record::{Event, Filter, InstrumentRecord, Run, RunSummary, Scope, Statistics, Store, TrendPoint};
use crate::text::Text;

pub const MOST_RUNS: usize = 2000;
const PAGE: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub enum Query {
    Runs(Filter),
    Run(Uuid),
    Statistics(Filter),
}

pub struct Detail {
    pub run: Run,
    pub trend: Vec<TrendPoint>,
    pub log: FrameLog,
}

pub enum Answer {
    Runs(Vec<RunSummary>),
    Run(Box<Detail>),
    Statistics(Statistics),
}

#[derive(Default)]
pub struct Records {
    /// The latest question, and the latest that has its answer here.
    pub asked: Option<Query>,
    pub answered: Option<Query>,
    pub runs: Vec<RunSummary>,
    pub detail: Option<Box<Detail>>,
    pub statistics: Option<Statistics>,
    pub trouble: Option<Text>,
}

impl Records {
    /// An answer to any question but the latest is dropped.
    pub fn take(&mut self, query: Query, answer: Result<Answer, Text>) {
        if self.asked.as_ref() != Some(&query) {
            return;
        }
        (self.answered, self.trouble, self.detail) = (Some(query), None, None);
        match answer {
            Ok(Answer::Runs(runs)) => self.runs = runs,
            Ok(Answer::Run(detail)) => self.detail = Some(detail),
            Ok(Answer::Statistics(statistics)) => self.statistics = Some(statistics),
            Err(why) => self.trouble = Some(why),
        }
    }
}

/// The instruments with their profiles as they were then.
pub fn instruments(stored: &[InstrumentRecord]) -> Result<Vec<Instrument>, Text> {
    let restore = |record: &InstrumentRecord| {
        Ok(Instrument {
            name: record.name.clone(),
            address: Address(record.address),
            ..Instrument::new(Profile::restore(&record.sources)?)
        })
    };
    stored.iter().map(restore).collect()
}

/// The stored frames that follow the one numbered `after`, with the stored events and `more` in their places among them.
pub fn log(
    store: &Store,
    (scope, mut after): (Scope, i64),
    instruments: &[Instrument],
    more: Vec<Event>,
) -> Result<FrameLog, Text> {
    let mut log = FrameLog::new(instruments);
    let mut events = [store.events(scope)?, more].concat();
    events.sort_by_key(|event| event.time);
    let mut events = events.into_iter().peekable();
    while let page @ [.., last] = &store.frames(scope, after, PAGE)?[..] {
        after = last.number;
        for logged in page {
            while let Some(event) = events.next_if(|event| event.time < logged.frame.time) {
                log.add_event(event.time, event.text);
            }
            log.add_frame(Arc::new(logged.frame.clone()));
        }
    }
    events.for_each(|event| log.add_event(event.time, event.text));
    Ok(log)
}

impl Query {
    pub fn answer(&self, data_dir: &Path) -> Result<Answer, Text> {
        let store = Store::open(data_dir)?;
        Ok(match self {
            Self::Runs(filter) => Answer::Runs(store.newest(filter, MOST_RUNS)?),
            Self::Statistics(filter) => Answer::Statistics(store.statistics(filter)?),
            Self::Run(id) => {
                let run = store.run(*id)?.ok_or_else(|| text!("record.no_run", id = id))?;
                let trend =
                    if run.dut.is_empty() { Vec::new() } else { store.resistance_trend(&run.dut, run.simulated)? };
                let log = log(&store, (Scope::Run(*id), 0), &instruments(&run.instruments)?, Vec::new())?;
                Answer::Run(Box::new(Detail { run, trend, log }))
            }
        })
    }
}
