//! The options that choose stored runs, for `history` and `export`.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::options::Options;
use crate::document::{parse_date, suggest};
use crate::plan::Verdict;
use crate::quantity::fold;
use crate::record::Filter;
use crate::text::{Text, fit};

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
