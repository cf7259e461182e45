//! A station on a thread of its own. It needs nothing from the screen, so it can stop a test whatever the screen does.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use uuid::Uuid;

use super::commissioning::Ending;
use super::message::{Message, News};
use crate::commission::Commissioning;
use crate::connect::{self, Demo};
use crate::record::Flusher;
use crate::station::{Bench, Confirmation, Controls, Station};
use crate::text::Text;

pub struct Connection {
    pub controls: Controls,
    pub session: Uuid,
    /// It comes once the station has opened the records.
    pub flusher: Option<Flusher>,
}

impl Connection {
    /// The new station opens the port only when the `previous` one has let go of it. A `commissioning` is one that the
    /// user has just said yes to, and is its first work.
    pub fn open(
        bench: &Bench,
        demo: Option<&Demo>,
        data_dir: PathBuf,
        previous: Option<Controls>,
        sender: Sender<Message>,
        commissioning: Option<Commissioning>,
    ) -> Result<Self, Text> {
        let controls = Controls::default();
        let mut station = connect::station(bench, demo, &controls).map_err(|why| why.text())?;
        let session = station.session().id;
        let messenger = Messenger { session, sender };
        let observer = messenger.clone();
        station.set_observer(Box::new(move |update| observer.send(News::Update(update))));

        // The user's word is about the clock as it was when the console opened.
        let clock_is_right = bench.clock_is_right && previous.is_none();
        let thread_controls = controls.clone();
        let confirmed = commissioning.map(|commissioning| (commissioning, controls.confirm()));
        std::thread::spawn(move || {
            wait_for(previous.as_ref());
            let served = AssertUnwindSafe(|| serve(station, &data_dir, clock_is_right, confirmed, &messenger));
            let ending = match catch_unwind(served) {
                Ok(ending) => ending,
                Err(_) => Err(text!("station.panicked")),
            };
            messenger.send(News::Ended(ending));
            thread_controls.set_finished();
        });
        Ok(Self { controls, session, flusher: None })
    }
}

/// Waits, for as long as it takes, until a station has let go of its port.
pub fn wait_for(station: Option<&Controls>) {
    let Some(controls) = station else { return };
    while !controls.wait_finished(Duration::from_secs(60)) {}
}

/// It takes the station by value, so that the port is closed and the records are stored when it returns.
fn serve(
    mut station: Station,
    data_dir: &Path,
    clock_is_right: bool,
    confirmed: Option<(Commissioning, Confirmation)>,
    messenger: &Messenger,
) -> Result<(), Text> {
    // If the records cannot be opened, the station's snapshots say so.
    if let Ok(flusher) = connect::record(&mut station, data_dir) {
        messenger.send(News::Recording(flusher));
    }
    if clock_is_right {
        station.declare_clock_right();
    }
    if let Some((commissioning, confirmation)) = confirmed {
        // After a panic too, the station must go on, to keep its stops up.
        let work = AssertUnwindSafe(|| commission(&mut station, commissioning, confirmation, data_dir, messenger));
        messenger.send(News::Commissioned(catch_unwind(work).unwrap_or_else(|_| Err(text!("station.panicked")))));
    }
    Ok(station.serve()?)
}

fn commission(
    station: &mut Station,
    commissioning: Commissioning,
    confirmation: Confirmation,
    data_dir: &Path,
    messenger: &Messenger,
) -> Ending {
    station.connect().map_err(|trouble| trouble.text())?;
    let mut tell = |progress| messenger.send(News::Commissioning(progress));
    let commissioned = commissioning.perform(station, confirmation, &mut tell)?;
    commissioned.save(data_dir)?;
    Ok(Arc::new(commissioned))
}

#[derive(Clone)]
struct Messenger {
    session: Uuid,
    sender: Sender<Message>,
}

impl Messenger {
    fn send(&self, news: News) {
        // The station must go on, to stop its outputs, even if the loop has gone.
        let _ = self.sender.send(Message::Station(self.session, news));
    }
}
