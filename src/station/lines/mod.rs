//! The way to the instruments: "read these points", "write these settings", "send this command".
//!
//! It holds the port behind the write guard, what was last read from each instrument, and the poll schedule. It knows
//! nothing of tests or runs. This file sends one request; `reading`, `polling` and `writing` build on that.

mod busy;
mod contact;
mod forms;
mod guard;
mod identity;
mod live;
mod polling;
mod purpose;
mod reading;
mod schedule;
mod writing;

use std::sync::Arc;
use std::time::Duration;

use busy::Writes;
pub use busy::{BUSY, BUSY_WITHIN};
use contact::Contact;
pub use forms::NO_SUCH_FUNCTION;
pub use guard::Permit;
use guard::{Guard, Passage, SendError};
pub use polling::Poll;
pub use purpose::Purpose;
pub use schedule::Polled;
use schedule::Schedule;
pub use writing::{Call, Carries};

use super::controls::{Controls, Wake};
use super::device::{Device, Link};
use super::handles::Handles;
use super::output::{Output, OutputName};
use super::reporter::{LineView, Reporter};
use super::trouble::{Destination, Exception, LineTrouble, Misuse, Trouble};
use super::vigil::Vigil;
use crate::clock::{Clock, Moment};
use crate::id::InstrumentId;
use crate::line::{Answer, Effort, HEARTBEAT_WITHIN, Line, LineError, Settings};
use crate::modbus::{Direction, Fault, Request};
use crate::profile::{Effect, Instrument, Phase, Profile, describe};
use crate::text::{Text, fit};

/// The columns that a message gives to a request.
const REQUEST_COLUMNS: usize = 90;
/// While the line is idle, the guardian gets a heartbeat this often.
const HEARTBEAT_EVERY: Duration = HEARTBEAT_WITHIN.checked_div(6).unwrap();

pub struct Lines {
    guard: Guard,
    devices: Vec<Device>,
    /// One for each device.
    contacts: Vec<Contact>,
    /// For each device, how many times the port had been lost when it was last known to be the right model.
    recognised_after_losses: Vec<u64>,
    schedule: Schedule,
    /// One for each device.
    writes: Vec<Writes>,
    /// This output may need a stop at any moment, although no status says so yet. Reads are then kept short.
    may_be_on: Option<Output>,
    clock: Clock,
    controls: Controls,
    reporter: Reporter,
    vigil: Vigil,
}

impl Lines {
    /// Nothing is opened or sent yet.
    pub fn new(line: Line, instruments: &[Instrument], read_only: bool, handles: &Handles) -> Self {
        let devices: Vec<Device> = instruments.iter().cloned().map(Device::new).collect();
        Self {
            guard: Guard::new(line, read_only, handles.controls.clone()),
            contacts: vec![Contact::default(); devices.len()],
            recognised_after_losses: vec![0; devices.len()],
            schedule: Schedule::new(&devices),
            writes: vec![Writes::default(); devices.len()],
            devices,
            may_be_on: None,
            clock: handles.clock.clone(),
            controls: handles.controls.clone(),
            reporter: handles.reporter.clone(),
            vigil: handles.vigil.clone(),
        }
    }

    pub fn connect(&mut self) -> Result<(), Trouble> {
        self.guard.connect().map_err(|why| LineTrouble::Port(why).into())
    }

    pub fn devices(&self) -> &[Device] {
        &self.devices
    }

    pub fn ids(&self) -> impl Iterator<Item = InstrumentId> + use<> {
        InstrumentId::all(self.devices.len())
    }

    pub fn device(&self, id: InstrumentId) -> &Device {
        &self.devices[id]
    }

    /// A handle that can be kept while the lines are in use.
    pub fn profile(&self, id: InstrumentId) -> Arc<Profile> {
        self.devices[id].instrument.profile.clone()
    }

    /// The new one has the same blocks, points and commands, so all that is known of the instrument still holds.
    pub fn set_profile(&mut self, id: InstrumentId, profile: Arc<Profile>) {
        self.devices[id].instrument.profile = profile;
    }

    /// Every output of every tester.
    pub fn outputs(&self) -> Vec<Output> {
        let mut outputs = Vec::new();
        for (id, device) in InstrumentId::enumerate(&self.devices) {
            outputs.extend(device.channels().map(|channel| Output { device: id, channel }));
        }
        outputs
    }

    /// What an output's status last read as. `None` if it has not been read.
    pub fn phase(&self, output: Output) -> Option<Phase> {
        self.devices[output.device].phase(output.channel)
    }

