//! `sim`: serves simulated instruments on a serial port, or on a new pseudo-terminal.

use std::io;
use std::time::Duration;

use super::options::Options;
use super::{Exit, Failure, output};
use crate::clock::{Clock, Moment, millis};
use crate::connect::Demo;
use crate::line::{Port, SerialPort, Settings};
use crate::sim::Bus;
use crate::station::{Bench, Controls, signals};
use crate::text::Text;

/// How often an idle simulator looks whether it was told to end.
const LONGEST_WAIT: Duration = millis(200);

/// The instruments' end of a line.
pub trait FarEnd {
    fn path(&self) -> &str;

    /// Appends what has arrived, as soon as there is something or when the clock reaches `until`.
    fn listen(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()>;

    fn answer(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// The rate that the other end has set, where that can be known.
    fn client_baud(&self) -> Option<u32>;
}

impl FarEnd for SerialPort {
    fn path(&self) -> &str {
        self.name()
    }

    fn listen(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        self.read(into, until)
    }

    fn answer(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write(bytes)
    }

    fn client_baud(&self) -> Option<u32> {
        None
    }
}

pub fn execute(options: &Options) -> Result<Exit, Failure> {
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
        unit: options.unit.unwrap_or_default(),
    };
    let (mut bus, clock) = (demo.bus(&bench, fastrand::u64(..))?, Clock::real());
    let mut end = open(options.port.as_deref(), bench.settings(), &clock)?;
    output::line(&end.path());
    let devices = bench.instruments.iter().map(|it| format!(" --device {}@{}", it.profile.locator, it.address));
    let flags = format!("--baud {}{}", bench.settings().baud, devices.collect::<String>());
    output::warning(&tr!("cli.taken_for_real"));
    output::note(&tr!("cli.serving", port = end.path(), flags = flags));
    if demo.speed > 1.0 {
        output::warning(&tr!("cli.hurried"));
    }
    let served = serve(&mut bus, end.as_mut(), &clock, demo.speed);
    served.map_err(|error| Failure::line(text!("line.lost", port = end.path(), error = error)))?;
    Ok(Exit::Done)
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
    let failed = |error| -> Text { text!("cli.no_pty", error = error) };
    Ok(Box::new(super::pty::Pty::open(settings.baud, clock.clone()).map_err(failed).map_err(Failure::line)?))
}

#[cfg(not(unix))]
fn pseudo_terminal(_: Settings, _: &Clock) -> Result<Box<dyn FarEnd>, Failure> {
    let why: Text = text!("cli.sim_needs_port");
    Err(why.into())
}

/// The bus says when each byte would have crossed a real line, and none is written earlier.
fn serve(bus: &mut Bus, end: &mut dyn FarEnd, clock: &Clock, speed: f64) -> io::Result<()> {
    let mut heard = Vec::new();
    while !signals::is_told_to_end() {
        let due = bus
            .next_due()
            .into_iter()
            .chain(bus.next_event())
            .map(|due| Moment::ORIGIN + due.since_origin().div_f64(speed));
        end.listen(&mut heard, due.fold(clock.now() + LONGEST_WAIT, Moment::min))?;
        let now = Moment::ORIGIN + clock.now().since_origin().mul_f64(speed);
        if !heard.is_empty() {
            end.client_baud().into_iter().for_each(|baud| bus.set_master_baud(baud));
            bus.receive(now, &std::mem::take(&mut heard));
        }
        let reply = bus.take(now);
        if !reply.is_empty() {
            end.answer(&reply)?;
        }
        bus.events(now).iter().for_each(|event| output::line(event));
    }
    Ok(())
}
