//! Settling the word order and the scale of each reading of a test.
//!
//! A scale that is ten times off reads just like a resistor that is one colour band off, so a new scale needs other
//! evidence that the load is what it is said to be. A new order needs it too, unless the test has none to give.

use std::sync::Arc;

use super::agenda::Exercise;
use super::amend::Place;
use super::draft::Draft;
use super::earlier::Earlier;
use super::error::{Halt, Misfit, Sight};
use super::fit::{self, Choice, Fit, Shares};
use super::limits;
use super::load::{Expected, Load, shown};
use super::runner::Runner;
use super::subject::{Side, Subject, output_key};
use super::watched::Watched;
use crate::clock::Moment;
use crate::profile::{ByteOrder, Decoder, Image, PointId};
use crate::quantity::{Measurement, Quantity, Unit, Value};
use crate::text::{Text, list};

/// A reading of fewer counts than this tells nothing, and is left as it is.
const LEAST_COUNTS: f64 = 10.0;
/// A result may be cleared and then written, a word at a time. One that changes more often after the end is a live meter.
const MOST_LATE_CHANGES: usize = 3;
/// Readings tell of the same load if they differ by less than this power of ten.
const SAME_LOAD: f64 = 0.15;
/// Two loads are two resistors only if they differ by this factor.
const DISTINCT_LOADS: f64 = 1.5;

/// One reading of a test, and how it must be read.
pub struct Fitted {
    expected: Expected,
    id: PointId,
    /// The registers of its first trial.
    image: Arc<Image>,
    fit: Fit,
    is_ambiguous: bool,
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
        let image = trials[0].result_for(subject.profile, id, is_main);
        if is_main && trials[0].changes_after_the_end(subject.profile, id).len() > MOST_LATE_CHANGES {
            return Err(not_held(subject, expected).into());
        }
        let can_be_scaled = Place::of(subject.profile, id, &image).can_be_scaled();
        let orders = in_each_order(subject, expected.measurement, id, trials);
        // Modbus fixes the order of the bytes in one register, so swapping those is the last resort.
        let likely = if subject.profile.point(id).has_several_words() { &orders[..] } else { &orders[..1] };
        match fit::choose(likely, expected.tolerance()).or_else(|| fit::choose(&orders, expected.tolerance())) {
            Some(Choice { fit, is_ambiguous }) if fit.power == 0 || can_be_scaled => {
                fitted.push(Fitted { expected, id, image, fit, is_ambiguous });
            }
            _ => return Err(misfit(subject, expected, id, trials).into()),
        }
    }
    Ok(fitted)
}

pub fn are_all_as_stated(fitted: &[Fitted]) -> bool {
    fitted.iter().all(|reading| reading.fit == Fit::AS_STATED)
}

