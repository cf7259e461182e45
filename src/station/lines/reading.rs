//! Reading points: grouping them into requests, and learning which addresses an instrument will not read.

use std::sync::Arc;
use std::time::Duration;

use super::Lines;
use super::busy::BUSY;
use super::guard::Permit;
use super::purpose::Purpose;
use crate::clock::millis;
use crate::id::InstrumentId;
use crate::line::Answer;
use crate::modbus::{Reply, Request};
use crate::profile::{PointId, Span, reads};
use crate::station::device::Device;
use crate::station::trouble::Trouble;

/// The wire time that a reply's data may take while output is live, so that a stop never waits long behind it.
const LIVE_DATA_TIME: Duration = millis(26);
/// On a fast line a stop can be quicker still, for the price of a few more requests.
const LIVE_DATA_BYTES: usize = 80;
/// How long an absent point is left alone before it is asked for again.
const ABSENT_FOR: Duration = Duration::from_secs(60);
/// The exceptions by which an instrument says that it lacks an address: "illegal address" and "illegal value".
const NO_SUCH_ADDRESS: [u8; 2] = [2, 3];

/// How the read of a group of pieces went, if the instrument answered.
pub(super) enum Fetched {
    All,
    /// The instrument lacks at least one piece, and this is its refusal of the first. The others were read.
    AllItHas(Trouble),
}

impl Lines {
    /// Reads every one of these points afresh, or fails. The values are then in the instrument's `Device`.
    pub fn read(&mut self, id: InstrumentId, points: &[PointId], purpose: Purpose) -> Result<(), Trouble> {
        let pieces = reads::pieces(self.devices[id].profile(), points);
        for group in self.group(id, &pieces) {
            self.read_whole_group(id, &group, purpose)?;
        }
        Ok(())
    }

    /// The same for a status that may take many requests, and would seldom come whole over a poor line. Once the
    /// instrument has answered the first, each further one gets a second try.
    pub fn read_in_parts(&mut self, id: InstrumentId, points: &[PointId], purpose: Purpose) -> Result<(), Trouble> {
        let pieces = reads::pieces(self.devices[id].profile(), points);
        for (index, group) in self.group(id, &pieces).iter().enumerate() {
            match self.read_whole_group(id, group, purpose) {
                Err(trouble) if index > 0 && trouble.is_unanswered() => self.read_whole_group(id, group, purpose)?,
                read => read?,
            }
        }
        Ok(())
    }

    pub fn is_one_read(&self, id: InstrumentId, points: &[PointId]) -> bool {
        self.group(id, &reads::pieces(self.devices[id].profile(), points)).len() == 1
    }

    /// Sorts pieces into groups of one request each. They are short while a stop may be needed.
    pub(super) fn group(&self, id: InstrumentId, pieces: &[Span]) -> Vec<Vec<Span>> {
        let mut most_bytes = usize::MAX;
        if self.may_need_a_stop() {
            let bytes_in_time = LIVE_DATA_TIME.as_nanos() / self.settings().wire_time(1).as_nanos();
            most_bytes = LIVE_DATA_BYTES.min(bytes_in_time as usize);
        }
        let device = &self.devices[id];
        reads::group(device.profile(), pieces, &device.holes, most_bytes)
    }

    pub(super) fn would_hold_up_a_stop(&self, span: Span) -> bool {
        self.may_need_a_stop() && self.settings().wire_time(span.table.data_len(span.count)) > LIVE_DATA_TIME
    }

