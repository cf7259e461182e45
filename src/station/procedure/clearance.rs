//! The check before each start: no tester on the line is live, and each one that the run still needs can be reached.

use super::settings;
use crate::id::InstrumentId;
use crate::plan::Cycle;
use crate::profile::Tester;
use crate::station::handles::Handles;
use crate::station::lines::{Lines, Purpose};
use crate::station::output::Output;
use crate::station::outputs::{Afterwards, Outputs, Stopping};
use crate::station::panels::PanelStart;
use crate::station::trouble::{Obstacle, Trouble, Unconfirmed};

/// What the check must know of the run that a cycle belongs to.
pub struct Clearance<'a> {
    /// The instruments that this cycle and the later ones use.
    pub needed: Vec<InstrumentId>,
    /// Whether this is the run's first cycle.
    pub is_first: bool,
    /// Whether this start answers a press of START on a tester that waits for ours.
    pub answers_request: bool,
    /// That request, if the station has been watching it.
    pub request: Option<&'a PanelStart>,
}

impl<'a> Clearance<'a> {
    /// Returns the request that the start is to answer as it stands, with nothing written before it.
    pub fn check_all_is_off(
        &self,
        lines: &mut Lines,
        outputs: &mut Outputs,
        handles: &Handles,
        cycle: &Cycle,
    ) -> Result<Option<&'a PanelStart>, Trouble> {
        if let Some(&output) = outputs.unconfirmed().first() {
            return Err(Obstacle::Unconfirmed(Unconfirmed { outputs: vec![lines.name_of(output)] }).into());
        }
        // The cycle's own tester comes last, so that its status is the freshest.
        let others = lines.ids().filter(|&id| id != cycle.device);
        for id in others.chain([cycle.device]) {
            let profile = lines.profile(id);
            let Some(tester) = &profile.tester else { continue };
            let may_be_request = tester.start_request && self.answers_request;
            self.read_status(lines, handles, id, cycle)?;
            let Some(output) = live_output(lines, id, cycle) else {
                if let Some(request) = self.request
                    && may_be_request
                    && request.output.device == id
                {
                    return Err(Obstacle::RequestOver(lines.name_of(request.output)).into());
                }
                continue;
            };
            if !may_be_request {
                return Err(Obstacle::AlreadyLive(lines.name_of(output)).into());
            }
            if let Some(request) = self.request
                && request.output == Output::of(cycle)
                && request.output == output
                && settings::is_configured(lines, &profile, tester, cycle)?
            {
                return Ok(Some(request));
            }
            // Output may be on, and no setting may be written beside that. So the request is cleared with a stop.
            outputs.want_off(lines, Stopping::of(output, handles.clock.now(), Afterwards::Leave));
            outputs.settle(lines).map_err(Obstacle::Unconfirmed)?;
        }
        Ok(None)
    }

    /// A tester that the run does not need may be switched off, so its silence is only noted.
    fn read_status(
        &self,
        lines: &mut Lines,
        handles: &Handles,
        id: InstrumentId,
        cycle: &Cycle,
    ) -> Result<(), Trouble> {
        let device = lines.device(id);
        let is_needed = self.needed.contains(&id);
        let is_absent = !is_needed && device.link.is_lost();
        // One that was absent may have been switched on since. Finding out costs a timeout, so it is done once a run.
        if is_absent && !self.is_first {
            return Ok(());
        }
        let mut points = device.live_points();
        if id == cycle.device && cycle.group_choices.len() > 1 {
            points.extend(device.tester().and_then(Tester::result_group));
        }
        let purpose = if is_absent { Purpose::OneTry } else { Purpose::Needed };
        match lines.read_until_decided(id, &points, purpose) {
            Err(trouble @ Trouble::Line(_)) if !is_needed => {
                handles.reporter.note(trouble.text());
                Ok(())
            }
            read => read,
        }
    }
}

/// The first of a tester's outputs that stands in the way of this cycle.
fn live_output(lines: &Lines, id: InstrumentId, cycle: &Cycle) -> Option<Output> {
    let device = lines.device(id);
    let channel = if id == cycle.device {
        // If it only waits to repeat, that is no obstacle: its auto-repeat is switched off with the cycle's settings.
        device.running().next()?
    } else {
        *device.live_channels().first()?
    };
    Some(Output { device: id, channel })
}
