//! Reading what a tester would run if it were started as it stands.

use super::lines::Purpose;
use super::trouble::{Misuse, Obstacle};
use super::{Station, Trouble};
use crate::id::{Channel, InstrumentId};
use crate::plan::{Basis, Cycle, Plan, Step};
use crate::profile::Image;

impl Station {
    /// The selected group with those that it links to, or the stored program.
    pub fn read_stored(&mut self, device: InstrumentId) -> Result<Plan, Trouble> {
        let state = self.lines.device(device);
        if self.lines.is_read_only() {
            return Err(Misuse::ReadOnlySession.into());
        }
        if state.tester().is_some_and(|tester| tester.has_channels()) {
            return Err(Misuse::NothingStored { model: state.instrument.title().to_owned() }.into());
        }
        self.stored_cycle(device).map(Plan::of)
    }

    /// What one output is set to run, without a write.
    pub(super) fn read_cycle(
        &mut self,
        device: InstrumentId,
        channel: Channel,
        basis: Basis,
    ) -> Result<Cycle, Trouble> {
        let profile = self.lines.device(device).instrument.profile.clone();
        let points = profile.tester.as_ref().map(|tester| Cycle::stored_points(tester, channel));
        self.lines.read(device, &points.unwrap_or_default(), Purpose::Needed)?;
        Cycle::stored(&profile, device, channel, basis, &self.lines.device(device).image)
            .map_err(|why| Obstacle::BadStoredTest(Box::new(why)).into())
    }

    fn stored_cycle(&mut self, device: InstrumentId) -> Result<Cycle, Trouble> {
        let mut cycle = self.read_cycle(device, Channel::FIRST, Basis::Stored)?;
        if let Some(group) = cycle.group.clone().filter(|_| cycle.links_on) {
            // A group can be read only by selecting it, so the selection is put back whatever happens.
            let linked = self.read_linked(&mut cycle);
            linked.and(self.lines.select(device, &group, Purpose::Tidy))?;
            cycle.links_on = false;
        }
        Ok(cycle)
    }

    fn read_linked(&mut self, cycle: &mut Cycle) -> Result<(), Trouble> {
        let profile = self.lines.device(cycle.device).instrument.profile.clone();
        let (Some(tester), Some(first)) = (&profile.tester, cycle.group.clone()) else { return Ok(()) };
        for slot in 2..=tester.slots() {
            let next = profile.set(first.point, &(first.code + u64::from(slot) - 1).to_string(), &mut Image::default());
            let (Ok(next), Some(true)) = (next, cycle.steps.last().map(|step| step.links(&profile))) else { break };
            self.lines.select(cycle.device, &next, Purpose::Needed)?;
            let linked = self.read_cycle(cycle.device, Channel::FIRST, Basis::Stored)?;
            cycle.steps.extend(linked.steps.into_iter().map(|step| Step { number: slot.into(), slot, ..step }));
        }
        Ok(())
    }

    /// What was confirmed must be what the instrument still holds.
    pub(super) fn check_stored(&mut self, cycle: &Cycle) -> Result<(), Trouble> {
        let now = self.stored_cycle(cycle.device)?;
        if now == *cycle {
            return Ok(());
        }
        let all = |cycle: &Cycle| {
            cycle.steps.iter().flat_map(|step| &step.settings).chain(&cycle.settings).cloned().collect::<Vec<_>>()
        };
        let changed = all(cycle).into_iter().zip(all(&now)).find(|(before, after)| before != after);
        let profile = self.lines.device(cycle.device).profile();
        let name = changed.map_or_else(|| profile.model.clone(), |(_, after)| profile.point(after.point).name.clone());
        Err(Obstacle::StoredTestChanged { what: name }.into())
    }
}
