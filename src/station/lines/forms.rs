//! An instrument that takes only the forms of request which its manual shows: falling back to them, and remembering.

use std::sync::Arc;

use super::Lines;
use super::busy::BUSY;
use super::guard::Permit;
use super::purpose::Purpose;
use crate::id::InstrumentId;
use crate::line::Answer;
use crate::modbus::Request;
use crate::profile::{Span, WriteFunction, reads};
use crate::station::trouble::{LineTrouble, Trouble};

/// The exception by which an instrument says that it lacks a function.
pub const NO_SUCH_FUNCTION: u8 = 1;

impl Lines {
    /// Sends a command with a write function that the instrument is not known to lack. If it turns out to, the other is
    /// tried, unless the command may be sent only once.
    pub fn send_command(
        &mut self,
        id: InstrumentId,
        usual: &Request,
        permit: Permit,
        purpose: Purpose,
    ) -> Result<Answer, Trouble> {
        let Some(other) = self.profile(id).line.other_form(usual) else { return self.send(id, usual, permit, purpose) };
        let lacks_usual = self.devices[id].holes.lacked_function == Some(usual.function());
        let [first, second] = if lacks_usual { [&other, usual] } else { [usual, &other] };
        match self.send(id, first, permit, purpose) {
            Err(trouble) if trouble.exception_code() == Some(NO_SUCH_FUNCTION) && self.is_repeatable(id, second) => {
                self.send(id, second, permit, purpose)
            }
            sent => sent,
        }
    }

    /// Takes what came of a write.
    pub(super) fn note_lacked_function(&mut self, id: InstrumentId, write: &Request, sent: &Result<Answer, Trouble>) {
        if sent.as_ref().is_err_and(|trouble| trouble.exception_code() == Some(NO_SUCH_FUNCTION)) {
            Arc::make_mut(&mut self.devices[id].holes).lacked_function = Some(write.function());
        }
    }

    /// Reads a group of pieces with one request. If that is refused or ignored, it reads them as the manual shows.
    pub(super) fn read_in_a_form_it_takes(
        &mut self,
        id: InstrumentId,
        group: &[Span],
        purpose: Purpose,
    ) -> Result<(), Trouble> {
        let span = group[0].join(group[group.len() - 1]);
        let profile = self.profile(id);
        let Some(block) = profile.block_of(span) else { return self.read_span(id, span, purpose) };
        let Some(as_shown) = reads::as_in_manual(block, group) else { return self.read_span(id, span, purpose) };
        if self.devices[id].holes.only_as_in_manual.contains(&block.span) {
            return self.read_each(id, &as_shown, purpose);
        }
        let asked = self.span_to_ask_for(id, span, purpose);
        if as_shown == [asked] || !self.may_try_another_form(id, purpose) {
            return self.read_span(id, span, purpose);
        }
        if !self.is_disliked(id, asked, purpose)? {
            return Ok(());
        }
        self.read_each(id, &as_shown, purpose)?;
        // It may only have been busy, or the reply lost. It is known to answer now, so one more try settles that.
        if self.is_disliked(id, asked, purpose)? {
            Arc::make_mut(&mut self.devices[id].holes).only_as_in_manual.insert(block.span);
        }
        Ok(())
    }

    /// The other write function, if the instrument should have both and has refused a write that used this one.
    pub(super) fn other_write_function(
        &self,
        id: InstrumentId,
        write: &Request,
        why: &Trouble,
    ) -> Option<WriteFunction> {
        if why.exception_code()? == BUSY || self.write_function(id) != WriteFunction::Either {
            return None;
        }
        match write {
            Request::WriteRegisters { .. } => Some(WriteFunction::Single),
            Request::WriteRegister { .. } => Some(WriteFunction::Multiple),
            _ => None,
        }
    }

    pub(super) fn write_function(&self, id: InstrumentId) -> WriteFunction {
        let device = &self.devices[id];
        device.holes.only_write_function.unwrap_or(device.profile().line.write)
    }

    /// Each try costs a timeout, which neither a live test nor an instrument that is known to be lost is worth.
    fn may_try_another_form(&self, id: InstrumentId, purpose: Purpose) -> bool {
        match purpose {
            Purpose::Needed | Purpose::SecondRead | Purpose::DespiteStop => true,
            Purpose::Poll | Purpose::Background => !self.may_need_a_stop() && !self.devices[id].link.is_lost(),
            Purpose::OneTry | Purpose::Optional | Purpose::Stop | Purpose::Move => false,
        }
    }

    /// Asks for a span once, and says whether that got a refusal or no reply.
    fn is_disliked(&mut self, id: InstrumentId, span: Span, purpose: Purpose) -> Result<bool, Trouble> {
        match self.send_once(id, &self.read_request(id, span), purpose) {
            Ok(answer) => {
                self.store(id, span, &answer);
                Ok(false)
            }
            Err(Trouble::Line(trouble)) if !matches!(trouble, LineTrouble::Port(_)) => Ok(true),
            Err(trouble) => Err(trouble),
        }
    }

    fn read_each(&mut self, id: InstrumentId, spans: &[Span], purpose: Purpose) -> Result<(), Trouble> {
        for &span in spans {
            if !purpose.is_patient() && self.would_hold_up_a_stop(span) {
                return Err(Trouble::Stopped);
            }
            let answer = self.send(id, &self.read_request(id, span), Permit::None, purpose)?;
            self.store(id, span, &answer);
        }
        Ok(())
    }
}
