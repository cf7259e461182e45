//! What a start runs: a channel's test, the steps of a program, or a memory group and those that it links to.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use super::factory;
use super::registers::Registers;
use crate::plan::Step;
use crate::profile::{Image, Layout, PointId, Profile, Tester};
use crate::sim::Place;

/// One spell of output.
pub struct Stage {
    pub place: Place,
    /// Which of the tester's tests it is.
    pub test: usize,
    pub step: Step,
    /// The registers that it was read from.
    pub settings: Image,
}

impl Stage {
    /// `None` if the slot holds no test.
    fn stored(profile: &Profile, tester: &Tester, place: Place, slot: u16, settings: &Image) -> Option<Self> {
        let mut step = Step::as_far_as_stored(profile, slot, settings)?;
        let is_timed_on_panel = step.definition(profile)?.length.times.iter().any(|time| time.points.is_none());
        if is_timed_on_panel {
            step.duration = Some(Duration::from_secs_f64(factory::SECONDS));
        }
        Self::of(tester, place, step, settings)
    }

    fn of(tester: &Tester, place: Place, step: Step, settings: &Image) -> Option<Self> {
        let test = tester.tests.iter().position(|test| test.name == step.test)?;
        Some(Self { place, test, step, settings: settings.clone() })
    }
}

/// The `steps` that a tester's panel is set to.
pub fn of_panel(tester: &Tester, steps: &[Step], registers: &Registers) -> VecDeque<Stage> {
    let stages =
        steps.iter().map(|step| Stage::of(tester, Place::Step(step.slot.into()), step.clone(), &registers.image));
    stages.flatten().collect()
}

/// What the registers held when each memory group was last selected, by the group's code.
#[derive(Default)]
pub struct Groups(HashMap<u64, Image>);

impl Groups {
    /// Brings back the settings of a group that a write has selected. One that was never used takes over the last one's.
    pub fn follow_selection(&mut self, tester: &Tester, before: &Image, registers: &mut Registers) {
        let profile = registers.profile.clone();
        let Some(group) = tester.group() else { return };
        let Some(left) = profile.point(group).code(before) else { return };
        let Some(selected) = profile.point(group).code(&registers.image) else { return };
        if selected == left {
            return;
        }
        self.0.insert(left, before.clone());
        let Some(kept) = self.0.get(&selected) else { return };
        for id in settings_of_a_group(tester) {
            let point = profile.point(id);
            // One that came with the same write is the new group's.
            if point.code(&registers.image) == point.code(before) {
                registers.put_code(id, point.code(kept).unwrap_or(0));
            }
        }
    }

    /// Empty if the registers choose no test.
    pub fn stages(&self, tester: &Tester, channel: u16, registers: &Registers) -> VecDeque<Stage> {
        let profile = &registers.profile;
        let image = &registers.image;
        let mut stages = VecDeque::new();
        match &tester.layout {
            Layout::Channels(_) => {
                stages.extend(Stage::stored(profile, tester, Place::Channel(channel.into()), channel, image));
            }
            // Nothing tells how long a panel's program is.
            Layout::Program { empty, .. } if empty.is_empty() => {
                stages.extend(Stage::stored(profile, tester, Place::Step(1), 1, image));
            }
            Layout::Program { steps, empty, .. } => {
                for slot in (1..=*steps).filter(|&slot| !registers.decode().holds(empty, slot)) {
                    stages.extend(Stage::stored(profile, tester, Place::Step(slot.into()), slot, image));
                }
            }
            Layout::Groups { group: Some(group), .. } => return self.linked(tester, *group, registers),
            Layout::Groups { group: None, .. } => {
                stages.extend(Stage::stored(profile, tester, Place::Step(1), 1, image))
            }
        }
        stages
    }

    fn linked(&self, tester: &Tester, group: PointId, registers: &Registers) -> VecDeque<Stage> {
        let profile = &registers.profile;
        let mut stages = VecDeque::new();
        let mut settings = Some(&registers.image);
        for slot in 1..=tester.slots() {
            let Some(held) = settings else { break };
            let code = profile.point(group).code(held).unwrap_or(0);
            let Some(stage) = Stage::stored(profile, tester, Place::Group(code as usize), slot, held) else { break };
            settings = if stage.step.links(profile) { self.0.get(&code.saturating_add(1)) } else { None };
            stages.push_back(stage);
        }
        stages
    }
}

fn settings_of_a_group(tester: &Tester) -> Vec<PointId> {
    let mut points = Vec::new();
    for test in &tester.tests {
        points.extend(test.select.iter().map(|constant| constant.point(1)));
        points.extend(test.link.as_ref().map(|link| link.point));
        for parameter in &test.parameters {
            points.push(parameter.point.at(1));
            points.extend(parameter.enabled_by.as_ref().map(|enabler| enabler.points.at(1)));
        }
    }
    points
}
