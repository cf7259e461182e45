//! The bounded queue between the station's thread and the disk's.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::{Event, Outcome, RecordError, Run, StepResult};
use crate::modbus::Frame;
use crate::text::Text;

/// Frames wait this long for company, since a commit costs far more than a row.
const BATCH_TIME: Duration = Duration::from_secs(1);
const BATCH_SIZE: usize = 1_000;

/// The queue lengths at which polls outside runs, then all frames and events, then everything is dropped.
pub const ROOM_FOR_POLLS: usize = 10_000;
pub const ROOM_FOR_FRAMES: usize = 50_000;
const ROOM: usize = 51_000;

/// A run on its way to the disk.
pub struct OpenRun {
    pub run: Run,
    /// Why some part of it was lost, if any was.
    pub loss: OnceLock<RecordError>,
}

pub enum Job {
    Frame(Arc<Frame>, Option<Arc<OpenRun>>),
    Event(Event, Option<Arc<OpenRun>>),
    Begin(Arc<OpenRun>),
    Step(Box<StepResult>, Arc<OpenRun>),
    End(Outcome, Arc<OpenRun>),
    /// The answer also covers the run, if there is one.
    Sync(Sender<Result<(), Text>>, Option<Arc<OpenRun>>),
}

impl Job {
    fn room(&self) -> usize {
        match self {
            Self::Frame(frame, None) if frame.routine => ROOM_FOR_POLLS,
            Self::Frame(..) | Self::Event(..) => ROOM_FOR_FRAMES,
            _ => ROOM,
        }
    }

    /// Tells whoever depends on this job that it will not be done.
    pub fn fail(&self, why: &RecordError) {
        match self {
            Self::Frame(_, None) | Self::Event(_, None) => {}
            Self::Frame(_, Some(open)) | Self::Event(_, Some(open)) => _ = open.loss.get_or_init(|| why.clone()),
            Self::Begin(open) | Self::Step(_, open) | Self::End(_, open) => _ = open.loss.get_or_init(|| why.clone()),
            Self::Sync(answer, _) => _ = answer.send(Err(why.clone().into())),
        }
    }
}

#[derive(Default)]
struct State {
    jobs: Vec<Job>,
    dropped: usize,
    due: bool,
    closed: bool,
}

#[derive(Default)]
pub struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, job: Job) {
        let mut state = self.lock();
        if state.closed {
            return job.fail(&RecordError::Closed);
        }
        if state.jobs.len() >= job.room() {
            state.dropped += usize::from(!matches!(job, Job::Sync(..)));
            return job.fail(&RecordError::Stalled);
        }
        state.due |= !matches!(job, Job::Frame(..)) || state.jobs.len() >= BATCH_SIZE;
        state.jobs.push(job);
        if state.due || state.jobs.len() == 1 {
            self.changed.notify_one();
        }
    }

    pub fn close(&self) {
        self.lock().closed = true;
        self.changed.notify_one();
    }
}

/// The disk's end of the queue. However its thread ends, nobody is left waiting for an answer.
pub struct Taker(pub Arc<Queue>);

impl Taker {
    /// Waits for the next batch, and gives with it the number of entries dropped. `None` once closed and empty.
    pub fn take(&self) -> Option<(Vec<Job>, usize)> {
        let changed = &self.0.changed;
        let state = changed.wait_while(self.0.lock(), |state| state.jobs.is_empty() && !state.closed).ok()?;
        let (mut state, _) = changed.wait_timeout_while(state, BATCH_TIME, |state| !state.due && !state.closed).ok()?;
        state.due = false;
        (!state.jobs.is_empty()).then(|| (std::mem::take(&mut state.jobs), std::mem::take(&mut state.dropped)))
    }
}

impl Drop for Taker {
    fn drop(&mut self) {
        self.0.close();
        self.0.lock().jobs.drain(..).for_each(|job| job.fail(&RecordError::Closed));
    }
}
