//! How the set-up screen looks.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::{Row, Setup, Subject};
use crate::scan::Found;
use crate::text::list;
use crate::tui::keys::moved;
use crate::tui::paint::{Spans, plain, put_lines, span, table, theme, top, wrap};
use crate::tui::world::World;

/// What has been found, and if there is anything, what to do about it.
fn found_lines(all: &[Found], prompt: String) -> Vec<Spans> {
    let line = |found: &Found| {
        let name = if found.profiles.is_empty() { tr!("setup.unknown") } else { list(&found.profiles) };
        vec![span(tr!("setup.found", name = name, address = found.address, baud = found.baud), theme::GOOD)]
    };
    all.iter()
        .map(line)
        .chain((!all.is_empty()).then(|| [Vec::new(), vec![plain(prompt)]]).into_iter().flatten())
        .collect()
}

impl Setup {
    fn cells(&self, row: &Row, world: &World) -> Spans {
        let (name, about) = match row {
            Row::Port(at) => {
                let port = &world.survey.ports[*at];
                let usb = port.usb.as_ref().map(|usb| format!("USB {:04x}:{:04x}", usb.vendor, usb.product));
                (port.name.clone(), format!("{} {}", port.description, usb.unwrap_or_default()).trim().to_owned())
            }
            Row::TypePort => (tr!("setup.type_port"), tr!("setup.about_type_port")),
            Row::Demo => (tr!("setup.demo"), tr!("setup.about_demo")),
            Row::Save => return vec![span(tr!("setup.save"), theme::GOOD)],
            Row::Edit(Subject::Instrument(Some(at))) => {
                let instrument = &self.bench.instruments[*at];
                let name = format!("{}, {}", instrument.title(), tr!("pane.at_address", address = instrument.address));
                return vec![span(name, theme::KEY), span(&instrument.profile.label, theme::DIM)];
            }
            Row::Edit(Subject::Instrument(None)) => (tr!("setup.add"), String::new()),
            Row::Edit(Subject::Line) => {
                let mark = if self.bench.simulated { format!("  {}", tr!("word.simulated")) } else { String::new() };
                (tr!("setup.line"), format!("{}{mark}  {}", self.bench.settings(), self.bench.name))
            }
            Row::Scan => (tr!("setup.scan"), tr!("setup.about_scan")),
            Row::OtherPort => (tr!("setup.other_port"), String::new()),
        };
        vec![plain(name), span(about, theme::DIM)]
    }

    fn scanning(area: Rect, world: &World) -> Vec<Spans> {
        let Some(progress) = &world.survey.progress else { return Vec::new() };
        let room = usize::from(area.width.min(60));
        let done = (progress.done * room / progress.total.max(1)).min(room);
        let mut lines = vec![
            vec![span("█".repeat(done) + &"░".repeat(room - done), theme::ACCENT)],
            vec![span(tr!("setup.trying", baud = progress.baud, address = progress.address), theme::DIM)],
            Vec::new(),
        ];
        lines.extend(found_lines(&progress.found, tr!("setup.enough")));
        lines
    }

    pub fn draw(&self, buf: &mut Buffer, mut area: Rect, world: &World) {
        let port = self.bench.port.as_deref().unwrap_or_default();
        let lead = match () {
            () if world.survey.is_scanning => tr!("setup.scanning", port = port),
            () if !self.unacknowledged.is_empty() => tr!("setup.ended", port = port),
            () if self.is_choosing_port && world.survey.ports.is_empty() => tr!("setup.no_ports"),
            () if self.is_choosing_port => tr!("setup.choose_port"),
            () if self.bench.instruments.is_empty() => tr!("setup.none_yet", port = port),
            () => tr!("setup.check", port = port),
        };
        let lead = wrap(lead, area.width, Style::new());
        put_lines(buf, &mut area, lead.into_iter().chain([Vec::new()]));
        if world.survey.is_scanning {
            let lines = Self::scanning(area, world);
            return put_lines(buf, &mut area, lines);
        }
        if !self.unacknowledged.is_empty() {
            return put_lines(buf, &mut area, found_lines(&self.unacknowledged, tr!("setup.go_on")));
        }
        let rows = self.rows(world);
        let remarks: Vec<_> = self.remarks.iter().flat_map(|remark| wrap(remark, area.width, theme::WARNING)).collect();
        let height = (rows.len() as u16).min(area.height.saturating_sub(remarks.len() as u16 + 1).max(5));
        let columns = [table::flexible(String::new(), 14), table::flexible(String::new(), 10)];
        table::draw(buf, top(&mut area, height), &columns, (rows.len(), Some(moved(self.at, 0, rows.len()))), |at| {
            self.cells(&rows[at], world)
        });
        put_lines(buf, &mut area, [Vec::new()].into_iter().chain(remarks));
    }
}
