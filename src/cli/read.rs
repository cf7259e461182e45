//! `read`: polls points and prints them. It writes nothing to an instrument.

use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, Instant};

use serde_json::{Map, json};

use super::hookup::Hookup;
use super::options::CommonOptions;
use super::target::{self, Named};
use super::usage::number;
use super::wording::simulated_mark;
use super::{Exit, Failure, output};
use crate::clock::millis;
use crate::id::InstrumentId;
use crate::profile::{Decoder, Instrument, PointId, Profile};
use crate::record::Stamp;
use crate::station::{Device, Poll, Station, signals};
use crate::text::Text;

/// How often a wait between polls looks whether the program was told to end.
const LOOK_EVERY: Duration = millis(100);

#[derive(Debug, clap::Args)]
pub struct ReadArgs {
    #[arg(value_name = "POINT")]
    points: Vec<String>,
    #[arg(long, value_name = "N", default_value = "1", value_parser = number(0..=u64::from(u32::MAX)))]
    count: u64,
    #[arg(long, value_name = "MS", default_value = "1000", value_parser = number(0..=86_400_000_u64))]
    interval: u64,
}

impl ReadArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        let bench = options.bench()?;
        let mut hookup = Hookup::new(options, &bench)?;
        let wanted = self.wanted(&bench.instruments)?;
        hookup.open(options)?;
        Ok(self.poll_and_print(options, &bench.instruments, &mut hookup.station, &wanted))
    }

    fn is_endless(&self) -> bool {
        self.count == 0
    }

    fn poll_and_print(
        &self,
        options: &CommonOptions,
        instruments: &[Instrument],
        station: &mut Station,
        wanted: &BTreeMap<InstrumentId, Vec<PointId>>,
    ) -> Exit {
        let rounds = if self.is_endless() { u64::MAX } else { self.count };
        let mut exit = Exit::Done;
        let mut due = station.clock().now();
        for _ in 0..rounds {
            station.clock().wait_until(due, sleep);
            // A poll that overran its interval is not made up for by a burst.
            due = (due + millis(self.interval)).max(station.clock().now());
            for (&device, points) in wanted {
                let reader_has_gone = !output::has_room() && !signals::is_told_to_end();
                if reader_has_gone {
                    return exit;
                }
                let poll = station.poll(device, points);
                if signals::is_told_to_end() {
                    // An interrupt is how an endless read is meant to end.
                    return if self.is_endless() { exit } else { Exit::Aborted };
                }
                if rounds > 1 && !options.json {
                    output::line(&format!("# {}", Stamp::local(station.clock().wall_now())));
                }
                print(options, instruments, station, device, &poll);
                if !poll.errors.is_empty() {
                    exit = Exit::Line;
                }
            }
        }
        exit
    }

    /// Each instrument's points, once each, in the order that they were named.
    fn wanted(&self, instruments: &[Instrument]) -> Result<BTreeMap<InstrumentId, Vec<PointId>>, Text> {
        let everything = ["*".to_owned()];
        let patterns = if self.points.is_empty() { &everything[..] } else { &self.points };
        let mut wanted = BTreeMap::<InstrumentId, Vec<PointId>>::new();
        let mut seen = HashSet::new();
        for pattern in patterns {
            for Named { device, item: points } in target::all(instruments, pattern, matching, target::point_names)? {
                let listed = wanted.entry(device).or_default();
                for point in points {
                    if seen.insert((device, point)) {
                        listed.push(point);
                    }
                }
            }
        }
        Ok(wanted)
    }
}

fn matching(profile: &Profile, pattern: &str) -> Result<Vec<PointId>, Text> {
    let found = profile.matching(pattern);
    if found.is_empty() {
        // Its error suggests a near name.
        return Ok(vec![profile.find(pattern)?]);
    }
    Ok(found)
}

/// Says whether it was cut short.
fn sleep(time: Duration) -> bool {
    let end = Instant::now() + time;
    while Instant::now() < end && !signals::is_told_to_end() {
        let left = end.saturating_duration_since(Instant::now());
        std::thread::sleep(left.min(LOOK_EVERY));
    }
    signals::is_told_to_end()
}

/// One instrument's points as they were just read.
pub fn print(options: &CommonOptions, instruments: &[Instrument], station: &Station, id: InstrumentId, poll: &Poll) {
    if options.json {
        print_json(station, &station.devices()[id], poll);
    } else {
        print_table(instruments, station, id, poll);
    }
    for why in &poll.errors {
        output::error(why);
    }
}

fn print_json(station: &Station, device: &Device, poll: &Poll) {
    let decoder = Decoder::new(device.profile(), &device.image);
    let mut points = Map::new();
    for &id in &poll.fresh {
        if let Some(value) = device.value(id) {
            points.insert(device.profile().point(id).name.clone(), value.to_json(decoder.unit(id)));
        }
    }
    let errors: Vec<_> = poll.errors.iter().map(|why| &why.en).collect();
    output::json(&json!({
        "time": Stamp::local(station.clock().wall_now()).to_string(),
        "device": device.instrument.name,
        "points": points,
        "errors": errors,
        "simulated": station.session().simulated,
    }));
}

fn print_table(instruments: &[Instrument], station: &Station, instrument: InstrumentId, poll: &Poll) {
    let device = &station.devices()[instrument];
    let mark = simulated_mark(station.session().simulated);
    let mut rows = Vec::new();
    for &id in &poll.fresh {
        let Some(value) = device.value(id) else { continue };
        let point = device.profile().point(id);
        let name = target::qualified(instruments, instrument, &point.name);
        rows.push(vec![name, point.show(&value), point.label(), mark.clone()]);
    }
    output::table(&rows);
}
