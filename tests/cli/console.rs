//! The console on a terminal, with its instruments on a port.

use std::process::Command;

use crate::common::{Home, LONG_PLAN, SHORT_PLAN, Signal, Sim, Terminal, eventually};

const UP: &str = "\x1b[A";
const DOWN: &str = "\x1b[B";
const LEFT: &str = "\x1b[D";
const END: &str = "\x1b[F";
const CTRL_C: &str = "\x03";

/// Presses each key as a hand would, too slowly for a barcode, and waits for the words that it should bring.
/// An empty key is only a pause, and empty words are not waited for.
#[track_caller]
pub fn press(terminal: &Terminal, keys: &[(&str, &str)]) {
    for (key, words) in keys {
        terminal.press(key);
        terminal.wait_for(words);
    }
}

fn exported(home: &Home) -> String {
    let file = std::fs::read_dir(home.data_dir().join("exports")).unwrap().next().unwrap().unwrap();
    std::fs::read_to_string(file.path()).unwrap()
}

/// A console in the middle of a five-minute test.
fn live(open: impl FnOnce(Command) -> Terminal) -> (Home, Sim, Terminal) {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write("long.toml", LONG_PLAN);
    let terminal = open(home.command(&format!("--plan long.toml --dut A1 {}", sim.flags())));
    terminal.wait_for("● online");
    press(&terminal, &[("s", "Stand clear"), ("y", "")]);
    sim.wait_on(1);
    (home, sim, terminal)
}

#[track_caller]
fn was_stopped_and_recorded(home: &Home, sim: &Sim) {
    assert_eq!(sim.wait_off(1), "host");
    assert_eq!(sim.starts(), 1);
    assert_eq!(home.stored("verdict"), ["aborted"]);
}

#[track_caller]
fn is_restored(terminal: &Terminal) {
    assert!(terminal.is_cooked());
    assert!(terminal.look(|screen| !screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste()));
}

#[test]
fn start_result_start_stop_export() {
    let home = Home::new();
    let sim = Sim::start("--device etcr3580");
    let mut terminal = Terminal::start(home.command(&sim.flags()));
    terminal.wait_for("● online");
    press(&terminal, &[("sy-q001\r", "Unit sy-q001"), ("s", "Stand clear"), (LEFT, "[500 V]")]);
    press(&terminal, &[(DOWN, ""), (DOWN, ""), ("100MΩ", "100MΩ"), ("y", "HIGH VOLTAGE  ETCR3580 ch1  500 V")]);
    let screen = terminal.wait_for("PASS");
    press(&terminal, &[(DOWN, ""), ("s", "ch2?"), ("y", "HIGH VOLTAGE  ETCR3580 ch2"), (" ", "ABORTED")]);
    assert_eq!([sim.wait_off(1), sim.wait_off(2)], ["finished", "host"]);
    press(&terminal, &[("e", "[csv]"), ("\r", "Exported 2 run"), ("q", "")]);
    assert_eq!(terminal.wait(), Some(0));
    is_restored(&terminal);

    // The register's own bits, as the protocol gives them: 14 of value under 2 of unit.
    let word = home.history()[0]["steps"][0]["measurements"]["resistance"]["raw"][0].as_u64().unwrap();
    let digits = word & 0x3FFF;
    let unit = word >> 14;
    assert!(screen.contains(&format!(" {digits} {}Ω ", ["k", "M", "G", "T"][unit as usize])), "{screen}");
    let csv = exported(&home);
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect();
    let row = rows.iter().find(|row| row["measurement"] == "resistance").unwrap();
    let ohms = (digits * 1000_u64.pow(unit as u32 + 1)).to_string();
    assert_eq!(
        ["dut", "channel", "value", "min", "run_verdict"].map(|key| &row[key]),
        ["sy-q001", "1", &ohms, "100000000", "pass"]
    );
    assert_eq!(["channel", "step_verdict"].map(|key| &rows.last().unwrap()[key]), ["2", "aborted"]);
}

#[test]
fn a_first_start_leads_to_an_exported_pass_with_no_flag_or_file() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut terminal = Terminal::start(home.command(""));
    terminal.wait_for("Type a port's name");
    // The computer's own ports come first, and are never chosen.
    press(&terminal, &[(END, "▸ Try the demo"), (UP, "▸ Type a port"), ("\r", "such as COM3")]);
    press(&terminal, &[(&format!("{}\r", sim.port), "Found cht9922"), ("\r", "▸ Save"), ("\r", "● online")]);
    press(&terminal, &[("6", "Press p"), ("p", "example"), ("\r", "Scan the unit"), ("SN1\r", "Stand clear")]);
    press(&terminal, &[("y", "PASS   SN1"), ("e", "[csv]"), ("\r", "Exported 1 run"), ("q", "")]);
    assert_eq!(terminal.wait(), Some(0));
    assert!(exported(&home).lines().nth(1).is_some_and(|row| row.contains("SN1") && row.contains("pass")));

    let again = Terminal::start(home.command(""));
    assert!(again.wait_for("● online").contains("[2 Steps]"));
    press(&again, &[("6", "Scan the unit")]);
}

#[test]
fn opening_the_console_writes_nothing() {
    let home = Home::new();
    let sim = Sim::start("--device etcr3580@1 --device cht9922@2 --device analyzer6@3 --baud 38400");
    let mut terminal = Terminal::start(home.command(&sim.flags()));
    terminal.wait_for("● online");
    press(&terminal, &[("2", "Settings"), ("4", "Raw"), (" ", ""), ("q", "")]);
    assert_eq!(terminal.wait(), Some(0));
    home.run("export --format hex --output frames.txt").exits(0);
    let frames = home.read("frames.txt");
    let functions: Vec<_> = frames.lines().filter_map(|line| line.split_once(" TX ")?.1.split(' ').nth(2)).collect();
    assert!(functions.len() > 6 && functions.iter().all(|function| ["03", "04"].contains(function)), "{frames}");
}

