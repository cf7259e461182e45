//! The search itself: at each spot, does anything answer, and whose signature does it have?

use std::collections::VecDeque;
use std::sync::Arc;

use super::clues::{Clues, End};
use super::spots::Spot;
use super::{Findings, Found, OnStatus, Options, ScanStatus};
use crate::id::InstrumentId;
use crate::line::{Answer, Effort, Line, LineError, PortError, Target};
use crate::modbus::{Address, Fault, Frame, Framing, Reply};
use crate::profile::{Decoder, Holes, Image, Profile, Span, reads};

/// Most spots are empty, and each attempt there costs a timeout.
const ATTEMPTS_AT_FIRST: u8 = 1;
const ATTEMPTS_ONCE_HEARD: u8 = 2;

/// What ends a search early.
enum Halt {
    Cancelled,
    Port(PortError),
}

/// What one read came to, if the search can go on.
type ReadResult = Result<Cells, LineError>;

/// The cells that were read may be more than those that were asked for.
struct Cells {
    span: Span,
    answer: Answer,
}

impl Cells {
    fn store_in(self, image: &mut Image) {
        if let Reply::Cells(words) = self.answer.reply {
            image.fill(self.span, &words, self.answer.asked);
        }
    }
}

pub struct Search<'a> {
    line: Line,
    options: &'a Options,
    profiles: &'a [Arc<Profile>],
    queue: VecDeque<Spot>,
    status: ScanStatus,
    on_status: OnStatus<'a>,
    clues: Clues,
}

impl<'a> Search<'a> {
    pub fn new(
        line: Line,
        options: &'a Options,
        profiles: &'a [Arc<Profile>],
        queue: VecDeque<Spot>,
        on_status: OnStatus<'a>,
    ) -> Self {
        Self { line, options, profiles, queue, status: ScanStatus::default(), on_status, clues: Clues::default() }
    }

    pub fn run(mut self) -> Result<Findings, PortError> {
        let end = match self.sweep() {
            Ok(()) => End::Complete,
            Err(Halt::Cancelled) => End::Cancelled,
            Err(Halt::Port(why)) => return Err(why),
        };
        let remarks = self.clues.remarks(&self.status.found, self.line.name(), end);
        Ok(Findings { found: self.status.found, remarks, cancelled: end == End::Cancelled })
    }

    fn sweep(&mut self) -> Result<(), Halt> {
        while let Some(spot) = self.queue.pop_front() {
            self.status.total = self.status.done + 1 + self.queue.len();
            self.status.rate = spot.rate().to_string();
            self.status.address = spot.address;
            if let Err(why) = self.tune_to(spot) {
                self.clues.refused_rates.push(why);
                self.queue.retain(|other| other.rate() != spot.rate());
                continue;
            }
            if self.answers(spot)? {
                self.identify(spot)?;
                self.queue.retain(|other| other.is_still_worth_trying(spot, self.options));
            }
            self.status.done += 1;
            self.review_log(spot);
        }
        self.status.total = self.status.done;
        // There is nothing left to cancel.
        let _ = (self.on_status)(&self.status);
        Ok(())
    }

    fn tune_to(&mut self, spot: Spot) -> Result<(), PortError> {
        if spot.baud != self.line.settings().baud {
            self.line.set_baud(spot.baud)?;
            self.line.forget_overdue();
        }
        if spot.character != self.line.settings().character {
            self.line.set_character(spot.character)?;
            self.line.forget_overdue();
        }
        Ok(())
    }

