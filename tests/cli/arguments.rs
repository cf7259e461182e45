//! Options, help, languages and pipes.

use std::io::Read;
use std::process::Stdio;

use crate::common::{Ended, Home, Process, Sim};

fn is_chinese(text: &str) -> bool {
    text.contains(|c| ('\u{4e00}'..='\u{9fff}').contains(&c))
}

/// The first word of each line of the help's list.
fn subcommands(home: &Home) -> Vec<String> {
    let help = home.run("--help").exits(0).out;
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    listed
        .filter_map(|line| Some(line.strip_prefix("  ")?.split_once(' ')?.0.to_owned()))
        .filter(|name| !name.is_empty())
        .collect()
}

#[test]
fn options_go_before_or_after_the_subcommand_and_devices_add_up() {
    let polls = Home::new().run("--device cht9922 --json read --demo --device etcr3580@2").exits(0).objects();
    let devices: Vec<_> = polls.iter().map(|poll| poll["device"].as_str().unwrap()).collect();
    assert_eq!(devices, ["cht9922", "etcr3580"]);
}

#[test]
fn a_fault_counts_on_either_side_of_the_subcommand() {
    for arguments in ["--fault ignore-start run hipot --fault echo", "--fault echo run hipot --fault ignore-start"] {
        Home::new().run(&format!("{arguments} --demo --speed 1000 --yes")).exits(3).says("never started");
    }
}

#[test]
fn every_subcommand_has_help_with_examples_in_both_languages() {
    let home = Home::new();
    let names = subcommands(&home);
    assert!(names.len() >= 14, "{names:?}");
    for name in names {
        let english = home.run(&format!("{name} --help")).exits(0).prints("Examples:").out;
        assert!(!is_chinese(&english), "{english}");
        assert_eq!(home.run(&format!("help {name}")).exits(0).out, english);
        let chinese = home.run(&format!("{name} --help --lang zh")).exits(0).prints("示例:").out;
        assert!(chinese.lines().filter(|line| line.starts_with("      --")).all(is_chinese), "{chinese}");
    }
}

fn in_china(home: &Home, arguments: &str) -> Ended {
    Process::piped(home.command(arguments).env("LANG", "zh_CN.UTF-8")).wait()
}

#[test]
fn the_language_follows_the_locale_unless_it_is_named_and_json_stays_the_same() {
    let home = Home::new();

    in_china(&home, "read").exits(2).says("错误：未指定仪器");
    in_china(&home, "read --lang=EN").exits(2).says("error: no instrument");
    in_china(&home, "read --baud fast").exits(2).says("“fast”不是可用的数值");
    in_china(&home, "run hipot --demo --speed 1000 --unit good --yes").exits(0).prints("合格");
    assert_eq!(in_china(&home, "history --json --verdict 合格").object(), home.history()[0]);
}

#[test]
fn bad_usage_says_what_is_wrong_and_exits_2() {
    let home = Home::new();
    for (arguments, words) in [
        ("histroy", "there is no command \"histroy\"; did you mean \"history\"?"),
        ("read --prot x", "did you mean \"--port\"?"),
        ("read --port", "--port <PATH> needs a value"),
        ("read --baud 0", "use 50 to 4000000"),
        ("read --parity mark", "use one of: none, even, odd"),
        ("read --demo --speed nan", "--speed"),
        ("read --demo --speed 0", "--speed"),
        ("read --demo --fault smoke", "\"smoke\" is not a fault"),
        ("read --demo --count=-1", "--count"),
        ("read --demo --demo", "given twice"),
        ("run", "<PLAN> is missing"),
        ("write ac.voltage", "write POINT=VALUE"),
        ("history --stats --verdict fail", "cannot be used with"),
        ("help me", "there is no command \"me\""),
        ("read --device cht9922", "no port is given"),
        ("read --device cht9923", "did you mean \"cht9922\"?"),
        ("read --demo --device cht9922@0", "not an address"),
        ("read --demo --device cht9922 --device etcr3580", "both have address 1"),
        ("read --demo --device cht9922 --device analyzer6@2", "none in common"),
        ("read --demo --device cht9922@2 --device etcr3580-bt", "cannot share a port"),
        ("read --station missing.toml", "cannot read missing.toml"),
    ] {
        assert_eq!(home.run(arguments).exits(2).says(words).out, "");
    }
    assert!(!home.data_dir().exists());
}

#[test]
fn options_that_say_simulated_never_reach_a_port() {
    let home = Home::new();
    let mut wire = crate::wire::Wire::new();
    for simulated in ["--demo", "--speed 10", "--unit good", "--fault echo"] {
        home.run(&format!("run hipot --yes --port {} {simulated}", wire.port)).exits(2).says("--demo");
    }
    assert!(wire.is_silent());
}

#[test]
fn an_escape_sequence_in_an_argument_is_shown_not_obeyed() {
    for arguments in ["\x1b[2J", "read --demo \x1b[2J", "check \x1b[2J.toml", "read --demo --unit \x1b[2J"] {
        assert!(!Home::new().run(arguments).exits(2).err.contains('\x1b'), "{arguments:?}");
    }
}

#[test]
fn the_usual_station_file_needs_no_flag_and_flags_outrank_it() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922@7 --device etcr3580@2");
    let instrument = "[[instrument]]\nname = 'left bay'\nprofile = 'cht9922'\naddress = 7";
    home.write(home.station_file(), format!("format = 1\nport = '{}'\ntimeout = '1 s'\n{instrument}", sim.port));
    assert_eq!(home.run("read status --json").exits(0).object()["device"], "left bay");
    assert_eq!(home.run("read ch1.state --json --device etcr3580@2").exits(0).object()["device"], "etcr3580");
    assert_eq!(home.run("read --json --demo").exits(0).objects().len(), 4);
}

#[test]
fn a_broken_station_file_is_named_but_does_not_block_a_stop_by_flags() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write(home.station_file(), "format = 1\nprot = 'COM3'");
    home.run("stop").exits(2).says("station.toml:2: unknown key \"prot\"");
    home.run(&format!("stop {}", sim.flags())).exits(0).prints("output is off");
}

#[test]
fn output_piped_into_head_ends_quietly() {
    let home = Home::new();
    for arguments in ["read --demo --speed 1000 --count 0 --interval 0", "completions bash", "--help"] {
        let (mut reader, writer) = std::io::pipe().unwrap();
        let mut process = Process::start(home.command(arguments).stdout(writer).stderr(Stdio::piped()));
        reader.read_exact(&mut [0; 10]).unwrap();
        drop(reader);
        assert_eq!(process.wait().exits(0).err, "");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let home = Home::new();
    let mut process = Process::start(home.command("new plan").stdout(full).stderr(Stdio::piped()));
    process.wait().exits(2).says("cannot write to standard output");
}

#[test]
fn completions_cover_the_subcommands_and_options_in_each_shell() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        Home::new()
            .run(&format!("completions {shell}"))
            .exits(0)
            .prints("history")
            .prints("dry-run")
            .prints("data-dir");
    }
}

#[test]
fn the_version_is_the_packages() {
    assert_eq!(Home::new().run("--version").exits(0).out, format!("ohmdeck {}\n", env!("CARGO_PKG_VERSION")));
}
