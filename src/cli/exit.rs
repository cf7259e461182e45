//! Exit codes, and the failures that lead to them.

use std::process::ExitCode;

use super::output;
use crate::connect::ConnectError;
use crate::plan::Verdict;
use crate::record::RecordError;
use crate::station::{BenchError, Trouble};
use crate::text::Text;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// The unit failed, or an instrument does not fit its profile.
    Failed = 1,
    /// Bad usage or a bad file. Nothing was written to an instrument.
    Usage = 2,
    /// An error of the line, an instrument or the records.
    Line = 3,
    Aborted = 4,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass | Verdict::Measured => Self::Done,
            Verdict::Fail => Self::Failed,
            Verdict::Aborted => Self::Aborted,
            Verdict::Error | Verdict::Skipped => Self::Line,
        }
    }
}

#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    pub why: Text,
}

impl Failure {
    pub fn line(why: Text) -> Self {
        Self { exit: Exit::Line, why }
    }

    pub fn report(self) -> Exit {
        output::error(&self.why);
        self.exit
    }
}

/// Bare words are about what the user typed or a file holds.
impl From<Text> for Failure {
    fn from(why: Text) -> Self {
        Self { exit: Exit::Usage, why }
    }
}

impl From<crate::document::Diagnostic> for Failure {
    fn from(why: crate::document::Diagnostic) -> Self {
        Text::from(why).into()
    }
}

impl From<BenchError> for Failure {
    fn from(why: BenchError) -> Self {
        Text::from(why).into()
    }
}

impl From<ConnectError> for Failure {
    fn from(why: ConnectError) -> Self {
        why.text().into()
    }
}

impl From<RecordError> for Failure {
    fn from(error: RecordError) -> Self {
        Self { exit: Exit::Usage, why: error.into() }
    }
}

impl From<Trouble> for Failure {
    fn from(trouble: Trouble) -> Self {
        let exit = match trouble {
            Trouble::Usage(_) => Exit::Usage,
            Trouble::Line(..) | Trouble::Failed(_) => Exit::Line,
            Trouble::Stopped => Exit::Aborted,
        };
        Self { exit, why: trouble.text() }
    }
}
