//! Polls: reads that take whatever they can get, on the schedule or when a user asks.

use std::time::Duration;

use super::Lines;
use super::contact::SHORT_REST;
use super::purpose::Purpose;
use super::reading::Fetched;
use super::schedule::{Polled, Turn};
use crate::clock::{Moment, millis};
use crate::id::InstrumentId;
use crate::profile::{PointId, Span, reads};
use crate::station::controls::Wake;
use crate::station::device::{Device, Link};
use crate::station::trouble::Trouble;
use crate::text::{Text, fit, list};

/// When to look at the schedule again, if it has nothing that may be polled.
const NOTHING_TO_POLL: Duration = millis(250);
/// How long a poll waits after it gave way to an order, or to a late reply.
const GAVE_WAY_FOR: Duration = millis(50);
/// The columns that a message gives to a list of points.
const NAMES_COLUMNS: usize = 200;

/// One poll of one instrument.
#[derive(Debug, Default)]
pub struct Poll {
    /// The points that were read in this poll.
    pub fresh: Vec<PointId>,
    pub errors: Vec<Text>,
}

impl Lines {
    /// Makes one read if the schedule has one due, and says when to call again.
    pub fn poll_next(&mut self, polled: Polled) -> Moment {
        let now = self.clock.now();
        let Some(turn) = self.schedule.next(&self.devices, &self.contacts, self.controls.focus(), polled) else {
            return now + NOTHING_TO_POLL;
        };
        if turn.due > now {
            return turn.due;
        }
        let group_before = self.devices[turn.device].selected_group();
        self.take_turn(turn, now);
        if group_before.is_some() && group_before != self.devices[turn.device].selected_group() {
            self.schedule.restart(turn.device);
        }
        self.clock.now()
    }

    /// Reads what it can of these points. An instrument that is lost is tried only now and then, unless it is alone.
    pub fn poll(&mut self, id: InstrumentId, points: &[PointId]) -> Poll {
        let began = self.clock.now();
        let resting_until = self.contacts[id].resting_until();
        if let Link::Lost(why) = &self.devices[id].link
            && began < resting_until
        {
            if self.is_another_online(id) {
                return Poll { fresh: Vec::new(), errors: vec![why.clone()] };
            }
            self.idle(resting_until.min(began + SHORT_REST), Wake::OnStop);
        }
        let errors = self.read_what_it_has(id, points);
        sum_up(&self.devices[id], points, began, errors)
    }

    fn take_turn(&mut self, turn: Turn, now: Moment) {
        let pieces = self.worth_asking_for(turn.device, self.schedule.pieces_left(turn));
        let groups = self.group(turn.device, &pieces);
        let read = match groups.first() {
            Some(group) => self.read_group(turn.device, group, Purpose::Background),
            None => Ok(Fetched::All),
        };
        match read {
            Err(Trouble::Stopped) => self.schedule.hold(turn, now + GAVE_WAY_FOR),
            // Its other reads get their turn first: some instruments are silent only to a read that they dislike.
            Err(trouble) if !trouble.is_exception() => self.schedule.hold(turn, self.clock.now()),
            Ok(_) | Err(_) => self.schedule.advance(turn, now, groups.get(1).map(|next| next[0])),
        }
    }

    /// Goes on past a refusal, but not past silence. Returns what went wrong.
    fn read_what_it_has(&mut self, id: InstrumentId, points: &[PointId]) -> Vec<Text> {
        let pieces = self.worth_asking_for(id, &reads::pieces(self.devices[id].profile(), points));
        let mut errors = Vec::new();
        for group in self.group(id, &pieces) {
            match self.read_group(id, &group, Purpose::Poll) {
                Ok(Fetched::All) => {}
                Ok(Fetched::AllItHas(refusal)) => errors.push(refusal.text()),
                Err(Trouble::Stopped) => break,
                Err(trouble) => {
                    errors.push(trouble.text());
                    if !trouble.is_exception() {
                        break;
                    }
                }
            }
        }
        errors
    }

    /// The pieces that are not known to be absent, and at most one absent piece that is due another try.
    fn worth_asking_for(&self, id: InstrumentId, pieces: &[Span]) -> Vec<Span> {
        let holes = &self.devices[id].holes;
        let absent = pieces.iter().filter(|piece| holes.absent.contains_key(piece));
        let longest_absent = absent.min_by_key(|piece| holes.absent[piece]);
        // If one piece is all that is wanted, trying it again holds up no other.
        let retried = longest_absent.filter(|piece| pieces.len() == 1 || holes.absent[piece] <= self.clock.now());
        pieces.iter().filter(|&piece| !holes.lacks(*piece) || Some(piece) == retried).copied().collect()
    }
}

/// Sorts the points of a poll into those that it read, and those that the instrument lacks.
fn sum_up(device: &Device, points: &[PointId], began: Moment, mut errors: Vec<Text>) -> Poll {
    let mut fresh = Vec::new();
    let mut absent = Vec::new();
    for &id in points {
        let point = device.profile().point(id);
        // A value is no fresher than the points that give it its meaning.
        if is_read_since(device, id, began) && point.companions().all(|id| is_read_since(device, id, began)) {
            fresh.push(id);
        } else if device.holes.lacks(point.span) {
            absent.push(&point.name);
        }
    }
    if !absent.is_empty() {
        let names = fit(&list(absent), NAMES_COLUMNS);
        errors.push(text!("station.absent", model = device.instrument.title(), names = names));
    }
    Poll { fresh, errors }
}

fn is_read_since(device: &Device, id: PointId, moment: Moment) -> bool {
    device.read_at(id).is_some_and(|at| at >= moment)
}
