//! The console's one loop: a message changes the view or the world, and then the screen is drawn.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossterm::event::KeyEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use uuid::Uuid;

use super::connection::{Connection, wait_for};
use super::dialogs::{Dialog, Start};
use super::input::{is_interrupt, is_stop};
use super::message::{Message, News};
use super::paint::theme::Theme;
use super::replay::Replay;
use super::stop_button::StopButton;
use super::typing::Typing;
use super::view::{Effect, Tab, View};
use super::world::World;
use super::{Launch, screen};
use crate::clock::millis;
use crate::id::InstrumentId;
use crate::plan::Verdict;
use crate::record::Origin;
use crate::scan::Findings;
use crate::station::{Controls, Snapshot, Update, signals};
use crate::text::Text;

/// News from the line is drawn at most this often. A key is drawn at once.
const REDRAW: Duration = millis(40);
/// With no station to wake it, the loop looks this often for signals and new ports.
const TICK: Duration = millis(500);

pub struct App {
    pub(super) launch: Launch,
    pub(super) world: World,
    pub(super) view: View,
    typing: Typing,
    pub(super) connection: Option<Connection>,
    /// The last station that was told to end. Nothing else opens the port before it has.
    pub(super) ending: Option<Controls>,
    pub(super) replay: Option<Replay>,
    pub(super) button: StopButton,
    pub(super) sender: Sender<Message>,
    messages: Receiver<Message>,
    pub(super) scan_cancelled: Arc<AtomicBool>,
    /// Exports and scans, which are waited for at the end.
    pub(super) workers: Vec<JoinHandle<()>>,
    /// A start was asked for, and its settings are being read.
    pub(super) awaits_stored: bool,
    unconfirmed: Option<Text>,
    drawn: Instant,
    /// When the screen must next be drawn.
    due: Option<Instant>,
}

impl App {
    pub fn new(launch: Launch, world: World) -> Self {
        let (sender, messages) = channel();
        let mut view = View::default();
        (view.dut, view.operator, view.override_calibration) =
            (launch.dut.clone(), launch.operator.clone(), launch.override_calibration);
        Self {
            launch,
            world,
            view,
            typing: Typing::default(),
            connection: None,
            ending: None,
            replay: None,
            button: StopButton::default(),
            sender,
            messages,
            scan_cancelled: Arc::default(),
            workers: Vec::new(),
            awaits_stored: false,
            unconfirmed: None,
            drawn: Instant::now(),
            due: Some(Instant::now()),
        }
    }

    pub fn is_over(&self) -> bool {
        self.world.is_quitting && self.connection.is_none()
    }

    /// The screen, if it is time to draw it.
    pub fn draw(&mut self, area: impl FnOnce() -> Rect, theme: Theme) -> Option<Buffer> {
        self.due.take_if(|due| *due <= Instant::now())?;
        crate::drill::panic_if_asked(
            "screen",
            self.world.snapshot.devices.iter().any(|device| device.running().next().is_some()),
        );
        self.drawn = Instant::now();
        let mut buf = Buffer::empty(area());
        self.world.is_cramped = screen::is_cramped(buf.area);
        theme.apply(&mut buf, |buf| screen::draw(buf, &self.view, &self.world));
        Some(buf)
    }

    fn redraw(&mut self, at: Instant) {
        self.due = Some(self.due.map_or(at, |due| due.min(at)));
    }

    /// Sleeps until there is something to do, and does all that is waiting.
    pub fn turn(&mut self) {
        let wake = self.typing.deadline().into_iter().chain(self.due).fold(Instant::now() + TICK, Instant::min);
        let mut next = self.messages.recv_timeout(wake.saturating_duration_since(Instant::now())).ok();
        let (began, mut now) = (Instant::now(), Instant::now());
        while let Some(message) = next {
            self.handle(message);
            now = Instant::now();
            if now > began + REDRAW {
                return self.keep_up();
            }
            next = self.messages.try_recv().ok();
        }
        // Only now is it certain that no character has followed the last one.
        self.expire(now);
        self.keep_up();
    }

    pub(super) fn expire(&mut self, now: Instant) {
        if self.typing.deadline().is_some_and(|deadline| deadline <= now) {
            self.typing.expire(now, &mut self.view, &self.world).into_iter().for_each(|effect| self.perform(effect));
            self.redraw(now);
        }
    }

