//! Commissioning from the set-up screen: the form for the resistor, and the page that follows the trials.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::commission::{self, Commissioned, Finding, Load, Request};
use crate::id::{Channel, InstrumentId};
use crate::profile::Profile;
use crate::tui::commissioning::Trials;
use crate::tui::form::{Alternative, Field, Form, Question};
use crate::tui::paint::{Spans, put_lines, theme, wrap};

/// The names of the fields. Any other is named after the key of a plan's step that it gives.
const LOAD: &str = "#load";
const RATING: &str = "#rating";
const CHANNEL: &str = "#channel";
const TEST: &str = "#test";

/// It begins with the resistor that suits the first test which is not yet commissioned.
pub fn question(profile: &Profile, device: InstrumentId, is_simulated: bool) -> Question {
    let request = Request::new(device, Load::usual());
    let load = commission::next_load(profile, &request, is_simulated).unwrap_or(request.load);
    let mut fields = vec![
        Field::text(LOAD, tr!("commission.resistor"), &load.resistance.to_string())
            .hint(tr!("commission.about_resistor")),
        Field::text(RATING, tr!("commission.rating"), &load.rating.to_string()).hint(tr!("commission.about_rating")),
    ];
    if profile.channels() > 1 {
        let channels = Alternative::unlabelled(1..=profile.channels());
        fields.push(Field::choice(CHANNEL, tr!("commission.channel"), channels, "1"));
    }
    if let Some(tester) = &profile.tester
        && tester.on_panel
    {
        let tests = tester.tests.iter().map(|test| Alternative::new(&test.name, test.label.to_string()));
        fields.push(Field::choice(TEST, tr!("report.test"), tests.collect(), ""));
    }
    for key in commission::keys_to_give(profile) {
        fields.push(Field::text(&key, key.clone(), "").hint(tr!("commission.about_given")));
    }
    Question::new(tr!("commission.title", model = profile.model), fields)
}

pub fn request(profile: &Profile, device: InstrumentId, form: &Form) -> Result<Request, String> {
    let resistance = Load::parse_resistance(form.get(LOAD)).map_err(|why| why.to_string())?;
    let rating = Load::parse_rating(form.get(RATING)).map_err(|why| why.to_string())?;
    let mut request = Request::new(device, Load { resistance, rating });
    request.channel = Channel::new(form.get(CHANNEL).parse().unwrap_or(1));
    request.tests.extend(form.filled(TEST).map(str::to_owned));
    for key in commission::keys_to_give(profile) {
        if let Some(value) = form.filled(&key) {
            request.given.push((key, value.to_owned()));
        }
    }
    Ok(request)
}

/// While the trials go on, the newest findings. Afterwards the corrections, and how it has ended.
pub fn draw(buf: &mut Buffer, area: Rect, trials: &Trials) {
    let mut findings: Vec<&Finding> = trials.findings.iter().collect();
    let mut ending = vec![Vec::new()];
    match &trials.ending {
        None => ending.extend(wrap(trials.current.clone().unwrap_or_default(), area.width, theme::ACCENT)),
        Some(Ok(commissioned)) => {
            findings.retain(|finding| finding.is_correction);
            ending.extend(success(commissioned, area.width));
        }
        Some(Err(why)) => {
            ending.extend(wrap(why, area.width, theme::BAD));
            ending.extend(wrap(tr!("commission.nothing_written"), area.width, Style::new()));
        }
    }
    let mut lines = Vec::new();
    for finding in findings {
        lines.extend(wrap(finding.line(), area.width, if finding.is_correction { theme::WARNING } else { theme::DIM }));
    }
    lines.extend(ending);
    let hidden = lines.len().saturating_sub(area.height.into());
    put_lines(buf, area, lines.split_off(hidden));
}

fn success(commissioned: &Arc<Commissioned>, columns: u16) -> Vec<Spans> {
    let mut lines = Vec::new();
    for line in commissioned.still_assumed() {
        lines.extend(wrap(line, columns, Style::new()));
    }
    lines.extend(wrap(commissioned.conclusion(), columns, theme::GOOD));
    lines.extend(wrap(tr!("commission.offer"), columns, theme::STRONG));
    lines
}
