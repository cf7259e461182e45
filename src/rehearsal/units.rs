//! The units that a generated tester meets, one for each start.

use super::trial::Load;
use crate::sim::{Mount, Place, Specimen};

/// How each unit differs from the usual one. No two in a row are alike, so that each result is seen to be new.
const CHARACTERS: [f64; 7] = [0.1, 0.9, -0.6, 0.5, -1.0, 0.3, -0.4];

// What `Specimen::Mixed` means, as on the simulator's own testers.
const DAMP_CHANNEL: usize = 2;
const ONE_BAD_IN: usize = 10;
const FIRST_BAD: usize = 7;

#[derive(Default)]
pub struct Units {
    /// How many there have been, counting the present one.
    count: usize,
    specimen: Specimen,
}

impl Units {
    pub fn take_next(&mut self, mount: &Mount) {
        self.count += 1;
        self.specimen = mount.unit();
    }

    pub fn load_at(&self, place: Place) -> Load {
        if let Some(ohms) = self.specimen.ohms() {
            return Load::Ohms(ohms);
        }
        let is_bad = match (self.specimen, place) {
            (Specimen::Mixed, Place::Channel(channel)) => channel == DAMP_CHANNEL,
            (Specimen::Mixed, _) => self.count % ONE_BAD_IN == FIRST_BAD,
            (specimen, _) => specimen == Specimen::Bad,
        };
        if is_bad { Load::Bad } else { Load::Good }
    }

    pub fn are_leads_open(&self) -> bool {
        self.specimen == Specimen::Open
    }

    /// From -1 to 1.
    pub fn character(&self) -> f64 {
        CHARACTERS[self.count % CHARACTERS.len()]
    }
}
