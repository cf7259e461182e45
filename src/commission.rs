//! A profile's first meeting with a real instrument: reads every block, writes nothing, and reports what does not fit.

mod findings;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

pub use findings::Finding;

use crate::clock::Clock;
use crate::id::InstrumentId;
use crate::line::{Effort, Line, LineError, Port, PortError, Settings, Target};
use crate::modbus::{Address, Fault, Reply};
use crate::profile::{Block, Holes, Image, Instrument, Profile, Span, reads};
use crate::station::Bench;
use crate::text::Text;

/// Replies are waited for this long, so that a slow instrument is reported as slow rather than silent.
const PATIENCE: Duration = Duration::from_secs(1);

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
        block.points.iter().filter(|&&id| profile.point(id).words(&self.image).is_some()).count()
    }

    /// Maps overlap by chance, so another model may answer for some points. The right one, with mistakes in its
    /// profile, still answers for its signature or for most of the rest.
    fn is_of_another_model(&self, profile: &Profile) -> bool {
        let read: usize = profile.blocks.iter().map(|block| self.points_read(profile, block)).sum();
        let lacks_signature = profile.signature.valid.iter().any(|&id| profile.point(id).words(&self.image).is_none());
        read == 0 || (lacks_signature && read * 2 < profile.points.len())
    }
}

#[derive(Debug, PartialEq)]
pub enum Halt {
    Cancelled,
    Line(CommissionError),
}

/// Why there is no report on an instrument. `model` is its title.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum CommissionError {
    #[error(transparent)]
    Port(PortError),
    #[error("{}", tr!("station.silent", model = model, address = address, port = port, baud = settings))]
    Silent { model: String, address: Address, port: String, settings: Settings },
    #[error("{}", tr!("station.garbled", model = model, address = address, port = port, baud = settings))]
    Garbled { model: String, address: Address, port: String, settings: Settings },
    #[error("{}", tr!("station.only_echo", model = model, address = address, port = port, baud = settings))]
    OnlyEcho { model: String, address: Address, port: String, settings: Settings },
    /// Something answers at its address, but has too few of its registers.
    #[error("{}", tr!("commission.other_model", model = model, address = address, port = port))]
    OtherModel { model: String, address: Address, port: String },
}

impl CommissionError {
    pub fn text(&self) -> Text {
        Text::of(self)
    }
}

/// It is told which of how many blocks is being read, before each request.
pub type Watcher<'a> = &'a mut dyn FnMut(usize, usize) -> ControlFlow<()>;

/// Opens the bench's line with a timeout that suits commissioning.
pub fn open(bench: &Bench, port: Box<dyn Port>, clock: Clock) -> Result<Line, PortError> {
    let slowest = bench.instruments.iter().map(|instrument| instrument.profile.line.first_byte * 2).max();
    let timeout = bench.timeout.unwrap_or(slowest.unwrap_or_default().max(PATIENCE));
    let mut line = Line::new(port, clock, bench.settings(), Some(timeout));
    line.connect().map(|()| line)
}

pub fn commission(line: &mut Line, bench: &Bench, instrument: &Instrument, watcher: Watcher) -> Result<Report, Halt> {
    let profile = &instrument.profile;
    let report =
        Report { image: Image::default(), findings: Vec::new(), reply_times: Vec::new(), faults: BTreeMap::new() };
    let mut survey = Survey { line, instrument, watcher, block: 0, report };
    let contact = survey.make_contact()?;
    for (index, block) in profile.blocks.iter().enumerate() {
        survey.block = index;
        let mut failure = None;
        for group in reads::group(profile, &reads::pieces(profile, &block.points), &Holes::default(), usize::MAX) {
            survey.read_group(&group, &mut failure)?;
        }
        // Silence tells of the map only if the instrument is still there.
        if failure.as_ref().is_some_and(|why| !matches!(why, LineError::Refused(_))) {
            survey.reach(&[contact])?;
        }
        let finding = failure.map(|why| findings::gap(profile, block, &why, &survey.report.image));
        survey.report.findings.extend(finding);
    }
    let mut report = survey.report;
    if report.is_of_another_model(profile) {
        return Err(Halt::Line(CommissionError::OtherModel {
            model: instrument.title().into(),
            address: instrument.address,
            port: line.name().into(),
        }));
    }
    report.reply_times.sort();
    report.findings.extend(findings::values(profile, &report.image));
    let slow = report.reply_times.last().and_then(|&slowest| findings::slowness(profile, slowest));
    // The bench's own timeout replaces the profile's, and the replies came within it.
    report.findings.extend(slow.map(|slow| Finding { is_problem: bench.timeout.is_none(), ..slow }));
    Ok(report)
}