    pub(super) fn handle(&mut self, message: Message) {
        let is_input = matches!(message, Message::Key(..) | Message::Paste(_) | Message::Resize);
        let is_unseen =
            matches!(message, Message::Station(_, News::Update(Update::Frame(_)))) && self.view.tab != Tab::Frames;
        if !is_unseen {
            self.redraw(if is_input { Instant::now() } else { self.drawn + REDRAW });
        }
        match message {
            Message::Key(key, at) => self.key(key, at),
            Message::Paste(text) => self.typing.paste(&text, &mut self.view, &self.world),
            Message::Resize => {}
            Message::TerminalLost => self.world.is_quitting = true,
            Message::Station(session, news) => self.hear(session, news),
            Message::Records(query, answer) => self.world.records.take(*query, answer),
            Message::Scanning(progress) => self.world.survey.progress = Some(progress),
            Message::Scanned(findings) => {
                self.world.survey.is_scanning = false;
                if let Some(setup) = &mut self.view.setup {
                    // It may have ended by itself just as it was told to.
                    let cancelled = self.scan_cancelled.load(Ordering::Relaxed);
                    setup.take(findings.map(|findings| Findings { cancelled, ..findings }), &self.world.survey.ports);
                }
            }
            Message::Exported(said) => self.say(said),
        }
    }

    pub(super) fn say(&mut self, said: Result<Text, Text>) {
        self.world.notice = Some(said.map(|text| text.to_string()).map_err(|text| text.to_string()));
    }

    fn key(&mut self, key: KeyEvent, at: Instant) {
        self.expire(at);
        self.world.notice = None;
        if is_interrupt(key) {
            self.typing.cancel();
            self.world.is_quitting = true;
            return;
        }
        if is_stop(key) {
            // The input thread has done this already, but a start may have been ordered since.
            self.button.controls().stop_key();
            self.awaits_stored = false;
            self.typing.cancel();
        }
        self.typing.key(key, at, &mut self.view, &self.world).into_iter().for_each(|effect| self.perform(effect));
    }

    fn hear(&mut self, session: Uuid, news: News) {
        match (news, self.connection.as_mut().filter(|connection| connection.session == session)) {
            (News::Ended(result), Some(_)) => {
                (self.unconfirmed, self.connection, self.world.is_quitting) = (result.err(), None, true)
            }
            (News::Ended(Err(why)), None) => self.say(Err(why)),
            (_, None) => {}
            (News::Recording(flusher), Some(connection)) => connection.flusher = Some(flusher),
            (News::Update(Update::Snapshot(snapshot)), _) => self.see(snapshot),
            (News::Update(Update::Frame(frame)), _) => self.world.log.add_frame(frame),
            (News::Update(Update::Event(text)), _) => {
                self.world.log.add_event(
                    self.world.log.rows.last().map_or(self.world.snapshot.time, |row| row.time),
                    text.clone(),
                );
                self.say(Ok(text));
            }
            (News::Update(Update::Done(Err(why))), _) if self.awaits_stored => {
                self.awaits_stored = false;
                self.say(Err(text!("station.not_started", why = why)));
            }
            (News::Update(Update::Done(done)), _) => self.say(done),
            (News::Update(Update::Stored(plan)), _) => {
                if std::mem::take(&mut self.awaits_stored) && self.view.dialog.is_none() {
                    self.view.dialog = Some(Dialog::Start(Start::plan(plan, &self.view, &self.world)));
                }
            }
        }
    }

