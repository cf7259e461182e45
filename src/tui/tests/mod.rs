//! The real console after real key presses, on a real station that advances one update at a time.

mod keys;
mod scanning;
mod screens;
mod starting;
mod telling;
mod work;

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::Rect;

use super::app::App;
use super::connection::Connection;
use super::message::{Message, News};
use super::paint::theme::Theme;
use super::world::{Feed, World};
use super::{Launch, screen};
use crate::clock::{Clock, Moment, millis};
use crate::connect::{self, Demo};
use crate::sim::{SharedBus, SimPort};
use crate::station::{Bench, Controls, Station, Update};

/// The demo's addresses.
const ETCR: u8 = 1;
const CHT: u8 = 2;
const ANALYZER: u8 = 3;
const RELAY: u8 = 4;

/// How long another thread is waited for, in real time.
const PATIENCE: Duration = Duration::from_secs(60);

/// A console, its station, and simulated instruments on a simulated clock.
struct Desk {
    app: App,
    bus: SharedBus,
    /// The station waits in its observer until it is told to go on, so every screen is repeatable.
    updates: Receiver<Update>,
    go_on: Sender<()>,
    /// When the last key went down.
    typed: Instant,
    folder: tempfile::TempDir,
}

fn launch(bench: &Bench, folder: &std::path::Path) -> Launch {
    Launch {
        bench: bench.clone(),
        demo: None,
        station_file: folder.join("station.toml"),
        data_dir: folder.to_owned(),
        plan_dirs: vec![folder.join("plans")],
        plan: None,
        operator: "07".into(),
        dut: String::new(),
        override_calibration: false,
        ascii: false,
    }
}

fn text_of(app: &App, width: u16, height: u16, theme: Theme) -> String {
    let mut buf = Buffer::empty(Rect::new(0, 0, width, height));
    theme.apply(&mut buf, |buf| screen::draw(buf, &app.view, &app.world));
    buf.content.chunks(width.max(1).into()).map(line_of).collect()
}

fn line_of(cells: &[Cell]) -> String {
    let mut line = String::new();
    for (x, cell) in cells.iter().enumerate() {
        let is_covered_by_wide_character = crate::text::width(&line) > x;
        if !is_covered_by_wide_character {
            line.push_str(cell.symbol());
        }
    }
    line.trim_end().to_owned() + "\n"
}

fn has_in_order(mut line: &str, parts: &[&str]) -> bool {
    for part in parts {
        let Some((_, rest)) = line.split_once(part) else { return false };
        line = rest;
    }
    true
}

impl Desk {
    /// The demo's four instruments.
    fn new() -> Self {
        Self::with(|_| {})
    }

    fn with(change: impl FnOnce(&mut Bench)) -> Self {
        Self::on(change, |_| {})
    }

    /// `differ` makes what is really on the line differ from the station's bench.
    fn on(change: impl FnOnce(&mut Bench), differ: impl FnOnce(&mut Bench)) -> Self {
        let mut bench = Bench::default();
        Demo::furnish(&mut bench).unwrap();
        change(&mut bench);
        let mut real = bench.clone();
        differ(&mut real);
        let morning = jiff::tz::TimeZone::system().to_timestamp(jiff::civil::date(2027, 1, 4).at(9, 30, 0, 0)).unwrap();
        let clock = Clock::simulated_from(morning, f64::INFINITY);
        let bus = SharedBus::new(Demo::default().bus(&real, 1).unwrap());
        let port = SimPort { bus: bus.clone(), clock: clock.clone() };
        let controls = Controls::default();
        let mut station = Station::new(&bench, Box::new(port), clock, controls.clone());
        let folder = tempfile::tempdir().unwrap();
        let flusher = connect::record(&mut station, folder.path()).ok();
        let mut app = App::new(launch(&bench, folder.path()), World::new(bench, Feed::Station));
        app.button.wire_to(&controls);
        app.connection = Some(Connection { controls, session: station.session().id, flusher });
        let (tell, updates) = channel();
        let (go_on, wait) = channel();
        station.set_observer(Box::new(move |update| {
            if tell.send(update).is_ok() {
                let _ = wait.recv();
            }
        }));
        std::thread::spawn(move || station.serve());
        let mut desk = Self { app, bus, updates, go_on, typed: Instant::now(), folder };
        desk.hear();
        desk.pass(3);
        desk
    }

    /// Hands the station's next update to the console.
    fn hear(&mut self) {
        let update = self.updates.recv_timeout(PATIENCE).unwrap();
        let session = self.app.connection.as_ref().unwrap().session;
        let is_snapshot = matches!(update, Update::Snapshot(_));
        self.app.handle(Message::Station(session, News::Update(update)));
        if is_snapshot {
            self.app.keep_up();
        }
    }

    fn now(&self) -> Moment {
        self.app.world.snapshot.now
    }

    /// How many starts an instrument has been sent, once any that is on its way has had time to arrive.
    fn starts(&mut self, address: u8) -> usize {
        self.pass(2);
        self.bus.lock().start_frames(address)
    }

