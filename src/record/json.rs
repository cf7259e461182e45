//! A run as one JSON object: English words, and numbers in base SI units.

use serde_json::{Map, Value as Json, json};

use super::{InstrumentRecord, Run, StepResult};
use crate::plan::{Reading, Stated};
use crate::quantity::{Quantity, Unit, Value};

impl Run {
    /// The line that `run --json` and `history --json` print.
    pub fn to_json(&self) -> Json {
        let outcome = self.outcome.as_ref();
        json!({
            "id": self.id,
            "dut": self.dut,
            "verdict": outcome.map(|outcome| outcome.verdict),
            "reason": outcome.and_then(|outcome| outcome.reason.as_ref()).map(|reason| &reason.en),
            "plan": self.plan,
            "started": self.started.to_string(),
            "ended": outcome.map(|outcome| outcome.ended.to_string()),
            "station": self.station,
            "operator": self.operator,
            "session": self.session,
            "origin": self.origin,
            "simulated": self.simulated,
            "retest_of": self.retest_of,
            "calibration_overridden": self.calibration_overridden,
            "clock_declared_right": self.clock_declared_right,
            "commissioned": !self.steps.is_empty() && self.steps.iter().all(|step| self.is_commissioned_for(step)),
            "instruments": self.instruments.iter().map(instrument).collect::<Json>(),
            "steps": self.steps.iter().map(|result| step(result, self.is_commissioned_for(result))).collect::<Json>(),
        })
    }
}

pub(super) fn instrument(instrument: &InstrumentRecord) -> Json {
    json!({
        "name": instrument.name,
        "profile": instrument.profile,
        "address": instrument.address,
        "version": instrument.version,
        "serial": instrument.serial,
        "calibration_due": instrument.calibration_due,
        "commissioned": !instrument.commissioned.is_empty(),
        "commissioned_tests": instrument.commissioned,
    })
}

fn step(step: &StepResult, is_commissioned: bool) -> Json {
    let settings = step.settings.iter().map(|(point, value)| (point.clone(), value.to_json(Unit::None)));
    let mut object = json!({ "step": step.number, "device": step.device, "test": step.test });
    if let Some(channel) = step.channel {
        object["channel"] = channel.number().into();
    }
    object["verdict"] = step.verdict.name().into();
    object["reason"] = step.reason.as_ref().map(|reason| reason.en.as_str()).into();
    object["commissioned"] = is_commissioned.into();
    object["duration"] = step.duration.as_secs_f64().into();
    object["set_output"] = step.output.map(|output| Value::Number(output).to_json(Unit::None)).into();
    object["settings"] = settings.collect::<Map<_, _>>().into();
    if !step.stated.is_empty() {
        object["on_panel"] = step.stated.iter().map(stated).collect::<Map<_, _>>().into();
    }
    object["measurements"] = step.readings.iter().map(measurement).collect::<Map<_, _>>().into();
    object
}

fn stated(stated: &Stated) -> (String, Json) {
    let mut object = Value::Number(stated.value).to_json(Unit::None);
    object["checked"] = stated.is_checked.into();
    (stated.key.clone(), object)
}

fn measurement(reading: &Reading) -> (String, Json) {
    let mut object = reading.value.to_json(reading.measurement.unit());
    object["min"] = reading.limits.min.map(Quantity::to_json).into();
    object["max"] = reading.limits.max.map(Quantity::to_json).into();
    object["raw"] = reading.raw.clone().into();
    (reading.measurement.name().into(), object)
}
