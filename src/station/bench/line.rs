//! A bench's parity, stop bits and RTS: those that it is given, or else its profiles' own.

use super::Bench;
use super::error::BenchError;
use crate::modbus::{Character, Rts};
use crate::profile::Instrument;
use crate::text::Text;

impl Bench {
    /// If its instruments disagree, it is the first one's.
    pub fn character(&self) -> Character {
        match self.instruments.first() {
            Some(first) => self.character_for(first),
            None => Character::PLAIN.with(self.parity, self.stop_bits),
        }
    }

    /// There is one adapter, so a profile that says nothing of it agrees with any other.
    pub fn rts(&self) -> Rts {
        let mut stated = self.instruments.iter().filter_map(|instrument| instrument.profile.line.rts);
        self.rts.or(stated.next()).unwrap_or_default()
    }

    /// Refuses instruments whose profiles disagree on something that the bench is not given.
    pub(super) fn check_line(&self) -> Result<(), BenchError> {
        let stating_rts = self.instruments.iter().filter(|instrument| instrument.profile.line.rts.is_some());
        agree("parity", self.instruments.iter(), |it| self.character_for(it).parity.name().to_owned())?;
        agree("stop_bits", self.instruments.iter(), |it| self.character_for(it).stop_bits.to_string())?;
        agree("rts", stating_rts, |it| self.rts.or(it.profile.line.rts).unwrap_or_default().name().to_owned())
    }

    /// For each instrument whose profile states a parity or stop bits that are overridden.
    pub(super) fn overridden_defaults(&self) -> Vec<Text> {
        let used = self.character();
        let mut warnings = Vec::new();
        for instrument in &self.instruments {
            let stated = used.with(instrument.profile.line.parity, instrument.profile.line.stop_bits);
            if stated != used && !self.simulated {
                warnings.push(text!("bench.other_character", model = instrument.title(), stated = stated, used = used));
            }
        }
        warnings
    }

    fn character_for(&self, instrument: &Instrument) -> Character {
        instrument.profile.line.character().with(self.parity, self.stop_bits)
    }
}

fn agree<'a>(
    key: &'static str,
    mut instruments: impl Iterator<Item = &'a Instrument>,
    value_of: impl Fn(&Instrument) -> String,
) -> Result<(), BenchError> {
    let Some(first) = instruments.next() else { return Ok(()) };
    let Some(other) = instruments.find(|other| value_of(other) != value_of(first)) else { return Ok(()) };
    let [one, other] = [first, other].map(|instrument| format!("{} ({})", instrument.name, value_of(instrument)));
    Err(BenchError::Disagree { key, one, other })
}
