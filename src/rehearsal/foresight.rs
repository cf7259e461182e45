//! The plan that is about to run. Many limits never reach an instrument, and a unit is good or bad only against those.
//! It also says how an operator would have set a tester's panel.

use std::sync::{Arc, Mutex, PoisonError};

use super::registers::Registers;
use crate::id::InstrumentId;
use crate::plan::{Plan, Step};
use crate::profile::Tester;

/// Clones see the same plan.
#[derive(Debug, Clone, Default)]
pub struct Foresight(Arc<Mutex<Option<Arc<Plan>>>>);

impl Foresight {
    pub fn expect(&self, plan: &Plan) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(plan.clone()));
    }

    fn plan(&self) -> Option<Arc<Plan>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// What one instrument makes of the plan.
pub struct Briefing {
    device: InstrumentId,
    foresight: Foresight,
    plan: Option<Arc<Plan>>,
}

impl Briefing {
    pub fn new(device: InstrumentId, foresight: Foresight) -> Self {
        Self { device, foresight, plan: None }
    }

    /// Takes up a new plan, and sets a tester's panel to it.
    pub fn catch_up(&mut self, tester: &Tester, registers: &mut Registers) {
        let Some(plan) = self.foresight.plan() else { return };
        if self.plan.as_ref().is_some_and(|known| Arc::ptr_eq(known, &plan)) {
            return;
        }
        if tester.on_panel
            && let Some(cycle) = plan.cycles.iter().find(|cycle| cycle.device == self.device)
        {
            for setting in cycle.group.iter().chain(&cycle.settings) {
                registers.put_code(setting.point, setting.code);
            }
        }
        self.plan = Some(plan);
    }

    /// The steps that a panel is set to. Nobody changes it during a run, so they are those of the plan's first start.
    pub fn panel(&self) -> Option<&[Step]> {
        let cycle = self.plan.as_ref()?.cycles.iter().find(|cycle| cycle.device == self.device)?;
        Some(&cycle.steps)
    }

    /// The plan's steps that a `stored` step could be. An instrument cannot tell apart those that differ only in limits
    /// that it is not given.
    pub fn steps_like(&self, stored: &Step, registers: &Registers) -> Vec<Step> {
        let mut steps = Vec::new();
        for (cycle, step) in self.plan.iter().flat_map(|plan| plan.steps()) {
            let is_same_test = cycle.device == self.device && step.slot == stored.slot && step.test == stored.test;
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
