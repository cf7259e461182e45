//! Reading a station file.

use std::ops::RangeInclusive;

use strum::VariantArray;

use super::Bench;
use super::error::BenchError;
use crate::document::{Diagnostic, Node, Source, parse_date};
use crate::line::Parity;
use crate::modbus::{Address, Framing};
use crate::profile::{Instrument, Profile};
use crate::text::fit;

const STATION_KEYS: [&str; 9] =
    ["format", "name", "port", "baud", "parity", "stop_bits", "timeout", "simulated", "instrument"];
const INSTRUMENT_KEYS: [&str; 5] = ["name", "profile", "address", "serial", "calibration_due"];
const BAUDS: RangeInclusive<u32> = 50..=4_000_000;
const MOST_INSTRUMENTS: usize = 255;
/// The columns that an instrument's name is cut to.
const NAME_COLUMNS: usize = 64;

impl Bench {
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let file = Node::parse(source)?;
        file.table()?.check_format()?;
        let fields = file.fields(&STATION_KEYS)?;
        let parities: Vec<_> = Parity::VARIANTS.iter().map(|&parity| (parity.name(), parity)).collect();
        let mut bench = Self {
            name: fields.maybe("name", Node::text)?.unwrap_or_default().to_owned(),
            port: fields.maybe("port", Node::text)?.map(str::to_owned),
            baud: fields.maybe("baud", |node| node.integer(BAUDS))?,
            parity: fields.maybe("parity", |node| node.choice(&parities))?.unwrap_or_default(),
            two_stop_bits: fields.maybe("stop_bits", |node| node.integer(1..=2))? == Some(2),
            timeout: fields.maybe("timeout", Node::duration)?,
            simulated: fields.flag("simulated")?,
            ..Self::default()
        };
        for node in fields.need("instrument")?.items() {
            if bench.instruments.len() == MOST_INSTRUMENTS {
                return Err(node.error(BenchError::TooMany { most: MOST_INSTRUMENTS }));
            }
            bench.add(read_instrument(node, source)?).map_err(|why| node.error(why))?;
        }
        bench.check().map_err(|why| file.error(why))?;
        Ok(bench)
    }

    /// The keys of this bench's file that can have no effect.
    pub fn idle_keys(&self, source: &Source) -> Result<Vec<Diagnostic>, Diagnostic> {
        let file = Node::parse(source)?;
        let mut idle = Vec::new();
        for (instrument, fields) in self.instruments.iter().zip(file.table()?.each("instrument", Node::table)?) {
            let line = &instrument.profile.line;
            // The set-up screen writes the profile's own address.
            if let Some(address) = fields.get("address")
                && line.framing != Framing::Rtu
                && instrument.address != line.address
            {
                idle.push(address.invalid(text!("idle.beside", other = "framing = \"bluetooth\"")));
            }
        }
        Ok(idle)
    }
}

/// One `[[instrument]]` table. A profile's file is looked for beside `source`.
fn read_instrument(node: &Node, source: &Source) -> Result<Instrument, Diagnostic> {
    let fields = node.fields(&INSTRUMENT_KEYS)?;
    let profile_name = fields.need("profile")?;
    let profile = Profile::load(profile_name.text()?, Some(source)).map_err(|why| profile_name.error(why))?;
    let addresses = 1..=profile.line.max_address;
    let mut instrument = Instrument::new(profile);
    if let Some(address) = fields.maybe("address", |node| node.integer(addresses))? {
        instrument.address = Address(address);
    }
    if let Some(name) = fields.maybe("name", Node::text)?
        && !name.is_empty()
    {
        instrument.name = fit(name, NAME_COLUMNS);
    }
    instrument.serial = fields.maybe("serial", Node::text)?.map(str::to_owned);
    instrument.calibration_due =
        fields.maybe("calibration_due", |node| parse_date(node.text()?).map_err(|why| node.invalid(why)))?;
    Ok(instrument)
}
