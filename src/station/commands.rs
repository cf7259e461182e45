//! A profile's commands, other than the start, which only a run sends.

use super::lines::{Permit, Purpose};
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
        let profile = self.lines.device(device).instrument.profile.clone();
        let command = profile.command(profile.find_command(name).map_err(Misuse::UnknownName)?);
        if command.effect == Effect::Stops {
            return self.stop_testers(Some(device)).map(|()| text!("station.off", name = profile.model));
        }
        let build = |station: &Self| {
            profile.request(
                command,
                1,
                &station.lines.device(device).image,
                Stamp::local(station.clock().wall_now()).civil(),
            )
        };
        let permit = confirmation.map_or(Permit::None, Permit::Confirmed);
        self.lines.check(device, &build(self), permit)?;
        let answer = if let Some(quiet) = command.broadcast {
            let request = build(self);
            self.lines.broadcast(device, &request, quiet, confirmation)?;
            text!("station.broadcast")
        } else {
            // Only a read can show whether the adapter echoes, and until that is known an echo would pass for the reply.
            let probe =
                profile.ordered().next().filter(|_| !self.lines.knows_echo() && command.effect != Effect::Reads);
            let fields: Vec<_> = command.fields.iter().map(|field| field.at(1)).chain(probe).collect();
            self.lines.read(device, &fields, Purpose::Needed)?;
            let request = build(self);
            let reply: Reply = self.lines.send(device, &request, permit, Purpose::Needed)?.reply;
            self.lines.poll_afresh(device);
            Text::each(|| profile.describe_reply(&request, &reply))
        };
        let title = self.lines.device(device).instrument.title();
        self.handles.reporter.note(text!("station.commanded", model = title, label = command.label, answer = answer));
        Ok(answer)
    }
}
