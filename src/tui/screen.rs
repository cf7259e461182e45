//! The whole screen: header, tabs, banner and warnings, the pane, the last notice, and the keys.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::keys::{self, Action, Place};
use super::paint::{Spans, bottom, inset, placard, plain, put, put_right, span, spans_width, theme, top, wrap};
use super::view::{Tab, View};
use super::world::World;
use super::{banner, panes, warnings};
use crate::record::Stamp;
use crate::station::Link;
use crate::text::fit;

pub fn is_cramped(area: Rect) -> bool {
    area.width < 60 || area.height < 18
}

fn link(world: &World) -> Spans {
    let (snapshot, all) = (&world.snapshot, world.snapshot.devices.len());
    let online = snapshot.devices.iter().filter(|device| device.link == Link::Online).count();
    let state = match () {
        () if world.is_replay => span(format!(" {} ", tr!("banner.replay")), theme::SELECTED),
        () if snapshot.port_trouble.is_some() => span(format!("○ {}", tr!("banner.no_port")), theme::BAD),
        () if snapshot.devices.iter().any(warnings::is_wrong_model) => {
            span(format!("○ {}", tr!("banner.wrong_model")), theme::BAD)
        }
        () if online == all => span(format!("● {}", tr!("banner.online")), theme::GOOD),
        () if !snapshot.devices.iter().any(|device| matches!(device.link, Link::Lost(_))) => {
            span(format!("○ {}", tr!("banner.connecting")), theme::DIM)
        }
        () if online == 0 => span(format!("○ {}", tr!("banner.offline")), theme::BAD),
        () => span(format!("○ {}", tr!("banner.partly", online = online, all = all)), theme::BAD),
    };
    // The end of a long path tells more than its beginning.
    let port = snapshot.port.rsplit(['/', '\\']).next().filter(|_| snapshot.port.len() > 16).unwrap_or(&snapshot.port);
    vec![plain(format!("{} {} ", fit(port, 16), snapshot.settings.baud)), state]
}

fn header(buf: &mut Buffer, area: Rect, view: &View, world: &World) {
    let time = Stamp::local(world.snapshot.time).civil();
    let clock = if world.is_replay || area.width >= 110 {
        time.strftime(" %Y-%m-%d %H:%M:%S")
    } else {
        time.strftime(" %H:%M:%S")
    };
    let rest = put_right(buf, area, vec![span(clock, theme::DIM)]);
    let mut line = vec![span("ohmdeck  ", theme::KEY)];
    if world.is_connected {
        line.extend(link(world));
        let run = view.current_run(world).map(|shown| &shown.run);
        let dut = run.map_or(&view.dut, |run| &run.dut);
        let next = if view.dut == *dut { "" } else { &view.dut };
        let operator = run.filter(|_| world.is_replay).map_or(&view.operator, |run| &run.operator);
        // Its serial is used up, so the next test will not go under it.
        let is_past = !world.is_replay && run.is_some_and(|run| run.outcome.is_some() && run.dut != view.dut);
        let unit = if is_past { tr!("banner.last_dut") } else { tr!("banner.dut") };
        let names = [(unit, dut.as_str()), (tr!("banner.next"), next), (tr!("report.operator"), operator)];
        for (label, text) in names.into_iter().filter(|(_, text)| !text.is_empty()) {
            line.extend([
                span(format!("  {label} "), theme::DIM),
                span(fit(text, usize::from(area.width) / 4), theme::STRONG),
            ]);
        }
    }
    put(buf, rest, line);
}

