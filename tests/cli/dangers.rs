//! Profiles that load but are dangerous: `check` fails them, they run no test, and they never turn output on.

use rustix::termios::Termios;

use crate::common::*;
use crate::facts::{Answer, Asked, Facts, Served};

const VENDOR: u8 = 0x41;
const OUTPUT: usize = 0;
const STATUS: usize = 1;
const TESTING: u16 = 1;
const DONE: u16 = 2;

/// Holding 0 switches its output, and so does function 41, by its last byte. Holding 1 is its status, and 2 its reading.
#[derive(Default)]
struct Hipot {
    cells: [u16; 8],
    /// Every request but a read.
    writes: Vec<Asked>,
    times_energized: usize,
    ignores_stops: bool,
}

impl Hipot {
    fn testing() -> Self {
        Self { cells: [1, TESTING, 0, 0, 0, 0, 0, 0], ..Self::default() }
    }

    fn switch(&mut self, word: u16) {
        if word != 0 {
            self.times_energized += 1;
            self.cells[OUTPUT] = 1;
            self.cells[STATUS] = TESTING;
        } else if !self.ignores_stops {
            self.cells[OUTPUT] = 0;
            self.cells[STATUS] = 0;
        }
    }
}

impl Facts for Hipot {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        let start = usize::from(asked.start);
        if asked.function == 3 {
            let cells = self.cells.get(start..start + usize::from(asked.number));
            return cells.map_or(Answer::Refused, |cells| Answer::Words(cells.to_vec()));
        }
        self.writes.push(asked.clone());
        match (asked.function, start) {
            (VENDOR, _) | (6, OUTPUT) => self.switch(asked.number),
            (6, 3..8) => self.cells[start] = asked.number,
            _ => return Answer::Refused,
        }
        Answer::Done
    }
}

const SOUND: &str = "format = 1
model = 'HP-1'
line.write = 'single'
block.all = { first = 0, last = 7, poll = '100 ms' }
switch.output = { address = 0, off = 0 }
command.start = { function = 0x41, data = [0, 0, 0, 1] }
command.stop = { function = 0x41, data = [0, 0, 0, 0] }
[point]
output = { address = 0, values = { 0 = 'off', 1 = 'on' }, write = true }
status = { address = 1, values = { 0 = 'ready', 1 = 'testing', 2 = 'done' } }
current = { address = 2, unit = 'mA' }
limit = { address = 3, unit = 'mA', write = true }
mode = { address = 4, bits = '1-0', values = { 0 = 'ready', 1 = 'testing', 2 = 'done' }, write = true }
meter = { address = 4, bits = '15-8', unit = 'mA' }
serial = { address = 5 }
[tester]
status = 'status'
ready = 'ready'
running = 'testing'
finished = 'done'
[test.leak]
duration = '1 s'
parameter.max_current = { point = 'limit' }
measure.current = 'current'
";
const PLAN: &str = "[[step]]\ndevice = 'sound'\ntest = 'leak'\nmax_current = '5 mA'";
const STOP_IS_START: &str = "command.stop.data = [0, 0, 0, 1]";
const SAFE_FORM: &str = "command.off = { address = 0, words = [0], effect = 'stops' }";
const CANNOT_STOP: &str = "OHMDECK CANNOT STOP HP-1";

