//! The technician's jobs, from keys to what the instrument and the records hold.

use super::*;
use crate::plan::Verdict;
use crate::record::Origin;
use crate::sim::{Specimen, Table};
use crate::tui::notice::Notice;

impl Desk {
    fn holding(&mut self, address: u8, register: u16) -> u16 {
        self.pass(1);
        self.bus.lock().peek(self.now(), address, Table::Holding, register)
    }

    fn relay_coil(&self, coil: u16) -> u16 {
        self.bus.lock().peek(self.now(), RELAY, Table::Coil, coil)
    }

    fn verdict(&self) -> Verdict {
        self.app.world.recent[0].outcome.as_ref().unwrap().verdict
    }
}

#[test]
fn a_setting_is_range_checked_written_and_read_back() {
    let mut desk = Desk::new();
    desk.press("2↓↓\r15 kV\r").shows("above the CHT9922's 5 kV");
    desk.press("\x1b\r2.25kV\r").pass(1).shows("read back").shows("2250 V");
    assert_eq!(desk.holding(CHT, 0x4010), 2250);
}

#[test]
fn the_start_dialog_warns_of_endless_and_linked_tests() {
    let mut desk = Desk::new();
    desk.bus.lock().poke(desk.now(), CHT, Table::Holding, 0x4014, &[0]);
    desk.press("2s").until_dialog().shows("Endless test").press("\x1b");
    desk.bus.lock().poke(desk.now(), CHT, Table::Holding, 0x4014, &[10, 1, 0, 2]);
    desk.press("s").until_dialog().shows("Linked test").shows("2. M2");
}

#[test]
fn a_step_of_the_program_can_be_edited() {
    let mut desk = Desk::new();
    desk.choose_plan("analyzer6").press("sy").until_verdict().press("2i").pass(6);
    desk.press("\r↓1.2 kV\r").pass(2).shows("1200 V, 2 s");
    // The old result must not stand beside settings that were never run.
    assert!(desk.screen().lines().any(|line| line.contains("1200 V") && !line.contains("PASS")));
    desk.press("s").until_dialog().shows("up to 1200 V").press("y").until_verdict();
    assert_eq!(desk.starts(ANALYZER), 2);
}

#[test]
fn a_test_from_the_front_panel_is_shown_and_recorded_under_the_serial() {
    let mut desk = Desk::new();
    desk.press("2").scan("FP-1\r");
    desk.bus.lock().press_start(desk.now(), CHT);
    desk.until_live().shows("HIGH VOLTAGE  CHT9922").until_verdict().shows("PASS   FP-1");
    assert_eq!(desk.app.world.recent[0].origin, Origin::FrontPanel);
    desk.bus.lock().press_stop(desk.now(), CHT);
    let now = desk.pass(1).now();
    desk.bus.lock().press_start(now, CHT);
    assert_eq!(desk.until_verdict().app.world.recent[0].dut, "", "the next unit took the last one's serial");
}

#[test]
fn no_channel_shows_another_units_verdict() {
    let mut desk = Desk::new();
    desk.scan("UNIT-A\r").press("ay").until_verdict().shows("MEASURED").scan("UNIT-B\r").lacks("MEASURED");
    desk.press("sy").until_live().press(" ").until_verdict().shows("ABORTED").lacks("MEASURED");
}

#[test]
fn a_failed_unit_is_retested_with_one_key_and_the_confirmation() {
    let mut desk = Desk::new();
    desk.bus.lock().set_unit(Specimen::Bad);
    desk.choose_plan("cht9922").scan("K-1\r").press("y").until_verdict().shows("FAIL   K-1").shows("r retest");
    desk.bus.lock().set_unit(Specimen::Good);
    desk.press("r").shows("Retest of  K-1").press("y").until_verdict().shows("PASS   K-1").lacks("r retest");
    assert_eq!(desk.app.world.recent[0].retest_of, Some(desk.app.world.recent[1].id));
}

