//! What to poll next. The read that has been due longest goes first, so nothing starves on a full line.

use std::time::Duration;

use super::reader::Purpose;
use super::trouble::LineTrouble;
use super::{Device, Link, Station, Trouble};
use crate::clock::{Moment, millis};
use crate::id::InstrumentId;
use crate::profile::Span;

/// How much less often an instrument is polled when it is not on screen. Its status keeps its rate.
const OFF_SCREEN: u32 = 4;

struct Task {
    device: InstrumentId,
    pieces: Vec<Span>,
    period: Duration,
    is_status: bool,
    /// When its latest round began.
    began: Option<Moment>,
    /// Where an unfinished round goes on.
    resume_at: Option<Span>,
    /// It cannot be read safely before then.
    held_until: Moment,
}

pub struct Schedule(Vec<Task>);

impl Schedule {
    pub fn new(devices: &[Device]) -> Self {
        let mut tasks = Vec::new();
        for (index, device) in InstrumentId::enumerate(devices) {
            let profile = device.profile();
            let task = |points: &[_], period, is_status| {
                let (pieces, held_until) = (profile.pieces(points), Moment::ORIGIN);
                Task { device: index, pieces, period, is_status, began: None, resume_at: None, held_until }
            };
            if let Some(tester) = device.tester() {
                let points = tester.status_points();
                let period = profile.block_of(profile.point(points[0]).span).map_or(millis(250), |block| block.poll);
                tasks.push(task(&points, tester.status_poll.unwrap_or(period), true));
            }
            let blocks = profile.blocks.iter().filter(|block| !block.points.is_empty());
            tasks.extend(blocks.map(|block| task(&block.points, block.poll, false)));
        }
        Self(tasks)
    }

    /// Makes all of an instrument's reads due, because what it holds may have changed.
    pub fn restart(&mut self, device: InstrumentId) {
        for task in self.0.iter_mut().filter(|task| task.device == device) {
            (task.began, task.resume_at) = (None, None);
        }
    }
}

impl Station {
    fn due(&self, task: &Task, focus: InstrumentId) -> Moment {
        let device = &self.devices[task.device];
        let period = task.period * if task.is_status || task.device == focus { 1 } else { OFF_SCREEN };
        // Any read of the status counts, so a block that holds it saves a read of its own.
        let read = task.pieces.iter().map(|piece| device.image.get(piece.table, piece.start).map(|cell| cell.at));
        let last = if task.is_status { task.began.max(read.min().flatten()) } else { task.began };
        let due = match last {
            Some(began) if task.resume_at.is_some() => began,
            Some(began) => began + period + if task.is_status { millis(20) } else { Duration::ZERO },
            None => Moment::ORIGIN,
        };
        due.max(device.resting_until.min(if device.link == Link::Online { due } else { Moment::NEVER }))
            .max(task.held_until)
    }

    /// Makes one read if one is due, and says when to call again. While output is live, an instrument that is
    /// absent is left alone, so that its timeouts hide no part of the test.
    pub(super) fn poll_next(&mut self, live: bool) -> Moment {
        let (now, focus) = (self.clock.now(), self.controls.focus());
        let is_worth_it = |task: &Task| !live || self.devices[task.device].link == Link::Online;
        let tasks = self.schedule.0.iter().enumerate().filter(|(_, task)| is_worth_it(task));
        let next = tasks.map(|(at, task)| (self.due(task, focus), !task.is_status, task.device != focus, at)).min();
        let Some((due, .., at)) = next else { return now + millis(250) };
        if due > now {
            return due;
        }
        let task = &self.schedule.0[at];
        let (device, from) =
            (task.device, task.resume_at.map_or(0, |span| task.pieces.partition_point(|piece| *piece < span)));
        let groups = self.plan_reads(device, &self.present(device, &task.pieces[from..]));
        let before = self.devices[device].selected_group();
        let result = groups.first().map_or(Ok(None), |group| self.read_group(device, group, Purpose::Background));
        let task = &mut self.schedule.0[at];
        match result {
            Err(Trouble::Stopped) => task.held_until = now + millis(50),
            Ok(_) | Err(Trouble::Line(LineTrouble::Exception(_))) => {
                task.began = if from == 0 { Some(now) } else { task.began };
                task.resume_at = groups.get(1).map(|group| group[0]);
            }
            // Its other reads get their turn first: some instruments are silent only to a read that they dislike.
            Err(_) => task.held_until = self.clock.now(),
        }
        if before.is_some() && before != self.devices[device].selected_group() {
            self.schedule.restart(device);
        }
        self.clock.now()
    }
}
