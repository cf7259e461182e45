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
use crate::line::{Line, Port, PortError, SerialPort, Settings};
use crate::modbus::{Character, Framing, Parity, Rts};
use crate::profile::{BUILT_IN, Profile};
use crate::station::Bench;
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
    /// It is tried at every rate. Each profile's own is tried too, at that profile's rates.
    pub likeliest: Character,
    /// If given, no other is tried.
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub rts: Rts,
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
            likeliest: Character::PLAIN,
            parity: None,
            stop_bits: None,
            rts: Rts::None,
            timeout: None,
            profiles: Vec::new(),
        }
    }
}

impl Options {
    /// For a bench's port: with its adapter, its own parity and stop bits first, and its profiles among those sought.
    pub fn around(bench: &Bench) -> Self {
        Self {
            likeliest: Character::PLAIN.with(bench.parity, bench.stop_bits),
            rts: bench.rts(),
            timeout: bench.timeout,
            profiles: bench.instruments.iter().map(|instrument| instrument.profile.clone()).collect(),
            ..Self::default()
        }
    }

    /// The same without the profiles that extend a built-in one and keep its parity and stop bits. That one finds the
    /// instrument, and two that fit would leave its name in doubt.
    pub fn without_mere_extensions(mut self) -> Self {
        self.profiles.retain(|profile| {
            let extends_a_built_in = profile.lineage.iter().any(|name| BUILT_IN.iter().any(|(known, _)| known == name));
            !extends_a_built_in || profile.line.character() != Character::PLAIN
        });
        self
    }
}

/// How far a scan has got.
#[derive(Debug, Clone, Default)]
pub struct ScanStatus {
    /// How many pairs of a rate and an address have been tried.
    pub done: usize,
    /// It falls when a rate has answered.
    pub total: usize,
    /// The rate, as in `19200 8E1`, and the address that are being tried.
    pub rate: String,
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
    pub character: Character,
    pub framing: Framing,
    /// What `--device` would call each profile whose signature fits.
    pub profiles: Vec<String>,
}

impl Found {
    /// It shows as `9600`, or `19200 8E1`.
    pub fn rate(&self) -> Settings {
        Settings { character: self.character, ..Settings::plain(self.baud) }
    }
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
    let character = options.likeliest.with(options.parity, options.stop_bits);
    let mut line = Line::new(port, clock, Settings { baud, character, rts: options.rts }, options.timeout);
    line.connect()?;
    let mut findings = Search::new(line, options, &profiles, queue, on_status).run()?;
    for profile in options.profiles.iter().filter(|profile| profile.signature.valid.is_empty()) {
        findings.remarks.push(text!("scan.no_signature", name = profile.name));
    }
    Ok(findings)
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
