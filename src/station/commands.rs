//! A profile's commands, other than the start, which only a run sends.

use super::guard::Permit;
use super::reader::Purpose;
use super::trouble::Misuse;
use super::{Confirmation, Station, Trouble};
use crate::id::InstrumentId;
use crate::modbus::Reply;
use crate::profile::Effect;
use crate::record::Stamp;
use crate::text::Text;

impl Station {
    /// Returns what the instrument answered, in words.
    pub fn command(
        &mut self,
        device: InstrumentId,
        name: &str,
        confirmation: Option<&Confirmation>,
    ) -> Result<Text, Trouble> {
        let profile = self.devices[device].instrument.profile.clone();
        let command = profile.command(profile.find_command(name).map_err(Misuse::UnknownName)?);
        if command.effect == Effect::Stops {
            return self.stop_testers(Some(device)).map(|()| text!("station.off", name = profile.model));
        }
        let build = |station: &Self| {
            profile.request(command, 1, &station.devices[device].image, Stamp::local(station.clock.wall_now()).civil())
        };
        let permit = confirmation.map_or(Permit::None, Permit::Confirmed);
        self.guard.check(&self.devices[device], &build(self), permit)?;
        let answer = if let Some(quiet) = command.broadcast {
            let request = build(self);
            let sent = self.guard.broadcast(&self.devices, device, &request, quiet, confirmation)?;
            self.pass_frames_on();
            sent.map_err(|error| self.explain(device, &request, error))?;
            InstrumentId::all(self.devices.len()).for_each(|device| self.schedule.restart(device));
            text!("station.broadcast")
        } else {
            // Only a read can show whether the adapter echoes, and until that is known an echo would pass for the reply.
            let probe =
                profile.ordered().next().filter(|_| !self.guard.knows_echo() && command.effect != Effect::Reads);
            let fields: Vec<_> = command.fields.iter().map(|field| field.at(1)).chain(probe).collect();
            self.read(device, &fields, Purpose::Needed)?;
            let request = build(self);
            let reply: Reply = self.send(device, &request, permit, Purpose::Needed)?.reply;
            self.schedule.restart(device);
            Text::each(|| profile.describe_reply(&request, &reply))
        };
        let title = self.devices[device].instrument.title();
        self.reporter.note(text!("station.commanded", model = title, label = command.label, answer = answer));
        Ok(answer)
    }
}
