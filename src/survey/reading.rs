//! Reading every block of one instrument, and narrowing each read that fails down to the points that are missing.

use super::{Halt, OnBlock, Report, SurveyError, findings};
use crate::id::InstrumentId;
use crate::line::{Effort, Line, LineError, Target};
use crate::modbus::Reply;
use crate::profile::{Block, Holes, Instrument, Span, reads};

const ATTEMPTS: u8 = 2;
/// How many different points are asked for before the instrument counts as absent.
const FIRST_CONTACT_POINTS: usize = 3;

/// What one read came to, if the survey can go on. Its values are in the report's image.
type ReadResult = Result<(), LineError>;

pub struct Survey<'a> {
    line: &'a mut Line,
    instrument: &'a Instrument,
    on_block: OnBlock<'a>,
    /// The block that is being read, from 0.
    block: usize,
    report: Report,
}

impl<'a> Survey<'a> {
    pub fn new(line: &'a mut Line, instrument: &'a Instrument, on_block: OnBlock<'a>) -> Self {
        Self { line, instrument, on_block, block: 0, report: Report::default() }
    }

    /// The report has a finding for each block of which some read failed.
    pub fn read_every_block(mut self) -> Result<Report, Halt> {
        let profile = &self.instrument.profile;
        let contact = self.make_contact()?;
        for (index, block) in profile.blocks.iter().enumerate() {
            self.block = index;
            let Err(why) = self.read_block(block)? else { continue };
            // Silence tells of the map only if the instrument is still there.
            if !matches!(why, LineError::Refused(_)) {
                self.first_that_is_answered(&[contact])?;
            }
            self.report.findings.push(findings::gap(profile, block, &why, &self.report.image));
        }
        Ok(self.report)
    }

    /// Finds one small read that gets a reply: of the signature's first point, or of some block's.
    fn make_contact(&mut self) -> Result<Span, Halt> {
        let profile = &self.instrument.profile;
        let mut points = Vec::from_iter(profile.signature.valid.first());
        for block in &profile.blocks {
            points.extend(block.points.first());
        }
        points.truncate(FIRST_CONTACT_POINTS);
        let spans: Vec<Span> = points.into_iter().map(|&id| reads::pieces(profile, &[id])[0]).collect();
        self.first_that_is_answered(&spans)
    }

    /// A refusal counts as an answer. If none gets one, the instrument is not there, and the survey ends.
    fn first_that_is_answered(&mut self, spans: &[Span]) -> Result<Span, Halt> {
        let mut heard = LineError::Silent;
        for &span in spans {
            match self.insist(span)? {
                Ok(()) | Err(LineError::Refused(_)) => return Ok(span),
                Err(why @ (LineError::Garbled | LineError::OnlyEcho | LineError::WrongReply(_))) => heard = why,
                Err(_) => {}
            }
        }
        Err(Halt::Line(self.why_out_of_reach(&heard)))
    }

    fn why_out_of_reach(&self, heard: &LineError) -> SurveyError {
        let model = self.instrument.title().to_owned();
        let address = self.instrument.address;
        let port = self.line.name().to_owned();
        let settings = self.line.settings();
        match heard {
            LineError::Garbled => SurveyError::Garbled { model, address, port, settings },
            LineError::OnlyEcho => SurveyError::OnlyEcho { model, address, port, settings },
            LineError::WrongReply(misfit) => SurveyError::WrongReply { model, address, port, misfit: misfit.clone() },
            _ => SurveyError::Silent { model, address, port, settings },
        }
    }

    /// Reads all that can be read of a block. The reading is its first failure, if there was one.
    fn read_block(&mut self, block: &Block) -> Result<ReadResult, Halt> {
        let profile = &self.instrument.profile;
        let pieces = reads::pieces(profile, &block.points);
        let mut whole_block = Ok(());
        for group in reads::group(profile, &pieces, &Holes::default(), usize::MAX) {
            let reading = self.read_group(&group)?;
            whole_block = whole_block.and(reading);
        }
        Ok(whole_block)
    }

    /// Reads neighbouring pieces in one request. If that fails, it reads each half, and so on down to single pieces.
    /// The reading is that of the first request.
    fn read_group(&mut self, pieces: &[Span]) -> Result<ReadResult, Halt> {
        let first = pieces[0];
        let last = pieces[pieces.len() - 1];
        let Err(why) = self.insist(first.join(last))? else { return Ok(Ok(())) };
        if pieces.len() > 1 && self.is_worth_halving(first, last, &why)? {
            let (low, high) = pieces.split_at(pieces.len() / 2);
            // What the halves lack shows in the image.
            let _ = self.read_group(low)?;
            let _ = self.read_group(high)?;
        }
        Ok(Err(why))
    }

    /// Each silence costs timeouts, so pieces that are silent at both ends count as missing throughout.
    fn is_worth_halving(&mut self, first: Span, last: Span, why: &LineError) -> Result<bool, Halt> {
        if matches!(why, LineError::Refused(_)) {
            return Ok(true);
        }
        Ok(self.insist(first)?.is_ok() || self.insist(last)?.is_ok())
    }

    /// A refusal or garbage may be a passing one, so it must come twice.
    fn insist(&mut self, span: Span) -> Result<ReadResult, Halt> {
        match self.read(span)? {
            Err(LineError::Refused(_) | LineError::Garbled) => self.read(span),
            reading => Ok(reading),
        }
    }

    fn read(&mut self, span: Span) -> Result<ReadResult, Halt> {
        let Instrument { profile, address, .. } = self.instrument;
        if (self.on_block)(self.block, profile.blocks.len()).is_break() {
            return Err(Halt::Cancelled);
        }
        let target = Target { index: InstrumentId::FIRST, address: *address, rules: &profile.line };
        let result = self.line.transact(target, &profile.read_request(span), Effort::unhurried(ATTEMPTS));
        self.count_frames();
        let answer = match result {
            Ok(answer) => answer,
            Err(LineError::Port(why)) => return Err(Halt::Line(SurveyError::Port(why))),
            Err(why) => return Ok(Err(why)),
        };
        if let Reply::Cells(words) = answer.reply {
            self.report.image.fill(span, &words, answer.asked);
        }
        Ok(Ok(()))
    }

    fn count_frames(&mut self) {
        for frame in self.line.take_log() {
            self.report.reply_times.extend(frame.reply_time);
            if let Some(fault) = frame.fault {
                *self.report.faults.entry(fault).or_default() += 1;
            }
        }
    }
}
