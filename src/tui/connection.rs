//! A station on a thread of its own. It needs nothing from the screen, so it can stop a test whatever the screen does.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::time::Duration;

use uuid::Uuid;

use super::app::Message;
use crate::connect::{self, Demo};
use crate::record::Flusher;
use crate::station::{Bench, Controls, Update};
use crate::text::Text;

pub enum News {
    Recording(Flusher),
    Update(Update),
    /// An error means that some output may still be on.
    Ended(Result<(), Text>),
}

pub struct Connection {
    pub controls: Controls,
    pub session: Uuid,
    pub flusher: Option<Flusher>,
}

/// Waits until a station has let go of its port.
pub fn wait_for(station: Option<&Controls>) {
    while station.is_some_and(|controls| !controls.wait_finished(Duration::from_secs(60))) {}
}

impl Connection {
    /// It opens the port once the station that it `follows` has ended.
    pub fn open(
        bench: &Bench,
        demo: Option<&Demo>,
        data_dir: PathBuf,
        follows: Option<Controls>,
        sender: Sender<Message>,
    ) -> Result<Self, Text> {
        let controls = Controls::default();
        let mut station = connect::station(bench, demo, &controls).map_err(|why| why.text())?;
        let (session, own) = (station.session().id, controls.clone());
        let tell = move |news| drop(sender.send(Message::Station(session, news)));
        let observer = tell.clone();
        station.set_observer(Box::new(move |update| observer(News::Update(update))));
        std::thread::spawn(move || {
            wait_for(follows.as_ref());
            let served = catch_unwind(AssertUnwindSafe(|| {
                connect::record(&mut station, &data_dir).into_iter().for_each(|flusher| tell(News::Recording(flusher)));
                let served = station.serve();
                drop(station);
                served
            }));
            tell(News::Ended(served.unwrap_or_else(|_| Err(text!("station.panicked")))));
            own.set_finished();
        });
        Ok(Self { controls, session, flusher: None })
    }
}
