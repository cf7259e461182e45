//! Stored runs: searching them, opening one, and their statistics.

mod run;
mod statistics;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::frames;
use crate::document::parse_date;
use crate::plan::Verdict;
use crate::record::{Filter, RunSummary};
use crate::text::{fit, list};
use crate::tui::dialogs::Dialog;
use crate::tui::dialogs::form::{Field, Form};
use crate::tui::keys::{Action, moved};
use crate::tui::paint::{inset, placard, plain, put, put_right, span, table, theme, top};
use crate::tui::records::{MOST_RUNS, Query};
use crate::tui::view::View;
use crate::tui::world::World;

#[derive(Debug, Clone, Default)]
enum Page {
    #[default]
    List,
    /// With the selected step.
    Run(RunSummary, usize),
    Frames(RunSummary, frames::State),
    /// With the selected measurement.
    Statistics(usize),
}

#[derive(Debug, Clone, Default)]
pub struct State {
    page: Page,
    at: usize,
    filter: Filter,
    /// The search as it was typed.
    form: Form,
}

impl State {
    pub fn is_list(&self) -> bool {
        matches!(self.page, Page::List)
    }

    pub fn is_run(&self) -> bool {
        matches!(self.page, Page::Run(..))
    }

    pub fn can_go_back(&self) -> bool {
        !self.is_list() || self.filter != Filter::default()
    }

    pub fn selected<'a>(&'a self, world: &'a World) -> Option<&'a RunSummary> {
        match &self.page {
            Page::List => world.records.runs.get(moved(self.at, 0, world.records.runs.len())),
            Page::Run(run, _) | Page::Frames(run, _) => Some(run),
            Page::Statistics(_) => None,
        }
    }

    /// What must be read from the records for this page.
    pub fn query(&self) -> Query {
        match &self.page {
            Page::List => Query::Runs(self.filter.clone()),
            Page::Run(run, _) | Page::Frames(run, _) => Query::Run(run.id),
            Page::Statistics(_) => Query::Statistics(self.filter.clone()),
        }
    }

    fn search_form(&self) -> Form {
        let text = |key, label, hint| Field::text(key, label, self.form.get(key)).hint(hint);
        let verdicts = Verdict::ALL
            .into_iter()
            .filter(|&verdict| verdict != Verdict::Skipped)
            .map(|verdict| (verdict.name().to_owned(), verdict.to_string()));
        Form::new([
            text("text", tr!("history.text"), tr!("history.any_part")),
            text("since", tr!("export.since"), tr!("dialog.optional", example = "2027-03-01")),
            text("until", tr!("export.until"), tr!("dialog.optional", example = "2027-03-31")),
            Field::choice(
                "verdict",
                tr!("report.verdict"),
                [(String::new(), tr!("history.any"))].into_iter().chain(verdicts).collect(),
                self.form.get("verdict"),
            ),
        ])
    }
}

/// The days from the field `since` to the field `until`, both included. Either may be empty.
pub fn day_range(form: &Form) -> Result<Filter, String> {
    let day = |key| {
        Some(form.get(key)).filter(|text| !text.is_empty()).map(parse_date).transpose().map_err(|why| why.to_string())
    };
    let start = |day: Date| TimeZone::system().to_timestamp(day.into()).unwrap_or(Timestamp::MAX);
    match (day("since")?, day("until")?) {
        (Some(since), Some(until)) if since > until => Err(tr!("history.backwards")),
        (since, until) => Ok(Filter {
            since: since.map(start),
            until: until.and_then(|day| day.tomorrow().ok()).map(start),
            ..Filter::default()
        }),
    }
}

pub fn search(form: &Form, view: &mut View) -> Result<(), String> {
    let text = Some(form.get("text").to_owned()).filter(|text| !text.is_empty());
    let filter = Filter { text, verdict: Verdict::named(form.get("verdict")), ..day_range(form)? };
    let page = if matches!(view.history.page, Page::Statistics(_)) { Page::Statistics(0) } else { Page::List };
    view.history = State { page, at: 0, filter, form: form.clone() };
    Ok(())
}

