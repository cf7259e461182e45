//! Searching, statistics and JSON.

use serde_json::json;
use tempfile::{TempDir, tempdir};

use super::*;

/// Real runs 1 to 5, in which B fails and is retested, then simulated run 6, then a session with no runs.
fn history() -> (TempDir, Store) {
    let dir = tempdir().unwrap();
    let real = session(1);
    let demo = Session { simulated: true, ..session(2) };
    let units = [("SN-A", "200 MΩ"), ("SN-B", "50 MΩ"), ("SN-C", "400 MΩ"), ("SN-B", "150 MΩ"), ("SN-D", "200 MΩ")];
    record(dir.path(), &real, &(1..).zip(units).map(|(n, (dut, ohms))| run(&real, n, dut, ohms)).collect::<Vec<_>>());
    record(dir.path(), &demo, &[Run { plan: "Kettle".into(), ..run(&demo, 6, "SN-B", "1 MΩ") }]);
    record(dir.path(), &session(3), &[]);
    let store = Store::open(dir.path()).unwrap();
    (dir, store)
}

fn filter(change: impl FnOnce(&mut Filter)) -> Filter {
    let mut filter = Filter::default();
    change(&mut filter);
    filter
}

#[test]
fn each_filter_chooses_its_runs() {
    let (_dir, store) = history();
    let cases: [(Filter, &[u8]); 10] = [
        (filter(|it| it.session = Some("AAAA0002".into())), &[6]),
        (filter(|it| it.run = Some("bbbb0003-0".into())), &[3]),
        (filter(|it| it.dut = Some("SN-B".into())), &[2, 4, 6]),
        (filter(|it| it.dut = Some("SN".into())), &[]),
        (filter(|it| it.text = Some("ｎ-c".into())), &[3]),
        (filter(|it| it.text = Some("KETT".into())), &[6]),
        (filter(|it| it.plan = Some("Kettle".into())), &[6]),
        (Filter { since: Some(at(200).instant), until: Some(at(400).instant), ..Filter::default() }, &[2, 3]),
        (filter(|it| it.verdict = Some(Verdict::Fail)), &[2, 6]),
        (Filter { verdict: Some(Verdict::Fail), simulated: Some(false), ..Filter::default() }, &[2]),
    ];
    for (filter, numbers) in cases {
        let found: Vec<_> = store.runs(&filter).map(|run| run.unwrap().id.as_bytes()[3]).collect();
        assert_eq!(found, numbers, "{filter:?}");
    }
    let real_b = Filter { dut: Some("SN-B".into()), simulated: Some(false), ..Filter::default() };
    let latest = store.newest(&real_b, 1).unwrap();
    assert_eq!(store.latest_run_of("SN-B", &latest[0].plan, false).unwrap().unwrap().started, at(400));
    assert_eq!(store.latest_run_of("SN-B", "Kettle", false).unwrap(), None);
}

#[test]
fn sessions_are_found_by_age_or_by_a_beginning_that_only_one_has() {
    let (_dir, store) = history();
    assert_eq!(store.latest_session().unwrap(), Some(session(3)));
    assert_eq!(store.latest_session_with_runs().unwrap().unwrap().id, session(2).id);
    assert_eq!(store.session("aaaa0001").unwrap(), session(1));
    assert!(store.session("aaaa").unwrap_err().to_string().contains("more than one"));
    for id in ["", "%", "b"] {
        assert!(store.session(id).unwrap_err().to_string().starts_with("no session"));
    }
}

#[test]
fn long_histories_and_logs_come_in_order_across_pages() {
    let dir = tempdir().unwrap();
    let session = session(1);
    let runs: Vec<_> = (0..250).map(|n| run(&session, n, "A", "1 GΩ")).collect();
    record(dir.path(), &session, &runs);
    assert_eq!(stored(dir.path()), runs);
    let store = Store::open(dir.path()).unwrap();
    let newest: Vec<_> = store.newest(&Filter::default(), 2).unwrap().iter().map(|run| run.id).collect();
    assert_eq!(newest, [runs[249].id, runs[248].id]);
    let page = store.frames(Scope::Session(session.id), 1, 2).unwrap();
    assert_eq!(page.iter().map(|it| (it.number, it.run)).collect::<Vec<_>>(), [(2, None), (3, Some(runs[0].id))]);
}

