//! The resistor on the leads, and what an instrument should read of it.

use crate::quantity::{Measurement, Quantity, Unit};
use crate::text::{Text, printable};

/// A reading may be this share off and still fit: a resistor's tolerance, a meter's and a digit or two.
const TOLERANCE: f64 = 0.15;
/// A measured voltage gets more, since an output that is barely loaded runs high.
const VOLTAGE_TOLERANCE: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Load {
    pub resistance: Quantity,
    /// The power that it can take.
    pub rating: Quantity,
}

/// What a measurement should come to, in its base unit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Expected {
    pub measurement: Measurement,
    pub amount: f64,
    /// It is multiplied by this power of the resistance. With 0 it is the same whatever is on the leads.
    by_resistance: i32,
}

impl Load {
    pub const USUAL_RATING: &str = "0.25 W";

    /// The resistor that suits most withstand and insulation tests.
    pub fn usual() -> Self {
        let resistance = Self::parse_resistance("2 MΩ").expect("it is a resistance");
        Self { resistance, rating: Self::parse_rating(Self::USUAL_RATING).expect("it is a power") }
    }

    /// It may be written as on a parts list, such as `2M` or `470k`.
    pub fn parse_resistance(text: &str) -> Result<Quantity, Text> {
        let text = text.trim();
        if text.ends_with(['k', 'K', 'M', 'G']) {
            positive(&format!("{text}Ω"), Unit::Ohm)
        } else {
            positive(text, Unit::Ohm)
        }
    }

    pub fn parse_rating(text: &str) -> Result<Quantity, Text> {
        positive(text, Unit::Watt)
    }

    pub fn ohms(&self) -> f64 {
        self.resistance.to_f64()
    }

    /// The highest voltage, or current, that keeps within its rating.
    pub fn most(&self, unit: Unit) -> f64 {
        let watts = self.rating.to_f64();
        if unit == Unit::Volt { (watts * self.ohms()).sqrt() } else { (watts / self.ohms()).sqrt() }
    }

    /// The voltage across it under an output, which is a voltage or a current.
    pub fn volts_under(&self, output: Quantity) -> f64 {
        if output.unit() == Unit::Volt { output.to_f64() } else { output.to_f64() * self.ohms() }
    }

    pub fn watts_under(&self, output: Quantity) -> f64 {
        self.volts_under(output).powi(2) / self.ohms()
    }

    /// `None` for what a resistor does not tell, or does not without knowing the `output`. A measurement that a profile
    /// has named goes by its unit.
    pub fn expected(&self, measurement: Measurement, output: Option<Quantity>) -> Option<Expected> {
        let is_driven_by_voltage = output.is_some_and(|output| output.unit() == Unit::Volt);
        let kind = match measurement {
            Measurement::Other(_, Unit::Ohm) => Measurement::Resistance,
            Measurement::Other(_, Unit::Ampere) => Measurement::Current,
            Measurement::Other(_, Unit::Volt) => Measurement::Voltage,
            Measurement::Other(_, Unit::Watt) => Measurement::Power,
            known => known,
        };
        let (amount, by_resistance) = match kind {
            Measurement::Resistance => (self.ohms(), 1),
            Measurement::Dar | Measurement::Pi | Measurement::PowerFactor => (1.0, 0),
            Measurement::Voltage if is_driven_by_voltage => (output?.to_f64(), 0),
            Measurement::Voltage => (self.volts_under(output?), 1),
            Measurement::Current if is_driven_by_voltage => (output?.to_f64() / self.ohms(), -1),
            Measurement::Current => (output?.to_f64(), 0),
            Measurement::Power if is_driven_by_voltage => (self.watts_under(output?), -1),
            Measurement::Power => (self.watts_under(output?), 1),
            Measurement::Other(..) => return None,
        };
        Some(Expected { measurement, amount, by_resistance })
    }
}

impl Expected {
    /// Whether a wrong resistor would change it.
    pub fn depends_on_load(&self) -> bool {
        self.by_resistance != 0
    }

    pub fn is_a_resistance(&self) -> bool {
        self.measurement.unit() == Unit::Ohm
    }

    /// The share by which a reading may differ from it.
    pub fn tolerance(&self) -> f64 {
        if self.measurement.unit() == Unit::Volt { VOLTAGE_TOLERANCE } else { TOLERANCE }
    }

    pub fn is_met_by(&self, reading: f64) -> bool {
        (reading / self.amount - 1.0).abs() <= self.tolerance()
    }

    /// How many times the declared resistance a load would be that gave this reading.
    pub fn load_factor(&self, reading: f64) -> f64 {
        (reading / self.amount).powi(self.by_resistance)
    }

    pub fn shown(&self) -> String {
        shown(self.amount, self.measurement.unit())
    }
}

fn positive(text: &str, unit: Unit) -> Result<Quantity, Text> {
    let quantity = Quantity::parse(text, unit).map_err(|why| Text::of(&why))?;
    if quantity.to_f64() > 0.0 { Ok(quantity) } else { Err(text!("commission.not_positive", text = printable(text))) }
}

/// To four digits, under the prefix that suits it.
pub fn shown(amount: f64, unit: Unit) -> String {
    match Quantity::approximate(amount, unit) {
        Some(quantity) => quantity.to_string(),
        None => tr!("value.invalid"),
    }
}