    pub fn name_of(&self, output: Output) -> OutputName {
        self.devices[output.device].output_name(output.channel)
    }

    pub fn settings(&self) -> Settings {
        self.guard.line().settings()
    }

    pub fn view(&self) -> LineView<'_> {
        let line = self.guard.line();
        LineView { port: line.name(), settings: line.settings(), port_trouble: line.trouble(), devices: &self.devices }
    }

    pub fn is_read_only(&self) -> bool {
        self.guard.is_read_only()
    }

    /// For work that would write. The guard would refuse the writes anyway, but only once the work had begun.
    pub fn check_writable(&self) -> Result<(), Trouble> {
        if self.is_read_only() {
            return Err(Misuse::ReadOnlySession.into());
        }
        Ok(())
    }

    /// Whether the last request to this instrument went unanswered, so that a late reply may still come.
    pub fn has_missed_reply(&self, id: InstrumentId) -> bool {
        self.contacts[id].has_missed()
    }

    /// When anything last came from an instrument, even a frame that could not be used.
    pub fn heard_at(&self, id: InstrumentId) -> Moment {
        self.contacts[id].heard_at
    }

    /// Leaves the line idle until a moment, or until something wakes the station. The screen is brought up to date first.
    pub fn idle(&self, until: Moment, wake: Wake) {
        self.reporter.publish(self.view());
        self.vigil.look();
        let meant = until.since(self.clock.now());
        self.clock.wait_until(until, |real_time| self.wait(real_time, wake));
        self.vigil.look_after_waiting(meant);
    }

    /// Tells the guardian that the station is not hung. It is for a wait that uses neither the line nor `idle`.
    pub fn heartbeat(&self) {
        self.guard.line().heartbeat();
        self.vigil.look();
    }

    /// Says whether it was woken early.
    fn wait(&self, mut real_time: Duration, wake: Wake) -> bool {
        loop {
            self.heartbeat();
            let part = real_time.min(HEARTBEAT_EVERY);
            let was_woken = self.controls.wait(part, wake);
            real_time -= part;
            if was_woken || real_time.is_zero() {
                return was_woken;
            }
        }
    }

    /// Sends one request, as often as its purpose allows. If the instrument seems busy, it waits and asks again.
    pub fn send(
        &mut self,
        id: InstrumentId,
        request: &Request,
        permit: Permit,
        purpose: Purpose,
    ) -> Result<Answer, Trouble> {
        self.check_identity_for(id, request, permit, purpose)?;
        let effect = Effect::of(self.devices[id].profile(), request);
        let is_repeatable = guard::is_repeatable(effect, request);
        let attempts = if is_repeatable { purpose.attempts(&self.devices[id].link) } else { 1 };
        let waits_if_busy = purpose.waits_if_busy() && effect != Effect::Energizes;
        let began = self.clock.now();
        let mut was_refused = false;
        let sent = loop {
            let sent = self.transact(id, request, permit, purpose, attempts);
            let Err(Trouble::Line(trouble)) = &sent else { break sent };
            // A stop that is waiting interrupts the next try. Where the purpose does not allow that, there is none.
            let holds_up_a_stop = self.controls.is_stop_waiting() && !purpose.is_interrupted(&self.controls);
            if !waits_if_busy || holds_up_a_stop || !self.may_be_busy(id, trouble, began, is_repeatable) {
                break sent;
            }
            was_refused |= matches!(trouble, LineTrouble::Exception(_));
            self.idle(self.clock.now() + busy::BETWEEN_TRIES, Wake::OnStop);
        };
        if request.written().is_some() {
            self.note_lacked_function(id, request, &sent);
        }
        if effect == Effect::Energizes {
            self.devices[id].started_at = Some(self.clock.now());
        }
        if effect != Effect::Reads && !sent.as_ref().is_err_and(Trouble::is_exception) {
            if was_refused {
                self.writes[id].note_end_of_refusals(self.clock.now());
            }
            self.writes[id].note_write(self.clock.now());
        }
        self.keep_track_of_contact(id, sent, attempts)
    }

    /// Sends a read once, whatever its purpose allows.
    fn send_once(&mut self, id: InstrumentId, read: &Request, purpose: Purpose) -> Result<Answer, Trouble> {
        let sent = self.transact(id, read, Permit::None, purpose, 1);
        self.keep_track_of_contact(id, sent, 1)
    }

    /// Takes a request through the guard, and reports its frames.
    fn transact(
        &mut self,
        id: InstrumentId,
        request: &Request,
        permit: Permit,
        purpose: Purpose,
        attempts: u8,
    ) -> Result<Answer, Trouble> {
        let effort = Effort {
            attempts,
            patient: purpose.is_patient(),
            routine: purpose.is_routine(),
            interrupted: &|| {
                self.vigil.look();
                purpose.is_interrupted(&self.controls)
            },
        };
        self.vigil.look();
        let passage = Passage { id, device: &self.devices[id], request, permit, live: self.live_output() };
        let sent = self.guard.transact(passage, effort);
        self.report_frames();
        sent.map_err(|error| self.explain(id, request, error))
    }

    fn keep_track_of_contact(
        &mut self,
        id: InstrumentId,
        sent: Result<Answer, Trouble>,
        attempts: u8,
    ) -> Result<Answer, Trouble> {
        match &sent {
            Ok(answer) => {
                self.devices[id].reply_time = Some(answer.reply_time);
                let link = self.contacts[id].answered(self.clock.now());
                self.set_link(id, link);
            }
            Err(Trouble::Line(trouble)) => self.count_failure(id, trouble, attempts),
            Err(_) => {}
        }
        sent
    }

    #[cfg(test)]
    pub fn end_rests(&mut self) {
        for contact in &mut self.contacts {
            contact.end_rest();
        }
    }

    fn report_frames(&mut self) {
        for frame in self.guard.take_log() {
            if let Some(fault) = frame.fault {
                *self.devices[frame.instrument].faults.entry(fault).or_default() += 1;
            }
            if frame.direction == Direction::Received && !matches!(frame.fault, Some(Fault::Echo | Fault::Timeout)) {
                self.contacts[frame.instrument].heard_at = self.clock.now();
            }
            self.reporter.note_frame(frame);
        }
    }

    /// Adds what the line does not know: which instrument it was, and what the request meant.
    fn explain(&self, id: InstrumentId, request: &Request, error: SendError) -> Trouble {
        let trouble = match error {
            SendError::Barred(trouble) => return trouble,
            SendError::Line(LineError::Interrupted) => return Trouble::Stopped,
            SendError::Line(LineError::Port(why)) => LineTrouble::Port(why),
            SendError::Line(LineError::Silent) => LineTrouble::Silent(self.destination(id)),
            SendError::Line(LineError::Garbled) => LineTrouble::Garbled(self.destination(id)),
            SendError::Line(LineError::OnlyEcho) => LineTrouble::OnlyEcho(self.destination(id)),
            SendError::Line(LineError::WrongReply(misfit)) => {
                LineTrouble::WrongReply(Box::new(self.destination(id)), misfit)
            }
            SendError::Line(LineError::Refused(code)) => {
                let instrument = &self.devices[id].instrument;
                LineTrouble::Exception(Box::new(Exception {
                    model: instrument.title().to_owned(),
                    request: Text::each(|| fit(&describe::request(&instrument.profile, request), REQUEST_COLUMNS)),
                    code,
                    meaning: instrument.profile.line.exception(code),
                }))
            }
        };
        Trouble::Line(trouble)
    }

    fn destination(&self, id: InstrumentId) -> Destination {
        let instrument = &self.devices[id].instrument;
        Destination {
            model: instrument.title().to_owned(),
            address: instrument.address,
            port: self.guard.line().name().to_owned(),
            settings: self.settings(),
        }
    }

    fn count_failure(&mut self, id: InstrumentId, trouble: &LineTrouble, attempts: u8) {
        let rest = if self.is_another_online(id) {
            contact::shared_rest(self.guard.line().timeout(&self.devices[id].profile().line))
        } else {
            contact::SHORT_REST
        };
        if let Some(link) = self.contacts[id].failed(trouble, attempts, rest, self.clock.now()) {
            self.set_link(id, link);
        }
    }

    fn is_another_online(&self, id: InstrumentId) -> bool {
        self.ids().any(|other| other != id && self.devices[other].link == Link::Online)
    }

    fn set_link(&mut self, id: InstrumentId, link: Link) {
        let device = &mut self.devices[id];
        if device.link == link {
            return;
        }
        match (&device.link, &link) {
            (Link::Lost(_), Link::Online) => {
                // It may have been swapped for another, so what it refused to read is forgotten, and all is read again.
                device.holes = Arc::default();
                self.schedule.restart(id);
                self.reporter.note(text!("station.back", model = device.instrument.title()));
            }
            (Link::Online, Link::Lost(why)) => self.reporter.note(why.clone()),
            _ => {}
        }
        device.link = link;
        self.reporter.mark_changed();
    }
}
