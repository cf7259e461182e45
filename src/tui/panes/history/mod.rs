//! The History tab: searching the stored runs, opening one, and their statistics.

mod run;
mod statistics;

use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::Pane;
use super::frame_list::FrameList;
use crate::plan::Verdict;
use crate::record::{Filter, RunSummary};
use crate::text::{fit, list};
use crate::tui::context::Context;
use crate::tui::cursor::Cursor;
use crate::tui::form::{Alternative, Field, Form, Question, SINCE, UNTIL};
use crate::tui::intent::Intent;
use crate::tui::keys::{self, Binding};
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{Spans, WIDE_SCREEN, inset, placard, plain, put, put_right, span, split_top, theme};
use crate::tui::records::{MOST_RUNS, Query, Records, SelectedRun};
use crate::tui::world::World;

const OPEN: Binding = Binding::key(KeyCode::Enter, "open");
const FRAMES: Binding = Binding::letter('f', "run_frames");
const SEARCH: Binding = Binding::letter('/', "search");
const STATISTICS: Binding = Binding::letter('t', "statistics");

/// The names of the search form's other fields.
const TEXT: &str = "text";
const VERDICT: &str = "verdict";

#[derive(Clone, Default)]
enum Page {
    #[default]
    List,
    Run {
        run: RunSummary,
        step: Cursor,
    },
    Frames {
        run: RunSummary,
        list: FrameList,
    },
    Statistics {
        measurement: Cursor,
    },
}

impl Page {
    fn run(run: RunSummary) -> Self {
        Self::Run { run, step: Cursor::default() }
    }

    fn statistics() -> Self {
        Self::Statistics { measurement: Cursor::default() }
    }
}

#[derive(Clone, Default)]
pub struct HistoryPane {
    page: Page,
    /// In the list of runs. It stays while another page is shown.
    cursor: Cursor,
    filter: Filter,
    /// The search that gave the filter, as it was typed.
    search: Form,
}

impl Pane for HistoryPane {
    fn title(&self) -> String {
        tr!("tab.history")
    }

    fn keys(&self) -> &'static [Binding] {
        &[OPEN, FRAMES, SEARCH, STATISTICS]
    }

    fn can_use(&self, key: Binding, context: Context) -> bool {
        match key {
            OPEN => self.is_on_list() && self.selected(context.world).is_some(),
            FRAMES => self.is_on_run(),
            SEARCH | STATISTICS => true,
            keys::BACK => !self.is_on_list() || self.is_filtered(),
            _ => false,
        }
    }

    fn press(&mut self, key: Binding, context: Context) -> Option<Intent> {
        match key {
            OPEN => self.page = Page::run(self.selected(context.world)?.clone()),
            FRAMES => {
                let run = self.selected(context.world)?.clone();
                self.page = Page::Frames { run, list: FrameList::at_start() };
            }
            SEARCH => return Some(Intent::Ask(self.search_question())),
            STATISTICS if self.is_on_statistics() => self.page = Page::List,
            STATISTICS => self.page = Page::statistics(),
            keys::BACK => self.go_back(),
            _ => {}
        }
        None
    }

    fn move_by(&mut self, rows: isize, context: Context) {
        let records = &context.world.records;
        match &mut self.page {
            Page::List => self.cursor.move_by(rows, records.runs.len()),
            Page::Run { step, .. } => {
                let count = records.detail.as_ref().map_or(0, |detail| detail.run.steps.len());
                step.move_by(rows, count);
            }
            Page::Frames { list, .. } => {
                if let Some(detail) = &records.detail {
                    list.move_by(rows, &detail.log);
                }
            }
            Page::Statistics { measurement } => {
                let count = records.statistics.as_ref().map_or(0, |all| all.distributions.len());
                measurement.move_by(rows, count);
            }
        }
    }

    fn draw(&self, buf: &mut Buffer, mut area: Rect, context: Context) {
        let records = &context.world.records;
        if let Some(why) = &records.trouble {
            placard(buf, area, why);
            return;
        }
        if self.is_on_list() || self.is_on_statistics() {
            let [heading, rest] = split_top(area, 1);
            self.draw_heading(buf, inset(heading), records);
            area = rest;
        }
        if records.answered != self.query() {
            placard(buf, area, tr!("history.reading"));
            return;
        }
        match (&self.page, &records.detail, &records.statistics) {
            (Page::Run { step, .. }, Some(detail), _) => run::draw(buf, area, detail, *step),
            (Page::Frames { list, .. }, Some(detail), _) => list.draw(buf, area, &detail.log),
            (Page::Statistics { measurement }, _, Some(all)) => statistics::draw(buf, area, all, *measurement),
            _ => self.draw_list(buf, area, &records.runs),
        }
    }

    fn answer(&mut self, question: &Question) -> Result<Option<Intent>, String> {
        let form = &question.form;
        let filter = Filter {
            text: form.filled(TEXT).map(str::to_owned),
            verdict: Verdict::named(form.get(VERDICT)),
            ..form.day_range()?
        };
        let page = if self.is_on_statistics() { Page::statistics() } else { Page::List };
        *self = Self { page, cursor: Cursor::default(), filter, search: form.clone() };
        Ok(None)
    }

    fn query(&self) -> Option<Query> {
        match &self.page {
            Page::List => Some(Query::Runs(self.filter.clone())),
            Page::Run { run, .. } | Page::Frames { run, .. } => Some(Query::Run(run.id)),
            Page::Statistics { .. } => Some(Query::Statistics(self.filter.clone())),
        }
    }

    fn selected_run(&self, world: &World) -> Option<SelectedRun> {
        let run = self.selected(world)?;
        Some(SelectedRun { id: run.id, dut: run.dut.clone(), is_open: self.is_on_run() })
    }
}

