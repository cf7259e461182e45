//! The slow work that is not the station's: reading the records, exporting, and scanning a port.
//! Each piece has a thread of its own, and reports to the loop with a message.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::connection::wait_for;
use super::message::Message;
use super::records::Query;
use crate::clock::millis;
use crate::record::{self, Filter, Flusher, Format, IfExists, Store};
use crate::scan;
use crate::station::{Controls, signals};
use crate::text::Text;

/// How much longer the work may take once a signal has told the process to end.
const GRACE: Duration = millis(1000);
const LOOK_EVERY: Duration = millis(10);

pub struct Workers {
    sender: Sender<Message>,
    data_dir: PathBuf,
    /// Exports and scans, which are waited for at the end. A read of the records can simply be abandoned.
    awaited: Vec<JoinHandle<()>>,
    /// The latest scan's flag.
    scan_cancelled: Arc<AtomicBool>,
}

impl Workers {
    pub fn new(sender: Sender<Message>, data_dir: PathBuf) -> Self {
        Self { sender, data_dir, awaited: Vec::new(), scan_cancelled: Arc::default() }
    }

    pub fn read_records(&self, query: Query) {
        let sender = self.sender.clone();
        let data_dir = self.data_dir.clone();
        std::thread::spawn(move || {
            let answer = query.answer(&data_dir);
            let _ = sender.send(Message::Records(Box::new(query), answer));
        });
    }

    /// With a `flusher`, what the station has yet to store is stored first.
    pub fn export(&mut self, format: Format, filter: Filter, flusher: Option<Flusher>) {
        let sender = self.sender.clone();
        let data_dir = self.data_dir.clone();
        self.awaited.retain(|worker| !worker.is_finished());
        self.awaited.push(std::thread::spawn(move || {
            if let Some(flusher) = flusher {
                // What is on disk can be exported even if the rest cannot be stored.
                let _ = flusher.flush();
            }
            let _ = sender.send(Message::Exported(export(&data_dir, format, &filter)));
        }));
    }

    /// The scan opens the port only when the `previous` station has let go of it.
    pub fn scan(&mut self, port: String, options: scan::Options, previous: Option<Controls>) {
        self.scan_cancelled = Arc::default();
        let cancelled = self.scan_cancelled.clone();
        let sender = self.sender.clone();
        self.awaited.push(std::thread::spawn(move || {
            wait_for(previous.as_ref());
            let findings = scan::scan(&port, &options.without_mere_extensions(), &mut |status| {
                let _ = sender.send(Message::Scanning(status.clone()));
                if cancelled.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            let _ = sender.send(Message::Scanned(findings.map_err(|why| why.text())));
        }));
    }

    pub fn cancel_scan(&self) {
        self.scan_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn is_scan_cancelled(&self) -> bool {
        self.scan_cancelled.load(Ordering::Relaxed)
    }

    /// Lets an export finish and a scan close its port. After a signal they get only a moment more.
    pub fn wait(&self) {
        let mut give_up_at = None;
        while self.awaited.iter().any(|worker| !worker.is_finished()) {
            if give_up_at.is_none() && signals::is_told_to_end() {
                give_up_at = Some(Instant::now() + GRACE);
            }
            if give_up_at.is_some_and(|at| Instant::now() > at) {
                return;
            }
            std::thread::sleep(LOOK_EVERY);
        }
    }
}

/// Writes a new file in the data folder, and says how much went where.
fn export(data_dir: &Path, format: Format, filter: &Filter) -> Result<Text, Text> {
    let path = record::default_path(data_dir, format, filter);
    let done = record::export(&Store::open(data_dir)?, format, filter, &path, IfExists::Refuse)?;
    let path = path.display();
    if matches!(format, Format::Hex | Format::Pcap) {
        return Ok(text!("export.frames_done", count = done.frames, path = path));
    }
    match done.runs {
        0 => Ok(text!("export.no_runs_done", path = path)),
        1 => Ok(text!("export.run_done", path = path)),
        count => Ok(text!("export.runs_done", count = count, path = path)),
    }
}
