//! The set-up screen: choose a port, find its instruments, correct them, and save the station.

mod commissioning;
mod draw;
mod forms;

use crossterm::event::KeyCode;

use super::commissioning::Ending;
use super::cursor::Cursor;
use super::form::Question;
use super::intent::{Intent, Task};
use super::keys::{self, Binding, Press};
use super::world::World;
use crate::id::InstrumentId;
use crate::line::PortInfo;
use crate::profile::Instrument;
use crate::scan::{Findings, Found};
use crate::station::Bench;
use crate::text::{Text, list};

const END_SCAN: Binding = Binding::key(KeyCode::Enter, "end_scan");
const GO_ON: Binding = Binding::key(KeyCode::Enter, "ok");
const CHOOSE: Binding = Binding::key(KeyCode::Enter, "choose");
const USE_PROFILE: Binding = Binding::key(KeyCode::Enter, "use_profile");
const REMOVE: Binding = Binding::letter('d', "remove");

#[derive(Clone, Copy, PartialEq, Eq)]
enum Page {
    Ports,
    Station,
}

/// A line of the menu.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Item {
    /// By its place in the survey's list.
    Port(usize),
    TypePort,
    Demo,
    Save,
    /// By its place on the bench.
    Instrument(usize),
    /// The tester at this place on the bench.
    Commission(InstrumentId),
    AddInstrument,
    Line,
    Scan,
    OtherPort,
}

#[derive(Clone)]
pub struct SetUp {
    /// It becomes the station only when it is saved.
    bench: Bench,
    page: Page,
    cursor: Cursor,
    /// The item whose question was asked last.
    asking: Option<Item>,
    remarks: Vec<Text>,
    /// What a scan found that ended by itself. It stays on screen, so that an Enter meant to end it never saves.
    unacknowledged: Vec<Found>,
}

impl SetUp {
    pub fn new(bench: Bench) -> Self {
        let page = if bench.port.is_some() { Page::Station } else { Page::Ports };
        Self { bench, page, cursor: Cursor::default(), asking: None, remarks: Vec::new(), unacknowledged: Vec::new() }
    }

    /// The menu. Its first item is what should be done next.
    fn items(&self, world: &World) -> Vec<Item> {
        let mut items = Vec::new();
        if self.page == Page::Ports {
            items.extend((0..world.survey.ports.len()).map(Item::Port));
            items.extend([Item::TypePort, Item::Demo]);
        } else if self.bench.instruments.is_empty() {
            items.extend([Item::Scan, Item::AddInstrument, Item::Line, Item::OtherPort]);
        } else {
            items.push(Item::Save);
            items.extend((0..self.bench.instruments.len()).map(Item::Instrument));
            items.extend([Item::AddInstrument, Item::Line, Item::Scan, Item::OtherPort]);
            for (id, instrument) in InstrumentId::enumerate(&self.bench.instruments) {
                if instrument.profile.tester.is_some() && !self.bench.read_only {
                    items.push(Item::Commission(id));
                }
            }
        }
        items
    }

    fn selected(&self, world: &World) -> Item {
        let items = self.items(world);
        items[self.cursor.among(items.len())]
    }

    /// The keys for the footer.
    pub fn keys(&self, world: &World) -> Vec<Binding> {
        if let Some(trials) = &world.trials {
            return match trials.ending {
                None => Vec::new(),
                Some(Ok(_)) => vec![USE_PROFILE, keys::BACK],
                Some(Err(_)) => vec![GO_ON],
            };
        }
        if world.survey.is_scanning {
            return vec![END_SCAN];
        }
        if !self.unacknowledged.is_empty() {
            return vec![GO_ON];
        }
        let mut shown = vec![keys::MOVE, CHOOSE];
        if matches!(self.selected(world), Item::Instrument(_)) {
            shown.push(REMOVE);
        }
        if world.has_station() || self.page == Page::Station {
            shown.push(keys::BACK);
        }
        shown
    }

    pub fn press(&mut self, press: Press, world: &World) -> Option<Intent> {
        let code = press.code();
        self.cursor.move_by(press.list_rows(), self.items(world).len());
        if keys::QUIT.has(code) {
            return Some(Intent::Perform(Task::Quit));
        }
        if let Some(trials) = &world.trials {
            return self.press_after_commissioning(code, trials.ending.as_ref()?);
        }
        if world.survey.is_scanning {
            if END_SCAN.has(code) || keys::BACK.has(code) {
                return Some(Intent::Perform(Task::CancelScan));
            }
            return None;
        }
        if !self.unacknowledged.is_empty() {
            if GO_ON.has(code) || keys::BACK.has(code) {
                self.unacknowledged.clear();
                self.cursor = Cursor::default();
            }
            return None;
        }
        self.press_in_menu(code, world)
    }

    /// Esc may have been meant to stop it, so that does not take away the reason why it has ended badly.
    fn press_after_commissioning(&self, code: KeyCode, ending: &Ending) -> Option<Intent> {
        let task = match ending {
            Ok(commissioned) if USE_PROFILE.has(code) => {
                let mut bench = self.bench.clone();
                bench.instruments[commissioned.device].profile = commissioned.profile.clone();
                Task::Save(bench)
            }
            Ok(_) if keys::BACK.has(code) => Task::CloseCommissioning,
            Err(_) if GO_ON.has(code) => Task::CloseCommissioning,
            _ => return None,
        };
        Some(Intent::Perform(task))
    }

