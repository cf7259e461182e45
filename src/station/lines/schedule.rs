//! What to poll next. The read that has been due longest goes first, so nothing starves on a full line.

use std::time::Duration;

use super::contact::Contact;
use crate::clock::{Moment, millis};
use crate::id::InstrumentId;
use crate::profile::{PointId, Span, reads};
use crate::station::device::{Device, Link};

/// How much less often an instrument is polled when it is not on screen. Its status keeps its rate.
const OFF_SCREEN: u32 = 4;
/// The period of a status that lies in no block.
const STATUS_PERIOD: Duration = millis(250);
/// A status is due this much after its period. A block that holds it then comes first, and saves it a read of its own.
const STATUS_SLACK: Duration = millis(20);

/// Which instruments may be polled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Polled {
    All,
    /// While output is live, an absent instrument is left alone, so that its timeouts hide no part of the test.
    OnlyOnline,
}

/// In order of precedence, among reads that are due at the same moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Status,
    Block,
}

/// Points that are polled together. One round through them may take several reads.
struct Rota {
    device: InstrumentId,
    subject: Subject,
    pieces: Vec<Span>,
    period: Duration,
    /// When its latest round began.
    began: Option<Moment>,
    /// The piece at which an unfinished round goes on.
    resume_at: Option<Span>,
    /// It is not due before this, whatever its period.
    held_until: Moment,
}

/// A rota's claim on the line. The least comes first, so the order of these fields is the order of precedence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn {
    pub due: Moment,
    subject: Subject,
    is_off_screen: bool,
    rota: usize,
    pub device: InstrumentId,
    /// How far its round had come when the turn was given. The turn's own read may `restart` the rota.
    pieces_done: usize,
}

pub struct Schedule {
    rotas: Vec<Rota>,
}

impl Schedule {
    pub fn new(devices: &[Device]) -> Self {
        let mut rotas = Vec::new();
        for (id, device) in InstrumentId::enumerate(devices) {
            if let Some(period) = status_period(device) {
                rotas.push(Rota::new(id, device, Subject::Status, &device.status_points(), period));
            }
            for block in &device.profile().blocks {
                if !block.points.is_empty() {
                    rotas.push(Rota::new(id, device, Subject::Block, &block.points, block.poll));
                }
            }
        }
        Self { rotas }
    }

    /// Makes all of an instrument's reads due, because what it holds may have changed.
    pub fn restart(&mut self, device: InstrumentId) {
        for rota in &mut self.rotas {
            if rota.device == device {
                rota.began = None;
                rota.resume_at = None;
            }
        }
    }

    /// The next turn, which may not be due yet. `focus` is the instrument on screen.
    pub fn next(&self, devices: &[Device], contacts: &[Contact], focus: InstrumentId, polled: Polled) -> Option<Turn> {
        let mut turns = Vec::new();
        for (index, rota) in self.rotas.iter().enumerate() {
            let device = &devices[rota.device];
            let mut due = rota.due(device, focus);
            if device.link != Link::Online {
                if polled == Polled::OnlyOnline {
                    continue;
                }
                due = due.max(contacts[rota.device].resting_until());
            }
            turns.push(Turn {
                due,
                subject: rota.subject,
                is_off_screen: rota.device != focus,
                rota: index,
                device: rota.device,
                pieces_done: rota.pieces_done(),
            });
        }
        turns.into_iter().min()
    }

    /// What is left of this turn's round.
    pub fn pieces_left(&self, turn: Turn) -> &[Span] {
        &self.rotas[turn.rota].pieces[turn.pieces_done..]
    }

    /// The turn's read, sent at `asked`, was answered. The round goes on at `resume_at`, or with `None` is complete.
    pub fn advance(&mut self, turn: Turn, asked: Moment, resume_at: Option<Span>) {
        let rota = &mut self.rotas[turn.rota];
        if turn.pieces_done == 0 {
            rota.began = Some(asked);
        }
        rota.resume_at = resume_at;
    }

    /// The turn's read is still to be made, but not before `until`.
    pub fn hold(&mut self, turn: Turn, until: Moment) {
        self.rotas[turn.rota].held_until = until;
    }
}

impl Rota {
    fn new(id: InstrumentId, device: &Device, subject: Subject, points: &[PointId], period: Duration) -> Self {
        let pieces = reads::pieces(device.profile(), points);
        Self { device: id, subject, pieces, period, began: None, resume_at: None, held_until: Moment::ORIGIN }
    }

    fn due(&self, device: &Device, focus: InstrumentId) -> Moment {
        let due = match self.last_round(device) {
            None => Moment::ORIGIN,
            Some(began) if self.resume_at.is_some() => began,
            Some(began) => began + self.interval(focus),
        };
        due.max(self.held_until)
    }

    fn interval(&self, focus: InstrumentId) -> Duration {
        match self.subject {
            Subject::Status => self.period + STATUS_SLACK,
            Subject::Block if self.device == focus => self.period,
            Subject::Block => self.period * OFF_SCREEN,
        }
    }

    /// When its latest round began. For a status any read counts, whoever made it.
    fn last_round(&self, device: &Device) -> Option<Moment> {
        match self.subject {
            Subject::Status => self.began.max(self.oldest_read(device)),
            Subject::Block => self.began,
        }
    }

    /// `None` if some piece has never been read.
    fn oldest_read(&self, device: &Device) -> Option<Moment> {
        let mut oldest = Moment::NEVER;
        for piece in &self.pieces {
            oldest = oldest.min(device.image.get(piece.table, piece.start)?.at);
        }
        Some(oldest)
    }

    fn pieces_done(&self) -> usize {
        match self.resume_at {
            Some(next) => self.pieces.partition_point(|piece| *piece < next),
            None => 0,
        }
    }
}

/// `None` if the instrument is no tester.
fn status_period(device: &Device) -> Option<Duration> {
    let tester = device.tester()?;
    let profile = device.profile();
    let first_status = profile.point(*tester.status_points().first()?);
    let of_block = profile.block_of(first_status.span).map(|block| block.poll);
    Some(tester.status_poll.or(of_block).unwrap_or(STATUS_PERIOD))
}
