//! What the command line hands to the console.

use crate::common::{Home, Signal, Sim, Terminal, wait_until};

#[track_caller]
fn shows(home: &Home, arguments: &str, words: &[&str]) {
    let mut terminal = Terminal::sized(home.command(arguments), 120, 40);
    for words in words {
        terminal.wait_for(words);
    }
    terminal.process.signal(Signal::TERM);
    assert_eq!(terminal.wait(), Some(0), "{}", terminal.screen());
    assert!(terminal.is_cooked());
}

#[test]
fn with_no_station_yet_the_console_opens_rather_than_an_error() {
    let home = Home::new();
    for arguments in ["", "--station not-yet.toml"] {
        let mut terminal = Terminal::start(home.command(arguments));
        wait_until(|| !terminal.is_cooked(), || terminal.screen());
        terminal.process.signal(Signal::TERM);
        assert_eq!(terminal.wait(), Some(0), "{}", terminal.screen());
    }
}

#[test]
fn the_console_gets_the_plan_the_serial_and_the_operator() {
    let words = ["Mains adapter routine test", "SN-4217", "Op07", "SIMULATED"];
    shows(&Home::new(), "--demo --plan hipot --dut SN-4217 --operator Op07", &words);
}

#[test]
fn the_console_opens_the_usual_station_file() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write(home.station_file(), format!("format = 1\nport = '{}'\n[[instrument]]\nprofile = 'cht9922'", sim.port));
    shows(&home, "", &[&sim.port, "1500 V"]);
}

#[test]
fn without_a_terminal_the_console_is_refused() {
    Home::new().run("--demo").exits(2).says("terminal");
}

#[test]
fn replay_reopens_a_session_by_its_id() {
    let home = Home::new();
    for dut in ["FIRST", "SECOND"] {
        home.run(&format!("run hipot --demo --device cht9922 --speed 1000 --unit good --yes --dut {dut}")).exits(0);
    }
    shows(&home, "replay", &["SECOND"]);
    shows(&home, &format!("replay {}", home.stored("session")[0]), &["FIRST"]);
    home.run("replay ffff").exits(2).says("no session");
}