    fn press_in_menu(&mut self, code: KeyCode, world: &World) -> Option<Intent> {
        let selected = self.selected(world);
        if CHOOSE.has(code) {
            return self.choose(selected, world);
        }
        if keys::BACK.has(code) {
            if world.has_station() {
                return Some(Intent::Perform(Task::LeaveSetUp));
            }
            self.turn_to(Page::Ports);
        }
        if (REMOVE.has(code) || code == KeyCode::Delete)
            && let Item::Instrument(place) = selected
        {
            self.bench.instruments.remove(place);
        }
        None
    }

    fn choose(&mut self, item: Item, world: &World) -> Option<Intent> {
        let question = match item {
            Item::Port(place) => return Some(self.choose_port(&world.survey.ports[place].name)),
            Item::Demo => return Some(Intent::Perform(Task::OpenDemo)),
            Item::Save => return Some(Intent::Perform(Task::Save(self.bench.clone()))),
            Item::Scan => return Some(Intent::Perform(Task::Scan(self.bench.clone()))),
            Item::OtherPort => {
                self.turn_to(Page::Ports);
                return None;
            }
            Item::TypePort => Question::prompt(tr!("prompt.port"), self.port()),
            Item::Instrument(place) => forms::instrument_question(&self.bench.instruments[place]),
            Item::Commission(id) => {
                commissioning::question(&self.bench.instruments[id].profile, id, self.bench.simulated)
            }
            Item::AddInstrument => forms::new_instrument_question(&self.bench),
            Item::Line => forms::line_question(&self.bench),
        };
        self.asking = Some(item);
        Some(Intent::Ask(question))
    }

    /// Takes the answer to a question that it asked. An error is shown in the dialog, which stays open.
    pub fn answer(&mut self, question: &Question) -> Result<Option<Intent>, String> {
        match self.asking {
            Some(Item::TypePort) if !question.text().is_empty() => return Ok(Some(self.choose_port(question.text()))),
            Some(Item::Instrument(place)) => forms::replace_instrument(&mut self.bench, place, &question.form)?,
            Some(Item::Commission(id)) => {
                let request = commissioning::request(&self.bench.instruments[id].profile, id, &question.form)?;
                self.remarks.clear();
                return Ok(Some(Intent::Perform(Task::ProposeCommissioning(self.bench.clone(), Box::new(request)))));
            }
            Some(Item::AddInstrument) => forms::add_instrument(&mut self.bench, &question.form)?,
            Some(Item::Line) => forms::set_line(&mut self.bench, &question.form)?,
            _ => {}
        }
        Ok(None)
    }

    fn port(&self) -> &str {
        self.bench.port.as_deref().unwrap_or_default()
    }

    fn turn_to(&mut self, page: Page) {
        self.page = page;
        self.cursor = Cursor::default();
        self.remarks.clear();
    }

    /// The instruments that are known already stay unless the scan finds others.
    fn choose_port(&mut self, name: &str) -> Intent {
        self.bench.port = Some(name.to_owned());
        self.turn_to(Page::Station);
        Intent::Perform(Task::Scan(self.bench.clone()))
    }

    /// Says why an instrument cannot be commissioned as was asked.
    pub fn take_refusal(&mut self, why: Text) {
        self.remarks = vec![why];
    }

    /// Goes back to the ports, with the one that could not be scanned selected.
    pub fn take_scan_failure(&mut self, why: Text, ports: &[PortInfo]) {
        let listed = ports.iter().position(|port| Some(&port.name) == self.bench.port.as_ref());
        self.page = Page::Ports;
        // If it is not listed it was typed, and the item for typing a name comes right after the listed ports.
        self.cursor = Cursor::new(listed.unwrap_or(ports.len()));
        self.remarks = vec![why];
    }

    /// Puts the instruments that a scan has recognized on the bench, in place of those that were there.
    pub fn take_findings(&mut self, findings: Findings) {
        self.unacknowledged = if findings.cancelled { Vec::new() } else { findings.found.clone() };
        self.remarks = findings.remarks;
        self.cursor = Cursor::default();

        let recognized: Vec<&Found> = findings.found.iter().filter(|found| !found.profiles.is_empty()).collect();
        let Some(first) = recognized.first() else { return };
        // One port has one rate, and the first instrument decides it.
        let rate = first.rate();
        self.bench.baud = Some(rate.baud);
        self.bench.parity = Some(rate.character.parity);
        self.bench.stop_bits = Some(rate.character.stop_bits);
        let before = std::mem::take(&mut self.bench.instruments);
        for found in recognized {
            if found.rate() != rate {
                self.remarks.push(text!("setup.other_baud", name = list(&found.profiles), baud = found.rate()));
            } else if let Err(why) = self.add_found(found, &before) {
                self.remarks.push(why);
            }
        }
    }

    /// An instrument that was on the bench `before` keeps what was typed about it, such as its name and calibration.
    fn add_found(&mut self, found: &Found, before: &[Instrument]) -> Result<(), Text> {
        let instrument = match before.iter().find(|known| is_same(known, found)) {
            Some(known) => known.clone(),
            None => Bench::instrument(&format!("{}@{}", found.profiles[0], found.address))?,
        };
        self.bench.add(instrument)?;
        Ok(())
    }
}

/// A user's profile that extends a built-in one counts as that one.
fn is_same(known: &Instrument, found: &Found) -> bool {
    let mut names = known.profile.lineage.iter().chain([&known.profile.locator]);
    known.address.0 == found.address && names.any(|name| found.profiles.contains(name))
}
