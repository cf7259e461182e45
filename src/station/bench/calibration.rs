//! Whether an instrument's calibration is overdue, or soon will be.

use jiff::civil::Date;

use crate::id::InstrumentId;
use crate::plan::Plan;
use crate::profile::Instrument;
use crate::text::Text;

const WARNING_DAYS: i32 = 30;

/// An instrument's calibration, when it is due within thirty days or overdue.
pub struct Calibration {
    pub is_overdue: bool,
    pub text: Text,
}

impl Calibration {
    /// On the day that it is due, it is not yet overdue.
    pub fn of(instrument: &Instrument, today: Date) -> Option<Self> {
        let due = instrument.calibration_due?;
        let days_left = (due - today).get_days();
        let model = instrument.title();
        if days_left < 0 {
            return Some(Self { is_overdue: true, text: text!("bench.overdue", model = model, date = due) });
        }
        if days_left <= WARNING_DAYS {
            let text = text!("bench.due_soon", model = model, date = due, days = days_left);
            return Some(Self { is_overdue: false, text });
        }
        None
    }

    /// Names the first instrument that the plan uses whose calibration is overdue. `instruments` is the whole bench.
    pub fn overdue<'a>(plan: &Plan, instruments: impl Iterator<Item = &'a Instrument>, today: Date) -> Option<Text> {
        for (index, instrument) in instruments.enumerate() {
            let is_used = plan.cycles.iter().any(|cycle| cycle.device == InstrumentId::at(index));
            if is_used
                && let Some(calibration) = Self::of(instrument, today)
                && calibration.is_overdue
            {
                return Some(calibration.text);
            }
        }
        None
    }
}