    fn suited_to(&self, spot: Spot) -> Vec<&'a Arc<Profile>> {
        self.profiles.iter().filter(|profile| spot.suits(profile)).collect()
    }

    /// The profiles whose first signature point is asked for here. An instrument that sends exceptions shows itself
    /// whatever it is asked, so one question does for all of those. One that sends none needs its own question.
    fn worth_asking_for(&self, spot: Spot) -> Vec<&'a Arc<Profile>> {
        let suited = self.suited_to(spot);
        let any_one = suited.first().copied().or(self.profiles.first());
        let mut asked = suited;
        asked.retain(|profile| profile.line.exceptions.is_empty() || spot.is_usual_for(profile, self.options));
        if asked.is_empty() {
            asked.extend(any_one);
        }
        asked
    }

    /// Whether any instrument is at this spot. A refusal shows that as well as a value does.
    fn answers(&mut self, spot: Spot) -> Result<bool, Halt> {
        for profile in self.worth_asking_for(spot) {
            let span = reads::pieces(profile, &profile.signature.valid[..1])[0];
            let mut reading = self.read(spot, profile, span, ATTEMPTS_AT_FIRST)?;
            if matches!(reading, Err(LineError::Garbled)) {
                reading = self.read(spot, profile, span, ATTEMPTS_ONCE_HEARD)?;
            }
            match reading {
                Ok(_) | Err(LineError::Refused(_)) => return Ok(true),
                Err(LineError::Garbled) => self.clues.garbled.push(spot),
                Err(LineError::OnlyEcho) => self.clues.heard_only_echo = true,
                Err(_) => {}
            }
        }
        Ok(false)
    }

    fn identify(&mut self, spot: Spot) -> Result<(), Halt> {
        let mut profiles = Vec::new();
        for profile in self.suited_to(spot) {
            if self.has_valid_values(spot, profile)? && self.refuses_what_it_should(spot, profile)? {
                profiles.push(profile.locator.clone());
            }
        }
        let Spot { address, baud, character, framing } = spot;
        self.status.found.push(Found { address, baud, character, framing, profiles });
        self.status.found.sort_by_key(|found| found.address);
        Ok(())
    }

    /// The first half of a signature: these points can be read, and hold values that the profile allows.
    fn has_valid_values(&mut self, spot: Spot, profile: &Profile) -> Result<bool, Halt> {
        let mut image = Image::default();
        for span in reads::pieces(profile, &profile.signature.valid) {
            let Ok(cells) = self.read_in_a_form_it_takes(spot, profile, span)? else { return Ok(false) };
            cells.store_in(&mut image);
        }
        let decoder = Decoder::new(profile, &image);
        Ok(profile.signature.valid.iter().all(|&id| decoder.holds_allowed_value(id)))
    }

    /// The second half: these cells do not exist. An instrument that sends no exceptions shows that by silence.
    fn refuses_what_it_should(&mut self, spot: Spot, profile: &Profile) -> Result<bool, Halt> {
        for &(table, start) in &profile.signature.refuses {
            match self.insist(spot, profile, Span { table, start, count: 1 })? {
                Err(LineError::Refused(_)) => {}
                Err(LineError::Silent | LineError::OnlyEcho) if profile.line.exceptions.is_empty() => {}
                Err(LineError::WrongReply(misfit))
                    if misfit.is_from_another_address() && profile.line.exceptions.is_empty() => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    fn read_in_a_form_it_takes(&mut self, spot: Spot, profile: &Profile, span: Span) -> Result<ReadResult, Halt> {
        let reading = self.insist(spot, profile, span)?;
        match profile.block_of(span) {
            Some(block) if reading.is_err() && block.manual_read == Some(reads::ReadForm::Whole) => {
                self.insist(spot, profile, block.span)
            }
            _ => Ok(reading),
        }
    }

    /// A refusal or garbage may be a passing one, so it must come twice.
    fn insist(&mut self, spot: Spot, profile: &Profile, span: Span) -> Result<ReadResult, Halt> {
        match self.read(spot, profile, span, ATTEMPTS_ONCE_HEARD)? {
            Err(LineError::Refused(_) | LineError::Garbled) => self.read(spot, profile, span, ATTEMPTS_ONCE_HEARD),
            reading => Ok(reading),
        }
    }

    fn read(&mut self, spot: Spot, profile: &Profile, span: Span, attempts: u8) -> Result<ReadResult, Halt> {
        if (self.on_status)(&self.status).is_break() {
            return Err(Halt::Cancelled);
        }
        let target = Target { index: InstrumentId::FIRST, address: Address(spot.address), rules: &profile.line };
        let wider = self.widened_if_that_saves_a_wait(target.address, profile, span);
        match self.ask(target, profile, wider, attempts)? {
            Err(LineError::Refused(_)) if wider != span => self.ask(target, profile, span, attempts),
            reading => Ok(reading),
        }
    }

    fn ask(&mut self, target: Target, profile: &Profile, span: Span, attempts: u8) -> Result<ReadResult, Halt> {
        match self.line.transact(target, &profile.read_request(span), Effort::unhurried(attempts)) {
            Ok(answer) => Ok(Ok(Cells { span, answer })),
            Err(LineError::Port(why)) => Err(Halt::Port(why)),
            Err(why) => Ok(Err(why)),
        }
    }

    /// A read must wait while an unanswered one of the same length may still get its reply. A longer read need not.
    fn widened_if_that_saves_a_wait(&self, address: Address, profile: &Profile, span: Span) -> Span {
        // A refusal could be the late answer to any request, and a Bluetooth spot is tried right after an empty one.
        let may_be_strict = profile.line.framing != Framing::Rtu
            || profile.block_of(span).is_some_and(|block| block.manual_read.is_some());
        if may_be_strict || !self.line.is_unsafe(address, &span.read()) {
            return span;
        }
        let holes = Holes::default();
        let mut wider = reads::widenings(profile, span, &holes);
        wider.find(|wider| !self.line.is_unsafe(address, &wider.read())).unwrap_or(span)
    }

    fn review_log(&mut self, spot: Spot) {
        for frame in self.line.take_log() {
            match frame.fault {
                Some(Fault::Stray) => self.clues.heard_strays = true,
                Some(Fault::Late) => self.give_another_turn(spot, &frame),
                _ => {}
            }
        }
    }

    /// An instrument whose reply came too late, while `spot` was being tried, is tried once more.
    fn give_another_turn(&mut self, spot: Spot, late_reply: &Frame) {
        let Some((Some(sender), _)) = spot.framing.unwrap(&late_reply.bytes) else { return };
        let late = Spot { address: sender.0, ..spot };
        let is_found = self.status.found.iter().any(|found| found.address == late.address);
        if !is_found && !self.clues.late.contains(&late) {
            self.clues.late.push(late);
            self.queue.push_front(late);
        }
    }
}
