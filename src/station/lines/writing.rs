//! Writing settings and sending commands. Here they become Modbus requests, which then pass the guard.

use std::time::Duration;

use jiff::civil::DateTime;

use super::Lines;
use super::guard::Permit;
use super::purpose::Purpose;
use crate::id::InstrumentId;
use crate::line::{PortError, Stops};
use crate::modbus::{Address, Request};
use crate::profile::encode::{self, Writing};
use crate::profile::{CommandId, Effect, Image, PointId, Setting};
use crate::station::controls::Confirmation;
use crate::station::output::Output;
use crate::station::trouble::{LineTrouble, Obstacle, Trouble};

/// One of a profile's commands, for one output.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub output: Output,
    pub command: CommandId,
    pub carries: Carries<'a>,
}

/// Some commands carry settings: the ETCR3580's start and stop hold its voltage. This says where they come from.
#[derive(Clone, Copy)]
pub enum Carries<'a> {
    /// What the instrument was last read to hold.
    Held,
    /// These, and the profile's default for any other.
    Only(&'a [Setting]),
    /// These, and for any other what the instrument was last read to hold.
    HeldWith(&'a [Setting]),
}

impl Lines {
    pub fn call(&mut self, call: Call, permit: Permit, purpose: Purpose) -> Result<(), Trouble> {
        self.send(call.output.device, &self.request_for(call), permit, purpose)?;
        Ok(())
    }

    /// For a command whose effect is read back afterwards. See `unless_acknowledgement_is_spoiled`.
    pub fn call_forgiving_spoiled_reply(&mut self, call: Call) -> Result<(), Trouble> {
        unless_acknowledgement_is_spoiled(self.call(call, Permit::None, Purpose::Needed))
    }

    /// Writes the settings that differ from what was last read. Returns how many requests that took.
    pub fn write_changed(&mut self, id: InstrumentId, settings: &[Setting]) -> Result<usize, Trouble> {
        let writes = self.writes_for(id, settings, Writing::Changed);
        for write in &writes {
            self.send(id, write, Permit::None, Purpose::Needed)?;
        }
        Ok(writes.len())
    }

    /// Writes every one of the settings. The caller must read them back: see `unless_acknowledgement_is_spoiled`.
    pub fn write_all(&mut self, id: InstrumentId, settings: &[Setting], permit: Permit) -> Result<(), Trouble> {
        for write in self.writes_for(id, settings, Writing::All) {
            unless_acknowledgement_is_spoiled(self.send(id, &write, permit, Purpose::Needed))?;
        }
        Ok(())
    }

    /// Reads the points of these settings afresh.
    pub fn read_back(&mut self, id: InstrumentId, settings: &[Setting], purpose: Purpose) -> Result<(), Trouble> {
        let points: Vec<PointId> = settings.iter().map(|setting| setting.point).collect();
        self.read(id, &points, purpose)
    }

    /// Makes the instrument hold the setting that selects a group, which changes what all its other settings read as.
    pub fn select(&mut self, id: InstrumentId, group: &Setting, purpose: Purpose) -> Result<(), Trouble> {
        let group = std::slice::from_ref(group);
        self.read_back(id, group, purpose)?;
        for write in self.writes_for(id, group, Writing::Changed) {
            self.send(id, &write, Permit::None, purpose)?;
            self.schedule.restart(id);
            self.read_back(id, group, purpose)?;
        }
        self.devices[id].holds(group).map_err(Obstacle::Differs)?;
        Ok(())
    }

    /// Gives the guardian these stops, to send if this process is killed or hangs. With none, it is dismissed.
    pub fn arm_guardian(&mut self, stops: &[Call]) -> Result<(), PortError> {
        let mut frames = Vec::new();
        let mut keep_up = Duration::ZERO;
        for &stop in stops {
            let instrument = &self.devices[stop.output.device].instrument;
            if let Some(tester) = &instrument.profile.tester {
                keep_up = keep_up.max(tester.start_within);
            }
            let frame = instrument.profile.line.framing.wrap(instrument.address, &self.request_for(stop).pdu());
            if !frames.contains(&frame) {
                frames.push(frame);
            }
        }
        self.guard.arm_guardian(Stops { frames, keep_up })
    }

    fn request_for(&self, call: Call) -> Request {
        let device = &self.devices[call.output.device];
        let profile = device.profile();
        let carried = match call.carries {
            Carries::Held => &*device.image,
            Carries::Only(settings) => &encode::with_settings(profile, &Image::default(), settings),
            Carries::HeldWith(settings) => &encode::with_settings(profile, &device.image, settings),
        };
        encode::request(profile, profile.command(call.command), call.output.channel.number(), carried, DateTime::ZERO)
    }
}

/// What a user's own writes and commands need besides.
impl Lines {
    /// The requests that would write these settings, given what was last read.
    pub fn writes_for(&self, id: InstrumentId, settings: &[Setting], writing: Writing) -> Vec<Request> {
        let device = &self.devices[id];
        encode::writes(device.profile(), settings, &device.image, writing)
    }

    /// Asks the guard about a request, and sends nothing.
    pub fn check(&self, id: InstrumentId, request: &Request, permit: Permit) -> Result<Effect, Trouble> {
        self.guard.check(&self.devices[id], request, permit)
    }

    /// Sends one instrument's request to all, and leaves the line quiet for as long as they need to act on it.
    pub fn broadcast(
        &mut self,
        id: InstrumentId,
        request: &Request,
        quiet: Duration,
        confirmation: Option<&Confirmation>,
    ) -> Result<(), Trouble> {
        self.check(id, request, confirmation.into())?;
        self.check_every_identity(id)?;
        let sent = self.guard.broadcast(id, &self.devices, request, quiet, confirmation);
        self.report_frames();
        sent.map_err(|error| self.explain(id, request, error))?;
        for id in self.ids() {
            self.poll_afresh(id);
        }
        Ok(())
    }

    /// Makes all of an instrument's polls due, because what it holds may have changed.
    pub fn poll_afresh(&mut self, id: InstrumentId) {
        self.schedule.restart(id);
    }

    /// Whether a read has shown yet if the adapter sends our own frames back.
    pub fn knows_echo(&self) -> bool {
        self.guard.line().knows_echo()
    }

    /// From now on, talks to the instrument at this address, and to the whole line at this rate.
    pub fn follow(&mut self, id: InstrumentId, address: Address, baud: u32) -> Result<(), Trouble> {
        self.devices[id].instrument.address = address;
        self.reporter.mark_changed();
        self.guard.set_baud(baud).map_err(Obstacle::Port)?;
        Ok(())
    }
}

/// Where a write's effect is read back, its acknowledgement proves nothing. So one that was garbled, or could not be
/// told from the adapter's echo or another instrument's frame, is let pass. Silence, a refusal and an acknowledgement of
/// something else still count.
fn unless_acknowledgement_is_spoiled<T>(sent: Result<T, Trouble>) -> Result<(), Trouble> {
    match sent {
        Ok(_) | Err(Trouble::Line(LineTrouble::Garbled(_) | LineTrouble::OnlyEcho(_))) => Ok(()),
        Err(Trouble::Line(LineTrouble::WrongReply(_, misfit))) if misfit.is_from_another_address() => Ok(()),
        Err(trouble) => Err(trouble),
    }
}