/// The lines that make the sound profile dangerous, and what is said of the first of them.
const DANGEROUS: [(&str, &str); 24] = [
    (STOP_IS_START, "\"stop\" sends the same bytes as \"start\""),
    ("command.start.data = [0, 0, 0, 0]", "\"stop\" sends the same bytes as \"start\""),
    ("command.halt = { function = 0x41, data = [0, 0, 0, 1], effect = 'stops' }", "\"halt\" sends the same bytes"),
    ("command.reset = { function = 0x41, data = [0, 0, 0, 1] }", "\"reset\" sends the same bytes"),
    ("command.reset = { address = 0, words = [1], effect = 'energizes' }", "\"reset\" energizes"),
    ("command.wake = { function = 0x41, data = [0, 0, 0, 1] }\ntester.before = 'wake'", "\"wake\" sends the same"),
    ("command.rest = { function = 0x41, data = [0, 0, 0, 1] }\ntester.after = 'rest'", "\"rest\" sends the same"),
    ("command.wipe = { function = 0x41, data = [0, 0, 0, 0], effect = 'confirm' }", "could not go out as a stop"),
    ("command.off = { address = 0, words = [0], fields = 'output', effect = 'stops' }", "carries output"),
    ("command.beep = { table = 'coil', address = 1, words = [0x5500] }", "words gives a coil 0x5500"),
    ("tester.set = { output = 'on' }", "writing \"on\" to output turns a [switch] on"),
    ("test.leak.select = { output = 'on' }", "writing \"on\" to output turns a [switch] on"),
    ("tester.set = { serial = 1 }", "would write serial, which is read-only"),
    ("test.leak.select = { serial = 1 }", "would write serial, which is read-only"),
    ("test.leak.measure.current = 'limit'", "limit is a setting"),
    ("point.current.address = 3", "current has the same cells as the setting limit"),
    ("tester.finished = ['done', 'testing']", "\"testing\" is listed in both `running` and `finished`"),
    ("tester.running = []", "no value of status means running"),
    ("tester = { running = ['ready', 'testing', 'done'], ready = [], finished = [] }", "no value of status means off"),
    ("tester.status = 'mode'", "the status mode only reads back what is written"),
    (
        "tester.verdict = 'said'\npoint.said = { address = 6, values = { 1 = 'pass', 2 = 'fail' }, write = true }",
        "the verdict said",
    ),
    (
        "command.prepare = { address = 2, words = [3] }\ntester.before = 'prepare'",
        "\"prepare\" writes a value to current",
    ),
    ("point.status.bound = { invalid = 1 }", "`bound` makes it invalid"),
    ("test.leak.link = 'next'\npoint.next = { address = 6, type = 'bit' }", "would write next, which is read-only"),
];

/// `mine.toml` is the sound profile with these lines, from its line 3.
fn home_with(lines: &str) -> Home {
    let home = Home::new();
    home.write("sound.toml", SOUND);
    home.write("mine.toml", format!("format = 1\nextends = 'sound.toml'\n{lines}"));
    home.write("plan.toml", PLAN);
    home
}

fn flags(hipot: &Served<Hipot>) -> String {
    format!("--port {} --device mine.toml --timeout 2000", hipot.port)
}

#[test]
fn check_fails_each_danger_at_the_line_that_makes_it() {
    for (lines, words) in DANGEROUS {
        let home = home_with(lines);
        let checked = home.run("check mine.toml --json").exits(2).says(words).object();
        assert_eq!(checked["ok"], false);
        assert!(checked["dangers"][0].as_str().unwrap().starts_with("mine.toml:3: "), "{checked}");
        home.run("check mine.toml --lang zh").exits(2).says("mine.toml:3");
    }
}

#[test]
fn check_fails_a_station_file_or_a_plan_that_uses_a_dangerous_profile() {
    let home = home_with(STOP_IS_START);
    home.write("station.toml", "[[instrument]]\nprofile = 'mine.toml'");
    home.run("check station.toml").exits(2).says("mine.toml:3: ");
    home.run("check plan.toml --device mine.toml").exits(2).says("mine.toml:3: ");
}

#[test]
fn a_later_channel_can_make_a_profile_dangerous() {
    let home = Home::new();
    let head = "format = 1\nextends = 'etcr3580'\n";
    let points = "point.'x{n}' = { address = 0, repeat = 8, bits = 12, write = true, write_repeat = 7 }";
    home.write("mine.toml", format!("{head}tester.set = {{ 'x{{n}}' = 0 }}\n{points}"));
    home.run("check mine.toml").exits(2).says("mine.toml:3: a test would write x8");
}

#[test]
fn a_group_that_cannot_be_written_is_a_danger() {
    let home = Home::new();
    home.write("mine.toml", "format = 1\nextends = 'cht9922'\npoint.group.write = false");
    home.run("check mine.toml").exits(2).says("mine.toml:3: a test would write group");
}

