//! One request and the listening around it.

use std::time::Duration;

use super::{Effort, Line, LineError, Target};
use crate::clock::{Moment, millis};
use crate::modbus::{Address, Fault, Listening, PieceKind, Reply, Request, Shape, split};

/// How often a wait looks for something more urgent.
const SLICE: Duration = millis(5);
/// How long a reply that has not begun is still waited for once a stop is waiting, beside twice the last reply time.
const HURRIED_WAIT: Duration = millis(30);
/// How long a second reply is listened for when the first is in doubt, beside twice the last reply time.
const DOUBT_WAIT: Duration = millis(60);
/// How long an unanswered request's reply is expected, unless four timeouts are longer.
const LINGER: Duration = millis(2000);
/// A pause within a frame beyond this marks it as having come in pieces.
const PAUSE: Duration = millis(25);
/// More than two frames of bytes without a frame among them is noise.
const MOST_PENDING: usize = 600;

pub enum Heard {
    Reply(Reply, Duration),
    /// What came could be another request's reply. The line is quiet now, so asking again will tell.
    Doubtful,
    Nothing(LineError),
}

struct Chunk {
    kind: PieceKind,
    bytes: Vec<u8>,
    began: Moment,
    paused: bool,
}

impl Line {
    /// Takes what can be accounted for from the pending bytes.
    fn chunks(&mut self, listening: &Listening, closed: bool) -> Vec<Chunk> {
        let pieces = split(&self.pending, listening, closed || self.pending.len() > MOST_PENDING);
        let used = pieces.last().map_or(0, |piece| piece.range.end);
        let chunk = |piece: crate::modbus::Piece| {
            let times = &self.arrivals[piece.range.clone()];
            let paused = times[times.len() - 1] - times[0] > self.settings.wire_time(times.len() - 1) / 2
                && times
                    .chunk_by(|a, b| a == b)
                    .collect::<Vec<_>>()
                    .windows(2)
                    .any(|pair| pair[1][0] - pair[0][0] > self.settings.wire_time(pair[1].len()) + PAUSE);
            Chunk { kind: piece.kind, bytes: self.pending[piece.range].to_vec(), began: times[0], paused }
        };
        let chunks = pieces.into_iter().map(chunk).collect();
        self.pending.drain(..used);
        self.arrivals.drain(..used);
        chunks
    }

    /// Logs a chunk that is no reply to the present request.
    fn set_aside(&mut self, target: Target, chunk: Chunk, routine: bool) {
        let fault = match (chunk.kind, target.rules.framing.unwrap(&chunk.bytes)) {
            (PieceKind::Echo, _) => Fault::Echo,
            (PieceKind::Frame, Some((from, pdu))) => match self.ledger.pay(from.unwrap_or(target.address), pdu) {
                Some(true) => Fault::Late,
                Some(false) => Fault::Duplicate,
                None => Fault::Stray,
            },
            (PieceKind::Spoiled, _) => Fault::BadCrc,
            (PieceKind::CutOff, _) => Fault::CutOff,
            _ => Fault::Noise,
        };
        self.log.push(self.frame(target, chunk.began, chunk.bytes, Some(fault), routine));
    }

    /// Logs pending bytes at a time when no reply is wanted.
    pub(super) fn discard(&mut self, target: Target, echo: Option<&[u8]>, closed: bool, routine: bool) {
        if !self.pending.is_empty() {
            let awaited = self.ledger.awaited();
            for chunk in self.chunks(&Listening { framing: target.rules.framing, echo, awaited: &awaited }, closed) {
                self.set_aside(target, chunk, routine);
            }
        }
    }

    /// Whether the pending bytes end in the first part of a reply that is owed.
    fn is_mid_reply(&self, target: Target) -> bool {
        let listening = Listening { framing: target.rules.framing, echo: None, awaited: &self.ledger.awaited() };
        split(&self.pending, &listening, true).last().is_some_and(|piece| piece.kind == PieceKind::CutOff)
    }

