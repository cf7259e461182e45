//! A stored session, and the readings as they were at any of its frames.

use std::path::Path;
use std::sync::Arc;

use super::log::FrameLog;
use super::records;
use super::world::World;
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

/// A console that is left on for months makes one session, of which the end is replayed.
const MOST_FRAMES: i64 = 500_000;

pub struct Replay {
    pub session: Session,
    runs: Vec<RunView>,
    checkpoints: Vec<Vec<Device>>,
}

fn run_view(run: Run, bench: &Bench) -> RunView {
    let parsed =
        run.plan_text.as_ref().and_then(|text| Plan::parse(&Source::new(&run.plan, text), &bench.instruments).ok());
    let plan = Arc::new(parsed.unwrap_or_else(|| Plan {
        name: run.plan.clone(),
        text: None,
        stops_on_fail: false,
        cycles: Vec::new(),
    }));
    let job = Job {
        plan,
        dut: run.dut.clone(),
        operator: run.operator.clone(),
        retest_of: run.retest_of,
        override_calibration: false,
        answers_request: false,
    };
    RunView { job, run: Arc::new(run), unsaved: false }
}

impl Replay {
    /// The session whose id begins so, or else the latest that has runs.
    pub fn open(data_dir: &Path, id: Option<&str>) -> Result<(Self, World), Text> {
        let store = Store::open(data_dir)?;
        let session = match id {
            Some(id) => store.session(id)?,
            None => store
                .latest_session_with_runs()?
                .or(store.latest_session()?)
                .ok_or_else(|| text!("console.no_session", folder = data_dir.display()))?,
        };
        let instruments = records::instruments(&session.instruments)?;
        let bench = Bench {
            port: Some(session.port.clone()),
            baud: Some(session.baud),
            simulated: session.simulated,
            instruments,
            ..Bench::default()
        };
        let after = (store.last_frame(session.id)? - MOST_FRAMES).max(0);
        let since = store
            .frames(Scope::Session(session.id), after, 1)?
            .pop()
            .map(|first| first.frame.time)
            .filter(|_| after > 0);
        let runs: Vec<Run> = store
            .runs(&Filter { session: Some(session.id.to_string()), since, ..Filter::default() })
            .collect::<Result<_, _>>()?;
        let ends: Vec<Event> = runs.iter().filter_map(super::world::ending).collect();
        let log = records::log(&store, (Scope::Session(session.id), after), &bench.instruments, ends)?;
        let runs = runs.into_iter().map(|run| run_view(run, &bench)).collect();
        let notice = since.map(|_| Ok(tr!("console.replay_cut", count = MOST_FRAMES)));
        let world = World { log, notice, is_replay: true, is_connected: true, ..World::new(bench) };
        Ok((Self { session, runs, checkpoints: vec![world.snapshot.devices.clone()] }, world))
    }

    fn since_start(&self, time: jiff::Timestamp) -> Moment {
        Moment::ORIGIN + time.duration_since(self.session.started.instant).try_into().unwrap_or_default()
    }

    fn apply(&self, devices: &mut [Device], log: &FrameLog, rows: std::ops::Range<usize>) {
        for row in &log.rows[rows] {
            let Some((frame, device)) =
                row.frame().and_then(|frame| Some((frame, devices.get_mut(frame.instrument.index())?)))
            else {
                continue;
            };
            frame.fault.into_iter().for_each(|fault| *device.faults.entry(fault).or_default() += 1);
            if let Some((Request::Read { table, start, .. }, Some(Reply::Cells(words)))) = log.decode(row) {
                Arc::make_mut(&mut device.image).store(table, start, &words, self.since_start(row.time));
                device.link = Link::Online;
            }
        }
    }

    /// The row at which the next run ends, or the one before.
    pub fn run_end(&self, from: u64, by: isize, log: &FrameLog) -> Option<u64> {
        let row_of =
            |end| log.rows.get(log.rows.partition_point(|row| row.time <= end).checked_sub(1)?).map(|row| row.number);
        let mut ends = self.runs.iter().filter_map(|shown| row_of(shown.run.outcome.as_ref()?.ended.instant));
        if by > 0 { ends.find(|&row| row > from) } else { ends.rfind(|&row| row < from) }
    }

    /// Makes the world's snapshot that of the moment just after a row.
    pub fn show(&mut self, number: u64, world: &mut World) {
        let (log, at) = (&world.log, world.log.position(number));
        let Some(time) = log.rows.get(at).map(|row| row.time) else { return };
        while self.checkpoints.len() <= at / STRIDE {
            let (count, mut devices) = (self.checkpoints.len(), self.checkpoints.last().cloned().unwrap_or_default());
            self.apply(&mut devices, log, (count - 1) * STRIDE..count * STRIDE);
            self.checkpoints.push(devices);
        }
        let mut devices = self.checkpoints[at / STRIDE].clone();
        self.apply(&mut devices, log, at / STRIDE * STRIDE..at + 1);
        let mut run = None;
        for shown in self.runs.iter().take_while(|shown| shown.run.started.instant <= time) {
            let is_over = shown.run.outcome.as_ref().is_some_and(|outcome| outcome.ended.instant <= time);
            let mut planned = shown.job.plan.steps().map(|(_, step)| step.slot);
            for device in &mut devices {
                let is_same_unit = run.is_some_and(|(last, _): (&RunView, _)| last.run.dut == shown.run.dut);
                let steps = || shown.run.steps.iter().filter(|step| step.device == device.instrument.name);
                device.results.retain(|_, kept| is_same_unit && steps().all(|step| step.channel != kept.channel));
            }
            for step in shown.run.steps.iter().filter(|_| is_over) {
                let slot = planned.next().or(step.channel.map(Channel::number)).unwrap_or(step.number as u16);
                let device = devices.iter_mut().find(|device| device.instrument.name == step.device);
                device.into_iter().for_each(|device| drop(device.results.insert(slot, Arc::new(step.clone()))));
            }
            run = Some((shown, is_over));
        }
        let run = run.map(|(shown, is_over)| match is_over {
            true => shown.clone(),
            false => RunView {
                run: Arc::new(Run { steps: Vec::new(), outcome: None, ..(*shown.run).clone() }),
                ..shown.clone()
            },
        });
        world.snapshot =
            Arc::new(Snapshot { now: self.since_start(time), time, devices, run, ..(*world.snapshot).clone() });
    }
}
