//! The one door to the port. It judges each request by its bytes, whoever built it.

use std::ops::Deref;

use super::trouble::{Misuse, Obstacle};
use super::{Confirmation, Controls, Device, Trouble};
use crate::id::InstrumentId;
use crate::line::{Answer, Effort, Line, LineError, PortError, Target};
use crate::modbus::{Frame, Request};
use crate::profile::Effect;
use crate::text::Text;

/// What the sender has to show.
#[derive(Clone, Copy)]
pub enum Permit<'a> {
    None,
    /// Enough to operate a relay, but not to energize.
    Confirmed(&'a Confirmation),
    /// Only the run procedure gives this, after the read-back.
    Start(&'a Confirmation),
}

pub struct Guard {
    line: Line,
    read_only: bool,
    controls: Controls,
    /// A guardian process is on watch.
    guarded: bool,
}

/// Looking at the line is free. Sending needs it mutable, which only the guard has it.
impl Deref for Guard {
    type Target = Line;

    fn deref(&self) -> &Line {
        &self.line
    }
}

impl Guard {
    pub fn new(line: Line, read_only: bool, controls: Controls) -> Self {
        Self { line, read_only, controls, guarded: false }
    }

    pub fn is_read_only(&self) -> bool {
        self.read_only
    }

    /// Whether a request would be let through.
    pub fn check(&self, device: &Device, request: &Request, permit: Permit) -> Result<Effect, Trouble> {
        let profile = &device.instrument.profile;
        let effect = profile.effect(request);
        let what = || Text::each(|| profile.describe_request(request));
        match (effect, permit) {
            (Effect::Reads | Effect::Stops, _) => Ok(effect),
            _ if self.read_only => Err(Misuse::ReadOnlySession.into()),
            (Effect::Writes, _) => Ok(effect),
            (Effect::Confirm, Permit::None) => Err(Misuse::NeedsConfirming { request: what() }.into()),
            (Effect::Energizes, Permit::None | Permit::Confirmed(_)) => {
                Err(Misuse::WouldEnergize { request: what() }.into())
            }
            (_, Permit::Confirmed(confirmation) | Permit::Start(confirmation))
                if !self.controls.honours(confirmation) =>
            {
                Err(Trouble::Stopped)
            }
            (Effect::Energizes, _) if !self.guarded => {
                Err(Obstacle::Port(PortError::NoGuardian { cause: "–".to_owned() }).into())
            }
            _ => Ok(effect),
        }
    }

    /// The outer error is the guard's refusal, and the inner one the line's.
    pub fn transact(
        &mut self,
        (index, device): (InstrumentId, &Device),
        request: &Request,
        permit: Permit,
        effort: Effort,
    ) -> Result<Result<Answer, LineError>, Trouble> {
        let target = target(index, device);
        Ok(match (self.check(device, request, permit)?, permit) {
            // A start goes once, and not at all if a stop comes while it waits for the line.
            (Effect::Energizes, Permit::Start(confirmation)) => {
                let interrupted = || !self.controls.honours(confirmation);
                self.line.transact(target, request, Effort { attempts: 1, interrupted: &interrupted, ..effort })
            }
            _ => self.line.transact(target, request, effort),
        })
    }

    /// Every instrument hears a broadcast, so it must energize none of them.
    pub fn broadcast(
        &mut self,
        devices: &[Device],
        index: InstrumentId,
        request: &Request,
        quiet: std::time::Duration,
        confirmation: Option<&Confirmation>,
    ) -> Result<Result<(), LineError>, Trouble> {
        let permit = confirmation.map_or(Permit::None, Permit::Confirmed);
        for device in devices {
            self.check(device, request, permit)?;
        }
        Ok(self.line.broadcast(target(index, &devices[index]), request, quiet))
    }

    /// Puts a guardian on watch with these stop frames, or with none dismisses it.
    pub fn watch_over(&mut self, stops: &[Vec<u8>]) -> Result<(), PortError> {
        let armed = self.line.arm_guardian(stops);
        self.guarded = armed.is_ok() && !stops.is_empty();
        armed
    }

    pub fn connect(&mut self) -> Result<(), PortError> {
        self.line.connect()
    }

    pub fn set_baud(&mut self, baud: u32) -> Result<(), PortError> {
        self.line.set_baud(baud)
    }

    pub fn take_log(&mut self) -> Vec<Frame> {
        self.line.take_log()
    }
}

fn target(index: InstrumentId, device: &Device) -> Target<'_> {
    Target { index, address: device.instrument.address, rules: &device.instrument.profile.line }
}