    /// Waits until the wire has been silent for long enough, and no late reply could pass for this request's.
    pub(super) fn make_way(&mut self, target: Target, request: &Request, effort: Effort) -> Result<(), LineError> {
        self.connect().map_err(LineError::Port)?;
        let silence = self.settings.silence(target.rules.silence_bits);
        // A line that never falls silent must not hold a stop back.
        let give_up =
            self.clock.now().max(self.busy_until) + silence + self.settings.wire_time(target.rules.max_frame) + PAUSE;
        let mut until = Moment::ORIGIN;
        loop {
            self.receive(target, until)?;
            // After the wait and not before it, so that no start follows a stop that came meanwhile.
            if (effort.interrupted)() {
                return Err(LineError::Interrupted);
            }
            self.discard(target, None, false, effort.routine);
            let now = self.clock.now();
            let pause = if !self.pending.is_empty() && self.is_mid_reply(target) {
                target.rules.between_bytes
            } else {
                silence
            };
            let safe = self.ledger.unsafe_until(target.address, request).unwrap_or_default();
            if safe > now && !effort.patient {
                return Err(LineError::Interrupted);
            }
            let clear = (self.busy_until + pause.max(silence)).min(give_up).max(safe);
            if now >= clear {
                self.discard(target, None, true, effort.routine);
                return Ok(());
            }
            until = clear.min(now + SLICE);
        }
    }

    /// Sends once, and listens for the reply.
    pub(super) fn exchange(&mut self, target: Target, request: &Request, effort: Effort) -> Result<Heard, LineError> {
        let (framing, shape) = (target.rules.framing, request.shape());
        let mut awaited: Vec<(Address, Shape)> =
            vec![(target.address, shape.clone()), (target.address, shape.exception())];
        awaited.extend(self.ledger.awaited());
        let sent = self.send(target, request, effort.routine)?;
        // The reply to some requests is the request itself. A first copy is then an echo, unless this adapter has none.
        let is_mirror = shape.fits(&request.pdu()) && !request.is_read();
        let mut echo = (!is_mirror || self.echoes != Some(false)).then_some(&sent[..]);
        let (ended, timeout) = (self.busy_until, self.timeout(target.rules));
        let usual = self.reply_times.get(&target.address).copied().unwrap_or_default().min(timeout) * 2;
        let reply_len = framing.frame_len(shape.pdu_len);
        let mut first_byte_by = ended + timeout;
        let mut last_byte_by = first_byte_by
            + self.settings.wire_time(reply_len * 2)
            + target.rules.between_bytes * (2 + reply_len as u32 / 16);
        let (mut failure, mut damaged, mut hurried) = (LineError::Silent, false, false);
        let mut doubted: Vec<Chunk> = Vec::new();
        loop {
            let now = self.clock.now();
            if !hurried && (effort.interrupted)() {
                hurried = true;
                first_byte_by = first_byte_by.min(if doubted.is_empty() { ended + usual + HURRIED_WAIT } else { now });
                last_byte_by = last_byte_by.min(now.max(first_byte_by) + self.settings.wire_time(reply_len) + PAUSE);
            }
            let deadline =
                if self.pending.is_empty() { first_byte_by } else { self.busy_until + target.rules.between_bytes };
            let deadline = deadline.min(last_byte_by);
            self.sleep_through_reply(target, request, reply_len);
            let came = self.receive(target, deadline.min(now + SLICE))?;
            let closed = self.clock.now() >= if came { last_byte_by } else { deadline };
            if !came && !closed {
                continue;
            }
            let mut accepted = None;
            for chunk in self.chunks(&Listening { framing, echo, awaited: &awaited }, closed) {
                let frame =
                    framing.unwrap(&chunk.bytes).filter(|(from, _)| from.is_none_or(|from| from == target.address));
                let pdu = frame.filter(|_| chunk.kind == PieceKind::Frame && accepted.is_none()).map(|(_, pdu)| pdu);
                match pdu.and_then(|pdu| Some((pdu, request.reply(pdu)?))) {
                    Some((pdu, Reply::Exception(_)))
                        if self.ledger.claims_exception(target.address, request, pdu, now) => {}
                    Some((pdu, Reply::Cells(_)))
                        if !doubted.is_empty() || self.ledger.doubts(target.address, request, pdu) =>
                    {
                        let wait = if hurried { Duration::ZERO } else { usual + DOUBT_WAIT };
                        first_byte_by = (self.clock.now() + wait).min(last_byte_by);
                        doubted.push(chunk);
                        continue;
                    }
                    Some(_) => {
                        if !is_mirror {
                            self.echoes = Some(echo.is_none());
                        }
                        accepted = self.accept(target, request, chunk, ended, effort.routine);
                        continue;
                    }
                    None if chunk.kind == PieceKind::Echo => {
                        (echo, failure) = (None, LineError::OnlyEcho);
                        // The echo shows when the request really left.
                        first_byte_by = first_byte_by.max(self.clock.now() + if hurried { usual } else { timeout });
                    }
                    None => {
                        damaged |= matches!(chunk.kind, PieceKind::Spoiled | PieceKind::CutOff);
                        failure = if chunk.kind == PieceKind::Frame { failure } else { LineError::Garbled };
                    }
                }
                self.set_aside(target, chunk, effort.routine);
            }
            if accepted.is_none() && closed && (damaged || self.clock.now() >= first_byte_by.min(last_byte_by)) {
                accepted =
                    Some(self.conclude(target, request, effort, Silence { doubted, ended, damaged, hurried, failure }));
                return accepted.filter(|_| !hurried).ok_or(LineError::Interrupted);
            }
            if let Some(heard) = accepted {
                doubted.into_iter().for_each(|chunk| self.set_aside(target, chunk, effort.routine));
                return Ok(heard);
            }
        }
    }

