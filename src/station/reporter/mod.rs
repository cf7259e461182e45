//! Tells the record and the screen what happens: frames, events, runs and snapshots. It reaches no instrument.

mod run_record;

use std::collections::BTreeMap;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
pub use run_record::{Conclusion, RunRecord};

use super::bench::Calendar;
use super::controls::Controls;
use super::device::Device;
use super::output::Output;
use super::snapshot::{Live, RunView, Snapshot, Update};
use crate::clock::{Clock, Moment, millis};
use crate::id::InstrumentId;
use crate::line::{PortError, Settings};
use crate::modbus::Frame;
use crate::plan::Plan;
use crate::record::{Entry, Event, Journal, StepResult};
use crate::text::Text;

/// A disk that has not answered in this time counts as failed. It is real time, even on a simulated clock.
const DISK_WITHIN: Duration = Duration::from_secs(10);
/// While we wait for the disk, this is the longest that a stop goes unnoticed.
const LOOK_UP_EVERY: Duration = millis(5);
/// Between snapshots while a test is watched, so that its time on screen moves smoothly.
const LIVE_SNAPSHOT_EVERY: Duration = millis(100);

/// Told of all that happens, on the station's thread, so it must never wait.
pub type Observer = Box<dyn FnMut(Update) + Send>;

/// Hears of each run's plan before any of it is sent.
pub type Herald = Box<dyn Fn(&Plan) + Send>;

/// The part of a snapshot that only the lines know.
#[derive(Clone, Copy)]
pub struct LineView<'a> {
    pub port: &'a str,
    pub settings: Settings,
    pub port_trouble: Option<&'a PortError>,
    pub devices: &'a [Device],
}

/// Each part of the station holds a clone, and all clones report to the same record and screen.
#[derive(Clone)]
pub struct Reporter {
    /// Only the station's thread takes this lock, so nothing ever waits for it.
    state: Arc<Mutex<State>>,
    clock: Clock,
    controls: Controls,
}

struct State {
    /// The error says why nothing can be recorded.
    journal: Result<Box<dyn Journal>, Text>,
    /// The time of the newest record that counts against the clock.
    newest_record: Option<Timestamp>,
    is_clock_declared_right: bool,
    observer: Option<Observer>,
    herald: Option<Herald>,
    live: Option<Live>,
    stopping: Vec<Output>,
    stops_due: Option<Moment>,
    run: Option<RunView>,
    /// Each instrument's latest stored results, by slot.
    results: BTreeMap<InstrumentId, BTreeMap<u16, Arc<StepResult>>>,
    /// When the last snapshot went out; `None` once something has changed since.
    published: Option<Moment>,
}

impl Reporter {
    pub fn new(clock: Clock, controls: Controls) -> Self {
        let state = State {
            journal: Err(text!("record.closed")),
            newest_record: None,
            is_clock_declared_right: false,
            observer: None,
            herald: None,
            live: None,
            stopping: Vec::new(),
            stops_due: None,
            run: None,
            results: BTreeMap::new(),
            published: None,
        };
        Self { state: Arc::new(Mutex::new(state)), clock, controls }
    }

    pub fn set_journal(&self, journal: Result<Box<dyn Journal>, Text>) {
        let mut state = self.state();
        state.newest_record = journal.as_ref().ok().and_then(|journal| journal.newest_record());
        state.journal = journal;
    }

    pub fn calendar(&self) -> Calendar {
        Calendar { now: self.clock.wall_now(), newest_record: self.state().newest_record }
    }

    /// From now on, the records so far do not count against the clock. If none does, nothing is recorded.
    pub fn declare_clock_right(&self) {
        let Some(declaration) = self.calendar().declaration() else { return };
        self.state().newest_record = None;
        self.state().is_clock_declared_right = true;
        self.record(Entry::ClockIsRight);
        self.note(declaration);
    }

    pub fn is_clock_declared_right(&self) -> bool {
        self.state().is_clock_declared_right
    }

    pub fn set_herald(&self, herald: Herald) {
        self.state().herald = Some(herald);
    }

    pub fn set_observer(&self, observer: Observer) {
        self.state().observer = Some(observer);
    }

