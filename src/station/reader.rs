//! Sending requests and reading points: link state, backing off, and holes in the map.

use std::sync::Arc;
use std::time::Duration;

use super::controls::Wake;
use super::guard::Permit;
use super::trouble::{Destination, Exception, LineTrouble};
use super::{Link, Station, Trouble};
use crate::clock::millis;
use crate::id::InstrumentId;
use crate::line::{Answer, Effort, LineError};
use crate::modbus::{Reply, Request};
use crate::profile::{PointId, Span};
use crate::text::Text;

const ATTEMPTS: u8 = 3;
/// The wire time that a reply's data may take while output is live, so that a stop never waits long behind it.
const LIVE_DATA_TIME: Duration = millis(26);
/// On a fast line a stop can be quicker still, for the price of a few more requests.
const LIVE_DATA_BYTES: usize = 80;
/// How long an absent point is left alone before it is asked for again.
const ABSENT_FOR: Duration = Duration::from_secs(60);

/// Why a request is sent, which decides how hard it is tried and what may interrupt it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Gives way to any order.
    Background,
    /// A poll that was asked for.
    Poll,
    /// A step of a procedure.
    Needed,
    /// A second read, which a copy of the first one's reply must not answer.
    Confirm,
    /// One try among many, while a test is watched. Unless `vital`, it is dropped rather than waited for.
    Watch { vital: bool },
    /// One try, and nothing interrupts it.
    Stop,
    /// Looking or putting things back after a stop, which must not interrupt it.
    Tidy,
}

/// One poll of one instrument.
#[derive(Debug, Default)]
pub struct Poll {
    /// The points that were read in this poll.
    pub fresh: Vec<PointId>,
    pub errors: Vec<Text>,
}

impl Station {
    fn is_any_live(&self) -> bool {
        self.live.is_some()
            || !self.stopping.is_empty()
            || self.devices.iter().any(|device| device.running().next().is_some())
    }

    pub(super) fn send(
        &mut self,
        index: InstrumentId,
        request: &Request,
        permit: Permit,
        purpose: Purpose,
    ) -> Result<Answer, Trouble> {
        let controls = &self.controls;
        let interrupted = || match purpose {
            Purpose::Stop | Purpose::Tidy => false,
            Purpose::Background => controls.is_stop_waiting() || controls.has_work(),
            _ => controls.is_stop_waiting(),
        };
        let is_lost = matches!(self.devices[index].link, Link::Lost(_));
        let attempts = match purpose {
            Purpose::Needed | Purpose::Confirm | Purpose::Tidy => ATTEMPTS,
            Purpose::Poll if !is_lost => ATTEMPTS,
            // The scheduler comes back to it, and meanwhile serves the others.
            _ => 1,
        };
        let effort = Effort {
            attempts,
            patient: !matches!(purpose, Purpose::Background | Purpose::Watch { vital: false }),
            routine: matches!(purpose, Purpose::Background | Purpose::Poll),
            interrupted: &interrupted,
        };
        let result = self.guard.transact((index, &self.devices[index]), request, permit, effort)?;
        self.pass_frames_on();
        self.devices[index].reply_time =
            result.as_ref().ok().map(|answer| answer.reply_time).or(self.devices[index].reply_time);
        let result = result.map_err(|error| self.explain(index, request, error));
        self.update_link(index, result.as_ref().err(), attempts);
        result
    }

    pub(super) fn explain(&self, index: InstrumentId, request: &Request, error: LineError) -> Trouble {
        let instrument = &self.devices[index].instrument;
        let destination = Destination {
            model: instrument.title().to_owned(),
            address: instrument.address,
            port: self.guard.name().to_owned(),
            settings: self.guard.settings(),
        };
        Trouble::Line(match error {
            LineError::Interrupted => return Trouble::Stopped,
            LineError::Port(why) => LineTrouble::Port(why),
            LineError::Silent => LineTrouble::Silent(destination),
            LineError::Garbled => LineTrouble::Garbled(destination),
            LineError::OnlyEcho => LineTrouble::OnlyEcho(destination),
            LineError::Refused(code) => LineTrouble::Exception(Box::new(Exception {
                model: destination.model,
                request: Text::each(|| crate::text::fit(&instrument.profile.describe_request(request), 90)),
                code,
                meaning: instrument.profile.line.exception(code),
            })),
        })
    }

