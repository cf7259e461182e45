//! Profiles that the simulator does not know, played by instruments that are generated from them.

use std::path::Path;

use crate::common::*;
use crate::manual::save_examples;

const SAYS_SO: &str = "shows its profile is coherent, not that it is right";

/// A profile, and a plan for it.
const TESTERS: [[&str; 2]; 5] = [
    ["gb40.toml", "bond.toml"],
    ["scanner.toml", "scanner-plan.toml"],
    ["memory.toml", "memory-plan.toml"],
    ["program.toml", "program-plan.toml"],
    ["hv6.toml", "hv6-plan.toml"],
];

fn home_with_profiles() -> Home {
    let home = Home::new();
    save_examples("docs/profiles.md", &home);
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/rehearsal")).unwrap() {
        let entry = entry.unwrap();
        home.write(entry.file_name(), std::fs::read(entry.path()).unwrap());
    }
    home
}

/// Each profile in `config/examples` that has a plan beside it.
fn examples() -> Vec<[String; 2]> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("config/examples");
    let mut examples = Vec::new();
    for plan in std::fs::read_dir(folder.join("plans")).unwrap() {
        let plan = plan.unwrap();
        examples.push([folder.join(plan.file_name()), plan.path()].map(|path| path.display().to_string()));
    }
    assert!(examples.len() >= 3);
    examples
}

fn rehearse(home: &Home, [profile, plan]: [&str; 2], flags: &str) -> Ended {
    home.run(&format!("run {plan} --demo --speed 1000 --device {profile} --dut SN1 --yes --json {flags}"))
}

fn step_verdicts(run: &Json) -> Vec<&str> {
    run["steps"].as_array().unwrap().iter().map(|step| step["verdict"].as_str().unwrap()).collect()
}

fn serve(home: &Home, [profile, plan]: [&str; 2], flags: &str) -> Sim {
    let [profile, plan] = [profile, plan].map(|file| home.path().join(file));
    Sim::start(&format!("--device {} --plan {} {flags}", profile.display(), plan.display()))
}

#[test]
fn a_good_unit_passes_every_step_and_a_bad_one_fails_it() {
    let home = home_with_profiles();
    let examples = examples();
    for tester in TESTERS.into_iter().chain(examples.iter().map(|files| files.each_ref().map(String::as_str))) {
        for (unit, verdict, exit) in [("good", "pass", 0), ("bad", "fail", 1)] {
            let run = rehearse(&home, tester, &format!("--unit {unit}")).exits(exit).says(SAYS_SO).object();
            assert!(step_verdicts(&run).iter().all(|step| *step == verdict), "{run:#}");
            assert_eq!(run["simulated"], true);
        }
    }
}

#[test]
fn sim_serves_it_on_a_port_and_tells_when_its_output_is_on() {
    let home = home_with_profiles();
    home.write("bond.toml", home.read("bond.toml").replace("1 s", "3 s"));
    for (unit, exit, cause) in [("good", 0, "finished"), ("bad", 1, "failed")] {
        let sim = serve(&home, TESTERS[0], &format!("--unit {unit}"));
        sim.process.wait_for(SAYS_SO);
        home.run(&format!("run bond.toml --dut SN1 --yes {}", sim.flags())).exits(exit);
        assert_eq!(sim.wait_off(1), cause);
    }
}

#[test]
fn sim_serves_each_example_and_leaves_its_output_off() {
    let mut runs = Vec::new();
    for [profile, plan] in examples() {
        for (unit, exit) in [("good", 0), ("bad", 1)] {
            let home = Home::new();
            let sim = serve(&home, [&profile, &plan], &format!("--unit {unit}"));
            let run = home.start(&format!("run {plan} --dut SN1 --yes {}", sim.flags()));
            runs.push((home, sim, run, exit));
        }
    }
    for (_home, sim, mut run, exit) in runs {
        run.wait().exits(exit);
        sim.wait_on(1);
        sim.wait_off(sim.starts());
    }
}

#[test]
fn without_a_plan_sim_says_so_and_a_bad_unit_is_far_from_a_usual_one() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("config/examples");
    let home = Home::new();
    home.write(
        "power.toml",
        "[[step]]\ndevice = 'th7105'\ntest = 'power'\nvoltage = '230 V'\ntime = '1 s'\nmax_power = '1 kW'",
    );
    for (unit, exit) in [("good", 0), ("bad", 1)] {
        let sim = Sim::start(&format!("--device {} --unit {unit}", examples.join("th7105.toml").display()));
        sim.process.wait_for("with no --plan");
        home.run(&format!("run power.toml --dut SN1 --yes {}", sim.flags())).exits(exit);
    }
}

#[test]
fn every_example_is_read_and_checked_without_a_problem() {
    let home = Home::new();
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("config/examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.is_file() {
            home.run(&format!("check --demo --speed 1000 --device {}", path.display())).exits(0);
        }
    }
}

