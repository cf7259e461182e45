//! Settling what the status is during a test, and after a pass, a failure and a stop.

use toml_edit::{Array, Value as Toml};

use super::draft::{Draft, KeyPath};
use super::subject::Subject;
use crate::document::Diagnostic;
use crate::profile::{Decoder, Image, Phase};
use crate::quantity::Value;
use crate::station::{StatusSeen, Trace};
use crate::text::Text;

/// Gives a phase to each status of a test that ran by itself and that the profile has none for. Says whether there was any.
///
/// One that the test passed through counts as running, which is the safe side. The one that it came to rest on, after it
/// had been seen running, is finished.
pub fn learn_unknown(draft: &mut Draft, subject: &Subject, trace: &Trace) -> Result<bool, Diagnostic> {
    let Some(last) = trace.statuses.last() else { return Ok(false) };
    let has_plain_status = subject.tester.signs_of(subject.channel).len() == 1 && !subject.tester.signs.status_moves;
    let has_changed = trace.statuses.iter().any(|seen| seen.value != last.value && seen.phase != Phase::Ready);
    if !has_plain_status || !has_changed || trace.stop.is_some() {
        return Ok(false);
    }
    let mut learnt: Vec<&Value> = Vec::new();
    for seen in trace.statuses.iter().filter(|seen| seen.phase == Phase::Unknown) {
        if !learnt.contains(&&seen.value) {
            add_to_phase(draft, subject, &seen.value, seen.value == last.value)?;
            learnt.push(&seen.value);
        }
    }
    Ok(!learnt.is_empty())
}

pub fn settle_after_pass(draft: &mut Draft, subject: &Subject, trace: &Trace, is_news: bool) -> Result<(), Diagnostic> {
    let Some(last) = trace.statuses.last() else { return Ok(()) };
    let words = text!("commission.after_pass", status = shown(subject, last));
    let is_ready = last.phase == Phase::Ready;
    let line = KeyPath { table: &["tester"], key: "ready_after_pass" };
    if is_ready && !subject.tester.ready_after_pass {
        draft.set(&subject.test.name, line, true.into(), words)?;
    } else if is_news && !is_ready && subject.tester.ready_after_pass {
        draft.narrow(&subject.test.name, line, false.into(), words)?;
    } else if is_news {
        draft.note(&subject.test.name, words);
    }
    Ok(())
}

/// A test may `expect` a plain number, such as a unit's code, that its profile has only guessed. That is settled by what
/// the result holds. A named value is not, since another name means another test.
pub fn settle_marks(draft: &mut Draft, subject: &Subject, result: &Image) -> Result<(), Diagnostic> {
    let test = &subject.test.name;
    if draft.written(KeyPath { table: &["test", test, "assumed"], key: "expect" }).is_none() {
        return Ok(());
    }
    for mark in &subject.test.expect {
        let id = mark.point(subject.slot);
        if let Some(found) = Decoder::new(subject.profile, result).number(id)
            && mark.setting(subject.slot).is_some_and(|wanted| wanted.value != Value::Number(found))
        {
            let point = subject.profile.point(id);
            let line = KeyPath { table: &["test", test, "expect"], key: point.key() };
            draft.set(
                test,
                line,
                found.to_string().into(),
                text!("commission.mark", name = point.name, value = found),
            )?;
        }
    }
    Ok(())
}

pub fn note_after_failure(draft: &mut Draft, subject: &Subject, trace: &Trace) {
    if let Some(last) = trace.statuses.last() {
        draft.note(&subject.test.name, text!("commission.after_failure", status = shown(subject, last)));
    }
}

pub fn shown(subject: &Subject, seen: &StatusSeen) -> Text {
    Text::each(|| subject.profile.point(seen.point).show(&seen.value))
}

fn add_to_phase(draft: &mut Draft, subject: &Subject, status: &Value, is_the_end: bool) -> Result<(), Diagnostic> {
    let name = match status {
        Value::Unknown(code) => {
            let point = subject.profile.point(subject.tester.status_of(subject.channel));
            let name = format!("code_{code}");
            let line = KeyPath { table: &["point", point.key(), "values"], key: &code.to_string() };
            draft.set_too(line, name.as_str().into())?;
            name
        }
        Value::Name(name) => name.clone(),
        Value::Number(number) => number.to_string(),
        _ => return Ok(()),
    };
    let line = KeyPath { table: &["tester"], key: if is_the_end { "finished" } else { "running" } };
    let mut statuses = match draft.written(line) {
        Some(Toml::Array(statuses)) => statuses,
        one => Array::from_iter(one),
    };
    statuses.push(name.as_str());
    statuses.fmt();
    let words = if is_the_end {
        text!("commission.status_ends", status = name)
    } else {
        text!("commission.status_runs", status = name)
    };
    draft.set(&subject.test.name, line, statuses.into(), words)
}
