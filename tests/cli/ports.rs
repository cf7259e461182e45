//! Ports that cannot be used, line settings, `ports` and `sim`.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, Instant};

use rustix::termios::ControlModes;

use crate::common::{Home, Process, Signal, Sim, wait_until};
use crate::wire::Wire;

#[test]
fn a_missing_port_or_a_plain_file_is_a_line_error_with_the_remedy() {
    let home = Home::new();
    for command in ["read", "write ac.time=2s", "command version", "run hipot --yes", "stop", "sim"] {
        let ended = home.run(&format!("{command} --device cht9922 --port ./unplugged")).exits(3);
        ended.says("there is no port ./unplugged").says("`ohmdeck ports`");
    }
    home.write("notes.txt", "mine");
    home.run("read --device cht9922 --port notes.txt").exits(3).says("cannot use notes.txt as a serial port");
    assert_eq!(home.read("notes.txt"), "mine");
    assert_eq!(home.history().len(), 0);
}

#[test]
fn a_busy_port_is_named_and_its_owner_is_left_in_peace() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut owner = home.start(&format!("read status --count 0 --interval 20 {}", sim.flags()));
    owner.wait_for("status");
    home.run(&format!("run hipot --yes {}", sim.flags())).exits(3).says("is busy");
    home.run(&format!("stop {}", sim.flags())).exits(3).says("is busy").says("press STOP on the instrument");
    owner.signal(Signal::TERM);
    assert_eq!(owner.wait().exits(0).err, "");
}

#[test]
fn a_port_without_permission_names_the_group_to_join() {
    let home = Home::new();
    let wire = Wire::new();
    std::fs::set_permissions(&wire.port, Permissions::from_mode(0o000)).unwrap();
    let read = Process::piped(&mut home.unprivileged(&format!("read --device cht9922 --port {}", wire.port))).wait();
    read.exits(3).says("no permission").says("dialout");
}

#[test]
fn the_port_gets_the_rate_and_stop_bits_and_an_unlisted_rate_only_a_warning() {
    let home = Home::new();
    let mut wire = Wire::new();
    let line = format!("--port {} --baud 57600 --stop-bits 2 --timeout 30000", wire.port);
    let mut read = home.start(&format!("read ch1.voltage --device etcr3580 {line}"));
    wire.expect("01 04 00 20 00 01 30 00");
    assert_eq!(wire.settings().output_speed(), 57_600);
    assert!(wire.settings().control_modes.contains(ControlModes::CSTOPB));
    wire.send("01 04 02 C3 5C E9 F9");
    read.wait().exits(0).prints("500.12 V").says("warning: ETCR3580's profile does not list 57600 baud");
}

#[test]
fn ports_lists_the_same_ports_as_text_and_as_json() {
    let home = Home::new();
    let text = home.run("ports").exits(0);
    let json = home.run("ports --json").exits(0).objects();
    let names: Vec<_> = text.out.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, json.iter().map(|port| port["port"].as_str().unwrap()).collect::<Vec<_>>());
    assert_eq!(names.is_empty(), text.err.contains("No serial port"));
}

#[test]
fn sim_sends_no_byte_sooner_than_the_wire_would() {
    let sim = Sim::start("--device etcr3580 --baud 1200");
    let mut client = Wire::to(&sim.port);
    let began = Instant::now();
    client.send("01 04 00 00 00 28 F0 14");
    assert_eq!(client.take(85)[..3], [0x01, 0x04, 0x50]);
    assert!(began.elapsed() >= Duration::from_secs(8 + 85) * 10 / 1200);
}

#[test]
fn sim_does_not_understand_a_client_at_another_rate() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922 --baud 19200");
    home.run(&format!("read status --device cht9922 --port {}", sim.port)).exits(3).says("9600 baud");
    home.run(&format!("read status {}", sim.flags())).exits(0);
}

#[test]
fn sim_serves_a_given_port_and_its_speed_hurries_a_test() {
    let home = Home::new();
    let mut wire = Wire::new();
    let mut sim = home.start(&format!("sim --device etcr3580 --speed 100 --port {}", wire.port));
    sim.wait_for(&format!("{}\n", wire.port));
    // With PI, this test takes ten minutes.
    wire.send("01 06 00 02 06 03 6B AB");
    wire.expect("01 06 00 02 06 03 6B AB");
    sim.wait_for("output off address=1 channel=3 cause=finished");
    wire.send("01 03 00 02 00 01 25 CA");
    wire.expect("01 03 02 46 03 CA 25");
    sim.signal(Signal::TERM);
    sim.wait().exits(0).prints("output on address=1 channel=3 cause=host");
}

#[test]
fn sim_with_no_devices_serves_all_four_and_says_how_to_connect() {
    let home = Home::new();
    let sim = Sim::start("");
    sim.process.wait_for("rd-relay@4\n");
    let flags = sim.process.err().split_once("Connect with: ").unwrap().1.to_owned();
    assert_eq!(home.run(&format!("read --json {} {flags}", sim.flags())).exits(0).objects().len(), 4);
}

#[test]
fn sim_never_serves_the_port_of_a_station_file() {
    let home = Home::new();
    let wire = Wire::new();
    home.write("station.toml", format!("format = 1\nport = '{}'\n[[instrument]]\nprofile = 'cht9922'", wire.port));
    let sim = home.start("sim --station station.toml");
    sim.wait_for("--device cht9922@1");
    assert!(!sim.err().contains(&format!("{} ", wire.port)), "{}", sim.err());
}

#[test]
fn sims_port_can_be_opened_again_after_its_client_is_killed() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    std::fs::set_permissions(&sim.port, Permissions::from_mode(0o666)).unwrap();
    let mut endless = home.unprivileged(&format!("read status --count 0 {}", sim.flags()));
    // Dropping the process kills it.
    Process::piped(&mut endless).wait_for("status");
    let mut once = home.unprivileged(&format!("read status --count 1 {}", sim.flags()));
    wait_until(|| Process::piped(&mut once).wait().code == Some(0), || "the port stayed locked".into());
}
