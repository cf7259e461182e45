//! `stop`: stops every tester on the line, and confirms it by their status.

use std::sync::mpsc;

use serde_json::json;

use super::hookup::Hookup;
use super::options::CommonOptions;
use super::{Exit, Failure, output};
use crate::id::InstrumentId;
use crate::record::{Entry, Event, Journal, Recorder};
use crate::station::{Bench, Station, Update};

pub fn execute(options: &CommonOptions) -> Result<Exit, Failure> {
    let bench = options.bench()?;
    let mut hookup = Hookup::new(options, &bench)?;
    if bench.instruments.iter().all(|instrument| instrument.profile.tester.is_none()) {
        return Err(text!("cli.no_tester").into());
    }
    // The port is not opened first: one that is busy or gone for a moment is tried again.
    let stopped = recorded_afterwards(options, &mut hookup.station, |station| station.stop_testers(None));
    print_outputs(options, &bench, &hookup.station);
    stopped?;
    Ok(Exit::Done)
}

/// Says which testers are confirmed off, and warns of any that will start again by itself.
fn print_outputs(options: &CommonOptions, bench: &Bench, station: &Station) {
    let unconfirmed = station.snapshot().stopping;
    for (device, instrument) in InstrumentId::enumerate(&bench.instruments) {
        if instrument.profile.tester.is_none() {
            continue;
        }
        let is_confirmed = unconfirmed.iter().all(|output| output.device != device);
        let is_off = is_confirmed && instrument.doubt_about_stop().is_none();
        if options.json {
            output::json(&json!({ "device": instrument.name, "confirmed_off": is_off }));
        } else if is_off {
            output::line(&tr!("station.off", name = instrument.title()));
        }
    }
    for device in station.devices() {
        if device.is_set_to_repeat() {
            output::warning(&tr!("station.repeat_on", name = device.instrument.title()));
        }
    }
}

/// Opening the records may wait for the disk or for a lock. So the frames and events of a stop are kept in memory, and
/// recorded once it is over.
pub fn recorded_afterwards<T>(
    options: &CommonOptions,
    station: &mut Station,
    stop: impl FnOnce(&mut Station) -> T,
) -> T {
    let (keep, kept) = mpsc::channel();
    let clock = station.clock().clone();
    station.set_observer(Box::new(move |update| {
        let entry = match update {
            Update::Frame(frame) => Entry::Frame(frame),
            Update::Event(text) => Entry::Event(Event { time: clock.wall_now(), text }),
            _ => return,
        };
        let _ = keep.send(entry);
    }));
    let stopped = stop(station);
    match Recorder::open(&options.data_dir(), station.session().clone()) {
        Ok(mut recorder) => {
            for entry in kept.try_iter() {
                recorder.send(entry);
            }
        }
        Err(why) => output::warning(&tr!("cli.unrecorded", why = why)),
    }
    stopped
}
