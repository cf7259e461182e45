//! The Modbus master: silence between frames, deadlines, echo, retries and reconnecting.

mod adapters;
mod error;
mod exchange;
pub mod guardian;
mod ledger;
mod native;
mod port;
mod serial;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::time::Duration;

pub use adapters::{PortInfo, list_ports};
pub use error::{LineError, PortError};
pub use port::{Parity, Port, Settings};
pub use serial::SerialPort;

use crate::clock::{Clock, Moment, millis};
use crate::id::InstrumentId;
use crate::modbus::{Address, Direction, Fault, Frame, Reply, Request};
use crate::profile::LineRules;

/// What a USB adapter and the operating system may add to an instrument's own reply time.
pub const ADAPTER_DELAY: Duration = millis(50);
const REOPEN_EVERY: Duration = millis(250);

#[derive(Debug, Clone, Copy)]
pub struct Target<'a> {
    /// Its place among the session's instruments, for the frame log.
    pub index: InstrumentId,
    pub address: Address,
    pub rules: &'a LineRules,
}

/// How hard to try.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub attempts: u8,
    /// Wait, if need be, until no late reply could pass for this one's.
    pub patient: bool,
    pub routine: bool,
    /// True when something more urgent wants the line.
    pub interrupted: &'a dyn Fn() -> bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Answer {
    pub reply: Reply,
    /// When the request was first sent: the reply is no older than this.
    pub asked: Moment,
    pub reply_time: Duration,
}

enum PortState {
    NeverOpened,
    Open,
    /// It was lost, or could not be opened, at that moment.
    Closed {
        why: PortError,
        at: Moment,
    },
}

pub struct Line {
    port: Box<dyn Port>,
    clock: Clock,
    settings: Settings,
    /// Overrides each profile's time to the first byte.
    timeout: Option<Duration>,
    state: PortState,
    /// Whether the adapter sends our frames back; `None` until a read has shown it.
    echoes: Option<bool>,
    ledger: ledger::Ledger,
    /// Bytes that are not yet accounted for, and when each came.
    pending: Vec<u8>,
    arrivals: Vec<Moment>,
    /// When the wire was last in use.
    busy_until: Moment,
    reply_times: HashMap<Address, Duration>,
    log: Vec<Frame>,
}

impl Line {
    /// The port is opened on first use, or by `connect`.
    pub fn new(port: Box<dyn Port>, clock: Clock, settings: Settings, timeout: Option<Duration>) -> Self {
        Self {
            port,
            clock,
            settings,
            timeout,
            state: PortState::NeverOpened,
            echoes: None,
            ledger: ledger::Ledger::default(),
            pending: Vec::new(),
            arrivals: Vec::new(),
            busy_until: Moment::ORIGIN,
            reply_times: HashMap::new(),
            log: Vec::new(),
        }
    }

    pub fn name(&self) -> &str {
        self.port.name()
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Why the port cannot be used, if it cannot.
    pub fn trouble(&self) -> Option<&PortError> {
        match &self.state {
            PortState::Closed { why, .. } => Some(why),
            PortState::NeverOpened | PortState::Open => None,
        }
    }

    pub fn knows_echo(&self) -> bool {
        self.echoes.is_some()
    }

    /// Opens the port if it is closed and was not tried a moment ago.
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
        // Someone else's frame may be under way.
        self.busy_until = self.clock.now();
        opened
    }

    pub fn set_baud(&mut self, baud: u32) -> Result<(), PortError> {
        self.settings.baud = baud;
        let set = self.port.set_baud(baud);
        set.map_err(|error| PortError::BadBaud { port: self.name().into(), baud, cause: error.to_string() })
    }

    /// Stops waiting for overdue replies. That is safe only once they can no longer be understood, as at another rate.
    pub fn forget_overdue(&mut self) {
        self.ledger = ledger::Ledger::default();
    }

    /// See [`Port::arm_guardian`].
    pub fn arm_guardian(&mut self, stops: &[Vec<u8>]) -> Result<(), PortError> {
        self.port.arm_guardian(stops).map_err(|error| PortError::NoGuardian { cause: error.to_string() })
    }

    /// The frames since the last call.
    pub fn take_log(&mut self) -> Vec<Frame> {
        std::mem::take(&mut self.log)
    }

    pub fn timeout(&self, rules: &LineRules) -> Duration {
        self.timeout.unwrap_or(rules.first_byte + ADAPTER_DELAY)
    }