#[test]
fn an_inherited_stop_that_energizes_is_a_danger_only_if_the_file_itself_changed_it() {
    let home = Home::new();
    let head = "format = 1\nextends = 'analyzer6'\n";
    home.write("mine.toml", format!("{head}command.long_stop.words = [1, 1]"));
    home.run("check mine.toml").exits(2).says("mine.toml:3: command \"long_stop\" turns on a [switch]");
    let other_stop = "switch.start.off = 0\ncommand.stop.words = [0]\ncommand.long_stop.label = 'Halt'";
    home.write("mine.toml", format!("{head}{other_stop}"));
    home.run("check mine.toml").exits(0);
}

#[test]
fn what_only_looks_like_a_danger_passes() {
    let sound = [
        "",
        SAFE_FORM,
        "command.beep = { table = 'coil', address = 1, coil_word = 0x5500 }",
        "command.beep = { table = 'coil', address = 1, words = [0xFF00] }",
        // The output's own register reads back.
        "tester = { status = 'output', running = 'on', ready = 'off', finished = [], set = { output = 'off' } }",
        // A reading shares a register with a setting, but no bit.
        "test.leak.measure.current = 'meter'",
        "tester = { ready = [], finished = [], unknown_is_off = true }",
        "point.status.write = true\ncommand.reset = { address = 1, words = [0] }",
        "command.save = { address = 5, words = [0], fields = 'serial' }\ntester = { before = 'save', set = { serial = 1 } }",
        // A result is cleared, for the instrument to set.
        "command.clear = { address = 2, words = [0] }\ntester.before = 'clear'",
        "tester.verdict = 'said'\npoint.said = { address = 6, values = { 1 = 'pass', 2 = 'fail' }, write = true }
         command.reset = { address = 6, words = [0] }",
    ];
    for lines in sound {
        home_with(lines).run("check mine.toml").exits(0);
    }
}

#[test]
fn a_stop_that_always_writes_a_switch_on_does_not_load() {
    let home = home_with("command.off = { address = 0, words = [2], effect = 'stops' }");
    home.run("check mine.toml").exits(2).says("mine.toml:3: off turns on a [switch], so it would start a test");
}

#[test]
fn the_sound_profile_does_start_the_instrument() {
    let hipot = Served::new(Hipot::default());
    let home = home_with("");
    let mut run = home.start(&format!("run plan.toml --yes {}", flags(&hipot)));
    wait_until(|| hipot.state().times_energized == 1, || run.err());
    run.signal(Signal::INT);
    run.wait().exits(4);
    assert_eq!(hipot.state().cells[OUTPUT], 0);
}

#[test]
fn a_dangerous_profile_is_read_but_nothing_is_written_for_a_test() {
    let hipot = Served::new(Hipot::default());
    for (lines, words) in DANGEROUS {
        let home = home_with(lines);
        home.run(&format!("read current {}", flags(&hipot))).exits(0).prints("0 mA").says("runs no test");
        for command in ["run plan.toml", "command start"] {
            let ended = home.run(&format!("{command} --yes {}", flags(&hipot))).exits(2);
            ended.says("error: HP-1 runs no test").says(words);
        }
    }
    assert_eq!(hipot.state().writes, []);
}

#[test]
fn no_danger_lets_a_stop_turn_output_on() {
    for (lines, _) in DANGEROUS {
        let hipot = Served::new(Hipot { cells: [1, DONE, 0, 0, 0, 0, 0, 0], ..Hipot::default() });
        home_with(lines).run(&format!("stop {}", flags(&hipot)));
        assert_eq!(hipot.state().times_energized, 0, "{lines}");
    }
}

#[test]
fn a_stop_that_is_the_start_is_not_sent_and_the_user_is_told() {
    for instrument in [Hipot::default(), Hipot::testing()] {
        let hipot = Served::new(instrument);
        let home = home_with(STOP_IS_START);
        let stopped = home.run(&format!("stop --json {}", flags(&hipot))).exits(3).says(CANNOT_STOP);
        assert_eq!(stopped.object()["confirmed_off"], false);
        home.run(&format!("command stop {}", flags(&hipot))).exits(3).says(CANNOT_STOP);
        assert_eq!(hipot.state().writes, []);
    }
}