struct Survey<'a> {
    line: &'a mut Line,
    instrument: &'a Instrument,
    watcher: Watcher<'a>,
    block: usize,
    report: Report,
}

impl Survey<'_> {
    /// Finds one small read that gets a reply.
    fn make_contact(&mut self) -> Result<Span, Halt> {
        let profile = &self.instrument.profile;
        let firsts =
            profile.signature.valid.first().into_iter().chain(profile.blocks.iter().flat_map(|it| it.points.first()));
        self.reach(&firsts.take(3).map(|&id| reads::pieces(profile, &[id])[0]).collect::<Vec<_>>())
    }

    fn reach(&mut self, spans: &[Span]) -> Result<Span, Halt> {
        let mut heard = LineError::Silent;
        for &span in spans {
            match self.read(span)? {
                Ok(()) | Err(LineError::Refused(_)) => return Ok(span),
                Err(why @ (LineError::Garbled | LineError::OnlyEcho)) => heard = why,
                Err(_) => {}
            }
        }
        Err(Halt::Line(self.unreachable(&heard)))
    }

    fn unreachable(&self, heard: &LineError) -> CommissionError {
        let model = self.instrument.title().to_owned();
        let address = self.instrument.address;
        let port = self.line.name().to_owned();
        let settings = self.line.settings();
        match heard {
            LineError::Garbled => CommissionError::Garbled { model, address, port, settings },
            LineError::OnlyEcho => CommissionError::OnlyEcho { model, address, port, settings },
            _ => CommissionError::Silent { model, address, port, settings },
        }
    }

    /// Halves a group that fails until it is known which pieces are missing, and keeps the first `failure`.
    fn read_group(&mut self, pieces: &[Span], failure: &mut Option<LineError>) -> Result<(), Halt> {
        let (first, last) = (pieces[0], pieces[pieces.len() - 1]);
        let Err(why) = self.read(first.join(last))? else { return Ok(()) };
        let is_refusal = matches!(why, LineError::Refused(_));
        failure.get_or_insert(why);
        // Each silence costs timeouts, so a run that is silent at both ends counts as missing throughout.
        if pieces.len() == 1 || (!is_refusal && self.read(first)?.is_err() && self.read(last)?.is_err()) {
            return Ok(());
        }
        let (low, high) = pieces.split_at(pieces.len() / 2);
        self.read_group(low, failure)?;
        self.read_group(high, failure)
    }

    /// A refusal may be a passing one, so it must come twice.
    fn read(&mut self, span: Span) -> Result<Result<(), LineError>, Halt> {
        match self.ask(span)? {
            Err(LineError::Refused(_) | LineError::Garbled) => self.ask(span),
            read => Ok(read),
        }
    }

    fn ask(&mut self, span: Span) -> Result<Result<(), LineError>, Halt> {
        let Instrument { profile, address, .. } = self.instrument;
        if (self.watcher)(self.block, profile.blocks.len()).is_break() {
            return Err(Halt::Cancelled);
        }
        let effort = Effort { attempts: 2, patient: true, routine: false, interrupted: &|| false };
        let asked = self.line.transact(
            Target { index: InstrumentId::FIRST, address: *address, rules: &profile.line },
            &span.read(),
            effort,
        );
        for frame in self.line.take_log() {
            self.report.reply_times.extend(frame.reply_time);
            if let Some(fault) = frame.fault {
                *self.report.faults.entry(fault).or_default() += 1;
            }
        }
        match asked {
            Err(LineError::Port(why)) => Err(Halt::Line(CommissionError::Port(why))),
            asked => Ok(asked.map(|answer| {
                if let Reply::Cells(words) = answer.reply {
                    self.report.image.store(span.table, span.start, &words, answer.asked);
                }
            })),
        }
    }
}
