//! An instrument that is not one of the simulator's own, on the same line and with the same line faults.

use fastrand::Rng;

use super::hardware::Hardware;
use super::injection::Kind;
use super::instruction::{self, Refusal};
use super::specimen::Specimen;
use super::switching::{Change, Place};
use super::wire::{Baud, Framing, RequestFrame};
use crate::clock::Moment;

/// What the `exception` fault answers.
const DEVICE_FAILURE: Refusal = Refusal(4);

/// All that the bus knows of a guest.
pub trait Guest: Send {
    /// Acts on a sound request, and returns the PDU of its reply if it gives one.
    fn answer(&mut self, pdu: &[u8], mount: &mut Mount) -> Option<Vec<u8>>;

    /// When it will next act unprompted. `wake` is called then.
    fn alarm(&self) -> Option<Moment>;

    fn wake(&mut self, mount: &mut Mount);
}

/// A guest's surroundings: the time, its place on the line, the unit on it and the injected faults.
pub struct Mount {
    pub(super) hardware: Hardware,
}

impl Mount {
    pub fn now(&self) -> Moment {
        self.hardware.now
    }

    pub fn unit(&self) -> Specimen {
        self.hardware.unit
    }

    pub fn rng(&mut self) -> &mut Rng {
        &mut self.hardware.faults.rng
    }

    /// Counts one opportunity for this fault, and says whether it strikes.
    pub fn strikes(&mut self, kind: Kind) -> bool {
        self.hardware.strikes(kind)
    }

    pub fn set_address(&mut self, address: u8) {
        self.hardware.address = address;
    }

    pub fn set_baud(&mut self, baud: u32) {
        self.hardware.baud = Baud::new(baud);
    }

    /// Notes that its output has just gone on or off.
    pub fn note(&mut self, place: Place, change: Change) {
        self.hardware.note(place, change);
    }
}

/// A guest on a bus.
pub struct Lodged {
    pub framing: Framing,
    pub mount: Mount,
    guest: Box<dyn Guest>,
    deaf_until: Moment,
}

impl Lodged {
    pub fn new(guest: Box<dyn Guest>, framing: Framing, hardware: Hardware) -> Self {
        Self { framing, mount: Mount { hardware }, guest, deaf_until: Moment::ORIGIN }
    }

    /// When its output changed, if that has not been collected yet, or else when it next may.
    pub fn next_event(&self) -> Option<Moment> {
        match self.mount.hardware.events.front() {
            Some(event) => Some(event.at),
            None => self.guest.alarm(),
        }
    }

    /// Plays out all that happens up to `now`.
    pub fn advance(&mut self, now: Moment) {
        while let Some(at) = self.guest.alarm()
            && at <= now
        {
            self.mount.hardware.now = self.mount.now().max(at);
            self.guest.wake(&mut self.mount);
        }
        self.mount.hardware.now = self.mount.now().max(now);
    }

    /// Acts on a frame that ends at `now`, and returns the PDU of its reply if it gives one.
    pub fn hear(&mut self, now: Moment, baud: Baud, frame: &RequestFrame) -> Option<Vec<u8>> {
        if !frame.intact || !frame.is_for(self.mount.hardware.address) {
            return None;
        }
        self.advance(now);
        if !self.mount.hardware.catches_frame(baud, &mut self.deaf_until) {
            return None;
        }
        let reply = if self.mount.strikes(Kind::Exception) {
            instruction::reply(&frame.pdu, Err(DEVICE_FAILURE))
        } else {
            self.guest.answer(&frame.pdu, &mut self.mount)?
        };
        if frame.is_broadcast() { None } else { Some(reply) }
    }
}
