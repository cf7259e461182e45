//! A bench: one port, its settings and its instruments, from a station file, flags or the set-up screen.

mod calendar;
mod calibration;
mod error;
mod line;
mod read;
mod save;
mod write;

use std::path::Path;
use std::time::Duration;

pub use calendar::Calendar;
pub use calibration::Calibration;
pub use error::BenchError;
use error::Rates;
use jiff::civil::Date;
pub use read::STATION_KEYS;

use crate::line::Settings;
use crate::modbus::{Address, Framing, Parity, Rts};
use crate::profile::{Instrument, Profile};
use crate::quantity::fold;
use crate::text::{Text, list};

/// The rate of a bench that has no instruments yet.
const DEFAULT_BAUD: u32 = 9600;

#[derive(Debug, Clone, Default)]
pub struct Bench {
    pub name: String,
    pub port: Option<String>,
    /// Without one, the first rate that all the instruments share.
    pub baud: Option<u32>,
    /// Without these, the profiles' own.
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub rts: Option<Rts>,
    pub timeout: Option<Duration>,
    pub instruments: Vec<Instrument>,
    pub read_only: bool,
    /// The user says so, whatever times the records have.
    pub clock_is_right: bool,
    pub simulated: bool,
    /// The titles of the simulated instruments that are generated from their own profiles.
    pub rehearsed: Vec<String>,
}

impl Bench {
    /// Reads `PROFILE[@ADDRESS]`. A file whose own name holds an `@` is taken whole.
    pub fn instrument(spec: &str) -> Result<Instrument, BenchError> {
        if !Path::new(spec).is_file()
            && let Some((profile, address)) = spec.rsplit_once('@')
        {
            let instrument = Instrument::new(Profile::load(profile, None)?);
            let address = parse_address(address, &instrument.profile)?;
            return Ok(Instrument { address, ..instrument });
        }
        Ok(Instrument::new(Profile::load(spec, None)?))
    }

    /// Refuses an instrument that cannot share the line. Two of one kind are told apart by their addresses.
    pub fn add(&mut self, mut new: Instrument) -> Result<(), BenchError> {
        for old in &mut self.instruments {
            let one = old.name.clone();
            let other = new.name.clone();
            if old.profile.line.framing != Framing::Rtu || new.profile.line.framing != Framing::Rtu {
                return Err(BenchError::CannotShare { one, other });
            }
            if old.address == new.address {
                return Err(BenchError::SameAddress { one, other, address: new.address });
            }
            if are_unnamed_twins(old, &new) {
                old.name = name_with_address(old);
                new.name = name_with_address(&new);
            } else if fold(&one) == fold(&other) {
                return Err(BenchError::SameName(one));
            }
        }
        self.instruments.push(new);
        Ok(())
    }

    /// The same for one from the command line, where an address is given in another way.
    pub fn add_given(&mut self, new: Instrument) -> Result<(), BenchError> {
        match self.add(new) {
            Err(BenchError::SameAddress { one, other, address }) => {
                Err(BenchError::SameAddressGiven { one, other, address })
            }
            added => added,
        }
    }

    /// Refuses a bench with no instruments, or with no settings that suit them all unless those are given.
    pub fn check(&self) -> Result<(), BenchError> {
        if self.instruments.is_empty() {
            return Err(BenchError::NoInstruments);
        }
        self.check_line()?;
        if self.baud.is_some() || self.shared_baud().is_some() {
            return Ok(());
        }
        let mut rates = Vec::new();
        for instrument in &self.instruments {
            rates.push(Rates { instrument: instrument.name.clone(), bauds: instrument.profile.line.bauds.clone() });
        }
        Err(BenchError::NoSharedBaud(rates))
    }

    pub fn settings(&self) -> Settings {
        Settings {
            baud: self.baud.or(self.shared_baud()).unwrap_or(DEFAULT_BAUD),
            character: self.character(),
            rts: self.rts(),
        }
    }

    pub fn framing(&self) -> Framing {
        match self.instruments.first() {
            Some(instrument) => instrument.profile.line.framing,
            None => Framing::Rtu,
        }
    }

    /// What is worth saying but no reason to refuse: calibration that is due or soon will be, a rehearsal, and an
    /// unlisted rate or parity.
    pub fn warnings(&self, today: Date) -> Vec<Text> {
        let mut warnings = Vec::new();
        warnings.extend(self.instruments.iter().filter_map(Instrument::doubt_about_stop));
        warnings.extend(self.instruments.iter().filter_map(Instrument::refusal_to_test));
        for instrument in &self.instruments {
            if let Some(calibration) = Calibration::of(instrument, today) {
                warnings.push(calibration.text);
            }
        }
        warnings.extend(self.rehearsal());
        warnings.extend(self.overridden_defaults());
        let baud = self.settings().baud;
        for instrument in &self.instruments {
            let bauds = &instrument.profile.line.bauds;
            if !self.simulated && !bauds.contains(&baud) {
                warnings.push(text!(
                    "bench.unlisted_baud",
                    model = instrument.title(),
                    baud = baud,
                    rates = list(bauds)
                ));
            }
        }
        warnings
    }

    /// What must be said of instruments that only play their own profiles, if there are any.
    pub fn rehearsal(&self) -> Option<Text> {
        if self.rehearsed.is_empty() {
            return None;
        }
        Some(text!("bench.rehearsed", names = list(&self.rehearsed)))
    }

    /// The first of the first instrument's rates that every other instrument has too.
    fn shared_baud(&self) -> Option<u32> {
        for baud in &self.instruments.first()?.profile.line.bauds {
            if self.instruments.iter().all(|instrument| instrument.profile.line.bauds.contains(baud)) {
                return Some(*baud);
            }
        }
        None
    }
}

fn parse_address(typed: &str, profile: &Profile) -> Result<Address, BenchError> {
    let most = profile.line.max_address;
    match fold(typed).parse() {
        Ok(number) if (1..=most).contains(&number) => Ok(Address(number)),
        _ => Err(BenchError::BadAddress { typed: typed.to_owned(), model: profile.model.clone(), most }),
    }
}

/// Whether the two have the same profile, and the user has named neither.
fn are_unnamed_twins(old: &Instrument, new: &Instrument) -> bool {
    let profile = &new.profile.name;
    let is_old_unnamed = old.name == *profile || old.name == name_with_address(old);
    old.profile.name == *profile && new.name == *profile && is_old_unnamed
}

/// `cht9922@2`
fn name_with_address(instrument: &Instrument) -> String {
    format!("{}@{}", instrument.profile.name, instrument.address)
}
