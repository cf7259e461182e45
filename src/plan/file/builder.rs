//! Gathering a plan's steps into cycles, each of which is one start of one instrument.

use std::collections::BTreeMap;

use super::AfterFailure;
use super::draft::Draft;
use super::step::StepTable;
use crate::document::{Diagnostic, Fields, Node};
use crate::id::{Channel, InstrumentId};
use crate::plan::error::Refusal;
use crate::plan::{Basis, Cycle, Step};
use crate::profile::{Access, Instrument, Layout, Profile, Setting, Tester};
use crate::quantity::Value;

/// Where a step runs, on a tester that has channels.
#[derive(Clone, Copy)]
pub enum Channels<'a> {
    /// On those that its `channels` key lists.
    AsListed,
    These(&'a [Channel]),
}

pub struct Builder<'a> {
    instruments: &'a [Instrument],
    after_failure: AfterFailure,
    options: BTreeMap<InstrumentId, Fields<'a>>,
    cycles: Vec<Cycle>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(instruments: &'a [Instrument], after_failure: AfterFailure) -> Self {
        Self { instruments, after_failure, options: BTreeMap::new(), cycles: Vec::new() }
    }

    /// Takes an instrument's `[options]` table. Its values are checked even if no step uses the instrument.
    pub fn add_options(&mut self, device: InstrumentId, node: &'a Node) -> Result<(), Diagnostic> {
        let profile = &self.instruments[device].profile;
        let mut known = Vec::new();
        if let Some(tester) = &profile.tester {
            known.extend(tester.options.iter().map(|&id| &profile.point(id).name));
        }
        let options = node.fields(&known)?;
        for option in options.all() {
            let id = profile.find(&option.key).map_err(Diagnostic::unplaced)?;
            Draft::new(profile).set_given(id, option)?;
        }
        self.options.insert(device, options);
        Ok(())
    }

    /// Takes a `[[step]]` table, which gives one step for each of its channels.
    pub fn add_step(
        &mut self,
        number: usize,
        device: InstrumentId,
        fields: Fields,
        channels: Channels,
    ) -> Result<(), Diagnostic> {
        let profile = &self.instruments[device].profile;
        let Some(tester) = &profile.tester else {
            return Err(fields.node.error(Refusal::NotATester { model: profile.model.clone() }));
        };
        let table = StepTable::new(profile, tester, fields)?;
        let groups = table.groups()?;
        for slot in self.slots(device, tester, fields, channels)? {
            let mut step = table.step(slot)?;
            step.number = number;
            step.ends_on_fail = self.after_failure == AfterFailure::Stop && tester.on_fail.is_some();
            // Only a later step of a program is run by the same start as the step before it.
            if tester.has_channels() || slot == 1 {
                self.begin_cycle(device, step.channel.unwrap_or(Channel::FIRST), groups.clone());
            }
            self.add_to_last_cycle(step);
        }
        Ok(())
    }

    /// Gives each cycle all that its steps leave open, so that nothing is inherited from the instrument's last user.
    pub fn finish(mut self) -> Result<Vec<Cycle>, Diagnostic> {
        let mut cycles = std::mem::take(&mut self.cycles);
        for cycle in &mut cycles {
            let profile = &self.instruments[cycle.device].profile;
            let Some(tester) = &profile.tester else { continue };
            let mut shared = self.shared_settings(cycle, profile, tester)?;
            for step in &mut cycle.steps {
                step.settings.extend(shared.settings.iter().cloned());
            }
            if let Layout::Program { steps, empty, .. } = &tester.layout {
                for unused_slot in cycle.steps.len() as u16 + 1..=*steps {
                    shared.set_constants(empty, unused_slot)?;
                }
            }
            cycle.settings.extend(shared.settings);
            if !tester.on_panel {
                zero_the_rest_of_whole_blocks(cycle, profile);
            }
        }
        Ok(cycles)
    }

    fn slots(
        &self,
        device: InstrumentId,
        tester: &Tester,
        step: Fields,
        channels: Channels,
    ) -> Result<Vec<u16>, Diagnostic> {
        match tester.layout {
            Layout::Channels(count) => match channels {
                Channels::AsListed => listed_channels(step.need("channels")?, count),
                Channels::These(channels) => Ok(channels.iter().map(|channel| channel.number()).collect()),
            },
            Layout::Program { steps, .. } => {
                let slot = self.next_program_slot(device, steps);
                // A second start would run the same program again.
                if tester.on_panel && slot == 1 && self.cycles.last().is_some_and(|last| last.device == device) {
                    let model = self.instruments[device].profile.model.clone();
                    return Err(step.node.error(Refusal::BeyondThePanel { model, most: steps }));
                }
                Ok(vec![slot])
            }
            Layout::Groups { .. } => Ok(vec![1]),
        }
    }

    /// Consecutive steps on one instrument share a program while it has room.
    fn next_program_slot(&self, device: InstrumentId, room: u16) -> u16 {
        match self.cycles.last() {
            Some(last) if last.device == device && last.steps.len() < room.into() => last.steps.len() as u16 + 1,
            _ => 1,
        }
    }

    fn begin_cycle(&mut self, device: InstrumentId, channel: Channel, groups: Vec<Setting>) {
        self.cycles.push(Cycle {
            device,
            channel,
            basis: Basis::Written,
            group: groups.first().cloned(),
            group_choices: groups,
            settings: Vec::new(),
            steps: Vec::new(),
            links_on: false,
        });
    }

    fn add_to_last_cycle(&mut self, mut step: Step) {
        let Some(cycle) = self.cycles.last_mut() else { return };
        cycle.settings.extend(step.settings.iter().cloned());
        if let Some(group) = &cycle.group {
            step.settings.insert(0, group.clone());
        }
        cycle.steps.push(step);
    }

    /// The settings that hold for all of a cycle's steps: the options, what a failure does, and the profile's own.
    fn shared_settings<'p>(
        &self,
        cycle: &Cycle,
        profile: &'p Profile,
        tester: &Tester,
    ) -> Result<Draft<'p>, Diagnostic> {
        let mut shared = Draft::new(profile);
        let options = self.options.get(&cycle.device);
        for &id in &tester.options {
            let given = options.and_then(|options| options.get(&profile.point(id).name));
            shared.set_given_or_default(id, given)?;
        }
        if let Some(on_fail) = &tester.on_fail {
            let constant = match self.after_failure {
                AfterFailure::Stop => &on_fail.stop,
                AfterFailure::Continue => &on_fail.go_on,
            };
            shared.set_constant(constant, 1)?;
        }
        shared.set_constants(&tester.set, cycle.channel.number())?;
        Ok(shared)
    }
}

/// A block that is written in one piece would otherwise write back whatever its other points held.
fn zero_the_rest_of_whole_blocks(cycle: &mut Cycle, profile: &Profile) {
    for block in profile.blocks.iter().filter(|block| block.whole) {
        for &point in &block.points {
            let is_set = cycle.settings.iter().any(|setting| setting.point == point);
            if !is_set && profile.point(point).access == Access::Write {
                cycle.settings.push(Setting { point, code: 0, value: Value::NoReading });
            }
        }
    }
}

fn listed_channels(node: &Node, count: u16) -> Result<Vec<u16>, Diagnostic> {
    let mut channels = Vec::new();
    for item in node.items() {
        let channel = item.integer(1..=count).map_err(|_| item.invalid(Refusal::NotAChannel { last: count }))?;
        if channels.contains(&channel) {
            return Err(item.error(Refusal::RepeatedChannel { channel }));
        }
        channels.push(channel);
    }
    if channels.is_empty() {
        return Err(node.error(Refusal::NoChannels));
    }
    Ok(channels)
}
