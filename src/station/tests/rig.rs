//! A station on a simulated line. A test can have things done at chosen moments while the station is busy, such as
//! pressing a key or pulling a cable: these are its acts.

use std::io;
use std::sync::{Mutex, MutexGuard};

use super::*;
use crate::document::Source;
use crate::line::{PortError, Settings, Stops};
use crate::plan::Plan;
use crate::profile::{Instrument, Profile};
use crate::sim::{Bus, Model, SharedBus, SimPort};

type Act = Box<dyn FnOnce(&mut Bus, Moment, &Controls) + Send>;

/// What the port, the journal and the observer have seen.
#[derive(Default)]
pub struct Seen {
    acts: Vec<(Moment, Act)>,
    /// Acts that are due so long after their cues.
    cued: Vec<(Cue, Duration, Act)>,
    pub sent: Vec<Sent>,
    /// The stop frames that a guardian holds.
    pub guarded: Vec<Vec<u8>>,
    pub guardian_fails: bool,
    pub entries: Vec<(Moment, Entry)>,
    /// How many more syncs succeed, if the disk is to fill.
    pub syncs_left: Option<usize>,
    /// With the number of entries that the journal had by then.
    pub snapshots: Vec<(usize, Arc<Snapshot>)>,
    pub updates: Vec<Update>,
}

impl Seen {
    fn add_act(&mut self, at: Moment, act: Act) {
        self.acts.insert(self.acts.partition_point(|(other, _)| *other <= at), (at, act));
    }
}

#[derive(Debug, Clone)]
pub struct Sent {
    pub at: Moment,
    pub bytes: Vec<u8>,
    pub guarded: Vec<Vec<u8>>,
}

impl Sent {
    /// In the RTU framing.
    pub fn is_read(&self) -> bool {
        (1..=4).contains(&self.bytes[1])
    }
}

/// Stands in for the port and the journal, and notes what passes through them.
#[derive(Clone)]
struct Tap {
    seen: Arc<Mutex<Seen>>,
    bus: SharedBus,
    clock: Clock,
    controls: Controls,
    /// A copy of `Seen::guarded` that an act can reach.
    guarded: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Tap {
    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap()
    }

    /// Does what is due, and says when the next thing is. The instruments get each act at its own moment.
    fn act(&self) -> Moment {
        let acts = &mut self.seen().acts;
        let due = acts.partition_point(|(at, _)| *at <= self.clock.now());
        for (at, act) in acts.drain(..due) {
            act(&mut self.bus.lock(), at, &self.controls);
        }
        acts.first().map_or(Moment::NEVER, |(at, _)| *at)
    }

    /// Gives its moment to each act whose cue has come at the instruments.
    fn look_for_cues(&self) {
        let now = self.clock.now();
        let mut seen = self.seen();
        for (cue, delay, act) in std::mem::take(&mut seen.cued) {
            let came = match cue {
                Cue::StartFrames(before) if self.bus.lock().start_frames(1) > before => Some(now),
                Cue::Tests(before) => self.bus.lock().tests(now).get(before).map(|test| test.began),
                _ => None,
            };
            match came {
                Some(came) => seen.add_act(came + delay, act),
                None => seen.cued.push((cue, delay, act)),
            }
        }
    }

    /// Does what waits for this request.
    fn act_before(&self, request: &Sent) {
        let mut seen = self.seen();
        let follows_a_write = seen.sent.last().is_some_and(|last| !last.is_read());
        if request.is_read() && !follows_a_write {
            return;
        }
        let cue = if request.is_read() { Cue::ReadAfterWrite } else { Cue::Write };
        for (_, _, act) in seen.cued.extract_if(.., |(awaited, ..)| *awaited == cue) {
            act(&mut self.bus.lock(), request.at, &self.controls);
        }
    }

    fn port(&self) -> SimPort {
        self.act();
        self.look_for_cues();
        SimPort { bus: self.bus.clone(), clock: self.clock.clone() }
    }
}

impl Port for Tap {
    fn name(&self) -> &str {
        "rig"
    }

    fn open(&mut self, settings: Settings) -> Result<(), PortError> {
        self.port().open(settings)
    }

    fn close(&mut self) {}

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.port().set_baud(baud)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let sent = Sent { at: self.clock.now(), bytes: bytes.to_vec(), guarded: self.seen().guarded.clone() };
        self.act_before(&sent);
        SimPort { bus: self.bus.clone(), clock: self.clock.clone() }.write(bytes)?;
        self.seen().sent.push(sent);
        Ok(())
    }

    /// Acts are done only here, so that a stop is never pressed between the guard's last look and the write.
    fn read(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        self.port().read(into, until)
    }

    fn arm_guardian(&mut self, stops: &Stops) -> io::Result<()> {
        let mut seen = self.seen();
        if seen.guardian_fails && !stops.frames.is_empty() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        seen.guarded = stops.frames.clone();
        self.guarded.lock().unwrap().clone_from(&seen.guarded);
        Ok(())
    }
}

