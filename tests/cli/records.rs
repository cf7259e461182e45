//! `history`, `export` and `replay`.

use crate::common::{Home, Process, Sim, json, wait_until};

/// Unit A fails and passes its retest; unit B passes two plans.
fn a_shift() -> Home {
    let home = Home::new();
    for (arguments, code) in [
        ("hipot --dut A --unit bad", 1),
        ("hipot --dut A --unit good --operator 07", 0),
        ("hipot --dut B --unit good", 0),
        ("windings --dut B --unit good", 0),
    ] {
        home.run(&format!("run {arguments} --demo --speed 10000 --yes")).exits(code);
    }
    home
}

/// Their serials, joined.
fn units_listed(home: &Home, filter: &[&str]) -> String {
    let runs = Process::piped(home.command("history --json").args(filter)).wait().exits(0).objects();
    runs.iter().map(|run| run["dut"].as_str().unwrap()).collect()
}

#[test]
fn history_is_oldest_first_and_every_filter_narrows_it() {
    let home = a_shift();
    assert_eq!(home.stored("verdict"), ["fail", "pass", "pass", "pass"]);
    assert_eq!(home.stored("operator"), ["", "07", "", ""]);
    let started = home.stored("started");
    let sessions = home.stored("session");

    for (filter, units) in [
        (&["--dut", "A"][..], "AA"),
        (&["--dut", "A", "--verdict", "FAIL"], "A"),
        (&["--dut", "' OR 1=1 --"], ""),
        (&["--plan", "Motor windings"], "B"),
        (&["--session", &sessions[2]], "B"),
        (&["--since", &started[2]], "BB"),
        (&["--until", &started[2]], "AA"),
        (&["--since", &started[0][..10], "--until", &started[3][..10]], "AABB"),
        (&["--until", "2020年3月1日"], ""),
        (&["--since", "2999-01-01 08:00"], ""),
    ] {
        assert_eq!(units_listed(&home, filter), units, "{filter:?}");
    }
    let text = home.run("history --dut A").exits(0).out;
    assert!(text.starts_with("FAIL") && text.contains("SIMULATED") && text.lines().count() == 2, "{text}");
}

#[test]
fn a_filter_that_cannot_be_meant_is_refused() {
    let home = Home::new();
    for (filter, words) in [
        ("--since 03/04/2027", "ambiguous"),
        ("--since 2027-03-01T25:00", "not a time"),
        ("--since 2027-03-02 --until 2027-03-01", "swap"),
        ("--verdict passed", "did you mean \"pass\"?"),
        ("--session 0123", "no session"),
    ] {
        home.run(&format!("history {filter}")).exits(2).says(words);
    }
}

#[test]
fn with_no_records_history_is_empty_and_export_says_so_and_nothing_is_created() {
    let home = Home::new();
    assert_eq!(home.run("history").exits(0).says("No run is recorded").out, "");
    home.run("export --output all.csv").exits(2).says("nothing is recorded");
    assert_eq!(std::fs::read_dir(home.path()).unwrap().count(), 0);
}

#[test]
fn serials_that_differ_only_in_case_are_one_unit_and_keep_their_letters() {
    let home = Home::new();
    for (dut, unit) in [("SN001A", "bad"), ("sn001a", "good"), ("SN001AB", "good"), ("Ж-1é", "bad"), ("ж-1É", "good")]
    {
        home.run(&format!("run hipot --dut {dut} --unit {unit} --demo --speed 10000 --yes"));
    }
    assert_eq!(units_listed(&home, &["--dut", "Sn001a"]), "SN001Asn001a");
    assert_eq!(units_listed(&home, &["--dut", "ж-1é"]), "Ж-1éж-1É");
    assert_eq!(units_listed(&home, &["--dut", "sn001"]), "");
    let ids = home.stored("id");
    assert_eq!(home.stored("retest_of"), ["", &ids[0], "", "", &ids[3]]);
    home.run("history --stats").exits(0).prints("(1 of 3)");
    home.run("history --stats --dut sn001a").exits(0).prints("(0 of 1)");
    let retests_session = &home.stored("session")[1];
    let of_retest = home.run(&format!("history --stats --session {retests_session}")).exits(0);
    assert!(!of_retest.out.contains("First-pass"), "{}", of_retest.out);
    home.run("export --dut sn001A --output unit.csv").exits(0).says("Runs exported: 2");
    assert!(!home.run("history --dut sn001a --verdict aborted").exits(0).err.contains("near"));
}

