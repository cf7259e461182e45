//! Bytes on their way to the master, paced at the baud rate, and the ways in which a bad line spoils a reply.

use std::collections::VecDeque;
use std::time::Duration;

use super::hardware::Hardware;
use super::injection::Kind;
use super::wire::{Baud, Framing};
use crate::clock::Moment;

/// Bytes fall due in groups about this long, as from a UART's buffer, to spare the caller a wake-up for each.
const GROUP: Duration = Duration::from_millis(8);
/// More is dropped, as by a port that nobody reads.
const MOST_BURSTS: usize = 256;
// How the `pieces` fault cuts a reply: after its first bytes, and over Bluetooth also after each full packet.
const FIRST_PIECE: usize = 3;
const USB_GAP: Duration = Duration::from_millis(35);
const BLUETOOTH_GAP: Duration = Duration::from_millis(50);
const BLUETOOTH_PIECE: usize = 20;
/// The address that the `stray` fault's frames come from.
const STRANGER: u8 = 9;
/// The bits in which their data differs from the reply's.
const STRANGE_BITS: u8 = 0x15;

/// Bytes with no gap between them.
struct Burst {
    begins: Moment,
    baud: Baud,
    bytes: Vec<u8>,
    /// How many of them have reached the master.
    taken: usize,
}

#[derive(Default)]
pub struct Outbox {
    bursts: VecDeque<Burst>,
    /// When the last byte queued so far ends.
    busy_until: Moment,
    /// Replies that wait for the next request.
    late: Vec<Vec<u8>>,
}

impl Outbox {
    /// Queues `bytes` to begin a `gap` after `now`, or after what is queued already.
    pub fn send(&mut self, now: Moment, gap: Duration, baud: Baud, bytes: Vec<u8>) {
        if self.bursts.len() < MOST_BURSTS {
            let begins = now.max(self.busy_until) + gap;
            self.busy_until = begins + baud.time_of(bytes.len());
            self.bursts.push_back(Burst { begins, baud, bytes, taken: 0 });
        }
    }

    /// Queues the replies that the `late` fault held back, because another request has ended at `now`.
    pub fn release_late(&mut self, now: Moment, baud: Baud) {
        for reply in std::mem::take(&mut self.late) {
            self.send(now, baud.silence(), baud, reply);
        }
    }

    /// Queues the reply to a request that ended at `now`, with whichever of the instrument's line faults strike.
    pub fn reply(
        &mut self,
        now: Moment,
        baud: Baud,
        framing: Framing,
        address: u8,
        pdu: &[u8],
        hardware: &mut Hardware,
    ) {
        if hardware.strikes(Kind::Stray) {
            self.send(now, baud.silence(), baud, stray(framing, address, pdu));
        }
        let frame = spoil(framing.wrap(address, pdu), hardware);
        let copies = if hardware.strikes(Kind::Duplicate) { 2 } else { 1 };
        let is_late = hardware.strikes(Kind::Late);
        let is_in_pieces = hardware.strikes(Kind::Pieces);
        for frame in std::iter::repeat_n(frame, copies) {
            if is_late {
                self.late.push(frame);
            } else if is_in_pieces {
                self.send_in_pieces(now, baud, framing, &frame);
            } else {
                self.send(now, baud.silence(), baud, frame);
            }
        }
    }

    fn send_in_pieces(&mut self, now: Moment, baud: Baud, framing: Framing, frame: &[u8]) {
        let (head, rest) = frame.split_at(frame.len().min(FIRST_PIECE));
        self.send(now, baud.silence(), baud, head.to_vec());
        match framing {
            Framing::Rtu if rest.is_empty() => {}
            Framing::Rtu => self.send(now, USB_GAP, baud, rest.to_vec()),
            Framing::Bluetooth => {
                for piece in rest.chunks(BLUETOOTH_PIECE) {
                    self.send(now, BLUETOOTH_GAP, baud, piece.to_vec());
                }
            }
        }
    }

    pub fn next_due(&self) -> Option<Moment> {
        let Burst { begins, baud, bytes, taken } = self.bursts.front()?;
        let group = baud.bytes_in(GROUP).max(1);
        Some(*begins + baud.time_of(bytes.len().min(taken + group)))
    }

    pub fn take(&mut self, now: Moment) -> Vec<u8> {
        let mut due = Vec::new();
        while let Some(Burst { begins, baud, bytes, taken }) = self.bursts.front_mut() {
            let passed = baud.bytes_in(now.since(*begins)).clamp(*taken, bytes.len());
            due.extend(&bytes[*taken..passed]);
            *taken = passed;
            if passed < bytes.len() {
                break;
            }
            self.bursts.pop_front();
        }
        due
    }
}

/// The frame after whichever faults strike at its bytes.
fn spoil(mut frame: Vec<u8>, hardware: &mut Hardware) -> Vec<u8> {
    if hardware.strikes(Kind::Flip) {
        let bit = hardware.faults.rng.usize(..8 * frame.len());
        frame[bit / 8] ^= 1 << (bit % 8);
    }
    if hardware.strikes(Kind::Cut) {
        // A frame that lacks only a final 00 is whole again after noise, so two bytes go at least.
        frame.truncate(hardware.faults.rng.usize(1..frame.len() - 1));
    }
    if hardware.strikes(Kind::NoiseBefore) {
        frame.insert(0, 0);
    }
    if hardware.strikes(Kind::NoiseAfter) {
        frame.extend([0; 3]);
    }
    frame
}

/// A valid frame that is not the reply.
fn stray(framing: Framing, address: u8, reply: &[u8]) -> Vec<u8> {
    let stranger = if address == STRANGER { STRANGER + 1 } else { STRANGER };
    match framing {
        // Only its address tells it from the reply: the function and the byte count are the same.
        Framing::Rtu => {
            let mut pdu = reply.to_vec();
            for byte in pdu.iter_mut().skip(2) {
                *byte ^= STRANGE_BITS;
            }
            framing.wrap(stranger, &pdu)
        }
        // There is no address, so it answers another function: a read of coils.
        Framing::Bluetooth => framing.wrap(stranger, &[0x01, 0x01, STRANGE_BITS]),
    }
}
