//! Every known-good frame: each request is what the station sends, and each reply reads as its row says.

use super::*;
use crate::plan::EXAMPLES;
use crate::profile::{Profile, describe, encode};

/// A known-good frame.
struct Row {
    bytes: Vec<u8>,
    meaning: &'static str,
}

/// A profile's rows in one direction: `request` or `reply`.
fn rows(profile: &str, direction: &str) -> Vec<Row> {
    let mut rows = Vec::new();
    for line in include_str!("../../../tests/data/frames.tsv").lines() {
        let cells: Vec<&str> = line.split('\t').collect();
        if cells[0] == profile && cells[1] == direction {
            let bytes = cells[2].split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
            rows.push(Row { bytes, meaning: cells[3] });
        }
    }
    rows
}

fn pdu(profile: &Profile, row: &Row) -> Vec<u8> {
    profile.line.framing.unwrap(&row.bytes).unwrap().1.to_vec()
}

fn poll(rig: &mut Rig, patterns: &str) {
    let profile = rig.bench.instruments[0].profile.clone();
    rig.station.poll(FIRST, &patterns.split(' ').flat_map(|pattern| profile.matching(pattern)).collect::<Vec<_>>());
}

fn run_and_stop(rig: &mut Rig, plan: &str) {
    rig.after(2.0, |_, _, controls| controls.stop());
    rig.run(plan);
}

/// `replies` gives, for each reply row in turn, the meaning of its request's row and what it must read as.
#[track_caller]
fn check(name: &str, sent: Vec<Vec<u8>>, replies: &[(&str, &str)]) {
    let profile = Profile::load(name, None).unwrap();
    let requests = rows(name, "request");
    let answers = rows(name, "reply");
    assert!(!requests.is_empty());
    assert_eq!(answers.len(), replies.len());
    for request in &requests {
        assert!(sent.contains(&request.bytes), "never sent: {}", request.meaning);
    }
    for (answer, (asked, expected)) in answers.iter().zip(replies) {
        let request = requests.iter().find(|request| request.meaning.starts_with(asked)).unwrap();
        let request = describe::parse_request(&profile, &pdu(&profile, request)).unwrap();
        let reply = request.reply(&pdu(&profile, answer)).unwrap();
        assert_eq!(describe::reply(&profile, &request, &reply), *expected);
    }
}

fn sent(rig: &Rig) -> Vec<Vec<u8>> {
    rig.sent().into_iter().map(|sent| sent.bytes).collect()
}

#[test]
fn etcr3580_agrees_with_its_frames() {
    let mut rig = Rig::new(&["etcr3580"]);
    for points in [
        "*.resistance *.dar *.pi *.current *.voltage",
        "ch1.resistance ch4.resistance",
        "ch1.voltage",
        "ch1.current ch4.current",
    ] {
        poll(&mut rig, points);
    }
    run_and_stop(&mut rig, &DAR.replace("'dar'", "'pi'").replace("[1]", "[3]"));
    let replies = [
        (
            "read ch1 to ch4 resistance",
            "ch1.resistance = 850 kΩ, ch2.resistance = 1234 MΩ, ch3.resistance = 25 GΩ, ch4.resistance = 2 TΩ",
        ),
        (
            "read ch1 to ch4 current",
            "ch1.current = 250 pA, ch2.current = 405 nA, ch3.current = 588 µA, ch4.current = 1 mA",
        ),
        ("read ch1 voltage", "ch1.voltage = 500.12 V"),
        ("read the ch3", "ch3.state = running, ch3.set_voltage = 500 V, ch3.item = pi"),
        ("read the ch3", "ch3.state = finished, ch3.set_voltage = 500 V, ch3.item = pi"),
        ("start ch3", "exception 06 (busy: another channel is measuring)"),
    ];
    check("etcr3580", sent(&rig), &replies);
}

#[test]
fn etcr3580_bt_agrees_with_its_frames() {
    let mut rig = Rig::new(&["etcr3580-bt"]);
    run_and_stop(&mut rig, &WINDING.replace("250 V", "100 V").replace("[3]", "[1]"));
    let replies =
        [("read ch1", "ch1.resistance = 1234 MΩ"), ("start", "exception 06 (busy: another channel is measuring)")];
    check("etcr3580-bt", sent(&rig), &replies);
}

