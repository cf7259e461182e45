//! `scan`: finds the instruments on one port. It only reads.

use std::ops::ControlFlow;

use serde_json::json;

use super::options::Options;
use super::{Exit, Failure, output};
use crate::connect;
use crate::modbus::Framing;
use crate::quantity::fold;
use crate::scan::{self, Findings, Found, ScanStatus};
use crate::station::{Bench, Controls, signals};
use crate::text::{Text, fit, list};

#[derive(Debug, clap::Args)]
pub struct Scan {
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
        let range = |part: &str| {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let (first, last) = (first.trim().parse::<u8>().ok()?, last.trim().parse::<u8>().ok()?);
            (1..=last).contains(&first).then_some(first..=last)
        };
        let ranges = fold(text).split(',').map(range).collect::<Option<Vec<_>>>();
        let ranges = ranges.ok_or_else(|| text!("scan.bad_addresses", text = fit(text, 40)))?;
        Ok(Self(ranges.into_iter().flatten().collect()))
    }
}

impl Scan {
    pub fn execute(self, options: &Options) -> Result<Exit, Failure> {
        // The instruments are what is sought, so `--device` only adds profiles, whose addresses cannot clash.
        let line =
            Options { device: if options.demo { options.device.clone() } else { Vec::new() }, ..options.clone() };
        let bench =
            if line.port.is_some() && line.station.is_none() { line.over(Bench::default()) } else { line.bench() }?;
        let given = options.device.iter().map(|spec| Bench::instrument(spec)).collect::<Result<Vec<_>, _>>()?;
        let usual = scan::Options::default();
        let wanted = scan::Options {
            addresses: self.addresses.map_or(usual.addresses, |given| given.0),
            bauds: options.baud.into_iter().collect(),
            every_rate: self.every_rate,
            parity: bench.parity,
            two_stop_bits: bench.two_stop_bits,
            timeout: bench.timeout,
            profiles: bench.instruments.iter().chain(&given).map(|it| it.profile.clone()).collect(),
        };
        let (port, clock) = connect::port(&bench, options.demo().as_ref())?;
        signals::route_to(&Controls::default());
        let findings = scan::scan_on(port, clock, &wanted, &mut show_progress);
        output::status("");
        let findings = findings.map_err(|why| Failure::line(why.text()))?;
        print(options, &bench, &findings);
        Ok(match findings {
            Findings { cancelled: true, .. } => Exit::Aborted,
            Findings { found, .. } if found.is_empty() => Exit::Line,
            _ => Exit::Done,
        })
    }
}

fn show_progress(ScanStatus { done, total, baud, address, found }: &ScanStatus) -> ControlFlow<()> {
    let names = list(found.iter().map(|it| format!("{}@{}", name(it), it.address)));
    output::status(&tr!("scan.progress", done = done, total = total, baud = baud, address = address, names = names));
    go_on()
}

/// Breaks once the program has been told to end.
pub fn go_on() -> ControlFlow<()> {
    if signals::is_told_to_end() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

fn name(found: &Found) -> String {
    if found.profiles.is_empty() { "?".into() } else { found.profiles.join(" | ") }
}

fn print(options: &Options, bench: &Bench, Findings { found, remarks, .. }: &Findings) {
    let sure = |found: &Found| if let [profile] = &found.profiles[..] { Some(profile.clone()) } else { None };
    if options.json {
        for it in found {
            output::json(&json!({
                "address": it.address,
                "baud": it.baud,
                "framing": it.framing.name(),
                "device": sure(it),
                "profiles": it.profiles,
                "simulated": bench.simulated,
            }));
        }
    } else if !found.is_empty() {
        let mark = if bench.simulated { tr!("word.simulated") } else { String::new() };
        let address = |it: &Found| if it.framing == Framing::Rtu { it.address.to_string() } else { "–".into() };
        let head = vec![tr!("scan.address"), tr!("scan.baud"), tr!("scan.profile")];
        let rows = found.iter().map(|it| vec![address(it), it.baud.to_string(), name(it), mark.clone()]);
        output::table(&std::iter::once(head).chain(rows).collect::<Vec<_>>());
        let device =
            |it: &Found| Some(format!(" --device {}@{}", sure(it).filter(|_| it.baud == found[0].baud)?, it.address));
        if let (Some(port), Some(devices)) = (&bench.port, found.iter().map(device).collect::<Option<String>>()) {
            let settings = bench.settings();
            let parity = options.parity.map(|it| format!(" --parity {}", it.name()));
            let stop_bits = options.stop_bits.map(|_| format!(" --stop-bits {}", settings.stop_bits));
            let line: String = parity.into_iter().chain(stop_bits).collect();
            let command = format!("ohmdeck --port {port} --baud {}{line}{devices}", found[0].baud);
            output::note(&tr!("scan.next", command = command));
        }
    }
    remarks.iter().for_each(|remark| output::note(remark));
}
