//! One serial line: the master's adapter and the instruments on it.

use std::time::Duration;

use fastrand::Rng;

use super::bench::Bench;
use super::device::Device;
use super::event::Event;
use super::fault::{Fault, Faults, Kind};
use super::model::Model;
use super::outbox::Outbox;
use super::unit::Unit;
use super::wire::{Baud, Frame, Framing, Listener};
use crate::clock::Moment;

/// How long the `unplug` fault lasts.
const UNPLUGGED_TIME: Duration = Duration::from_secs(3);
/// A pseudo-terminal takes bytes faster than any line. Those that would wait longer than this are lost.
const LONGEST_BACKLOG: Duration = Duration::from_secs(3);

pub struct Bus {
    pub(super) devices: Vec<Device>,
    pub(super) faults: Faults,
    /// What instruments are set to when they are attached.
    baud: Baud,
    master_baud: Baud,
    unit: Unit,
    listeners: Vec<Listener>,
    /// When the master's last byte ends.
    sent_until: Moment,
    outbox: Outbox,
    unplugged_until: Moment,
}

impl Bus {
    /// The same seed and the same calls give the same bytes.
    pub fn new(baud: u32, seed: u64) -> Self {
        Self {
            devices: Vec::new(),
            faults: Faults::new(Rng::with_seed(seed)),
            baud: Baud::new(baud),
            master_baud: Baud::new(baud),
            unit: Unit::default(),
            listeners: Vec::new(),
            sent_until: Moment::ORIGIN,
            outbox: Outbox::default(),
            unplugged_until: Moment::ORIGIN,
        }
    }

    pub fn attach(&mut self, model: Model, address: u8) {
        if self.listeners.iter().all(|listener| listener.framing != model.framing()) {
            self.listeners.push(Listener::new(model.framing()));
        }
        self.devices.push(Device::new(model, Bench::new(address, self.baud, self.unit, self.faults.fork())));
    }

    /// Applies from the next start on.
    pub fn set_unit(&mut self, unit: Unit) {
        self.unit = unit;
        self.devices.iter_mut().for_each(|device| device.bench.unit = unit);
    }

    pub fn inject(&mut self, fault: Fault) {
        self.faults.arm(fault);
        self.devices.iter_mut().for_each(|device| device.bench.faults.arm(fault));
    }

    /// An instrument at another rate hears only garbage.
    pub fn set_master_baud(&mut self, baud: u32) {
        self.master_baud = Baud::new(baud);
    }

    /// Takes bytes that the master began to write at `now`, in any chunking.
    pub fn receive(&mut self, now: Moment, bytes: &[u8]) {
        if bytes.is_empty() || self.is_unplugged(now) || self.sent_until > now + LONGEST_BACKLOG {
            return;
        }
        if self.faults.strikes(Kind::Unplug, None) {
            return self.unplug(now, UNPLUGGED_TIME);
        }
        let (baud, begins, pause) = (self.master_baud, now.max(self.sent_until), now.since(self.sent_until));
        self.sent_until = begins + baud.time_of(bytes.len());
        if self.faults.strikes(Kind::Echo, None) {
            self.outbox.send(begins, Duration::ZERO, baud, bytes.to_vec());
        }
        for index in 0..self.listeners.len() {
            for (frame, length) in self.listeners[index].hear(pause, bytes) {
                self.deliver(begins + baud.time_of(length), self.listeners[index].framing, &frame);
            }
        }
    }

    fn deliver(&mut self, end: Moment, framing: Framing, frame: &Frame) {
        self.outbox.release_late(end, self.master_baud);
        for device in self.devices.iter_mut().filter(|device| device.framing == framing) {
            // A request that changes the address or the rate is still answered with the old ones.
            let address = device.bench.address;
            if let Some(pdu) = device.hear(end, self.master_baud, frame) {
                self.outbox.reply(end, self.master_baud, framing, address, &pdu, &mut device.bench);
            }
        }
    }

    /// When `take` will next have bytes.
    pub fn next_due(&self) -> Option<Moment> {
        self.outbox.next_due()
    }

    /// The bytes that have reached the master by `now`.
    pub fn take(&mut self, now: Moment) -> Vec<u8> {
        self.outbox.take(now)
    }

    /// Pulls the adapter out for a `time`. What was on its way is lost; the instruments carry on.
    pub fn unplug(&mut self, now: Moment, time: Duration) {
        self.unplugged_until = now + time;
        self.outbox = Outbox::default();
    }

    pub fn is_unplugged(&self, now: Moment) -> bool {
        now < self.unplugged_until
    }

    /// When `events` will next have something, unless a request comes first.
    pub fn next_event(&self) -> Option<Moment> {
        let next = |device: &Device| device.bench.events.front().map(|event| event.at).or(device.next_change());
        self.devices.iter().filter_map(next).min()
    }

    /// Removes and returns what the outputs have done up to `now`, oldest first.
    pub fn events(&mut self, now: Moment) -> Vec<Event> {
        let mut events = Vec::new();
        for device in &mut self.devices {
            device.advance(now);
            let past = device.bench.events.partition_point(|event| event.at <= now);
            events.extend(device.bench.events.drain(..past));
        }
        events.sort_by_key(|event| event.at);
        events
    }
}