impl HistoryPane {
    fn is_on_list(&self) -> bool {
        matches!(self.page, Page::List)
    }

    fn is_on_run(&self) -> bool {
        matches!(self.page, Page::Run { .. })
    }

    fn is_on_statistics(&self) -> bool {
        matches!(self.page, Page::Statistics { .. })
    }

    fn is_filtered(&self) -> bool {
        self.filter != Filter::default()
    }

    fn selected<'a>(&'a self, world: &'a World) -> Option<&'a RunSummary> {
        let runs = &world.records.runs;
        match &self.page {
            Page::List => runs.get(self.cursor.among(runs.len())),
            Page::Run { run, .. } | Page::Frames { run, .. } => Some(run),
            Page::Statistics { .. } => None,
        }
    }

    /// From a run's frames to the run, from there to the list, and from the list to the list with no search.
    fn go_back(&mut self) {
        match &self.page {
            Page::Frames { run, .. } => self.page = Page::run(run.clone()),
            Page::Run { .. } | Page::Statistics { .. } => self.page = Page::List,
            Page::List => *self = Self::default(),
        }
    }

    fn search_question(&self) -> Question {
        let mut verdicts = vec![Alternative::new("", tr!("history.any"))];
        for verdict in Verdict::ALL {
            // Only a step can be skipped, never a whole run.
            if verdict != Verdict::Skipped {
                verdicts.push(Alternative::new(verdict.name(), verdict));
            }
        }
        let last = &self.search;
        let fields = vec![
            Field::text(TEXT, tr!("history.text"), last.get(TEXT)).hint(tr!("history.any_part")),
            Field::text(SINCE, tr!("export.since"), last.get(SINCE))
                .hint(tr!("dialog.optional", example = "2027-03-01")),
            Field::text(UNTIL, tr!("export.until"), last.get(UNTIL))
                .hint(tr!("dialog.optional", example = "2027-03-31")),
            Field::choice(VERDICT, tr!("report.verdict"), verdicts, last.get(VERDICT)),
        ];
        Question::new(tr!("dialog.history"), fields)
    }

    /// The search, and on the list, how many runs it found.
    fn draw_heading(&self, buf: &mut Buffer, mut row: Rect, records: &Records) {
        if self.is_on_list() {
            let count = if records.runs.len() < MOST_RUNS {
                tr!("history.count", count = records.runs.len())
            } else {
                tr!("history.newest", count = MOST_RUNS)
            };
            row = put_right(buf, row, vec![span(count, theme::DIM)]);
        }
        let search = list(self.search.pairs().into_iter().map(|(_, value)| value));
        let words = if search.is_empty() { tr!("history.all") } else { tr!("pane.searching", text = search) };
        put(buf, row, vec![span(words, theme::ACCENT)]);
    }

    fn draw_list(&self, buf: &mut Buffer, area: Rect, runs: &[RunSummary]) {
        if runs.is_empty() {
            placard(buf, area, if self.is_filtered() { tr!("pane.no_match") } else { tr!("history.none") });
            return;
        }
        let mut columns = vec![
            Column::text(tr!("report.started"), 16),
            Column::flexible(tr!("pane.serial"), 8),
            Column::flexible(tr!("report.plan"), 8),
            Column::text(tr!("report.verdict"), 8),
            // Whether it was simulated.
            Column::text(String::new(), 0),
        ];
        if area.width >= WIDE_SCREEN {
            columns.push(Column::flexible(tr!("report.operator"), 6));
            columns.push(Column::flexible(tr!("history.reason"), 20));
        }
        let rows = Rows { count: runs.len(), selected: Some(self.cursor.among(runs.len())) };
        table::draw(buf, area, &columns, rows, |at| cells(&runs[at]));
    }
}

fn cells(run: &RunSummary) -> Spans {
    vec![
        span(run.started.civil().strftime("%Y-%m-%d %H:%M"), theme::DIM),
        plain(fit(&run.dut, 48)),
        plain(fit(&run.plan, 48)),
        span(run.verdict, theme::verdict(run.verdict)),
        span(if run.simulated { tr!("word.simulated") } else { String::new() }, theme::DIM),
        plain(fit(&run.operator, 20)),
        span(run.reason.clone().unwrap_or_default(), theme::DIM),
    ]
}