    /// Reads a group. If the instrument refuses its addresses, the group is halved until it is known which are to blame.
    pub(super) fn read_group(
        &mut self,
        id: InstrumentId,
        group: &[Span],
        purpose: Purpose,
    ) -> Result<Fetched, Trouble> {
        let span = group[0].join(group[group.len() - 1]);
        let refusal = match self.read_in_a_form_it_takes(id, group, purpose) {
            Ok(()) => return Ok(Fetched::All),
            Err(trouble) if is_no_such_address(&trouble) => trouble,
            Err(trouble) => return Err(trouble),
        };
        if let [piece] = group {
            let ask_again = self.clock.now() + ABSENT_FOR;
            Arc::make_mut(&mut self.devices[id].holes).absent.insert(*piece, ask_again);
            self.reporter.mark_changed();
            return Ok(Fetched::AllItHas(refusal));
        }
        let (low, high) = group.split_at(group.len() / 2);
        let low_half = self.read_group(id, low, purpose)?;
        let high_half = self.read_group(id, high, purpose)?;
        match (low_half, high_half) {
            (Fetched::AllItHas(refusal), _) | (_, Fetched::AllItHas(refusal)) => Ok(Fetched::AllItHas(refusal)),
            (Fetched::All, Fetched::All) => {
                // It reads each half but not both at once, so no later read crosses from one to the other.
                Arc::make_mut(&mut self.devices[id].holes).cuts.insert((span.table, high[0].start));
                Ok(Fetched::All)
            }
        }
    }

    fn read_whole_group(&mut self, id: InstrumentId, group: &[Span], purpose: Purpose) -> Result<(), Trouble> {
        let mut tries_left = purpose.tries_if_refused();
        loop {
            let trouble = match self.read_group(id, group, purpose) {
                Ok(Fetched::All) => return Ok(()),
                Ok(Fetched::AllItHas(trouble)) | Err(trouble) => trouble,
            };
            tries_left -= 1;
            // One that says that it is busy has been waited for already.
            if tries_left == 0 || trouble.exception_code().is_none_or(|code| code == BUSY) {
                return Err(trouble);
            }
        }
    }

    pub(super) fn read_span(&mut self, id: InstrumentId, span: Span, purpose: Purpose) -> Result<(), Trouble> {
        let mut asked = self.span_to_ask_for(id, span, purpose);
        let mut answer = self.send(id, &self.read_request(id, asked), Permit::None, purpose);
        if asked != span && answer.as_ref().is_err_and(|why| why.exception_code().is_some_and(|code| code != BUSY)) {
            // The addresses that were added may be the ones that it refused.
            asked = span;
            answer = self.send(id, &self.read_request(id, asked), Permit::None, purpose);
        }
        self.store(id, asked, &answer?);
        let holes = &mut self.devices[id].holes;
        if holes.absent.contains_key(&span) {
            Arc::make_mut(holes).absent.remove(&span);
        }
        Ok(())
    }

    /// Replies to reads are told apart only by their length. If a late reply to an earlier read could pass for this
    /// one's, a slightly longer read is asked for, which saves waiting for the late one.
    pub(super) fn span_to_ask_for(&self, id: InstrumentId, span: Span, purpose: Purpose) -> Span {
        let device = &self.devices[id];
        let address = device.instrument.address;
        let line = self.guard.line();
        if purpose == Purpose::SecondRead
            && let Some(distinct) =
                choices(device, span).find(|choice| line.is_distinct(address, &self.read_request(id, *choice)))
        {
            return distinct;
        }
        // At the least, a second read must not be answered by a copy of the first one's reply.
        let skipped = usize::from(purpose == Purpose::SecondRead);
        choices(device, span)
            .skip(skipped)
            .find(|choice| !line.is_unsafe(address, &self.read_request(id, *choice)))
            .unwrap_or(span)
    }

    pub(super) fn read_request(&self, id: InstrumentId, span: Span) -> Request {
        self.devices[id].profile().read_request(span)
    }

    pub(super) fn store(&mut self, id: InstrumentId, span: Span, answer: &Answer) {
        let Reply::Cells(cells) = &answer.reply else { return };
        if self.devices[id].store(span, cells, answer.asked) {
            self.reporter.mark_changed();
        }
    }
}

/// The span itself, then each slightly longer one that the instrument would read.
fn choices(device: &Device, span: Span) -> impl Iterator<Item = Span> {
    std::iter::once(span).chain(reads::widenings(device.profile(), span, &device.holes))
}

pub(super) fn is_no_such_address(trouble: &Trouble) -> bool {
    trouble.exception_code().is_some_and(|code| NO_SUCH_ADDRESS.contains(&code))
}
