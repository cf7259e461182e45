//! A tester's channels, and the selected one's resistance curve.

use std::collections::BTreeSet;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use strum::VariantArray;

use super::results;
use crate::id::{Channel, InstrumentId};
use crate::plan::Verdict;
use crate::profile::{Phase, Slots};
use crate::quantity::Measurement;
use crate::record::StepResult;
use crate::station::{Device, Output};
use crate::tui::dialogs::{Dialog, Start};
use crate::tui::keys::{Action, moved};
use crate::tui::paint::{Spans, boxed, placard, plain, put_lines, span, table, theme, top, wrap};
use crate::tui::view::View;
use crate::tui::world::World;

#[derive(Debug, Clone, Default)]
pub struct State {
    at: usize,
    marks: BTreeSet<Channel>,
    /// What the start dialog was last confirmed with.
    pub last_form: Vec<(String, String)>,
}

impl State {
    pub fn select(&mut self, channel: Channel) {
        self.at = usize::from(channel.number()) - 1;
    }

    fn selected(&self, count: u16) -> Channel {
        Channel::new(moved(self.at, 0, count.into()) as u16 + 1)
    }
}

fn count(device: &Device) -> u16 {
    device.tester().map_or(0, |tester| tester.channels())
}

pub fn act(view: &mut View, action: Action, device: InstrumentId, world: &World) {
    let (state, count) = (&mut view.channels, count(world.device(device)));
    let selected = state.selected(count);
    state.marks.retain(|&channel| channel.number() <= count);
    let channels = match action {
        Action::Move(by) => return state.at = moved(state.at, by, count.into()),
        Action::Mark => {
            state.marks = &state.marks ^ &BTreeSet::from([selected]);
            return state.at = moved(state.at, 1, count.into());
        }
        Action::Start if state.marks.is_empty() => vec![selected],
        Action::Start => state.marks.iter().copied().collect(),
        Action::StartAll => Channel::all(count).collect(),
        _ => return,
    };
    view.dialog = Some(Dialog::Start(Start::channels(device, channels, view, world)));
}

/// Whether the run under way has yet to reach this output.
fn is_queued(output: Output, world: &World) -> bool {
    let Some(shown) = world.snapshot.run.as_ref().filter(|_| world.snapshot.is_running()) else { return false };
    let mut ahead = shown.job.plan.steps().skip(shown.run.steps.len());
    ahead.any(|(cycle, _)| cycle.device == output.device && cycle.channel == output.channel)
}

fn result<'a>(output: Output, view: &View, world: &'a World) -> Option<&'a StepResult> {
    view.current_run(world)
        .and(world.device(output.device).results.get(&output.channel.number()))
        .map(|result| &**result)
}

fn row(output: Output, measures: &[(Measurement, &Slots)], view: &View, world: &World) -> Spans {
    let (device, channel) = (world.device(output.device), output.channel);
    let Some(tester) = device.tester() else { return Vec::new() };
    let is_running = device.phase(channel) == Some(Phase::Running);
    let is_queued = !is_running && is_queued(output, world);
    let result = result(output, view, world).filter(|_| !is_running);
    let status = tester.status_of(channel);
    let was_stopped = device.results.get(&channel.number()).is_some_and(|result| result.verdict == Verdict::Aborted);
    let state = match () {
        () if is_queued => span(tr!("pane.queued"), theme::ACCENT),
        // The instrument's own word is the same for a test that was stopped and one that ran its time.
        () if was_stopped && device.phase(channel) == Some(Phase::Finished) => plain(tr!("pane.stopped")),
        () if device.stale_age(status, world.snapshot.now).is_some() => span(super::shown(device, status), theme::DIM),
        () => span(super::shown(device, status), if is_running { theme::WARNING } else { Style::new() }),
    };
    // Zero from a channel that has not run is no reading, and would look like a dead short.
    let is_blank = |id| {
        device.phase(channel) == Some(Phase::Ready)
            && device.value(id).and_then(|value| value.number()).is_some_and(|number| number.base().is_zero())
    };
    let cell = |&(name, point): &(Measurement, &Slots)| {
        let is_fresh = device.stale_age(point.at(channel.number()), world.snapshot.now).is_none();
        match result {
            Some(result) => plain(
                result
                    .readings
                    .iter()
                    .find(|reading| reading.measurement == name)
                    .map_or("–".into(), |reading| reading.value.to_string()),
            ),
            None if is_running && is_fresh => plain(super::shown(device, point.at(channel.number()))),
            None if is_blank(point.at(channel.number())) => span("–", theme::DIM),
            // What an earlier test left in the registers.
            None => span(super::shown(device, point.at(channel.number())), theme::DIM),
        }
    };
    let number = plain(format!("{}{channel}", if view.channels.marks.contains(&channel) { "• " } else { "" }));
    [number, state]
        .into_iter()
        .chain(measures.iter().map(cell))
        .chain(result.into_iter().flat_map(|result| {
            [results::verdict(result), span(result.reason.clone().unwrap_or_default(), theme::verdict(result.verdict))]
        }))
        .collect()
}

pub fn draw(buf: &mut Buffer, mut area: Rect, index: InstrumentId, view: &View, world: &World) {
    let (device, state) = (world.device(index), &view.channels);
    let (count, tests) = (count(device), device.tester().map_or(&[][..], |tester| &tester.tests));
    let measured = |name| {
        tests.iter().flat_map(|test| &test.measures).find(|(known, _)| *known == name).map(|(_, point)| (name, point))
    };
    let measures: Vec<_> = Measurement::VARIANTS.iter().copied().filter_map(measured).collect();
    let mut columns = vec![table::number(tr!("pane.channel"), 3), table::flexible(tr!("pane.state"), 5)];
    let room = |name: Measurement| if name.unit() == crate::quantity::Unit::None { 6 } else { 8 };
    columns.extend(measures.iter().map(|&(name, _)| table::number(name.to_string(), room(name))));
    columns.push(table::text(tr!("report.verdict"), 8));
    columns.extend((area.width >= 110).then(|| table::flexible(String::new(), 14)));
    let output = |channel| Output { device: index, channel };
    let selected = state.selected(count);
    let rows = (count + 1).min(area.height.saturating_sub(5).max(3));
    table::draw(buf, top(&mut area, rows), &columns, (count.into(), Some(usize::from(selected.number()) - 1)), |at| {
        row(output(Channel::new(at as u16 + 1)), &measures, view, world)
    });

    let title = format!("{} {}", tr!("word.channel", n = selected), Measurement::Resistance);
    let mut inside = boxed(buf, area, title, theme::DIM);
    match (
        world.snapshot.live.as_ref().filter(|live| live.output() == output(selected)),
        result(output(selected), view, world),
    ) {
        (Some(live), _) => results::live_curve(buf, inside, live),
        (None, Some(result)) => {
            let reason = result.reason.iter().flat_map(|why| {
                wrap(format!("{}  {why}", result.verdict), inside.width, theme::verdict(result.verdict))
            });
            let reason: Vec<_> = reason.collect();
            put_lines(buf, &mut inside, reason);
            results::stored_curve(buf, inside, result);
        }
        _ => placard(buf, inside, super::invitation(device, tr!("pane.start_channel"), world)),
    }
}
