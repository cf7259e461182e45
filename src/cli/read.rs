//! `read`: polls points and prints them. It writes nothing to an instrument.

use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, Instant};

use serde_json::{Map, json};

use super::connection::Connection;
use super::options::Options;
use super::usage::number;
use super::{Exit, Failure, output, target};
use crate::clock::millis;
use crate::id::InstrumentId;
use crate::profile::{Decoder, Instrument, PointId, Profile};
use crate::record::Stamp;
use crate::station::{Poll, Station, signals};
use crate::text::Text;

#[derive(Debug, clap::Args)]
pub struct Read {
    #[arg(value_name = "POINT")]
    points: Vec<String>,
    #[arg(long, value_name = "N", default_value = "1", value_parser = number(0..=u64::from(u32::MAX)))]
    count: u64,
    #[arg(long, value_name = "MS", default_value = "1000", value_parser = number(0..=86_400_000_u64))]
    interval: u64,
}

impl Read {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        let bench = options.bench()?;
        let mut connection = Connection::new(options, &bench)?;
        let wanted = self.wanted(&bench.instruments)?;
        connection.open(options)?;
        let (station, mut exit) = (&mut connection.station, Exit::Done);
        let mut due = station.clock().now();
        for _ in 0..if self.count == 0 { u64::MAX } else { self.count } {
            station.clock().wait_until(due, sleep);
            // A poll that overran its interval is not made up for by a burst.
            due = (due + millis(self.interval)).max(station.clock().now());
            for (&device, points) in &wanted {
                if !output::has_room() && !signals::is_told_to_end() {
                    return Ok(exit);
                }
                let poll = station.poll(device, points);
                if signals::is_told_to_end() {
                    // An interrupt is how an endless read is meant to end.
                    return Ok(if self.count == 0 { exit } else { Exit::Aborted });
                }
                if self.count != 1 && !options.json {
                    output::line(&format!("# {}", Stamp::local(station.clock().wall_now())));
                }
                print(options, &bench.instruments, station, device, &poll);
                exit = if poll.errors.is_empty() { exit } else { Exit::Line };
            }
        }
        Ok(exit)
    }

    /// Each instrument's points, once each, in the order that they were named.
    fn wanted(&self, instruments: &[Instrument]) -> Result<BTreeMap<InstrumentId, Vec<PointId>>, Text> {
        let matching = |profile: &Profile, pattern: &str| match profile.matching(pattern) {
            found if found.is_empty() => Ok(vec![profile.find(pattern)?]),
            found => Ok(found),
        };
        let (mut wanted, mut seen) = (BTreeMap::<_, Vec<_>>::new(), HashSet::new());
        for word in self.points.iter().map(String::as_str).chain(self.points.is_empty().then_some("*")) {
            for (device, points) in target::all(instruments, word, matching, target::point_names)? {
                wanted.entry(device).or_default().extend(points.into_iter().filter(|&id| seen.insert((device, id))));
            }
        }
        Ok(wanted)
    }
}

/// Says whether it was cut short.
fn sleep(time: Duration) -> bool {
    let end = Instant::now() + time;
    while Instant::now() < end && !signals::is_told_to_end() {
        std::thread::sleep(end.saturating_duration_since(Instant::now()).min(millis(100)));
    }
    signals::is_told_to_end()
}

/// One instrument's points as they were just read.
pub fn print(options: &Options, instruments: &[Instrument], station: &Station, index: InstrumentId, poll: &Poll) {
    let device = &station.devices()[index];
    let values = poll.fresh.iter().filter_map(|&id| Some((id, device.profile().point(id), device.value(id)?)));
    if options.json {
        let points = values.map(|(id, point, value)| {
            (point.name.clone(), value.to_json(Decoder::new(device.profile(), &device.image).unit(id)))
        });
        let mut object = json!({
            "time": Stamp::local(station.clock().wall_now()).to_string(),
            "device": device.instrument.name,
        });
        object["points"] = points.collect::<Map<_, _>>().into();
        object["errors"] = poll.errors.iter().map(|why| why.en.as_str()).collect();
        object["simulated"] = station.session().simulated.into();
        output::json(&object);
    } else {
        let mark = if station.session().simulated { tr!("word.simulated") } else { String::new() };
        let rows = values.map(|(_, point, value)| {
            vec![target::qualified(instruments, index, &point.name), point.show(&value), point.label(), mark.clone()]
        });
        output::table(&rows.collect::<Vec<_>>());
    }
    poll.errors.iter().for_each(|why| output::error(why));
}
