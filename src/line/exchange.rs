//! One sending of a request, and the listening for its reply.
//!
//! The rule is that a frame is taken for the reply only if it can be nothing else. [`Exchange::identify`] decides that
//! for each chunk that comes, and [`Exchange::conclude`] decides what to make of it when no such frame has come.

use std::time::Duration;

use super::deadlines::{Deadlines, Promptness};
use super::error::LineError;
use super::inbox::Chunk;
use super::ledger::Expected;
use super::transaction::Transaction;
use super::wire::{Adapter, LOOK_UP_EVERY, Received, Wire};
use crate::clock::{Moment, millis};
use crate::modbus::{Address, Fault, Flow, Listening, Misfit, PieceKind, Reply, Request, Shape};

/// The end of a long reply that is listened to byte by byte, so that its last byte is seen at once.
const TAIL_BYTES: usize = 8;
/// On a very slow line, one reply could outlast the guardian's wait for a heartbeat.
const LONGEST_SLEEP: Duration = millis(500);

/// What one exchange came to.
pub enum Heard {
    /// It may be an exception.
    Reply { reply: Reply, reply_time: Duration },
    /// What came could be another request's reply. The line is quiet now, so asking again will tell.
    Doubtful,
    /// No reply came. The error says what did.
    Nothing(LineError),
}

/// What a chunk is to the present request.
enum Recognition {
    /// The reply, beyond doubt.
    Ours {
        reply: Reply,
        pdu: Vec<u8>,
    },
    /// It fits the request, but could also be the late or repeated reply to another read.
    Doubtful,
    /// The request itself, handed back by the adapter.
    Echo,
    /// A sound frame that is not the reply: another instrument's, or one for an earlier request.
    OtherFrame,
    /// It began as an awaited reply, but was cut off or failed its CRC.
    Damaged,
    Noise,
}

/// Whether the next copy of the request is to be taken for its echo.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum OwnEcho {
    MayCome,
    Came,
    /// The reply will be a copy of the request, and this adapter is known not to echo.
    RuledOut,
}

/// Sends the request once, and listens until its reply has come or none will. It must be our turn to send.
pub fn exchange(wire: &mut Wire, transaction: Transaction, promptness: Promptness) -> Result<Heard, LineError> {
    Exchange::send(wire, transaction, promptness)?.listen()
}

struct Exchange<'a> {
    wire: &'a mut Wire,
    transaction: Transaction<'a>,
    /// The request as it was framed.
    sent: Vec<u8>,
    /// The bytes in the reply's frame.
    reply_len: usize,
    /// The shapes of this request's reply and exception, and then of all that earlier requests may still bring.
    awaited: Vec<(Address, Shape)>,
    deadlines: Deadlines,
    echo: OwnEcho,
    /// Frames that were identified as doubtful. They are logged when the exchange ends and more is known.
    doubted: Vec<Chunk>,
    heard_damaged_reply: bool,
    /// What is reported if no reply comes.
    failure: LineError,
}

impl<'a> Exchange<'a> {
    fn send(wire: &'a mut Wire, transaction: Transaction<'a>, promptness: Promptness) -> Result<Self, LineError> {
        let shape = transaction.request.shape();
        let reply_len = transaction.target.rules.framing.frame_len(shape.pdu_len);
        let mut awaited =
            vec![(transaction.target.address, shape.clone()), (transaction.target.address, shape.exception())];
        awaited.extend(wire.ledger.awaited());
        let sent = wire.send(transaction)?;
        // When in doubt a first copy counts as the echo, so that an echo alone never acknowledges a write or a stop.
        let echo = if is_answered_by_a_copy(transaction.request) && wire.adapter == Adapter::DoesNotEcho {
            OwnEcho::RuledOut
        } else {
            OwnEcho::MayCome
        };
        Ok(Self {
            deadlines: Deadlines::new(wire.busy_until(), reply_len, wire.settings(), promptness),
            wire,
            transaction,
            sent,
            reply_len,
            awaited,
            echo,
            doubted: Vec::new(),
            heard_damaged_reply: false,
            failure: LineError::Silent,
        })
    }

    fn listen(mut self) -> Result<Heard, LineError> {
        loop {
            let now = self.wire.clock.now();
            self.hurry_if_interrupted(now);
            let Some(flow) = self.wait_for_bytes(now)? else { continue };
            if let Some(heard) = self.sort_chunks(flow, now) {
                self.set_doubted_aside();
                return Ok(heard);
            }
            if flow == Flow::Ended && self.is_reply_past_hope() {
                return self.conclude();
            }
        }
    }