#[test]
fn quitting_and_signals_stop_first_and_restore_the_terminal() {
    #[derive(Debug, Clone, Copy)]
    enum Ending {
        Key(&'static str),
        Signal(Signal),
    }
    for ending in [Ending::Key("q"), Ending::Key(CTRL_C), Ending::Signal(Signal::TERM), Ending::Signal(Signal::HUP)] {
        let (home, sim, mut terminal) = live(Terminal::start);
        match ending {
            Ending::Key(key) => press(&terminal, &[(key, "")]),
            Ending::Signal(signal) => terminal.process.signal(signal),
        }
        assert_eq!(terminal.wait(), Some(0), "{ending:?}");
        was_stopped_and_recorded(&home, &sim);
        is_restored(&terminal);
    }
}

#[test]
fn a_closed_terminal_stops_the_output_and_leaves_no_process() {
    for open in [Terminal::start, Terminal::without_signals] {
        let (home, sim, mut terminal) = live(open);
        terminal.close();
        assert!(terminal.wait().is_some());
        was_stopped_and_recorded(&home, &sim);
    }
}

#[test]
fn a_terminal_that_has_stopped_reading_delays_no_stop() {
    let (home, sim, mut terminal) = live(Terminal::start);
    terminal.stall();
    press(&terminal, &[("3", ""), (" ", "")]);
    eventually(|| home.history().pop(), || "the run never ended".into());
    press(&terminal, &[("q", "")]);
    assert_eq!(terminal.wait(), Some(0));
    assert!(!terminal.transcript().contains("Meaning"), "the terminal was not stalled");
    was_stopped_and_recorded(&home, &sim);
}

#[test]
fn space_stops_after_a_long_burst_or_a_broken_sequence() {
    for noise in ["x".repeat(3500).as_str(), "\x1b[200~"] {
        let (home, sim, terminal) = live(Terminal::start);
        press(&terminal, &[(noise, ""), ("", ""), (" ", "ABORTED")]);
        was_stopped_and_recorded(&home, &sim);
    }
}

#[test]
fn a_barcode_that_ends_in_etx_does_not_quit() {
    let home = Home::new();
    let terminal = Terminal::start(home.command("--demo"));
    terminal.wait_for("● online");
    press(&terminal, &[("SN-12\x03", "Unit SN-12"), ("?", "Keys")]);
}

#[test]
fn a_killed_console_is_stopped_by_its_guardian() {
    let (home, sim, mut terminal) = live(Terminal::start);
    terminal.process.signal(Signal::KILL);
    terminal.wait();
    was_stopped_and_recorded(&home, &sim);
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_while_drawing_stops_the_output_and_restores_the_terminal() {
    let (home, sim, mut terminal) = live(|mut command| {
        command.env("OHMDECK_PANIC", "screen");
        Terminal::start(command)
    });
    assert_eq!(terminal.wait(), Some(4));
    terminal.wait_for("OHMDECK_PANIC=screen");
    was_stopped_and_recorded(&home, &sim);
    is_restored(&terminal);
}

#[test]
fn quitting_waits_for_an_unconfirmed_stop_and_says_so_if_told_not_to() {
    let (_home, sim, mut terminal) = live(Terminal::start);
    sim.process.signal(Signal::STOP);
    press(&terminal, &[("q", "q again quits"), ("", ""), ("", ""), ("q", "press STOP on the instrument")]);
    assert_eq!(terminal.wait(), Some(3));
    is_restored(&terminal);
}

#[test]
fn a_key_release_confirms_nothing() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write("short.toml", SHORT_PLAN);
    let terminal = Terminal::start(home.command(&format!("--plan short.toml {}", sim.flags())));
    terminal.wait_for("● online");
    // The release of `y`, as a terminal with the kitty protocol reports it.
    let release = "\x1b[121;1:3u";
    // A moment later the question is still open: the release has neither answered it nor closed it.
    press(&terminal, &[("s", "Stand clear"), (release, ""), ("", "Stand clear"), ("A7\r", "Unit  A7")]);
    assert_eq!(sim.starts(), 0);
    press(&terminal, &[("y", "PASS   A7")]);
    assert_eq!(sim.starts(), 1);
}

#[test]
fn resizing_redraws_and_a_tiny_window_still_warns() {
    let (_home, _sim, terminal) = live(Terminal::start);
    terminal.resize(140, 40);
    terminal.wait_for("Units so far");
    terminal.resize(48, 8);
    assert!(terminal.wait_for("Make this window larger").contains("HIGH VOLTAGE"));
}

#[test]
fn no_colour_and_ascii_are_obeyed() {
    let home = Home::new();
    let mut command = home.command("--demo --ascii");
    command.env("NO_COLOR", "1");
    let terminal = Terminal::start(command);
    terminal.wait_for("online");
    press(&terminal, &[("s", "Stand clear"), ("y", "left  Space stops")]);
    let transcript = terminal.transcript();
    assert!(transcript.is_ascii() && !transcript.contains("8;5;"), "{transcript:?}");
}

#[test]
fn a_missing_port_has_its_remedy_and_no_terminal_is_refused() {
    let home = Home::new();
    Terminal::start(home.command("--port ./absent --device cht9922")).wait_for("plug the adapter in");
    home.run("--demo").exits(2).says("needs a terminal");
}