    fn see(&mut self, snapshot: Arc<Snapshot>) {
        let (output, request) = (snapshot.live.as_ref().map(|live| live.output()), snapshot.start_request());
        let is_new_output = output != self.world.snapshot.live.as_ref().map(|live| live.output());
        let is_new_request = request != self.world.snapshot.start_request();
        let last = self.world.snapshot.run.as_ref().map(|shown| shown.run.id);
        if let Some(run) = snapshot.run.as_ref().map(|shown| &shown.run).filter(|run| Some(run.id) != last) {
            self.view.plan_steps = Default::default();
            // Nobody is asked before a test from the front panel, so the next unit would go under this serial unseen.
            if run.origin == Origin::FrontPanel && run.dut == self.view.dut {
                self.view.dut.clear();
            }
        }
        if let Some(outcome) = self.world.update(snapshot) {
            self.world.records.asked = None;
            // The other tabs have no place for a run's reason.
            let is_unseen = outcome.verdict == Verdict::Error && !matches!(self.view.tab, Tab::Plan | Tab::Steps);
            outcome.reason.filter(|_| is_unseen).into_iter().for_each(|why| self.say(Err(why)));
        }
        if let Some(output) = output.filter(|output| {
            is_new_output && self.view.tab == Tab::Channels && self.view.device(&self.world) == Some(output.device)
        }) {
            self.view.channels.select(output.channel);
        }
        if is_new_request {
            self.answer_request(request);
        }
    }

    /// START on an instrument's front panel asks the same question as `s`.
    fn answer_request(&mut self, request: Option<InstrumentId>) {
        self.view.dialog.take_if(|dialog| matches!(dialog, Dialog::Start(start) if start.answers_request));
        let Some(device) =
            request.filter(|_| self.view.dialog.is_none() && self.view.setup.is_none() && self.world.is_free())
        else {
            return;
        };
        match self
            .view
            .plan
            .clone()
            .filter(|plan| self.view.tab == Tab::Plan && plan.cycles.iter().any(|cycle| cycle.device == device))
        {
            Some(plan) => self.view.dialog = Some(Dialog::Start(Start::plan(plan, &self.view, &self.world))),
            None => {
                self.view.show_device(device, &self.world);
                self.perform(Effect::ReadStored(device));
            }
        }
    }

    /// Brings all that follows from the view up to date with it.
    pub(super) fn keep_up(&mut self) {
        let device = self.view.device(&self.world);
        self.world.is_quitting |= signals::is_told_to_end();
        if let Some(connection) = &self.connection {
            if self.world.is_quitting && !connection.controls.is_quitting() {
                connection.controls.hang_up();
            }
            self.world.log.trim(self.view.frames.paused);
            device.into_iter().for_each(|device| connection.controls.set_focus(device));
            connection.controls.set_identity(&self.view.dut, &self.view.operator);
        }
        if let (Some(replay), Some(row)) =
            (&mut self.replay, self.view.frames.paused.or(self.world.log.rows.last().map(|row| row.number)))
        {
            replay.show(row, &mut self.world);
            self.view.plan =
                self.world.snapshot.run.as_ref().map(|shown| shown.job.plan.clone()).filter(|plan| plan.text.is_some());
        }
        let point = device
            .filter(|_| self.view.tab == Tab::Registers)
            .and_then(|device| Some((device, self.view.registers.selected(self.world.device(device))?)));
        self.world.follow(point);
        match Some(self.view.history.query()).filter(|_| self.view.tab == Tab::History) {
            query if query == self.world.records.asked => {}
            None => self.world.records.asked = None,
            Some(query) => self.ask(query),
        }
        if self.view.setup.is_some() && self.world.survey.refresh() {
            self.world.tick();
            self.redraw(Instant::now());
        }
    }

    /// Stops whatever is live and waits for that. An error means that output may still be on.
    pub fn close(&mut self) -> Result<(), Text> {
        self.scan_cancelled.store(true, Ordering::Relaxed);
        if let Some(controls) = self.connection.as_ref().map(|connection| connection.controls.clone()) {
            controls.hang_up();
            wait_for(Some(&controls));
            let ended =
                |message| if let Message::Station(_, News::Ended(result)) = message { result.err() } else { None };
            self.unconfirmed = self.messages.try_iter().find_map(ended);
        }
        wait_for(self.ending.as_ref());
        self.unconfirmed.take().map_or(Ok(()), Err)
    }

    /// Lets an export finish and a scan close its port. After a signal they get only a moment more.
    pub fn wait_for_workers(&self) {
        let mut told = None;
        while self.workers.iter().any(|worker| !worker.is_finished()) {
            if signals::is_told_to_end() && told.get_or_insert_with(Instant::now).elapsed() > TICK * 2 {
                return;
            }
            std::thread::sleep(millis(10));
        }
    }
}
