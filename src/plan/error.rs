//! Why a plan is refused, and why what an instrument has stored cannot be run.

use thiserror::Error;

use crate::profile::Objection;
use crate::quantity::{LimitKey, Measurement, Quantity, Value};
use crate::text::{Text, list};

/// What can be wrong in a plan, beyond what can be wrong in any file or any value.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum Refusal {
    #[error("{}", tr!("plan.no_steps"))]
    NoSteps,
    #[error("{}", tr!("plan.too_many_steps", most = most))]
    TooManySteps { most: usize },
    #[error("{}", tr!("plan.not_a_tester", model = model))]
    NotATester { model: String },
    #[error("{}", tr!("plan.needs", test = test, key = key))]
    MissingParameter { test: String, key: String },
    #[error("{}", tr!("plan.endless"))]
    Endless,
    #[error("{}", tr!("tester.beyond_the_panel", model = model, most = most))]
    BeyondThePanel { model: String, most: u16 },
    #[error("{}", tr!("tester.negative", text = value))]
    NegativeSetting { value: Quantity },
    #[error("{}", tr!("plan.lead_fills_time", key = key, lead = lead))]
    LeadFillsTime { key: String, lead: Quantity },
    #[error("{}", tr!("plan.no_groups"))]
    NoGroups,
    #[error("{}", tr!("plan.group_twice", group = group))]
    RepeatedGroup { group: Value },
    #[error("{}", tr!("plan.one_group_only", model = model))]
    OneGroupOnly { model: String },
    #[error("{}", tr!("plan.no_channels"))]
    NoChannels,
    #[error("{}", tr!("plan.want_channels", last = last))]
    NotAChannel { last: u16 },
    #[error("{}", tr!("plan.channel_twice", n = channel))]
    RepeatedChannel { channel: u16 },
    #[error("{}", tr!("plan.not_measured", key = key, test = test, measures = names(measures)))]
    NotMeasured { key: LimitKey, test: String, measures: Vec<Measurement> },
    #[error("{}", tr!("plan.negative", text = limit))]
    NegativeLimit { limit: Quantity },
    #[error("{}", tr!(
        "plan.min_above_max",
        low = LimitKey::min(*measurement), min = min, high = LimitKey::max(*measurement), max = max
    ))]
    MinAboveMax { measurement: Measurement, min: Quantity, max: Quantity },
}

#[derive(Debug, Clone, PartialEq, Error)]
pub enum StoredError {
    #[error("{}", tr!("plan.not_a_tester", model = model))]
    NotATester { model: String },
    #[error("{}", tr!("plan.stored_unknown", model = model, n = slot))]
    UnknownTest { model: String, slot: u16 },
    #[error("{}", tr!("tester.needs_a_plan", model = model))]
    NeedsAPlan { model: String },
    #[error("{}", tr!("plan.stored_empty", model = model))]
    EmptyProgram { model: String },
    #[error("{}", tr!("plan.stored_invalid", name = point, why = why))]
    BadSetting { point: String, why: Box<Objection> },
    /// No unit could meet both.
    #[error("{}", tr!("judge.limits_cross", test = test, name = measurement, min = min, max = max))]
    MinAboveMax { test: Box<Text>, measurement: Measurement, min: Quantity, max: Quantity },
}

into_text!(StoredError);

fn names(measurements: &[Measurement]) -> String {
    list(measurements.iter().map(|measurement| measurement.name()))
}
