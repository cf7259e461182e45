//! The options that choose stored runs, for `history` and `export`, and what to say when they choose none.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::options::Options;
use super::output;
use crate::document::{parse_date, suggest};
use crate::plan::Verdict;
use crate::quantity::fold;
use crate::record::{Filter, Store};
use crate::text::{Text, fit, list};

#[derive(Debug, clap::Args)]
pub struct Selection {
    #[arg(id = "of_session", long = "session", value_name = "ID")]
    session: Option<String>,
    #[arg(long, value_name = "DATE", value_parser = |text: &str| moment(text, false))]
    since: Option<Timestamp>,
    #[arg(long, value_name = "DATE", value_parser = |text: &str| moment(text, true))]
    until: Option<Timestamp>,
    #[arg(long, value_name = "VERDICT", value_parser = verdict)]
    verdict: Option<Verdict>,
}

impl Selection {
    pub fn filter(&self, options: &Options) -> Result<Filter, Text> {
        if self.since.zip(self.until).is_some_and(|(since, until)| since >= until) {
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

/// Serials and plans match exactly, as a script needs. A person is told what may have been meant.
pub fn note_why_empty(options: &Options, store: &Store, filter: &Filter) -> Result<(), Text> {
    if store.latest_session_with_runs()?.is_none() {
        output::note(&tr!("cli.no_records", folder = options.data_dir().display()));
        return Ok(());
    }
    if let Some(dut) = &filter.dut {
        note_near("--dut", dut, &store.serials()?);
    }
    if let Some(plan) = &filter.plan {
        let plans = store.plans()?;
        if !note_near("--plan", plan, &plans) {
            output::note(&tr!("cli.recorded_plans", names = first_few(&plans)));
        }
    }
    Ok(())
}

/// Names those that the console's search would find, unless `typed` is one of them. Says whether there are any.
fn note_near(option: &str, typed: &str, names: &[String]) -> bool {
    let part = fold(typed);
    let mut near: Vec<_> = names.iter().filter(|name| fold(name).contains(&part)).cloned().collect();
    near.sort_by_key(String::len);
    if !near.is_empty() && near.iter().all(|name| name != typed) {
        output::note(&tr!("cli.near_names", option = option, names = first_few(&near)));
    }
    !near.is_empty()
}

fn first_few(names: &[String]) -> String {
    const MOST: usize = 5;
    let shown = names.iter().take(MOST).map(|name| format!("\"{}\"", fit(name, 60)));
    list(shown.chain((names.len() > MOST).then(|| "…".into())))
}

/// A time, which is local unless it has an offset; or a day's beginning, or with `ends` its end.
fn moment(text: &str, ends: bool) -> Result<Timestamp, Text> {
    let local = |time: DateTime| TimeZone::system().to_timestamp(time).ok();
    let text = text.trim();
    let moment = match text.contains(':') {
        true => text.parse().ok().or_else(|| local(text.parse().ok()?)),
        false => {
            let day = parse_date(text)?;
            if ends { day.tomorrow().ok() } else { Some(day) }.and_then(|day| local(day.into()))
        }
    };
    moment.ok_or_else(|| text!("cli.not_a_time", text = fit(text, 40)))
}

/// By its name, or by its word on screen.
fn verdict(text: &str) -> Result<Verdict, Text> {
    let of_runs = || Verdict::ALL.into_iter().filter(|&verdict| verdict != Verdict::Skipped);
    let found = of_runs().find(|verdict| [verdict.name(), &Text::of(verdict).zh].contains(&&*fold(text)));
    found.ok_or_else(|| {
        text!("file.unknown_value", text = fit(text, 40), hint = suggest(text, of_runs().map(Verdict::name)))
    })
}
