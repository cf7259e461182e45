//! A choice among the stored runs.

use jiff::Timestamp;

use crate::plan::Verdict;

/// Every field that is set must match. A run that is still under way matches nothing.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Filter {
    /// A session's id, or a beginning that only one has. It is an error if there is no such session.
    pub session: Option<String>,
    /// A run's id, likewise.
    pub run: Option<String>,
    /// The whole serial, in either case.
    pub dut: Option<String>,
    /// Part of the serial or of the plan's name, in any case.
    pub text: Option<String>,
    /// The plan's whole name.
    pub plan: Option<String>,
    /// Started at or after.
    pub since: Option<Timestamp>,
    /// Started before.
    pub until: Option<Timestamp>,
    pub verdict: Option<Verdict>,
    pub simulated: Option<bool>,
}
