//! The port, and an account of every byte that crosses it. It takes no frame for a reply: an exchange does that.

use std::io;
use std::time::Duration;

use super::error::{LineError, PortError};
use super::inbox::{Chunk, Inbox};
use super::ledger::{Ledger, Leftover};
use super::port::{Port, Settings, Stops};
use super::transaction::{Effort, Transaction};
use crate::clock::{Clock, Moment, millis};
use crate::modbus::{Direction, Fault, Flow, Frame, Listening, PieceKind, Rts};

/// The longest that any wait goes on without a look for something more urgent.
pub const LOOK_UP_EVERY: Duration = millis(5);
const REOPEN_EVERY: Duration = millis(250);

enum PortState {
    NeverOpened,
    Open,
    /// It was lost, or could not be opened, at that moment.
    Closed {
        why: PortError,
        at: Moment,
    },
}

/// Some RS-485 adapters hear their own sending, and hand each request back before its reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Adapter {
    /// No reply has shown it since the port was opened.
    Unknown,
    Echoes,
    DoesNotEcho,
}

/// What one wait for bytes brought.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Received {
    Bytes,
    Nothing,
}

pub struct Wire {
    port: Box<dyn Port>,
    state: PortState,
    losses: u64,
    /// What a guardian is to send. It outlasts a loss of the port, so that opening it again arms a new guardian.
    stops: Stops,
    /// Why the open port has no guardian, although there are stops for one.
    guardian_trouble: Option<PortError>,
    settings: Settings,
    /// When the last byte, ours or anyone's, was on the wire. Just after a write it is still to come.
    busy_until: Moment,
    inbox: Inbox,
    log: Vec<Frame>,
    pub clock: Clock,
    pub adapter: Adapter,
    pub ledger: Ledger,
}

/// The port.
impl Wire {
    pub fn new(port: Box<dyn Port>, clock: Clock, settings: Settings) -> Self {
        Self {
            port,
            state: PortState::NeverOpened,
            losses: 0,
            stops: Stops::default(),
            guardian_trouble: None,
            settings,
            busy_until: Moment::ORIGIN,
            inbox: Inbox::default(),
            log: Vec::new(),
            clock,
            adapter: Adapter::Unknown,
            ledger: Ledger::default(),
        }
    }

    pub fn name(&self) -> &str {
        self.port.name()
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    pub fn trouble(&self) -> Option<&PortError> {
        match &self.state {
            PortState::Closed { why, .. } => Some(why),
            PortState::NeverOpened | PortState::Open => None,
        }
    }

    pub fn connect(&mut self) -> Result<(), PortError> {
        let now = self.clock.now();
        match &self.state {
            PortState::Open => return Ok(()),
            PortState::Closed { why, at } if now < *at + REOPEN_EVERY => return Err(why.clone()),
            PortState::Closed { .. } | PortState::NeverOpened => {}
        }
        let opened = self.port.open(self.settings);
        self.state = match &opened {
            Ok(()) => PortState::Open,
            Err(why) => PortState::Closed { why: why.clone(), at: now },
        };
        // Output may have been left on when the port was lost. Being able to stop it matters more than having a
        // guardian, so the port stays open even if none can be started.
        self.post_guardian();
        // Someone else's frame may be under way.
        self.busy_until = self.clock.now();
        opened
    }

    pub fn set_baud(&mut self, baud: u32) -> Result<(), PortError> {
        if let Err(error) = self.port.set_baud(baud) {
            return Err(PortError::BadBaud { port: self.name().into(), baud, cause: error.to_string() });
        }
        self.settings.baud = baud;
        Ok(())
    }

    pub fn reopen(&mut self, settings: Settings) -> Result<(), PortError> {
        self.port.close();
        self.state = PortState::NeverOpened;
        self.settings = settings;
        self.connect()
    }

    pub fn losses(&self) -> u64 {
        self.losses
    }

    fn lose_port(&mut self, transaction: Transaction, error: &io::Error) -> LineError {
        // An open handle would keep the adapter from coming back under its old name.
        self.port.close();
        self.losses += 1;
        // The record keeps only the latest frames of polls. These are worth keeping for good.
        let transaction = Transaction { effort: Effort { routine: false, ..transaction.effort }, ..transaction };
        self.discard(transaction, None, Flow::Ended);
        let why = PortError::Lost { port: self.name().into(), cause: error.to_string() };
        let now = self.clock.now();
        self.log_fault(transaction, now, Fault::Unplugged);
        self.state = PortState::Closed { why: why.clone(), at: now };
        self.adapter = Adapter::Unknown;
        LineError::Port(why)
    }
}

/// The guardian.
impl Wire {
    pub fn arm_guardian(&mut self, stops: Stops) -> Result<(), PortError> {
        self.stops = stops;
        self.post_guardian();
        if self.stops.frames.is_empty() { Ok(()) } else { self.check_guardian() }
    }

    pub fn check_guardian(&self) -> Result<(), PortError> {
        if let Some(why) = self.trouble().or(self.guardian_trouble.as_ref()) {
            return Err(why.clone());
        }
        if self.stops.frames.is_empty() || matches!(self.state, PortState::NeverOpened) {
            return Err(PortError::NoGuardian { cause: "–".to_owned() });
        }
        Ok(())
    }

    pub fn heartbeat(&self) {
        self.port.heartbeat();
    }

