//! A JK9310: a program that is set on its panel, ten slots of results, and a resistor between its leads.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use crate::facts::{Answer, Asked, Facts};

pub const IDLE: u16 = 0;
pub const TESTING: u16 = 1;
pub const ABORTED: u16 = 2;
pub const PASS: u16 = 3;
pub const RAMP: u16 = 4;
const FALL: u16 = 5;
const LOW: u16 = 6;
const WAIT: u16 = 7;
pub const HIGH: u16 = 8;
pub const ARC: u16 = 12;

const RUN: u16 = 0x32;
const STOP: u16 = 0x33;
const MOST_IN_A_READ: u16 = 32;
const OVER_RANGE: u16 = 65535;

/// The facts give no codes for these, so they are this instrument's own choice.
pub const AC: u16 = 0;
pub const DC: u16 = 1;
pub const IR: u16 = 2;

const RAMP_TIME: Duration = Duration::from_millis(300);
const FALL_TIME: Duration = Duration::from_millis(100);
const GAP: Duration = Duration::from_millis(400);

#[derive(Clone, Copy)]
pub struct PanelStep {
    pub mode: u16,
    pub volts: f64,
    pub seconds: f64,
    /// The most amperes, or in an insulation test the least ohms.
    pub limit: f64,
    /// A state that it ends with as soon as it begins.
    pub breaks_down_as: Option<u16>,
    /// The state that it ends with after its whole time.
    pub ends_as: u16,
}

impl PanelStep {
    pub fn new(mode: u16, volts: f64, seconds: f64, limit: f64) -> Self {
        Self { mode, volts, seconds, limit, breaks_down_as: None, ends_as: PASS }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Gap,
    Ramp,
    Testing,
    Fall,
}

#[derive(Clone, Copy)]
struct Course {
    step: usize,
    stage: Stage,
    until: Instant,
}

pub struct Jk9310 {
    pub ohms: f64,
    pub program: Vec<PanelStep>,
    /// Mode, voltage, value, unit code and state.
    pub slots: [[u16; 5]; 10],
    pub amperes_a_count: f64,
    pub ohms_a_count: f64,
    pub unit_code: u16,
    pub drops_run_flag: bool,
    /// The run flag stays up from a start until a stop.
    pub holds_run_flag: bool,
    /// A start marks each of its steps as waiting.
    pub queues_steps: bool,
    /// What a step's fall leaves of its voltage and of its value, in per cent.
    pub left_after_fall: [u32; 2],
    pub reset_clears: bool,
    pub start_clears: bool,
    pub goes_on_after_a_failure: bool,
    pub hears_a_stop_between_steps: bool,
    pub hears_a_start: bool,
    /// Of every so many reads, one gets no reply.
    pub loses_one_read_in: usize,
    pub starts: usize,
    pub reads: usize,
    /// How many requests it has met with silence.
    pub bad_requests: usize,
    course: Option<Course>,
    awaits_reset: bool,
}

impl Jk9310 {
    pub fn new(ohms: f64, program: Vec<PanelStep>) -> Self {
        Self {
            ohms,
            program,
            slots: Default::default(),
            amperes_a_count: 1e-6,
            ohms_a_count: 1e5,
            unit_code: 0,
            drops_run_flag: true,
            holds_run_flag: false,
            queues_steps: false,
            left_after_fall: [100, 100],
            reset_clears: true,
            start_clears: true,
            goes_on_after_a_failure: false,
            hears_a_stop_between_steps: true,
            hears_a_start: true,
            loses_one_read_in: usize::MAX,
            starts: 0,
            reads: 0,
            bad_requests: 0,
            course: None,
            awaits_reset: false,
        }
    }

    /// Whether its program is under way, even between two steps.
    pub fn is_live(&mut self) -> bool {
        self.advance();
        self.course.is_some()
    }

    pub fn is_between_steps(&mut self) -> bool {
        self.is_live() && self.course.is_some_and(|course| course.stage == Stage::Gap && course.step > 0)
    }

    /// The state of a step, counted from 1.
    pub fn state_of(&mut self, step: usize) -> u16 {
        self.advance();
        self.slots[step - 1][4]
    }