#[test]
fn cht9922_agrees_with_its_frames() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.station.command(FIRST, "version", None).unwrap();
    rig.write("ir.min_resistance=100MΩ").unwrap();
    poll(&mut rig, "ir.max_resistance");
    rig.run(AC);
    // A plan writes only what differs, so the whole frames are those of a dry run.
    let profile = &rig.bench.instruments[0].profile;
    let plan = rig.job(EXAMPLES[0].1).plan;
    let dry_run = plan.cycles.iter().flat_map(|cycle| cycle.all_writes(profile));
    let dry_run = dry_run.map(|request| profile.line.framing.wrap(profile.line.address, &request.pdu()));
    let result = "status = waiting_for_reset, result1.state = finished, result1.group = 1, result1.mode = AC, \
                  result1.voltage = 1500 V, result1.value = 1.25 mA, result1.verdict = pass";
    let replies = [
        ("version", "CHT9922 V50"),
        ("start", "exception 04 (operation refused)"),
        ("read status", "exception 05 (the request arrived with a bad CRC)"),
        ("read ir.max", "ir.max_resistance = 100000 MΩ"),
        ("read status", result),
    ];
    check("cht9922", sent(&rig).into_iter().chain(dry_run).collect(), &replies);
}

#[test]
fn analyzer6_agrees_with_its_frames() {
    let mut rig = Rig::new(&["analyzer6"]);
    run_and_stop(&mut rig, EXAMPLES[1].1);
    // The manual's example writes half a point, and its read takes in three spare registers.
    let unprompted = [
        crate::modbus::Request::WriteRegisters { start: 1, words: vec![0x3433] },
        rig.bench.instruments[0].profile.blocks.iter().find(|block| block.name == "results").unwrap().span.read(),
    ];
    for request in unprompted {
        rig.station.lines.send(FIRST, &request, lines::Permit::None, lines::Purpose::Needed).unwrap();
    }
    let own = [
        ("1.withstand_current", "5.500 mA"),
        ("2.ground_resistance", "110.000 mΩ"),
        ("3.insulation_resistance", "2000.000 MΩ"),
        ("4.leakage_current", "5.200 mA"),
        ("5.voltage", "219.800 V"),
        ("5.current", "0.932 A"),
        ("5.power", "177.403 W"),
        ("5.power_factor", "0.866000"),
    ];
    let zeros = [
        ("withstand_current", "0.000 mA"),
        ("ground_resistance", "0.000 mΩ"),
        ("insulation_resistance", "0.000 MΩ"),
        ("leakage_current", "0.000 mA"),
        ("voltage", "0.000 V"),
        ("current", "0.000 A"),
        ("power", "0.000 W"),
        ("power_factor", "0.000"),
        ("verdict", "pass"),
    ];
    let points = (1..=6).flat_map(|n| zeros.map(|(name, zero)| (format!("{n}.{name}"), zero)));
    let results = points.filter(|(name, _)| name != "6.verdict").map(|(name, zero)| {
        format!("result{name} = {}", own.iter().find(|(known, _)| *known == name).map_or(zero, |(_, value)| value))
    });
    check("analyzer6", sent(&rig), &[("the manual's", "acknowledged"), ("read all", &crate::text::list(results))]);
}

#[test]
fn rd_relay_agrees_with_its_frames() {
    let mut rig = Rig::new(&["rd-relay"]);
    poll(&mut rig, "coil8 coil15");
    poll(&mut rig, "input*");
    rig.write("coil3=on").unwrap();
    rig.station.command(FIRST, "reset_signals", None).unwrap();
    let profile = &rig.bench.instruments[0].profile;
    let time = jiff::civil::datetime(2026, 12, 21, 14, 30, 45, 500_000_000);
    let clock = encode::request(profile, profile.command_named("sync_clock").unwrap(), 1, &Default::default(), time);
    let sent = [sent(&rig), vec![profile.line.framing.wrap(crate::modbus::Address::BROADCAST, &clock.pdu())]].concat();
    let coils =
        "coil8 = on, coil9 = off, coil10 = on, coil11 = off, coil12 = off, coil13 = off, coil14 = off, coil15 = off";
    check("rd-relay", sent, &[("read coil8", coils)]);
}