    fn post_guardian(&mut self) {
        if matches!(self.state, PortState::Open) {
            let armed = self.port.arm_guardian(&self.stops);
            self.guardian_trouble = armed.err().map(|error| PortError::NoGuardian { cause: error.to_string() });
        }
    }
}

/// Sending and receiving.
impl Wire {
    pub fn busy_until(&self) -> Moment {
        self.busy_until
    }

    pub fn inbox(&self) -> &Inbox {
        &self.inbox
    }

    /// Writes the request at once, and returns the frame that was written.
    pub fn send(&mut self, transaction: Transaction) -> Result<Vec<u8>, LineError> {
        let bytes = transaction.target.rules.framing.wrap(transaction.target.address, &transaction.request.pdu());
        let began = self.clock.now();
        if !transaction.request.is_read() {
            self.ledger.outdate_reads(transaction.target.address);
        }
        if let Err(error) = self.port.write(&bytes) {
            return Err(self.lose_port(transaction, &error));
        }
        // The end is worked out and not waited for: a flush can block for ever, and on some ports returns too soon.
        // Only a port that switches RTS has waited for it.
        let left_from = if self.settings.rts == Rts::None { self.clock.now() } else { began };
        self.busy_until = self.clock.now().max(left_from + self.settings.wire_time(bytes.len()));
        self.log.push(Frame { direction: Direction::Sent, ..self.frame(transaction, began, bytes.clone()) });
        Ok(bytes)
    }

    /// Waits until something comes or it is `until`. What came is added to the inbox.
    pub fn receive(&mut self, transaction: Transaction, until: Moment) -> Result<Received, LineError> {
        let mut bytes = Vec::new();
        if let Err(error) = self.port.read(&mut bytes, until) {
            return Err(self.lose_port(transaction, &error));
        }
        if bytes.is_empty() {
            return Ok(Received::Nothing);
        }
        self.busy_until = self.clock.now();
        self.inbox.add(&bytes, self.busy_until);
        Ok(Received::Bytes)
    }

    /// The caller must log each chunk, or set it aside.
    pub fn take_chunks(&mut self, listening: &Listening, flow: Flow) -> Vec<Chunk> {
        self.inbox.take_chunks(listening, flow, self.settings)
    }

    /// Sets aside what is in the inbox, at a time when no reply is wanted. `echo` is a frame whose echo may be there.
    pub fn discard(&mut self, transaction: Transaction, echo: Option<&[u8]>, flow: Flow) {
        if self.inbox.is_empty() {
            return;
        }
        let awaited = self.ledger.awaited();
        let listening = Listening { framing: transaction.target.rules.framing, echo, awaited: &awaited };
        for chunk in self.take_chunks(&listening, flow) {
            self.set_aside(transaction, chunk);
        }
    }

    /// Logs a chunk that is not the reply to the present request. If it is an earlier request's, it pays that debt.
    /// Returns what it was logged as.
    pub fn set_aside(&mut self, transaction: Transaction, chunk: Chunk) -> Fault {
        let fault = match chunk.kind {
            PieceKind::Frame => self.account_for_frame(transaction, &chunk.bytes),
            PieceKind::Echo => Fault::Echo,
            PieceKind::Spoiled => Fault::BadCrc,
            PieceKind::CutOff => Fault::CutOff,
            PieceKind::Noise => Fault::Noise,
        };
        self.log.push(Frame { fault: Some(fault), ..self.frame(transaction, chunk.began, chunk.bytes) });
        fault
    }

    fn account_for_frame(&mut self, transaction: Transaction, frame: &[u8]) -> Fault {
        let Some((sender, pdu)) = transaction.target.rules.framing.unwrap(frame) else { return Fault::Noise };
        match self.ledger.account_for(sender.unwrap_or(transaction.target.address), pdu) {
            Leftover::Late => Fault::Late,
            Leftover::Duplicate => Fault::Duplicate,
            Leftover::Unknown => Fault::Stray,
        }
    }
}

/// The frame log.
impl Wire {
    pub fn take_log(&mut self) -> Vec<Frame> {
        std::mem::take(&mut self.log)
    }

    /// Logs the reply that was taken.
    pub fn log_reply(&mut self, transaction: Transaction, chunk: Chunk, reply_time: Duration, fault: Option<Fault>) {
        self.log.push(Frame {
            reply_time: Some(reply_time),
            fault,
            ..self.frame(transaction, chunk.began, chunk.bytes)
        });
    }

    /// Logs a frame that was not taken, though nothing is known to be wrong with it.
    pub fn log_unused(&mut self, transaction: Transaction, chunk: Chunk) {
        self.log.push(self.frame(transaction, chunk.began, chunk.bytes));
    }

    /// Logs a fault that has no bytes.
    pub fn log_fault(&mut self, transaction: Transaction, at: Moment, fault: Fault) {
        self.log.push(Frame { fault: Some(fault), ..self.frame(transaction, at, Vec::new()) });
    }

    fn frame(&self, transaction: Transaction, at: Moment, bytes: Vec<u8>) -> Frame {
        Frame {
            time: self.clock.wall(at),
            direction: Direction::Received,
            bytes,
            instrument: transaction.target.index,
            reply_time: None,
            fault: None,
            routine: transaction.effort.routine,
        }
    }
}