#[test]
fn an_interrupt_turns_its_output_off() {
    let home = home_with_profiles();
    home.write("bond.toml", home.read("bond.toml").replace("1 s", "300 s"));
    let sim = serve(&home, TESTERS[0], "");
    let mut run = home.start(&format!("run bond.toml --dut SN1 --yes {}", sim.flags()));
    sim.wait_on(1);
    run.signal(Signal::INT);
    assert_eq!(sim.wait_off(1), "host");
    run.wait().exits(4);
}

#[test]
fn sim_makes_a_good_unit_for_limits_that_only_its_plan_has() {
    let home = home_with_profiles();
    home.write("scanner-plan.toml", home.read("scanner-plan.toml").replace("[1, 3]", "[4]"));
    let sim = serve(&home, TESTERS[1], "");
    home.run(&format!("run scanner-plan.toml --dut SN1 --yes {}", sim.flags())).exits(0);
    assert!(sim.events()[0].starts_with("output on address=1 channel=4 cause=host"));
}

#[test]
fn a_resistor_obeys_ohms_law_and_is_judged_by_the_instruments_limits() {
    let home = home_with_profiles();
    let run = rehearse(&home, TESTERS[2], "--unit 2MΩ").exits(1).object();
    let amperes = run["steps"][0]["measurements"]["current"]["value"].as_f64().unwrap();
    let ohms = run["steps"][1]["measurements"]["resistance"]["value"].as_f64().unwrap();
    assert!((amperes / 0.75e-3 - 1.0).abs() < 0.01 && (ohms / 2e6 - 1.0).abs() < 0.01, "{run:#}");
    assert_eq!(step_verdicts(&run), ["pass", "fail"]);

    rehearse(&home, TESTERS[0], "--unit 50mΩ").exits(0);
    rehearse(&home, TESTERS[0], "--unit open").exits(1);
}

#[test]
fn commissioning_can_be_rehearsed_and_finds_nothing_to_correct() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("config/examples").display().to_string();
    for flags in [
        "gb40.toml --load 100mΩ --rating 10W".to_owned(),
        "memory.toml --load 2MΩ".to_owned(),
        "scanner.toml --load 2MΩ".to_owned(),
        format!("{examples}/isocha425hv.toml --load 2MΩ"),
        format!("{examples}/jk9310.toml --load 2MΩ --test ac_withstand --set voltage=600V --set time=5s"),
        format!("{examples}/th7105.toml --load 1kΩ --rating 100W --set voltage=230V"),
    ] {
        let ended = home_with_profiles().run(&format!("commission --demo --speed 1000 --yes --device {flags}"));
        ended.exits(0).says(SAYS_SO).prints("is commissioned (corrections: 0)");
    }
    let other_load = "commission --demo --speed 1000 --yes --device memory.toml --load 2MΩ --unit 4.7MΩ";
    home_with_profiles().run(other_load).exits(1).says("check its colour bands");
}

#[test]
fn its_stored_test_is_one_that_can_be_run() {
    let home = home_with_profiles();
    for profile in ["gb40.toml", "memory.toml", "program.toml"] {
        home.run(&format!("command start --demo --speed 1000 --device {profile} --dut SN1 --yes")).exits(0);
    }
}

#[test]
fn it_shares_a_line_and_its_faults_with_simulated_instruments() {
    let home = home_with_profiles();
    let line = "--demo --speed 1000 --baud 9600 --device cht9922@1 --device meter.toml@2 --device gb40.toml@3";
    let polls = home.run(&format!("read {line} --count 1 --json --fault echo --fault flip:5")).exits(0).says(SAYS_SO);
    assert_eq!(polls.objects()[1]["points"]["state"]["value"], "normal");
    home.run(&format!("check {line}")).exits(0).says("rehearsing Meter-1, GB-40");
    home.run(&format!("run bond.toml {line} --dut SN1 --yes --fault echo --fault pieces")).exits(0);
    home.run("read --demo --speed 1000 --device meter.toml --count 1 --fault silence:1").exits(3);
}

#[test]
fn a_fault_of_the_instrument_is_no_pass() {
    let home = home_with_profiles();
    for (fault, exit) in [("ignore-start", 3), ("early-stop", 4), ("false-pass", 1), ("low-output", 3)] {
        rehearse(&home, TESTERS[2], &format!("--unit good --fault {fault}")).exits(exit);
    }
    rehearse(&home, TESTERS[2], "--unit good --fault lost-start-reply").exits(0);
}

#[test]
fn what_needs_knowledge_of_a_model_is_refused() {
    let home = home_with_profiles();
    rehearse(&home, TESTERS[0], "--fault nan").exits(2).says("cannot have the fault nan; use one of echo");
    rehearse(&home, TESTERS[0], "--variant live-meter").exits(2).says("has the variant live-meter");
}

