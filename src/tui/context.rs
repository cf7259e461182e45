//! All that a pane or a dialog can read besides its own state. It can change none of it.

use std::sync::Arc;

use uuid::Uuid;

use super::world::World;
use crate::plan::Plan;
use crate::station::RunView;

/// What the operator has chosen for the next run.
#[derive(Debug, Clone, Default)]
pub struct Choices {
    pub plan: Option<Arc<Plan>>,
    /// The serial of the unit that is tested next.
    pub dut: String,
    pub operator: String,
    /// What the start dialog suggests when a calibration is overdue.
    pub override_calibration: bool,
    /// What the start dialog of a test of channels was last confirmed with.
    pub channel_settings: Vec<(String, String)>,
    /// A finished run whose verdict is no longer shown, because another unit has come.
    pub dismissed_run: Option<Uuid>,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub world: &'a World,
    pub choices: &'a Choices,
}

impl<'a> Context<'a> {
    /// The latest run, unless another unit's serial has come since: its results must never be taken for that unit's.
    pub fn current_run(self) -> Option<&'a RunView> {
        let latest = self.world.snapshot.run.as_ref()?;
        if self.choices.dismissed_run == Some(latest.run.id) { None } else { Some(latest) }
    }
}
