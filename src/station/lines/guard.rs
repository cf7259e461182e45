//! The write guard: the station's one door to the port. It judges each request by its bytes, whoever built it.

use std::time::Duration;

use crate::id::InstrumentId;
use crate::line::{Answer, Effort, Line, LineError, PortError, Stops, Target};
use crate::modbus::{Frame, Request};
use crate::profile::{Effect, describe};
use crate::station::controls::{Confirmation, Controls};
use crate::station::device::Device;
use crate::station::output::OutputName;
use crate::station::trouble::{Misuse, Obstacle, Trouble};
use crate::text::Text;

/// What the sender has to show.
#[derive(Clone, Copy)]
pub enum Permit<'a> {
    None,
    /// It is part of a stop, such as a reset or the end of auto-repeat, so it may be written while output is live.
    Stopping,
    /// Enough to operate a relay, but not to energize.
    Confirmed(&'a Confirmation),
    /// Enough to energize. Only the procedure gives this, after it has read the settings back.
    Start(&'a Confirmation),
}

impl<'a> From<Option<&'a Confirmation>> for Permit<'a> {
    fn from(confirmation: Option<&'a Confirmation>) -> Self {
        match confirmation {
            Some(confirmation) => Self::Confirmed(confirmation),
            None => Self::None,
        }
    }
}

/// A request, and all that the guard must know to judge it.
pub struct Passage<'a> {
    pub id: InstrumentId,
    pub device: &'a Device,
    pub request: &'a Request,
    pub permit: Permit<'a>,
    /// An output on the line that is on, or may be.
    pub live: Option<OutputName>,
}

pub enum SendError {
    /// The guard did not let the request through, so nothing was sent.
    Barred(Trouble),
    Line(LineError),
}

/// It owns the line, and lends it out only to be looked at. So nothing is sent that it has not checked.
pub struct Guard {
    line: Line,
    read_only: bool,
    controls: Controls,
}

impl Guard {
    pub fn new(line: Line, read_only: bool, controls: Controls) -> Self {
        Self { line, read_only, controls }
    }

    pub fn line(&self) -> &Line {
        &self.line
    }

    pub fn is_read_only(&self) -> bool {
        self.read_only
    }

    /// Whether a request would be let through, and what it would do.
    pub fn check(&self, device: &Device, request: &Request, permit: Permit) -> Result<Effect, Trouble> {
        let effect = Effect::of(device.profile(), request);
        if matches!(effect, Effect::Reads | Effect::Stops) {
            return Ok(effect);
        }
        if self.read_only {
            return Err(Misuse::ReadOnlySession.into());
        }
        match (effect, permit) {
            (Effect::Reads | Effect::Stops | Effect::Writes, _) => {}
            (Effect::Confirm, Permit::None | Permit::Stopping) => {
                return Err(Misuse::NeedsConfirming { request: in_words(device, request) }.into());
            }
            (Effect::Confirm, Permit::Confirmed(confirmation) | Permit::Start(confirmation)) => {
                self.check_honoured(confirmation)?;
            }
            (Effect::Energizes, Permit::None | Permit::Stopping | Permit::Confirmed(_)) => {
                return Err(Misuse::WouldEnergize { request: in_words(device, request) }.into());
            }
            (Effect::Energizes, Permit::Start(confirmation)) => {
                check_fit_to_test(device)?;
                self.check_honoured(confirmation)?;
                self.check_guardian()?;
            }
        }
        Ok(effect)
    }

    pub fn transact(&mut self, passage: Passage, effort: Effort) -> Result<Answer, SendError> {
        let Passage { id, device, request, permit, live } = passage;
        let effect = self.check(device, request, permit).map_err(SendError::Barred)?;
        check_beside_live_output(effect, permit, live).map_err(SendError::Barred)?;
        let answer = if effect == Effect::Energizes
            && let Permit::Start(confirmation) = permit
        {
            // A start goes once, and not at all if a stop comes while it waits for the line.
            let once = Effort {
                attempts: 1,
                interrupted: &|| (effort.interrupted)() || !self.controls.honours(confirmation),
                ..effort
            };
            self.line.transact(target(id, device), request, once)
        } else {
            self.line.transact(target(id, device), request, effort)
        };
        answer.map_err(SendError::Line)
    }

    /// Every instrument hears a broadcast, so it is checked against each one's profile. `id` is the one that it is for.
    pub fn broadcast(
        &mut self,
        id: InstrumentId,
        devices: &[Device],
        request: &Request,
        quiet: Duration,
        confirmation: Option<&Confirmation>,
        live: Option<OutputName>,
    ) -> Result<(), SendError> {
        for device in devices {
            let effect = self.check(device, request, confirmation.into()).map_err(SendError::Barred)?;
            check_beside_live_output(effect, confirmation.into(), live.clone()).map_err(SendError::Barred)?;
        }
        self.line.broadcast(target(id, &devices[id]), request, quiet).map_err(SendError::Line)
    }

    /// Gives the guardian these stop frames. With none, it is dismissed.
    pub fn arm_guardian(&mut self, stops: Stops) -> Result<(), PortError> {
        self.line.arm_guardian(stops)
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

    fn check_honoured(&self, confirmation: &Confirmation) -> Result<(), Trouble> {
        if !self.controls.honours(confirmation) {
            return Err(Trouble::Stopped);
        }
        Ok(())
    }

    fn check_guardian(&self) -> Result<(), Trouble> {
        self.line.check_guardian().map_err(Obstacle::Port)?;
        Ok(())
    }
}

/// An instrument whose profile is dangerous is never started.
pub fn check_fit_to_test(device: &Device) -> Result<(), Trouble> {
    match device.instrument.refusal_to_test() {
        Some(why) => Err(Misuse::DangerousProfile { why }.into()),
        None => Ok(()),
    }
}

/// Whether a request that got no reply may be sent again, although it may have been carried out. A coil can pulse or
/// toggle what it switches, so a write to one may not, unless it is a stop.
pub fn is_repeatable(effect: Effect, request: &Request) -> bool {
    match effect {
        Effect::Reads | Effect::Stops => true,
        Effect::Writes => request.written().is_none_or(|(table, _, _)| !table.holds_bits()),
        Effect::Confirm | Effect::Energizes => false,
    }
}

/// A relay must not move under high voltage, and a live tester must not get a setting that nobody has confirmed.
/// A start is not barred here, since its own output counts as live from just before it.
fn check_beside_live_output(effect: Effect, permit: Permit, live: Option<OutputName>) -> Result<(), Trouble> {
    let is_barred = matches!(effect, Effect::Writes | Effect::Confirm) && !matches!(permit, Permit::Stopping);
    match live {
        Some(name) if is_barred => Err(Obstacle::WriteWhileLive(name).into()),
        _ => Ok(()),
    }
}

fn target(id: InstrumentId, device: &Device) -> Target<'_> {
    Target { index: id, address: device.instrument.address, rules: &device.profile().line }
}

fn in_words(device: &Device, request: &Request) -> Text {
    Text::each(|| describe::request(device.profile(), request))
}
