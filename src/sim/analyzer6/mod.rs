//! The six-step safety analyzer: it runs a saved program, and meets whatever it dislikes with silence.

use std::time::Duration;

use super::hardware::{Hardware, Standing};
use super::injection::Kind;
use super::instruction::{BAD_DATA, Instruction, Refusal, Response, Table};
use super::responder::{Firmware, Manners};
use super::switching::{Ending, Place, Starter};
use crate::clock::Moment;
use step::{Step, WORDS};

mod step;

/// The code is never sent.
const DISLIKED: Refusal = BAD_DATA;

const PROGRAM_END: u16 = 119;
const UNUSED: u16 = 120;
const STEP: u16 = 121;
const ONLINE: u16 = 122;
const STATUS: u16 = 123;
const VERDICT: u16 = 124;
const OPTIONS: u16 = 141;
const OPTIONS_END: u16 = 145;
const SAVE: u16 = 146;
const RUN: u16 = 147;
const RESULTS: u16 = 150;

// Statuses; the first two are also the commands at `RUN`.
const STARTED: u16 = 1;
const STOPPED: u16 = 2;
const FINISHED: u16 = 3;
/// A status or verdict that the protocol does not list.
const UNLISTED: u16 = 9;
const PASS: u16 = 1;
const FAIL: u16 = 2;

#[derive(Clone, Copy)]
struct Program {
    steps: [Step; 6],
    /// Frequency, on fail, phases, repeat, and one that is not described.
    options: [u16; 5],
}

impl Program {
    fn setting(&mut self, address: u16) -> Option<&mut u16> {
        match address {
            ..=PROGRAM_END => Some(&mut self.steps[usize::from(address) / WORDS].0[usize::from(address) % WORDS]),
            OPTIONS..=OPTIONS_END => Some(&mut self.options[usize::from(address - OPTIONS)]),
            _ => None,
        }
    }

    fn is_valid(&self) -> bool {
        matches!(self.options, [1 | 2, 1 | 2, 1 | 2, _, 0]) && self.steps.iter().all(Step::is_valid)
    }

    fn hertz(&self) -> f64 {
        if self.options[0] == 2 { 60.0 } else { 50.0 }
    }

    fn stops_on_fail(&self) -> bool {
        self.options[1] == 2
    }

    fn repeat(&self) -> Option<Duration> {
        (self.options[3] != 0).then(|| Duration::from_secs(self.options[3].into()))
    }
}

pub struct Analyzer6 {
    /// What the registers show, and what runs.
    written: Program,
    saved: Program,
    unused: u16,
    step: u16,
    online: u16,
    status: u16,
    verdict: u16,
    /// The last values written to `SAVE` and `RUN`.
    commands: [u16; 2],
    results: [[u16; WORDS]; 6],
    run: Execution,
    repeat_at: Option<Moment>,
}

#[derive(Default)]
struct Execution {
    /// The step being run, from 0.
    index: usize,
    /// What its results held before, and hold again if it is stopped.
    previous: [u16; WORDS],
    failed: bool,
    twist: Option<Kind>,
}

impl Analyzer6 {
    pub fn new() -> Self {
        let program = Program { steps: Step::factory_program(), options: [1, 2, 1, 0, 0] };
        Self {
            written: program,
            saved: program,
            unused: 0,
            step: 0,
            online: 0,
            status: STOPPED,
            verdict: 0,
            commands: [0; 2],
            results: [[0; WORDS]; 6],
            run: Execution::default(),
            repeat_at: None,
        }
    }

    fn start(&mut self, by: Starter, hardware: &mut Hardware) {
        (self.status, self.run, self.repeat_at) = (STARTED, Execution::default(), None);
        let tests = self.saved.steps.iter().filter(|step| !step.is_empty()).count();
        hardware.begin_run(tests, &[Kind::FalsePass, Kind::UnknownVerdict]);
        self.run_from(0, by, hardware);
    }

    /// Begins the next step that is not empty, or ends the program.
    fn run_from(&mut self, first: usize, by: Starter, hardware: &mut Hardware) {
        let program = &self.saved;
        let next = (first..6).find_map(|index| Some((index, program.steps[index].settings(program.hertz())?)));
        match next.filter(|_| !(self.run.failed && program.stops_on_fail())) {
            Some((index, settings)) => {
                (self.step, self.run.index, self.run.previous) = (index as u16, index, self.results[index]);
                hardware.switch_on(Place::Step(index + 1), by, settings);
            }
            None => {
                self.status = if self.run.twist == Some(Kind::UnknownStatus) { UNLISTED } else { FINISHED };
                self.verdict = verdict(self.run.failed, self.run.twist);
                self.repeat_at = program.repeat().map(|pause| hardware.now + pause);
            }
        }
    }

    fn show(&mut self, outcome: &Standing, verdict: u16) {
        let index = self.run.index;
        self.results[index] = self.saved.steps[index].results(outcome.judged, &outcome.readings, verdict);
    }