#[test]
fn a_profile_that_extends_a_built_in_one_is_still_played_by_the_simulator() {
    let home = home_with_profiles();
    let read = home.run("read version --demo --speed 1000 --device my-hipot.toml --count 1").exits(0);
    assert!(!read.out.contains("REHEARSAL") && !read.err.contains(SAYS_SO));
    home.run("read version --demo --speed 1000 --device memory.toml --count 1").exits(0).prints("REHEARSAL");
}

#[test]
fn the_console_says_that_it_is_a_rehearsal_and_runs_the_plan() {
    let home = home_with_profiles();
    let flags = "--demo --speed 20 --device scanner.toml --plan scanner-plan.toml --dut SN1";
    let terminal = Terminal::sized(home.command(flags), 100, 30);
    terminal.wait_for(SAYS_SO);
    terminal.press("s");
    terminal.wait_for("SN1");
    terminal.press("y");
    wait_until(|| home.stored("verdict") == ["pass"], || terminal.screen());
}

#[test]
fn the_console_sends_the_user_to_a_plan_for_a_tester_that_stores_no_test() {
    let home = Home::new();
    let profile = Path::new(env!("CARGO_MANIFEST_DIR")).join("config/examples/isocha425hv.toml");
    let terminal = Terminal::sized(home.command(&format!("--demo --speed 20 --device {}", profile.display())), 80, 24);
    terminal.wait_for("runs only from a plan");
    let screen = terminal.wait_for("address 3  at rest");
    assert!(!screen.contains("s start") && !screen.contains("Settings"), "{screen}");
}

#[test]
fn a_time_that_follows_the_tests_own_is_a_fall_and_not_the_test() {
    let home = home_with_profiles();
    let files = ["hv6.toml", "hv6-plan.toml"];
    home.run("check hv6.toml hv6-plan.toml").exits(0).prints("1000 V, 0.5+1 s, fall 9 s");
    let run = rehearse(&home, files, "--unit good").exits(0).object();
    assert!(run["steps"][0]["duration"].as_f64().unwrap() > 10.0, "{run:#}");

    // With no fall at all, it is still the test's own time that 0 would make endless.
    home.write("hv6.toml", home.read("hv6.toml").replace("[tester]", "[tester]\nendless = '0 s'"));
    home.write("hv6-plan.toml", home.read("hv6-plan.toml").replace("9 s", "0 s"));
    rehearse(&home, files, "--unit good").exits(0);
}

fn raw_reading(run: &Json, step: usize, measurement: &str) -> u64 {
    let words = &run["steps"][step]["measurements"][measurement]["raw"];
    words[0].as_u64().unwrap() << 16 | words[1].as_u64().unwrap()
}

#[test]
fn a_reading_takes_a_range_of_ordinary_size_and_open_leads_are_over_range() {
    let home = home_with_profiles();
    let files = ["hv6.toml", "hv6-plan.toml"];
    // 0.5 mA in tenths of a µA, and 2 MΩ in kΩ.
    let run = rehearse(&home, files, "--unit 2MΩ").exits(0).object();
    assert!((4950..5050).contains(&raw_reading(&run, 0, "current")), "{run:#}");
    assert!((1980..2020).contains(&raw_reading(&run, 1, "resistance")), "{run:#}");
    let run = rehearse(&home, files, "--unit open").exits(0).object();
    assert_eq!(raw_reading(&run, 1, "resistance"), 0xFFFF_FFFF);
}

#[test]
fn a_bad_unit_that_no_register_can_show_is_warned_of() {
    const WARNING: &str = "the bad unit passed step 1";
    let home = home_with_profiles();
    assert!(!rehearse(&home, TESTERS[0], "--unit bad").exits(1).err.contains(WARNING));
    // 16 bits of µΩ end at 65 mΩ, and only we judge the limit of 100 mΩ.
    let profile = home.read("gb40.toml").replace("type = \"u32\", order = \"cdab\", ", "");
    home.write("gb40.toml", profile.replace("verdict = \"verdict\"", ""));
    rehearse(&home, TESTERS[0], "--unit bad").exits(0).says(WARNING);
}

#[test]
fn the_starting_point_for_a_new_tester_is_sound_and_runs_the_guides_plan() {
    let home = home_with_profiles();
    home.run("new profile").exits(2).says("tester");
    home.run("new profile tester --output mine.toml").exits(0);
    assert_eq!(home.run("check mine.toml --json").exits(0).object()["warnings"], json!([]));
    home.write("bond.toml", home.read("bond.toml").replace("gb40", "mine"));
    rehearse(&home, ["mine.toml", "bond.toml"], "--unit good").exits(0);
    rehearse(&home, ["mine.toml", "bond.toml"], "--unit bad").exits(1);
}
