//! An instrument as the station knows it: what was last read from it, and how well it answers.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::lull::Lull;
use super::output::OutputName;
use crate::clock::{Moment, millis};
use crate::id::Channel;
use crate::modbus::Fault;
use crate::plan::Mismatch;
use crate::profile::{Decoder, Holes, Image, Instrument, Phase, PointId, Profile, Setting, Span, Tester};
use crate::quantity::Value;
use crate::record::{InstrumentRecord, StepResult};
use crate::text::Text;

/// A value is stale once it is this many poll periods old, and `STALE_MARGIN` more.
const STALE_POLLS: u32 = 3;
const STALE_MARGIN: Duration = Duration::from_secs(1);
/// A counter that goes to 0 this soon after a start has been reset by it, and has not counted anything.
const RESET_WITHIN: Duration = millis(500);

#[derive(Debug, Clone, PartialEq)]
pub enum Link {
    /// It has not been asked yet.
    Unknown,
    Online,
    /// With the cause and the remedy.
    Lost(Text),
}

impl Link {
    pub fn is_lost(&self) -> bool {
        matches!(self, Self::Lost(_))
    }
}

#[derive(Debug, Clone)]
pub struct Device {
    pub instrument: Instrument,
    pub image: Arc<Image>,
    pub holes: Arc<Holes>,
    pub link: Link,
    pub faults: BTreeMap<Fault, u64>,
    /// The stored results of its latest test, by slot. They are filled in for a snapshot, and are empty elsewhere.
    pub results: BTreeMap<u16, Arc<StepResult>>,
    pub reply_time: Option<Duration>,
    /// Only for a tester with `off_after`, once the station has read it.
    lull: Option<Lull>,
    /// When it was last sent a start.
    pub(super) started_at: Option<Moment>,
}

impl Device {
    pub fn new(instrument: Instrument) -> Self {
        Self {
            instrument,
            image: Arc::default(),
            holes: Arc::default(),
            link: Link::Unknown,
            faults: BTreeMap::new(),
            results: BTreeMap::new(),
            reply_time: None,
            lull: None,
            started_at: None,
        }
    }

    pub fn profile(&self) -> &Profile {
        &self.instrument.profile
    }

    pub fn tester(&self) -> Option<&Tester> {
        self.profile().tester.as_ref()
    }

    /// None, if it is no tester.
    pub fn channels(&self) -> impl Iterator<Item = Channel> + use<> {
        Channel::all(self.tester().map_or(0, Tester::channels))
    }

    pub fn has_channels(&self) -> bool {
        self.tester().is_some_and(Tester::has_channels)
    }

    pub fn output_name(&self, channel: Channel) -> OutputName {
        let instrument = self.instrument.title().to_owned();
        let channel = if self.has_channels() { Some(channel) } else { None };
        OutputName { instrument, channel }
    }

    /// The last value read, however old.
    pub fn value(&self, id: PointId) -> Option<Value> {
        Decoder::new(self.profile(), &self.image).value(id)
    }

    /// The last value read, as the profile shows it.
    pub fn shown(&self, id: PointId) -> Text {
        let value = self.value(id).unwrap_or(Value::NoReading);
        Text::each(|| self.profile().point(id).show(&value))
    }

    /// What a channel's status last read as. `None` if it has not been read, or not for long enough.
    pub fn phase(&self, channel: Channel) -> Option<Phase> {
        let as_read = Decoder::new(self.profile(), &self.image).phase(channel)?;
        match &self.lull {
            Some(lull) => lull.phase(as_read),
            None => Some(as_read),
        }
    }

    /// Whether it answers, and its registers show no output at this moment. That may not have lasted for long enough.
    pub(super) fn reads_as_off(&self) -> bool {
        let phase = Decoder::new(self.profile(), &self.image).phase(Channel::FIRST);
        self.link == Link::Online && matches!(phase, Some(Phase::Ready | Phase::Finished))
    }

    /// Whether its status has been read, but must be watched for longer before it says anything.
    pub(super) fn is_undecided(&self) -> bool {
        let has_been_read = Decoder::new(self.profile(), &self.image).phase(Channel::FIRST).is_some();
        has_been_read && self.phase(Channel::FIRST).is_none()
    }

    /// How long it must show no sign of running before it counts as off.
    pub(super) fn off_after(&self) -> Duration {
        self.tester().map_or(Duration::ZERO, |tester| tester.signs.off_after)
    }

    /// Only for a tester with `off_after`.
    pub(super) fn last_sign_of_running(&self) -> Option<Moment> {
        self.lull.as_ref()?.last_running()
    }

    /// The value that decides a channel's phase, as the profile shows it.
    pub(super) fn shown_status(&self, tester: &Tester, channel: Channel) -> Text {
        let sign = Decoder::new(self.profile(), &self.image).sign(tester, channel);
        self.shown(sign.map_or(tester.status_of(channel), |sign| sign.point))
    }