    fn hurry_if_interrupted(&mut self, now: Moment) {
        if self.deadlines.is_hurried() || !self.transaction.is_interrupted() {
            return;
        }
        if self.doubted.is_empty() {
            self.deadlines.hurry_before_reply(now);
        } else {
            self.deadlines.hurry_after_reply(now);
        }
    }

    /// Waits a moment for bytes, and says whether more can follow those in the inbox. `None` if nothing has changed.
    fn wait_for_bytes(&mut self, now: Moment) -> Result<Option<Flow>, LineError> {
        let deadline = if self.wire.inbox().is_empty() {
            self.deadlines.for_first_byte()
        } else {
            self.deadlines.for_next_byte(self.wire.busy_until())
        };
        self.sleep_through_long_reply();
        let received = self.wire.receive(self.transaction, deadline.min(now + LOOK_UP_EVERY))?;
        let woken = self.wire.clock.now();
        Ok(match received {
            Received::Bytes if woken >= self.deadlines.for_last_byte() => Some(Flow::Ended),
            Received::Bytes => Some(Flow::Continuing),
            Received::Nothing if woken >= deadline => Some(Flow::Ended),
            Received::Nothing => None,
        })
    }

    /// Once a long reply has begun, waking for each of its bytes would only cost processor time.
    fn sleep_through_long_reply(&self) {
        let request = self.transaction.request;
        let inbox = self.wire.inbox();
        let function = inbox.bytes().get(self.transaction.target.rules.framing.header_len());
        let has_begun = request.is_read() && function == Some(&request.function());
        if has_begun && inbox.bytes().len() + TAIL_BYTES < self.reply_len {
            let tail_begins = inbox.when_arrived(self.reply_len - TAIL_BYTES, self.wire.settings());
            self.wire.clock.sleep_until(tail_begins.min(self.wire.clock.now() + LONGEST_SLEEP));
        }
    }

    /// Deals with each whole chunk in the inbox, and returns the reply if it was among them.
    fn sort_chunks(&mut self, flow: Flow, now: Moment) -> Option<Heard> {
        let echo = if self.echo == OwnEcho::MayCome { Some(self.sent.as_slice()) } else { None };
        let listening = Listening { framing: self.transaction.target.rules.framing, echo, awaited: &self.awaited };
        let mut heard = None;
        for chunk in self.wire.take_chunks(&listening, flow) {
            if heard.is_none() {
                heard = self.sort_chunk(chunk, now);
            } else {
                self.wire.set_aside(self.transaction, chunk);
            }
        }
        heard
    }

    fn sort_chunk(&mut self, chunk: Chunk, now: Moment) -> Option<Heard> {
        match self.identify(&chunk, now) {
            Recognition::Ours { reply, pdu } => return Some(self.accept(chunk, reply, &pdu)),
            Recognition::Doubtful => {
                self.deadlines.allow_second_reply(self.wire.clock.now());
                self.doubted.push(chunk);
                return None;
            }
            Recognition::Echo => {
                self.echo = OwnEcho::Came;
                self.note_failure(LineError::OnlyEcho);
                self.deadlines.restart_after_echo(self.wire.clock.now());
            }
            Recognition::Damaged => {
                self.heard_damaged_reply = true;
                self.failure = LineError::Garbled;
            }
            Recognition::Noise => self.note_failure(LineError::Garbled),
            Recognition::OtherFrame => {
                self.set_other_frame_aside(chunk);
                return None;
            }
        }
        self.wire.set_aside(self.transaction, chunk);
        None
    }

    /// A wrong reply tells more than the echo or the noise around it, so that is kept.
    fn note_failure(&mut self, failure: LineError) {
        if !matches!(self.failure, LineError::WrongReply(_)) {
            self.failure = failure;
        }
    }

    /// A frame that no earlier request accounts for may be what the instrument means as its reply.
    fn set_other_frame_aside(&mut self, chunk: Chunk) {
        let Transaction { target, request, .. } = self.transaction;
        let misfit = Misfit::of(&chunk.bytes, target.rules.framing, target.address, request);
        let fault = self.wire.set_aside(self.transaction, chunk);
        if let Some(misfit) = misfit
            && fault == Fault::Stray
            && !self.heard_damaged_reply
        {
            self.failure = LineError::WrongReply(misfit);
        }
    }

    fn identify(&self, chunk: &Chunk, now: Moment) -> Recognition {
        match chunk.kind {
            PieceKind::Frame => self.identify_frame(&chunk.bytes, now),
            PieceKind::Echo => Recognition::Echo,
            PieceKind::Spoiled | PieceKind::CutOff => Recognition::Damaged,
            PieceKind::Noise => Recognition::Noise,
        }
    }