#[test]
fn statistics_match_a_calculation_by_hand_and_leave_out_simulated_runs() {
    let (_dir, store) = history();
    let statistics = store.statistics(&Filter::default()).unwrap();
    assert!(!statistics.simulated);
    assert_eq!(statistics.runs, 5);
    assert_eq!(statistics.first_pass_yield(), Some(0.75));
    assert_eq!(statistics.failures.iter().map(|it| (it.failed, it.tested)).collect::<Vec<_>>(), [(1, 5)]);
    let [spread] = &statistics.distributions[..] else { panic!("{statistics:?}") };
    // The squares about 200 MΩ sum to 65,000, so s = √16,250 and Ppk = 100 / 3s.
    assert_eq!(spread.count, 5);
    assert_eq!(spread.mean, 2e8);
    assert!((spread.deviation.unwrap() - 127.475_488e6).abs() < 1.0 && (spread.ppk.unwrap() - 0.261_488).abs() < 1e-6);
    assert_eq!(spread.histogram.counts, [1, 0, 0, 0, 0, 1, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);

    let demo = store.statistics(&filter(|it| it.plan = Some("Kettle".into()))).unwrap();
    assert!(demo.simulated);
    assert_eq!(demo.runs, 1);
    assert_eq!(demo.distributions[0].ppk, None);
    let trend: Vec<_> = store.resistance_trend("SN-B", false).unwrap().iter().map(|it| it.resistance).collect();
    assert_eq!(trend, ["50 MΩ", "150 MΩ"].map(quantity));
}

#[test]
fn a_retest_is_no_first_pass_even_if_the_failure_is_before_the_period() {
    let (_dir, store) = history();
    let statistics = store.statistics(&filter(|it| it.since = Some(at(400).instant))).unwrap();
    assert_eq!(statistics.runs, 2);
    assert_eq!(statistics.units, 1);
    assert_eq!(statistics.passed_first_time, 1);
}

#[test]
fn ppk_takes_the_nearer_limit_and_other_limits_make_another_distribution() {
    let dir = tempdir().unwrap();
    let session = session(1);
    let both = (Some("1 mA"), "5 mA");
    let upper = (None, "9 mA");
    let readings =
        [("3 mA", both), ("4 mA", (Some("1000 µA"), "5 mA")), ("5 mA", both), ("2 mA", upper), ("2 mA", upper)];
    let runs = (1..).zip(readings).map(|(n, (value, (min, max)))| Run {
        steps: vec![step(vec![reading(Measurement::Current, value, min, Some(max))])],
        ..run(&session, n, "", "1 GΩ")
    });
    record(dir.path(), &session, &runs.collect::<Vec<_>>());
    let statistics = Store::open(dir.path()).unwrap().statistics(&Filter::default()).unwrap();
    let [varied, equal] = &statistics.distributions[..] else { panic!("{statistics:?}") };
    assert!((varied.ppk.unwrap() - 1.0 / 3.0).abs() < 1e-9);
    assert_eq!(equal.deviation, Some(0.0));
    assert_eq!(equal.ppk, None);
    assert_eq!(statistics.units, 5);
}

#[test]
fn json_is_english_in_base_units_with_a_channel_only_where_there_is_one() {
    let mut run = run(&session(1), 1, "SN1", "85 MΩ");
    let json = crate::text::Lang::Zh.scope(|| run.to_json());
    assert_eq!([&json["dut"], &json["verdict"], &json["started"]], ["SN1", "fail", "2026-12-21T09:31:40.000+08:00"]);
    let step = json!({
        "step": 1, "device": "meter", "test": "insulation", "verdict": "fail", "reason": "Resistance 85 MΩ < 100 MΩ",
        "commissioned": false, "duration": 60.5, "set_output": { "value": 500, "unit": "V" },
        "settings": { "voltage": { "value": 500, "unit": "V" } },
        "measurements": {
            "resistance": { "value": 85_000_000, "unit": "Ω", "min": 100_000_000, "max": null, "raw": [0, 1234] },
        },
    });
    assert_eq!(json["steps"], json!([step]));
    run.steps[0].channel = Some(crate::id::Channel::new(3));
    assert_eq!(run.to_json()["steps"][0]["channel"], 3);
}
