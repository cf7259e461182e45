//! How the set-up screen looks.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::{Item, Page, SetUp, commissioning};
use crate::line::PortInfo;
use crate::scan::{Found, ScanStatus};
use crate::text::list;
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{Spans, bars, plain, put_lines, span, split_left, split_top, theme, wrap};
use crate::tui::world::World;

const LONGEST_BAR: u16 = 60;
/// However many remarks there are, the menu keeps this much.
const LEAST_MENU_HEIGHT: u16 = 5;

impl SetUp {
    pub fn draw(&self, buf: &mut Buffer, area: Rect, world: &World) {
        let mut lead = wrap(self.lead(world), area.width, Style::new());
        lead.push(Vec::new());
        let area = put_lines(buf, area, lead);
        if let Some(trials) = &world.trials {
            commissioning::draw(buf, area, trials);
        } else if world.survey.is_scanning {
            if let Some(status) = &world.survey.scan_status {
                draw_scan(buf, area, status);
            }
        } else if !self.unacknowledged.is_empty() {
            put_lines(buf, area, found_lines(&self.unacknowledged, tr!("setup.go_on")));
        } else {
            self.draw_menu(buf, area, world);
        }
    }

    /// The sentence at the top.
    fn lead(&self, world: &World) -> String {
        let port = self.port();
        if world.trials.is_some() {
            return if world.is_commissioning() { tr!("commission.under_way") } else { tr!("commission.over") };
        }
        if world.survey.is_scanning {
            return tr!("setup.scanning", port = port);
        }
        if !self.unacknowledged.is_empty() {
            return tr!("setup.ended", port = port);
        }
        match self.page {
            Page::Ports if world.survey.ports.is_empty() => tr!("setup.no_ports"),
            Page::Ports => tr!("setup.choose_port"),
            Page::Station if self.bench.instruments.is_empty() => tr!("setup.none_yet", port = port),
            Page::Station => tr!("setup.check", port = port),
        }
    }

    fn draw_menu(&self, buf: &mut Buffer, area: Rect, world: &World) {
        let mut remarks = vec![Vec::new()];
        for remark in &self.remarks {
            remarks.extend(wrap(remark, area.width, theme::WARNING));
        }
        let items = self.items(world);
        let room = area.height.saturating_sub(remarks.len() as u16).max(LEAST_MENU_HEIGHT);
        let [menu, below] = split_top(area, (items.len() as u16).min(room));
        let columns = [Column::flexible(String::new(), 14), Column::flexible(String::new(), 10)];
        let rows = Rows { count: items.len(), selected: Some(self.cursor.among(items.len())) };
        table::draw(buf, menu, &columns, rows, |at| self.cells(items[at], world));
        put_lines(buf, below, remarks);
    }

    fn cells(&self, item: Item, world: &World) -> Spans {
        match item {
            Item::Port(place) => {
                let port = &world.survey.ports[place];
                described(&port.name, about_port(port))
            }
            Item::TypePort => described(tr!("setup.type_port"), tr!("setup.about_type_port")),
            Item::Demo => described(tr!("setup.demo"), tr!("setup.about_demo")),
            Item::Save => vec![span(tr!("setup.save"), theme::GOOD)],
            Item::Instrument(place) => {
                let instrument = &self.bench.instruments[place];
                let name = format!("{}, {}", instrument.title(), tr!("pane.at_address", address = instrument.address));
                vec![span(name, theme::KEY), span(&instrument.profile.label, theme::DIM)]
            }
            Item::Commission(id) => {
                let instrument = &self.bench.instruments[id];
                let name = instrument.title();
                let is_new = instrument.profile.commissioned_tests(self.bench.simulated).is_empty();
                let item = if is_new {
                    tr!("commission.item", name = name)
                } else {
                    tr!("commission.item_again", name = name)
                };
                described(item, tr!("commission.about_item"))
            }
            Item::AddInstrument => vec![plain(tr!("setup.add"))],
            Item::Line => described(tr!("setup.line"), self.about_line()),
            Item::Scan => described(tr!("setup.scan"), tr!("setup.about_scan")),
            Item::OtherPort => vec![plain(tr!("setup.other_port"))],
        }
    }

    fn about_line(&self) -> String {
        let mut parts = vec![self.bench.settings().to_string()];
        if self.bench.simulated {
            parts.push(tr!("word.simulated"));
        }
        parts.push(self.bench.name.clone());
        parts.join("  ")
    }
}

fn described(name: impl ToString, about: String) -> Spans {
    vec![plain(name), span(about, theme::DIM)]
}

fn about_port(port: &PortInfo) -> String {
    let mut about = port.description.clone();
    if let Some(usb) = &port.usb {
        about += &format!(" USB {:04x}:{:04x}", usb.vendor, usb.product);
    }
    about.trim().to_owned()
}

fn draw_scan(buf: &mut Buffer, area: Rect, status: &ScanStatus) {
    let [row, below] = split_top(area, 1);
    let [bar, _] = split_left(row, LONGEST_BAR);
    bars::progress(buf, bar, status.done as u64, status.total as u64, theme::ACCENT);
    let trying = tr!("setup.trying", baud = status.rate, address = status.address);
    let mut lines = vec![vec![span(trying, theme::DIM)], Vec::new()];
    lines.extend(found_lines(&status.found, tr!("setup.enough")));
    put_lines(buf, below, lines);
}

/// What has been found, and if there is anything, what to do about it.
fn found_lines(all: &[Found], what_to_do: String) -> Vec<Spans> {
    let mut lines = Vec::new();
    for found in all {
        let name = if found.profiles.is_empty() { tr!("setup.unknown") } else { list(&found.profiles) };
        lines.push(vec![span(
            tr!("setup.found", name = name, address = found.address, baud = found.rate()),
            theme::GOOD,
        )]);
    }
    if !all.is_empty() {
        lines.push(Vec::new());
        lines.push(vec![plain(what_to_do)]);
    }
    lines
}
