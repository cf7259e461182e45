//! The console's one loop: a message changes the view or the world, and then the screen is drawn.

mod commissioning;
mod news;
mod opening;
mod redraw;
mod switching;
mod tasks;

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossterm::event::KeyEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use redraw::{REDRAW_EVERY, Redraw};

use super::connection::{Connection, wait_for};
use super::context::Choices;
use super::input::{is_interrupt, is_stop};
use super::launch::Launch;
use super::message::{Message, News};
use super::notice::Notice;
use super::paint::theme::Theme;
use super::replay::Replay;
use super::screen;
use super::stop_button::StopButton;
use super::typing::Typing;
use super::view::View;
use super::workers::Workers;
use super::world::World;
use crate::clock::millis;
use crate::station::{Controls, Update, signals};
use crate::text::Text;

/// With no station to wake it, the loop looks this often for signals and new ports.
const TICK: Duration = millis(500);

pub struct App {
    pub(super) launch: Launch,
    pub(super) world: World,
    pub(super) view: View,
    typing: Typing,
    redraw: Redraw,
    workers: Workers,
    pub(super) sender: Sender<Message>,
    messages: Receiver<Message>,
    pub(super) button: StopButton,
    pub(super) connection: Option<Connection>,
    /// The last station that was told to end. Nothing else opens the port before it has.
    previous_station: Option<Controls>,
    replay: Option<Replay>,
    /// A start was asked for, and the tester's stored settings are being read for its dialog.
    pub(super) awaits_stored: bool,
    /// What the station said as it ended, if some output had not confirmed that it is off.
    unconfirmed: Option<Text>,
}

impl App {
    pub fn new(launch: Launch, world: World) -> Self {
        let (sender, messages) = channel();
        let choices = Choices {
            dut: launch.dut.clone(),
            operator: launch.operator.clone(),
            override_calibration: launch.override_calibration,
            ..Choices::default()
        };
        let workers = Workers::new(sender.clone(), launch.data_dir.clone());
        Self {
            launch,
            world,
            view: View::new(choices),
            typing: Typing::default(),
            redraw: Redraw::new(),
            workers,
            sender,
            messages,
            button: StopButton::default(),
            connection: None,
            previous_station: None,
            replay: None,
            awaits_stored: false,
            unconfirmed: None,
        }
    }

    pub fn is_over(&self) -> bool {
        self.world.is_quitting && self.connection.is_none()
    }

    /// The screen, if it is time to draw it. Only then is the terminal asked for its `area`.
    pub fn draw(&mut self, area: impl FnOnce() -> Rect, theme: Theme) -> Option<Buffer> {
        if !self.redraw.is_due() {
            return None;
        }
        self.redraw.note_drawn();
        let is_output_on = self.world.snapshot.devices.iter().any(|device| device.running().next().is_some());
        crate::drill::panic_if_asked("screen", is_output_on);
        let mut buf = Buffer::empty(area());
        self.world.is_cramped = screen::is_cramped(buf.area);
        theme.apply(&mut buf, |buf| screen::draw(buf, &self.view, &self.world));
        Some(buf)
    }

    /// Sleeps until there is something to do, and does all that is waiting.
    pub fn turn(&mut self) {
        let mut next = self.messages.recv_timeout(self.longest_sleep()).ok();
        let woke_at = Instant::now();
        let mut looked_at = woke_at;
        while let Some(message) = next {
            self.handle(message);
            looked_at = Instant::now();
            if looked_at > woke_at + REDRAW_EVERY {
                // The other messages wait for the next turn, so that a flood of them does not hold the screen up.
                self.keep_up();
                return;
            }
            next = self.messages.try_recv().ok();
        }
        // No message was waiting at that moment, so it is certain that no character had followed the last one.
        self.expire(looked_at);
        self.keep_up();
    }

    fn longest_sleep(&self) -> Duration {
        let now = Instant::now();
        let mut longest = TICK;
        for deadline in [self.typing.deadline(), self.redraw.due()].into_iter().flatten() {
            longest = longest.min(deadline.saturating_duration_since(now));
        }
        longest
    }

    /// Settles the characters that were typed last, if by `now` they have waited long enough for more.
    pub(super) fn expire(&mut self, now: Instant) {
        if self.typing.deadline().is_some_and(|deadline| deadline <= now) {
            if self.typing.is_holding_key() {
                self.world.notice = None;
            }
            for task in self.typing.expire(now, &mut self.view, &self.world) {
                self.perform(task);
            }
            self.redraw.at_once();
        }
    }

