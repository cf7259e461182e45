//! Settling the word order and the scale of each reading of a test.
//!
//! A wrong order makes nonsense, so the order that fits is taken as it is. But a scale that is ten times off reads just
//! like a resistor that is one colour band off, so a new scale needs other evidence that the load is what it is said to be.

use std::sync::Arc;

use super::amend::Place;
use super::draft::Draft;
use super::earlier::Earlier;
use super::error::{Halt, Misfit, Sight};
use super::fit::{self, Fit, Shares};
use super::limits;
use super::load::{Expected, Load, shown};
use super::runner::Runner;
use super::subject::{Side, Subject, output_key};
use super::watched::Watched;
use crate::clock::Moment;
use crate::profile::{ByteOrder, Decoder, Image, PointId};
use crate::quantity::{Measurement, Unit, Value};
use crate::text::{Text, list};

/// A reading of fewer counts than this tells nothing, and is left as it is.
const LEAST_COUNTS: f64 = 10.0;
/// Two loads are two resistors only if they differ by this factor.
const DISTINCT_LOADS: f64 = 1.5;

/// One reading of a test, and how it must be read.
pub struct Fitted {
    expected: Expected,
    id: PointId,
    /// The registers of its first trial.
    image: Arc<Image>,
    fit: Fit,
}

/// What shows that the load is as declared, other than the reading that is in doubt.
#[derive(Clone)]
pub enum Evidence {
    OtherReading(Measurement),
    OwnLimit(Text),
    SecondLoad(Text),
}

/// How each reading must be read to be that of the load, in all of these trials.
pub fn fit_all(subject: &Subject, trials: &[Watched]) -> Result<Vec<Fitted>, Halt> {
    let mut fitted = Vec::new();
    for (expected, id) in subject.readings() {
        let is_main = subject.main().is_some_and(|(_, main)| main == id);
        let resolution = subject.dial_of_point(id, expected.measurement.unit()).map_or(0.0, |dial| dial.resolution());
        if !is_main && expected.amount < resolution * LEAST_COUNTS {
            continue;
        }
        // The later trials of a test with a lead have a long one, and leave little time to sample a meter.
        let trials = if is_main || subject.leads().is_empty() { trials } else { &trials[..1] };
        let images: Vec<Arc<Image>> = trials.iter().map(|trial| trial.result_for(subject.profile, id)).collect();
        let image = images[0].clone();
        let can_be_scaled = Place::of(subject.profile, id, &image).can_be_scaled();
        match fit::choose(&in_each_order(subject, expected, id, &images), expected.tolerance()) {
            Some(fit) if fit.power == 0 || can_be_scaled => fitted.push(Fitted { expected, id, image, fit }),
            _ => return Err(misfit(subject, expected, id, trials).into()),
        }
    }
    Ok(fitted)
}

pub fn are_all_as_stated(fitted: &[Fitted]) -> bool {
    fitted.iter().all(|reading| reading.fit == Fit::AS_STATED)
}

/// `None` if no reading of the load needs another scale.
pub fn find_evidence(
    runner: &mut Runner,
    draft: &Draft,
    subject: &Subject,
    fitted: &[Fitted],
) -> Result<Option<Evidence>, Halt> {
    let of_the_load: Vec<&Fitted> = fitted.iter().filter(|reading| reading.expected.depends_on_load()).collect();
    let Some(doubted) = of_the_load.iter().find(|reading| reading.fit.power != 0) else { return Ok(None) };
    if let Some(other) = of_the_load.iter().find(|reading| reading.fit.power == 0) {
        return Ok(Some(Evidence::OtherReading(other.expected.measurement)));
    }
    let sight = doubted.sight(subject);
    if let Some(other) = of_the_load.iter().find(|other| other.id != doubted.id && other.agrees_with(doubted)) {
        let by = text!("commission.by_reading", name = other.expected.measurement);
        return Err(Misfit::Contradicted { sight, by }.into());
    }
    if let Some(&key) = subject.own_limits().first()
        && let Some(passing) = subject.limit(key, Side::Passing)
        && let Some(failing) = subject.limit(key, Side::Failing)
    {
        let by = match limits::try_both_sides(runner, draft, subject, key)?.wrong_side {
            Some(Side::Passing) => text!("commission.failed_at", key = key, limit = passing),
            Some(Side::Failing) => text!("commission.passed_at", key = key, limit = failing),
            None => {
                let words = text!("commission.by_limit", key = key, passing = passing, failing = failing);
                return Ok(Some(Evidence::OwnLimit(words)));
            }
        };
        return Err(Misfit::Contradicted { sight, by }.into());
    }
    let is_borne_out = |earlier: &&Earlier| of_the_load.iter().all(|reading| reading.is_borne_out_by(subject, earlier));
    match runner.request.earlier.iter().find(is_borne_out) {
        Some(earlier) => Ok(Some(Evidence::SecondLoad(text!("commission.by_second_load", load = earlier.load)))),
        None => Err(Misfit::NeedsSecondLoad(sight).into()),
    }
}

