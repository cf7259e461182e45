//! A stored session, and the readings as they were at any of its frames.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;

use super::log::{self, Decoded, FrameLog, LogRow};
use super::notice::Notice;
use super::records;
use super::world::{Feed, World};
use crate::clock::Moment;
use crate::document::Source;
use crate::id::Channel;
use crate::modbus::{Reply, Request};
use crate::plan::Plan;
use crate::record::{Event, Filter, Run, Scope, Session, Store};
use crate::station::{Bench, Device, Job, Link, RunView, Snapshot};
use crate::text::Text;

/// The instruments' state is kept at every so many rows, so that going back is as quick as going on.
const STRIDE: usize = 500;

/// A console that is left on for months makes one session. Only its last so many frames are replayed.
const MOST_FRAMES: i64 = 500_000;

pub struct Replay {
    pub session: Session,
    /// Oldest first.
    runs: Vec<RunView>,
    /// The one at place `n` is the instruments' state after the log's first `n * STRIDE` rows.
    checkpoints: Vec<Vec<Device>>,
}

impl Replay {
    /// Opens the session whose id begins so, or else the latest that has runs.
    pub fn open(data_dir: &Path, id: Option<&str>) -> Result<(Self, World), Text> {
        let store = Store::open(data_dir)?;
        let session = find_session(&store, data_dir, id)?;
        let scope = Scope::Session(session.id);
        let bench = Bench {
            port: Some(session.port.clone()),
            baud: Some(session.baud),
            simulated: session.simulated,
            instruments: records::restore_instruments(&session.instruments)?,
            ..Bench::default()
        };

        let last_skipped = (store.last_frame(session.id)? - MOST_FRAMES).max(0);
        let mut cut_at = None;
        if last_skipped > 0 {
            cut_at = store.frames(scope, last_skipped, 1)?.pop().map(|first| first.frame.time);
        }
        let filter = Filter { session: Some(session.id.to_string()), since: cut_at, ..Filter::default() };
        let runs: Vec<Run> = store.runs(&filter).collect::<Result<_, _>>()?;
        let ends: Vec<Event> = runs.iter().filter_map(log::end_of).collect();
        let log = records::read_log(&store, scope, last_skipped, &bench.instruments, ends)?;
        let runs = runs.into_iter().map(|run| run_view(run, &bench)).collect();

        let mut world = World { log, ..World::new(bench, Feed::Replay) };
        if cut_at.is_some() {
            world.notice = Some(Notice::info(tr!("console.replay_cut", count = MOST_FRAMES)));
        }
        let checkpoints = vec![world.snapshot.devices.clone()];
        Ok((Self { session, runs, checkpoints }, world))
    }

    /// The number of the nearest row after this one at which a run ends.
    pub fn run_end_after(&self, row: u64, log: &FrameLog) -> Option<u64> {
        self.run_ends(log).find(|&end| end > row)
    }

    pub fn run_end_before(&self, row: u64, log: &FrameLog) -> Option<u64> {
        self.run_ends(log).rfind(|&end| end < row)
    }

    fn run_ends(&self, log: &FrameLog) -> impl DoubleEndedIterator<Item = u64> {
        self.runs.iter().filter_map(|shown| last_row_at(shown.run.outcome.as_ref()?.ended.instant, log))
    }

    /// Makes the world's snapshot that of the moment just after the row with this number.
    pub fn show(&mut self, number: u64, world: &mut World) {
        let place = world.log.position(number);
        let Some(row) = world.log.rows().get(place) else { return };
        let time = row.time;
        let mut devices = self.devices_after(place, &world.log);
        let run = self.replay_runs(time, &mut devices);
        let now = self.moment_of(time);
        world.snapshot = Arc::new(Snapshot { now, time, devices, run, ..(*world.snapshot).clone() });
    }

    fn moment_of(&self, time: Timestamp) -> Moment {
        Moment::ORIGIN + time.duration_since(self.session.started.instant).try_into().unwrap_or_default()
    }

    /// The instruments' registers and faults after the row at this place in the log.
    fn devices_after(&mut self, place: usize, log: &FrameLog) -> Vec<Device> {
        let checkpoint = place / STRIDE;
        for next in self.checkpoints.len()..=checkpoint {
            let mut devices = self.checkpoints[next - 1].clone();
            self.replay_rows(&log.rows()[(next - 1) * STRIDE..next * STRIDE], log, &mut devices);
            self.checkpoints.push(devices);
        }
        let mut devices = self.checkpoints[checkpoint].clone();
        self.replay_rows(&log.rows()[checkpoint * STRIDE..=place], log, &mut devices);
        devices
    }

