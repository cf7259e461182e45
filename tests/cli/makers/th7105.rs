//! A TH7105: a source with a resistor for a load, which heeds its output register only on its measurement screen.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use super::float_words;
use crate::facts::{Answer, Asked, Facts};

const MODEL: u16 = 0x1BC1;

/// What address 2 does on another screen, which the facts leave open.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OtherScreen {
    ReadsTheTruth,
    ReadsZero,
    Refuses,
}

pub struct Th7105 {
    pub ohms: f64,
    /// As set on its panel.
    pub volts: f64,
    /// `None` on its measurement screen.
    pub other_screen: Option<OtherScreen>,
    /// Someone turns to this screen in the moment before a stop.
    pub turns_before_the_stop: Option<OtherScreen>,
    /// How long after a start there is no voltage yet.
    pub absent_for: Duration,
    pub starts: usize,
    /// How long output was on before it last went off.
    pub was_on_for: Duration,
    on_since: Option<Instant>,
    reads: u32,
}

impl Th7105 {
    pub fn new(ohms: f64) -> Self {
        Self {
            ohms,
            volts: 230.0,
            other_screen: None,
            turns_before_the_stop: None,
            absent_for: Duration::ZERO,
            starts: 0,
            was_on_for: Duration::ZERO,
            on_since: None,
            reads: 0,
        }
    }

    pub fn is_live(&self) -> bool {
        self.on_since.is_some()
    }

    pub fn has_been_watched(&self) -> bool {
        self.reads > 10
    }

    pub fn turn_off(&mut self) {
        if let Some(since) = self.on_since.take() {
            self.was_on_for = since.elapsed();
        }
    }

    /// No two readings in a row are the same.
    fn meter(&mut self, address: u16) -> Answer {
        self.reads += u32::from(self.is_live());
        let has_voltage = self.on_since.is_some_and(|since| since.elapsed() >= self.absent_for);
        let volts = if has_voltage { self.volts + f64::from(self.reads % 7) * 0.01 } else { 0.0 };
        let value = match address {
            64 => volts,
            65 => volts / self.ohms,
            _ => volts * volts / self.ohms,
        };
        Answer::Words(float_words(value).to_vec())
    }
}

impl Facts for Th7105 {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        if asked.words == [0]
            && let Some(screen) = self.turns_before_the_stop.take()
        {
            self.other_screen = Some(screen);
        }
        match (asked.function, asked.start, asked.number, self.other_screen) {
            (3, 1, 1, _) => Answer::Words(vec![MODEL]),
            (3, 64..=66, 2, _) => self.meter(asked.start),
            (_, 2, 1, Some(OtherScreen::Refuses)) => Answer::Refused,
            (3, 2, 1, Some(OtherScreen::ReadsZero)) => Answer::Words(vec![0]),
            (3, 2, 1, _) => Answer::Words(vec![self.is_live().into()]),
            (0x10, 2, 1, Some(_)) => Answer::Done,
            (0x10, 2, 1, None) => {
                if asked.words == [1] {
                    self.starts += 1;
                    self.on_since.get_or_insert(Instant::now());
                } else {
                    self.turn_off();
                }
                Answer::Done
            }
            _ => Answer::Refused,
        }
    }
}
