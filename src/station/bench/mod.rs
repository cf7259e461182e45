//! A bench: one port, its settings and its instruments, from a station file, flags or the set-up screen.

mod save;

use std::path::Path;
use std::time::Duration;

use jiff::civil::Date;

use strum::VariantArray;

use crate::document::{Node, Source, parse_date};
use crate::line::{Parity, Settings};
use crate::modbus::{Address, Framing};
use crate::plan::Plan;
use crate::profile::{Instrument, Profile};
use crate::quantity::fold;
use crate::text::{Text, fit, list};

const MAX_INSTRUMENTS: usize = 255;
const WARNING_DAYS: i32 = 30;

#[derive(Debug, Clone, Default)]
pub struct Bench {
    pub name: String,
    pub port: Option<String>,
    /// Without one, the first rate that all the instruments share.
    pub baud: Option<u32>,
    pub parity: Parity,
    pub two_stop_bits: bool,
    pub timeout: Option<Duration>,
    pub instruments: Vec<Instrument>,
    pub read_only: bool,
    pub simulated: bool,
}

impl Bench {
    pub fn parse(source: &Source) -> Result<Self, Text> {
        let top = Node::parse(source)?;
        top.table()?.check_format()?;
        let top = top.fields(&[
            "format",
            "name",
            "port",
            "baud",
            "parity",
            "stop_bits",
            "timeout",
            "simulated",
            "instrument",
        ])?;
        let parities: Vec<_> = Parity::VARIANTS.iter().map(|&parity| (parity.name(), parity)).collect();
        let mut bench = Self {
            name: top.maybe("name", Node::text)?.unwrap_or_default().to_owned(),
            port: top.maybe("port", Node::text)?.map(str::to_owned),
            baud: top.maybe("baud", |node| node.integer(50..=4_000_000))?,
            parity: top.maybe("parity", |node| node.choice(&parities))?.unwrap_or_default(),
            two_stop_bits: top.maybe("stop_bits", |node| node.integer(1..=2))? == Some(2),
            timeout: top.maybe("timeout", Node::duration)?,
            simulated: top.flag("simulated")?,
            ..Self::default()
        };
        for node in top.need("instrument")?.items() {
            if bench.instruments.len() == MAX_INSTRUMENTS {
                return Err(node.error(text!("bench.too_many", most = MAX_INSTRUMENTS)).into());
            }
            let fields = node.fields(&["name", "profile", "address", "serial", "calibration_due"])?;
            let profile = fields.need("profile")?;
            let mut instrument =
                Instrument::new(Profile::load(profile.text()?, Some(source)).map_err(|why| profile.error(why))?);
            let most = instrument.profile.line.max_address;
            instrument.address =
                fields.maybe("address", |node| node.integer(1..=most))?.map_or(instrument.address, Address);
            instrument.name = fields
                .maybe("name", Node::text)?
                .filter(|name| !name.is_empty())
                .map_or(instrument.name, |name| fit(name, 64));
            instrument.serial = fields.maybe("serial", Node::text)?.map(str::to_owned);
            instrument.calibration_due =
                fields.maybe("calibration_due", |node| parse_date(node.text()?).map_err(|why| node.invalid(why)))?;
            bench.add(instrument).map_err(|why| node.error(why))?;
        }
        bench.check().map_err(|why| top.node.error(why))?;
        Ok(bench)
    }

    /// Reads `PROFILE[@ADDRESS]`.
    pub fn instrument(spec: &str) -> Result<Instrument, Text> {
        let split = spec.rsplit_once('@').filter(|_| !Path::new(spec).is_file());
        let mut instrument = Instrument::new(Profile::load(split.map_or(spec, |(profile, _)| profile), None)?);
        if let Some((_, address)) = split {
            let (model, most) = (&instrument.profile.model, instrument.profile.line.max_address);
            let number = fold(address).parse().ok().filter(|number| (1..=most).contains(number));
            instrument.address = Address(
                number
                    .ok_or_else(|| text!("bench.bad_address", text = fit(address, 20), model = model, most = most))?,
            );
        }
        Ok(instrument)
    }

    /// Refuses an instrument that cannot share the line. Two of one kind are told apart by their addresses.
    pub fn add(&mut self, new: Instrument) -> Result<(), Text> {
        self.admit(new, "bench.same_address")
    }

