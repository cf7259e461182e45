//! Finds the instruments on a port, and names each by the signature that its profile declares. It only reads.

#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, VecDeque};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use crate::clock::Clock;
use crate::id::InstrumentId;
use crate::line::{Effort, Line, LineError, Parity, Port, PortError, SerialPort, Settings, Target};
use crate::modbus::{Address, Fault, Framing, Reply};
use crate::profile::{BUILT_IN, Decoder, Holes, Image, Profile, Span, reads};
use crate::text::{Text, list};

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
            addresses: (1..=16).collect(),
            bauds: Vec::new(),
            every_rate: false,
            parity: Parity::None,
            two_stop_bits: false,
            timeout: None,
            profiles: Vec::new(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct ScanStatus {
    pub done: usize,
    /// It falls when a rate has answered.
    pub total: usize,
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
    Profile(crate::document::Diagnostic),
    #[error(transparent)]
    Port(#[from] PortError),
}

impl ScanError {
    pub fn text(&self) -> Text {
        Text::of(self)
    }
}

pub type Watcher<'a> = &'a mut dyn FnMut(&ScanStatus) -> ControlFlow<()>;

/// `progress` is called before each request. If it breaks, what was found so far is returned.
pub fn scan(port: &str, options: &Options, progress: Watcher) -> Result<Findings, ScanError> {
    let clock = Clock::real();
    scan_on(Box::new(SerialPort::new(port, clock.clone())), clock, options, progress)
}

pub fn scan_on(port: Box<dyn Port>, clock: Clock, options: &Options, progress: Watcher) -> Result<Findings, ScanError> {
    let mut profiles = BUILT_IN
        .iter()
        .map(|(name, _)| Profile::load(name, None))
        .collect::<Result<Vec<_>, _>>()
        .map_err(ScanError::Profile)?;
    for profile in &options.profiles {
        if profiles.iter().all(|known| known.locator != profile.locator) {
            profiles.push(profile.clone());
        }
    }
    profiles.retain(|profile| !profile.signature.valid.is_empty());
    let queue = spots(&profiles, options);
    let baud = queue.front().map_or(9600, |spot| spot.baud);
    let settings = Settings { baud, parity: options.parity, stop_bits: 1 + u8::from(options.two_stop_bits) };
    let mut line = Line::new(port, clock, settings, options.timeout);
    line.connect()?;
    let (progress, watcher, heard) = (ScanStatus::default(), progress, Heard::default());
    let mut scan = Scan { line, options, profiles: &profiles, queue, progress, watcher, heard };
    match scan.sweep() {
        Err(Halt::Port(why)) => Err(ScanError::Port(why)),
        swept => Ok(scan.findings(swept.is_err())),
    }
}

/// Somewhere an instrument may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Spot {
    baud: u32,
    address: u8,
    framing: Framing,
}

impl Spot {
    fn suits(self, profile: &Profile) -> bool {
        profile.line.framing == self.framing && self.address <= profile.line.max_address
    }

    /// Whether the instrument could be here as it leaves the factory, at any of its rates.
    fn is_usual_for(self, profile: &Profile, options: &Options) -> bool {
        self.suits(profile)
            && profile.line.address.0 == self.address
            && (profile.line.bauds.contains(&self.baud) || !options.bauds.is_empty())
    }
}

/// The likeliest first: the first address at every rate, then the next three, then the rest rate by rate.
fn spots(profiles: &[Arc<Profile>], options: &Options) -> VecDeque<Spot> {
    let mut listed: Vec<_> = profiles.iter().flat_map(|it| it.line.bauds.iter().copied().enumerate()).collect();
    listed.sort_by_key(|&(place, _)| place);
    let listed = listed.into_iter().map(|(_, baud)| baud).collect();
    let addresses: BTreeSet<u8> = options.addresses.iter().copied().filter(|&at| at != Address::BROADCAST.0).collect();
    let (mut spots, mut seen) = (Vec::new(), BTreeSet::new());
    for &baud in if options.bauds.is_empty() { &listed } else { &options.bauds }.iter().filter(|&&it| seen.insert(it)) {
        for (place, &address) in addresses.iter().enumerate() {
            spots.push((place.div_ceil(3).min(2), Spot { baud, address, framing: Framing::Rtu }));
        }
        // The other framing has no address to search.
        for profile in profiles.iter().filter(|profile| profile.line.framing != Framing::Rtu) {
            let spot = Spot { baud, address: profile.line.address.0, framing: profile.line.framing };
            if spot.is_usual_for(profile, options) && !spots.contains(&(0, spot)) {
                spots.push((0, spot));
            }
        }
    }
    spots.sort_by_key(|&(round, _)| round);
    spots.into_iter().map(|(_, spot)| spot).collect()
}

enum Halt {
    Cancelled,
    Port(PortError),
}

/// What came over the line that was no instrument's reply.
#[derive(Default)]
struct Heard {
    garbled: Vec<Spot>,
    echo: bool,
    strays: bool,
    late: Vec<Spot>,
    refused_rates: Vec<Text>,
}

struct Scan<'a> {
    line: Line,
    options: &'a Options,
    profiles: &'a [Arc<Profile>],
    queue: VecDeque<Spot>,
    progress: ScanStatus,
    watcher: Watcher<'a>,
    heard: Heard,
}