    /// A frame is ours if it is from our instrument, fits our request, and cannot be the reply to another.
    fn identify_frame(&self, frame: &[u8], now: Moment) -> Recognition {
        let Transaction { target, request, .. } = self.transaction;
        let Some((sender, pdu)) = target.rules.framing.unwrap(frame) else { return Recognition::OtherFrame };
        if sender.is_some_and(|sender| sender != target.address) {
            return Recognition::OtherFrame;
        }
        let Some(reply) = request.reply(pdu) else { return Recognition::OtherFrame };
        let ledger = &self.wire.ledger;
        match reply {
            Reply::Exception(_) if ledger.claims_exception(target.address, request, pdu, now) => {
                Recognition::OtherFrame
            }
            // Of two replies that fit, nothing says which is ours.
            Reply::Cells(_) if !self.doubted.is_empty() => Recognition::Doubtful,
            Reply::Cells(_) if ledger.doubts(target.address, request, pdu) => Recognition::Doubtful,
            reply => Recognition::Ours { reply, pdu: pdu.to_vec() },
        }
    }

    fn accept(&mut self, chunk: Chunk, reply: Reply, pdu: &[u8]) -> Heard {
        self.learn_whether_adapter_echoes();
        self.wire.ledger.answered(
            self.transaction.target.address,
            self.transaction.request,
            pdu,
            self.wire.clock.now(),
        );
        let reply_time = chunk.began.since(self.deadlines.request_ended());
        let fault = match reply {
            Reply::Exception(_) => Some(Fault::Exception),
            _ if chunk.came_in_pieces => Some(Fault::Pieces),
            _ => None,
        };
        self.wire.log_reply(self.transaction, chunk, reply_time, fault);
        Heard::Reply { reply, reply_time }
    }

    /// Only a reply that differs from its request shows this.
    fn learn_whether_adapter_echoes(&mut self) {
        if !is_answered_by_a_copy(self.transaction.request) {
            self.wire.adapter = if self.echo == OwnEcho::Came { Adapter::Echoes } else { Adapter::DoesNotEcho };
        }
    }

    fn set_doubted_aside(&mut self) {
        for chunk in self.doubted.drain(..) {
            self.wire.set_aside(self.transaction, chunk);
        }
    }

    /// Asked when the line has gone quiet. After mere noise or another's frame, the reply still has its time to begin.
    fn is_reply_past_hope(&self) -> bool {
        self.heard_damaged_reply || self.wire.clock.now() >= self.deadlines.for_first_byte()
    }

    /// Ends an exchange in which no frame was ours beyond doubt.
    fn conclude(mut self) -> Result<Heard, LineError> {
        if self.deadlines.is_hurried() {
            // There was no time to make sure of these.
            self.log_doubted_as_unused();
            self.note_reply_as_owed();
            return Err(LineError::Interrupted);
        }
        if !self.doubted.is_empty() {
            self.prepare_to_ask_again();
            return Ok(Heard::Doubtful);
        }
        self.note_reply_as_owed();
        if !self.heard_damaged_reply {
            self.wire.log_fault(self.transaction, self.wire.clock.now(), Fault::Timeout);
        }
        Ok(Heard::Nothing(self.failure))
    }

    /// Even a doubted reply that came alone is not taken: it may be another request's, with ours lost or late.
    fn prepare_to_ask_again(&mut self) {
        let mut lone_reply = None;
        if let [only] = self.doubted.as_slice() {
            lone_reply = self.transaction.target.rules.framing.unwrap(&only.bytes).map(|(_, pdu)| pdu.to_vec());
            self.log_doubted_as_unused();
        } else {
            self.set_doubted_aside();
        }
        self.wire.ledger.clear_doubts(self.transaction.target.address, self.transaction.request, lone_reply);
    }

    fn log_doubted_as_unused(&mut self) {
        for chunk in self.doubted.drain(..) {
            self.wire.log_unused(self.transaction, chunk);
        }
    }

    fn note_reply_as_owed(&mut self) {
        let Transaction { target, request, .. } = self.transaction;
        // A damaged reply was most likely ours, unless another read's is owed too. Then ours may be yet to come.
        let expected = if self.heard_damaged_reply && !self.wire.ledger.has_rival(target.address, request) {
            Expected::Possibly
        } else {
            Expected::Until(self.deadlines.for_overdue_reply())
        };
        self.wire.ledger.owe(target.address, request, expected);
    }
}

/// Whether the reply is the request itself, as it is for a write of one register. It cannot be told from an echo.
fn is_answered_by_a_copy(request: &Request) -> bool {
    !request.is_read() && request.shape().fits(&request.pdu())
}
