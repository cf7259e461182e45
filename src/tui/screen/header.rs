//! The top row: the port and its state, the unit, the operator and the time.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use crate::id::InstrumentId;
use crate::record::Stamp;
use crate::station::Link;
use crate::text::fit;
use crate::tui::context::Context;
use crate::tui::paint::{Spans, WIDE_SCREEN, plain, put, put_right, span, spans_width, theme};
use crate::tui::warnings;
use crate::tui::world::{Feed, World};

const PORT_WIDTH: usize = 16;

pub fn draw(buf: &mut Buffer, row: Rect, context: Context) {
    let world = context.world;
    let shows_date = world.is_replay() || row.width >= WIDE_SCREEN;
    let format = if shows_date { " %Y-%m-%d %H:%M:%S" } else { " %H:%M:%S" };
    let clock = Stamp::local(world.snapshot.time).civil().strftime(format);
    let free = put_right(buf, row, vec![span(clock, theme::DIM)]);

    let mut line = vec![span("ohmdeck  ", theme::KEY)];
    if world.feed != Feed::Nothing {
        line.push(plain(format!("{} {} ", short_port(&world.snapshot.port), world.snapshot.settings.baud)));
        line.push(line_state(world));
        if lacks_commissioning(context) {
            line.push(span(format!("  {}", tr!("commission.not_commissioned")), theme::DIM));
        }
        line.extend(unit_and_operator(context, usize::from(row.width) / 4));
        // The program's name and then the port give way, so that the unit is not cut off.
        for _ in 0..2 {
            if spans_width(&line) > usize::from(free.width) {
                line.remove(0);
            }
        }
    }
    put(buf, free, line);
}

/// Whether a tester has not been commissioned at all, or the plan in use has a test that is still assumed.
fn lacks_commissioning(context: Context) -> bool {
    let bench = &context.world.bench;
    for (id, instrument) in InstrumentId::enumerate(&bench.instruments) {
        let done = instrument.profile.commissioned_tests(bench.simulated);
        let mut planned = context.choices.plan.iter().flat_map(|plan| plan.steps());
        let has_assumed_step = planned.any(|(cycle, step)| cycle.device == id && !done.contains(&step.test));
        if instrument.profile.tester.is_some() && (done.is_empty() || has_assumed_step) {
            return true;
        }
    }
    false
}

/// The end of a long path tells more than its beginning.
fn short_port(port: &str) -> String {
    match port.rsplit_once(['/', '\\']) {
        Some((_, file_name)) if port.len() > PORT_WIDTH => fit(file_name, PORT_WIDTH),
        _ => fit(port, PORT_WIDTH),
    }
}

fn line_state(world: &World) -> Span<'static> {
    let devices = &world.snapshot.devices;
    let online = devices.iter().filter(|device| device.link == Link::Online).count();
    if world.is_replay() {
        span(format!(" {} ", tr!("banner.replay")), theme::SELECTED)
    } else if world.snapshot.port_trouble.is_some() {
        span(format!("○ {}", tr!("banner.no_port")), theme::BAD)
    } else if devices.iter().any(warnings::is_wrong_model) {
        span(format!("○ {}", tr!("banner.wrong_model")), theme::BAD)
    } else if online == devices.len() {
        span(format!("● {}", tr!("banner.online")), theme::GOOD)
    } else if !devices.iter().any(warnings::is_lost) {
        span(format!("○ {}", tr!("banner.connecting")), theme::DIM)
    } else if online == 0 {
        span(format!("○ {}", tr!("banner.offline")), theme::BAD)
    } else {
        span(format!("○ {}", tr!("banner.partly", online = online, all = devices.len())), theme::BAD)
    }
}

/// The unit whose results are on screen, the next one if that is another, and the operator.
fn unit_and_operator(context: Context, room_each: usize) -> Spans {
    let choices = context.choices;
    let is_replay = context.world.is_replay();
    let run = context.current_run().map(|shown| &shown.run);
    let mut spans = Vec::new();
    match run {
        Some(run) if run.dut != choices.dut => {
            // "Last unit" tells the operator that the next test will not go under this serial.
            let is_past = run.outcome.is_some() && !is_replay;
            let label = if is_past { tr!("banner.last_dut") } else { tr!("banner.dut") };
            spans.extend(labelled(label, &run.dut, room_each));
            spans.extend(labelled(tr!("banner.next"), &choices.dut, room_each));
        }
        _ => spans.extend(labelled(tr!("banner.dut"), &choices.dut, room_each)),
    }
    let operator = match run {
        Some(run) if is_replay => &run.operator,
        _ => &choices.operator,
    };
    spans.extend(labelled(tr!("report.operator"), operator, room_each));
    spans
}

/// An empty name shows no label either.
fn labelled(label: String, name: &str, room: usize) -> Spans {
    if name.is_empty() {
        return Vec::new();
    }
    vec![span(format!("  {label} "), theme::DIM), span(fit(name, room), theme::STRONG)]
}
