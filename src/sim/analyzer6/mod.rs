//! The six-step safety analyzer: it runs a saved program, and meets whatever it dislikes with silence.

use std::time::Duration;

use super::firmware::{Firmware, Manners, Role, STANDARD_READ_LIMIT};
use super::hardware::{Flicker, Hardware, Standing};
use super::injection::Kind;
use super::instruction::{BAD_DATA, Instruction, Refusal, Register, Response, Table};
use super::switching::{Ending, Place, Starter};
use super::variant::Variant;
use crate::clock::Moment;
use step::{Step, WORDS};

mod step;

/// The code is never sent.
const DISLIKED: Refusal = BAD_DATA;

const STEPS: usize = 6;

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
const RESULTS_END: u16 = 269;

// Statuses; the first two are also the commands at `RUN`.
const STARTED: u16 = 1;
const STOPPED: u16 = 2;
const FINISHED: u16 = 3;
/// A status or verdict that the protocol does not list.
const UNLISTED: u16 = 9;
const PASS: u16 = 1;
const FAIL: u16 = 2;

// Values of options.
const SIXTY_HERTZ: u16 = 2;
const STOP_ON_FAIL: u16 = 2;

#[derive(Clone, Copy)]
struct Program {
    steps: [Step; STEPS],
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
        let [frequency, ..] = self.options;
        if frequency == SIXTY_HERTZ { 60.0 } else { 50.0 }
    }

    fn stops_on_fail(&self) -> bool {
        let [_, on_fail, ..] = self.options;
        on_fail == STOP_ON_FAIL
    }

    /// The pause after which it starts again by itself.
    fn repeat(&self) -> Option<Duration> {
        let [.., seconds, _] = self.options;
        if seconds == 0 { None } else { Some(Duration::from_secs(seconds.into())) }
    }
}

/// What the written program would be after a write.
struct Draft {
    program: Program,
    has_a_setting: bool,
    changes_a_setting: bool,
}

impl Draft {
    /// Every register that is written must be a setting, or a command with a value that it has.
    fn of(mut program: Program, start: u16, words: &[u16]) -> Result<Self, Refusal> {
        let mut has_a_setting = false;
        let mut changes_a_setting = false;
        for (address, &word) in (start..=u16::MAX).zip(words) {
            if let Some(setting) = program.setting(address) {
                has_a_setting = true;
                changes_a_setting |= *setting != word;
                *setting = word;
            } else if !matches!((address, word), (ONLINE | SAVE, 0 | 1) | (RUN, 0 | STARTED | STOPPED)) {
                return Err(DISLIKED);
            }
        }
        Ok(Self { program, has_a_setting, changes_a_setting })
    }
}

pub struct Analyzer6 {
    /// What the registers show.
    written: Program,
    /// What runs.
    saved: Program,
    unused: u16,
    step: u16,
    online: u16,
    status: u16,
    verdict: u16,
    /// The last values written to `SAVE` and `RUN`.
    last_save: u16,
    last_run: u16,
    results: [[u16; WORDS]; STEPS],
    run: Execution,
    repeat_at: Option<Moment>,
    /// Whether it has been sent all six steps since it last went offline.
    has_had_program: bool,
}

