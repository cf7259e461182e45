//! What is known of the commissioning that is under way, or has just ended.

use std::sync::Arc;

use crate::commission::{Commissioned, Commissioning, Finding, Progress};
use crate::station::Bench;
use crate::text::Text;

/// A commissioning that waits for a yes, with the bench that it is for.
#[derive(Debug, Clone)]
pub struct Proposal {
    pub bench: Bench,
    pub commissioning: Arc<Commissioning>,
}

/// An error says why the instrument was not commissioned.
pub type Ending = Result<Arc<Commissioned>, Text>;

#[derive(Default)]
pub struct Trials {
    pub findings: Vec<Finding>,
    /// The one that is under way.
    pub current: Option<Text>,
    /// `None` until it has ended.
    pub ending: Option<Ending>,
}

impl Trials {
    pub fn take(&mut self, progress: Progress) {
        match progress {
            Progress::Trial(trial) => self.current = Some(trial),
            Progress::Found(finding) => self.findings.push(finding),
        }
    }
}