fn tabs(buf: &mut Buffer, area: Rect, view: &View, world: &World) {
    let marks = [(world.bench.simulated, tr!("word.simulated")), (world.bench.read_only, tr!("banner.read_only"))];
    let marks = marks.into_iter().filter(|(has, _)| *has && world.is_connected);
    let rest = put_right(buf, area, marks.map(|(_, mark)| span(format!(" {mark} "), theme::WARNING)).collect());
    let tab = |(at, tab): (usize, Tab)| match tab == view.tab {
        true => span(format!("[{} {}]", at + 1, tab.title()), theme::KEY.patch(theme::SELECTED)),
        false => plain(format!(" {} {} ", at + 1, tab.title())),
    };
    put(
        buf,
        rest,
        if view.setup.is_some() {
            vec![span(format!(" {}", tr!("setup.title")), theme::STRONG)]
        } else {
            Tab::ALL.into_iter().enumerate().map(tab).collect()
        },
    );
}

/// The keys that apply, as many as fit. Those for stopping, help and quitting are always among them.
fn footer(buf: &mut Buffer, area: Rect, view: &View, world: &World) {
    let key =
        |keys: &str, name: &str| vec![span(keys, theme::KEY), plain(format!(" {}  ", tr!(&format!("key.{name}"))))];
    let of = |keys: Vec<(&str, &str)>| keys.into_iter().map(|(keys, name)| key(keys, name)).collect();
    let stop = world.may_be_live().then(|| key(&tr!("key.space"), "stop"));
    let (mut some, last): (Vec<Spans>, Spans) = match (&view.dialog, &view.setup) {
        (Some(dialog), _) => (of(dialog.keys()), Vec::new()),
        (None, Some(setup)) => (of(setup.keys(world)), key("q", "quit")),
        (None, None) => {
            let is_shown = |binding: &keys::Binding| {
                let is_plain = matches!(
                    binding.action,
                    Action::Move(_) | Action::NextTab(_) | Action::Stop | Action::Help | Action::Quit
                );
                view.applies(binding, world) && !(binding.place == Place::Anywhere && is_plain)
            };
            let keys = keys::named().filter(|(binding, ..)| is_shown(binding)).map(|(_, name, keys)| key(&keys, name));
            (keys.collect(), [key("?", "help"), key("q", "quit")].concat())
        }
    };
    some.splice(0..0, stop);
    let mut room = (usize::from(area.width) + 2).saturating_sub(spans_width(&last));
    let fits = |key: &Spans| room.checked_sub(spans_width(key)).map(|left| room = left).is_some();
    let mut line: Spans = some.into_iter().take_while(fits).flatten().chain(last).collect();
    line.last_mut().into_iter().for_each(|end| end.content = end.content.trim_end().to_owned().into());
    put(buf, area, line);
}

pub fn draw(buf: &mut Buffer, view: &View, world: &World) {
    let mut area = buf.area;
    if is_cramped(area) {
        banner::draw(buf, &mut area, world);
        return placard(buf, area, tr!("console.too_small"));
    }
    header(buf, inset(top(&mut area, 1)), view, world);
    tabs(buf, top(&mut area, 1), view, world);
    footer(buf, inset(bottom(&mut area, 1)), view, world);
    banner::draw(buf, &mut area, world);

    let columns = area.width - 2;
    let warnings = warnings::all(view, world);
    let lines = warnings.iter().flat_map(|warning| wrap(warning, columns, Style::new()));
    for line in lines.take(usize::from(area.height / 4)) {
        let row = top(&mut area, 1);
        buf.set_style(row, theme::WARNING);
        put(buf, inset(row), line);
    }
    let notice = match &world.notice {
        Some(Ok(text)) if warnings::unreachable(world).contains(text) => Vec::new(),
        Some(Ok(text)) => wrap(text, columns, theme::ACCENT),
        Some(Err(text)) => wrap(text, columns, theme::BAD),
        None => Vec::new(),
    };
    let mut rows = bottom(&mut area, (notice.len() as u16).clamp(1, 4));
    notice.into_iter().for_each(|line| put(buf, inset(top(&mut rows, 1)), line));

    match &view.setup {
        Some(setup) => setup.draw(buf, inset(area), world),
        None => panes::draw(buf, area, view, world),
    }
    view.dialog.iter().for_each(|dialog| dialog.draw(buf, area, view, world));
}