pub fn act(view: &mut View, action: Action, world: &World) {
    let (state, records) = (&mut view.history, &world.records);
    let selected = state.selected(world).cloned();
    match (action, &mut state.page, selected) {
        (Action::Search, ..) => view.dialog = Some(Dialog::HistorySearch(state.search_form())),
        (Action::Back, Page::List, _) => *state = State::default(),
        (Action::Open, _, Some(run)) | (Action::Back, Page::Frames(..), Some(run)) => state.page = Page::Run(run, 0),
        (Action::Back, ..) | (Action::Statistics, Page::Statistics(_), _) => state.page = Page::List,
        (Action::Statistics, ..) => state.page = Page::Statistics(0),
        (Action::RunFrames, _, Some(run)) => state.page = Page::Frames(run, frames::State::at_start()),
        (Action::Move(by), Page::List, _) => state.at = moved(state.at, by, records.runs.len()),
        (Action::Move(by), Page::Run(_, at), _) => {
            *at = moved(*at, by, records.detail.as_ref().map_or(0, |detail| detail.run.steps.len()))
        }
        (Action::Move(by), Page::Frames(_, frames), _) => {
            records.detail.iter().for_each(|detail| frames.step(by, &detail.log))
        }
        (Action::Move(by), Page::Statistics(at), _) => {
            *at = moved(*at, by, records.statistics.as_ref().map_or(0, |all| all.distributions.len()))
        }
        _ => {}
    }
}

fn draw_list(buf: &mut Buffer, area: Rect, state: &State, runs: &[RunSummary]) {
    if runs.is_empty() {
        return placard(
            buf,
            area,
            if state.filter == Filter::default() { tr!("history.none") } else { tr!("pane.no_match") },
        );
    }
    let mut columns = vec![
        table::text(tr!("report.started"), 16),
        table::flexible(tr!("pane.serial"), 8),
        table::flexible(tr!("report.plan"), 8),
        table::text(tr!("report.verdict"), 8),
        table::text(String::new(), 0),
    ];
    if area.width >= 110 {
        columns.extend([table::flexible(tr!("report.operator"), 6), table::flexible(tr!("history.reason"), 20)]);
    }
    table::draw(buf, area, &columns, (runs.len(), Some(moved(state.at, 0, runs.len()))), |at| {
        let run = &runs[at];
        vec![
            span(run.started.civil().strftime("%Y-%m-%d %H:%M"), theme::DIM),
            plain(fit(&run.dut, 48)),
            plain(fit(&run.plan, 48)),
            span(run.verdict, theme::verdict(run.verdict)),
            span(if run.simulated { tr!("word.simulated") } else { String::new() }, theme::DIM),
            plain(fit(&run.operator, 20)),
            span(run.reason.clone().unwrap_or_default(), theme::DIM),
        ]
    });
}

pub fn draw(buf: &mut Buffer, mut area: Rect, state: &State, world: &World) {
    let records = &world.records;
    if let Some(why) = &records.trouble {
        return placard(buf, area, why);
    }
    if matches!(state.page, Page::List | Page::Statistics(_)) {
        let count = if records.runs.len() < MOST_RUNS {
            tr!("history.count", count = records.runs.len())
        } else {
            tr!("history.newest", count = MOST_RUNS)
        };
        let rest =
            put_right(buf, inset(top(&mut area, 1)), Vec::from_iter(state.is_list().then(|| span(count, theme::DIM))));
        let search = list(state.form.pairs().into_iter().map(|(_, value)| value));
        put(
            buf,
            rest,
            vec![span(
                if search.is_empty() { tr!("history.all") } else { tr!("pane.searching", text = search) },
                theme::ACCENT,
            )],
        );
    }
    match (&state.page, &records.detail, &records.statistics) {
        _ if records.answered != Some(state.query()) => placard(buf, area, tr!("history.reading")),
        (Page::Run(_, at), Some(detail), _) => run::draw(buf, area, detail, *at),
        (Page::Frames(_, frames), Some(detail), _) => frames::draw(buf, area, frames, &detail.log),
        (Page::Statistics(at), _, Some(statistics)) => statistics::draw(buf, area, statistics, *at),
        _ => draw_list(buf, area, state, &records.runs),
    }
}
