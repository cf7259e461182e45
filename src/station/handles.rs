//! What every part of the station needs.

use super::controls::Controls;
use super::reporter::Reporter;
use super::vigil::Vigil;
use crate::clock::Clock;

/// Clones tell the same time, obey the same controls, and report to the same record and screen.
#[derive(Clone)]
pub struct Handles {
    pub clock: Clock,
    pub controls: Controls,
    pub reporter: Reporter,
    pub vigil: Vigil,
}

impl Handles {
    pub fn new(clock: Clock, controls: Controls) -> Self {
        let reporter = Reporter::new(clock.clone(), controls.clone());
        let vigil = Vigil::new(clock.clone(), controls.clone());
        Self { clock, controls, reporter, vigil }
    }
}
