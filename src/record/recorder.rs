//! The journal that keeps a session in the database, from a thread of its own.

use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use jiff::Timestamp;

use super::database::Database;
use super::error::{RawError, RecordError};
use super::queue::{OpenRun, Queue, QueuedEntry, Taker};
use super::writer::Writer;
use super::{Entry, Journal, Session};
use crate::text::Text;

const THREAD: &str = "records";

/// Dropping it stores what is waiting and ends the session.
pub struct Recorder {
    queue: Arc<Queue>,
    thread: Option<JoinHandle<()>>,
    open: Option<Arc<OpenRun>>,
    /// The run that has ended since the last `Sync`. The next `Sync` answers for it.
    ended: Option<Arc<OpenRun>>,
    /// The run that began last, whether or not it has ended.
    latest: Option<Arc<OpenRun>>,
    newest_record: Option<Timestamp>,
}

impl Recorder {
    /// Creates the folder and the database if need be, and stores the session.
    pub fn open(data_dir: &Path, session: Session) -> Result<Self, RecordError> {
        let database = Database::of(data_dir);
        let started = Writer::open(database.clone(), &session).and_then(Self::start);
        started.map_err(|error| database.explain(error))
    }

    pub(super) fn start(writer: Writer) -> Result<Self, RawError> {
        let newest_record = writer.newest_record()?;
        let queue = Arc::new(Queue::default());
        let taker = Taker(Arc::clone(&queue));
        let thread = thread::Builder::new().name(THREAD.into()).spawn(move || write_until_closed(writer, &taker))?;
        Ok(Self { queue, thread: Some(thread), open: None, ended: None, latest: None, newest_record })
    }

    pub fn flusher(&self) -> Flusher {
        Flusher(Arc::clone(&self.queue))
    }
}

fn write_until_closed(mut writer: Writer, taker: &Taker) {
    while let Some(batch) = taker.take() {
        crate::drill::panic_if_asked(THREAD, batch.entries.iter().any(is_well_into_a_run));
        writer.write(batch);
    }
}

/// The drill wants a panic while output is on. This thread cannot see the output, so it goes by the time.
fn is_well_into_a_run(queued: &QueuedEntry) -> bool {
    const SECONDS: i64 = 5;
    let QueuedEntry::Frame(frame, Some(open)) = queued else { return false };
    frame.time.duration_since(open.run.started.instant).as_secs() >= SECONDS
}

impl Journal for Recorder {
    fn send(&mut self, entry: Entry) {
        let queued = match (entry, self.open.clone()) {
            (Entry::Frame(frame), open) => QueuedEntry::Frame(frame, open),
            (Entry::Event(event), open) => QueuedEntry::Event(event, open),
            (Entry::Begin(run), _) => {
                let open = Arc::new(OpenRun::new(*run));
                self.open = Some(Arc::clone(&open));
                self.latest = Some(Arc::clone(&open));
                self.ended = None;
                QueuedEntry::Begin(open)
            }
            (Entry::Step(step), Some(open)) => QueuedEntry::Step(step, open),
            (Entry::End(outcome), Some(open)) => {
                self.ended = self.open.take();
                QueuedEntry::End(outcome, open)
            }
            (Entry::Step(_) | Entry::End(_), None) => {
                debug_assert!(false, "no run is open");
                return;
            }
            (Entry::Unsaved(shown), _) => {
                let Some(latest) = self.latest.clone() else { return };
                // If its verdict is still waiting, it is then never stored as a pass, not even for a moment.
                latest.note_loss(&RecordError::Stalled);
                QueuedEntry::Unsaved(shown, latest)
            }
            (Entry::ClockIsRight, _) => QueuedEntry::ClockIsRight,
            (Entry::Sync(answer), open) => QueuedEntry::Sync(answer, open.or(self.ended.take())),
        };
        self.queue.push(queued);
    }

    fn newest_record(&self) -> Option<Timestamp> {
        self.newest_record
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        let (unheard, _) = mpsc::channel();
        self.queue.push(QueuedEntry::Sync(unheard, None));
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
        self.0.push(QueuedEntry::Sync(answer, None));
        answered.recv().unwrap_or_else(|_| Err(RecordError::Closed.into()))
    }
}
