//! No verdict that was shown is lost, and no test starts unrecorded.

use std::time::Instant;

use crate::common::{BINARY, Home, LONG_PLAN, Process, SHORT_PLAN, Signal, Sim};

fn start_hipot(home: &Home, dut: &str) -> Process {
    home.start(&format!("run hipot --demo --device cht9922 --speed 30 --unit good --yes --dut {dut}"))
}

#[test]
fn after_a_kill_at_any_moment_every_shown_verdict_is_stored() {
    const KILLS: u32 = 30;
    let home = Home::new();

    let began = Instant::now();
    start_hipot(&home, "whole").wait().exits(0);
    let whole = began.elapsed();
    let mut shown = Vec::new();
    for kill in 0..KILLS + 4 {
        let mut run = start_hipot(&home, &format!("K{kill}"));
        match kill.checked_sub(KILLS) {
            None => std::thread::sleep(whole * kill / KILLS),
            // The worst moments: just as each step's verdict, and then the run's, is shown.
            Some(line) => run.wait_for(["1 AC", "2 DC", "3 Insulation", "Mains adapter"][line as usize]),
        }
        run.signal(Signal::KILL);
        shown.push((format!("K{kill}"), run.wait().out));
    }
    let history = home.history();
    for (dut, out) in &shown {
        let stored = history.iter().find(|run| run["dut"] == **dut);
        let steps = match stored {
            Some(run) => run["steps"].as_array().unwrap().as_slice(),
            None => &[],
        };
        let steps_shown = out.lines().take_while(|line| line.starts_with("PASS")).count();
        assert!(steps.iter().filter(|step| step["verdict"] == "pass").count() >= steps_shown, "{out}{stored:?}");
        match stored.and_then(|run| run["verdict"].as_str()) {
            Some("pass") => assert_eq!(steps.len(), 3),
            verdict => assert!(!out.contains(dut) && matches!(verdict, None | Some("aborted")), "{out}{stored:?}"),
        }
    }
    assert_eq!(history[0]["verdict"], "pass");
    assert!(history.iter().any(|run| run["verdict"] == "aborted"), "no kill fell within a run");
}

#[test]
fn history_and_export_work_beside_a_live_run_without_disturbing_it() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write("long.toml", LONG_PLAN);
    let mut live = home.start(&format!("run long.toml --dut LIVE --yes {}", sim.flags()));
    sim.wait_on(1);
    home.run("run hipot --demo --speed 1000 --unit good --yes --dut OTHER").exits(0);
    assert_eq!(home.stored("dut"), ["OTHER"]);
    home.run("export --since 2020-01-01 --output all.csv").exits(0).says("Runs exported: 1");
    assert!(live.is_running() && sim.events().len() == 1);
    live.signal(Signal::INT);
    live.wait().exits(4);
    assert_eq!(home.stored("dut"), ["LIVE", "OTHER"]);
}

/// A limit on the size of files stands in for a full disk, which only root could make.
fn with_room_for(blocks: &str, home: &Home, arguments: &str) -> Process {
    let script = format!("trap '' XFSZ; ulimit -S -f {blocks}; exec \"$0\" {arguments}");
    Process::piped(home.program("sh").args(["-c", &script, BINARY]))
}

#[test]
fn with_a_full_disk_no_test_starts_and_earlier_records_stay_whole() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let run = format!("run hipot --yes {}", sim.flags());
    with_room_for("1", &home, &run).wait().exits(3).says("no test starts while records cannot be written");
    home.run("run hipot --demo --speed 1000 --unit good --yes").exits(0);
    with_room_for("1", &home, &run).wait().exits(3).says("no test starts while records cannot be written");
    assert_eq!(sim.starts(), 0);
    assert_eq!(home.stored("verdict"), ["pass"]);
}

#[test]
fn no_test_starts_with_room_for_its_beginning_but_too_little_to_spare() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut run = with_room_for("500", &home, &format!("run hipot --yes {}", sim.flags()));
    run.wait().exits(3).says("no test starts while records cannot be written");
    assert_eq!(sim.starts(), 0);
    assert_eq!(home.stored("verdict"), ["error"]);
}

#[cfg(target_os = "linux")]
fn fill_the_disk_during(plan: &str) -> (Home, Sim, Process) {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write("plan.toml", plan);
    let run = with_room_for("unlimited", &home, &format!("run plan.toml --dut A1 --yes {}", sim.flags()));
    sim.wait_on(1);
    prlimit(Pid::from_raw(run.id() as i32), Resource::Fsize, Rlimit { current: Some(0), maximum: None }).unwrap();
    (home, sim, run)
}

#[test]
#[cfg(target_os = "linux")]
fn a_pass_that_could_not_be_stored_is_an_error_and_no_further_step_starts() {
    let (home, sim, mut run) = fill_the_disk_during(&SHORT_PLAN.replace("\"1 s\"", "\"3 s\"").repeat(2));
    let ended = run.wait().exits(3).says("UNSAVED");
    assert!(!ended.out.contains("PASS"), "{}", ended.out);
    assert_eq!(sim.starts(), 1);
    assert_eq!(home.stored("verdict"), ["aborted"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_stop_works_on_a_full_disk() {
    let (_home, sim, mut run) = fill_the_disk_during(LONG_PLAN);
    run.signal(Signal::INT);
    assert_eq!(sim.wait_off(1), "host");
    run.wait().exits(3).says("UNSAVED");
}

#[test]
fn an_export_that_does_not_fit_leaves_the_old_file_and_no_part_of_the_new() {
    let home = Home::new();
    home.run("run hipot --demo --speed 1000 --yes");
    home.write("out/report.json", "old");
    with_room_for("70", &home, "export --output out/report.json --force").wait().exits(2).says("cannot write");
    assert_eq!(home.read("out/report.json"), "old");
    assert_eq!(std::fs::read_dir(home.path().join("out")).unwrap().count(), 1);
}

#[test]
fn a_file_that_is_not_our_database_is_refused_untouched() {
    let home = Home::new();
    let words = "not a database, but long enough to look like one".repeat(20);
    home.write("records/ohmdeck.db", &words);
    home.run("history --data-dir records").exits(2).says("not an ohmdeck database");
    home.run("run hipot --demo --yes --data-dir records").exits(3).says("no test starts");
    assert_eq!(home.read("records/ohmdeck.db"), words);
}
