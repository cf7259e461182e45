//! All that the screen shows which no key changes directly: the station's snapshot, the frame log, the records.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use jiff::Timestamp;

use super::commissioning::Trials;
use super::log::{self, FrameLog};
use super::notice::Notice;
use super::records::Records;
use super::survey::Survey;
use super::trend::Trend;
use crate::clock::Moment;
use crate::id::InstrumentId;
use crate::plan::Verdict;
use crate::profile::Instrument;
use crate::record::{Origin, Outcome, Run};
use crate::station::{Bench, Calendar, Device, Snapshot};

const RECENT_RUNS: usize = 40;

/// Where the snapshots and frames come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feed {
    /// No station has been set up yet, or a scan has taken its port.
    Nothing,
    Station,
    Replay,
}

pub struct World {
    pub feed: Feed,
    pub bench: Bench,
    pub snapshot: Arc<Snapshot>,
    pub log: FrameLog,
    pub notice: Option<Notice>,
    pub trend: Trend,
    /// This session's latest finished runs, newest first.
    pub recent: VecDeque<Arc<Run>>,
    /// How many of all this session's runs had each verdict.
    pub tally: BTreeMap<Verdict, usize>,
    pub records: Records,
    pub survey: Survey,
    /// The commissioning that the set-up screen follows.
    pub trials: Option<Trials>,
    /// The window is too small to show a dialog, so no key may answer one.
    pub is_cramped: bool,
    pub is_quitting: bool,
}

impl World {
    /// A bench of which nothing has been read.
    pub fn new(bench: Bench, feed: Feed) -> Self {
        let snapshot = Snapshot {
            now: Moment::ORIGIN,
            time: Timestamp::now(),
            newest_record: None,
            port: bench.port.clone().unwrap_or_default(),
            settings: bench.settings(),
            port_trouble: None,
            record_trouble: None,
            devices: bench.instruments.iter().cloned().map(Device::new).collect(),
            live: None,
            stopping: Vec::new(),
            stops_due: None,
            run: None,
        };
        Self {
            feed,
            snapshot: Arc::new(snapshot),
            log: FrameLog::new(&bench.instruments),
            notice: None,
            trend: Trend::default(),
            recent: VecDeque::new(),
            tally: BTreeMap::new(),
            records: Records::default(),
            survey: Survey::default(),
            trials: None,
            is_cramped: false,
            is_quitting: false,
            bench,
        }
    }

    pub fn is_replay(&self) -> bool {
        self.feed == Feed::Replay
    }

    pub fn device(&self, id: InstrumentId) -> &Device {
        &self.snapshot.devices[id]
    }

    pub fn instruments(&self) -> &[Instrument] {
        &self.bench.instruments
    }

    /// The bench, with any address or rate that has been changed from the console.
    pub fn bench_now(&self) -> Bench {
        let mut bench = self.bench.clone();
        for (instrument, device) in bench.instruments.iter_mut().zip(&self.snapshot.devices) {
            instrument.address = device.instrument.address;
        }
        let baud = self.snapshot.settings.baud;
        if baud != bench.settings().baud {
            bench.baud = Some(baud);
        }
        bench
    }

    /// Whether there is enough of a bench to open the console on.
    pub fn has_station(&self) -> bool {
        !self.bench.instruments.is_empty() && (self.bench.port.is_some() || self.bench.simulated)
    }

    pub fn calendar(&self) -> Calendar {
        Calendar { now: self.snapshot.time, newest_record: self.snapshot.newest_record }
    }

    /// The day by which calibration is judged.
    pub fn today(&self) -> jiff::civil::Date {
        self.calendar().date()
    }

    /// Whether some output is on, or might be.
    pub fn may_be_live(&self) -> bool {
        let has_unwatched_output = self.snapshot.unwatched().next().is_some();
        !self.is_replay() && (self.is_busy() || has_unwatched_output)
    }

    /// Whether a test or a write may be asked for now.
    pub fn is_free(&self) -> bool {
        !self.is_replay() && !self.bench.read_only && !self.is_busy()
    }

    /// Output goes on again by itself until it has ended.
    pub fn is_commissioning(&self) -> bool {
        self.trials.as_ref().is_some_and(|trials| trials.ending.is_none())
    }

    /// Whether a run is under way, or a stop has yet to be confirmed.
    fn is_busy(&self) -> bool {
        self.is_commissioning() || self.snapshot.is_running() || !self.snapshot.stopping.is_empty()
    }

    /// Moves the clock on when no station does.
    pub fn tick(&mut self) {
        if self.feed == Feed::Nothing {
            Arc::make_mut(&mut self.snapshot).time = Timestamp::now();
        }
    }

    /// Takes a new snapshot. If it is the first to show some run as ended, this returns that run's outcome.
    pub fn update(&mut self, snapshot: Arc<Snapshot>) -> Option<Outcome> {
        self.snapshot = snapshot;
        let run = &self.snapshot.run.as_ref()?.run;
        let outcome = run.outcome.as_ref()?;
        // A resistor is no unit.
        if run.origin == Origin::Commissioning {
            return None;
        }
        if self.recent.front().is_some_and(|last| last.id == run.id) {
            return None;
        }
        *self.tally.entry(outcome.verdict).or_default() += 1;
        self.recent.push_front(run.clone());
        self.recent.truncate(RECENT_RUNS);
        if let Some(event) = log::end_of(run) {
            self.log.add_event(event.time, event.text);
        }
        Some(outcome.clone())
    }
}
