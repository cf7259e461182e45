//! `scan`, against the simulator on a pseudo-terminal.

use crate::common::*;

fn scan(sim: &Sim, flags: &str) -> Ended {
    Home::new().run(&format!("scan --port {} {flags}", sim.port))
}

#[test]
fn every_instrument_is_named_without_being_told_the_rate_and_none_is_started() {
    let sim = Sim::start("--baud 19200 --device cht9922@1 --device rd-relay@2 --device etcr3580@3");
    let found = scan(&sim, "--addresses 1-2,3 --timeout 500 --json").exits(0).objects();
    let found: Vec<_> = found.iter().map(|it| json!([it["device"], it["address"], it["baud"]])).collect();
    assert_eq!(found, [json!(["cht9922", 1, 19200]), json!(["rd-relay", 2, 19200]), json!(["etcr3580", 3, 19200])]);
    assert_eq!(sim.starts(), 0);
}

#[test]
fn the_suggested_flags_reach_the_instrument() {
    let sim = Sim::start("--device etcr3580-bt");
    let found = scan(&sim, "--baud 9600 --timeout 500").exits(0).prints("etcr3580-bt");
    let flags = found.err.split_once("ohmdeck ").unwrap().1;
    Home::new().run(&format!("read ch1.state {flags}")).exits(0).prints("idle");
}

#[test]
fn an_own_profile_that_cannot_be_told_from_a_built_in_one_is_said_to_be_so() {
    let home = Home::new();
    let sim = Sim::start("--device rd-relay");
    home.write("site.toml", "format = 1\nextends = 'rd-relay'");
    let scan = format!("scan --port {} --addresses 1 --timeout 1000 --device site.toml --json", sim.port);
    let found = home.run(&scan).exits(0).says("cannot tell which of rd-relay").object();
    assert_eq!(found["device"], Json::Null);
    assert_eq!(found["profiles"].as_array().unwrap().len(), 2);
}

#[test]
fn finding_nothing_is_a_line_error_that_says_what_was_heard() {
    for (simulated, words) in [
        ("--device cht9922@9", "nothing answered"),
        ("--device cht9922@9 --fault echo", "own echo"),
        ("--device cht9922 --fault flip:1", "only garbage"),
    ] {
        scan(&Sim::start(simulated), "--baud 9600 --addresses 1 --timeout 500").exits(3).says(words);
    }
}

#[test]
fn progress_shows_on_a_terminal_and_ctrl_c_keeps_what_was_found() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut terminal =
        Terminal::start(home.command(&format!("scan --port {} --addresses 1-247 --timeout 1000", sim.port)));
    assert!(terminal.wait_for("cht9922@1").contains("Scanning"));
    terminal.send("\x03");
    assert_eq!(terminal.wait(), Some(4));
    let screen = terminal.wait_for("cancelled");
    assert!(screen.contains("9600  cht9922") && !screen.contains("Scanning"), "{screen}");
}

#[test]
fn bad_addresses_and_missing_ports_are_refused() {
    let home = Home::new();
    for addresses in ["0-4", "9-1", "1-256", "1,,2", "all"] {
        home.run(&format!("scan --demo --addresses {addresses}")).exits(2).says("write it like 1-16");
    }
    home.run("scan").exits(2).says("--port");
    home.run("scan --port ./absent").exits(3).says("there is no port");
}