#[test]
fn a_name_that_matches_nothing_is_answered_with_near_ones() {
    let home = a_shift();
    for (arguments, words) in [
        ("history --dut ａ", "near: \"A\""),
        ("history --stats --plan WINDINGS", "near: \"Motor windings\""),
        ("history --plan kettle", "have runs: \"Motor windings\", \"Mains"),
        ("export --dut ｂ", "near: \"B\""),
    ] {
        home.run(arguments).exits(0).says(words);
    }
    let ended = home.run("history --dut B --verdict fail").exits(0).says("No finished run");
    assert!(!ended.err.contains("near") && ended.out.is_empty(), "{}", ended.err);
}

#[test]
fn an_export_that_is_empty_or_misnamed_is_written_with_a_warning() {
    let home = Home::new();
    home.run("stop --demo").exits(0);
    for format in ["csv", "json"] {
        home.run(&format!("export --format {format}")).exits(0).says("warning: no finished run matches");
    }
    home.run("export --format csv --output r2.xlsx").exits(0).says("r2.xlsx holds csv, though its name says xlsx");
    assert!(!home.run("export --format hex --output frames.txt").exits(0).err.contains("warning"));
}

#[test]
fn a_dash_is_standard_output_and_a_reader_may_leave() {
    let home = a_shift();
    home.run("export --output a.csv").exits(0);
    assert_eq!(home.run("export --output -").exits(0).out, home.read("a.csv"));
    home.run("new plan --output -").exits(0).prints("[[step]]");
    for format in ["csv", "xlsx", "html", "json", "hex", "pcap"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = home.command(&format!("export --format {format} --output -")).stdout(writer).output().unwrap();
        assert_eq!((ended.status.code(), &*String::from_utf8_lossy(&ended.stderr)), (Some(0), ""), "{format}");
    }
    assert!(!home.path().join("-").exists());
}

#[test]
fn the_simulator_warns_that_runs_on_its_port_are_recorded_as_real() {
    let sim = Sim::start("--device cht9922");
    wait_until(|| sim.process.err().contains("`simulated = true`"), || sim.process.err());
}

#[test]
fn statistics_do_not_count_a_retest_as_a_first_pass() {
    let home = a_shift();
    let figures = home.run("history --stats --json").exits(0).object();
    assert_eq!(figures["first_pass_yield"], json!(0.5));
    assert_eq!(figures["verdicts"], json!({ "pass": 3, "fail": 1 }));
    let failure = &figures["failures"][0];
    assert_eq!(failure["test"], "ac_withstand");
    assert_eq!(failure["tested"], 3);
    assert_eq!(failure["failed"], 1);
    home.run("history --stats").exits(0).prints("First-pass yield: 50.0% (1 of 2)").prints("Ppk").prints("SIMULATED");
}

#[test]
fn export_takes_the_latest_session_with_runs_unless_told_otherwise() {
    let home = a_shift();
    home.run("stop --demo").exits(0);
    for (filter, runs) in [("", 1), ("--dut A", 2), ("--since 2020-01-01", 4), ("--dut C", 0)] {
        assert_eq!(home.run(&format!("export --json {filter}")).exits(0).object()["runs"], runs, "{filter}");
    }
    let path = home.run("export").exits(0).out;
    assert!(std::path::Path::new(&path).starts_with(home.data_dir().join("exports")), "{path}");
    assert!(home.read(path.trim_end()).contains("Motor windings"));
    home.run(&format!("export --session {} --output first.csv", home.stored("session")[0])).exits(0);
    assert!(home.read("first.csv").contains(",fail,"));
}

#[test]
fn each_format_is_chosen_by_name_or_by_extension() {
    let home = Home::new();
    home.run("run hipot --demo --speed 10000 --device cht9922 --yes --dut A");
    for (format, mark) in [
        ("csv", &b"\xEF\xBB\xBF"[..]),
        ("xlsx", b"PK\x03\x04"),
        ("html", b"<html"),
        ("json", b"\"runs\""),
        ("hex", b"01 65 C0 0B"),
        ("pcap", b"mbrtu"),
    ] {
        for (flags, file) in
            [(format!("--format {format}"), format!("{format}.out")), (String::new(), format!("a.{format}"))]
        {
            home.run(&format!("export {flags} --output {file}")).exits(0);
            let bytes = std::fs::read(home.path().join(&file)).unwrap();
            assert!(bytes.windows(mark.len()).any(|window| window == mark), "{file}");
        }
    }
    home.run("export --output report.pdf").exits(2).says("give --format");
}