    fn replay_rows(&self, rows: &[LogRow], log: &FrameLog, devices: &mut [Device]) {
        for row in rows {
            let Some(frame) = row.frame() else { continue };
            let Some(device) = devices.get_mut(frame.instrument.index()) else { continue };
            if let Some(fault) = frame.fault {
                *device.faults.entry(fault).or_default() += 1;
            }
            if let Some(Decoded { request, reply }) = log.decode(row)
                && let Request::Read { table, start, .. } = request
                && let Some(Reply::Cells(words)) = reply
            {
                let span = device.profile().span_of(table, start, words.len());
                Arc::make_mut(&mut device.image).fill(span, &words, self.moment_of(row.time));
                device.link = Link::Online;
            }
        }
    }

    /// Gives the instruments the results that they showed at this time, and returns the latest run as it was then.
    fn replay_runs(&self, time: Timestamp, devices: &mut [Device]) -> Option<RunView> {
        let mut latest: Option<&RunView> = None;
        for shown in self.runs.iter().take_while(|shown| shown.run.started.instant <= time) {
            let is_same_unit = latest.is_some_and(|last| last.run.dut == shown.run.dut);
            for device in devices.iter_mut() {
                if is_same_unit {
                    forget_retested(device, &shown.run);
                } else {
                    device.results.clear();
                }
            }
            if has_ended(&shown.run, time) {
                keep_results(devices, shown);
            }
            latest = Some(shown);
        }
        let mut latest = latest?.clone();
        if !has_ended(&latest.run, time) {
            latest.run = Arc::new(Run { steps: Vec::new(), outcome: None, ..(*latest.run).clone() });
        }
        Some(latest)
    }
}

fn find_session(store: &Store, data_dir: &Path, id: Option<&str>) -> Result<Session, Text> {
    if let Some(id) = id {
        let session = store.session(id)?;
        return Ok(session);
    }
    let latest = store.latest_session_with_runs()?.or(store.latest_session()?);
    latest.ok_or_else(|| text!("console.no_session", folder = data_dir.display()))
}

/// A stored run, as a station would have published it.
fn run_view(run: Run, bench: &Bench) -> RunView {
    let job = Job {
        plan: Arc::new(plan_of(&run, bench)),
        dut: run.dut.clone(),
        operator: run.operator.clone(),
        retest_of: run.retest_of,
        override_calibration: false,
        answers_request: false,
    };
    RunView { job, run: Arc::new(run), unsaved: false }
}

/// A run with no plan file, or with one that no longer parses, gets a plan with no steps.
fn plan_of(run: &Run, bench: &Bench) -> Plan {
    if let Some(text) = &run.plan_text
        && let Ok(plan) = Plan::parse(&Source::new(&run.plan, text), &bench.instruments)
    {
        return plan;
    }
    Plan { name: run.plan.clone(), text: None, stops_on_fail: false, cycles: Vec::new() }
}

/// The number of the last row that is no later than this.
fn last_row_at(time: Timestamp, log: &FrameLog) -> Option<u64> {
    let count = log.rows().partition_point(|row| row.time <= time);
    Some(log.rows()[..count].last()?.number)
}

fn has_ended(run: &Run, time: Timestamp) -> bool {
    run.outcome.as_ref().is_some_and(|outcome| outcome.ended.instant <= time)
}

/// Drops the results of the channels that this run tests again.
fn forget_retested(device: &mut Device, run: &Run) {
    for step in &run.steps {
        if step.device == device.instrument.name {
            device.results.retain(|_, kept| kept.channel != step.channel);
        }
    }
}

fn keep_results(devices: &mut [Device], shown: &RunView) {
    let mut planned_slots = shown.job.plan.steps().map(|(_, step)| step.slot);
    for step in &shown.run.steps {
        // The record has no slots. Without the plan, a step's slot is its channel, or else its number.
        let likely_slot = step.channel.map_or(step.number as u16, Channel::number);
        let slot = planned_slots.next().unwrap_or(likely_slot);
        if let Some(device) = devices.iter_mut().find(|device| device.instrument.name == step.device) {
            device.results.insert(slot, Arc::new(step.clone()));
        }
    }
}