    /// Carries out all of a write or none of it. The program is checked as a whole, when it is saved.
    fn write(
        &mut self,
        request: &Instruction,
        start: u16,
        words: &[u16],
        hardware: &mut Hardware,
    ) -> Result<Response, Refusal> {
        let mut program = self.written;
        let (mut sets, mut changes) = (false, false);
        for (address, &word) in (start..=u16::MAX).zip(words) {
            match (address, program.setting(address)) {
                (_, Some(setting)) => (sets, changes) = (true, changes | (std::mem::replace(setting, word) != word)),
                (ONLINE | SAVE, _) if word <= 1 => {}
                (RUN, _) if word <= STOPPED => {}
                _ => return Err(DISLIKED),
            }
        }
        let [online, save, run] = [ONLINE, SAVE, RUN].map(|address| request.written(address));
        let (saves, starts) = (save == Some(1), run == Some(STARTED));
        if hardware.is_live() && (sets || starts || saves && run != Some(STOPPED))
            || saves && !program.is_valid()
            || starts && self.online == 0
        {
            return Err(DISLIKED);
        }
        if !(changes && hardware.strikes(Kind::DropSetting)) {
            self.written = program;
        }
        self.online = online.unwrap_or(self.online);
        self.commands = [save.unwrap_or(self.commands[0]), run.unwrap_or(self.commands[1])];
        if saves && !hardware.is_live() {
            self.saved = self.written;
            self.repeat_at = self.repeat_at.filter(|_| self.saved.repeat().is_some());
        }
        match run {
            Some(STARTED) if hardware.obeys_start() => self.start(Starter::Host, hardware),
            Some(STOPPED) if hardware.obeys_stop() => self.stop(Ending::HostStop, hardware),
            _ => {}
        }
        Ok(Response::Done)
    }
}

fn verdict(failed: bool, twist: Option<Kind>) -> u16 {
    match (twist, failed) {
        (Some(Kind::UnknownVerdict), _) => UNLISTED,
        (_, true) => FAIL,
        (_, false) => PASS,
    }
}

impl Firmware for Analyzer6 {
    fn manners(&self) -> &'static Manners {
        &Manners {
            functions: &[0x03, 0x10],
            broadcast_functions: &[],
            sends_exceptions: false,
            bad_crc: None,
            spurious: DISLIKED,
            // Without exceptions, a master could not tell a hole from a dead instrument.
            hole: None,
        }
    }

    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16> {
        match address {
            _ if table != Table::Holding => None,
            UNUSED => Some(&mut self.unused),
            STEP => Some(&mut self.step),
            ONLINE => Some(&mut self.online),
            STATUS => Some(&mut self.status),
            VERDICT => Some(&mut self.verdict),
            SAVE | RUN => Some(&mut self.commands[usize::from(address - SAVE)]),
            RESULTS.. => self.results.as_flattened_mut().get_mut(usize::from(address - RESULTS)),
            _ => self.written.setting(address),
        }
    }

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match *request {
            Instruction::Read { table, start, count } => self.read(table, start, count, 125),
            Instruction::Write { start, ref words } => self.write(request, start, words, hardware),
            _ => Err(DISLIKED),
        }
    }

    fn refresh(&mut self, hardware: &mut Hardware) {
        if let Some(progress) = hardware.progress() {
            self.show(&progress, self.run.previous[step::VERDICT]);
        }
    }

    fn restart(&mut self) {
        (self.written, self.step, self.online, self.commands) = (self.saved, 0, 0, [0; 2]);
    }

    fn is_start(&self, request: &Instruction) -> bool {
        request.written(RUN) == Some(STARTED)
    }

    fn finish(&mut self, outcome: &Standing, hardware: &mut Hardware) {
        let index = self.run.index;
        self.show(outcome, verdict(outcome.failed, outcome.twist));
        if outcome.twist == Some(Kind::Flicker) {
            let offset = index * WORDS + self.saved.steps[index].reading_offset();
            hardware.flicker = Some(((Table::Holding, RESULTS + offset as u16), 0));
        }
        self.run.failed |= outcome.failed;
        self.run.twist = self.run.twist.or(outcome.twist);
        self.run_from(index + 1, Starter::Sequence, hardware);
    }

    fn stop(&mut self, ending: Ending, hardware: &mut Hardware) {
        (self.status, self.repeat_at) = (STOPPED, None);
        if hardware.switch_off(ending).is_some() {
            self.results[self.run.index] = self.run.previous;
        }
    }

    /// Its own START only asks the host for a start frame.
    #[cfg(test)]
    fn press_start(&mut self, _: &mut Hardware) {
        self.status = STARTED;
    }

    fn alarm(&self) -> Option<Moment> {
        self.repeat_at
    }

    fn wake(&mut self, hardware: &mut Hardware) {
        self.start(Starter::Repeat, hardware);
    }
}
