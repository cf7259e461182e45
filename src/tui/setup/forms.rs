//! Correcting an instrument or the line by hand. A form changes the bench only if all of it is right.

use std::ops::RangeInclusive;

use indexmap::IndexSet;
use strum::VariantArray;

use crate::modbus::Parity;
use crate::profile::{BUILT_IN, Instrument};
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::fit;
use crate::tui::form::{Alternative, Field, Form, Question};

/// The names of the fields.
const BAUD: &str = "baud";
const PARITY: &str = "parity";
const STOP_BITS: &str = "stop_bits";
const SIMULATED: &str = "simulated";
const PROFILE: &str = "profile";
const ADDRESS: &str = "address";
const NAME: &str = "name";
const SERIAL: &str = "serial";
const DUE: &str = "due";

const BAUD_RATES: RangeInclusive<u32> = 50..=4_000_000;
const LONGEST_NAME: usize = 64;

pub fn line_question(bench: &Bench) -> Question {
    let settings = bench.settings();
    let parities = Alternative::unlabelled(Parity::VARIANTS.iter().map(|parity| parity.name()));
    let kinds = vec![Alternative::new(false, tr!("setup.real")), Alternative::new(true, tr!("setup.simulated"))];
    let fields = vec![
        Field::text(BAUD, tr!("setup.baud"), &settings.baud.to_string()),
        Field::choice(PARITY, tr!("setup.parity"), parities, settings.character.parity.name()),
        Field::choice(
            STOP_BITS,
            tr!("setup.stop_bits"),
            Alternative::unlabelled([1, 2]),
            &settings.character.stop_bits.to_string(),
        ),
        Field::text(NAME, tr!("report.station"), &bench.name).hint(tr!("setup.optional")),
        Field::choice(SIMULATED, tr!("setup.instruments"), kinds, &bench.simulated.to_string())
            .hint(tr!("setup.about_simulated")),
    ];
    Question::new(tr!("setup.line"), fields)
}

pub fn set_line(bench: &mut Bench, form: &Form) -> Result<(), String> {
    bench.baud = match fold(form.get(BAUD)).parse() {
        Ok(baud) if BAUD_RATES.contains(&baud) => Some(baud),
        _ => return Err(tr!("setup.bad_baud")),
    };
    bench.parity = form.get(PARITY).parse().ok();
    bench.stop_bits = form.get(STOP_BITS).parse().ok();
    bench.name = form.get(NAME).to_owned();
    bench.simulated = form.get(SIMULATED) == "true";
    Ok(())
}

/// What the form for an instrument begins with.
#[derive(Default)]
struct Suggestions {
    /// A built-in profile's name, or the path of the user's own. If it is empty, the first built-in one is suggested.
    profile: String,
    address: u8,
    name: String,
    serial: String,
    due: String,
}

pub fn new_instrument_question(bench: &Bench) -> Question {
    let free = (1..=u8::MAX).find(|&address| bench.instruments.iter().all(|other| other.address.0 != address));
    question(Suggestions { address: free.unwrap_or(1), ..Suggestions::default() })
}

pub fn instrument_question(instrument: &Instrument) -> Question {
    // An instrument that the user has not named is called after its profile: `cht9922`, or `cht9922@2`.
    let is_unnamed = instrument.name.split('@').next() == Some(&instrument.profile.name);
    question(Suggestions {
        profile: instrument.profile.locator.clone(),
        address: instrument.address.0,
        name: if is_unnamed { String::new() } else { instrument.name.clone() },
        serial: instrument.serial.clone().unwrap_or_default(),
        due: instrument.calibration_due.map(|date| date.to_string()).unwrap_or_default(),
    })
}

fn question(suggested: Suggestions) -> Question {
    let mut profiles: IndexSet<&str> = BUILT_IN.iter().map(|(name, _)| *name).collect();
    if !suggested.profile.is_empty() {
        profiles.insert(&suggested.profile);
    }
    let fields = vec![
        Field::choice(PROFILE, tr!("report.profile"), Alternative::unlabelled(profiles), &suggested.profile),
        Field::text(ADDRESS, tr!("report.address"), &suggested.address.to_string()),
        Field::text(NAME, tr!("setup.name"), &suggested.name).hint(tr!("setup.optional")),
        Field::text(SERIAL, tr!("report.serial"), &suggested.serial).hint(tr!("setup.optional")),
        Field::text(DUE, tr!("report.due"), &suggested.due).hint(tr!("dialog.optional", example = "2027-03-01")),
    ];
    Question::new(tr!("pane.instrument"), fields)
}

pub fn add_instrument(bench: &mut Bench, form: &Form) -> Result<(), String> {
    let mut instruments = bench.instruments.clone();
    instruments.push(instrument_from(form)?);
    set_instruments(bench, instruments)
}

pub fn replace_instrument(bench: &mut Bench, place: usize, form: &Form) -> Result<(), String> {
    let mut instruments = bench.instruments.clone();
    instruments[place] = instrument_from(form)?;
    set_instruments(bench, instruments)
}

fn instrument_from(form: &Form) -> Result<Instrument, String> {
    let described = format!("{}@{}", form.get(PROFILE), form.get(ADDRESS));
    let mut instrument = Bench::instrument(&described).map_err(|why| why.to_string())?;
    if let Some(name) = form.filled(NAME) {
        instrument.name = fit(name, LONGEST_NAME);
    }
    instrument.serial = form.filled(SERIAL).map(str::to_owned);
    instrument.calibration_due = form.date(DUE)?;
    Ok(instrument)
}

/// They are added one by one to an empty bench, which refuses any two that clash.
fn set_instruments(bench: &mut Bench, instruments: Vec<Instrument>) -> Result<(), String> {
    let mut checked = Bench { instruments: Vec::new(), ..bench.clone() };
    for instrument in instruments {
        checked.add(instrument).map_err(|why| why.to_string())?;
    }
    *bench = checked;
    Ok(())
}
