//! Reading a station file.

use std::ops::RangeInclusive;

use super::Bench;
use super::error::BenchError;
use crate::document::{Diagnostic, Key, Keys, Node, Shape, Source, parse_date, variant_names};
use crate::modbus::{Address, Framing, Parity, Rts};
use crate::profile::{Instrument, Profile};
use crate::text::fit;

pub const STATION_KEYS: Keys = Keys {
    section: "schema_station",
    rows: &[
        Key::shared("format", Shape::Integer),
        Key::new("name", Shape::Value),
        Key::new("port", Shape::Value),
        Key::new("baud", Shape::Integer),
        Key::new("parity", Shape::Choice(variant_names::<Parity>)),
        Key::new("stop_bits", Shape::Integer),
        Key::new("rts", Shape::Choice(variant_names::<Rts>)),
        Key::new("timeout", Shape::Value),
        Key::new("simulated", Shape::Flag),
        Key::new("instrument", Shape::List(&Shape::Table(&INSTRUMENT_KEYS))),
    ],
};

const INSTRUMENT_KEYS: Keys = Keys {
    section: "schema_instrument",
    rows: &[
        Key::new("name", Shape::Value),
        Key::new("profile", Shape::Value),
        Key::new("address", Shape::Integer),
        Key::new("serial", Shape::Value),
        Key::new("calibration_due", Shape::Value),
    ],
};

const BAUDS: RangeInclusive<u32> = 50..=4_000_000;
const MOST_INSTRUMENTS: usize = 255;
/// The columns that an instrument's name is cut to.
const NAME_COLUMNS: usize = 64;

impl Bench {
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let file = Node::parse(source)?;
        file.table()?.check_format()?;
        let fields = file.keyed(&STATION_KEYS)?;
        let mut bench = Self {
            name: fields.maybe("name", Node::text)?.unwrap_or_default().to_owned(),
            port: fields.maybe("port", Node::text)?.map(str::to_owned),
            baud: fields.maybe("baud", |node| node.integer(BAUDS))?,
            parity: fields.maybe("parity", Node::variant)?,
            stop_bits: fields.maybe("stop_bits", |node| node.integer(1..=2))?,
            rts: fields.maybe("rts", Node::variant)?,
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
    let fields = node.keyed(&INSTRUMENT_KEYS)?;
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