#[test]
fn a_dangerous_profile_still_stops_by_a_form_that_is_safe() {
    for lines in [&format!("{STOP_IS_START}\n{SAFE_FORM}"), "test.leak.measure.current = 'limit'"] {
        let hipot = Served::new(Hipot::testing());
        home_with(lines).run(&format!("stop {}", flags(&hipot))).exits(0).prints("HP-1");
        assert_eq!(hipot.state().cells[OUTPUT], 0);
        assert_eq!(hipot.state().times_energized, 0);
    }
}

#[test]
fn a_status_that_is_a_setting_confirms_no_stop() {
    let hipot = Served::new(Hipot { ignores_stops: true, ..Hipot::testing() });
    let stopped = home_with("tester.status = 'mode'").run(&format!("stop --json {}", flags(&hipot)));
    assert_eq!(stopped.exits(3).says("cannot tell whether HP-1 is off").object()["confirmed_off"], false);
    assert_eq!(hipot.state().writes[0].function, VENDOR);
}

#[test]
fn the_console_neither_starts_nor_sends_a_stop_that_is_the_start() {
    let hipot = Served::new(Hipot::default());
    let home = home_with(STOP_IS_START);
    let console = Terminal::sized(home.command(&format!("--plan plan.toml {}", flags(&hipot))), 200, 40);
    console.wait_for(CANNOT_STOP);
    console.press("s");
    console.wait_for("1. leak");
    console.press("y");
    wait_until(|| console.screen().matches("runs no test").count() == 2, || console.screen());
    hipot.state().cells[STATUS] = TESTING;
    console.wait_for("cannot be recorded");
    console.press(" ");
    console.wait_for("Press STOP on the instrument");
    assert_eq!(hipot.state().writes, []);
    assert!(home.history().is_empty());
}

#[test]
fn the_guardian_is_given_only_the_forms_of_the_stop_that_are_safe() {
    let hipot = Served::new(Hipot { ignores_stops: true, ..Hipot::testing() });
    let home = home_with(&format!("{STOP_IS_START}\n{SAFE_FORM}"));
    // It has armed the guardian by the time that it sends its second round of stops.
    let mut stop = home.start(&format!("stop {}", flags(&hipot)));
    wait_until(|| hipot.state().writes.len() >= 2, || stop.err());
    stop.signal(Signal::KILL);
    stop.wait();
    let before = hipot.state().writes.len();
    wait_until(|| hipot.state().writes.len() >= before + 2, || "the guardian sent no stops".to_owned());
    assert_eq!(hipot.state().times_energized, 0);
}

#[test]
fn check_on_a_port_reads_with_a_dangerous_profile_and_fails_it() {
    let hipot = Served::new(Hipot::default());
    let checked = home_with(STOP_IS_START).run(&format!("check --json {}", flags(&hipot))).exits(2).object();
    assert_eq!(checked["ok"], false);
    assert_eq!(checked["blocks"][0]["read"], 7);
    assert!(checked["dangers"][0].as_str().unwrap().contains("same bytes"));
    assert_eq!(hipot.state().writes, []);
}

#[track_caller]
fn assert_unconfirmed(home: &Home, hipot: &Served<Hipot>, kinds: Json) {
    let checked = home.run(&format!("check --json {}", flags(hipot))).exits(0).object();
    let facts = checked["unconfirmed"].as_array().unwrap();
    assert_eq!(facts.iter().map(|fact| fact["kind"].clone()).collect::<Json>(), kinds);
    assert_eq!(facts[2]["names"], json!(["current"]));
}

#[test]
fn check_on_a_port_says_what_reading_cannot_confirm() {
    let hipot = Served::new(Hipot::default());
    let home = home_with("point.current = { scale = 1, assumed.scale = 'A guess.' }");
    assert_unconfirmed(
        &home,
        &hipot,
        json!(["start_and_stop", "status", "empty_results", "timing", "writes", "assumptions"]),
    );
    let printed = home.run(&format!("check {}", flags(&hipot))).exits(0).prints("Reading could not confirm");
    printed.prints("results that read zero or nothing: current").prints("ohmdeck commission");
    hipot.state().cells[2] = 3;
    assert_unconfirmed(&home, &hipot, json!(["start_and_stop", "status", "scales", "timing", "writes", "assumptions"]));
}
