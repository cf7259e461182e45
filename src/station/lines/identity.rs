//! Making sure that an instrument is still the model that its profile describes.
//!
//! A port that was lost may come back as another adapter, with other instruments on it. What is a setting to one model
//! can be a start to another, so after each loss an instrument's signature is read before anything is written to it.

use super::Lines;
use super::forms::NO_SUCH_FUNCTION;
use super::guard::Permit;
use super::purpose::{ATTEMPTS, Purpose};
use super::reading::is_no_such_address;
use crate::id::InstrumentId;
use crate::modbus::Request;
use crate::profile::{Decoder, Effect, Span};
use crate::station::trouble::{LineTrouble, Obstacle, Trouble};
use crate::text::Text;

impl Lines {
    /// Reads and stops are always let through. Any other request is checked by the guard first, whose refusal says more.
    pub(super) fn check_identity_for(
        &mut self,
        id: InstrumentId,
        request: &Request,
        permit: Permit,
        purpose: Purpose,
    ) -> Result<(), Trouble> {
        if self.is_recognised(id) || matches!(self.check(id, request, permit)?, Effect::Reads | Effect::Stops) {
            return Ok(());
        }
        self.recognise(id, purpose.of_reads_before_it())
    }

    /// For a broadcast that is meant for `id`. Any other instrument that does not answer may be switched off.
    pub(super) fn check_every_identity(&mut self, id: InstrumentId) -> Result<(), Trouble> {
        for hearer in self.ids() {
            if self.is_recognised(hearer) {
                continue;
            }
            match self.recognise(hearer, Purpose::Needed) {
                Err(Trouble::Line(LineTrouble::Silent(_) | LineTrouble::OnlyEcho(_))) if hearer != id => {}
                recognised => recognised?,
            }
        }
        Ok(())
    }

    /// When the port is first opened, the user's word is taken for what is on it.
    fn is_recognised(&self, id: InstrumentId) -> bool {
        self.recognised_after_losses[id] == self.guard.line().losses()
    }

    fn recognise(&mut self, id: InstrumentId, purpose: Purpose) -> Result<(), Trouble> {
        self.connect()?;
        let losses = self.guard.line().losses();
        self.check_valid_points(id, purpose)?;
        self.check_refused_cells(id, purpose)?;
        self.recognised_after_losses[id] = losses;
        Ok(())
    }

    fn check_valid_points(&mut self, id: InstrumentId, purpose: Purpose) -> Result<(), Trouble> {
        let profile = self.profile(id);
        match self.read(id, &profile.signature.valid, purpose) {
            Err(refusal) if says_that_it_lacks(&refusal) => return Err(self.unrecognised(id, refusal.text())),
            read => read?,
        }
        let device = &self.devices[id];
        for &point in &profile.signature.valid {
            if !Decoder::new(&profile, &device.image).holds_allowed_value(point) {
                let why = text!("line.odd_value", name = profile.point(point).name, value = device.shown(point));
                return Err(self.unrecognised(id, why));
            }
        }
        Ok(())
    }

    /// These reads go past `send`, because the right instrument may answer them with silence, and is not lost for that.
    fn check_refused_cells(&mut self, id: InstrumentId, purpose: Purpose) -> Result<(), Trouble> {
        let profile = self.profile(id);
        for &(table, start) in &profile.signature.refuses {
            let request = Span { table, start, count: 1 }.read();
            let sent = self.transact(id, &request, Permit::None, purpose, ATTEMPTS);
            match sent {
                Ok(_) => {
                    return Err(self.unrecognised(id, text!("line.not_refused", table = table.name(), address = start)));
                }
                Err(Trouble::Line(LineTrouble::Exception(_))) => {}
                Err(Trouble::Line(LineTrouble::Silent(_) | LineTrouble::OnlyEcho(_)))
                    if profile.line.exceptions.is_empty() => {}
                Err(trouble) => return Err(trouble),
            }
        }
        Ok(())
    }

    fn unrecognised(&self, id: InstrumentId, why: Text) -> Trouble {
        Obstacle::Unrecognised { at: Box::new(self.destination(id)), why }.into()
    }
}

/// Any other exception may pass, as that of a busy instrument does.
fn says_that_it_lacks(trouble: &Trouble) -> bool {
    is_no_such_address(trouble) || trouble.exception_code() == Some(NO_SUCH_FUNCTION)
}
