//! A sound frame that is not the reply is not called silence: the error says what came.

use crate::common::{Ended, Home, Process, wait_until};
use crate::wire::Wire;

/// Runs a command against an instrument whose answer depends only on the function code of the request.
fn run_against(command: &str, answer: impl Fn(u8) -> &'static str) -> Ended {
    let home = Home::new();
    let mut wire = Wire::new();
    let mut process = home.start(&format!("{command} --port {} --timeout 500", wire.port));
    wait_until(|| !serve(&mut wire, &mut process, &answer), || "the command has not ended".into());
    process.wait()
}

/// Says whether the command is still running.
fn serve(wire: &mut Wire, process: &mut Process, answer: impl Fn(u8) -> &'static str) -> bool {
    if let [_, function, ..] = wire.take_what_came()[..] {
        wire.send(answer(function));
    }
    process.is_running()
}

#[test]
fn a_wrong_reply_to_a_read_is_shown_with_what_is_wrong_with_it() {
    // The right reply is 01 04 02 C3 5C E9 F9.
    let replies = [
        ("00 04 02 C3 5C D4 39", "from address 0"),
        ("09 04 02 C3 5C 08 38", "from address 9"),
        ("01 04 04 C3 5C 00 00 07 D2", "9 bytes long, not 7"),
        ("01 04 02 C3 5C 00 00 8F D2", "9 bytes long, not 7"),
        ("01 03 02 C3 5C E8 8D", "function 03, not 04"),
        ("01 83 02 C0 F1", "function 83, not 04"),
        ("01 65 C0 0B", "function 65, not 04"),
    ];
    for (reply, words) in replies {
        let ended = run_against("read ch1.voltage --device etcr3580", |_| reply).exits(3).says(words).says(reply);
        assert!(!ended.err.contains("cable"), "{}", ended.err);
    }
}

#[test]
fn a_write_that_is_acknowledged_with_another_value_says_so() {
    let ended = run_against("write coil0=on --yes --device rd-relay", |function| match function {
        0x01 => "01 01 01 00 51 88",
        _ => "01 05 00 00 00 00 CD CA",
    });
    ended.exits(3).says("acknowledges another write").says("01 05 00 00 00 00 CD CA");
}

#[test]
fn a_survey_says_what_came_too() {
    run_against("check --device etcr3580", |_| "00 04 02 C3 5C D4 39").exits(3).says("from address 0");
}
