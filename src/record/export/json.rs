//! Everything as one JSON document, written as it is read.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::frames::{Log, device, stamp};
use super::{Exported, FormatError, SIMULATED, has_simulated_runs};
use crate::record::json::instrument;
use crate::record::{Filter, InstrumentRecord, LoggedFrame, RecordError, Run, Session, Store};
use crate::text::hex;

/// Plans and profiles are written once, and referred to by their index.
#[derive(Default)]
struct Texts(HashMap<Arc<str>, usize>);

impl Texts {
    fn index(&mut self, text: &Arc<str>) -> usize {
        let next = self.0.len();
        *self.0.entry(Arc::clone(text)).or_insert(next)
    }

    fn instruments(&mut self, instruments: &[InstrumentRecord]) -> Json {
        let with_sources = |record: &InstrumentRecord| {
            let mut object = instrument(record);
            object["sources"] = record.sources.iter().map(|source| self.index(source)).collect();
            object
        };
        instruments.iter().map(with_sources).collect()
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

/// Writes a key and its array, one item to a line, and gives their number.
fn array(
    out: &mut impl Write,
    key: &str,
    items: impl Iterator<Item = Result<Json, RecordError>>,
) -> Result<usize, FormatError> {
    write!(out, ",\n\"{key}\":[")?;
    let mut count = 0;
    for item in items {
        write!(out, "{}\n{}", if count == 0 { "" } else { "," }, item?)?;
        count += 1;
    }
    write!(out, "]")?;
    Ok(count)
}

/// Writes an object without its closing brace, so that arrays can follow.
fn begin(out: &mut impl Write, object: &Json) -> std::io::Result<()> {
    let text = object.to_string();
    out.write_all(&text.as_bytes()[..text.len() - 1])
}

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let (log, mut texts) = (Log { store, filter }, Texts::default());
    let simulated = log.has_simulated()? || has_simulated_runs(store, filter)?;
    begin(&mut out, &json!({ "format": 1, "notice": simulated.then_some(SIMULATED) }))?;
    let runs = array(&mut out, "runs", store.runs(filter).map(|run| Ok(texts.run(&run?))))?;

    write!(out, ",\n\"sessions\":[")?;
    let mut frames = 0;
    for (index, session) in log.sessions().enumerate() {
        let session = session?;
        writeln!(out, "{}", if index == 0 { "" } else { "," })?;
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
        begin(&mut out, &head)?;
        let events = log.events(&session)?.into_iter();
        let events =
            events.map(|event| Ok(json!({ "time": stamp(&session, event.time).to_string(), "text": event.text.en })));
        array(&mut out, "events", events)?;
        frames += array(&mut out, "frames", log.frames(&session)?.map(|logged| Ok(frame(&session, &logged?))))?;
        write!(out, "}}")?;
    }
    write!(out, "]")?;

    let mut texts: Vec<_> = texts.0.into_iter().collect();
    texts.sort_by_key(|(_, index)| *index);
    array(&mut out, "texts", texts.iter().map(|(text, _)| Ok(json!(text))))?;
    writeln!(out, "}}")?;
    Ok(Exported { runs, frames })
}
