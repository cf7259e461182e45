//! The guardian hears from the station through every wait that leaves the line idle. These waits take real time.

use std::io;
use std::sync::Mutex;
use std::sync::mpsc::Sender;

use super::*;
use crate::document::Source;
use crate::line::{HEARTBEAT_WITHIN, PortError, Settings, Stops};
use crate::station::controls::Wake;

#[derive(Default)]
struct Heard {
    heartbeats: usize,
    /// Those who wait for the disk.
    waiting: Vec<Sender<Result<(), Text>>>,
}

/// A port that never opens, and a disk that answers only when a heartbeat has come.
#[derive(Clone, Default)]
struct Listener(Arc<Mutex<Heard>>);

impl Port for Listener {
    fn name(&self) -> &str {
        "listener"
    }

    fn open(&mut self, _: Settings) -> Result<(), PortError> {
        Err(PortError::Missing { port: self.name().into() })
    }

    fn close(&mut self) {}

    fn set_baud(&mut self, _: u32) -> io::Result<()> {
        unreachable!("it is never open")
    }

    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        unreachable!("it is never open")
    }

    fn read(&mut self, _: &mut Vec<u8>, _: Moment) -> io::Result<()> {
        unreachable!("it is never open")
    }

    fn arm_guardian(&mut self, _: &Stops) -> io::Result<()> {
        unreachable!("it is never open")
    }

    fn heartbeat(&self) {
        let mut heard = self.0.lock().unwrap();
        heard.heartbeats += 1;
        for waiter in heard.waiting.drain(..) {
            let _ = waiter.send(Ok(()));
        }
    }
}

impl Journal for Listener {
    fn send(&mut self, entry: Entry) {
        if let Entry::Sync(waiter) = entry {
            self.0.lock().unwrap().waiting.push(waiter);
        }
    }
}

fn station_on(listener: &Listener, bench: &Bench, controls: &Controls) -> Station {
    let mut station = Station::new(bench, Box::new(listener.clone()), Clock::real(), controls.clone());
    station.set_journal(Ok(Box::new(listener.clone())));
    station
}

#[test]
fn a_long_rest_between_polls_has_heartbeats_in_it() {
    let listener = Listener::default();
    let station = station_on(&listener, &bench(&["cht9922"]), &Controls::default());
    station.lines.idle(station.clock().now() + HEARTBEAT_WITHIN, Wake::OnStop);
    assert!(listener.0.lock().unwrap().heartbeats >= 2);
}

#[test]
fn a_wait_for_the_disk_has_heartbeats_in_it() {
    let listener = Listener::default();
    let bench = bench(&["cht9922"]);
    let controls = Controls::default();
    let plan = Plan::parse(&Source::new("plan.toml", AC), &bench.instruments).unwrap();
    let view = station_on(&listener, &bench, &controls).run(job(plan), controls.confirm()).unwrap();
    assert!(!view.unsaved);
    assert_ends(&view.run, Verdict::Error, "there is no port");
}
