//! Scanners, pastes and odd terminals, by the bytes that they send.

use std::thread::sleep;
use std::time::Duration;

use crate::common::{Home, LONG_PLAN, SHORT_PLAN, Sim, Terminal};

fn console(home: &Home, sim: &Sim, plan: &str) -> Terminal {
    home.write("plan.toml", plan);
    let terminal = Terminal::start(home.command(&format!("--plan plan.toml {}", sim.flags())));
    terminal.wait_for("● online");
    terminal
}

#[test]
fn a_slow_scanner_starts_nothing_and_its_serial_is_stored() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let terminal = console(&home, &sim, SHORT_PLAN);
    terminal.type_slowly("S0042Y\r", Duration::from_millis(70));
    sleep(Duration::from_secs(2));
    assert_eq!(sim.starts(), 0);
    terminal.press("y");
    terminal.wait_for("PASS   S0042Y");
    assert_eq!(home.stored("dut"), ["S0042Y"]);
}

#[test]
fn a_code_that_ends_in_etx_never_quits() {
    let home = Home::new();
    let mut terminal = Terminal::start(home.command("--demo"));
    terminal.wait_for("● online");
    terminal.type_slowly("SN-12\x03", Duration::from_millis(100));
    terminal.wait_for("Unit SN-12");
    terminal.press("\x02SN-13\r\x03");
    terminal.wait_for("Unit SN-13");
    terminal.press("?");
    terminal.wait_for("Keys");
    terminal.press("\x03");
    assert_eq!(terminal.wait(), Some(0));
}

#[test]
fn a_sequence_in_the_next_units_code_is_dropped_and_stops_no_test() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let terminal = console(&home, &sim, LONG_PLAN);
    terminal.press("A100\r");
    terminal.wait_for("Stand clear");
    terminal.press("y");
    sim.wait_on(1);
    terminal.press("\x1b(BP12\x1b]0;x\x0734\x1bPq\x1b\\5\r");
    terminal.wait_for(" P12345");
    sleep(Duration::from_secs(1));
    assert!(terminal.screen().contains("HIGH VOLTAGE"), "{}", terminal.screen());
    // A slow link joins the Esc key to the keys after it.
    terminal.press("\x1b/a");
    assert_eq!(sim.wait_off(1), "host");
}

#[test]
fn a_terminal_with_no_size_is_taken_for_80_by_24() {
    let home = Home::new();
    let terminal = Terminal::without_size(home.command("--demo"));
    let screen = terminal.wait_for("● online");
    assert!(screen.lines().nth(23).is_some_and(|footer| footer.contains("q quit")), "{screen}");
    terminal.resize(140, 40);
    terminal.press("6");
    terminal.wait_for("Press p");
    assert!(terminal.screen().lines().nth(39).is_some_and(|footer| footer.contains("q quit")));
}

#[test]
fn help_on_a_terminal_with_no_size_fits_80_columns() {
    let home = Home::new();
    for arguments in ["--help", "run --help", "help sim"] {
        let mut usual = Terminal::start(home.command(arguments));
        let mut sizeless = Terminal::without_size(home.command(arguments));
        assert_eq!([usual.wait(), sizeless.wait()], [Some(0); 2]);
        assert_eq!(sizeless.transcript(), usual.transcript());
    }
}
