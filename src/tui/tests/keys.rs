//! Output goes on only on purpose, and off on demand.

use super::*;

impl Desk {
    fn is_live(&self, address: u8) -> bool {
        self.bus.lock().is_live(self.now(), address)
    }
}

#[test]
fn a_barcode_becomes_the_serial_and_neither_starts_nor_quits() {
    for ending in ["\r", "\r\r", ""] {
        let mut desk = Desk::new();
        desk.scan(&format!("sy-q001{ending}")).shows("Unit sy-q001").lacks("Stand clear");
        assert!(!desk.app.world.is_quitting);
        assert_eq!(desk.starts(ETCR), 0);
    }
}

#[test]
fn a_barcode_that_begins_or_ends_with_y_confirms_nothing() {
    let mut desk = Desk::new();
    desk.press("s");
    for serial in ["y100", "100y", "y1"] {
        desk.scan(&format!("{serial}\r")).shows(&format!("Unit  {serial} ")).shows("Stand clear");
    }
    desk.press("↓↓").scan("y777\r").shows("Unit  y777 ");
    assert_eq!(desk.starts(ETCR), 0);
}

#[test]
fn a_scanner_that_stalls_after_its_first_character_confirms_nothing() {
    let mut desk = Desk::new();
    desk.press("s").type_at("Y123\r", millis(100)).shows("Unit  Y123");
    assert_eq!(desk.starts(ETCR), 0);
}

#[test]
fn two_hasty_keys_neither_start_nor_replace_the_serial() {
    let mut desk = Desk::new();
    desk.scan("GOOD-1\r").scan("sy").shows("Unit GOOD-1").shows("too fast");
    assert_eq!(desk.starts(ETCR), 0);
    assert_eq!(desk.press("s").press("y\r").starts(ETCR), 1);
}

#[test]
fn a_window_too_small_for_the_question_takes_no_answer() {
    let mut desk = Desk::new();
    desk.press("s").app.draw(|| Rect::new(0, 0, 48, 20), Theme::default()).unwrap();
    assert_eq!(desk.press("y").starts(ETCR), 0);
}

#[test]
fn a_yes_that_came_as_a_front_panel_test_began_starts_nothing_after_it() {
    let mut desk = Desk::new();
    desk.bus.lock().press_start(desk.now(), CHT);
    desk.press("s").until(|app| app.world.snapshot.unwatched().next().is_some()).press("y").until_verdict();
    assert_eq!(desk.starts(ETCR), 0);
}

#[test]
fn a_paste_becomes_the_serial() {
    let mut desk = Desk::new();
    desk.paste("sy 1\x1d2\nq").shows("Unit sy 1␝2");
    assert_eq!(desk.starts(ETCR), 0);
}

#[test]
fn a_key_that_was_held_before_the_question_confirms_nothing() {
    let mut desk = Desk::new();
    desk.type_at("ysyyyy", millis(100)).shows("Stand clear");
    assert_eq!(desk.starts(ETCR), 0);
    assert_eq!(desk.press("y").starts(ETCR), 1);
}

#[test]
fn space_and_esc_stop_from_every_tab_dialog_and_field() {
    for stop in [" ", "\x1b", "\u{3000}"] {
        let mut desk = Desk::new();
        for place in ["1", "2", "3", "3/ab", "4", "5", "5/", "6", "?", "e", "uX", "o"] {
            desk.press("\x1b1sy").until_live().shows("HIGH VOLTAGE").press(place).shows("HIGH VOLTAGE");
            assert!(desk.is_live(ETCR));
            let pressed = desk.press(stop).now();
            desk.until_verdict();
            assert!(!desk.is_live(ETCR) && desk.now() < pressed + millis(500), "{place}");
        }
    }
}

#[test]
fn a_stop_clears_the_queue_of_channels() {
    let mut desk = Desk::new();
    desk.press("ay").until_live().shows("queued").press(" ").until_verdict().shows("ABORTED").lacks("queued");
    assert_eq!(desk.pass(60).starts(ETCR), 1);
}

