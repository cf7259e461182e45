//! `write`: sets points and reads them back. Nothing is written unless every value is good.

use std::collections::BTreeMap;

use super::hookup::Hookup;
use super::options::CommonOptions;
use super::target::{self, Named};
use super::wording::short_name;
use super::{Exit, Failure, ask, output, read};
use crate::id::InstrumentId;
use crate::profile::{Instrument, PointId, Profile};
use crate::station::{Confirmation, Poll, Station};
use crate::text::{Text, list};

#[derive(Debug, clap::Args)]
pub struct WriteArgs {
    #[arg(value_name = "POINT=VALUE", required = true, value_parser = Assignment::parse)]
    assignments: Vec<Assignment>,
}

#[derive(Debug, Clone)]
struct Assignment {
    target: String,
    value: String,
}

impl Assignment {
    fn parse(word: &str) -> Result<Self, Text> {
        let Some((target, value)) = word.split_once(['=', '＝']) else {
            return Err(text!("cli.no_value", text = short_name(word)));
        };
        Ok(Self { target: target.trim().to_owned(), value: value.trim().to_owned() })
    }
}

/// All that is to be written to one instrument.
struct Changes {
    device: InstrumentId,
    /// Each point's name, and its value as it was typed.
    values: Vec<(String, String)>,
}

impl WriteArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        let bench = options.bench()?;
        let instruments = &bench.instruments;
        let mut hookup = Hookup::new(options, &bench)?;
        let mut all_changes = self.by_instrument(instruments)?;
        let risky = check(&hookup.station, instruments, &all_changes)?;
        if !risky.is_empty() {
            ask::ensure_possible(options, &list(&risky))?;
        }
        hookup.open(options)?;
        let mut confirmation = None;
        if !risky.is_empty() {
            let question = tr!("cli.ask_write", what = list(&risky));
            confirmation = Some(ask::confirm(options, &hookup.controls, &[], &question)?);
        }
        // A value whose unit depends on the instrument's mode can be checked only there, so such writes go first.
        all_changes.sort_by_key(|changes| !depends_on_mode(&instruments[changes.device].profile, changes));
        for (done, changes) in all_changes.iter().enumerate() {
            match write_and_print(options, instruments, &mut hookup.station, changes, confirmation.as_ref()) {
                Ok(()) => {}
                // That exit code promises that nothing was written, but an earlier instrument has been.
                Err(Failure { exit: Exit::Usage, why }) if done > 0 => return Err(Failure::line(why)),
                Err(failure) => return Err(failure),
            }
        }
        Ok(Exit::Done)
    }

    /// In the order of the instruments.
    fn by_instrument(&self, instruments: &[Instrument]) -> Result<Vec<Changes>, Text> {
        let mut values = BTreeMap::<InstrumentId, Vec<(String, String)>>::new();
        for assignment in &self.assignments {
            let Named { device, item: point } =
                target::only(instruments, &assignment.target, find, target::point_names)?;
            let name = instruments[device].profile.point(point).name.clone();
            values.entry(device).or_default().push((name, assignment.value.clone()));
        }
        Ok(values.into_iter().map(|(device, values)| Changes { device, values }).collect())
    }
}

fn find(profile: &Profile, name: &str) -> Result<PointId, Text> {
    Ok(profile.find(name)?)
}

/// Checks every value as far as that can be done without the port. Returns, in words, those that need a yes.
fn check(station: &Station, instruments: &[Instrument], all_changes: &[Changes]) -> Result<Vec<String>, Failure> {
    let mut risky = Vec::new();
    for Changes { device, values } in all_changes {
        let needs_confirming = station.check_write(*device, values)?;
        if needs_confirming {
            let title = instruments[*device].title();
            risky.extend(values.iter().map(|(name, value)| format!("{title} {name}={value}")));
        }
    }
    Ok(risky)
}

fn depends_on_mode(profile: &Profile, changes: &Changes) -> bool {
    let mut points = changes.values.iter().filter_map(|(name, _)| profile.find(name).ok());
    points.any(|point| profile.point(point).selector.is_some())
}

fn write_and_print(
    options: &CommonOptions,
    instruments: &[Instrument],
    station: &mut Station,
    changes: &Changes,
    confirmation: Option<&Confirmation>,
) -> Result<(), Failure> {
    let device = changes.device;
    let baud_before = station.snapshot().settings.baud;
    let settings = station.write(device, &changes.values, confirmation)?;
    let read_back = Poll { fresh: settings.iter().map(|setting| setting.point).collect(), errors: Vec::new() };
    read::print(options, instruments, station, device, &read_back);

    let address = station.devices()[device].instrument.address;
    let baud = station.snapshot().settings.baud;
    if address != instruments[device].address || baud != baud_before {
        output::note(&tr!("station.moved", model = instruments[device].title(), address = address, baud = baud));
    }
    Ok(())
}
