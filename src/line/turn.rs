//! Waiting for our turn to send.

use std::time::Duration;

use super::error::LineError;
use super::inbox::USUAL_PAUSE;
use super::transaction::Transaction;
use super::wire::{LOOK_UP_EVERY, Wire};
use crate::clock::Moment;
use crate::modbus::{Flow, Listening};

/// Opens the port if need be. Then waits until the wire has been silent for long enough, and until no late reply that
/// is waited for could be mistaken for this request's. Whatever comes meanwhile is set aside.
pub fn wait_for_turn(wire: &mut Wire, transaction: Transaction) -> Result<(), LineError> {
    wire.connect().map_err(LineError::Port)?;
    let send_regardless_at = end_of_patience_with_noise(wire, transaction);
    // The first look does not wait.
    let mut next_look = Moment::ORIGIN;
    loop {
        wire.receive(transaction, next_look)?;
        // This comes after the wait and not before it, so that no start is sent after a stop that came during the wait.
        if transaction.is_interrupted() {
            return Err(LineError::Interrupted);
        }
        wire.discard(transaction, None, Flow::Continuing);
        let now = wire.clock.now();
        let safe_from = wire.ledger.safe_from(transaction.target.address, transaction.request);
        if safe_from > now && !transaction.effort.patient {
            return Err(LineError::Interrupted);
        }
        let quiet_from = wire.busy_until() + silence_needed(wire, transaction);
        let our_turn = quiet_from.min(send_regardless_at).max(safe_from);
        if now >= our_turn {
            wire.discard(transaction, None, Flow::Ended);
            return Ok(());
        }
        next_look = our_turn.min(now + LOOK_UP_EVERY);
    }
}

/// A line that never falls silent must not hold a stop back, so silence is waited for only as long as the longest
/// frame could take.
fn end_of_patience_with_noise(wire: &Wire, transaction: Transaction) -> Moment {
    let rules = transaction.target.rules;
    let longest_frame = wire.settings().wire_time(rules.max_frame) + USUAL_PAUSE;
    wire.clock.now().max(wire.busy_until()) + longest_frame + wire.settings().silence(rules.silence_bits)
}

/// The usual silence between frames, or longer if a late reply has begun and may only be pausing.
fn silence_needed(wire: &Wire, transaction: Transaction) -> Duration {
    let rules = transaction.target.rules;
    let between_frames = wire.settings().silence(rules.silence_bits);
    if wire.inbox().is_empty() {
        return between_frames;
    }
    let listening = Listening { framing: rules.framing, echo: None, awaited: &wire.ledger.awaited() };
    if wire.inbox().ends_mid_reply(&listening) { between_frames.max(rules.between_bytes) } else { between_frames }
}
