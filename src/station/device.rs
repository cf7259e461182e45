//! What is known of one instrument.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use crate::clock::Moment;
use crate::id::Channel;
use crate::modbus::Fault;
use crate::profile::{Holes, Image, Instrument, Phase, PointId, Profile, Tester};
use crate::quantity::Value;
use crate::record::{InstrumentRecord, StepResult};
use crate::text::Text;

#[derive(Debug, Clone, PartialEq)]
pub enum Link {
    /// It has not been asked yet.
    Unknown,
    Online,
    /// With the cause and the remedy.
    Lost(Text),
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
    /// Requests in a row that got no reply.
    pub(super) misses: u32,
    /// It is left alone until then.
    pub(super) resting_until: Moment,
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
            misses: 0,
            resting_until: Moment::ORIGIN,
        }
    }

    pub fn profile(&self) -> &Profile {
        &self.instrument.profile
    }

    pub fn tester(&self) -> Option<&Tester> {
        self.profile().tester.as_ref()
    }

    /// `CHT9922`, or `ETCR3580 ch3`.
    pub fn output_name(&self, channel: Channel) -> String {
        match self.tester().is_some_and(Tester::has_channels) {
            true => format!("{} {}", self.instrument.title(), tr!("word.channel", n = channel)),
            false => self.instrument.title().to_owned(),
        }
    }

    /// The last value read, however old.
    pub fn value(&self, id: PointId) -> Option<Value> {
        self.profile().value(id, &self.image)
    }

    pub fn phase(&self, channel: Channel) -> Option<Phase> {
        self.profile().phase(channel, &self.image)
    }

    /// The channels whose status last read as running.
    pub fn running(&self) -> impl Iterator<Item = Channel> {
        let channels = self.tester().map_or(0, Tester::channels);
        Channel::all(channels).filter(|&channel| self.phase(channel) == Some(Phase::Running))
    }

    pub fn is_running(&self) -> bool {
        self.running().next().is_some()
    }

    /// The name of an output that last read as running, if one did.
    pub(super) fn running_name(&self) -> Option<String> {
        self.running().next().map(|channel| self.output_name(channel))
    }

    /// Whether it last read as set to start again by itself after each test.
    pub fn repeats(&self) -> bool {
        let repeat = self.tester().and_then(|tester| tester.auto_repeat.as_ref());
        repeat.and_then(|repeat| self.profile().point(repeat.point).code(&self.image)).is_some_and(|code| code != 0)
    }

    /// The channels that are running, or that wait for an automatic restart.
    pub(super) fn live(&self) -> impl Iterator<Item = Channel> {
        self.running()
            .chain((self.repeats() && self.phase(Channel::FIRST) == Some(Phase::Finished)).then_some(Channel::FIRST))
    }

    /// The points that `live` depends on.
    pub(super) fn live_points(&self) -> Vec<PointId> {
        let Some(tester) = self.tester() else { return Vec::new() };
        tester.auto_repeat.iter().map(|repeat| repeat.point).chain(tester.status_points()).collect()
    }

    pub fn age(&self, id: PointId, now: Moment) -> Option<Duration> {
        self.profile().point(id).read_at(&self.image).map(|at| now.since(at))
    }

    /// A value's age, if it has missed several polls or the instrument is lost.
    pub fn stale_age(&self, id: PointId, now: Moment) -> Option<Duration> {
        let poll = self.profile().block_of(self.profile().point(id).span)?.poll;
        self.age(id, now).filter(|&age| matches!(self.link, Link::Lost(_)) || age > poll * 3 + Duration::from_secs(1))
    }

    pub(super) fn record(&self) -> InstrumentRecord {
        let instrument = &self.instrument;
        InstrumentRecord {
            name: instrument.name.clone(),
            profile: instrument.profile.name.clone(),
            sources: instrument.profile.sources.clone(),
            address: instrument.address.0,
            version: instrument.profile.version.and_then(|id| self.value(id)).map(|version| version.to_string()),
            serial: instrument.serial.clone(),
            calibration_due: instrument.calibration_due,
        }
    }
}
