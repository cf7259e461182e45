//! The record layer, tested through real database files. This file holds the samples.

mod files;
mod queries;
mod recording;

use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::Offset;
use uuid::Uuid;

use super::*;
use crate::id::InstrumentId;
use crate::modbus::{Direction, Fault, Frame, Framing};
use crate::plan::{Reading, Verdict};
use crate::quantity::{Limits, Measurement, Quantity, Value};
use crate::text::Text;

/// Reads one input register of address 1, which holds 10.
pub const REQUEST: [u8; 8] = [0x01, 0x04, 0x00, 0x00, 0x00, 0x01, 0x31, 0xCA];
pub const REPLY: [u8; 7] = [0x01, 0x04, 0x02, 0x00, 0x0A, 0x39, 0x37];

pub fn hostile_serials() -> Vec<String> {
    let short =
        ["=1+1", "000123", "AB/12:3", "<script>alert(1)</script>", "电机-07", "a\0b\x1b[2J\r\n", "'; --%_", ".."];
    short.into_iter().map(String::from).chain(["长".repeat(300)]).collect()
}

/// Seconds after 2026-12-21 09:30 in China.
pub fn at(second: i64) -> Stamp {
    let instant = Timestamp::from_second(1_797_816_600 + second).unwrap();
    Stamp { instant, offset: Offset::from_seconds(8 * 3600).unwrap() }
}

pub fn words(en: &str, zh: &str) -> Text {
    Text { en: en.into(), zh: zh.into() }
}

pub fn quantity(text: &str) -> Quantity {
    Quantity::parse_any(text).unwrap()
}

fn id(kind: u128, number: u16) -> Uuid {
    Uuid::from_u128(kind << 112 | u128::from(number) << 96)
}

pub fn session(number: u16) -> Session {
    let meter = InstrumentRecord {
        name: "meter".into(),
        profile: "megger".into(),
        sources: vec!["extends = \"base\"".into(), "format = 1".into()],
        address: 1,
        version: Some("1.02".into()),
        serial: Some("M-0042".into()),
        calibration_due: Some("2027-03-01".parse().unwrap()),
        commissioned: Vec::new(),
    };
    Session {
        id: id(0xAAAA, number),
        started: at(0),
        station: "Line 2".into(),
        port: "COM3".into(),
        baud: 9600,
        framing: Framing::Rtu,
        simulated: false,
        instruments: vec![meter],
    }
}

pub fn reading(measurement: Measurement, value: &str, min: Option<&str>, max: Option<&str>) -> Reading {
    let limits = Limits { min: min.map(quantity), max: max.map(quantity) };
    Reading { measurement, value: Value::Number(quantity(value)), limits, raw: vec![0, 1234] }
}

pub fn step(readings: Vec<Reading>) -> StepResult {
    let worst = readings.iter().max_by_key(|reading| reading.verdict());
    let verdict = worst.map_or(Verdict::Skipped, Reading::verdict);
    let flaw = worst.and_then(|reading| crate::plan::proofs::reading_is_within_limits(reading).err());
    let reason = flaw.map(|flaw| flaw.text());
    StepResult {
        stated: Vec::new(),
        number: 1,
        device: "meter".into(),
        test: "insulation".into(),
        label: words("Insulation", "绝缘电阻"),
        channel: None,
        verdict,
        reason,
        output: Some(quantity("500 V")),
        settings: vec![("voltage".into(), Value::Number(quantity("500 V")))],
        readings,
        curve: vec![(0.5, 2.5e7), (30.0, 9.1e8), (60.0, 1.234e9)],
        duration: Duration::from_millis(60_500),
    }
}

/// A finished run of one step, which passes from 100 MΩ.
pub fn run(session: &Session, number: u16, dut: &str, resistance: &str) -> Run {
    let step = step(vec![reading(Measurement::Resistance, resistance, Some("100 MΩ"), None)]);
    let started = i64::from(number) * 100;
    Run {
        id: id(0xBBBB, number),
        session: session.id,
        station: session.station.clone(),
        operator: "07".into(),
        dut: dut.into(),
        origin: Origin::Plan,
        plan: "Windings".into(),
        plan_text: Some("name = \"Windings\"".into()),
        simulated: session.simulated,
        retest_of: None,
        calibration_overridden: false,
        clock_declared_right: false,
        instruments: session.instruments.clone(),
        started: at(started),
        outcome: Some(Outcome { ended: at(started + 61), verdict: step.verdict, reason: step.reason.clone() }),
        steps: vec![step],
    }
}

/// A routine request and its reply. A timeout has no bytes.
pub fn poll(second: i64, fault: Option<Fault>) -> [Frame; 2] {
    let time = at(second).instant;
    let direction = Direction::Sent;
    let bytes = REQUEST.into();
    let request =
        Frame { time, direction, bytes, instrument: InstrumentId::FIRST, reply_time: None, fault: None, routine: true };
    let bytes = if fault == Some(Fault::Timeout) { Vec::new() } else { REPLY.into() };
    let reply_time = if fault.is_none() { Some(Duration::from_micros(4_200)) } else { None };
    [request.clone(), Frame { direction: Direction::Received, bytes, reply_time, fault, ..request }]
}

impl Recorder {
    pub(in crate::record) fn sync(&mut self) -> Result<(), Text> {
        let (answer, answered) = mpsc::channel();
        self.send(Entry::Sync(answer));
        answered.recv().unwrap()
    }

    pub(in crate::record) fn frames(&mut self, frames: impl IntoIterator<Item = Frame>) {
        for frame in frames {
            self.send(Entry::Frame(Arc::new(frame)));
        }
    }

    pub(in crate::record) fn begin(&mut self, run: &Run) {
        self.send(Entry::Begin(Box::new(Run { steps: Vec::new(), outcome: None, ..run.clone() })));
    }

    pub(in crate::record) fn finish(&mut self, run: &Run) {
        for step in &run.steps {
            self.send(Entry::Step(Box::new(step.clone())));
        }
        if let Some(outcome) = &run.outcome {
            self.send(Entry::End(outcome.clone()));
        }
    }
}

/// A whole session: one idle poll, then the runs with one poll each.
pub fn record(dir: &Path, session: &Session, runs: &[Run]) {
    let mut recorder = Recorder::open(dir, session.clone()).unwrap();
    recorder.frames(poll(0, None));
    for run in runs {
        recorder.begin(run);
        recorder.frames(poll(run.started.instant.as_second() - at(0).instant.as_second(), None));
        recorder.finish(run);
    }
    recorder.sync().unwrap();
}

pub fn stored(dir: &Path) -> Vec<Run> {
    Store::open(dir).unwrap().runs(&Filter::default()).collect::<Result<_, _>>().unwrap()
}

pub fn frames_of(store: &Store, scope: Scope) -> Vec<Frame> {
    store.frames(scope, 0, usize::MAX).unwrap().into_iter().map(|logged| logged.frame).collect()
}

pub fn connect(dir: &Path) -> rusqlite::Connection {
    rusqlite::Connection::open(dir.join("ohmdeck.db")).unwrap()
}