/// `None` if no reading of the load needs any: each is as stated, or needs only another order, which nothing can deny.
pub fn find_evidence(
    runner: &mut Runner,
    draft: &mut Draft,
    exercise: &Exercise,
    fitted: &[Fitted],
) -> Result<Option<Evidence>, Halt> {
    let profile = draft.profile.clone();
    let subject = &exercise.subject(&profile, runner.request);
    let of_the_load: Vec<&Fitted> = fitted.iter().filter(|reading| reading.expected.depends_on_load()).collect();
    let rescaled = of_the_load.iter().find(|reading| reading.fit.power != 0);
    let reordered = of_the_load.iter().find(|reading| reading.fit.order.is_some());
    let Some(doubted) = rescaled.or(reordered) else { return Ok(None) };
    let others: Vec<&&Fitted> = of_the_load.iter().filter(|other| other.id != doubted.id).collect();
    let sight = doubted.sight(subject);
    if let Some(other) = others.iter().find(|other| other.tells_of_the_same_other_load(doubted, subject)) {
        let by = text!("commission.by_reading", name = other.expected.measurement);
        return Err(Misfit::Contradicted { sight, by }.into());
    }
    if let Some(other) = others.iter().find(|other| other.fit.power == 0) {
        return Ok(Some(Evidence::OtherReading(other.expected.measurement)));
    }
    if let Some(&key) = subject.own_limits().first()
        && let Some(passing) = subject.limit(key, Side::Passing)
        && let Some(failing) = subject.limit(key, Side::Failing)
    {
        // An instrument mostly has one word order throughout, so the limit's is in doubt with the reading's.
        let sides = match reordered {
            Some(_) => limits::try_in_either_order(runner, draft, exercise, key)?,
            None => limits::try_both_sides(runner, draft, subject, key)?,
        };
        let by = match sides.wrong_side {
            Some(Side::Passing) => text!("commission.failed_at", key = key, limit = passing),
            Some(Side::Failing) => text!("commission.passed_at", key = key, limit = failing),
            None => {
                let words = text!("commission.by_limit", key = key, passing = passing, failing = failing);
                return Ok(Some(Evidence::OwnLimit(words)));
            }
        };
        return Err(Misfit::Contradicted { sight, by }.into());
    }
    if rescaled.is_none() {
        return Ok(None);
    }
    let mut earlier = runner.request.earlier.iter();
    match earlier.find(|earlier| of_the_load.iter().all(|reading| reading.is_borne_out_by(subject, earlier))) {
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
        if reading.is_ambiguous {
            let measurement = reading.expected.measurement;
            return Err(Misfit::Ambiguous { test: subject.test.label.clone(), measurement }.into());
        }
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
            let factor = 10_f64.powi(reading.fit.power);
            let words = text!(
                "commission.rescaled",
                name = name,
                value = in_order,
                expected = expected,
                factor = factor,
                why = why
            );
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
        let order = if self.fit.power == 0 { None } else { self.fit.order };
        sight_of(subject, self.expected, self.value(subject, order))
    }

    /// Whether the two agree that the load is not as declared: in the profile's orders, or in those that fit.
    fn tells_of_the_same_other_load(&self, other: &Self, subject: &Subject) -> bool {
        for [own_order, others_order] in [[None, None], [self.fit.order, other.fit.order]] {
            let factor = self.load_factor(subject, own_order);
            let is_the_same = (factor / other.load_factor(subject, others_order)).log10().abs() < SAME_LOAD;
            if is_the_same && factor.log10().abs() > SAME_LOAD {
                return true;
            }
        }
        false
    }

    fn load_factor(&self, subject: &Subject, order: Option<ByteOrder>) -> f64 {
        self.expected.load_factor(amount(Some(self.value(subject, order)), self.expected.measurement.unit()))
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

fn in_each_order(subject: &Subject, measurement: Measurement, id: PointId, trials: &[Watched]) -> Vec<Shares> {
    let mut orders = vec![None];
    orders.extend(subject.profile.point(id).other_orders().into_iter().map(Some));
    let mut all = Vec::new();
    for order in orders {
        let mut read = Shares { order, shares: Vec::new(), digits: 0 };
        for (image, output) in telling_results(subject, id, trials) {
            let value = Decoder::new(subject.profile, &image).value_as(id, order);
            let expected = subject.load.expected(measurement, output).map_or(f64::NAN, |expected| expected.amount);
            read.digits = read.digits.max(value.as_ref().map_or(0, significant_digits));
            read.shares.push(amount(value, measurement.unit()) / expected);
        }
        all.push(read);
    }
    all
}

/// The registers of each trial that tells of a reading, and its output. A long lead leaves no time to sample a meter.
fn telling_results(subject: &Subject, id: PointId, trials: &[Watched]) -> Vec<(Arc<Image>, Option<Quantity>)> {
    let is_main = subject.main().is_some_and(|(_, main)| main == id);
    let with_long_leads = 1..=subject.leads().len();
    let mut results = Vec::new();
    for (place, trial) in trials.iter().enumerate() {
        if is_main || !with_long_leads.contains(&place) {
            results.push((trial.result_for(subject.profile, id, is_main), trial.step.output));
        }
    }
    results
}

fn significant_digits(value: &Value) -> usize {
    value.number().map_or(0, |number| number.base().mantissa().to_string().trim_matches('0').len())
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
    let results = telling_results(subject, id, trials);
    let mut values = Vec::new();
    for (image, _) in &results {
        values.push(Decoder::new(subject.profile, image).value(id).unwrap_or(Value::NoReading));
    }
    if values.len() > 1 {
        let values = Text::each(|| list(&values));
        return Misfit::Unsteady { test: subject.test.label.clone(), measurement: expected.measurement, values };
    }
    let has_failed = trials[0].has_failed(subject.profile);
    let has_gone = subject.profile.point(id).code(&results[0].0) == Some(0);
    if has_gone && !has_failed && trials[0].live_sample(subject.profile, id).is_some() {
        return not_held(subject, expected);
    }
    Misfit::NoFit(Sight { has_failed, ..sight_of(subject, expected, values.remove(0)) })
}

fn not_held(subject: &Subject, expected: Expected) -> Misfit {
    Misfit::NotHeld { test: subject.test.label.clone(), measurement: expected.measurement }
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
        is_like_a_short: factor < 1.0,
        has_failed: false,
    }
}