#[test]
fn an_unconfirmed_stop_is_shown_until_the_status_confirms_it() {
    let mut desk = Desk::new();
    desk.press("sy").until_live();
    desk.bus.lock().pull_cable(desk.now(), ETCR);
    desk.press(" ?").pass(4).shows("OUTPUT MAY STILL BE ON").shows("Press STOP on the instrument");
    desk.bus.lock().plug_cable(desk.now(), ETCR);
    desk.pass(3).lacks("MAY STILL BE ON");
    assert!(!desk.is_live(ETCR));
}

#[test]
fn a_stop_while_settings_are_being_read_opens_no_dialog() {
    Desk::new().press("2s ").pass(3).lacks("Stand clear");
}

#[test]
fn read_only_offers_no_start_and_says_why() {
    let mut desk = Desk::with(|bench| bench.read_only = true);
    desk.lacks("s start").press("s").shows("read-only session").press("y");
    assert_eq!(desk.starts(ETCR), 0);
}

#[test]
fn the_analyzers_own_start_key_only_asks() {
    let mut desk = Desk::new();
    desk.choose_plan("analyzer6").press("sy").until_verdict().press("1");
    let before = desk.starts(ANALYZER);
    assert_eq!(desk.bus.lock().peek(desk.now(), ANALYZER, crate::sim::Table::Holding, 122), 1, "it is kept online");
    desk.bus.lock().press_start(desk.now(), ANALYZER);
    desk.until_dialog().shows("START was pressed");
    assert_eq!(desk.starts(ANALYZER), before);
    desk.press("y").until_verdict();
    assert_eq!(desk.starts(ANALYZER), before + 1);
    assert_eq!(desk.app.world.recent[0].plan, "Appliance end-of-line test");
}

#[test]
fn no_word_that_output_is_off_stays_under_a_new_test() {
    let mut desk = Desk::new();
    desk.choose_plan("analyzer6").pass(2);
    // The program is changed at the panel, so the request is stopped before the plan is started.
    desk.bus.lock().poke(desk.now(), ANALYZER, crate::sim::Table::Holding, 0, &[7]);
    desk.bus.lock().press_start(desk.now(), ANALYZER);
    desk.until_dialog().shows("may be on already").press("y").pass(3).shows("HIGH VOLTAGE");
    assert_eq!(desk.app.world.notice, None);
}

#[test]
fn a_question_that_nobody_answers_leaves_word_of_why_it_has_gone() {
    let mut desk = Desk::new();
    desk.choose_plan("analyzer6").pass(2);
    desk.bus.lock().press_start(desk.now(), ANALYZER);
    desk.until_dialog().pass(8).shows("was not answered");
}

#[test]
fn a_no_to_the_analyzers_own_start_stops_it_at_once() {
    for no in ["n", "\x1b"] {
        let mut desk = Desk::new();
        desk.choose_plan("analyzer6").pass(2);
        desk.bus.lock().press_start_that_needs_no_answer(desk.now(), ANALYZER);
        let now = desk.until_dialog().press(no).pass(1).now();
        assert!(!desk.bus.lock().is_live(now, ANALYZER), "{no:?}");
    }
}

#[test]
fn the_analyzers_own_start_is_answered_by_a_question_that_was_open_before_it() {
    let mut desk = Desk::new();
    desk.choose_plan("analyzer6").pass(2).scan("K-9\r").shows("Stand clear");
    desk.bus.lock().press_start(desk.now(), ANALYZER);
    desk.pass(1).shows("START was pressed").press("y").until_verdict().shows("PASS   K-9");
}

#[test]
fn overdue_calibration_refuses_a_plan_until_it_is_overridden() {
    let mut desk = Desk::with(|bench| bench.instruments[1].calibration_due = Some(jiff::civil::date(2027, 1, 3)));
    desk.shows("2027-01-03").choose_plan("cht9922").press("sy").shows("To test all the same");
    assert_eq!(desk.starts(CHT), 0);
    desk.press("→y").until_verdict();
    assert!(desk.app.world.recent[0].calibration_overridden);
}
