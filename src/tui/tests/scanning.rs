//! Text never confirms or quits, and a serial is whole or refused, however a scanner types.

use super::*;

/// The gaps between characters, from a wired scanner's to a remote desktop's.
const PACES: [u64; 5] = [8, 70, 120, 200, 300];

impl Desk {
    /// With the `hipot` plan on screen.
    fn for_units() -> Self {
        let mut desk = Self::new();
        desk.choose_plan("cht9922");
        desk
    }

    /// Pieces of text that are typed `gap` apart, each after its own pause in milliseconds.
    fn type_pieces(&mut self, pieces: &[(u64, &str)], gap: u64) -> &mut Self {
        self.pause();
        for (pause, piece) in pieces {
            for (place, character) in piece.chars().enumerate() {
                self.key_after(millis(if place == 0 { *pause } else { gap }), character);
            }
        }
        self.fall_quiet()
    }

    fn serial(&self) -> &str {
        &self.app.view.choices().dut
    }
}

#[test]
fn a_slow_scan_is_the_whole_serial_and_neither_starts_nor_quits() {
    let mut desk = Desk::for_units();
    for gap in PACES {
        for serial in ["S0042Y", "Y0042", "sy-q001", "Q1234", "1234q", "U12345", "O12345", "G1234", "E1234", "4C12"] {
            desk.type_at(&format!("{serial}\r"), millis(gap));
            assert!(!desk.app.world.is_quitting, "{serial} at {gap} ms");
            assert_eq!(desk.starts(CHT), 0, "{serial} at {gap} ms");
            assert_eq!(desk.serial(), serial, "at {gap} ms");
            assert_eq!(desk.app.view.choices().operator, "07");
            desk.shows("Stand clear").type_at(&format!("{serial}\r\r"), millis(gap)).shows("Stand clear").press("\x1b");
        }
    }
    assert_eq!(desk.starts(CHT), 0);
}

#[test]
fn no_short_or_unended_text_confirms_or_quits() {
    let mut desk = Desk::for_units();
    for gap in PACES {
        for text in ["y\r", "1y", "y1", "1y1", "yy", "y\t", "0042Y", "q\r", "1q", "q1", "↓y", "y↓", "\ry"] {
            desk.press("\x1b6s").shows("Stand clear").type_at(text, millis(gap));
            assert!(!desk.app.world.is_quitting, "{text:?} at {gap} ms");
            assert_eq!(desk.starts(CHT), 0, "{text:?} at {gap} ms");
        }
    }
}

#[test]
fn at_an_uneven_pace_no_text_confirms_or_quits_and_no_part_of_a_scan_is_the_serial() {
    let mut desk = Desk::for_units();
    let mut chance = fastrand::Rng::with_seed(3580);
    for _ in 0..2000 {
        let mut serial = String::new();
        for _ in 0..chance.usize(4..12) {
            serial.push(chance.choice(*b"YyQqSsUuOoGNnrRpe0146-/?").unwrap().into());
        }
        let gaps: Vec<u64> =
            (0..=serial.len()).map(|_| chance.choice([1, 30, 59, 61, 100, 160, 300]).unwrap()).collect();
        desk.press("\x1b6").scan("LAST-1\r").press(if chance.bool() { "\x1b" } else { "" }).pause();
        for (character, gap) in format!("{serial}\r").chars().zip(&gaps) {
            desk.key_after(millis(*gap), character);
        }
        desk.fall_quiet();
        let is_refused = desk.serial().is_empty() && desk.screen().contains("scan it again");
        let is_questioned = desk.screen().contains("may begin with");
        assert!(desk.serial() == serial || is_refused || is_questioned, "{serial} at {gaps:?}:\n{}", desk.screen());
        assert!(!desk.app.world.is_quitting, "{serial} at {gaps:?}");
        assert_eq!(desk.app.view.choices().operator, "07");
    }
    assert_eq!(desk.starts(CHT), 0);
}

#[test]
fn a_yes_needs_quiet_on_both_sides_and_says_so() {
    let mut desk = Desk::for_units();
    desk.scan("K-1\r");
    for hasty in ["↓y", "y↓", "y\r"] {
        desk.type_at(hasty, millis(340)).shows("\"y\" did not count").shows("Unit  K-1");
    }
    desk.scan("y\r").shows("\"y\" did not count").shows("Unit  K-1");
    assert_eq!(desk.starts(CHT), 0);
    assert_eq!(desk.type_at("↓y↓", millis(360)).starts(CHT), 1);
}

#[test]
fn a_yes_just_after_a_scan_or_a_paste_does_not_count() {
    let mut desk = Desk::for_units();
    desk.type_pieces(&[(0, "K-100\r"), (200, "y")], 8).shows("\"y\" did not count").shows("Unit  K-100");
    desk.paste("K-200").key_after(millis(200), 'y');
    desk.fall_quiet().shows("\"y\" did not count").shows("Unit  K-200");
    assert_eq!(desk.starts(CHT), 0);
}

#[test]
fn a_stop_during_the_quiet_after_a_yes_starts_nothing() {
    let mut desk = Desk::for_units();
    for keys in ["y ", "y\x1b"] {
        assert_eq!(desk.press("s").type_at(keys, millis(300)).lacks("Stand clear").starts(CHT), 0);
    }
}