#[test]
fn the_last_units_pass_goes_when_the_next_unit_comes() {
    let mut desk = Desk::new();
    desk.choose_plan("cht9922").scan("K-1\r").press("y").until_live().scan("K-2\r").until_verdict().shows("PASS   K-1");
    desk.shows("Last unit K-1  Next K-2");
    desk.scan("K-2\r").press("\x1b").shows("Ready for K-2").lacks("█").press("2").lacks("PASS");
    desk.press("6sy").until_verdict().press("s").shows("No serial");
}

#[test]
fn a_lost_instrument_has_its_remedy_and_its_values_their_age() {
    let mut desk = Desk::new();
    desk.bus.lock().pull_cable(desk.now(), CHT);
    desk.press("2").pass(12).shows("3 of 4 online").shows("check the cable").shows("s ago)");
    desk.press("3x").shows("CHT9922: no reply ×").shows("A/B polarity").shows("! no reply").lacks("read ");
    desk.bus.lock().plug_cable(desk.now(), CHT);
    desk.press("2").pass(12).shows("● online").lacks("ago)");
}

#[test]
fn a_relay_output_asks_first() {
    let mut desk = Desk::new();
    desk.press("4iii/coil3\r").pass(3).press("\r→\r").shows("operates an output").pass(2);
    assert_eq!(desk.relay_coil(3), 0);
    assert_eq!(desk.press("y").pass(2).relay_coil(3), 1);
}

#[test]
fn history_is_searched_and_a_unit_shows_its_past() {
    let mut desk = Desk::new();
    for serial in ["A-1", "B-2", "A-1"] {
        desk.scan(&format!("{serial}\r")).press("sy").until_verdict();
    }
    assert_eq!(desk.verdict(), Verdict::Measured);
    desk.press("5").until_read().shows("3 found").press("/a-\r").until_read().shows("2 found").lacks("B-2");
    desk.press("\r").until_read().shows("This unit over 2 runs").press("f").shows("Meaning");
    desk.press("\x1b\x1b/↓03/04/2027\r").shows("03/04/2027").shows("Search the history");
}

#[test]
fn history_shows_the_set_output_where_no_voltage_is_measured() {
    let mut desk = Desk::new();
    desk.choose_plan("analyzer6").press("sy").until_verdict();
    desk.press("5").until_read().press("\r").until_read().shows("1000 V, 2 s").lacks("step1.").shows("25 A, 2 s");
}

#[test]
fn enter_exports_the_session_as_csv_and_shows_the_path() {
    let mut desk = Desk::new();
    desk.scan("=1+1\r").press("sy").until_verdict().press("e\r").until_shown("Exported 1 run");
    let file = std::fs::read_dir(desk.folder.path().join("exports")).unwrap().next().unwrap().unwrap().path();
    assert!(std::fs::read_to_string(&file).unwrap().contains("'=1+1"));
    assert!(matches!(&desk.app.world.notice, Some(Notice::Info(text)) if text.ends_with(file.to_str().unwrap())));
}

#[test]
fn a_replay_shows_the_readings_as_they_were_and_starts_nothing() {
    let mut desk = Desk::new();
    desk.press("sy").until_verdict();
    let first = desk.screen().lines().nth(5).unwrap().to_owned();
    desk.press("↓sy").until_verdict();
    desk.app.connection.as_ref().unwrap().flusher.as_ref().unwrap().flush().unwrap();
    let replay = App::on_session(launch(&Bench::default(), desk.folder.path()), None).unwrap();
    let live = std::mem::replace(&mut desk.app, replay);
    desk.lacks("f follows").lacks("f pause").press("?").lacks("Space").lacks("serial").press("?");
    desk.shows("REPLAY").press("1").shows(&first).shows("2  idle").press("]").lacks("2  idle");
    desk.press(&format!("[{}", "←".repeat(60))).shows("1  running").lacks("MEASURED");
    desk.press("s").shows("nothing can be sent");
    desk.app = live;
    assert_eq!(desk.starts(ETCR), 2);
}
