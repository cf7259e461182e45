//! What is known of the computer's ports, and of the scan of one of them.

use std::time::{Duration, Instant};

use crate::clock::millis;
use crate::line::{PortInfo, list_ports};
use crate::scan::ScanStatus;

/// Often enough that an adapter shows soon after it is plugged in.
const LIST_EVERY: Duration = millis(900);

#[derive(Default)]
pub struct Survey {
    pub ports: Vec<PortInfo>,
    pub is_scanning: bool,
    /// How far the scan has come, once it has opened the port.
    pub scan_status: Option<ScanStatus>,
    listed_at: Option<Instant>,
}

impl Survey {
    /// Lists the ports again if that is due, and says whether it was.
    pub fn refresh(&mut self) -> bool {
        let is_due = self.listed_at.is_none_or(|at| at.elapsed() > LIST_EVERY);
        if is_due {
            self.ports = list_ports();
            self.listed_at = Some(Instant::now());
        }
        is_due
    }
}
