//! One serial line: the master's adapter and the instruments on it.

use std::time::Duration;

use fastrand::Rng;

use super::guest::{Guest, Lodged};
use super::hardware::Hardware;
use super::injection::{Injection, Injector, Kind};
use super::model::Model;
use super::outbox::Outbox;
use super::responder::Responder;
use super::specimen::Specimen;
use super::switching::Switching;
use super::variant::Variant;
use super::wire::{Baud, Framing, Listener, RequestFrame};
use crate::clock::Moment;

/// How long the `unplug` fault lasts.
const UNPLUGGED_TIME: Duration = Duration::from_secs(3);
/// A pseudo-terminal takes bytes faster than any line. Those that would wait longer than this are lost.
const LONGEST_BACKLOG: Duration = Duration::from_secs(3);

pub struct Bus {
    pub(super) responders: Vec<Responder>,
    guests: Vec<Lodged>,
    /// Those that strike at the adapter. Each instrument has a copy of them all.
    pub(super) faults: Injector,
    /// What instruments are set to when they are attached.
    baud: Baud,
    master_baud: Baud,
    unit: Specimen,
    /// One for each framing in use.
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
            responders: Vec::new(),
            guests: Vec::new(),
            faults: Injector::new(Rng::with_seed(seed)),
            baud: Baud::new(baud),
            master_baud: Baud::new(baud),
            unit: Specimen::default(),
            listeners: Vec::new(),
            sent_until: Moment::ORIGIN,
            outbox: Outbox::default(),
            unplugged_until: Moment::ORIGIN,
        }
    }

    pub fn attach(&mut self, model: Model, address: u8) {
        let hardware = self.make_room(model.framing(), address);
        self.responders.push(Responder::new(model, hardware));
    }

    pub fn attach_guest(&mut self, guest: Box<dyn Guest>, framing: Framing, address: u8) {
        let hardware = self.make_room(framing, address);
        self.guests.push(Lodged::new(guest, framing, hardware));
    }

    fn make_room(&mut self, framing: Framing, address: u8) -> Hardware {
        if self.listeners.iter().all(|listener| listener.framing != framing) {
            self.listeners.push(Listener::new(framing));
        }
        Hardware::new(address, self.baud, self.unit, self.faults.fork())
    }

    fn all_hardware(&mut self) -> impl Iterator<Item = &mut Hardware> {
        let of_guests = self.guests.iter_mut().map(|guest| &mut guest.mount.hardware);
        self.responders.iter_mut().map(|responder| &mut responder.hardware).chain(of_guests)
    }

    /// Applies from the next start on.
    pub fn set_unit(&mut self, unit: Specimen) {
        self.unit = unit;
        for hardware in self.all_hardware() {
            hardware.unit = unit;
        }
    }

    pub fn inject(&mut self, fault: Injection) {
        self.faults.arm(fault);
        for hardware in self.all_hardware() {
            hardware.faults.arm(fault);
        }
    }

    /// Makes each instrument that could be built so a `variant`. Says whether there was one.
    pub fn vary(&mut self, variant: Variant) -> bool {
        let mut has_varied = false;
        for responder in &mut self.responders {
            if variant.models().contains(&responder.model) {
                responder.hardware.variants.push(variant);
                has_varied = true;
            }
        }
        has_varied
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
        let baud = self.master_baud;
        let pause = now.since(self.sent_until);
        let begins = now.max(self.sent_until);
        self.sent_until = begins + baud.time_of(bytes.len());
        if self.faults.strikes(Kind::Echo, None) {
            self.outbox.send(begins, Duration::ZERO, baud, bytes.to_vec());
        }
        for index in 0..self.listeners.len() {
            let framing = self.listeners[index].framing;
            for frame in self.listeners[index].hear(pause, bytes) {
                self.deliver(begins + baud.time_of(frame.end), framing, &frame);
            }
        }
    }

    fn deliver(&mut self, end: Moment, framing: Framing, frame: &RequestFrame) {
        self.outbox.release_late(end, self.master_baud);
        for responder in self.responders.iter_mut().filter(|responder| responder.framing == framing) {
            // A request that changes the address or the rate is still answered with the old ones.
            let address = responder.hardware.address;
            if let Some(pdu) = responder.hear(end, self.master_baud, frame) {
                let ready = end + responder.time_to_think();
                self.outbox.reply(ready, self.master_baud, framing, address, &pdu, &mut responder.hardware);
            }
        }
        for guest in self.guests.iter_mut().filter(|guest| guest.framing == framing) {
            let address = guest.mount.hardware.address;
            if let Some(pdu) = guest.hear(end, self.master_baud, frame) {
                self.outbox.reply(end, self.master_baud, framing, address, &pdu, &mut guest.mount.hardware);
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
        let of_guests = self.guests.iter().filter_map(Lodged::next_event);
        self.responders.iter().filter_map(Responder::next_event).chain(of_guests).min()
    }

    /// Removes and returns what the outputs have done up to `now`, oldest first.
    pub fn events(&mut self, now: Moment) -> Vec<Switching> {
        for responder in &mut self.responders {
            responder.advance(now);
        }
        for guest in &mut self.guests {
            guest.advance(now);
        }
        let mut events = Vec::new();
        for hardware in self.all_hardware() {
            let past = hardware.events.partition_point(|event| event.at <= now);
            events.extend(hardware.events.drain(..past));
        }
        events.sort_by_key(|event| event.at);
        events
    }
}
