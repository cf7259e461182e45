//! The Modbus master: one request at a time, tried again if need be, and never answered by another request's reply.
//!
//! [`Line::transact`] waits for its [`turn`], makes an [`exchange`], and decides whether to try again. Both work on the
//! [`wire`], which owns the port, the bytes not yet understood ([`inbox`]) and the replies still owed ([`ledger`]).

mod adapters;
mod deadlines;
mod direction;
mod error;
mod exchange;
pub mod guardian;
mod inbox;
mod ledger;
mod native;
mod port;
mod serial;
#[cfg(test)]
mod tests;
mod transaction;
mod turn;
mod wire;

use std::collections::HashMap;
use std::time::Duration;

pub use adapters::{PortInfo, list_ports};
pub use error::{LineError, PortError};
pub use guardian::HEARTBEAT_WITHIN;
pub use port::{Port, Settings, Stops};
pub use serial::SerialPort;
pub use transaction::{Answer, Effort, Target};

use self::deadlines::Promptness;
use self::exchange::{Heard, exchange};
use self::ledger::Ledger;
use self::transaction::Transaction;
use self::turn::wait_for_turn;
use self::wire::{Adapter, LOOK_UP_EVERY, Wire};
use crate::clock::{Clock, millis};
use crate::modbus::{Address, Character, Flow, Frame, Reply, Request};
use crate::profile::LineRules;

/// What a USB adapter and the operating system may add to an instrument's own reply time.
pub const ADAPTER_DELAY: Duration = millis(50);
/// A read whose reply was doubted is sent again this often without using up an attempt: the instrument did answer.
const FREE_REPEATS: u8 = 2;

pub struct Line {
    wire: Wire,
    /// Overrides each profile's time to the first byte.
    timeout: Option<Duration>,
    /// How long each instrument last took to begin a reply.
    reply_times: HashMap<Address, Duration>,
}

impl Line {
    /// The port is opened on first use, or by `connect`.
    pub fn new(port: Box<dyn Port>, clock: Clock, settings: Settings, timeout: Option<Duration>) -> Self {
        Self { wire: Wire::new(port, clock, settings), timeout, reply_times: HashMap::new() }
    }

    pub fn name(&self) -> &str {
        self.wire.name()
    }

    pub fn settings(&self) -> Settings {
        self.wire.settings()
    }

    /// Why the port cannot be used, if it was lost or could not be opened.
    pub fn trouble(&self) -> Option<&PortError> {
        self.wire.trouble()
    }

    /// Whether a reply has shown if the adapter echoes. Until then, a reply that is a copy of its request is taken
    /// for an echo.
    pub fn knows_echo(&self) -> bool {
        self.wire.adapter != Adapter::Unknown
    }

    /// Opens the port if it is closed and was not tried a moment ago.
    pub fn connect(&mut self) -> Result<(), PortError> {
        self.wire.connect()
    }

    /// If the port refuses the rate, the line keeps the one that it had.
    pub fn set_baud(&mut self, baud: u32) -> Result<(), PortError> {
        self.wire.set_baud(baud)
    }

    /// Opens the port anew with this parity and these stop bits. If it refuses, it is opened as it was.
    pub fn set_character(&mut self, character: Character) -> Result<(), PortError> {
        let before = self.settings();
        let opened = self.wire.reopen(Settings { character, ..before });
        if opened.is_err() {
            self.wire.reopen(before)?;
        }
        opened
    }

    /// Stops waiting for overdue replies. That is safe only once they can no longer be understood, as at another rate.
    pub fn forget_overdue(&mut self) {
        self.wire.ledger = Ledger::default();
    }

    /// See [`Port::arm_guardian`]. If the port is closed that is an error, but the stops are kept: each opening of the
    /// port arms a guardian with them.
    pub fn arm_guardian(&mut self, stops: Stops) -> Result<(), PortError> {
        self.wire.arm_guardian(stops)
    }

    /// The error says why no guardian stands by.
    pub fn check_guardian(&self) -> Result<(), PortError> {
        self.wire.check_guardian()
    }

    /// See [`Port::heartbeat`]. Whoever waits without using the line must call this well within [`HEARTBEAT_WITHIN`].
    pub fn heartbeat(&self) {
        self.wire.heartbeat();
    }

    /// How many times the port has been lost. After each, it may lead to other instruments.
    pub fn losses(&self) -> u64 {
        self.wire.losses()
    }

