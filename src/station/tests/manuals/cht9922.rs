//! The CHT9922.

use super::*;

fn rig() -> Rig {
    Rig::new(&["cht9922"])
}

#[test]
fn corrected_floats_have_the_low_word_first() {
    let mut rig = rig();
    rig.write("ir.min_resistance=99GΩ").unwrap();
    // 99000.0 is 47C15C00.
    assert_eq!(rig.peek(Holding, 0x4035..=0x4036), [0x5C00, 0x47C1]);
}

#[test]
fn corrected_100_gigohms_decode_but_are_refused_as_a_setting() {
    let mut rig = rig();
    rig.poke(Holding, 0x4033, &[0x5000, 0x47C3]);
    assert_eq!(rig.read("ir.max_resistance"), "100000 MΩ");
    assert_refused(rig.write("ir.max_resistance=100GΩ"), "above the CHT9922's 99 GΩ");
}

#[test]
fn assumed_the_dc_minimum_is_in_microamperes_and_defaults_to_the_lowest() {
    let mut rig = rig();
    rig.write("group=6 dc.min_current=0.02mA").unwrap();
    assert_eq!(rig.peek(Holding, 0x4022..=0x4022), [20]);
    rig.run(&AC.replace("ac_", "dc_"));
    assert_eq!(rig.peek(Holding, 0x4022..=0x4022), [10]);
}

#[test]
fn assumed_a_result_is_in_milliamperes_or_megohms_with_the_low_word_first() {
    let mut rig = rig();
    for (mode, shown) in [(1, "1.25 mA"), (2, "1.25 mA"), (3, "1.25 MΩ")] {
        rig.poke(Input, 0x3011, &[mode, 500, 0x0000, 0x3FA0]);
        assert_eq!(rig.read("result3.value"), shown);
    }
}

#[test]
fn assumed_a_test_time_of_0_runs_until_stopped() {
    let mut rig = rig();
    rig.write("ac.time=0s").unwrap();
    assert_eq!(rig.station.read_stored(FIRST).unwrap().cycles[0].steps[0].conditions(), "1500 V, until stopped");
    let endless = crate::document::Source::new("plan", &AC.replace("2 s", "0 s"));
    assert!(crate::plan::Plan::parse(&endless, &rig.bench.instruments).is_err());
}

#[test]
fn assumed_a_linked_test_goes_on_into_the_next_groups_and_a_plan_writes_link_off() {
    let mut rig = rig();
    rig.write("group=4 ac.link=always").unwrap();
    assert_eq!(rig.station.read_stored(FIRST).unwrap().highest_voltage().unwrap().to_string(), "4000 V");
    assert_ends(&rig.run(&format!("{AC}group = 4")), Pass, "");
    assert_eq!((rig.peek(Holding, 0x4017..=0x4017), rig.tests().len()), (vec![1], 1));
}

#[test]
fn assumed_settings_belong_to_the_group_so_it_is_selected_first() {
    let mut rig = rig();
    rig.write("ac.voltage=1kV group=3").unwrap();
    assert_eq!(rig.writes(), ["01 06 40 00 00 03", "01 06 40 10 03 E8"]);
}

#[test]
fn assumed_results_outlive_a_reset_so_status_1_must_be_seen_before_the_start() {
    let mut rig = rig();
    rig.run(AC);
    rig.poke(Input, 0x3000, &[3]);
    rig.sent();
    rig.inject(Kind::IgnoreStart);
    assert_ends(&rig.run(AC), Error, "never started (the status stayed ready)");
    assert_eq!(rig.writes()[..2], ["01 66", "01 65"]);
    assert_eq!(rig.read("result1.verdict"), "pass");
}

#[test]
fn assumed_a_new_address_applies_after_the_reply_and_the_old_one_is_tried_if_not() {
    let mut rig = rig();
    rig.inject(Kind::DropSetting);
    assert_refused(rig.write("address=7"), "address reads back as 1, not 7");
    assert_refused(rig.write("baud=19200"), "baud reads back as 9600");
    assert_eq!(rig.read("status"), "ready");
    rig.bus().clear_faults();
    rig.sent();
    rig.write("address=7").unwrap();
    assert_eq!(rig.sent().last().unwrap().bytes[0], 7);
}

#[test]
fn assumed_the_default_is_9600_8n1() {
    assert_eq!(rig().station.snapshot().settings, crate::line::Settings::plain(9600));
}

#[test]
fn assumed_the_range_is_written_only_when_given() {
    let mut rig = rig();
    rig.inject(Kind::AutoRange);
    rig.write("group=6 ir.voltage=600V ir.max_enabled=on").unwrap();
    assert_ends(&rig.run(IR), Pass, "");
    assert_ends(&rig.run(&format!("{IR}range = '1 GΩ'")), Error, "exception 04");
}

#[test]
fn assumed_the_test_time_begins_after_the_ramp_or_delay() {
    let rig = rig();
    assert_eq!([rig.job(AC).plan.duration(), rig.job(IR).plan.duration()], [Some(secs(2.5)), Some(secs(1.5))]);
    let rig = Rig::with_changed("cht9922", "test.insulation.duration = 'time'");
    assert_eq!(rig.job(IR).plan.duration(), Some(secs(1.0)));
}
