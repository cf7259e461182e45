//! The Frames tab: the frames on the line, and each instrument's faults.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::Pane;
use super::frame_list::{FrameFilter, FrameList};
use crate::id::InstrumentId;
use crate::station::Device;
use crate::text::list;
use crate::tui::context::Context;
use crate::tui::form::Question;
use crate::tui::intent::Intent;
use crate::tui::keys::{self, Binding};
use crate::tui::paint::{Spans, inset, put_lines, span, split_top, theme, wrap};
use crate::tui::world::World;

const FOLLOW: Binding = Binding::letter('f', "follow").needs_station();
const POLLS: Binding = Binding::letter('p', "polls");
const FAULTS: Binding = Binding::letter('x', "faults");
const SEARCH: Binding = Binding::letter('/', "search");

#[derive(Clone, Default)]
pub struct FramesPane {
    list: FrameList,
}

impl Pane for FramesPane {
    fn title(&self) -> String {
        tr!("tab.frames")
    }

    fn keys(&self) -> &'static [Binding] {
        &[FOLLOW, POLLS, FAULTS, SEARCH]
    }

    fn can_use(&self, key: Binding, context: Context) -> bool {
        match key {
            FOLLOW | POLLS | FAULTS | SEARCH => true,
            keys::BACK => !self.list.filter.search.is_empty(),
            keys::INSTRUMENT => context.world.instruments().len() > 1,
            _ => false,
        }
    }

    fn press(&mut self, key: Binding, context: Context) -> Option<Intent> {
        let log = &context.world.log;
        let filter = &mut self.list.filter;
        match key {
            FOLLOW if self.list.paused.is_some() => self.list.paused = None,
            FOLLOW => self.list.paused = log.last_number(),
            POLLS => filter.hides_polls = !filter.hides_polls,
            FAULTS => filter.only_faults = !filter.only_faults,
            SEARCH => return Some(Intent::Ask(Question::prompt(tr!("prompt.frames"), &filter.search))),
            keys::BACK => filter.search.clear(),
            keys::INSTRUMENT => filter.instrument = next_instrument(filter.instrument, log.instruments().len()),
            _ => {}
        }
        None
    }

    fn move_by(&mut self, rows: isize, context: Context) {
        self.list.move_by(rows, &context.world.log);
    }

    fn draw(&self, buf: &mut Buffer, area: Rect, context: Context) {
        let world = context.world;
        let [_, below_summary] = split_top(area, 1);
        let mut lines = vec![vec![span(self.summary(world), theme::ACCENT)]];
        lines.extend(fault_lines(&self.list.filter, inset(below_summary), world));
        let [upper, list_area] = split_top(area, lines.len() as u16);
        put_lines(buf, inset(upper), lines);
        self.list.draw(buf, list_area, &world.log);
    }

    fn answer(&mut self, question: &Question) -> Result<Option<Intent>, String> {
        self.list.filter.search = question.text().to_owned();
        Ok(None)
    }
}

impl FramesPane {
    /// The number of the row that it is paused on. In a replay, that is the moment which every tab shows.
    pub fn paused(&self) -> Option<u64> {
        self.list.paused
    }

    pub fn pause_on(&mut self, row: u64) {
        self.list.paused = Some(row);
    }

    /// Whether it follows the line, and which filters are on.
    fn summary(&self, world: &World) -> String {
        let mut parts = Vec::new();
        if world.is_replay() {
            parts.push(tr!("frames.replaying"));
        } else if self.list.paused.is_some() {
            parts.push(tr!("frames.paused"));
        } else {
            parts.push(tr!("frames.following"));
        }
        let filter = &self.list.filter;
        if filter.hides_polls {
            parts.push(tr!("frames.no_polls"));
        }
        if filter.only_faults {
            parts.push(tr!("frames.only_faults"));
        }
        if let Some(id) = filter.instrument
            && let Some(instrument) = world.log.instruments().get(id.index())
        {
            parts.push(instrument.title().to_owned());
        }
        if !filter.search.is_empty() {
            parts.push(tr!("pane.searching", text = filter.search));
        }
        parts.join(" · ")
    }
}

/// Each of `count` instruments in turn, and after the last, `None` for all of them.
fn next_instrument(shown: Option<InstrumentId>, count: usize) -> Option<InstrumentId> {
    let next = shown.map_or(0, |id| id.index() + 1);
    InstrumentId::all(count).nth(next)
}

struct FaultReport {
    text: String,
    style: Style,
}

/// The reports share a quarter of the area. Where that is too little, each still gets one line, up to a third of it.
fn fault_lines(filter: &FrameFilter, area: Rect, world: &World) -> Vec<Spans> {
    let mut reports = Vec::new();
    for (id, device) in InstrumentId::enumerate(&world.snapshot.devices) {
        if filter.instrument.is_none_or(|only| only == id) {
            reports.extend(fault_report(device));
        }
    }
    let lines_each = (usize::from(area.height / 4) / reports.len().max(1)).max(1);
    reports.truncate(usize::from(area.height / 3));
    let mut lines = Vec::new();
    for report in reports {
        lines.extend(wrap(report.text, area.width, report.style).into_iter().take(lines_each));
    }
    lines
}

/// An instrument's faults by kind, and the likely cause of the commonest that does harm.
fn fault_report(device: &Device) -> Option<FaultReport> {
    let (worst, _) = device.faults.iter().max_by_key(|&(fault, count)| (!fault.is_habit(), count))?;
    let counts = list(device.faults.iter().map(|(fault, count)| format!("{fault} ×{count}")));
    let cause = tr!(&format!("cause.{}", worst.name()));
    Some(FaultReport {
        text: format!("{}: {counts}. {cause}", device.instrument.title()),
        style: if worst.is_habit() { theme::DIM } else { theme::BAD },
    })
}
