//! `sim`: serves simulated instruments on a serial port, or on a new pseudo-terminal.

use std::io;
use std::time::Duration;

use super::far_end::FarEnd;
use super::options::CommonOptions;
use super::{Exit, Failure, output, plans};
use crate::clock::{Clock, Moment, millis};
use crate::connect::Demo;
use crate::line::{Port, SerialPort, Settings};
use crate::plan::Plan;
use crate::sim::Bus;
use crate::station::{Bench, Controls, signals};

/// How often an idle simulator looks whether it was told to end.
const LONGEST_WAIT: Duration = millis(200);

pub fn execute(options: &CommonOptions) -> Result<Exit, Failure> {
    // A station file's port leads to real instruments, so only `--port` is ever served.
    let mut bench = match options.station {
        Some(_) => options.bench()?,
        None => options.over(Bench::default())?,
    };
    Demo::furnish(&mut bench)?;
    bench.check()?;
    let demo = Demo {
        speed: options.speed.unwrap_or(1.0),
        faults: options.fault.clone(),
        variants: options.variant.clone(),
        unit: options.unit.unwrap_or_default(),
        ..Demo::default()
    };
    if let Some(path) = &options.plan {
        demo.foresight.expect(&Plan::parse(&plans::source(options, path)?, &bench.instruments)?);
    }
    let mut bus = demo.bus(&bench, fastrand::u64(..))?;
    let clock = Clock::real();
    let mut end = open(options.port.as_deref(), bench.settings(), &clock)?;
    announce(end.path(), &bench, &demo, options.plan.is_some());
    let served = serve(&mut bus, end.as_mut(), &clock, demo.speed);
    served.map_err(|error| Failure::line(text!("line.lost", port = end.path(), error = error)))?;
    Ok(Exit::Done)
}

/// The first line of standard output is the port's path, for scripts.
fn announce(port: &str, bench: &Bench, demo: &Demo, has_plan: bool) {
    output::line(&port);
    let mut flags = format!("--baud {}", bench.settings().baud);
    for instrument in &bench.instruments {
        flags += &format!(" --device {}@{}", instrument.profile.locator, instrument.address);
    }
    output::warning(&tr!("cli.taken_for_real"));
    if let Some(rehearsal) = bench.rehearsal() {
        output::warning(&rehearsal);
        if !has_plan && bench.instruments.iter().any(|instrument| instrument.profile.tester.is_some()) {
            output::note(&tr!("simulator.no_plan"));
        }
    }
    output::note(&tr!("cli.serving", port = port, flags = flags));
    if demo.speed > 1.0 {
        output::warning(&tr!("cli.hurried"));
    }
}

fn open(port: Option<&str>, settings: Settings, clock: &Clock) -> Result<Box<dyn FarEnd>, Failure> {
    let Some(path) = port else { return pseudo_terminal(settings, clock) };
    // The port's lock is given up only on an orderly end.
    signals::route_to(&Controls::default());
    let mut port = SerialPort::new(path, clock.clone());
    port.open(settings).map_err(|why| Failure::line(why.text()))?;
    Ok(Box::new(port))
}

#[cfg(unix)]
fn pseudo_terminal(settings: Settings, clock: &Clock) -> Result<Box<dyn FarEnd>, Failure> {
    match super::pty::Pty::open(settings.baud, clock.clone()) {
        Ok(pty) => Ok(Box::new(pty)),
        Err(error) => Err(Failure::line(text!("cli.no_pty", error = error))),
    }
}

#[cfg(not(unix))]
fn pseudo_terminal(_: Settings, _: &Clock) -> Result<Box<dyn FarEnd>, Failure> {
    Err(text!("cli.sim_needs_port").into())
}

/// The bus says when each byte would have crossed a real line, and none is written earlier.
/// Its time runs `speed` times as fast as the clock's.
fn serve(bus: &mut Bus, end: &mut dyn FarEnd, clock: &Clock, speed: f64) -> io::Result<()> {
    while !signals::is_told_to_end() {
        let mut until = clock.now() + LONGEST_WAIT;
        for due in [bus.next_due(), bus.next_event()].into_iter().flatten() {
            until = until.min(Moment::ORIGIN + due.since_origin().div_f64(speed));
        }
        let mut heard = Vec::new();
        end.listen(&mut heard, until)?;
        let now = Moment::ORIGIN + clock.now().since_origin().mul_f64(speed);
        if !heard.is_empty() {
            if let Some(baud) = end.client_baud() {
                bus.set_master_baud(baud);
            }
            bus.receive(now, &heard);
        }
        let reply = bus.take(now);
        if !reply.is_empty() {
            end.answer(&reply)?;
        }
        for event in bus.events(now) {
            output::line(&event);
        }
    }
    Ok(())
}