    fn update_link(&mut self, index: InstrumentId, trouble: Option<&Trouble>, attempts: u8) {
        let now = self.clock.now();
        let timeout = self.guard.timeout(&self.devices[index].profile().line);
        let others_online =
            InstrumentId::enumerate(&self.devices).any(|(other, device)| other != index && device.link == Link::Online);
        let device = &mut self.devices[index];
        let link = match trouble {
            None | Some(Trouble::Line(LineTrouble::Exception(_))) => {
                (device.misses, device.resting_until) = (0, now);
                Link::Online
            }
            Some(Trouble::Line(why @ LineTrouble::Port(_))) => {
                device.resting_until = now + millis(250);
                Link::Lost(Text::of(why))
            }
            Some(Trouble::Line(why)) => {
                device.misses += u32::from(attempts);
                if device.misses < ATTEMPTS.into() {
                    return;
                }
                // Each try costs the others a timeout, so it may take a twentieth of the line's time.
                device.resting_until =
                    now + if others_online { (timeout * 20).clamp(millis(1000), millis(15_000)) } else { millis(250) };
                Link::Lost(Text::of(why))
            }
            Some(_) => return,
        };
        let before = std::mem::replace(&mut device.link, link.clone());
        let title = device.instrument.title().to_owned();
        match (&before, &link) {
            (Link::Lost(_), Link::Online) => {
                // It may be another instrument now.
                device.holes = Arc::default();
                self.schedule.restart(index);
                self.reporter.note(text!("station.back", model = title));
            }
            (Link::Online, Link::Lost(why)) => self.reporter.note(why.clone()),
            _ => {}
        }
        if before != link {
            self.reporter.mark_changed();
        }
    }

    /// Groups pieces into reads, which are short while any output is live.
    pub(super) fn plan_reads(&self, index: InstrumentId, pieces: &[Span]) -> Vec<Vec<Span>> {
        let live_bytes = LIVE_DATA_TIME.as_nanos() / self.guard.settings().wire_time(1).as_nanos();
        let most_bytes = if self.is_any_live() { (live_bytes as usize).min(LIVE_DATA_BYTES) } else { usize::MAX };
        let device = &self.devices[index];
        device.profile().reads(pieces, &device.holes, most_bytes)
    }

    fn read_span(&mut self, index: InstrumentId, span: Span, purpose: Purpose) -> Result<(), Trouble> {
        let device = &self.devices[index];
        let is_safe = |span: &Span| !self.guard.is_unsafe(device.instrument.address, &span.read());
        // If a late reply could pass for this one, a slightly longer read saves waiting for it.
        let choices = || [span].into_iter().chain(device.profile().widenings(span, &device.holes));
        let is_distinct = |span: &Span| self.guard.is_distinct(device.instrument.address, &span.read());
        let distinct = (purpose == Purpose::Confirm).then(|| choices().find(is_distinct)).flatten();
        let asked = distinct.or_else(|| choices().find(is_safe)).unwrap_or(span);
        let (asked, answer) = match self.send(index, &asked.read(), Permit::None, purpose) {
            Err(Trouble::Line(LineTrouble::Exception(_))) if asked != span => {
                (span, self.send(index, &span.read(), Permit::None, purpose)?)
            }
            answer => (asked, answer?),
        };
        if let Reply::Cells(cells) = &answer.reply {
            let device = &mut self.devices[index];
            if Arc::make_mut(&mut device.image).store(asked.table, asked.start, cells, answer.asked) {
                self.reporter.mark_changed();
            }
            if device.holes.absent.contains_key(&span) {
                Arc::make_mut(&mut device.holes).absent.remove(&span);
            }
        }
        Ok(())
    }

