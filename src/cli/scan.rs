//! `scan`: finds the instruments on one port. It only reads.

use std::ops::{ControlFlow, RangeInclusive};

use serde_json::json;

use super::hookup::break_if_told_to_end;
use super::options::CommonOptions;
use super::wording::{short_value, simulated_mark};
use super::{Exit, Failure, output};
use crate::connect;
use crate::modbus::{Character, Framing, Rts};
use crate::quantity::fold;
use crate::scan::{self, Findings, Found, ScanStatus};
use crate::station::{Bench, Controls, signals};
use crate::text::{Text, list};

#[derive(Debug, clap::Args)]
pub struct ScanArgs {
    #[arg(long, value_name = "1-16", value_parser = Addresses::parse)]
    addresses: Option<Addresses>,
    #[arg(long)]
    every_rate: bool,
}

#[derive(Debug, Clone)]
struct Addresses(Vec<u8>);

impl Addresses {
    /// `1-4,9`
    fn parse(text: &str) -> Result<Self, Text> {
        let mut addresses = Vec::new();
        for part in fold(text).split(',') {
            let range = address_range(part).ok_or_else(|| text!("scan.bad_addresses", text = short_value(text)))?;
            addresses.extend(range);
        }
        Ok(Self(addresses))
    }
}

/// `1-4`, or `9`.
fn address_range(text: &str) -> Option<RangeInclusive<u8>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let first: u8 = first.trim().parse().ok()?;
    let last: u8 = last.trim().parse().ok()?;
    if first == 0 || first > last { None } else { Some(first..=last) }
}

impl ScanArgs {
    pub fn execute(self, options: &CommonOptions) -> Result<Exit, Failure> {
        let bench = bench_to_scan(options)?;
        let given = options.device.iter().map(|spec| Bench::instrument(spec)).collect::<Result<Vec<_>, _>>()?;
        let usual =
            scan::Options::around(&Bench { instruments: [given, bench.instruments.clone()].concat(), ..bench.clone() });
        let wanted = scan::Options {
            addresses: match self.addresses {
                Some(Addresses(given)) => given,
                None => usual.addresses,
            },
            bauds: options.baud.into_iter().collect(),
            every_rate: self.every_rate,
            parity: options.parity,
            stop_bits: options.stop_bits,
            ..usual
        };
        let (port, clock) = connect::port(&bench, options.demo().as_ref())?;
        signals::route_to(&Controls::default());
        let findings = scan::scan_on(port, clock, &wanted, &mut show_progress);
        output::clear_status();
        let findings = findings.map_err(|why| Failure::line(why.text()))?;
        print(options, &bench, &wanted, &findings);
        if findings.cancelled {
            Ok(Exit::Aborted)
        } else if findings.found.is_empty() {
            Ok(Exit::Line)
        } else {
            Ok(Exit::Done)
        }
    }
}

fn bench_to_scan(options: &CommonOptions) -> Result<Bench, Text> {
    let mut line = options.clone();
    // The instruments are what is sought, so `--device` only adds profiles to try, and its addresses may clash.
    // In a demo it says what to simulate.
    if !options.demo {
        line.device.clear();
    }
    // The usual station file may be about another port.
    if line.port.is_some() && line.station.is_none() { line.over(Bench::default()) } else { line.bench() }
}

fn show_progress(ScanStatus { done, total, rate, address, found }: &ScanStatus) -> ControlFlow<()> {
    let names = list(found.iter().map(|it| format!("{}@{}", name(it), it.address)));
    output::status(&tr!("scan.progress", done = done, total = total, baud = rate, address = address, names = names));
    break_if_told_to_end()
}

/// The profiles that fit.
fn name(found: &Found) -> String {
    if found.profiles.is_empty() { "?".into() } else { found.profiles.join(" | ") }
}

/// The profile, if just one fits.
fn sure_profile(found: &Found) -> Option<&String> {
    match found.profiles.as_slice() {
        [profile] => Some(profile),
        _ => None,
    }
}

fn print(options: &CommonOptions, bench: &Bench, sought: &scan::Options, Findings { found, remarks, .. }: &Findings) {
    if options.json {
        for instrument in found {
            print_json(bench, instrument);
        }
    } else if !found.is_empty() {
        print_table(bench, found);
        if let Some(command) = command_to_open(bench, sought, found) {
            output::note(&tr!("scan.next", command = command));
        }
    }
    for remark in remarks {
        output::note(remark);
    }
}

fn print_json(bench: &Bench, found: &Found) {
    output::json(&json!({
        "address": found.address,
        "baud": found.baud,
        "parity": found.character.parity.name(),
        "stop_bits": found.character.stop_bits,
        "framing": found.framing.name(),
        "device": sure_profile(found),
        "profiles": found.profiles,
        "simulated": bench.simulated,
    }));
}

fn print_table(bench: &Bench, found: &[Found]) {
    let mut rows = vec![vec![tr!("scan.address"), tr!("scan.baud"), tr!("scan.profile")]];
    for instrument in found {
        // The other framing has no addresses.
        let address = if instrument.framing == Framing::Rtu { instrument.address.to_string() } else { "–".into() };
        rows.push(vec![address, instrument.rate().to_string(), name(instrument), simulated_mark(bench.simulated)]);
    }
    output::table(&rows);
}

/// The command that opens the console on what was found, if each is known for sure and all share a rate.
fn command_to_open(bench: &Bench, sought: &scan::Options, found: &[Found]) -> Option<String> {
    let port = bench.port.as_ref()?;
    let rate = found.first()?.rate();
    let mut command = format!("ohmdeck --port {port} --baud {}", rate.baud);
    // They go without saying only if nothing could imply others.
    let mut implied = vec![rate.character, sought.likeliest];
    implied.extend(sought.profiles.iter().map(|profile| profile.line.character()));
    if sought.parity.is_some() || implied.iter().any(|character| character.parity != Character::PLAIN.parity) {
        command += &format!(" --parity {}", rate.character.parity.name());
    }
    if sought.stop_bits.is_some() || implied.iter().any(|character| character.stop_bits != Character::PLAIN.stop_bits) {
        command += &format!(" --stop-bits {}", rate.character.stop_bits);
    }
    if sought.rts != Rts::None {
        command += &format!(" --rts {}", sought.rts.name());
    }
    for instrument in found {
        if instrument.rate() != rate {
            return None;
        }
        command += &format!(" --device {}@{}", sure_profile(instrument)?, instrument.address);
    }
    Some(command)
}
