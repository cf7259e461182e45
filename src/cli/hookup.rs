//! A command's hookup to its instruments: the station, from before its port is opened until its records are closed.

use std::ops::ControlFlow;

use jiff::Timestamp;

use super::options::CommonOptions;
use super::{Failure, output};
use crate::connect;
use crate::document::Diagnostic;
use crate::profile::Instrument;
use crate::record::{Stamp, Store};
use crate::station::{Bench, Calendar, Calibration, Controls, Station, signals};
use crate::text::Text;

pub struct Hookup {
    pub station: Station,
    pub controls: Controls,
    /// Fields are dropped in order, so this comes after the port and the records are closed.
    _finished: Finished,
}

/// When a Windows console is closed, its handler keeps the process alive until the station has finished. Dropping this
/// says that it has.
struct Finished(Controls);

impl Drop for Finished {
    fn drop(&mut self) {
        self.0.set_finished();
    }
}

impl Hookup {
    /// Nothing is opened yet. From here on, signals and panics ask the station to stop.
    pub fn new(options: &CommonOptions, bench: &Bench) -> Result<Self, Text> {
        let controls = Controls::default();
        let station = connect::station(bench, options.demo().as_ref(), &controls).map_err(|why| why.text())?;
        signals::route_to(&controls);
        warn_about(bench);
        Ok(Self { station, _finished: Finished(controls.clone()), controls })
    }

    /// Opens the port, for work that can go on unrecorded.
    pub fn open(&mut self, options: &CommonOptions) -> Result<(), Failure> {
        self.station.connect()?;
        if let Err(why) = connect::record(&mut self.station, &options.data_dir()) {
            output::warning(&tr!("cli.unrecorded", why = why));
        }
        Ok(())
    }

    /// Opens the port and the records, without which no test starts.
    pub fn open_for_test(&mut self, options: &CommonOptions) -> Result<(), Failure> {
        self.station.connect()?;
        if let Err(why) = connect::record(&mut self.station, &options.data_dir()) {
            return Err(Failure::line(text!("station.cannot_record", why = why)));
        }
        if options.clock_is_right {
            self.station.declare_clock_right();
        }
        self.warn_about_clock();
        Ok(())
    }

    /// This waits until the records are open, since a stop must not wait for them.
    fn warn_about_clock(&self) {
        let calendar = self.station.calendar();
        let Some(warning) = calendar.warning() else { return };
        output::warning(&warning);
        for device in self.station.devices() {
            if !is_overdue(&device.instrument, today())
                && let Some(calibration) = Calibration::of(&device.instrument, calendar.date())
                && calibration.is_overdue
            {
                output::warning(&calibration.text);
            }
        }
    }
}

pub fn today() -> jiff::civil::Date {
    Stamp::local(Timestamp::now()).civil().date()
}

fn is_overdue(instrument: &Instrument, day: jiff::civil::Date) -> bool {
    Calibration::of(instrument, day).is_some_and(|calibration| calibration.is_overdue)
}

/// All that a test on this bench would warn of, for a command that opens no session.
pub fn warnings_about(options: &CommonOptions, bench: &Bench) -> Vec<Text> {
    // Records that cannot be read say nothing about the clock, and a test would be refused in words of its own.
    let newest_record = Store::open(&options.data_dir()).and_then(|store| store.newest_record()).unwrap_or_default();
    let calendar = Calendar { now: Timestamp::now(), newest_record };
    let mut warnings = Vec::from_iter(calendar.warning());
    warnings.extend(bench.warnings(calendar.date()));
    warnings
}

/// Each is named once, however many instruments share its profile.
pub fn dangers_of<'a>(instruments: impl IntoIterator<Item = &'a Instrument>) -> Vec<Text> {
    let dangers = instruments.into_iter().flat_map(|instrument| instrument.profile.dangers.all());
    once_each(dangers)
}

pub fn once_each(diagnostics: impl Iterator<Item = Diagnostic>) -> Vec<Text> {
    let mut texts = Vec::new();
    for text in diagnostics.map(Text::from) {
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    texts
}

pub fn warn_about(bench: &Bench) {
    for warning in bench.warnings(today()) {
        output::warning(&warning);
    }
}

/// The answer for long work that asks, after each step, whether to go on.
pub fn break_if_told_to_end() -> ControlFlow<()> {
    if signals::is_told_to_end() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
