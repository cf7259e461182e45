//! Everything as one JSON document, written as it is read.

use std::io::Write;
use std::sync::Arc;

use indexmap::IndexSet;
use serde_json::{Value as Json, json};

use super::log::{Log, device, stamp};
use super::{Exported, FormatError, SIMULATED, has_simulated_runs};
use crate::record::json::instrument;
use crate::record::{Event, Filter, InstrumentRecord, LoggedFrame, RecordError, Run, Session, Store};
use crate::text::hex;

/// The version of this document's layout. It is not the database's format.
const LAYOUT: u32 = 1;

/// Plans and profiles are written once, and referred to by their index.
#[derive(Default)]
struct Texts(IndexSet<Arc<str>>);

impl Texts {
    fn index(&mut self, text: &Arc<str>) -> usize {
        let (index, _is_new) = self.0.insert_full(Arc::clone(text));
        index
    }

    fn instruments(&mut self, instruments: &[InstrumentRecord]) -> Json {
        let mut list = Vec::new();
        for record in instruments {
            let mut object = instrument(record);
            object["sources"] = record.sources.iter().map(|source| self.index(source)).collect();
            list.push(object);
        }
        list.into()
    }

    fn run(&mut self, run: &Run) -> Json {
        let mut object = run.to_json();
        object["plan_text"] = run.plan_text.as_ref().map(|text| self.index(text)).into();
        object["instruments"] = self.instruments(&run.instruments);
        for (index, step) in run.steps.iter().enumerate() {
            object["steps"][index]["label"] = step.label.en.as_str().into();
            object["steps"][index]["curve"] = json!(step.curve);
        }
        object
    }
}

fn frame(session: &Session, LoggedFrame { number, run, frame }: &LoggedFrame) -> Json {
    json!({
        "number": number,
        "time": format!("{:.6}", frame.time.display_with_offset(session.started.offset)),
        "run": run,
        "device": device(session, frame),
        "direction": frame.direction,
        "bytes": hex(&frame.bytes),
        "reply_time": frame.reply_time.map(|time| time.as_secs_f64()),
        "fault": frame.fault,
        "routine": frame.routine,
    })
}

fn event(session: &Session, event: &Event) -> Json {
    json!({ "time": stamp(session, event.time).to_string(), "text": event.text.en })
}

fn comma_before(index: usize) -> &'static str {
    if index == 0 { "" } else { "," }
}

/// Adds a key and its array to an unclosed object, one item to a line. Returns the number of items.
fn write_array(
    out: &mut impl Write,
    key: &str,
    items: impl Iterator<Item = Result<Json, RecordError>>,
) -> Result<usize, FormatError> {
    write!(out, ",\n\"{key}\":[")?;
    let mut count = 0;
    for item in items {
        write!(out, "{}\n{}", comma_before(count), item?)?;
        count += 1;
    }
    write!(out, "]")?;
    Ok(count)
}

/// Writes an object without its closing brace, so that arrays can follow.
fn write_unclosed(out: &mut impl Write, object: &Json) -> std::io::Result<()> {
    let text = object.to_string();
    out.write_all(&text.as_bytes()[..text.len() - 1])
}

/// Returns the number of frames.
fn write_session(out: &mut impl Write, log: &Log, session: &Session, texts: &mut Texts) -> Result<usize, FormatError> {
    let head = json!({
        "id": session.id,
        "started": session.started.to_string(),
        "station": session.station,
        "port": session.port,
        "baud": session.baud,
        "framing": session.framing,
        "simulated": session.simulated,
        "instruments": texts.instruments(&session.instruments),
    });
    write_unclosed(out, &head)?;
    write_array(out, "events", log.events(session)?.iter().map(|it| Ok(event(session, it))))?;
    let frames = write_array(out, "frames", log.frames(session)?.map(|logged| Ok(frame(session, &logged?))))?;
    write!(out, "}}")?;
    Ok(frames)
}

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let log = Log { store, filter };
    let mut texts = Texts::default();
    let is_simulated = log.has_simulated()? || has_simulated_runs(store, filter)?;
    let notice = if is_simulated { Some(SIMULATED) } else { None };
    write_unclosed(&mut out, &json!({ "format": LAYOUT, "notice": notice }))?;
    let runs = write_array(&mut out, "runs", store.runs(filter).map(|run| Ok(texts.run(&run?))))?;

    write!(out, ",\n\"sessions\":[")?;
    let mut frames = 0;
    for (index, session) in log.sessions()?.enumerate() {
        let session = session?;
        writeln!(out, "{}", comma_before(index))?;
        frames += write_session(&mut out, &log, &session, &mut texts)?;
    }
    write!(out, "]")?;

    write_array(&mut out, "texts", texts.0.iter().map(|text| Ok(json!(text))))?;
    writeln!(out, "}}")?;
    Ok(Exported { runs, frames })
}
