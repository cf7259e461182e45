//! Finds the instruments on a port, and names each by the signature that its profile declares. It only reads.

mod clues;
mod search;
mod spots;
#[cfg(test)]
mod tests;

use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;
use std::time::Duration;

use self::search::Search;
use crate::clock::Clock;
use crate::document::Diagnostic;
use crate::line::{Line, Parity, Port, PortError, SerialPort, Settings};
use crate::modbus::Framing;
use crate::profile::{BUILT_IN, Profile};
use crate::text::Text;

const USUAL_ADDRESSES: RangeInclusive<u8> = 1..=16;
/// The port is opened even if there is nowhere to look, so that a bad port is still reported.
const FALLBACK_BAUD: u32 = 9600;

#[derive(Debug, Clone)]
pub struct Options {
    pub addresses: Vec<u8>,
    /// If empty, the profiles' rates.
    pub bauds: Vec<u32>,
    /// Instruments on one port share a rate, so the other rates are dropped once one has answered, unless this is set.
    pub every_rate: bool,
    pub parity: Parity,
    pub two_stop_bits: bool,
    /// Overrides each profile's time to the first byte.
    pub timeout: Option<Duration>,
    /// Looked for beside the built-in ones.
    pub profiles: Vec<Arc<Profile>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            addresses: USUAL_ADDRESSES.collect(),
            bauds: Vec::new(),
            every_rate: false,
            parity: Parity::None,
            two_stop_bits: false,
            timeout: None,
            profiles: Vec::new(),
        }
    }
}

/// How far a scan has got.
#[derive(Debug, Clone, Default)]
pub struct ScanStatus {
    /// How many pairs of a rate and an address have been tried.
    pub done: usize,
    /// It falls when a rate has answered.
    pub total: usize,
    /// The rate and the address that are being tried.
    pub baud: u32,
    pub address: u8,
    pub found: Vec<Found>,
}

#[derive(Debug, Clone, Default)]
pub struct Findings {
    /// In order of address.
    pub found: Vec<Found>,
    pub remarks: Vec<Text>,
    pub cancelled: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Found {
    pub address: u8,
    pub baud: u32,
    pub framing: Framing,
    /// What `--device` would call each profile whose signature fits.
    pub profiles: Vec<String>,
}

/// Why a scan could not begin, or could not go on.
#[derive(Debug, thiserror::Error)]
pub enum ScanError {
    /// A built-in profile does not load.
    #[error(transparent)]
    Profile(Diagnostic),
    #[error(transparent)]
    Port(#[from] PortError),
}

impl ScanError {
    pub fn text(&self) -> Text {
        Text::of(self)
    }
}

/// It is called before each request. If it breaks, the scan is cancelled and returns what it has found so far.
pub type OnStatus<'a> = &'a mut dyn FnMut(&ScanStatus) -> ControlFlow<()>;

/// Scans the serial port of this name.
pub fn scan(port: &str, options: &Options, on_status: OnStatus) -> Result<Findings, ScanError> {
    let clock = Clock::real();
    scan_on(Box::new(SerialPort::new(port, clock.clone())), clock, options, on_status)
}

pub fn scan_on(
    port: Box<dyn Port>,
    clock: Clock,
    options: &Options,
    on_status: OnStatus,
) -> Result<Findings, ScanError> {
    let profiles = profiles_to_look_for(options)?;
    let queue = spots::likeliest_first(&profiles, options);
    let baud = queue.front().map(|spot| spot.baud).unwrap_or(FALLBACK_BAUD);
    let stop_bits = if options.two_stop_bits { 2 } else { 1 };
    let mut line = Line::new(port, clock, Settings { baud, parity: options.parity, stop_bits }, options.timeout);
    line.connect()?;
    Ok(Search::new(line, options, &profiles, queue, on_status).run()?)
}

/// The built-in profiles and then the user's, without those that declare no signature.
fn profiles_to_look_for(options: &Options) -> Result<Vec<Arc<Profile>>, ScanError> {
    let mut profiles = Vec::new();
    for (name, _) in BUILT_IN {
        profiles.push(Profile::load(name, None).map_err(ScanError::Profile)?);
    }
    for profile in &options.profiles {
        if profiles.iter().all(|known| known.locator != profile.locator) {
            profiles.push(profile.clone());
        }
    }
    profiles.retain(|profile| !profile.signature.valid.is_empty());
    Ok(profiles)
}