impl Scan<'_> {
    fn sweep(&mut self) -> Result<(), Halt> {
        while let Some(spot) = self.queue.pop_front() {
            self.progress.total = self.progress.done + 1 + self.queue.len();
            (self.progress.baud, self.progress.address) = (spot.baud, spot.address);
            if spot.baud != self.line.settings().baud {
                self.line.forget_overdue();
            }
            if let Err(why) = self.line.set_baud(spot.baud) {
                self.heard.refused_rates.push(why.text());
                self.queue.retain(|other| other.baud != spot.baud);
                continue;
            }
            if self.answers(spot)? {
                self.identify(spot)?;
                // A virtual port answers at every rate, so an address is found only once.
                self.queue.retain(|other| {
                    (other.framing, spot.framing) == (Framing::Rtu, Framing::Rtu)
                        && other.address != spot.address
                        && (other.baud == spot.baud || self.options.every_rate)
                });
            }
            self.progress.done += 1;
            self.review_log(spot);
        }
        self.progress.total = self.progress.done;
        let _ = (self.watcher)(&self.progress);
        Ok(())
    }

    /// An instrument that sends exceptions shows itself whatever it is asked. One that does not needs its own question.
    fn answers(&mut self, spot: Spot) -> Result<bool, Halt> {
        let suited = || self.profiles.iter().filter(|profile| spot.suits(profile));
        let mut asked: Vec<_> =
            suited().filter(|it| it.line.exceptions.is_empty() || spot.is_usual_for(it, self.options)).collect();
        if asked.is_empty() {
            asked.extend(suited().next().or(self.profiles.first()));
        }
        for profile in asked {
            let span = reads::pieces(profile, &profile.signature.valid[..1])[0];
            let mut read = self.read(spot, profile, span, 1, &mut Image::default())?;
            if read == Err(LineError::Garbled) {
                read = self.read(spot, profile, span, 2, &mut Image::default())?;
            }
            match read {
                Ok(()) | Err(LineError::Refused(_)) => return Ok(true),
                Err(LineError::Garbled) if !self.heard.garbled.contains(&spot) => self.heard.garbled.push(spot),
                Err(why) => self.heard.echo |= why == LineError::OnlyEcho,
            }
        }
        Ok(false)
    }

    fn identify(&mut self, spot: Spot) -> Result<(), Halt> {
        let mut profiles = Vec::new();
        for profile in self.profiles.iter().filter(|profile| spot.suits(profile)) {
            if self.fits(spot, profile)? {
                profiles.push(profile.locator.clone());
            }
        }
        self.progress.found.push(Found { address: spot.address, baud: spot.baud, framing: spot.framing, profiles });
        self.progress.found.sort_by_key(|found| found.address);
        Ok(())
    }

    fn fits(&mut self, spot: Spot, profile: &Profile) -> Result<bool, Halt> {
        let (signature, mut image) = (&profile.signature, Image::default());
        // A refusal may be a passing one, so it must come twice.
        let mut insist = |span, image: &mut Image| match self.read(spot, profile, span, 2, image)? {
            Err(LineError::Refused(_) | LineError::Garbled) => self.read(spot, profile, span, 2, image),
            read => Ok(read),
        };
        for span in reads::pieces(profile, &signature.valid) {
            if insist(span, &mut image)?.is_err() {
                return Ok(false);
            }
        }
        let is_allowed = |&id| {
            Decoder::new(profile, &image)
                .value(id)
                .is_some_and(|it| Decoder::new(profile, &image).objection(id, &it).is_none())
        };
        if !signature.valid.iter().all(is_allowed) {
            return Ok(false);
        }
        for &(table, start) in &signature.refuses {
            match insist(Span { table, start, count: 1 }, &mut image)? {
                Err(LineError::Refused(_)) => {}
                Err(LineError::Silent | LineError::OnlyEcho) if profile.line.exceptions.is_empty() => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    fn read(
        &mut self,
        spot: Spot,
        profile: &Profile,
        span: Span,
        attempts: u8,
        image: &mut Image,
    ) -> Result<Result<(), LineError>, Halt> {
        if (self.watcher)(&self.progress).is_break() {
            return Err(Halt::Cancelled);
        }
        let (address, holes) = (Address(spot.address), Holes::default());
        // A read of another length need not wait until an unanswered one's reply can no longer come.
        let mut spans = std::iter::once(span).chain(reads::widenings(profile, span, &holes));
        let span = spans.find(|span| !self.line.is_unsafe(address, &span.read())).unwrap_or(span);
        let effort = Effort { attempts, patient: true, routine: false, interrupted: &|| false };
        match self.line.transact(
            Target { index: InstrumentId::FIRST, address, rules: &profile.line },
            &span.read(),
            effort,
        ) {
            Err(LineError::Port(why)) => Err(Halt::Port(why)),
            read => Ok(read.map(|answer| {
                if let Reply::Cells(words) = answer.reply {
                    image.store(span.table, span.start, &words, answer.asked);
                }
            })),
        }
    }

    /// An instrument whose reply came too late gets one more turn.
    fn review_log(&mut self, spot: Spot) {
        for frame in self.line.take_log() {
            self.heard.strays |= frame.fault == Some(Fault::Stray);
            if let (Some(Fault::Late), Some((Some(from), _))) = (frame.fault, spot.framing.unwrap(&frame.bytes)) {
                let late = Spot { address: from.0, ..spot };
                if !self.is_found(late) && !self.heard.late.contains(&late) {
                    self.heard.late.push(late);
                    self.queue.push_front(late);
                }
            }
        }
    }

    fn is_found(&self, spot: Spot) -> bool {
        self.progress.found.iter().any(|found| found.address == spot.address)
    }

    fn findings(self, cancelled: bool) -> Findings {
        let (found, heard, port) = (&self.progress.found, &self.heard, self.line.name());
        let mut remarks = heard.refused_rates.clone();
        for Found { address, profiles, .. } in found {
            remarks.extend(match profiles.len() {
                0 => Some(text!("scan.unknown", address = address)),
                1 => None,
                _ => Some(text!("scan.ambiguous", address = address, names = list(profiles))),
            });
        }
        let rates: BTreeSet<u32> = found.iter().map(|found| found.baud).collect();
        if rates.len() > 1 {
            remarks.push(text!("scan.mixed_rates", rates = list(&rates)));
        }
        let slow: BTreeSet<u8> = heard.late.iter().filter(|&&it| !self.is_found(it)).map(|it| it.address).collect();
        remarks.extend(slow.iter().map(|address| text!("scan.slow", address = address)));
        let garbled = heard.garbled.iter().filter(|&&spot| !self.is_found(spot));
        let clashes: BTreeSet<u8> = garbled.filter(|it| rates.contains(&it.baud)).map(|it| it.address).collect();
        if !clashes.is_empty() {
            remarks.push(text!("scan.clash", addresses = list(&clashes)));
        }
        if heard.strays {
            remarks.push(text!("scan.strays"));
        }
        let garbled: BTreeSet<u32> = heard.garbled.iter().map(|spot| spot.baud).collect();
        remarks.extend(match (cancelled, found.is_empty() && slow.is_empty()) {
            (_, true) if !garbled.is_empty() => Some(text!("scan.garbage", port = port, rates = list(&garbled))),
            (_, true) if heard.echo => Some(text!("scan.only_echo", port = port)),
            (false, true) => Some(text!("scan.nothing", port = port)),
            _ => None,
        });
        remarks.extend(cancelled.then(|| text!("scan.cancelled")));
        Findings { found: found.clone(), remarks, cancelled }
    }
}
