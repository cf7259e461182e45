//! Setting a station up, and finding it as it was left.

use super::*;
use crate::document::Source;
use crate::modbus::{Character, Framing, Parity};
use crate::scan::{Findings, Found};

impl Desk {
    /// Opens the console afresh on a port that is not there, and looks at it.
    fn reopened(&mut self, bench: &Bench, change: impl FnOnce(&mut Launch), look: impl FnOnce(&mut Self)) {
        let mut launch = launch(&Bench { port: Some("no-such-port".into()), ..bench.clone() }, self.folder.path());
        change(&mut launch);
        let live = std::mem::replace(&mut self.app, App::on_bench(launch).unwrap());
        look(self);
        std::mem::replace(&mut self.app, live).close().unwrap();
    }

    fn saved(&self) -> Bench {
        Bench::parse(&Source::read(&self.app.launch.station_file).unwrap()).unwrap()
    }
}

fn has_no_plan(desk: &mut Desk) {
    desk.press("6").shows("Press p");
}

fn first_start(look: impl FnOnce(&mut Desk)) {
    Desk::new().reopened(&Bench::default(), |_| {}, look);
}

#[test]
fn set_up_refuses_a_clash_and_saves_a_station_that_loads() {
    first_start(|desk| {
        desk.shows("There is no station file").shows("no instruments on no-such-port");
        desk.press("↓\r↓↓↓↓2027/3/1\r").press("↓\r↓1\r").shows("address 1");
        desk.press("\x1b↑↑↑\r").shows("The station is saved").until_shown("there is no port no-such-port");
        assert_eq!(desk.saved().instruments.len(), 1);
        assert_eq!(desk.saved().instruments[0].calibration_due, Some(jiff::civil::date(2027, 3, 1)));
    });
}

#[test]
fn set_up_can_mark_a_station_as_simulated() {
    first_start(|desk| {
        desk.press("↓\r\r↓↓\r↑→").shows("[simulated]").press("\r↑↑↑\r").shows("SIMULATED");
        assert!(desk.saved().simulated);
    });
}

#[test]
fn an_enter_that_comes_after_the_scan_has_ended_does_not_save() {
    first_start(|desk| {
        let found = Found {
            address: 2,
            baud: 9600,
            character: Character::PLAIN,
            framing: Framing::Rtu,
            profiles: vec!["cht9922".into()],
        };
        desk.app.handle(Message::Scanned(Ok(Findings { found: vec![found], ..Findings::default() })));
        desk.shows("Found cht9922").shows("Press Enter").press("\r").shows("▸ Save").shows("CHT9922, address 2");
        assert!(!desk.app.launch.station_file.exists());
    });
}

#[test]
fn the_parity_and_stop_bits_that_a_scan_found_are_shown_and_saved() {
    first_start(|desk| {
        let character = Character { parity: Parity::Even, stop_bits: 2 };
        let found =
            Found { address: 2, baud: 9600, character, framing: Framing::Rtu, profiles: vec!["cht9922".into()] };
        desk.app.handle(Message::Scanned(Ok(Findings { found: vec![found], ..Findings::default() })));
        desk.shows("9600 8E2").press("\r").shows("▸ Save").press("\r");
        assert_eq!(desk.saved().character(), character);
    });
}

#[test]
fn another_port_is_scanned_and_a_mistyped_name_is_kept() {
    first_start(|desk| {
        desk.press("↓\r\r↓↓↓↓\r");
        // The computer's own ports come first, and are never chosen.
        let ports = desk.app.world.survey.ports.len();
        desk.press(&"↓".repeat(ports)).shows("▸ Type a port").press("\rno-such-prot\r");
        desk.until_shown("there is no port no-such-prot").shows("▸ Type a port").press("\r").shows("│  no-such-prot");
    });
}

#[test]
fn a_station_finds_its_last_plan_as_the_file_now_is() {
    let mut desk = Desk::new();
    let plan = "[[step]]\ndevice='etcr3580'\ntest='dar'\nchannels=1\nvoltage='500 V'";
    let bench = desk.own_plan(plan).app.world.bench.clone();
    let file = desk.folder.path().join("plans/own.toml");
    std::fs::write(&file, plan.replace("500", "250")).unwrap();
    desk.reopened(
        &bench,
        |_| {},
        |desk| {
            desk.shows("\"own\" is loaded").press("6").shows("up to 250 V");
        },
    );

    desk.reopened(&bench, |launch| launch.station_file.set_file_name("other.toml"), has_no_plan);
    desk.reopened(&bench, |launch| launch.demo = Some(Demo::default()), has_no_plan);
    std::fs::remove_file(file).unwrap();
    desk.reopened(&bench, |_| {}, |desk| has_no_plan(desk.shows("The last plan was not loaded")));
}
