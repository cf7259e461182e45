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
const USB_GAP: Duration = Duration::from_millis(35);
const BLUETOOTH_GAP: Duration = Duration::from_millis(50);
const BLUETOOTH_PIECE: usize = 20;
const STRANGER: u8 = 9;

/// Bytes with no gap between them.
struct Burst {
    begins: Moment,
    baud: Baud,
    bytes: Vec<u8>,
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

    /// A request has ended at `now`.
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
        let mut frame = framing.wrap(address, pdu);
        if hardware.strikes(Kind::Stray) {
            self.send(now, baud.silence(), baud, stray(framing, address, pdu));
        }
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
        let copies = 1 + usize::from(hardware.strikes(Kind::Duplicate));
        let (late, in_pieces) = (hardware.strikes(Kind::Late), hardware.strikes(Kind::Pieces));
        for frame in std::iter::repeat_n(frame, copies) {
            match (late, in_pieces) {
                (true, _) => self.late.push(frame),
                (false, true) => self.send_in_pieces(now, baud, framing, &frame),
                (false, false) => self.send(now, baud.silence(), baud, frame),
            }
        }
    }

    fn send_in_pieces(&mut self, now: Moment, baud: Baud, framing: Framing, frame: &[u8]) {
        let (gap, size) = match framing {
            Framing::Rtu => (USB_GAP, usize::MAX),
            Framing::Bluetooth => (BLUETOOTH_GAP, BLUETOOTH_PIECE),
        };
        let (head, rest) = frame.split_at(frame.len().min(3));
        self.send(now, baud.silence(), baud, head.to_vec());
        for piece in rest.chunks(size) {
            self.send(now, gap, baud, piece.to_vec());
        }
    }

    pub fn next_due(&self) -> Option<Moment> {
        let Burst { begins, baud, bytes, taken } = self.bursts.front()?;
        Some(*begins + baud.time_of(bytes.len().min(taken + baud.bytes_in(GROUP).max(1))))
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

/// A valid frame that is not the reply. It has the reply's shape and other data where an address
/// tells the two apart, and another function where there is none.
fn stray(framing: Framing, address: u8, pdu: &[u8]) -> Vec<u8> {
    let pdu: Vec<u8> = match framing {
        Framing::Rtu => pdu.iter().enumerate().map(|(at, byte)| if at < 2 { *byte } else { byte ^ 0x15 }).collect(),
        Framing::Bluetooth => vec![0x01, 0x01, 0x15],
    };
    framing.wrap(if address == STRANGER { STRANGER + 1 } else { STRANGER }, &pdu)
}
