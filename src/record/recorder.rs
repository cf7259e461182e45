//! The journal that keeps a session in the database, from a thread of its own.

use std::path::Path;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::{self, JoinHandle};

use super::database::Database;
use super::error::{Problem, RecordError};
use super::queue::{Job, OpenRun, Queue, Taker};
use super::writer::Writer;
use super::{Entry, Journal, Session};
use crate::text::Text;

/// Dropping it stores what is waiting and ends the session.
pub struct Recorder {
    queue: Arc<Queue>,
    thread: Option<JoinHandle<()>>,
    open: Option<Arc<OpenRun>>,
    /// The run that has ended since the last `Sync`.
    ended: Option<Arc<OpenRun>>,
}

impl Recorder {
    /// Creates the folder and the database if need be, and stores the session.
    pub fn open(data_dir: &Path, session: Session) -> Result<Self, RecordError> {
        let database = Database::of(data_dir);
        Writer::open(database.clone(), &session).and_then(Self::start).map_err(|problem| database.explain(problem))
    }

    pub(super) fn start(mut writer: Writer) -> Result<Self, Problem> {
        let queue = Arc::new(Queue::default());
        let jobs = Taker(Arc::clone(&queue));
        let thread = thread::Builder::new().name("records".into()).spawn(move || {
            while let Some((batch, dropped)) = jobs.take() {
                crate::drill::panic_if_asked("records", batch.iter().any(is_well_into_a_run));
                writer.write(batch, dropped);
            }
        })?;
        Ok(Self { queue, thread: Some(thread), open: None, ended: None })
    }

    pub fn flusher(&self) -> Flusher {
        Flusher(Arc::clone(&self.queue))
    }
}

/// This thread cannot see the output, but by now it is on.
fn is_well_into_a_run(job: &Job) -> bool {
    matches!(job, Job::Frame(frame, Some(open)) if frame.time.duration_since(open.run.started.instant).as_secs() >= 5)
}

impl Journal for Recorder {
    fn send(&mut self, entry: Entry) {
        let job = match (entry, self.open.clone()) {
            (Entry::Frame(frame), open) => Job::Frame(frame, open),
            (Entry::Event(event), open) => Job::Event(event, open),
            (Entry::Begin(run), _) => {
                self.ended = None;
                Job::Begin(Arc::clone(self.open.insert(Arc::new(OpenRun { run: *run, loss: OnceLock::new() }))))
            }
            (Entry::Step(step), Some(open)) => Job::Step(step, open),
            (Entry::End(outcome), Some(open)) => {
                self.ended = self.open.take();
                Job::End(outcome, open)
            }
            (Entry::Step(_) | Entry::End(_), None) => return debug_assert!(false, "no run is open"),
            (Entry::Sync(answer), open) => Job::Sync(answer, open.or(self.ended.take())),
        };
        self.queue.push(job);
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.queue.push(Job::Sync(mpsc::channel().0, None));
        self.queue.close();
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

/// Lets another thread bring the database up to date before reading it.
#[derive(Clone)]
pub struct Flusher(Arc<Queue>);

impl Flusher {
    /// Waits for the disk, so call it from neither the station's thread nor the screen's.
    pub fn flush(&self) -> Result<(), Text> {
        let (answer, answered) = mpsc::channel();
        self.0.push(Job::Sync(answer, None));
        answered.recv().unwrap_or_else(|_| Err(RecordError::Closed.into()))
    }
}
