//! The set-up screen: choose a port, find its instruments, correct them, and save the station.

mod forms;
mod pane;

use std::time::Instant;

use crossterm::event::{KeyCode, KeyEvent};
pub use forms::Subject;

use super::dialogs::{Dialog, Prompt, list_step};
use super::keys::moved;
use super::view::Effect;
use super::world::World;
use crate::clock::millis;
use crate::line::{PortInfo, list_ports};
use crate::scan::{Findings, Found, ScanStatus};
use crate::station::Bench;
use crate::text::{Text, list};

/// What has been learnt of the computer's ports, and of the one being scanned.
#[derive(Default)]
pub struct Survey {
    pub ports: Vec<PortInfo>,
    pub is_scanning: bool,
    pub progress: Option<ScanStatus>,
    listed: Option<Instant>,
}

impl Survey {
    /// Lists the ports about once a second, so that an adapter shows when it is plugged in. Says whether it did.
    pub fn refresh(&mut self) -> bool {
        let is_due = self.listed.is_none_or(|listed| listed.elapsed() > millis(900));
        if is_due {
            (self.ports, self.listed) = (list_ports(), Some(Instant::now()));
        }
        is_due
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Row {
    Port(usize),
    TypePort,
    Demo,
    Save,
    Edit(Subject),
    Scan,
    OtherPort,
}

#[derive(Debug, Clone)]
pub struct Setup {
    /// It becomes the station only when it is saved.
    bench: Bench,
    is_choosing_port: bool,
    at: usize,
    remarks: Vec<Text>,
    /// What a scan found that ended by itself. It stays on screen, so that an Enter meant to end it never saves.
    unacknowledged: Vec<Found>,
}

impl Setup {
    pub fn new(bench: Bench) -> Self {
        Self { is_choosing_port: bench.port.is_none(), bench, at: 0, remarks: Vec::new(), unacknowledged: Vec::new() }
    }

    fn rows(&self, world: &World) -> Vec<Row> {
        if self.is_choosing_port {
            return (0..world.survey.ports.len()).map(Row::Port).chain([Row::TypePort, Row::Demo]).collect();
        }
        let count = self.bench.instruments.len();
        let first = if count > 0 { Row::Save } else { Row::Scan };
        let instruments = (0..count).map(Some).chain([None]).map(|at| Row::Edit(Subject::Instrument(at)));
        [first]
            .into_iter()
            .chain(instruments)
            .chain([Row::Edit(Subject::Line)])
            .chain((count > 0).then_some(Row::Scan))
            .chain([Row::OtherPort])
            .collect()
    }

    /// The instruments that are known already stay unless the scan finds others.
    pub fn choose_port(&mut self, name: &str) -> Effect {
        (self.bench.port, self.is_choosing_port, self.at) = (Some(name.to_owned()), false, 0);
        self.remarks.clear();
        Effect::Scan(name.to_owned())
    }

    /// What was typed about an instrument, such as its name and calibration, stays if it is found again.
    pub fn take(&mut self, findings: Result<Findings, Text>, ports: &[PortInfo]) {
        let findings = match findings {
            Ok(findings) => findings,
            Err(why) => {
                // The row for typing a name comes after the listed ports.
                let listed = ports.iter().position(|port| Some(&port.name) == self.bench.port.as_ref());
                return (self.remarks, self.is_choosing_port, self.at) =
                    (vec![why], true, listed.unwrap_or(ports.len()));
            }
        };
        self.unacknowledged = if findings.cancelled { Vec::new() } else { findings.found.clone() };
        (self.remarks, self.at) = (findings.remarks, 0);
        let known: Vec<_> = findings.found.iter().filter(|found| !found.profiles.is_empty()).collect();
        let Some(baud) = known.first().map(|found| found.baud) else { return };
        let old = std::mem::take(&mut self.bench.instruments);
        self.bench.baud = Some(baud);
        for found in known {
            let is_it = |old: &&crate::profile::Instrument| {
                old.address.0 == found.address && old.profile.lineage.iter().any(|name| found.profiles.contains(name))
            };
            let added = match old.iter().find(is_it) {
                _ if found.baud != baud => {
                    Err(text!("setup.other_baud", name = list(&found.profiles), baud = found.baud))
                }
                Some(old) => self.bench.add(old.clone()),
                None => Bench::instrument(&format!("{}@{}", found.profiles[0], found.address))
                    .and_then(|new| self.bench.add(new)),
            };
            self.remarks.extend(added.err());
        }
    }

    pub fn press(&mut self, key: KeyEvent, dialog: &mut Option<Dialog>, world: &World) -> Option<Effect> {
        let rows = self.rows(world);
        self.at = moved(self.at, list_step(key), rows.len());
        let code = key.code.as_char().map_or(key.code, |c| KeyCode::Char(c.to_ascii_lowercase()));
        match (code, &rows[self.at]) {
            (KeyCode::Char('q'), _) => return Some(Effect::Quit),
            (KeyCode::Enter | KeyCode::Esc, _) if world.survey.is_scanning => return Some(Effect::CancelScan),
            (KeyCode::Enter | KeyCode::Esc, _) if !self.unacknowledged.is_empty() => {
                (self.unacknowledged, self.at) = (Vec::new(), 0)
            }
            _ if world.survey.is_scanning || !self.unacknowledged.is_empty() => {}
            (KeyCode::Esc, _) if world.has_station() => return Some(Effect::LeaveSetUp),
            (KeyCode::Esc, _) | (KeyCode::Enter, Row::OtherPort) => {
                (self.is_choosing_port, self.at, self.remarks) = (true, 0, Vec::new())
            }
            (KeyCode::Delete | KeyCode::Char('d'), Row::Edit(Subject::Instrument(Some(at)))) => {
                drop(self.bench.instruments.remove(*at))
            }
            (KeyCode::Enter, Row::Port(at)) => return Some(self.choose_port(&world.survey.ports[*at].name)),
            (KeyCode::Enter, Row::TypePort) => {
                *dialog = Some(Dialog::prompt(Prompt::Port, self.bench.port.as_deref().unwrap_or_default()))
            }
            (KeyCode::Enter, Row::Demo) => return Some(Effect::Demo),
            (KeyCode::Enter, Row::Save) => return Some(Effect::Save(self.bench.clone())),
            (KeyCode::Enter, Row::Scan) => return self.bench.port.clone().map(Effect::Scan),
            (KeyCode::Enter, Row::Edit(subject)) => *dialog = Some(Dialog::SetUp(*subject, subject.form(&self.bench))),
            _ => {}
        }
        None
    }

    /// The keys for the footer, each with its entry in the catalogue's `key` section.
    pub fn keys(&self, world: &World) -> Vec<(&'static str, &'static str)> {
        if world.survey.is_scanning {
            return vec![("Enter", "end_scan")];
        }
        if !self.unacknowledged.is_empty() {
            return vec![("Enter", "ok")];
        }
        let is_instrument = matches!(self.rows(world).get(self.at), Some(Row::Edit(Subject::Instrument(Some(_)))));
        let back = (world.has_station() || !self.is_choosing_port).then_some(("Esc", "back"));
        [("↑ ↓", "move"), ("Enter", "choose")]
            .into_iter()
            .chain(is_instrument.then_some(("d", "remove")))
            .chain(back)
            .collect()
    }
}
