//! A step that has several memory groups, and takes one that the last result does not name.

use super::{Cycle, Plan};
use crate::profile::{Decoder, Image, Instrument, Profile, Tester};

impl Cycle {
    /// Chooses the group to run in. `image` holds the tester's last result.
    ///
    /// The next result then names another group than the last, so that one can never be taken for the other.
    pub fn choose_group(&mut self, profile: &Profile, tester: &Tester, image: &Image) {
        let Some(result_group) = tester.result_group() else { return };
        let named = Decoder::new(profile, image).value(result_group);
        let Some(chosen) = self.group_choices.iter().find(|group| Some(&group.value) != named.as_ref()) else { return };
        for setting in self.steps.iter_mut().flat_map(|step| &mut step.settings) {
            if setting.point == chosen.point {
                *setting = chosen.clone();
            }
        }
        self.group = Some(chosen.clone());
    }
}

impl Plan {
    /// The numbers of the steps that have one memory group, on a tester where two would prove more.
    pub fn steps_with_one_group(&self, instruments: &[Instrument]) -> Vec<usize> {
        let mut numbers = Vec::new();
        for (cycle, step) in self.steps() {
            let tester = instruments[cycle.device].profile.tester.as_ref();
            if cycle.group_choices.len() == 1 && tester.and_then(Tester::result_group).is_some() {
                numbers.push(step.number);
            }
        }
        numbers
    }
}
