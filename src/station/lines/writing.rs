//! Writing settings and sending commands. Here they become Modbus requests, which then pass the guard.

use std::sync::Arc;
use std::time::Duration;

use jiff::civil::DateTime;

use super::Lines;
use super::guard::{self, Permit};
use super::purpose::Purpose;
use crate::id::InstrumentId;
use crate::line::{Answer, PortError, Stops};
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
        self.send_command(call.output.device, &self.request_for(call), permit, purpose)?;
        Ok(())
    }

    /// For a command whose effect is read back afterwards. See `leave_to_read_back`.
    pub fn call_to_be_read_back(&mut self, call: Call) -> Result<(), Trouble> {
        let id = call.output.device;
        let request = self.request_for(call);
        let sent = self.send_command(id, &request, Permit::None, Purpose::Needed);
        self.leave_to_read_back(id, &request, sent)
    }

    /// Whether a command could be sent with either of two write functions.
    pub fn has_two_forms(&self, call: Call) -> bool {
        self.devices[call.output.device].profile().line.other_form(&self.request_for(call)).is_some()
    }

    /// Writes settings, which the caller must then read back. Returns how many requests that took.
    ///
    /// If a write is refused, they are written with the other write function, and that is kept to if it works.
    pub fn write(
        &mut self,
        id: InstrumentId,
        settings: &[Setting],
        writing: Writing,
        permit: Permit,
        purpose: Purpose,
    ) -> Result<usize, Trouble> {
        let writes = self.writes_for(id, settings, writing);
        for write in &writes {
            let Err(trouble) = self.send_to_be_read_back(id, write, permit, purpose) else { continue };
            let Some(function) = self.other_write_function(id, write, &trouble) else { return Err(trouble) };
            if !writes.iter().all(|write| self.is_repeatable(id, write)) {
                return Err(trouble);
            }
            let device = &self.devices[id];
            let others = encode::writes_using(function, device.profile(), settings, &device.image, writing);
            return match self.send_in_any_order(id, &others, permit, purpose) {
                Ok(()) => {
                    Arc::make_mut(&mut self.devices[id].holes).only_write_function = Some(function);
                    Ok(others.len())
                }
                Err(again) if again.is_exception() => Err(trouble),
                Err(other) => Err(other),
            };
        }
        Ok(writes.len())
    }

    /// Writes back each block that must come before any later register, unless `settings` will write it anyway.
    pub fn write_leading_blocks(
        &mut self,
        id: InstrumentId,
        settings: &[Setting],
        permit: Permit,
        purpose: Purpose,
    ) -> Result<(), Trouble> {
        let profile = self.profile(id);
        for block in profile.blocks.iter().filter(|block| block.always && block.whole) {
            if !settings.iter().any(|setting| block.points.contains(&setting.point)) {
                self.read(id, &block.points, purpose)?;
                let as_it_is = encode::whole_block(&profile, block, &self.devices[id].image);
                self.send(id, &as_it_is, permit, purpose)?;
            }
        }
        Ok(())
    }

    /// One setting may be refused until another has changed, as a maximum below the old minimum would be.
    fn send_in_any_order(
        &mut self,
        id: InstrumentId,
        writes: &[Request],
        permit: Permit,
        purpose: Purpose,
    ) -> Result<(), Trouble> {
        let mut refused = None;
        for write in writes {
            match self.send_to_be_read_back(id, write, permit, purpose) {
                Err(trouble) if trouble.is_exception() && refused.is_none() => refused = Some(write),
                sent => sent?,
            }
        }
        match refused {
            Some(write) => self.send_to_be_read_back(id, write, permit, purpose),
            None => Ok(()),
        }
    }

    fn send_to_be_read_back(
        &mut self,
        id: InstrumentId,
        write: &Request,
        permit: Permit,
        purpose: Purpose,
    ) -> Result<(), Trouble> {
        let sent = self.send(id, write, permit, purpose);
        self.leave_to_read_back(id, write, sent)
    }

    /// Where a write's effect is read back, its acknowledgement proves nothing. So one that was garbled, or could not be
    /// told from the adapter's echo or another instrument's frame, is let pass. So is silence, if the write could be sent
    /// only once. A refusal and an acknowledgement of something else still count.
    fn leave_to_read_back(
        &self,
        id: InstrumentId,
        write: &Request,
        sent: Result<Answer, Trouble>,
    ) -> Result<(), Trouble> {
        match sent {
            Ok(_) | Err(Trouble::Line(LineTrouble::Garbled(_) | LineTrouble::OnlyEcho(_))) => Ok(()),
            Err(Trouble::Line(LineTrouble::WrongReply(_, misfit))) if misfit.is_from_another_address() => Ok(()),
            Err(Trouble::Line(LineTrouble::Silent(_))) if !self.is_repeatable(id, write) => Ok(()),
            Err(trouble) => Err(trouble),
        }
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
        if self.devices[id].holds(group).is_err() {
            self.write(id, group, Writing::Changed, Permit::None, purpose)?;
            self.schedule.restart(id);
            self.await_settings(id, group, purpose)?;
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
            let request = self.request_for(stop);
            // The guardian's frames pass no guard, so it is given none that would need a person's yes.
            if Effect::of(&instrument.profile, &request) > Effect::Writes {
                continue;
            }
            // It cannot hear which write function is refused, so it sends both.
            let other = instrument.profile.line.other_form(&request);
            for form in [request].into_iter().chain(other) {
                let frame = instrument.profile.line.framing.wrap(instrument.address, &form.pdu());
                if !frames.contains(&frame) {
                    frames.push(frame);
                }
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
        encode::writes_using(self.write_function(id), device.profile(), settings, &device.image, writing)
    }

    /// Whether a request is sent again if it gets no reply.
    pub fn is_repeatable(&self, id: InstrumentId, request: &Request) -> bool {
        guard::is_repeatable(Effect::of(self.devices[id].profile(), request), request)
    }

    /// Asks the guard whether it would ever let this instrument start, before anything is written for a test.
    pub fn check_fit_to_test(&self, id: InstrumentId) -> Result<(), Trouble> {
        guard::check_fit_to_test(&self.devices[id])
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
        let sent = self.guard.broadcast(id, &self.devices, request, quiet, confirmation, self.live_output());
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
