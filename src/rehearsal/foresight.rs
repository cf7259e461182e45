//! The plan that is about to run. Many limits never reach an instrument, and a unit is good or bad only against those.

use std::sync::{Arc, Mutex, PoisonError};

use super::registers::Registers;
use crate::id::InstrumentId;
use crate::plan::{Plan, Step};

/// Clones see the same plan.
#[derive(Debug, Clone, Default)]
pub struct Foresight(Arc<Mutex<Option<Plan>>>);

impl Foresight {
    pub fn expect(&self, plan: &Plan) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(plan.clone());
    }

    /// The plan's steps that a `stored` step could be. An instrument cannot tell apart those that differ only in limits
    /// that it is not given.
    pub(super) fn steps_like(&self, device: InstrumentId, stored: &Step, registers: &Registers) -> Vec<Step> {
        let plan = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut steps = Vec::new();
        for (cycle, step) in plan.iter().flat_map(Plan::steps) {
            let is_same_test = cycle.device == device && step.slot == stored.slot && step.test == stored.test;
            if is_same_test && holds_settings_of(step, registers) {
                steps.push(step.clone());
            }
        }
        steps
    }
}

/// The group is left out, since it may be chosen only at the start.
fn holds_settings_of(step: &Step, registers: &Registers) -> bool {
    let profile = &registers.profile;
    let group = profile.tester.as_ref().and_then(|tester| tester.group());
    let mut settings = step.settings.iter().filter(|setting| Some(setting.point) != group);
    settings.all(|setting| profile.point(setting.point).code(&registers.image) == Some(setting.code))
}