impl Journal for Tap {
    fn send(&mut self, entry: Entry) {
        let mut seen = self.seen();
        if let Entry::Sync(done) = &entry {
            done.send(if seen.syncs_left == Some(0) { Err(Text::of(&"the disk is full")) } else { Ok(()) }).unwrap();
            seen.syncs_left = seen.syncs_left.map(|left| left.saturating_sub(1));
        }
        seen.entries.push((self.clock.now(), entry));
    }
}

pub struct Rig {
    pub station: Station,
    pub clock: Clock,
    pub controls: Controls,
    pub bench: Bench,
    tap: Tap,
}

/// The instruments get the addresses 1, 2 and so on. Several share a line of 9600 baud.
pub fn bench(profiles: &[&str]) -> Bench {
    let mut bench = Bench { simulated: true, baud: (profiles.len() > 1).then_some(9600), ..Bench::default() };
    for (profile, address) in profiles.iter().zip(1..) {
        bench.add(Bench::instrument(&format!("{profile}@{address}")).unwrap()).unwrap();
    }
    bench
}

/// A built-in profile with some lines changed.
pub fn extended(base: &str, more: &str, address: u8) -> Instrument {
    let text = format!("format = 1\nname = 'site'\nextends = '{base}'\n{more}");
    let instrument = Instrument::new(Profile::parse(Source::new("site.toml", &text)).unwrap());
    Instrument { address: crate::modbus::Address(address), ..instrument }
}

pub fn job(plan: Plan) -> Job {
    Job {
        plan: Arc::new(plan),
        dut: "SN1".into(),
        operator: "07".into(),
        retest_of: None,
        override_calibration: false,
        answers_request: false,
    }
}

impl Rig {
    pub fn new(profiles: &[&str]) -> Self {
        Self::on(bench(profiles), 1)
    }

    pub fn on(bench: Bench, seed: u64) -> Self {
        let mut bus = Bus::new(bench.settings().baud, seed);
        for instrument in &bench.instruments {
            let model = instrument.profile.lineage.iter().find_map(|name| name.parse::<Model>().ok());
            bus.attach(model.unwrap(), instrument.address.0);
        }
        // The console's loop wakes on the second, so only a clock that begins on one is repeatable.
        let began = jiff::Timestamp::from_second(jiff::Timestamp::now().as_second()).unwrap();
        let clock = Clock::simulated_from(began, f64::INFINITY);
        let controls = Controls::default();
        let tap = Tap {
            seen: Arc::default(),
            bus: SharedBus::new(bus),
            clock: clock.clone(),
            controls: controls.clone(),
            guarded: Arc::default(),
        };
        let mut station = Station::new(&bench, Box::new(tap.clone()), clock.clone(), controls.clone());
        station.set_journal(Ok(Box::new(tap.clone())));
        Self { station, clock, controls, bench, tap }
    }

    /// One instrument, with those of these variants that its model can have.
    pub fn varied(profile: &str, variants: &[Variant]) -> Self {
        let rig = Self::new(&[profile]);
        for &variant in variants {
            rig.bus().vary(variant);
        }
        rig
    }

    pub fn with_changed(profile: &str, changes: &str) -> Self {
        let mut bench = bench(&[profile]);
        bench.instruments[0].profile = extended(profile, changes, 1).profile;
        Self::on(bench, 1)
    }

    /// Whether these words are among the session's events.
    pub fn has_noted(&self, words: &str) -> bool {
        self.seen()
            .entries
            .iter()
            .any(|(_, entry)| matches!(entry, Entry::Event(event) if event.text.en.contains(words)))
    }

    /// Keeps what a screen would be told.
    pub fn observed(mut self) -> Self {
        let tap = self.tap.clone();
        self.station.set_observer(Box::new(move |update| {
            let mut seen = tap.seen();
            let entries = seen.entries.len();
            match update {
                Update::Snapshot(snapshot) => seen.snapshots.push((entries, snapshot)),
                Update::Frame(_) => {}
                update => seen.updates.push(update),
            }
        }));
        self
    }