    /// The frames since the last call.
    pub fn take_log(&mut self) -> Vec<Frame> {
        self.wire.take_log()
    }

    /// How long an instrument with these rules gets to begin its reply.
    pub fn timeout(&self, rules: &LineRules) -> Duration {
        self.timeout.unwrap_or(rules.first_byte + ADAPTER_DELAY)
    }

    /// Whether this read would have to wait, because another read's overdue reply could be mistaken for its own.
    pub fn is_unsafe(&self, address: Address, request: &Request) -> bool {
        self.wire.ledger.safe_from(address, request) > self.wire.clock.now()
    }

    /// Whether no earlier reply could be mistaken for this read's, not even a second copy of a reply to the same read.
    pub fn is_distinct(&self, address: Address, request: &Request) -> bool {
        !self.wire.ledger.has_likeness(address, request)
    }

    /// Sends a request until it is answered, refused or interrupted, or has used up its attempts.
    /// Only a read is ever sent more often than `effort.attempts`.
    pub fn transact(&mut self, target: Target, request: &Request, effort: Effort) -> Result<Answer, LineError> {
        let transaction = Transaction { target, request, effort };
        let mut attempts = Attempts::new(effort.attempts);
        let mut first_asked = None;
        while attempts.left > 0 {
            wait_for_turn(&mut self.wire, transaction)?;
            let asked = *first_asked.get_or_insert(self.wire.clock.now());
            match self.ask_once(transaction)? {
                Heard::Reply { reply: Reply::Exception(code), .. } => {
                    if target.rules.resend_on != Some(code) {
                        return Err(LineError::Refused(code));
                    }
                    attempts.note_resend_wanted(code);
                }
                Heard::Reply { reply, reply_time } => return Ok(Answer { reply, asked, reply_time }),
                Heard::Doubtful => attempts.note_doubt(),
                Heard::Nothing(why) => attempts.note_no_reply(why),
            }
        }
        Err(attempts.failure)
    }

    fn ask_once(&mut self, transaction: Transaction) -> Result<Heard, LineError> {
        let Target { address, rules, .. } = transaction.target;
        let promptness = Promptness {
            timeout: self.timeout(rules),
            last_reply_time: self.reply_times.get(&address).copied().unwrap_or_default(),
            between_bytes: rules.between_bytes,
        };
        let heard = exchange(&mut self.wire, transaction, promptness)?;
        if let Heard::Reply { reply_time, .. } = heard {
            self.reply_times.insert(address, reply_time);
        }
        Ok(heard)
    }

    /// Sends to every instrument, and keeps the line quiet afterwards. Any reply is logged and discarded.
    pub fn broadcast(&mut self, target: Target, request: &Request, quiet: Duration) -> Result<(), LineError> {
        let target = Target { address: Address::BROADCAST, ..target };
        let transaction = Transaction { target, request, effort: Effort::unhurried(1) };
        wait_for_turn(&mut self.wire, transaction)?;
        let sent = self.wire.send(transaction)?;
        let quiet_until = self.wire.busy_until() + quiet;
        while self.wire.clock.now() < quiet_until {
            self.wire.receive(transaction, quiet_until.min(self.wire.clock.now() + LOOK_UP_EVERY))?;
        }
        self.wire.discard(transaction, Some(&sent), Flow::Ended);
        Ok(())
    }
}

/// How many more times a request may be sent, and what to report if none of them brings an answer.
struct Attempts {
    left: u8,
    free_repeats: u8,
    failure: LineError,
}

impl Attempts {
    fn new(attempts: u8) -> Self {
        Self { left: attempts, free_repeats: FREE_REPEATS, failure: LineError::Silent }
    }

    /// The instrument sent the exception by which it says that it did nothing, and wants the request again.
    fn note_resend_wanted(&mut self, code: u8) {
        self.left -= 1;
        self.failure = LineError::Refused(code);
    }

    fn note_doubt(&mut self) {
        if self.free_repeats > 0 {
            self.free_repeats -= 1;
        } else {
            self.left -= 1;
            self.failure = LineError::Garbled;
        }
    }

    /// Anything that an earlier attempt heard tells more than silence does, so that is kept. A wrong reply tells most.
    fn note_no_reply(&mut self, why: LineError) {
        self.left -= 1;
        if self.failure == LineError::Silent || matches!(why, LineError::WrongReply(_)) {
            self.failure = why;
        }
    }
}
