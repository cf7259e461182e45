//! A profile's first meeting with a real instrument: reads every block, writes nothing, and reports what does not fit.

mod findings;
mod reading;
#[cfg(test)]
mod tests;
mod unconfirmed;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

pub use findings::Finding;
pub use unconfirmed::{Unconfirmed, unconfirmed};

use self::reading::Survey;
use crate::clock::Clock;
use crate::line::{Line, Port, PortError, Settings};
use crate::modbus::{Address, Fault, Misfit};
use crate::profile::{Block, Image, Instrument, PointId, Profile};
use crate::station::Bench;
use crate::text::Text;

/// Replies are waited for this long, so that a slow instrument is reported as slow rather than silent.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Report {
    pub image: Image,
    pub findings: Vec<Finding>,
    /// From each request's end to its reply's first byte, shortest first. Never empty.
    pub reply_times: Vec<Duration>,
    /// What the line did to frames, and how often.
    pub faults: BTreeMap<Fault, usize>,
}

impl Report {
    pub fn points_read(&self, profile: &Profile, block: &Block) -> usize {
        block.points.iter().filter(|&&id| self.has_read(profile, id)).count()
    }

    fn has_read(&self, profile: &Profile, id: PointId) -> bool {
        profile.point(id).words(&self.image).is_some()
    }

    /// Maps overlap by chance, so another model may answer for some points. The right one, with mistakes in its
    /// profile, still answers for its signature or for most of the rest.
    fn is_of_another_model(&self, profile: &Profile) -> bool {
        let read: usize = profile.blocks.iter().map(|block| self.points_read(profile, block)).sum();
        let lacks_signature = profile.signature.valid.iter().any(|&id| !self.has_read(profile, id));
        read == 0 || (lacks_signature && read * 2 < profile.points.len())
    }
}

/// What ends the survey of an instrument early.
#[derive(Debug, PartialEq)]
pub enum Halt {
    Cancelled,
    Line(SurveyError),
}

/// Why there is no report on an instrument. `model` is its title.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum SurveyError {
    #[error(transparent)]
    Port(PortError),
    #[error("{}", tr!("station.silent", model = model, address = address, port = port, baud = settings))]
    Silent { model: String, address: Address, port: String, settings: Settings },
    #[error("{}", tr!("station.garbled", model = model, address = address, port = port, baud = settings))]
    Garbled { model: String, address: Address, port: String, settings: Settings },
    #[error("{}", tr!("station.only_echo", model = model, address = address, port = port, baud = settings))]
    OnlyEcho { model: String, address: Address, port: String, settings: Settings },
    #[error("{}", tr!("line.wrong_reply", model = model, address = address, port = port, what = misfit))]
    WrongReply { model: String, address: Address, port: String, misfit: Misfit },
    /// Something answers at its address, but has too few of its registers.
    #[error("{}", tr!("survey.other_model", model = model, address = address, port = port))]
    OtherModel { model: String, address: Address, port: String },
}

impl SurveyError {
    pub fn text(&self) -> Text {
        Text::of(self)
    }
}

/// It is called before each request, with the block that is being read, from 0, and the number of blocks.
/// If it breaks, the survey is cancelled.
pub type OnBlock<'a> = &'a mut dyn FnMut(usize, usize) -> ControlFlow<()>;

/// Opens the bench's line with a timeout that suits a survey.
pub fn open(bench: &Bench, port: Box<dyn Port>, clock: Clock) -> Result<Line, PortError> {
    let mut patience = PATIENCE;
    for instrument in &bench.instruments {
        patience = patience.max(instrument.profile.line.first_byte * 2);
    }
    let mut line = Line::new(port, clock, bench.settings(), Some(bench.timeout.unwrap_or(patience)));
    line.connect()?;
    Ok(line)
}

pub fn survey(line: &mut Line, bench: &Bench, instrument: &Instrument, on_block: OnBlock) -> Result<Report, Halt> {
    let profile = &instrument.profile;
    let mut report = Survey::new(line, instrument, on_block).read_every_block()?;
    if report.is_of_another_model(profile) {
        let model = instrument.title().to_owned();
        let port = line.name().to_owned();
        return Err(Halt::Line(SurveyError::OtherModel { model, address: instrument.address, port }));
    }
    report.findings.extend(findings::values(profile, &report.image));
    report.reply_times.sort();
    if let Some(&slowest) = report.reply_times.last()
        && let Some(slow) = findings::slowness(profile, slowest)
    {
        // A timeout of the bench's own replaces the profile's, and the replies came within it.
        report.findings.push(Finding { is_problem: bench.timeout.is_none(), ..slow });
    }
    Ok(report)
}