/// A step of a plan for the analyzer.
fn withstand(voltage: &str, time: &str, limit: &str) -> String {
    let settings = format!("voltage = '{voltage}'\ntime = '{time}'\nmax_current = '{limit}'");
    format!("[[step]]\ndevice = 'analyzer6'\ntest = 'withstand'\n{settings}\n")
}

#[test]
fn a_step_that_started_is_recorded_with_its_set_output_and_a_skipped_one_with_none() {
    let home = Home::new();
    let bond = "[[step]]\ndevice = 'analyzer6'\ntest = 'ground_bond'\ncurrent = '25 A'\ntime = '2 s'\nmax_resistance = '500 mΩ'\n";
    home.write("p.toml", [bond, &withstand("1.5 kV", "2 s", "0.01 mA"), &withstand("1.5 kV", "2 s", "5 mA")].concat());
    home.run("run p.toml --demo --speed 10000 --unit good --yes --dut A").exits(1);
    let outputs = [0, 1, 2].map(|at| home.history()[0]["steps"][at]["set_output"].clone());
    assert_eq!(json!(outputs), json!([{ "value": 25, "unit": "A" }, { "value": 1500, "unit": "V" }, null]));
    for (file, parts) in [("a.csv", [",25,A,pass,", ",1500,V,fail,"]), ("a.html", [">25 A · 2.0 s", ">1500 V"])] {
        home.run(&format!("export --output {file}")).exits(0);
        assert!(parts.iter().all(|part| home.read(file).contains(part)), "{}", home.read(file));
    }
}

#[test]
fn a_step_that_fails_early_takes_no_time_from_those_that_pass_after_it() {
    let home = Home::new();
    let failing = withstand("1 kV", "9 s", "0.01 mA");
    let passing = withstand("1 kV", "9 s", "5 mA");
    home.write("p.toml", format!("on_fail = 'continue'\n{failing}{passing}{passing}"));
    let run = home.run("run p.toml --demo --speed 10000 --unit good --yes --dut A --json").exits(1).object();
    let [failed, second, third] = [0, 1, 2].map(|at| run["steps"][at]["duration"].as_f64().unwrap());
    assert!(failed < 9.0 && second >= 9.0 && third >= 9.0, "{run}");
}

#[test]
fn the_report_names_only_the_instruments_that_tested_the_unit() {
    let home = Home::new();
    home.run("run hipot --demo --speed 10000 --yes --dut A");
    home.run("export --output a.html").exits(0);
    assert!(home.read("a.html").contains("<td>cht9922</td>") && !home.read("a.html").contains("etcr3580"));
}

#[test]
fn export_replaces_a_file_only_when_forced() {
    let home = Home::new();
    home.run("run hipot --demo --speed 10000 --yes --dut A");
    home.write("a.csv", "mine");
    home.run("export --output a.csv --yes").exits(2).says("--force");
    assert_eq!(home.read("a.csv"), "mine");
    home.run("export --output a.csv --force").exits(0);
    assert!(home.read("a.csv").contains("ac_withstand"));
}

#[test]
fn any_serial_is_stored_as_it_is_and_is_safe_on_screen_and_in_file_names() {
    for serial in ["AB/12:3", "../../x", "=1+1", "电机-001", "a\x1b[2J\x07\u{9b}\u{202e}b", &"9".repeat(300)] {
        let home = Home::new();

        let commands = ["run hipot --demo --speed 10000 --unit good --yes", "history", "history --json", "export"];
        let outputs = commands
            .map(|arguments| Process::piped(home.command(arguments).args(["--dut", serial])).wait().exits(0).out);
        assert!(!outputs.concat().contains(['\x1b', '\x07', '\u{9b}', '\u{202e}']), "{outputs:?}");
        assert_eq!(home.stored("dut"), [serial]);
        assert_eq!(std::path::Path::new(outputs[3].trim_end()).parent(), Some(&*home.data_dir().join("exports")));
    }
}