/// Writes down how each reading is read.
pub fn settle(
    draft: &mut Draft,
    subject: &Subject,
    fitted: &[Fitted],
    evidence: Option<&Evidence>,
) -> Result<(), Halt> {
    let test = &subject.test.name;
    for reading in fitted {
        let place = Place::of(subject.profile, reading.id, &reading.image);
        let name = reading.expected.measurement;
        let expected = reading.expected.shown();
        let stated = reading.value(subject, None);
        if reading.fit == Fit::AS_STATED {
            let words = text!("commission.reads_right", name = name, value = stated, expected = expected);
            place.confirm(draft, test, words)?;
        }
        let in_order = reading.value(subject, reading.fit.order);
        if let Some(order) = reading.fit.order {
            let order_name: &str = order.into();
            let words =
                text!("commission.reordered", name = name, stated = stated, value = in_order, order = order_name);
            place.reorder(draft, test, order, words)?;
        }
        if reading.fit.power != 0 {
            let why = reading.why_rescaled(subject, fitted, evidence)?;
            let words = text!("commission.rescaled", name = name, value = in_order, expected = expected, why = why);
            place.rescale(draft, test, reading.fit.power, words)?;
            if place.has_other_ranges {
                draft.note(test, text!("commission.one_range", name = name));
            }
        }
    }
    let measured = subject.test.measures.iter().map(|(measurement, _)| *measurement);
    let untried: Vec<Measurement> =
        measured.filter(|&name| fitted.iter().all(|it| it.expected.measurement != name)).collect();
    if !untried.is_empty() {
        draft.note(test, Text::each(|| tr!("commission.untried", names = list(&untried))));
    }
    Ok(())
}

impl Fitted {
    fn value(&self, subject: &Subject, order: Option<ByteOrder>) -> Value {
        Decoder::new(subject.profile, &self.image).value_as(self.id, order).unwrap_or(Value::NoReading)
    }

    fn sight(&self, subject: &Subject) -> Sight {
        sight_of(subject, self.expected, self.value(subject, self.fit.order))
    }

    /// Whether the two, read as the profile has them, tell of the same load.
    fn agrees_with(&self, other: &Self) -> bool {
        (self.load_factor() / other.load_factor()).log10().abs() < 0.5
    }

    fn load_factor(&self) -> f64 {
        self.expected.load_factor(self.expected.amount / 10_f64.powi(self.fit.power))
    }

    /// Whether a trial on another resistor needed the same order and scale.
    fn is_borne_out_by(&self, subject: &Subject, earlier: &Earlier) -> bool {
        let factor = earlier.load.to_f64() / subject.load.ohms();
        if earlier.test != subject.test.name || factor.max(1.0 / factor) < DISTINCT_LOADS {
            return false;
        }
        let measurement = self.expected.measurement;
        let load = Load { resistance: earlier.load, ..subject.load };
        let Some(expected) = load.expected(measurement, earlier.output.or(subject.output)) else { return false };
        let Some(reading) = earlier.readings.iter().find(|reading| reading.measurement == measurement) else {
            return false;
        };
        let mut image = Image::clone(&self.image);
        image.fill(subject.profile.point(self.id).span, &reading.raw, Moment::ORIGIN);
        let value = Decoder::new(subject.profile, &image).value_as(self.id, self.fit.order);
        expected.is_met_by(amount(value, measurement.unit()) * 10_f64.powi(self.fit.power))
    }

