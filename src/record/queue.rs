//! The bounded queue between the station's thread and the disk's.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::{Event, Outcome, RecordError, Run, StepResult};
use crate::modbus::Frame;
use crate::text::Text;

/// A commit costs far more than a row, so frames wait until this long has passed or this many have gathered.
const BATCH_TIME: Duration = Duration::from_secs(1);
const BATCH_SIZE: usize = 1_000;

/// When the disk stalls, what matters least is dropped first. Polls outside runs are dropped from this length on.
pub const ROOM_FOR_POLLS: usize = 10_000;
/// From this length on, all frames and events are.
pub const ROOM_FOR_FRAMES: usize = 50_000;
/// From this length on, everything is.
const ROOM: usize = 51_000;

/// A run on its way to the disk.
pub struct OpenRun {
    pub run: Run,
    loss: OnceLock<RecordError>,
}

impl OpenRun {
    pub fn new(run: Run) -> Self {
        Self { run, loss: OnceLock::new() }
    }

    /// Why some part of it was lost, if any was. It is the first such reason.
    pub fn loss(&self) -> Option<&RecordError> {
        self.loss.get()
    }

    pub fn note_loss(&self, why: &RecordError) {
        self.loss.get_or_init(|| why.clone());
    }
}

/// An entry of the journal, with the run that it belongs to.
#[derive(Clone)]
pub enum QueuedEntry {
    Frame(Arc<Frame>, Option<Arc<OpenRun>>),
    Event(Event, Option<Arc<OpenRun>>),
    Begin(Arc<OpenRun>),
    Step(Box<StepResult>, Arc<OpenRun>),
    End(Outcome, Arc<OpenRun>),
    Unsaved(Outcome, Arc<OpenRun>),
    ClockIsRight,
    /// If any part of the run was lost, even in an earlier batch, the answer is an error.
    Sync(Sender<Result<(), Text>>, Option<Arc<OpenRun>>),
}

impl QueuedEntry {
    pub fn is_sync(&self) -> bool {
        matches!(self, Self::Sync(..))
    }

    pub fn run(&self) -> Option<&Arc<OpenRun>> {
        match self {
            Self::Frame(_, open) | Self::Event(_, open) | Self::Sync(_, open) => open.as_ref(),
            Self::Begin(open) | Self::Step(_, open) | Self::End(_, open) | Self::Unsaved(_, open) => Some(open),
            Self::ClockIsRight => None,
        }
    }

    /// All is, but the polls between runs and a sync that answers for no run.
    pub fn is_worth_a_new_database(&self) -> bool {
        match self {
            Self::Frame(frame, None) => !frame.routine,
            Self::Sync(_, None) => false,
            _ => true,
        }
    }

    /// Tells whoever waits for this entry that its batch is committed.
    pub fn succeed(&self) {
        let Self::Sync(answer, open) = self else { return };
        match open.as_deref().and_then(OpenRun::loss) {
            Some(why) => self.fail(why),
            None => {
                let _ = answer.send(Ok(()));
            }
        }
    }

    /// Tells whoever depends on this entry that it will not be done.
    pub fn fail(&self, why: &RecordError) {
        if let Self::Sync(answer, _) = self {
            let _ = answer.send(Err(Text::of(why)));
        } else if let Some(open) = self.run() {
            open.note_loss(why);
        }
    }

    /// The length of queue from which it is dropped.
    fn room(&self) -> usize {
        match self {
            Self::Frame(frame, None) if frame.routine => ROOM_FOR_POLLS,
            Self::Frame(..) | Self::Event(..) => ROOM_FOR_FRAMES,
            _ => ROOM,
        }
    }
}

/// What has gathered since the disk's thread last looked.
#[derive(Default)]
pub struct Batch {
    pub entries: Vec<QueuedEntry>,
    /// How many entries found no room.
    pub dropped: usize,
}

#[derive(Default)]
struct Waiting {
    batch: Batch,
    /// The batch is to be written without waiting for more.
    is_due: bool,
    is_closed: bool,
}

#[derive(Default)]
pub struct Queue {
    waiting: Mutex<Waiting>,
    changed: Condvar,
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, entry: QueuedEntry) {
        let mut waiting = self.lock();
        if waiting.is_closed {
            entry.fail(&RecordError::Closed);
            return;
        }
        let ahead = waiting.batch.entries.len();
        if ahead >= entry.room() {
            if !entry.is_sync() {
                waiting.batch.dropped += 1;
            }
            entry.fail(&RecordError::Stalled);
            return;
        }
        let can_wait = matches!(entry, QueuedEntry::Frame(..)) && ahead < BATCH_SIZE;
        if !can_wait {
            waiting.is_due = true;
        }
        waiting.batch.entries.push(entry);
        // The first entry wakes the disk's thread too, so that it starts counting `BATCH_TIME`.
        if waiting.is_due || ahead == 0 {
            self.changed.notify_one();
        }
    }

    pub fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_one();
    }
}

/// The disk's end of the queue. However its thread ends, nobody is left waiting for an answer.
pub struct Taker(pub Arc<Queue>);

impl Taker {
    /// Waits for the next batch. `None` once the queue is closed and empty.
    pub fn take(&self) -> Option<Batch> {
        let changed = &self.0.changed;
        let waiting = self.0.lock();
        let waiting = changed.wait_while(waiting, |it| it.batch.entries.is_empty() && !it.is_closed).ok()?;
        let (mut waiting, _) =
            changed.wait_timeout_while(waiting, BATCH_TIME, |it| !it.is_due && !it.is_closed).ok()?;
        waiting.is_due = false;
        if waiting.batch.entries.is_empty() {
            return None;
        }
        Some(std::mem::take(&mut waiting.batch))
    }
}

impl Drop for Taker {
    fn drop(&mut self) {
        self.0.close();
        for entry in self.0.lock().batch.entries.drain(..) {
            entry.fail(&RecordError::Closed);
        }
    }
}
