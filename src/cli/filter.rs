//! The options that choose stored runs, for `history` and `export`, and what to say when they choose none.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::options::CommonOptions;
use super::output;
use super::wording::{short_name, short_value};
use crate::document::{parse_date, suggest};
use crate::plan::Verdict;
use crate::quantity::fold;
use crate::record::{Filter, RecordError, Store, UnitKey};
use crate::text::{Text, list};

/// How many names a hint lists.
const MOST_NAMES: usize = 5;

#[derive(Debug, clap::Args)]
pub struct FilterArgs {
    #[arg(id = "of_session", long = "session", value_name = "ID")]
    session: Option<String>,
    #[arg(long, value_name = "DATE", value_parser = start_of_period)]
    since: Option<Timestamp>,
    #[arg(long, value_name = "DATE", value_parser = end_of_period)]
    until: Option<Timestamp>,
    #[arg(long, value_name = "VERDICT", value_parser = verdict)]
    verdict: Option<Verdict>,
}

impl FilterArgs {
    pub fn to_filter(&self, options: &CommonOptions) -> Result<Filter, Text> {
        if let Some(since) = self.since
            && let Some(until) = self.until
            && since >= until
        {
            return Err(text!("cli.empty_period"));
        }
        Ok(Filter {
            session: self.session.clone(),
            dut: options.dut.clone(),
            plan: options.plan.as_ref().map(|name| name.to_string_lossy().into_owned()),
            since: self.since,
            until: self.until,
            verdict: self.verdict,
            ..Filter::default()
        })
    }
}

/// Serials and plans match whole, as a script needs. A person is told what may have been meant.
pub fn note_why_empty(options: &CommonOptions, store: &Store, filter: &Filter) -> Result<(), RecordError> {
    if store.latest_session_with_runs()?.is_none() {
        output::note(&tr!("cli.no_records", folder = options.data_dir().display()));
        return Ok(());
    }
    if let Some(dut) = &filter.dut {
        let near = near_names(dut, &store.serials()?);
        if !near.iter().any(|serial| UnitKey::of(serial) == UnitKey::of(dut)) {
            note_near_names("--dut", &near);
        }
    }
    if let Some(plan) = &filter.plan {
        let plans = store.plans()?;
        let near = near_names(plan, &plans);
        if near.is_empty() {
            output::note(&tr!("cli.recorded_plans", names = first_few(&plans)));
        }
        if !near.contains(plan) {
            note_near_names("--plan", &near);
        }
    }
    Ok(())
}

/// Those that the console's search would find, the shortest first.
fn near_names(typed: &str, names: &[String]) -> Vec<String> {
    let part = fold(typed);
    let mut near: Vec<_> = names.iter().filter(|name| fold(name).contains(&part)).cloned().collect();
    near.sort_by_key(String::len);
    near
}

/// For a name that is not on record. If it is, it was some other option that matched nothing.
fn note_near_names(option: &str, near: &[String]) {
    if !near.is_empty() {
        output::note(&tr!("cli.near_names", option = option, names = first_few(near)));
    }
}

fn first_few(names: &[String]) -> String {
    let mut shown: Vec<_> = names.iter().take(MOST_NAMES).map(|name| format!("\"{}\"", short_name(name))).collect();
    if names.len() > MOST_NAMES {
        shown.push("…".into());
    }
    list(shown)
}

/// A time, or the beginning of a day.
fn start_of_period(text: &str) -> Result<Timestamp, Text> {
    let text = text.trim();
    let start = if text.contains(':') { parse_time(text) } else { local(parse_date(text)?.into()) };
    start.ok_or_else(|| not_a_time(text))
}

/// A time, or the end of a day.
fn end_of_period(text: &str) -> Result<Timestamp, Text> {
    let text = text.trim();
    let end = if text.contains(':') {
        parse_time(text)
    } else {
        let next_day = parse_date(text)?.tomorrow().map_err(|_| not_a_time(text))?;
        local(next_day.into())
    };
    end.ok_or_else(|| not_a_time(text))
}

/// It is local unless it has an offset.
fn parse_time(text: &str) -> Option<Timestamp> {
    match text.parse() {
        Ok(with_offset) => Some(with_offset),
        Err(_) => local(text.parse().ok()?),
    }
}

fn local(time: DateTime) -> Option<Timestamp> {
    TimeZone::system().to_timestamp(time).ok()
}

fn not_a_time(text: &str) -> Text {
    text!("cli.not_a_time", text = short_value(text))
}

/// A run's verdict, by its name or by its Chinese word.
fn verdict(text: &str) -> Result<Verdict, Text> {
    let wanted = fold(text);
    let mut names = Vec::new();
    // Only a step can be skipped.
    for verdict in Verdict::ALL.into_iter().filter(|&verdict| verdict != Verdict::Skipped) {
        if wanted == verdict.name() || wanted == Text::of(&verdict).zh {
            return Ok(verdict);
        }
        names.push(verdict.name());
    }
    Err(text!("file.unknown_value", text = short_value(text), hint = suggest(text, &names)))
}
