//! What users stored with format 1 opens with the same meaning. The expected values are what that release gave.

use std::path::Path;
use std::process::Command;

use crate::common::{Home, Json};

/// A home whose working folder holds `tests/data/format-1`, and whose records are `tests/data/format-1.db`.
fn home_of_format_1() -> Home {
    let home = Home::new();
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    assert!(Command::new("cp").arg("-R").arg(data.join("format-1/.")).arg(home.path()).status().unwrap().success());
    home.write(home.data_dir().join("ohmdeck.db"), std::fs::read(data.join("format-1.db")).unwrap());
    home
}

fn run_a_good_unit(home: &Home, plan: &str, station: &str) -> Json {
    let files = format!("plans/{plan}.toml --station stations/{station}.toml");
    home.run(&format!("run {files} --demo --speed 10000 --unit good --yes --dut A --json")).exits(0).object()
}

/// Each step's test and set output, then each measurement that has a limit, in base units.
fn outline(run: &Json) -> Vec<String> {
    let mut lines = Vec::new();
    for step in run["steps"].as_array().unwrap() {
        let mut line = format!("{} {}", step["test"].as_str().unwrap(), step["set_output"]["value"]);
        for (name, measured) in step["measurements"].as_object().unwrap() {
            for limit in ["min", "max"] {
                if let Some(value) = measured[limit].as_f64() {
                    line += &format!(", {limit} {name} {value}");
                }
            }
        }
        lines.push(line);
    }
    lines
}

#[test]
fn each_profile_loads_and_reads_all_its_points() {
    let home = home_of_format_1();
    for (file, points) in [
        ("profiles/analyzer6.toml", 122),
        ("profiles/cht9922.toml", 47),
        ("profiles/etcr3580.toml", 64),
        ("profiles/etcr3580-bt.toml", 64),
        ("profiles/rd-relay.toml", 330),
        ("examples/rd-feeder.toml", 339),
    ] {
        assert_eq!(home.run(&format!("check {file} --json")).exits(0).object()["kind"], "profile");
        let read = home.run(&format!("read --demo --speed 1000 --device {file} --json")).exits(0).object();
        let found = read["points"].as_object().unwrap().len();
        // One that extends a built-in profile gains any points that are added to that.
        if home.read(file).contains("\nextends") {
            assert!(found >= points, "{file}: {found}");
        } else {
            assert_eq!(found, points, "{file}");
        }
    }
}

#[test]
fn each_station_file_gives_the_same_line_and_instruments() {
    let home = home_of_format_1();
    for (file, words) in [
        ("shipped", "9600 baud, with CHT9922 (1), ETCR3580 (2)"),
        ("new", "9600 baud, with CHT9922 (1), ETCR3580 (2)"),
        ("new-zh", "19200 8E2 baud, with CHT9922 (5), ETCR3580 (6)"),
        ("filled-in", "9600 baud, with left bay (1), ETCR3580 (2)"),
        ("own-profiles", "9600 baud, with CHT9922 (1), ETCR3580 (2), Analyzer6 (3), Feeder relay (4)"),
    ] {
        home.run(&format!("check stations/{file}.toml")).exits(0).prints(words);
    }
}

#[test]
fn what_a_station_file_says_of_its_instruments_goes_into_the_record() {
    let run = run_a_good_unit(&home_of_format_1(), "hipot", "filled-in");
    let tester = &run["instruments"][0];
    assert_eq!(run["station"], "Bench 1");
    assert_eq!(tester["name"], "left bay");
    assert_eq!(tester["serial"], "A12345");
    assert_eq!(tester["calibration_due"], "2099-03-01");
}

#[test]
fn each_plan_passes_a_good_unit_with_the_same_outputs_and_limits() {
    let home = home_of_format_1();
    let hipot = [
        "ac_withstand 1500, min current 0.0001, max current 0.005",
        "dc_withstand 2100, min current 0.00002, max current 0.00115",
        "insulation 500, min resistance 100000000",
    ];
    let windings = ["dar 500, min resistance 100000000, min dar 1.25"; 3];
    let appliance = [
        "withstand 1000, max current 0.02",
        "ground_bond 25, max resistance 0.6",
        "insulation 500, min resistance 100000000",
        "leakage 242, max current 0.02",
        "power 220, max current 25, max power 4000, max power_factor 1",
    ];
    // On the profiles of format 1, and then on those that are built in.
    assert_eq!(outline(&run_a_good_unit(&home, "hipot", "own-profiles")), hipot);
    assert_eq!(outline(&run_a_good_unit(&home, "windings", "own-profiles")), windings);
    assert_eq!(outline(&run_a_good_unit(&home, "appliance", "own-profiles")), appliance);
    assert_eq!(outline(&run_a_good_unit(&home, "hipot", "shipped")), hipot);
    assert_eq!(outline(&run_a_good_unit(&home, "windings", "shipped")), windings);
}

#[test]
fn the_records_are_listed_and_exported_and_take_a_new_run() {
    let home = home_of_format_1();
    assert_eq!(home.stored("verdict"), ["fail", "pass", "aborted"]);
    for format in ["csv", "xlsx", "html", "json"] {
        assert_eq!(home.run(&format!("export --format {format} --json")).exits(0).object()["runs"], 3, "{format}");
    }
    assert_eq!(home.run("export --format hex --json").exits(0).object()["frames"], 4);
    run_a_good_unit(&home, "hipot", "shipped");
    assert_eq!(home.stored("dut"), ["电机-07", "电机-07", "", "A"]);
}