    pub fn press_start(&mut self) {
        if !self.is_live() {
            self.starts += 1;
            if self.start_clears {
                self.slots = Default::default();
            }
            if self.queues_steps {
                for slot in &mut self.slots[..self.program.len()] {
                    slot[4] = WAIT;
                }
            }
            self.awaits_reset = true;
            self.course = Some(Course { step: 0, stage: Stage::Gap, until: Instant::now() });
        }
    }

    pub fn press_stop(&mut self) {
        self.advance();
        self.awaits_reset = false;
        match self.course.take() {
            Some(course) if course.stage != Stage::Gap => self.slots[course.step][4] = ABORTED,
            None if self.reset_clears => self.slots = Default::default(),
            _ => {}
        }
    }

    fn advance(&mut self) {
        while let Some(course) = self.course.filter(|course| course.until <= Instant::now()) {
            self.course = self.after(course);
        }
    }

    fn after(&mut self, Course { step, stage, until }: Course) -> Option<Course> {
        let set = *self.program.get(step)?;
        let (stage, state, time) = match stage {
            Stage::Gap => {
                self.slots[step] = [set.mode, 0, 0, self.unit_code, RAMP];
                if let Some(state) = set.breaks_down_as {
                    return self.end_step(step, state, until);
                }
                (Stage::Ramp, RAMP, RAMP_TIME)
            }
            Stage::Ramp => {
                if let Some(failure) = self.measure(step, set) {
                    return self.end_step(step, failure, until);
                }
                (Stage::Testing, TESTING, Duration::from_secs_f64(set.seconds))
            }
            Stage::Testing if set.ends_as != PASS => return self.end_step(step, set.ends_as, until),
            Stage::Testing => {
                for (register, left) in self.slots[step][1..=2].iter_mut().zip(self.left_after_fall) {
                    *register = (u32::from(*register) * left / 100) as u16;
                }
                (Stage::Fall, FALL, FALL_TIME)
            }
            Stage::Fall => return self.end_step(step, PASS, until),
        };
        self.slots[step][4] = state;
        Some(Course { step, stage, until: until + time })
    }

    /// Returns the state that it fails with, if it does.
    fn measure(&mut self, step: usize, set: PanelStep) -> Option<u16> {
        let amperes = set.volts / self.ohms;
        let counts = if set.mode == IR { self.ohms / self.ohms_a_count } else { amperes / self.amperes_a_count };
        self.slots[step][1] = set.volts as u16;
        self.slots[step][2] = counts.round().min(OVER_RANGE.into()) as u16;
        match set.mode {
            IR => (self.ohms < set.limit).then_some(LOW),
            _ => (amperes > set.limit).then_some(HIGH),
        }
    }

    fn end_step(&mut self, step: usize, state: u16, at: Instant) -> Option<Course> {
        self.slots[step][4] = state;
        let goes_on = step + 1 < self.program.len() && (state == PASS || self.goes_on_after_a_failure);
        goes_on.then_some(Course { step: step + 1, stage: Stage::Gap, until: at + GAP })
    }

    fn register(&self, address: u16) -> Option<u16> {
        if address == RUN {
            let is_on = self.course.is_some_and(|course| course.stage != Stage::Gap || !self.drops_run_flag);
            return Some((is_on || (self.holds_run_flag && self.awaits_reset)).into());
        }
        self.slots.as_flattened().get(usize::from(address)).copied()
    }
}

impl Facts for Jk9310 {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        self.advance();
        match (asked.function, asked.start, asked.number) {
            (3, start, count @ 1..=MOST_IN_A_READ) => {
                if let Some(words) = (start..start + count).map(|address| self.register(address)).collect() {
                    self.reads += 1;
                    let is_lost = self.reads.is_multiple_of(self.loses_one_read_in);
                    return if is_lost { Answer::Silence } else { Answer::Words(words) };
                }
            }
            (6, RUN, 1) => {
                if self.hears_a_start {
                    self.press_start();
                }
                return Answer::Done;
            }
            (6, STOP, 1) => {
                if self.hears_a_stop_between_steps || !self.is_between_steps() {
                    self.press_stop();
                }
                return Answer::Done;
            }
            _ => {}
        }
        self.bad_requests += 1;
        Answer::Silence
    }
}