    /// Takes in cells that were asked for at this moment, and says whether anything has changed.
    pub(super) fn store(&mut self, span: Span, cells: &[u16], asked: Moment) -> bool {
        let count_before = self.count();
        let has_changed = Arc::make_mut(&mut self.image).fill(span, cells, asked);
        if self.off_after().is_zero() {
            return has_changed;
        }
        let phase_before = self.phase(Channel::FIRST);
        let is_reset = self.count() == Some(0) && self.started_at.is_some_and(|at| asked < at + RESET_WITHIN);
        let has_moved = count_before.is_some() && count_before != self.count() && !is_reset;
        let reads_as_running = Decoder::new(self.profile(), &self.image).phase(Channel::FIRST) == Some(Phase::Running);
        // This is `None` if any has not been read.
        let oldest_read = self.status_points().into_iter().map(|id| self.read_at(id)).min().flatten();
        let needed = self.off_after();
        let lull = self.lull.get_or_insert_with(|| Lull::new(needed));
        if has_moved || reads_as_running {
            lull.hear_running(asked);
        } else if let Some(at) = oldest_read {
            lull.hear_nothing_running(at);
        }
        has_changed || phase_before != self.phase(Channel::FIRST)
    }

    /// The status, if that is a counter.
    fn count(&self) -> Option<u64> {
        let tester = self.tester()?;
        if tester.signs.status_moves { self.code(tester.status_of(Channel::FIRST)) } else { None }
    }

    /// The channels whose status last read as running.
    pub fn running(&self) -> impl Iterator<Item = Channel> {
        self.channels().filter(|&channel| self.phase(channel) == Some(Phase::Running))
    }

    pub fn is_running(&self) -> bool {
        self.running().next().is_some()
    }

    /// Whether it last read as set to start again by itself after each test.
    pub fn is_set_to_repeat(&self) -> bool {
        let Some(tester) = self.tester() else { return false };
        let Some(repeat) = &tester.auto_repeat else { return false };
        self.code(repeat.point).is_some_and(|code| code != 0)
    }

    /// The channels that are running, or that have finished and wait to start again by themselves.
    pub(super) fn live_channels(&self) -> Vec<Channel> {
        let mut live: Vec<Channel> = self.running().collect();
        if self.is_set_to_repeat() && self.phase(Channel::FIRST) == Some(Phase::Finished) {
            live.push(Channel::FIRST);
        }
        live
    }

    /// The points that must be read for `live_channels` to be up to date.
    pub(super) fn live_points(&self) -> Vec<PointId> {
        let mut points = self.status_points();
        if let Some(tester) = self.tester()
            && let Some(repeat) = &tester.auto_repeat
        {
            points.push(repeat.point);
        }
        points
    }

    /// The status of each channel. None, if it is no tester.
    pub(super) fn status_points(&self) -> Vec<PointId> {
        match self.tester() {
            Some(tester) => tester.status_points(),
            None => Vec::new(),
        }
    }

    /// The group that it last read as set to. When that changes, so does every setting.
    pub(super) fn selected_group(&self) -> Option<u64> {
        self.code(self.tester()?.group()?)
    }

    /// Compares settings with what was last read. The error is the first of them that it does not hold.
    pub(super) fn holds(&self, settings: &[Setting]) -> Result<(), Box<Mismatch>> {
        for setting in settings {
            if self.code(setting.point) != Some(setting.code) {
                let found = self.value(setting.point).unwrap_or(Value::NoReading);
                return Err(Mismatch::boxed(self.profile().point(setting.point), &found, &setting.value));
            }
        }
        Ok(())
    }

    /// When a point was last asked for and answered.
    pub fn read_at(&self, id: PointId) -> Option<Moment> {
        self.profile().point(id).read_at(&self.image)
    }

    pub fn age(&self, id: PointId, now: Moment) -> Option<Duration> {
        Some(now.since(self.read_at(id)?))
    }

    /// A value's age, if it has missed several polls or the instrument is lost.
    pub fn stale_age(&self, id: PointId, now: Moment) -> Option<Duration> {
        let period = self.profile().block_of(self.profile().point(id).span)?.poll;
        let age = self.age(id, now)?;
        let is_stale = self.link.is_lost() || age > period * STALE_POLLS + STALE_MARGIN;
        if is_stale { Some(age) } else { None }
    }

    /// What the record keeps of it.
    pub(super) fn record(&self, is_simulated: bool) -> InstrumentRecord {
        let instrument = &self.instrument;
        let version = instrument.profile.version.and_then(|id| self.value(id));
        InstrumentRecord {
            name: instrument.name.clone(),
            profile: instrument.profile.name.clone(),
            sources: instrument.profile.sources.clone(),
            address: instrument.address.0,
            version: version.map(|version| version.to_string()),
            serial: instrument.serial.clone(),
            calibration_due: instrument.calibration_due,
            commissioned: instrument.profile.commissioned_tests(is_simulated),
        }
    }

    pub(super) fn code(&self, id: PointId) -> Option<u64> {
        self.profile().point(id).code(&self.image)
    }
}
