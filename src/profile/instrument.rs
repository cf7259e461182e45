//! One instrument on the line: a profile at an address.

use std::sync::Arc;

use jiff::civil::Date;

use super::Profile;
use crate::document::suggest;
use crate::id::InstrumentId;
use crate::modbus::Address;
use crate::quantity::fold;
use crate::text::{Text, fit, list};

#[derive(Debug, Clone)]
pub struct Instrument {
    /// The name that plans use.
    pub name: String,
    pub profile: Arc<Profile>,
    pub address: Address,
    pub serial: Option<String>,
    pub calibration_due: Option<Date>,
}

impl Instrument {
    pub fn new(profile: Arc<Profile>) -> Self {
        let address = profile.line.address;
        Self { name: profile.name.clone(), profile, address, serial: None, calibration_due: None }
    }

    /// What screens and messages call it: its model, unless it was given a name.
    pub fn title(&self) -> &str {
        if self.name == self.profile.name { &self.profile.model } else { &self.name }
    }

    /// Finds an instrument by its own name, or else by its profile's or one that its profile extends.
    pub fn find(instruments: &[Self], name: &str) -> Result<InstrumentId, Text> {
        let wanted = fold(name);
        let all = || InstrumentId::enumerate(instruments);
        let mut found: Vec<_> = all().filter(|(_, instrument)| fold(&instrument.name) == wanted).collect();
        if found.is_empty() {
            found.extend(all().filter(|(_, instrument)| instrument.profile.lineage.contains(&wanted)));
        }
        match found[..] {
            [(index, _)] => Ok(index),
            [] => {
                let hint = suggest(name, instruments.iter().map(|instrument| &instrument.name));
                Err(text!("profile.no_instrument", name = fit(name, 60), hint = hint))
            }
            _ => {
                let names = list(found.iter().map(|(_, instrument)| &instrument.name));
                Err(text!("profile.many_instruments", name = fit(name, 60), names = names))
            }
        }
    }
}
