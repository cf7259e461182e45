//! One instrument on the line: a profile at an address.

use std::sync::Arc;

use jiff::civil::Date;

use super::Profile;
use super::error::LookupError;
use crate::document::suggest;
use crate::id::InstrumentId;
use crate::modbus::Address;
use crate::quantity::fold;
use crate::text::Text;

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
    pub fn find(instruments: &[Self], name: &str) -> Result<InstrumentId, LookupError> {
        let wanted = fold(name);
        let ids = InstrumentId::all(instruments.len());
        let mut found: Vec<InstrumentId> = ids.clone().filter(|&id| fold(&instruments[id].name) == wanted).collect();
        if found.is_empty() {
            found = ids.filter(|&id| instruments[id].profile.lineage.contains(&wanted)).collect();
        }
        match found[..] {
            [only] => Ok(only),
            [] => {
                let hint = suggest(name, instruments.iter().map(|instrument| &instrument.name));
                Err(LookupError::NoInstrument { name: name.to_owned(), hint })
            }
            _ => {
                let matches = found.iter().map(|&id| instruments[id].name.clone()).collect();
                Err(LookupError::ManyInstruments { name: name.to_owned(), matches })
            }
        }
    }

    /// Why it runs no test, if its profile is dangerous.
    pub fn refusal_to_test(&self) -> Option<Text> {
        self.profile.tester.as_ref()?;
        self.profile.dangers.refusal(self.title())
    }

    /// Why a stop cannot be relied on to leave it off, if its profile is dangerous in that way.
    pub fn doubt_about_stop(&self) -> Option<Text> {
        self.profile.dangers.doubt_about_stop(self.title())
    }
}