/// One pass through the saved program.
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
            last_save: 0,
            last_run: 0,
            results: [[0; WORDS]; STEPS],
            run: Execution::default(),
            repeat_at: None,
            has_had_program: false,
        }
    }

    fn start(&mut self, by: Starter, hardware: &mut Hardware) {
        self.status = STARTED;
        self.run = Execution::default();
        self.repeat_at = None;
        if hardware.is(Variant::ClearsAtStart) {
            self.results.fill([0; WORDS]);
            self.verdict = 0;
        }
        let tests = self.saved.steps.iter().filter(|step| !step.is_empty()).count();
        hardware.begin_series(tests, &[Kind::FalsePass, Kind::UnknownVerdict]);
        self.run_from(0, by, hardware);
    }

    /// Begins the next step that is not empty, or ends the program.
    fn run_from(&mut self, first: usize, by: Starter, hardware: &mut Hardware) {
        if self.run.failed && self.saved.stops_on_fail() {
            return self.end_program(hardware);
        }
        for index in first..STEPS {
            if let Some(recipe) = self.saved.steps[index].recipe(self.saved.hertz()) {
                self.step = index as u16;
                self.run.index = index;
                self.run.previous = self.results[index];
                return hardware.switch_on(Place::Step(index + 1), by, recipe);
            }
        }
        self.end_program(hardware);
    }

    fn end_program(&mut self, hardware: &Hardware) {
        self.status = if self.run.twist == Some(Kind::UnknownStatus) { UNLISTED } else { FINISHED };
        if hardware.is(Variant::StoppedAfterFail) && self.run.failed && self.saved.stops_on_fail() {
            self.status = STOPPED;
        }
        if hardware.is(Variant::ForgetsSettings) {
            self.online = 0;
        }
        self.verdict = shown_verdict(if self.run.failed { FAIL } else { PASS }, self.run.twist);
        self.repeat_at = self.saved.repeat().map(|pause| hardware.now + pause);
    }

    fn show(&mut self, standing: &Standing, verdict: u16, hardware: &Hardware) {
        let index = self.run.index;
        // The maker's example has it in millionths, though its rule and its limits are in thousandths.
        let unity_power_factor = if hardware.is(Variant::PlainPowerFactor) { 1e3 } else { 1e6 };
        self.results[index] = self.saved.steps[index].results(standing, verdict, unity_power_factor);
    }

    /// Carries out all of a write or none of it. The program is checked as a whole, when it is saved.
    fn write(
        &mut self,
        request: &Instruction,
        start: u16,
        words: &[u16],
        hardware: &mut Hardware,
    ) -> Result<Response, Refusal> {
        let draft = Draft::of(self.written, start, words)?;
        if self.dislikes(request, &draft, hardware) {
            return Err(DISLIKED);
        }
        if start == 0 && request.written(PROGRAM_END).is_some() {
            self.has_had_program = true;
        } else if request.written(ONLINE) == Some(0) {
            self.has_had_program = false;
        } else if start > PROGRAM_END && self.wants_program_first(request, hardware) {
            return Ok(Response::Done);
        }
        let is_dropped = draft.changes_a_setting && hardware.strikes(Kind::DropSetting);
        if !is_dropped {
            self.written = draft.program;
        }
        self.online = request.written(ONLINE).unwrap_or(self.online);
        self.last_save = request.written(SAVE).unwrap_or(self.last_save);
        self.last_run = request.written(RUN).unwrap_or(self.last_run);
        if request.written(SAVE) == Some(1) && !hardware.is_live() {
            self.save();
        }
        match request.written(RUN) {
            Some(STARTED) if hardware.obeys_start() => self.start(Starter::Host, hardware),
            Some(STOPPED) if hardware.obeys_stop() => self.stop(Ending::HostStop, hardware),
            _ => {}
        }
        Ok(Response::Done)
    }

    fn dislikes(&self, write: &Instruction, draft: &Draft, hardware: &Hardware) -> bool {
        let saves = write.written(SAVE) == Some(1);
        let starts = write.written(RUN) == Some(STARTED);
        let stops = write.written(RUN) == Some(STOPPED);
        let disturbs_a_test = hardware.is_live() && (draft.has_a_setting || starts || (saves && !stops));
        let saves_a_bad_program = saves && !draft.program.is_valid();
        let starts_while_offline = starts && self.online == 0;
        disturbs_a_test || saves_a_bad_program || starts_while_offline
    }

    fn wants_program_first(&self, write: &Instruction, hardware: &Hardware) -> bool {
        hardware.is(Variant::ProgramFirst) && !self.has_had_program && !self.is_stop(write)
    }

    fn save(&mut self) {
        self.saved = self.written;
        if self.saved.repeat().is_none() {
            self.repeat_at = None;
        }
    }
}

