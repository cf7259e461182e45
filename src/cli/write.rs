//! `write`: sets points and reads them back. Nothing is written unless every value is good.

use std::collections::BTreeMap;

use super::connection::Connection;
use super::options::Options;
use super::{Exit, Failure, ask, output, read, target};
use crate::id::InstrumentId;
use crate::profile::Profile;
use crate::station::Poll;
use crate::text::{Text, fit, list};

#[derive(Debug, clap::Args)]
pub struct Write {
    #[arg(value_name = "POINT=VALUE", required = true, value_parser = assignment)]
    assignments: Vec<(String, String)>,
}

fn assignment(word: &str) -> Result<(String, String), Text> {
    let (name, value) = word.split_once(['=', '＝']).ok_or_else(|| text!("cli.no_value", text = fit(word, 60)))?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

fn depends_on_mode(profile: &Profile, values: &[(String, String)]) -> bool {
    values.iter().flat_map(|(name, _)| profile.find(name)).any(|id| profile.point(id).selector.is_some())
}

impl Write {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        let bench = options.bench()?;
        let (instruments, mut connection) = (&bench.instruments, Connection::new(options, &bench)?);
        let mut writes = BTreeMap::<InstrumentId, Vec<(String, String)>>::new();
        for (word, value) in &self.assignments {
            let found = target::all(instruments, word, |profile, name| Ok(profile.find(name)?), target::point_names)?;
            let (device, id) = target::only(instruments, word, found)?;
            writes.entry(device).or_default().push((instruments[device].profile.point(id).name.clone(), value.clone()));
        }
        let mut risky = Vec::new();
        for (&device, values) in &writes {
            if connection.station.check_write(device, values)? {
                risky.extend(
                    values.iter().map(|(name, value)| format!("{} {name}={value}", instruments[device].title())),
                );
            }
        }
        if !risky.is_empty() {
            ask::ensure_possible(options, &list(&risky))?;
        }
        connection.open(options)?;
        let Connection { station, controls, .. } = &mut connection;
        let confirm = || ask::confirm(options, controls, &[], &tr!("cli.ask_write", what = list(&risky)));
        let confirmation = (!risky.is_empty()).then(confirm).transpose()?;
        // A value whose unit depends on the instrument's mode can be checked only there, so such writes go first.
        let mut writes: Vec<_> = writes.iter().collect();
        writes.sort_by_key(|(device, values)| !depends_on_mode(&instruments[**device].profile, values));
        for (done, (&device, values)) in writes.into_iter().enumerate() {
            let before = (instruments[device].address, station.snapshot().settings.baud);
            let settings =
                station.write(device, values, confirmation.as_ref()).map_err(|trouble| match trouble.into() {
                    // That code promises that nothing was written.
                    Failure { exit: Exit::Usage, why } if done > 0 => Failure::line(why),
                    failure => failure,
                })?;
            let read_back = Poll { fresh: settings.iter().map(|setting| setting.point).collect(), errors: Vec::new() };
            read::print(options, instruments, station, device, &read_back);
            let (address, baud) = (station.devices()[device].instrument.address, station.snapshot().settings.baud);
            if (address, baud) != before {
                output::note(&tr!(
                    "station.moved",
                    model = instruments[device].title(),
                    address = address,
                    baud = baud
                ));
            }
        }
        Ok(Exit::Done)
    }
}