    pub fn seen(&self) -> MutexGuard<'_, Seen> {
        self.tap.seen()
    }

    pub fn bus(&self) -> MutexGuard<'_, Bus> {
        self.tap.bus.lock()
    }

    pub fn now(&self) -> Moment {
        self.clock.now()
    }

    /// Makes a fault strike at every chance.
    pub fn inject(&self, kind: Kind) {
        self.bus().inject(Injection::every(kind, 1));
    }

    pub fn after(&self, seconds: f64, act: impl FnOnce(&mut Bus, Moment, &Controls) + Send + 'static) {
        self.seen().add_act(self.now() + secs(seconds), Box::new(act));
    }

    pub fn on_cue(&self, cue: Cue, seconds: f64, act: impl FnOnce(&mut Bus, Moment, &Controls) + Send + 'static) {
        self.seen().cued.push((cue, secs(seconds), Box::new(act)));
    }

    /// The frames that the guardian holds, whenever it is looked at.
    pub fn guarded(&self) -> Arc<Mutex<Vec<Vec<u8>>>> {
        self.tap.guarded.clone()
    }

    pub fn forget_acts(&self) {
        self.seen().acts.clear();
        self.seen().cued.clear();
    }

    pub fn job(&self, plan: &str) -> Job {
        job(Plan::parse(&Source::new("plan.toml", plan), &self.bench.instruments).unwrap())
    }

    pub fn start(&mut self, job: Job) -> Result<RunView, Trouble> {
        self.station.run(job, self.controls.confirm())
    }

    pub fn run(&mut self, plan: &str) -> Arc<Run> {
        self.start(self.job(plan)).unwrap().run
    }

    /// Runs what the first instrument has stored.
    pub fn run_stored(&mut self) -> Arc<Run> {
        let plan = self.station.read_stored(FIRST).unwrap();
        self.start(job(plan)).unwrap().run
    }

    /// Writes `point=value point=value` to the first instrument, with a confirmation.
    pub fn write(&mut self, values: &str) -> Result<Vec<crate::profile::Setting>, Trouble> {
        self.station.write(FIRST, &pairs(values), Some(&self.controls.confirm()))
    }

    /// Runs the console's loop.
    pub fn serve(&mut self, seconds: f64) {
        let until = self.now() + secs(seconds);
        while self.now() < until {
            self.tap.act();
            self.station.turn();
        }
    }

    /// A point of the first instrument, read afresh.
    pub fn read(&mut self, name: &str) -> String {
        let id = self.station.devices()[0].profile().find(name).unwrap();
        assert_eq!(self.station.poll(FIRST, &[id]).fresh, [id], "{name}");
        self.station.devices()[0].value(id).unwrap().to_string()
    }

    /// Registers of the instrument at address 1, as it truly holds them.
    pub fn peek(&self, table: Table, addresses: std::ops::RangeInclusive<u16>) -> Vec<u16> {
        addresses.map(|address| self.bus().peek(self.now(), 1, table, address)).collect()
    }

    pub fn poke(&self, table: Table, start: u16, words: &[u16]) {
        self.bus().poke(self.now(), 1, table, start, words);
    }

    pub fn tests(&self) -> Vec<sim::Test> {
        self.bus().tests(self.now())
    }

    /// How many start frames the instrument at address 1 has heard.
    pub fn starts(&self) -> usize {
        self.bus().start_frames(1)
    }

    pub fn is_live(&self) -> bool {
        self.tests().iter().any(|test| test.ended.is_none())
    }

    /// Takes the frames that were sent since the last call.
    pub fn sent(&self) -> Vec<Sent> {
        std::mem::take(&mut self.seen().sent)
    }

    /// Like `sent`, without the reads, and each as hexadecimal text without its CRC.
    pub fn writes(&self) -> Vec<String> {
        let writes = self.sent().into_iter().filter(|sent| !sent.is_read());
        writes.map(|sent| crate::text::hex(&sent.bytes[..sent.bytes.len() - 2])).collect()
    }

    /// For the message of a test that fails.
    pub fn last_frames(&self) -> String {
        let entries = &self.seen().entries;
        let mut lines = String::new();
        for (at, entry) in &entries[entries.len().saturating_sub(20)..] {
            if let Entry::Frame(frame) = entry {
                lines += &format!("\n{at:.3?} {:?} {:02X?} {:?}", frame.direction, frame.bytes, frame.fault);
            }
        }
        lines
    }

    pub fn last_run(&self) -> Arc<Run> {
        self.station.snapshot().run.unwrap().run
    }

    pub fn runs_begun(&self) -> usize {
        self.seen().entries.iter().filter(|(_, entry)| matches!(entry, Entry::Begin(_))).count()
    }
}

pub fn pairs(values: &str) -> Vec<(String, String)> {
    values.split(' ').filter_map(|pair| pair.split_once('=')).map(|(name, text)| (name.into(), text.into())).collect()
}
