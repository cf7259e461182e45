//! From a finished test's registers to verdicts. A pass must be proved; anything less is something else, with its reason.

use std::time::Duration;

use super::{Cycle, Reading, Step, Verdict, seconds};
use crate::profile::{Decoder, Image, OwnVerdict, Profile, Tester};
use crate::quantity::{Measurement, Unit, Value};
use crate::text::Text;

/// What watching a test has shown of its length.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timing {
    /// It was seen running for this long; `None` if it never was.
    pub at_least: Option<Duration>,
    pub at_most: Duration,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Judged {
    pub verdict: Verdict,
    pub reason: Option<Text>,
    pub readings: Vec<Reading>,
}

impl Judged {
    /// Readings are left out, since nothing shows that they are this run's.
    pub fn bare(verdict: Verdict, reason: Option<Text>) -> Self {
        Self { verdict, reason, readings: Vec::new() }
    }

    fn lower(&mut self, verdict: Verdict, reason: Text) {
        if matches!(self.verdict, Verdict::Pass | Verdict::Measured) {
            (self.verdict, self.reason) = (verdict, Some(reason));
        }
    }
}

impl Step {
    /// What the registers hold now, against the step's limits.
    pub fn readings(&self, profile: &Profile, image: &Image) -> Vec<Reading> {
        let reading = |(measurement, id)| Reading {
            measurement,
            value: profile.value(id, image).unwrap_or(Value::NoReading),
            limits: self.limits.get(&measurement).copied().unwrap_or_default(),
            raw: profile.point(id).words(image).unwrap_or_default(),
        };
        self.measured_points(profile).into_iter().map(reading).collect()
    }

    /// Why the result in the registers is not this step's.
    fn disproof(&self, profile: &Profile, tester: &Tester, image: &Image) -> Option<Text> {
        let expected = tester.expect.iter().map(|expected| {
            (expected.point(self.slot), expected.setting(self.slot).map(|setting| setting.value.clone()))
        });
        let repeated = tester.repeats.iter().filter_map(|repeat| {
            let setting = self.settings.iter().find(|setting| setting.point == repeat.setting.at(self.slot))?;
            Some((repeat.result.at(self.slot), Some(setting.value.clone())))
        });
        expected.chain(repeated).find_map(|(id, wanted)| {
            let (found, wanted) =
                (profile.value(id, image).unwrap_or(Value::NoReading), wanted.unwrap_or(Value::Invalid));
            let point = profile.point(id);
            (found != wanted).then(|| {
                text!("judge.not_ours", name = point.name, found = point.show(&found), wanted = point.show(&wanted))
            })
        })
    }

    /// Why the voltage that was measured is not this step's. A plan's own minimum takes the place of this check.
    fn shortfall(&self, tester: &Tester, readings: &[Reading]) -> Option<Text> {
        let set = self.output.filter(|output| output.unit() == Unit::Volt)?;
        let is_it = |reading: &&Reading| reading.measurement == Measurement::Voltage && reading.limits.min.is_none();
        let measured = readings.iter().find(is_it)?.value.number()?;
        (measured.to_f64() < set.to_f64() * tester.min_output)
            .then(|| text!("judge.low_output", measured = measured, set = set))
    }

    /// The verdict, and whether the instrument itself failed the step.
    fn judge(&self, profile: &Profile, tester: &Tester, image: &Image) -> (Judged, bool) {
        if let Some(why) = self.disproof(profile, tester, image) {
            return (Judged::bare(Verdict::Error, Some(why)), false);
        }
        let readings = self.readings(profile, image);
        // Of equal verdicts, the first reading's reason is given.
        let worst = readings.iter().rev().map(Reading::judge).max_by_key(|(verdict, _)| *verdict);
        let (verdict, reason) = worst.unwrap_or((Verdict::Error, None));
        let own = Decoder::new(profile, image).step_verdict(self.slot);
        let failed = own == Some(OwnVerdict::Fail);
        let (verdict, reason) = match (&own, reason) {
            (None, reason) => (verdict, reason),
            (_, Some(reason)) if failed && verdict == Verdict::Fail => (verdict, Some(reason)),
            _ if failed => (Verdict::Fail, Some(text!("judge.instrument_failed", model = profile.model))),
            (Some(OwnVerdict::Other(own)), _) => (Verdict::Error, Some(text!("judge.unknown_verdict", value = own))),
            (_, reason) => {
                (verdict, reason.map(|reason| text!("judge.despite_pass", why = reason, model = profile.model)))
            }
        };
        let shortfall = self.shortfall(tester, &readings).filter(|_| verdict == Verdict::Pass);
        let (verdict, reason) = shortfall.map_or((verdict, reason), |why| (Verdict::Error, Some(why)));
        (Judged { verdict, reason, readings }, failed)
    }
}