    /// Whether a reply that is still awaited could pass for this read's.
    pub fn is_unsafe(&self, address: Address, request: &Request) -> bool {
        self.ledger.unsafe_until(address, request).is_some_and(|until| until > self.clock.now())
    }

    /// Whether not even the copy of a reply to the same read could pass for this one's.
    pub fn is_distinct(&self, address: Address, request: &Request) -> bool {
        !self.ledger.has_likeness(address, request)
    }

    pub fn transact(&mut self, target: Target, request: &Request, effort: Effort) -> Result<Answer, LineError> {
        let (mut asked, mut failure) = (None, LineError::Silent);
        let (mut attempts, mut spare) = (effort.attempts, 2);
        while attempts > 0 {
            self.make_way(target, request, effort)?;
            let asked = *asked.get_or_insert(self.clock.now());
            match self.exchange(target, request, effort)? {
                exchange::Heard::Reply(Reply::Exception(code), _) if target.rules.resend_on == Some(code) => {
                    failure = LineError::Refused(code);
                }
                exchange::Heard::Reply(Reply::Exception(code), _) => return Err(LineError::Refused(code)),
                exchange::Heard::Reply(reply, reply_time) => return Ok(Answer { reply, asked, reply_time }),
                // Only a read is ever in doubt, and that is no failure of the instrument's.
                exchange::Heard::Doubtful if spare > 0 => (attempts, spare) = (attempts + 1, spare - 1),
                exchange::Heard::Doubtful => failure = LineError::Garbled,
                exchange::Heard::Nothing(why) if failure == LineError::Silent => failure = why,
                exchange::Heard::Nothing(_) => {}
            }
            attempts -= 1;
        }
        Err(failure)
    }

    /// Sends to every instrument, and keeps the line quiet afterwards. Any reply is logged and discarded.
    pub fn broadcast(&mut self, target: Target, request: &Request, quiet: Duration) -> Result<(), LineError> {
        let effort = Effort { attempts: 1, patient: true, routine: false, interrupted: &|| false };
        let target = Target { address: Address::BROADCAST, ..target };
        self.make_way(target, request, effort)?;
        let sent = self.send(target, request, false)?;
        let until = self.busy_until + quiet;
        while self.clock.now() < until {
            self.receive(target, until)?;
        }
        self.discard(target, Some(&sent), true, false);
        Ok(())
    }

    fn send(&mut self, target: Target, request: &Request, routine: bool) -> Result<Vec<u8>, LineError> {
        let bytes = target.rules.framing.wrap(target.address, &request.pdu());
        let now = self.clock.now();
        if !request.is_read() {
            self.ledger.outdate(target.address);
        }
        self.port.write(&bytes).map_err(|error| self.lose_port(target, &error))?;
        // `flush` is neither bounded nor, on every port, true to the wire.
        self.busy_until = self.clock.now() + self.settings.wire_time(bytes.len());
        self.log.push(Frame { direction: Direction::Sent, ..self.frame(target, now, bytes.clone(), None, routine) });
        Ok(bytes)
    }

    /// Reads until something comes or it is `until`, and says whether something came.
    fn receive(&mut self, target: Target, until: Moment) -> Result<bool, LineError> {
        self.port.read(&mut self.pending, until).map_err(|error| self.lose_port(target, &error))?;
        let came = self.pending.len() > self.arrivals.len();
        if came {
            self.busy_until = self.clock.now();
            self.arrivals.resize(self.pending.len(), self.busy_until);
        }
        Ok(came)
    }

    fn lose_port(&mut self, target: Target, error: &std::io::Error) -> LineError {
        // An open handle would keep the adapter from coming back under its old name.
        self.port.close();
        self.discard(target, None, true, false);
        let why = PortError::Lost { port: self.name().into(), cause: error.to_string() };
        let now = self.clock.now();
        self.log.push(self.frame(target, now, Vec::new(), Some(Fault::Unplugged), false));
        self.state = PortState::Closed { why: why.clone(), at: now };
        self.echoes = None;
        LineError::Port(why)
    }

    fn frame(&self, target: Target, at: Moment, bytes: Vec<u8>, fault: Option<Fault>, routine: bool) -> Frame {
        let (time, direction) = (self.clock.wall(at), Direction::Received);
        Frame { time, direction, bytes, instrument: target.index, reply_time: None, fault, routine }
    }
}
