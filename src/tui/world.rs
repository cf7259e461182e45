//! All that the screen shows which no key changes directly: the station's snapshot, the frame log, the records.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use jiff::Timestamp;

use super::log::FrameLog;
use super::records::Records;
use super::setup::Survey;
use crate::clock::Moment;
use crate::id::InstrumentId;
use crate::plan::Verdict;
use crate::profile::{Instrument, PointId};
use crate::record::{Event, Outcome, Run, Stamp};
use crate::station::{Bench, Device, Snapshot};
use crate::text::Text;

const RECENT_RUNS: usize = 40;
const TREND_SAMPLES: usize = 600;

/// The values of one point since it was selected, against seconds.
#[derive(Default)]
pub struct Trend {
    pub of: Option<(InstrumentId, PointId)>,
    pub samples: Vec<(f64, f64)>,
}

pub struct World {
    pub bench: Bench,
    pub snapshot: Arc<Snapshot>,
    pub log: FrameLog,
    /// The outcome of the last thing that was asked for.
    pub notice: Option<Result<String, String>>,
    pub trend: Trend,
    /// This session's finished runs, newest first, and how many there were of each verdict.
    pub recent: VecDeque<Arc<Run>>,
    pub tally: BTreeMap<Verdict, usize>,
    pub records: Records,
    pub survey: Survey,
    /// Otherwise the set-up screen has the port, or there is none yet.
    pub is_connected: bool,
    pub is_replay: bool,
    /// The window is too small to show a dialog, so no key may answer one.
    pub is_cramped: bool,
    pub is_quitting: bool,
}

/// A run's end, as a line among the frames.
pub fn ending(run: &Run) -> Option<Event> {
    let outcome = run.outcome.as_ref()?;
    let text = Text::each(|| format!("{} {} ({})", outcome.verdict, run.dut, run.plan));
    Some(Event { time: outcome.ended.instant, text })
}

impl World {
    /// A bench of which nothing has been read.
    pub fn new(bench: Bench) -> Self {
        let snapshot = Snapshot {
            now: Moment::ORIGIN,
            time: Timestamp::now(),
            port: bench.port.clone().unwrap_or_default(),
            settings: bench.settings(),
            port_trouble: None,
            record_trouble: None,
            devices: bench.instruments.iter().cloned().map(Device::new).collect(),
            live: None,
            stopping: Vec::new(),
            run: None,
        };
        Self {
            snapshot: Arc::new(snapshot),
            log: FrameLog::new(&bench.instruments),
            notice: None,
            trend: Trend::default(),
            recent: VecDeque::new(),
            tally: BTreeMap::new(),
            records: Records::default(),
            survey: Survey::default(),
            is_connected: false,
            is_replay: false,
            is_cramped: false,
            is_quitting: false,
            bench,
        }
    }

    pub fn device(&self, index: InstrumentId) -> &Device {
        &self.snapshot.devices[index]
    }

    pub fn instruments(&self) -> &[Instrument] {
        &self.bench.instruments
    }

    /// The bench, with any address or rate that has been changed from the console.
    pub fn bench_now(&self) -> Bench {
        let (mut bench, baud) = (self.bench.clone(), self.snapshot.settings.baud);
        for (instrument, device) in bench.instruments.iter_mut().zip(&self.snapshot.devices) {
            instrument.address = device.instrument.address;
        }
        bench.baud = if baud == bench.settings().baud { bench.baud } else { Some(baud) };
        bench
    }

    /// Whether there is enough of a bench to open the console on.
    pub fn has_station(&self) -> bool {
        !self.bench.instruments.is_empty() && (self.bench.port.is_some() || self.bench.simulated)
    }

    /// Moves the clock on when no station does.
    pub fn tick(&mut self) {
        if !self.is_connected {
            Arc::make_mut(&mut self.snapshot).time = Timestamp::now();
        }
    }

    pub fn today(&self) -> jiff::civil::Date {
        Stamp::local(self.snapshot.time).civil().date()
    }

    /// Whether some output is on, or might be.
    pub fn may_be_live(&self) -> bool {
        let snapshot = &self.snapshot;
        !self.is_replay
            && (snapshot.is_running() || !snapshot.stopping.is_empty() || snapshot.unwatched().next().is_some())
    }

    /// Whether a test or a write may be asked for now.
    pub fn is_free(&self) -> bool {
        !self.is_replay && !self.bench.read_only && !self.snapshot.is_running() && self.snapshot.stopping.is_empty()
    }

    /// Takes a new snapshot, and returns the outcome of a run that has just ended.
    pub fn update(&mut self, snapshot: Arc<Snapshot>) -> Option<Outcome> {
        self.snapshot = snapshot;
        let run = self.snapshot.run.as_ref().map(|view| &view.run);
        let ended = run.filter(|run| self.recent.front().is_none_or(|last| last.id != run.id));
        let (run, outcome) = (ended?, ended?.outcome.as_ref()?);
        *self.tally.entry(outcome.verdict).or_default() += 1;
        self.recent.truncate(RECENT_RUNS - 1);
        self.recent.push_front(run.clone());
        ending(run).into_iter().for_each(|event| self.log.add_event(event.time, event.text));
        Some(outcome.clone())
    }

    /// Adds a point's latest value to the trend, which begins again when the point changes.
    pub fn follow(&mut self, point: Option<(InstrumentId, PointId)>) {
        if self.trend.of != point {
            self.trend = Trend { of: point, samples: Vec::new() };
        }
        let sample = point.and_then(|(device, id)| {
            let device = self.device(device);
            Some((
                device.profile().point(id).read_at(&device.image)?.since_origin().as_secs_f64(),
                device.value(id)?.number()?.to_f64(),
            ))
        });
        if let Some(sample) = sample {
            // A replay can go backwards.
            self.trend.samples.retain(|(at, _)| *at < sample.0);
            self.trend.samples.drain(..self.trend.samples.len().saturating_sub(TREND_SAMPLES));
            self.trend.samples.push(sample);
        }
    }
}