fn shown_verdict(true_verdict: u16, twist: Option<Kind>) -> u16 {
    if twist == Some(Kind::UnknownVerdict) { UNLISTED } else { true_verdict }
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
            SAVE => Some(&mut self.last_save),
            RUN => Some(&mut self.last_run),
            RESULTS.. => self.results.as_flattened_mut().get_mut(usize::from(address - RESULTS)),
            _ => self.written.setting(address),
        }
    }

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match *request {
            Instruction::Read { table, start, count } => self.read(table, start, count, STANDARD_READ_LIMIT),
            Instruction::Write { start, ref words } => self.write(request, start, words, hardware),
            _ => Err(DISLIKED),
        }
    }

    fn refresh(&mut self, hardware: &mut Hardware) {
        if let Some(standing) = hardware.standing() {
            self.show(&standing, self.run.previous[step::VERDICT], hardware);
        }
    }

    fn restart(&mut self) {
        self.written = self.saved;
        self.step = 0;
        self.online = 0;
        self.last_save = 0;
        self.last_run = 0;
        self.has_had_program = false;
    }

    fn is_start(&self, request: &Instruction) -> bool {
        request.written(RUN) == Some(STARTED)
    }

    fn is_stop(&self, request: &Instruction) -> bool {
        request.written(RUN) == Some(STOPPED)
    }

    /// The save that a start carries has nothing new to store.
    fn is_save(&self, request: &Instruction) -> bool {
        request.written(SAVE) == Some(1) && !self.is_start(request)
    }

    /// It shows the results read all at once, and any register of the control and the options by itself.
    fn is_in_manual(&self, request: &Instruction) -> bool {
        match *request {
            Instruction::Read { start: RESULTS.., count, .. } => usize::from(count) == STEPS * WORDS,
            Instruction::Read { start: UNUSED..RESULTS, count, .. } => count == 1,
            Instruction::Write { start: 0, ref words } => words.len().is_multiple_of(WORDS),
            Instruction::Write { start, ref words } => {
                matches!((start, words.len()), (ONLINE, 1) | (OPTIONS, 6 | 7) | (SAVE, 2))
            }
            _ => true,
        }
    }

    fn registers(&self, role: Role) -> Vec<Register> {
        let results = RESULTS..=RESULTS_END;
        match role {
            Role::Status => Register::range(Table::Holding, [STATUS]),
            Role::Result => Register::range(Table::Holding, results.chain([VERDICT])),
            Role::Meter => {
                let meters = results.filter(|address| step::is_meter(usize::from(address - RESULTS) % WORDS));
                Register::range(Table::Holding, meters)
            }
            Role::Setting => Register::range(Table::Holding, (0..=PROGRAM_END).chain(OPTIONS..=OPTIONS_END)),
        }
    }

    fn finish(&mut self, standing: &Standing, hardware: &mut Hardware) {
        let index = self.run.index;
        let verdict = if standing.failed { FAIL } else { PASS };
        self.show(standing, shown_verdict(verdict, standing.twist), hardware);
        if standing.twist == Some(Kind::Flicker) {
            let offset = index * WORDS + self.saved.steps[index].low_word_of_judged();
            hardware.flicker = Some(Flicker::of(Register { table: Table::Holding, address: RESULTS + offset as u16 }));
        }
        self.run.failed |= standing.failed;
        self.run.twist = self.run.twist.or(standing.twist);
        self.run_from(index + 1, Starter::Sequence, hardware);
    }

    fn stop(&mut self, ending: Ending, hardware: &mut Hardware) {
        self.status = STOPPED;
        self.repeat_at = None;
        if hardware.switch_off(ending).is_some() {
            self.results[self.run.index] = self.run.previous;
        }
    }

    /// Its own START only asks the host for a start frame.
    #[cfg(test)]
    fn press_start(&mut self, _: &mut Hardware) {
        self.status = STARTED;
    }

    #[cfg(test)]
    fn start_by_itself(&mut self, hardware: &mut Hardware) {
        if !hardware.is_live() {
            self.start(Starter::Panel, hardware);
        }
    }

    fn alarm(&self) -> Option<Moment> {
        self.repeat_at
    }

    fn wake(&mut self, hardware: &mut Hardware) {
        self.start(Starter::Repeat, hardware);
    }
}
