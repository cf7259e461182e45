//! A command's station, from before its port is opened until its records are closed.

use jiff::Timestamp;

use super::options::Options;
use super::{Failure, output};
use crate::connect;
use crate::record::Stamp;
use crate::station::{Bench, Controls, Station, signals};
use crate::text::Text;

pub struct Connection {
    pub station: Station,
    pub controls: Controls,
    /// Fields are dropped in order, so this comes after the port and the records are closed.
    _finished: Finished,
}

/// Lets a closing Windows console end the process.
struct Finished(Controls);

impl Drop for Finished {
    fn drop(&mut self) {
        self.0.set_finished();
    }
}

impl Connection {
    /// Nothing is opened yet. From here on, signals and panics ask the station to stop.
    pub fn new(options: &Options, bench: &Bench) -> Result<Self, Text> {
        let controls = Controls::default();
        let station = connect::station(bench, options.demo().as_ref(), &controls).map_err(|why| why.text())?;
        signals::route_to(&controls);
        warn_about(bench);
        Ok(Self { station, _finished: Finished(controls.clone()), controls })
    }

    /// Opens the port, for work that can go on unrecorded.
    pub fn open(&mut self, options: &Options) -> Result<(), Failure> {
        self.station.connect()?;
        if let Err(why) = connect::record(&mut self.station, &options.data_dir()) {
            output::warning(&tr!("cli.unrecorded", why = why));
        }
        Ok(())
    }

    /// Opens the port and the records, without which no test starts.
    pub fn open_for_test(&mut self, options: &Options) -> Result<(), Failure> {
        self.station.connect()?;
        let recorded = connect::record(&mut self.station, &options.data_dir());
        recorded.map(drop).map_err(|why| Failure::line(text!("station.cannot_record", why = why)))
    }
}

pub fn today() -> jiff::civil::Date {
    Stamp::local(Timestamp::now()).civil().date()
}

pub fn warn_about(bench: &Bench) {
    bench.warnings(today()).iter().for_each(|warning| output::warning(warning));
}