    /// Why nothing can be recorded, if that is so.
    pub fn record_trouble(&self) -> Option<Text> {
        self.state().journal.as_ref().err().cloned()
    }

    /// Something worth a line in the record and on screen.
    pub fn note(&self, text: Text) {
        self.record(Entry::Event(Event { time: self.clock.wall_now(), text: text.clone() }));
        self.tell(Update::Event(text));
    }

    pub fn note_frame(&self, frame: Frame) {
        let frame = Arc::new(frame);
        self.record(Entry::Frame(frame.clone()));
        self.tell(Update::Frame(frame));
    }

    /// Tells the screen alone.
    pub fn tell(&self, update: Update) {
        if let Some(observer) = &mut self.state().observer {
            observer(update);
        }
    }

    /// Sets the test that later snapshots show as being watched.
    pub fn show_live(&self, live: Option<Live>) {
        self.state().live = live;
    }

    /// Sets the outputs that later snapshots show as not yet confirmed off.
    pub fn show_stopping(&self, outputs: Vec<Output>, due: Option<Moment>) {
        let mut state = self.state();
        state.stopping = outputs;
        state.stops_due = due;
    }

    /// Makes the next `publish` send a snapshot, however recent the last one is.
    pub fn mark_changed(&self) {
        self.state().published = None;
    }

    pub fn publish_now(&self, lines: LineView) {
        self.mark_changed();
        self.publish(lines);
    }

    /// Sends a snapshot if something has changed, or if clocks and ages on screen need moving on.
    /// It also tells the stop key whether there is anything to stop.
    pub fn publish(&self, lines: LineView) {
        let now = self.clock.now();
        self.controls.set_live(self.is_anything_live(lines));
        if self.is_snapshot_due(now) {
            self.state().published = Some(now);
            self.tell(Update::Snapshot(Arc::new(self.snapshot(lines))));
        }
    }

    pub fn snapshot(&self, lines: LineView) -> Snapshot {
        let now = self.clock.now();
        let state = self.state();
        let mut devices = lines.devices.to_vec();
        for (&id, results) in &state.results {
            devices[id].results = results.clone();
        }
        Snapshot {
            now,
            time: self.clock.wall(now),
            newest_record: state.newest_record,
            port: lines.port.to_owned(),
            settings: lines.settings,
            port_trouble: lines.port_trouble.map(|why| Text::of(why)),
            record_trouble: state.journal.as_ref().err().cloned(),
            devices,
            live: state.live.clone(),
            stopping: state.stopping.clone(),
            stops_due: state.stops_due,
            run: state.run.clone(),
        }
    }

    fn is_anything_live(&self, lines: LineView) -> bool {
        let state = self.state();
        state.run.as_ref().is_some_and(RunView::is_under_way)
            || !state.stopping.is_empty()
            || lines.devices.iter().any(Device::is_running)
    }

    fn is_snapshot_due(&self, now: Moment) -> bool {
        let state = self.state();
        if state.observer.is_none() {
            return false;
        }
        let Some(published) = state.published else { return true };
        if state.live.is_some() {
            return now >= published + LIVE_SNAPSHOT_EVERY;
        }
        self.clock.wall(now).as_second() != self.clock.wall(published).as_second()
    }

    /// Queues an entry for the disk, and does not wait for it.
    fn record(&self, entry: Entry) {
        if let Ok(journal) = &mut self.state().journal {
            journal.send(entry);
        }
    }

    /// Waits until every entry so far is on disk. It calls `meanwhile` again and again, so that a stop need not wait.
    fn wait_for_disk(&self, mut meanwhile: impl FnMut()) -> Result<(), Text> {
        if let Some(why) = self.record_trouble() {
            return Err(why);
        }
        let (sender, answer) = channel();
        let began = Instant::now();
        self.record(Entry::Sync(sender));
        loop {
            match answer.recv_timeout(LOOK_UP_EVERY) {
                Ok(saved) => return saved,
                Err(RecvTimeoutError::Timeout) if began.elapsed() < DISK_WITHIN => meanwhile(),
                Err(_) => return Err(text!("record.stalled")),
            }
        }
    }

    /// After a panic, the stop and its record still go through here.
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