    /// A meter of the output itself that is ten times off may be right, and the setting wrong. Then the load would not
    /// draw what it should, so only a reading of the load that needed no new scale, or has a limit behind it, decides.
    fn why_rescaled(&self, subject: &Subject, all: &[Self], evidence: Option<&Evidence>) -> Result<Text, Halt> {
        if self.expected.depends_on_load() {
            return Ok(evidence.map(Evidence::words).unwrap_or_default());
        }
        let unit = self.expected.measurement.unit();
        if unit == Unit::None {
            return Ok(text!("commission.by_nature"));
        }
        if subject.tester.on_panel || subject.test.parameter(output_key(unit)).is_none() {
            return Ok(text!("commission.by_panel"));
        }
        let has_own_limit = matches!(evidence, Some(Evidence::OwnLimit(_)));
        for other in all {
            let shows_the_output = other.expected.depends_on_load() && !other.expected.is_a_resistance();
            if shows_the_output && (other.fit.power == 0 || has_own_limit) {
                return Ok(Evidence::OtherReading(other.expected.measurement).words());
            }
        }
        Err(Misfit::OutputInDoubt(self.sight(subject)).into())
    }
}

impl Evidence {
    fn words(&self) -> Text {
        match self {
            Self::OtherReading(name) => text!("commission.by_other_reading", name = name),
            Self::OwnLimit(words) | Self::SecondLoad(words) => words.clone(),
        }
    }
}

fn in_each_order(subject: &Subject, expected: Expected, id: PointId, images: &[Arc<Image>]) -> Vec<Shares> {
    let mut orders = vec![None];
    orders.extend(subject.profile.point(id).other_orders().into_iter().map(Some));
    let mut all = Vec::new();
    for order in orders {
        let mut shares = Vec::new();
        for image in images {
            let value = Decoder::new(subject.profile, image).value_as(id, order);
            shares.push(amount(value, expected.measurement.unit()) / expected.amount);
        }
        all.push(Shares { order, shares });
    }
    all
}

/// NaN unless it is a number in this unit.
pub fn amount(value: Option<Value>, unit: Unit) -> f64 {
    match value.and_then(|value| value.number()) {
        Some(number) if number.unit() == unit => number.to_f64(),
        _ => f64::NAN,
    }
}

/// If there are several trials, the first has fitted by itself, so they disagree.
fn misfit(subject: &Subject, expected: Expected, id: PointId, trials: &[Watched]) -> Misfit {
    let mut values = Vec::new();
    for trial in trials {
        let image = trial.result_for(subject.profile, id);
        values.push(Decoder::new(subject.profile, &image).value(id).unwrap_or(Value::NoReading));
    }
    if values.len() > 1 {
        let values = Text::each(|| list(&values));
        return Misfit::Unsteady { test: subject.test.label.clone(), measurement: expected.measurement, values };
    }
    let has_failed = trials[0].has_failed(subject.profile);
    Misfit::NoFit(Sight { has_failed, ..sight_of(subject, expected, values.remove(0)) })
}

fn sight_of(subject: &Subject, expected: Expected, value: Value) -> Sight {
    let factor = expected.load_factor(amount(Some(value.clone()), expected.measurement.unit()));
    let is_beyond_range = matches!(value, Value::OverRange | Value::MoreThan(_));
    Sight {
        test: subject.test.label.clone(),
        measurement: expected.measurement,
        value,
        expected: expected.shown(),
        load: subject.load.resistance,
        output: subject.output,
        apparent_load: if expected.depends_on_load() && factor.is_normal() && factor > 0.0 {
            Some(shown(subject.load.ohms() * factor, Unit::Ohm))
        } else {
            None
        },
        is_like_open_leads: factor > 50.0 || (is_beyond_range && expected.is_a_resistance()),
        has_failed: false,
    }
}