    /// Reads a group of pieces. If the instrument refuses the addresses, it halves the group until it knows which,
    /// remembers that, and returns the refusal.
    pub(super) fn read_group(
        &mut self,
        index: InstrumentId,
        pieces: &[Span],
        purpose: Purpose,
    ) -> Result<Option<Trouble>, Trouble> {
        let span = pieces[0].join(pieces[pieces.len() - 1]);
        let refusal = match self.read_span(index, span, purpose) {
            Err(Trouble::Line(LineTrouble::Exception(exception))) if matches!(exception.code, 2 | 3) => {
                Trouble::Line(LineTrouble::Exception(exception))
            }
            other => return other.map(|()| None),
        };
        if let [piece] = pieces {
            Arc::make_mut(&mut self.devices[index].holes).absent.insert(*piece, self.clock.now() + ABSENT_FOR);
            self.reporter.mark_changed();
            return Ok(Some(refusal));
        }
        let (low, high) = pieces.split_at(pieces.len() / 2);
        let refusal = self.read_group(index, low, purpose)?.or(self.read_group(index, high, purpose)?);
        if refusal.is_none() {
            Arc::make_mut(&mut self.devices[index].holes).cuts.insert((span.table, high[0].start));
        }
        Ok(refusal)
    }

    /// Reads every one of these points afresh, or fails.
    pub(super) fn read(&mut self, index: InstrumentId, points: &[PointId], purpose: Purpose) -> Result<(), Trouble> {
        for group in self.plan_reads(index, &self.devices[index].profile().pieces(points)) {
            let mut tries = if matches!(purpose, Purpose::Needed | Purpose::Confirm) { ATTEMPTS } else { 1 };
            // A busy instrument refuses a read now and then, which is no reason to give up a test.
            while let Err(trouble) =
                self.read_group(index, &group, purpose).and_then(|refusal| refusal.map_or(Ok(()), Err))
            {
                tries -= 1;
                if tries == 0 || !matches!(trouble, Trouble::Line(LineTrouble::Exception(_))) {
                    return Err(trouble);
                }
            }
        }
        Ok(())
    }

    /// The pieces that are worth asking for: those not known to be absent, and one that is due another try.
    pub(super) fn present(&self, index: InstrumentId, pieces: &[Span]) -> Vec<Span> {
        let (holes, now) = (&self.devices[index].holes, self.clock.now());
        let due = pieces.iter().filter_map(|piece| Some((*holes.absent.get(piece)?, *piece))).min();
        let due = due.filter(|(again, _)| *again <= now || pieces.len() == 1).map(|(_, piece)| piece);
        pieces.iter().copied().filter(|&piece| !holes.lacks(piece) || Some(piece) == due).collect()
    }

    /// Reads what it can of these points. An instrument that is lost is tried only now and then, unless it is alone.
    pub fn poll(&mut self, index: InstrumentId, points: &[PointId]) -> Poll {
        let began = self.clock.now();
        let device = &self.devices[index];
        let mut errors = Vec::new();
        if let (Link::Lost(why), true) = (&device.link, began < device.resting_until) {
            if self.devices.iter().any(|device| device.link == Link::Online) {
                return Poll { fresh: Vec::new(), errors: vec![why.clone()] };
            }
            self.pause(device.resting_until.min(began + millis(250)), Wake::OnStop);
        }
        let pieces = self.present(index, &self.devices[index].profile().pieces(points));
        for group in self.plan_reads(index, &pieces) {
            match self.read_group(index, &group, Purpose::Poll) {
                Ok(refusal) => errors.extend(refusal.map(|refusal| refusal.text())),
                Err(trouble) if trouble.is_exception() => errors.push(trouble.text()),
                Err(trouble) => {
                    errors.extend((trouble != Trouble::Stopped).then(|| trouble.text()));
                    break;
                }
            }
        }
        let device = &self.devices[index];
        let is_fresh = |id: PointId| device.profile().point(id).read_at(&device.image).is_some_and(|at| at >= began);
        let (fresh, missing): (Vec<_>, Vec<_>) =
            points.iter().partition(|&&id| is_fresh(id) && device.profile().point(id).selector.is_none_or(is_fresh));
        let absent =
            missing.iter().map(|&id| device.profile().point(id)).filter(|point| device.holes.lacks(point.span));
        let absent = crate::text::list(absent.map(|point| &point.name));
        if !absent.is_empty() {
            errors.push(text!(
                "station.absent",
                model = device.instrument.title(),
                names = crate::text::fit(&absent, 200)
            ));
        }
        Poll { fresh, errors }
    }
}