    /// The same for one from the command line, where an address is given in another way.
    pub fn add_given(&mut self, new: Instrument) -> Result<(), Text> {
        self.admit(new, "bench.same_address_given")
    }

    fn admit(&mut self, mut new: Instrument, same_address: &str) -> Result<(), Text> {
        for old in &mut self.instruments {
            let (one, other) = (old.name.clone(), new.name.clone());
            if [&old.profile, &new.profile].iter().any(|profile| profile.line.framing != Framing::Rtu) {
                return Err(text!("bench.framing", one = one, other = other));
            }
            if old.address == new.address {
                return Err(text!(same_address, one = one, other = other, address = new.address));
            }
            let numbered = |instrument: &Instrument| format!("{}@{}", instrument.profile.name, instrument.address);
            if new.name == new.profile.name
                && old.profile.name == new.name
                && [new.name.clone(), numbered(old)].contains(&old.name)
            {
                (old.name, new.name) = (numbered(old), numbered(&new));
            } else if fold(&one) == fold(&other) {
                return Err(text!("bench.same_name", name = one));
            }
        }
        self.instruments.push(new);
        Ok(())
    }

    fn shared_baud(&self) -> Option<u32> {
        let all_have =
            |baud: &u32| self.instruments.iter().all(|instrument| instrument.profile.line.bauds.contains(baud));
        self.instruments.first()?.profile.line.bauds.iter().copied().find(all_have)
    }

    /// Refuses a bench with no rate that suits all its instruments, unless a rate is given.
    pub fn check(&self) -> Result<(), Text> {
        if self.instruments.is_empty() {
            return Err(text!("bench.no_instruments"));
        }
        let rates = self
            .instruments
            .iter()
            .map(|instrument| format!("{} {:?}", instrument.name, instrument.profile.line.bauds));
        self.baud
            .or(self.shared_baud())
            .map(drop)
            .ok_or_else(|| text!("bench.no_shared_baud", rates = list(rates.clone())))
    }

    pub fn settings(&self) -> Settings {
        Settings {
            baud: self.baud.or(self.shared_baud()).unwrap_or(9600),
            parity: self.parity,
            stop_bits: 1 + u8::from(self.two_stop_bits),
        }
    }

    pub fn framing(&self) -> Framing {
        self.instruments.first().map_or(Framing::Rtu, |instrument| instrument.profile.line.framing)
    }

    /// What is worth saying but no reason to refuse: an unlisted rate, and calibration that is due or soon will be.
    pub fn warnings(&self, today: Date) -> Vec<Text> {
        let baud = self.settings().baud;
        let unlisted = self
            .instruments
            .iter()
            .filter(|instrument| !self.simulated && !instrument.profile.line.bauds.contains(&baud));
        let unlisted = unlisted.map(|it| {
            text!("bench.unlisted_baud", model = it.title(), baud = baud, rates = list(&it.profile.line.bauds))
        });
        let due = self
            .instruments
            .iter()
            .filter_map(|instrument| Calibration::of(instrument, today))
            .map(|calibration| calibration.text);
        due.chain(unlisted).collect()
    }
}

/// An instrument's calibration, when it is due within thirty days or overdue.
pub struct Calibration {
    pub is_overdue: bool,
    pub text: Text,
}

impl Calibration {
    pub fn of(instrument: &Instrument, today: Date) -> Option<Self> {
        let due = instrument.calibration_due?;
        let (days, model) = ((due - today).get_days(), instrument.title());
        let text = if days < 0 {
            text!("bench.overdue", model = model, date = due)
        } else {
            text!("bench.due_soon", model = model, date = due, days = days)
        };
        (days <= WARNING_DAYS).then_some(Self { is_overdue: days < 0, text })
    }

    /// The first instrument that a plan uses whose calibration is overdue.
    pub fn overdue<'a>(plan: &Plan, instruments: impl Iterator<Item = &'a Instrument>, today: Date) -> Option<Text> {
        let used =
            instruments.enumerate().filter(|(index, _)| plan.cycles.iter().any(|cycle| cycle.device.index() == *index));
        used.filter_map(|(_, instrument)| Self::of(instrument, today))
            .find(|calibration| calibration.is_overdue)
            .map(|overdue| overdue.text)
    }
}
