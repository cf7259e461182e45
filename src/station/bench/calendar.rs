//! Which day it is, by the clock and by the newest record.

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use crate::record::Stamp;
use crate::text::Text;

/// A time server may set a clock back by some minutes, and two stations that share a folder may differ by as much.
const HARMLESS_STEP_BACK: SignedDuration = SignedDuration::from_mins(15);

#[derive(Debug, Clone, Copy)]
pub struct Calendar {
    pub now: Timestamp,
    pub newest_record: Option<Timestamp>,
}

impl Calendar {
    /// The day by which calibration is judged. A clock that has gone back must not make an instrument good again.
    pub fn date(self) -> Date {
        Stamp::local(self.newest_record.unwrap_or(self.now).max(self.now)).civil().date()
    }

    pub fn date_on_the_clock(self) -> Date {
        Stamp::local(self.now).civil().date()
    }

    /// The newest record's time, if the clock is well behind it.
    fn record_ahead(self) -> Option<Timestamp> {
        self.newest_record.filter(|newest| newest.duration_since(self.now) > HARMLESS_STEP_BACK)
    }

    pub fn warning(self) -> Option<Text> {
        let newest = self.record_ahead()?;
        Some(text!("bench.clock_behind", now = shown(self.now), newest = shown(newest)))
    }

    /// The words for the record, if there is anything to declare.
    pub fn declaration(self) -> Option<Text> {
        let newest = self.record_ahead()?;
        Some(text!("bench.clock_declared", now = shown(self.now), newest = shown(newest)))
    }
}

fn shown(time: Timestamp) -> String {
    Stamp::local(time).civil().strftime("%Y-%m-%d %H:%M").to_string()
}
