//! Why an instrument was not commissioned. In every case no profile is written.

use std::fmt::{self, Display};

use thiserror::Error;

use super::load::Load;
use crate::document::{Diagnostic, Hint};
use crate::plan::Verdict;
use crate::quantity::{LimitKey, Measurement, Quantity, Value};
use crate::station::Trouble;
use crate::text::{Text, printable};

/// What was asked for cannot be done. It is known before anything is energized.
#[derive(Debug, Error)]
pub enum Refusal {
    #[error("{}", tr!("commission.no_tester", model = model))]
    NoTester { model: String },
    #[error("{_0}")]
    Dangerous(Text),
    #[error("{}", tr!("commission.no_channel", model = model, last = last))]
    NoChannel { model: String, last: u16 },
    #[error("{}", tr!("commission.no_test", model = model, name = printable(name), hint = hint))]
    NoTest { model: String, name: String, hint: Hint },
    #[error("{}", tr!("commission.which_test", model = model, tests = tests))]
    WhichIsOnThePanel { model: String, tests: String },
    #[error("{}", tr!("commission.no_key", model = model, key = printable(key)))]
    NoKey { model: String, key: String },
    #[error("{}", tr!("commission.output_unknown", model = model, key = key))]
    OutputUnknown { model: String, key: &'static str },
    #[error("{}", tr!("commission.unsuited", model = model, load = load.resistance, rating = load.rating, needs = needs))]
    Unsuited { model: String, load: Box<Load>, needs: Text },
    #[error("{}", tr!("commission.no_plan", why = why))]
    NoPlan { why: Text },
    #[error("{}", tr!("commission.other_file", file = file))]
    OtherFile { file: String },
    /// A rehearsal would put a simulator's findings in place of a real instrument's.
    #[error("{}", tr!("commission.real_file", file = file))]
    RealFile { file: String },
    #[error("{}", tr!("commission.unwritable", file = file, error = error))]
    Unwritable { file: String, error: String },
    #[error(transparent)]
    File(#[from] Diagnostic),
}

/// No reading of the manual fits what was seen.
#[derive(Debug, Error)]
pub enum Misfit {
    #[error("{}", tr!("commission.no_fit", sight = _0, advice = _0.advice()))]
    NoFit(Sight),
    #[error("{}", tr!("commission.unsteady", test = test, name = measurement, values = values))]
    Unsteady { test: Text, measurement: Measurement, values: Text },
    #[error("{}", tr!("commission.not_held", test = test, name = measurement))]
    NotHeld { test: Text, measurement: Measurement },
    #[error("{}", tr!("commission.ambiguous", test = test, name = measurement))]
    Ambiguous { test: Text, measurement: Measurement },
    /// A new scale would fit, but something else about the instrument says that the load is not as declared.
    #[error("{}", tr!("commission.contradicted", sight = sight, by = by, advice = sight.advice()))]
    Contradicted { sight: Sight, by: Text },
    #[error("{}", tr!("commission.needs_second_load", sight = _0, advice = _0.advice()))]
    NeedsSecondLoad(Sight),
    #[error("{}", tr!("commission.output_in_doubt", sight = _0))]
    OutputInDoubt(Sight),
    #[error("{}", tr!("commission.never_passes", test = test, key = key, limit = limit))]
    NeverPasses { test: Text, key: LimitKey, limit: Quantity },
    #[error("{}", tr!("commission.never_fails", test = test, key = key, limit = limit))]
    NeverFails { test: Text, key: LimitKey, limit: Quantity },
    #[error("{}", tr!("commission.wrong_verdict", test = test, wanted = wanted, verdict = verdict, why = why))]
    WrongVerdict { test: Text, wanted: Verdict, verdict: Verdict, why: Text },
}

/// Why commissioning ended before it was done.
#[derive(Debug, Error)]
pub enum Halt {
    #[error(transparent)]
    Misfit(Box<Misfit>),
    #[error(transparent)]
    Refusal(Box<Refusal>),
    #[error(transparent)]
    Trouble(#[from] Trouble),
    /// With the reason that the run's record gives.
    #[error("{_0}")]
    Aborted(Text),
    /// The instrument did not take a trial's settings, or could not be reached.
    #[error("{_0}")]
    NotSet(Text),
    /// It refused the start, or stayed off.
    #[error("{_0}")]
    NotStarted(Text),
    #[error("{_0}")]
    Broken(Text),
    #[error("{}", tr!("commission.stop_ignored"))]
    StopIgnored,
    #[error("{}", tr!("commission.output_stayed_on"))]
    OutputStayedOn,
    /// The test ended about when it would have without the stop.
    #[error("{}", tr!("commission.stop_untried"))]
    StopUntried,
}

into_text!(Refusal, Halt);

impl From<Misfit> for Halt {
    fn from(misfit: Misfit) -> Self {
        Self::Misfit(Box::new(misfit))
    }
}

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        Self::Refusal(Box::new(refusal))
    }
}

impl From<Diagnostic> for Halt {
    fn from(why: Diagnostic) -> Self {
        Refusal::File(why).into()
    }
}

/// A reading that is not that of the load.
#[derive(Debug)]
pub struct Sight {
    pub test: Text,
    pub measurement: Measurement,
    pub value: Value,
    pub expected: String,
    pub load: Quantity,
    pub output: Option<Quantity>,
    /// The resistance that would read so.
    pub apparent_load: Option<String>,
    pub is_like_open_leads: bool,
    pub is_like_a_short: bool,
    /// The instrument failed the test, so the reading may be from before its output was full.
    pub has_failed: bool,
}

impl Sight {
    fn advice(&self) -> String {
        match &self.apparent_load {
            _ if self.is_like_open_leads => tr!("commission.check_leads"),
            _ if self.has_failed && self.is_like_a_short => tr!("commission.check_short"),
            _ if self.has_failed => tr!("commission.check_leads"),
            Some(apparent) => tr!("commission.check_resistor", apparent = apparent),
            None => tr!("commission.check_profile"),
        }
    }
}

impl Display for Sight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let load = match self.output {
            Some(output) => tr!("commission.load_at", load = self.load, output = output),
            None => self.load.to_string(),
        };
        let Self { test, measurement, value, expected, .. } = self;
        f.write_str(&tr!(
            "commission.sight",
            test = test,
            name = measurement,
            value = value,
            load = load,
            expected = expected
        ))
    }
}
