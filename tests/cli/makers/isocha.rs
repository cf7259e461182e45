//! An isoCHA425HV: it measures a resistor from a start until a stop, and counts the updates of its reading.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use super::float_words;
use crate::facts::{Answer, Asked, Facts, setting_of};

const NO_ALARM: u16 = 0;
const PREWARNING: u16 = 1;
const DEVICE_ERROR: u16 = 2;
const ALARM: u16 = 5;

const TRUE_VALUE: u16 = 0;
const REALLY_HIGHER: u16 = 2;
const INVALID: u16 = 3;

pub struct IsoCha {
    pub ohms: f64,
    /// Above this, it reads this and says that the true value is higher.
    pub most_ohms: f64,
    /// 3005 and 3007, in kΩ.
    pub limits: [u16; 2],
    pub period: Duration,
    pub has_device_error: bool,
    pub reads_invalid: bool,
    pub hears_a_stop: bool,
    /// It is on, but its reading and its counter stand still.
    pub is_frozen: bool,
    pub has_function_06: bool,
    pub start_resets_counter: bool,
    /// How much longer than a period its first reading takes.
    pub warm_up: Duration,
    pub starts: usize,
    pub stops: usize,
    /// How long it measured before its last stop.
    pub measured_for: Duration,
    /// 1000 to 1002.
    pub reading: [u16; 3],
    pub updates: u16,
    began: Option<Instant>,
    next_update: Instant,
}

impl IsoCha {
    /// It holds a good reading of the last unit's, and its counter is about to wrap.
    pub fn new(ohms: f64) -> Self {
        let [high, low] = float_words(1.5e6);
        Self {
            ohms,
            most_ohms: 10e6,
            limits: [600, 120],
            period: Duration::from_millis(250),
            has_device_error: false,
            reads_invalid: false,
            hears_a_stop: true,
            is_frozen: false,
            has_function_06: true,
            start_resets_counter: false,
            warm_up: Duration::ZERO,
            starts: 0,
            stops: 0,
            measured_for: Duration::ZERO,
            reading: [high, low, 0],
            updates: u16::MAX - 1,
            began: None,
            next_update: Instant::now(),
        }
    }

    pub fn is_live(&self) -> bool {
        self.began.is_some()
    }

    pub fn start(&mut self) {
        self.starts += 1;
        self.began = Some(Instant::now());
        self.next_update = Instant::now() + self.warm_up + self.period;
        if self.start_resets_counter {
            self.updates = 0;
        }
    }

    fn advance(&mut self) {
        while self.is_live() && self.next_update <= Instant::now() {
            self.next_update += self.period;
            if !self.is_frozen {
                let [high, low] = float_words(self.ohms.min(self.most_ohms));
                self.reading = [high, low, self.alarm() << 8 | self.range() << 6];
                self.updates = self.updates.wrapping_add(1);
            }
        }
    }

    fn alarm(&self) -> u16 {
        let kilohms = self.ohms / 1000.0;
        if self.has_device_error {
            DEVICE_ERROR
        } else if kilohms < self.limits[1].into() {
            ALARM
        } else if kilohms < self.limits[0].into() {
            PREWARNING
        } else {
            NO_ALARM
        }
    }

    fn range(&self) -> u16 {
        if self.reads_invalid {
            INVALID
        } else if self.ohms > self.most_ohms {
            REALLY_HIGHER
        } else {
            TRUE_VALUE
        }
    }

    /// The facts do not say that 3026 can be read, so here it cannot.
    fn register(&self, address: u16) -> Option<u16> {
        match address {
            1000..=1002 => Some(self.reading[usize::from(address - 1000)]),
            1032 => Some(self.updates),
            3005 => Some(self.limits[0]),
            3007 => Some(self.limits[1]),
            _ => None,
        }
    }

    fn write(&mut self, address: u16, word: u16) -> Answer {
        match (address, word) {
            (3005, _) => self.limits[0] = word,
            (3007, _) => self.limits[1] = word,
            (3026, 1) => self.start(),
            (3026, 0) => {
                self.stops += 1;
                if self.hears_a_stop
                    && let Some(began) = self.began.take()
                {
                    self.measured_for = began.elapsed();
                }
            }
            _ => return Answer::Refused,
        }
        Answer::Done
    }
}

impl Facts for IsoCha {
    fn answer(&mut self, asked: &Asked, line: &Termios) -> Answer {
        if asked.address != 3 || setting_of(line) != "19200 8E1" {
            return Answer::Silence;
        }
        self.advance();
        match (asked.function, &asked.words[..]) {
            (3, _) => {
                let words = (asked.start..asked.start + asked.number).map(|address| self.register(address));
                words.collect::<Option<_>>().map_or(Answer::Refused, Answer::Words)
            }
            (6, _) if !self.has_function_06 => Answer::NoSuchFunction,
            (6, _) => self.write(asked.start, asked.number),
            (0x10, &[word]) => self.write(asked.start, word),
            _ => Answer::Refused,
        }
    }
}