#[test]
fn a_slow_scan_writes_nothing_from_a_dialog() {
    let mut desk = Desk::new();
    for gap in PACES {
        desk.press("2↓↓\r").type_at("2250V\r", millis(gap)).shows("\"Enter\" did not count").press("\x1b↑↑").pass(1);
        assert_ne!(desk.bus.lock().peek(desk.now(), CHT, crate::sim::Table::Holding, 0x4010), 2250, "at {gap} ms");
    }
}

#[test]
fn the_second_ending_of_an_uneven_scan_writes_nothing() {
    let mut desk = Desk::new();
    for ending in ["\r\r", "\t\r"] {
        desk.press("2↓↓\r").type_pieces(&[(0, "22"), (250, "50V"), (200, ending)], 100);
        desk.shows("\"Enter\" did not count").press("\x1b↑↑").pass(1);
        assert_ne!(desk.bus.lock().peek(desk.now(), CHT, crate::sim::Table::Holding, 0x4010), 2250, "{ending:?}");
    }
}

#[test]
fn a_scan_that_stalls_is_whole_or_refused() {
    let mut desk = Desk::for_units();
    let serial = "SN202700417";
    for gap in [8, 100] {
        for stall in [100, 200, 400, 900] {
            for cut in 1..=serial.len() {
                let (head, tail) = serial.split_at(cut);
                desk.press("\x1b6").scan("LAST-1\r").press("\x1b");
                desk.type_pieces(&[(0, head), (stall, &format!("{tail}\r"))], gap);
                let is_refused = desk.serial().is_empty() && desk.screen().contains("scan it again");
                // The Enter alone comes after a stall, so all that a slow scanner typed was keys.
                let is_no_scan = tail.is_empty() && gap == 100 && stall > 350;
                assert!(desk.serial() == serial || is_refused || is_no_scan, "{head} {stall} {tail} at {gap} ms");
            }
        }
    }
}

#[test]
fn a_refused_scan_leaves_nothing_to_confirm_and_the_next_is_taken() {
    let mut desk = Desk::for_units();
    for stall in [400, 5000] {
        desk.type_pieces(&[(0, "SN2027"), (stall, "00417\r")], 8).shows("came in pieces").lacks("Stand clear");
        assert_eq!(desk.press("y").starts(CHT), 0);
        desk.scan("SN202700417\r").shows("Unit  SN202700417");
    }
}

#[test]
fn escape_sequences_in_a_scan_are_dropped_whole() {
    let mut desk = Desk::for_units();
    let codes = ["\x1b(BP12345", "P12\x1b(B345", "P12345\x1b(B", "\x1b]0;a b\x07P12345", "\x1bPq\x1b\\P12345\x1b[0m"];
    for code in codes {
        for gap in PACES {
            desk.scan("LAST-1\r").type_at(&format!("{code}\r"), millis(gap));
            assert_eq!(desk.serial(), "P12345", "{code:?} at {gap} ms");
        }
        assert_eq!(desk.scan("LAST-1\r").paste(code).serial(), "P12345");
    }
}

#[test]
fn a_scan_that_cannot_be_read_whole_is_refused() {
    let mut desk = Desk::for_units();
    for code in ["\x1bSN1001", "\x1b]0;SN1001", "SN\u{fffd}1001", &"12".repeat(600)] {
        desk.scan("LAST-1\r").scan(&format!("{code}\r")).shows("scan it again");
        assert_eq!(desk.serial(), "", "{code:?}");
    }
}

#[test]
fn a_second_field_does_not_replace_the_serial() {
    let mut desk = Desk::for_units();
    for code in ["SN1001\tLOT77\r", "SN1001\rLOT77\r", "SN1001\tLOT77"] {
        for opening in ["", "u"] {
            for gap in PACES {
                desk.scan("LAST-1\r").press("\x1b").press(opening).type_at(code, millis(gap));
                desk.shows("Unit  SN1001 ").shows("\"LOT77\" came after");
            }
        }
        desk.scan("LAST-1\r").paste(code).shows("Unit  SN1001 ").shows("\"LOT77\" came after");
    }
    desk.type_pieces(&[(0, "SN1001\t"), (600, "LOT77\r")], 8).shows("scan it again");
    desk.scan("SN1001↓LOT77\r").shows("scan it again");
}

#[test]
fn a_quick_hand_still_presses_keys_and_types() {
    let mut desk = Desk::for_units();
    desk.type_at("1234", millis(150)).shows("[4 Registers]");
    desk.type_pieces(&[(0, "/"), (250, "vo"), (180, "lt\r")], 100).shows("Search: volt");
    desk.type_pieces(&[(0, "u"), (600, "ab"), (180, "12\r")], 100);
    assert_eq!(desk.serial(), "ab12");
    // With no pause after it, the `u` may be a slow scanner's first character.
    desk.type_pieces(&[(0, "u"), (250, "SN"), (180, "12\r")], 100).shows("may begin with \"u\"").press("\r");
    assert_eq!(desk.serial(), "SN12");
    desk.type_pieces(&[(0, "6"), (200, "s"), (500, "SN13\r")], 8);
    assert_ne!(desk.serial(), "6sSN13");
}
