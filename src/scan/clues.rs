//! What a scan heard besides instruments' replies, and what the user is told of it.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::Found;
use super::spots::Spot;
use crate::line::PortError;
use crate::text::{Text, list};

/// How a search ended, if its port lasted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    Complete,
    Cancelled,
}

#[derive(Default)]
pub struct Clues {
    /// Where bytes came, but no reply.
    pub garbled: Vec<Spot>,
    /// Where a reply came only after its timeout.
    pub late: Vec<Spot>,
    /// Somewhere nothing came but our own request.
    pub heard_only_echo: bool,
    /// Sound frames came that we had not asked for, as from another master.
    pub heard_strays: bool,
    pub refused_rates: Vec<PortError>,
}

impl Clues {
    pub fn remarks(&self, found: &[Found], port: &str, end: End) -> Vec<Text> {
        let mut remarks: Vec<Text> = self.refused_rates.iter().map(PortError::text).collect();
        remarks.extend(found.iter().filter_map(doubt_about_name));
        let rates: IndexSet<String> = found.iter().map(|found| found.rate().to_string()).collect();
        if rates.len() > 1 {
            remarks.push(text!("scan.mixed_rates", rates = list(&rates)));
        }
        let slow = addresses_not_found(&self.late, found);
        for address in &slow {
            remarks.push(text!("scan.slow", address = address));
        }
        // Garbage at a rate that works for others is what two instruments at one address give.
        let mut garbled_at_good_rate = self.garbled.clone();
        garbled_at_good_rate.retain(|spot| rates.contains(&spot.rate().to_string()));
        let clashes = addresses_not_found(&garbled_at_good_rate, found);
        if !clashes.is_empty() {
            remarks.push(text!("scan.clash", addresses = list(&clashes)));
        }
        if self.heard_strays {
            remarks.push(text!("scan.strays"));
        }
        if found.is_empty() && slow.is_empty() {
            remarks.extend(self.why_nothing_was_found(port, end));
        }
        if end == End::Cancelled {
            remarks.push(text!("scan.cancelled"));
        }
        remarks
    }

    fn why_nothing_was_found(&self, port: &str, end: End) -> Option<Text> {
        let garbled_rates: BTreeSet<u32> = self.garbled.iter().map(|spot| spot.baud).collect();
        if !garbled_rates.is_empty() {
            Some(text!("scan.garbage", port = port, rates = list(&garbled_rates)))
        } else if self.heard_only_echo {
            Some(text!("scan.only_echo", port = port))
        } else if end == End::Complete {
            Some(text!("scan.nothing", port = port))
        } else {
            None
        }
    }
}

fn doubt_about_name(found: &Found) -> Option<Text> {
    match found.profiles.len() {
        0 => Some(text!("scan.unknown", address = found.address)),
        1 => None,
        _ => Some(text!("scan.ambiguous", address = found.address, names = list(&found.profiles))),
    }
}

fn addresses_not_found(spots: &[Spot], found: &[Found]) -> BTreeSet<u8> {
    let mut addresses: BTreeSet<u8> = spots.iter().map(|spot| spot.address).collect();
    for instrument in found {
        addresses.remove(&instrument.address);
    }
    addresses
}