impl Cycle {
    /// One for each step. `before` is what was read before the start.
    pub fn judge(
        &self,
        profile: &Profile,
        tester: &Tester,
        before: &Image,
        image: &Image,
        timing: Timing,
    ) -> Vec<Judged> {
        let (mut results, mut ended) = (Vec::new(), false);
        // A failure can end a step at any moment, but every other step takes its whole time.
        let (mut due, mut lead) = (Some(Duration::ZERO), Duration::ZERO);
        for step in &self.steps {
            if ended {
                results.push((Judged::bare(Verdict::Skipped, None), true));
                continue;
            }
            let (judged, failed) = step.judge(profile, tester, image);
            if !failed {
                (due, lead) = (due.zip(step.duration).map(|(due, own)| due + own), lead + step.lead);
            }
            ended = failed && step.ends_on_fail;
            results.push((judged, failed));
        }
        // A stop at the instrument in the last moments leaves the same status as a pass, over the last unit's result.
        let leftover = || {
            let due = due.filter(|&due| timing.at_most.saturating_add(tester.early_if_unchanged) < due)?;
            let counted = self.steps.iter().zip(&results).filter(|(_, (_, is_settled))| !is_settled);
            let is_unchanged =
                |&id: &_| profile.value(id, before).is_none_or(|old| Some(old) == profile.value(id, image));
            let name =
                &profile.point(counted.flat_map(|(step, _)| step.telling_points(profile)).find(is_unchanged)?).name;
            let why = text!("judge.unchanged", lasted = seconds(timing.at_most), due = seconds(due), name = name);
            Some((Verdict::Aborted, why))
        };
        let doubt = timing.doubt(due, lead, tester).or_else(leftover);
        let overall = Decoder::new(profile, image).overall_verdict();
        let any_failed = results.iter().any(|(judged, failed)| *failed || judged.verdict > Verdict::Pass);
        let conclude = |(mut judged, is_settled): (Judged, bool)| {
            if let Some((verdict, why)) = doubt.clone().filter(|_| !is_settled) {
                return Judged::bare(verdict, Some(why));
            }
            match overall.as_ref().filter(|overall| !any_failed && **overall != OwnVerdict::Pass) {
                Some(OwnVerdict::Fail) => {
                    judged.lower(Verdict::Fail, text!("judge.program_failed", model = profile.model));
                }
                Some(OwnVerdict::Other(overall)) => {
                    judged.lower(Verdict::Error, text!("judge.unknown_verdict", value = overall))
                }
                None if self.links_on => judged.lower(Verdict::Measured, text!("judge.links_on")),
                _ => {}
            }
            judged
        };
        results.into_iter().map(conclude).collect()
    }
}

impl Timing {
    /// Why a test that should have lasted `due` cannot count. With no `due`, it could only have been stopped.
    fn doubt(self, due: Option<Duration>, lead: Duration, tester: &Tester) -> Option<(Verdict, Text)> {
        let Some(due) = due else { return Some((Verdict::Aborted, text!("judge.stopped_there"))) };
        let (needed, due) = (tester.least_time(due, lead), seconds(due));
        match self.at_least {
            _ if self.at_most < needed => {
                Some((Verdict::Aborted, text!("judge.early", lasted = seconds(self.at_most), due = due)))
            }
            None => Some((Verdict::Error, text!("judge.never_seen"))),
            Some(seen) if seen < needed => {
                Some((Verdict::Error, text!("judge.unproved", lasted = seconds(seen), due = due)))
            }
            Some(_) => None,
        }
    }
}