    pub(super) fn handle(&mut self, message: Message) {
        match &message {
            Message::Key(..) | Message::EndOfText(_) | Message::Paste(..) | Message::Resize => self.redraw.at_once(),
            // Frames come all the time, and only one tab shows them.
            Message::Station(_, News::Update(Update::Frame(_))) if !self.view.shows_frames() => {}
            _ => self.redraw.soon(),
        }
        match message {
            Message::Key(key, at) => self.take_key(key, at),
            Message::EndOfText(at) => self.take_end_of_text(at),
            Message::Paste(text, at) => self.take_paste(&text, at),
            Message::Resize => {}
            Message::TerminalLost => self.world.is_quitting = true,
            Message::Station(session, news) => self.hear(session, news),
            Message::Records(query, answer) => self.world.records.take(*query, answer),
            Message::Scanning(status) => self.world.survey.scan_status = Some(status),
            Message::Scanned(findings) => self.end_scan(findings),
            Message::Exported(result) => self.say(Notice::of(result)),
        }
    }

    fn say(&mut self, notice: Notice) {
        self.world.notice = Some(notice);
    }

    fn take_key(&mut self, key: KeyEvent, at: Instant) {
        self.expire(at);
        self.world.notice = None;
        if is_interrupt(key) {
            self.typing.cancel();
            self.world.is_quitting = true;
            return;
        }
        if is_stop(key) {
            self.follow_stop();
        }
        for task in self.typing.key(key, at, &mut self.view, &self.world) {
            self.perform(task);
        }
        if self.typing.is_holding_key() {
            self.say(Notice::info(tr!("console.holding")));
        }
    }

    fn take_end_of_text(&mut self, at: Instant) {
        self.expire(at);
        self.follow_stop();
        if let Some(task) = self.typing.end_of_text(at, &mut self.view, &self.world) {
            self.perform(task);
        }
    }

    fn take_paste(&mut self, text: &str, at: Instant) {
        self.expire(at);
        self.world.notice = None;
        if let Some(task) = self.typing.paste(text, at, &mut self.view, &self.world) {
            self.perform(task);
        }
    }

    /// The input thread has stopped the station already, but a start may have been ordered since.
    fn follow_stop(&mut self) {
        self.button.controls().stop_key();
        self.awaits_stored = false;
        self.typing.cancel();
    }

    /// Brings all that follows from the view up to date with it.
    pub(super) fn keep_up(&mut self) {
        if signals::is_told_to_end() {
            self.world.is_quitting = true;
        }
        self.keep_station_up();
        self.keep_replay_up();
        let point = self.view.tabs().shown().trend_point(&self.world);
        self.world.trend.follow(point, &self.world.snapshot);
        self.keep_records_up();
        if self.view.set_up().is_some() && self.world.survey.refresh() {
            self.world.tick();
            self.redraw.at_once();
        }
    }

    fn keep_station_up(&mut self) {
        let Some(Connection { controls, .. }) = &self.connection else { return };
        if self.world.is_quitting && !controls.is_quitting() {
            controls.quit_without_insisting();
        }
        // Only a station's log grows. A replay's must stay whole.
        self.world.log.trim(self.view.paused_row());
        if let Some(instrument) = self.view.tabs().shown().instrument(&self.world) {
            controls.set_focus(instrument);
        }
        let choices = self.view.choices();
        controls.set_identity(&choices.dut, &choices.operator);
        controls.set_loaded_plan(choices.plan.clone());
    }

    /// Has every tab show the moment that the Frames tab is paused on.
    fn keep_replay_up(&mut self) {
        let Some(replay) = &mut self.replay else { return };
        let Some(row) = self.view.paused_row().or(self.world.log.last_number()) else { return };
        replay.show(row, &mut self.world);
        let plan = match &self.world.snapshot.run {
            Some(shown) if shown.job.plan.text.is_some() => Some(shown.job.plan.clone()),
            _ => None,
        };
        self.view.set_plan(plan);
    }

    fn keep_records_up(&mut self) {
        let wanted = self.view.tabs().shown().query();
        if wanted == self.world.records.asked {
            return;
        }
        self.world.records.asked = wanted.clone();
        if let Some(query) = wanted {
            self.workers.read_records(query);
        }
    }

    /// Stops whatever is live and waits for that. An error means that output may still be on.
    pub fn close(&mut self) -> Result<(), Text> {
        self.workers.cancel_scan();
        if let Some(Connection { controls, .. }) = &self.connection {
            controls.quit_without_insisting();
            wait_for(Some(controls));
            self.unconfirmed = self.unread_bad_ending();
        }
        wait_for(self.previous_station.as_ref());
        match self.unconfirmed.take() {
            Some(why) => Err(why),
            None => Ok(()),
        }
    }

    /// Looks among the messages that the loop has not read for a station that ended with a stop unconfirmed.
    fn unread_bad_ending(&self) -> Option<Text> {
        for message in self.messages.try_iter() {
            if let Message::Station(_, News::Ended(Err(why))) = message {
                return Some(why);
            }
        }
        None
    }

    pub fn wait_for_workers(&self) {
        self.workers.wait();
    }
}
