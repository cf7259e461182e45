//! `stop`: stops every tester on the line, and confirms it by their status.

use std::sync::mpsc;

use serde_json::json;

use super::connection::Connection;
use super::options::Options;
use super::{Exit, Failure, output};
use crate::id::InstrumentId;
use crate::record::{Entry, Event, Journal, Recorder};
use crate::station::{Station, Update};

pub fn execute(options: &Options) -> Result<Exit, Failure> {
    let bench = options.bench()?;
    let mut connection = Connection::new(options, &bench)?;
    if bench.instruments.iter().all(|instrument| instrument.profile.tester.is_none()) {
        return Err(text!("cli.no_tester").into());
    }
    // The port is not opened first: one that is busy or gone for a moment is tried again.
    let stopped = recorded_afterwards(options, &mut connection.station, |station| station.stop_testers(None));
    let unconfirmed = connection.station.snapshot().stopping;
    for (device, instrument) in
        InstrumentId::enumerate(&bench.instruments).filter(|(_, it)| it.profile.tester.is_some())
    {
        let is_off = unconfirmed.iter().all(|output| output.device != device);
        if options.json {
            output::json(&json!({ "device": instrument.name, "confirmed_off": is_off }));
        } else if is_off {
            output::line(&tr!("station.off", name = instrument.title()));
        }
    }
    let repeating = connection.station.devices().iter().filter(|device| device.repeats());
    repeating.for_each(|device| output::warning(&tr!("station.repeat_on", name = device.instrument.title())));
    stopped?;
    Ok(Exit::Done)
}

/// Opening the records may wait for the disk or for a lock, so a stop is kept in memory until it is over.
pub fn recorded_afterwards<T>(options: &Options, station: &mut Station, stop: impl FnOnce(&mut Station) -> T) -> T {
    let ((keep, kept), clock) = (mpsc::channel(), station.clock().clone());
    station.set_observer(Box::new(move |update| match update {
        Update::Frame(frame) => drop(keep.send(Entry::Frame(frame))),
        Update::Event(text) => drop(keep.send(Entry::Event(Event { time: clock.wall_now(), text }))),
        _ => {}
    }));
    let stopped = stop(station);
    match Recorder::open(&options.data_dir(), station.session().clone()) {
        Ok(mut recorder) => kept.try_iter().for_each(|entry| recorder.send(entry)),
        Err(why) => output::warning(&tr!("cli.unrecorded", why = why)),
    }
    stopped
}
