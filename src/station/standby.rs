//! Keeping a tester ready for its own START, while the console has a plan loaded.
//!
//! On such a tester START only asks us for the start frame, and nothing else may be written once it has asked. So the
//! plan's settings are written beforehand, and the tester is kept under remote control. Nothing here can energize.

use std::sync::Arc;

use super::device::Link;
use super::handles::Handles;
use super::lines::Lines;
use super::output::Output;
use super::outputs::Outputs;
use super::procedure::settings;
use super::trouble::Trouble;
use crate::id::InstrumentId;
use crate::plan::{Cycle, Plan};

#[derive(Default)]
pub struct Standby {
    plan: Option<Arc<Plan>>,
    /// One for each of the plan's testers that has a start request.
    posts: Vec<Post>,
}

struct Post {
    /// The plan's first cycle on this tester.
    cycle: Cycle,
    state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    /// It must be given the settings.
    Unset,
    /// It may have lost them, which a read will tell.
    Doubtful,
    /// It holds them, and showed that it is under remote control.
    Ready,
    /// It is left alone until the plan is next run or loaded: the user has set it otherwise, or it would not take them.
    LeftAlone,
}

impl Standby {
    /// Does the next thing that is due, and says whether there was one. Call it only while nothing is live.
    pub fn keep_up(&mut self, lines: &mut Lines, outputs: &mut Outputs, handles: &Handles) -> bool {
        let loaded = if lines.is_read_only() { None } else { handles.controls.loaded_plan() };
        if loaded.as_ref().map(Arc::as_ptr) != self.plan.as_ref().map(Arc::as_ptr) {
            self.end(lines, outputs);
            self.begin(loaded, lines);
            return true;
        }
        let Some(post) = self.posts.iter_mut().find(|post| post.is_due(lines)) else { return false };
        outputs.keep_under_control(post.cycle.device);
        match post.make_ready(lines) {
            Ok(state) => post.state = state,
            Err(Trouble::Stopped) => {}
            Err(trouble) => {
                post.state = State::LeftAlone;
                let name = lines.device(post.cycle.device).instrument.title();
                handles.reporter.note(text!("station.no_standby", name = name, why = trouble));
            }
        }
        true
    }

    /// A run of the loaded plan may have left a later cycle's settings. Any other has left settings that the user chose.
    pub fn see_run(&mut self, plan: &Arc<Plan>) {
        let is_loaded_plan = self.plan.as_ref() == Some(plan);
        for post in &mut self.posts {
            if is_loaded_plan {
                post.state = State::Doubtful;
            } else if plan.cycles.iter().any(|cycle| cycle.device == post.cycle.device) {
                post.state = State::LeftAlone;
            }
        }
    }

    /// The user has written to this instrument.
    pub fn leave_alone(&mut self, device: InstrumentId) {
        for post in self.posts.iter_mut().filter(|post| post.cycle.device == device) {
            post.state = State::LeftAlone;
        }
    }

    /// Hands each tester back to its front panel.
    pub fn end(&mut self, lines: &mut Lines, outputs: &mut Outputs) {
        self.plan = None;
        for post in self.posts.drain(..) {
            outputs.end_control(lines, Output::of(&post.cycle));
        }
    }

    fn begin(&mut self, plan: Option<Arc<Plan>>, lines: &Lines) {
        for cycle in plan.iter().flat_map(|plan| &plan.cycles) {
            let has_requests = lines.device(cycle.device).tester().is_some_and(|tester| tester.start_request);
            if has_requests && self.posts.iter().all(|post| post.cycle.device != cycle.device) {
                self.posts.push(Post { cycle: cycle.clone(), state: State::Unset });
            }
        }
        self.plan = plan;
    }
}

impl Post {
    /// One that was ready is due again when a poll shows it out of remote control, as it is after a restart.
    fn is_due(&self, lines: &Lines) -> bool {
        lines.device(self.cycle.device).link == Link::Online
            && match self.state {
                State::Unset | State::Doubtful => true,
                State::Ready => !self.is_under_control(lines),
                State::LeftAlone => false,
            }
    }

    fn make_ready(&self, lines: &mut Lines) -> Result<State, Trouble> {
        lines.check_fit_to_test(self.cycle.device)?;
        let profile = lines.profile(self.cycle.device);
        let Some(tester) = &profile.tester else { return Ok(State::LeftAlone) };
        if self.state == State::Doubtful && settings::is_configured(lines, &profile, tester, &self.cycle)? {
            return Ok(State::Ready);
        }
        lines.check_nothing_is_live(self.cycle.device)?;
        settings::configure(lines, &profile, tester, &self.cycle)?;
        // One that never shows that it is under remote control would otherwise be written to for ever.
        let is_ready = settings::is_configured(lines, &profile, tester, &self.cycle)?;
        Ok(if is_ready { State::Ready } else { State::LeftAlone })
    }

    fn is_under_control(&self, lines: &Lines) -> bool {
        let device = lines.device(self.cycle.device);
        let Some(tester) = device.tester() else { return true };
        device.holds(&self.cycle.remote_control_settings(device.profile(), tester)).is_ok()
    }
}