    /// Once a long reply has begun, its middle is not worth waking for byte by byte.
    fn sleep_through_reply(&self, target: Target, request: &Request, reply_len: usize) {
        let function = self.pending.get(target.rules.framing.header_len());
        if function == Some(&request.function()) && request.is_read() && self.pending.len() + 8 < reply_len {
            self.clock.sleep_until(
                self.arrivals[0] + self.settings.wire_time(reply_len - 8).saturating_sub(self.head_start()),
            );
        }
    }

    /// How much of the pending bytes' wire time had passed when the first of them were read.
    fn head_start(&self) -> Duration {
        self.settings.wire_time(self.arrivals.iter().take_while(|&&at| at == self.arrivals[0]).count())
    }

    fn accept(
        &mut self,
        target: Target,
        request: &Request,
        chunk: Chunk,
        ended: Moment,
        routine: bool,
    ) -> Option<Heard> {
        let (_, pdu) = target.rules.framing.unwrap(&chunk.bytes)?;
        let (reply, reply_time) = (request.reply(pdu)?, chunk.began.since(ended));
        self.ledger.answered(target.address, request, pdu, self.clock.now());
        self.reply_times.insert(target.address, reply_time);
        let fault = if matches!(reply, Reply::Exception(_)) {
            Some(Fault::Exception)
        } else {
            chunk.paused.then_some(Fault::Pieces)
        };
        let frame = self.frame(target, chunk.began, chunk.bytes, fault, routine);
        self.log.push(crate::modbus::Frame { reply_time: Some(reply_time), ..frame });
        Some(Heard::Reply(reply, reply_time))
    }

    /// Decides what an exchange came to when the line has gone quiet without a sure reply.
    fn conclude(&mut self, target: Target, request: &Request, effort: Effort, silence: Silence) -> Heard {
        if !silence.doubted.is_empty() && !silence.hurried {
            // Even a lone reply may be another request's, with ours lost or late.
            let lone = silence.doubted.len() == 1;
            let pdu = |chunk: &Chunk| Some(target.rules.framing.unwrap(&chunk.bytes)?.1.to_vec());
            let only = silence.doubted.first().filter(|_| lone).and_then(pdu);
            for chunk in silence.doubted {
                match lone {
                    true => self.log.push(self.frame(target, chunk.began, chunk.bytes, None, effort.routine)),
                    false => self.set_aside(target, chunk, effort.routine),
                }
            }
            self.ledger.ask_again(target.address, request, only);
            return Heard::Doubtful;
        }
        // There was no time to make sure of these, but nothing is known to be wrong with them.
        for chunk in silence.doubted {
            self.log.push(self.frame(target, chunk.began, chunk.bytes, None, effort.routine));
        }
        // A damaged frame was most likely the reply, but it may have been a late one, with ours still to come.
        let is_settled = silence.damaged && self.ledger.unsafe_until(target.address, request).is_none();
        let linger = LINGER.max(self.timeout(target.rules) * 4);
        self.ledger.owe(target.address, request, if is_settled { Moment::ORIGIN } else { silence.ended + linger });
        if !silence.damaged && !silence.hurried {
            self.log.push(self.frame(target, self.clock.now(), Vec::new(), Some(Fault::Timeout), effort.routine));
        }
        Heard::Nothing(silence.failure)
    }
}

/// How things stood when the line went quiet.
struct Silence {
    doubted: Vec<Chunk>,
    ended: Moment,
    damaged: bool,
    hurried: bool,
    failure: LineError,
}