    /// Lets the station go on until the console is as wanted.
    fn until(&mut self, done: impl Fn(&App) -> bool) -> &mut Self {
        let limit = self.now() + Duration::from_secs(900);
        while !done(&self.app) {
            assert!(self.now() < limit, "it never happened:\n{}", self.screen());
            self.go_on.send(()).unwrap();
            self.hear();
        }
        self
    }

    fn pass(&mut self, seconds: u64) -> &mut Self {
        let end = self.now() + Duration::from_secs(seconds);
        self.until(|app| app.world.snapshot.now >= end)
    }

    fn until_dialog(&mut self) -> &mut Self {
        self.until(|app| app.view.dialog().is_some())
    }

    fn until_live(&mut self) -> &mut Self {
        self.until(|app| app.world.snapshot.live.is_some()).pass(1)
    }

    fn until_verdict(&mut self) -> &mut Self {
        let count = self.app.world.recent.len();
        self.until(|app| app.world.recent.len() > count)
    }

    /// Waits for a thread that reads or exports records.
    fn until_shown(&mut self, text: &str) -> &mut Self {
        let limit = Instant::now() + PATIENCE;
        while !self.screen().contains(text) {
            assert!(Instant::now() < limit, "no {text:?} in:\n{}", self.screen());
            self.app.turn();
        }
        self
    }

    /// Waits until the tab on screen has what it wants from the records.
    fn until_read(&mut self) -> &mut Self {
        let Some(query) = self.app.view.tabs().shown().query() else { return self };
        let limit = Instant::now() + PATIENCE;
        while self.app.world.records.answered.as_ref() != Some(&query) {
            assert!(Instant::now() < limit, "no answer to {query:?}:\n{}", self.screen());
            self.app.turn();
        }
        self
    }

    /// Keys that come `gap` apart, after a pause.
    fn type_at(&mut self, keys: &str, gap: Duration) -> &mut Self {
        self.pause();
        for key in keys.chars() {
            self.key_after(gap, key);
        }
        self.fall_quiet()
    }

    /// So long that what is typed next has nothing to do with what was typed before.
    fn pause(&mut self) {
        self.typed = self.typed.max(Instant::now()) + Duration::from_secs(20);
    }

    /// `\r` is Enter, `\x1b` is Esc, and arrows are themselves.
    fn key_after(&mut self, gap: Duration, character: char) {
        let key = match character {
            '\r' => KeyCode::Enter.into(),
            '\t' => KeyCode::Tab.into(),
            '\x1b' => KeyCode::Esc.into(),
            '\x07' => KeyEvent::new(KeyCode::Char('g'), KeyModifiers::CONTROL),
            '↑' => KeyCode::Up.into(),
            '↓' => KeyCode::Down.into(),
            '←' => KeyCode::Left.into(),
            '→' => KeyCode::Right.into(),
            other => KeyCode::Char(other).into(),
        };
        self.typed += gap;
        self.app.handle(Message::Key(key, self.typed));
    }

    /// Lets the console see that no further key comes.
    fn fall_quiet(&mut self) -> &mut Self {
        self.app.expire(self.typed + millis(400));
        self.app.keep_up();
        self
    }

    fn paste(&mut self, text: &str) -> &mut Self {
        self.pause();
        self.app.handle(Message::Paste(text.into(), self.typed));
        self
    }

    /// Keys as a slow hand presses them.
    fn press(&mut self, keys: &str) -> &mut Self {
        self.type_at(keys, millis(800))
    }

    /// Text as a barcode scanner types it.
    fn scan(&mut self, text: &str) -> &mut Self {
        self.type_at(text, millis(8))
    }

    fn screen(&self) -> String {
        text_of(&self.app, 80, 24, Theme::default())
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        assert!(self.screen().contains(text), "no {text:?} in:\n{}", self.screen());
        self
    }

    #[track_caller]
    fn lacks(&mut self, text: &str) -> &mut Self {
        assert!(!self.screen().contains(text), "{text:?} in:\n{}", self.screen());
        self
    }

    /// Some line has all of these, in this order.
    #[track_caller]
    fn shows_line(&mut self, parts: &[&str]) -> &mut Self {
        let screen = self.screen();
        assert!(screen.lines().any(|line| has_in_order(line, parts)), "no line with {parts:?} in:\n{screen}");
        self
    }

    /// Puts a plan among the user's own, and chooses it.
    fn own_plan(&mut self, text: &str) -> &mut Self {
        std::fs::create_dir_all(&self.app.launch.plan_dirs[0]).unwrap();
        std::fs::write(self.app.launch.plan_dirs[0].join("own.toml"), text).unwrap();
        self.choose_plan(text)
    }

    /// Chooses the plan whose text has these words.
    fn choose_plan(&mut self, words: &str) -> &mut Self {
        let offers = super::offers::offers(&self.app.launch, self.app.world.instruments());
        let at = offers
            .iter()
            .position(|offer| offer.plan.as_ref().is_ok_and(|plan| plan.text.as_ref().unwrap().contains(words)));
        self.press(&format!("6p↑↑↑↑{}\r", "↓".repeat(at.unwrap())))
    }
}

impl Drop for Desk {
    fn drop(&mut self) {
        let controls = self.app.button.controls();
        // The second quit has the station end without waiting for a stop to be confirmed.
        controls.quit();
        controls.quit();
    }
}
