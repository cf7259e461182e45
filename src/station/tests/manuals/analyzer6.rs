//! The six-step analyzer. Its manual's example frames are wrong in several places.

use super::*;

fn rig() -> Rig {
    Rig::new(&["analyzer6"])
}

/// The write to this register in a run of the appliance plan.
fn written(start: u8) -> Vec<u8> {
    let mut rig = rig();
    rig.after(0.5, |_, _, controls| controls.stop());
    rig.run(crate::plan::EXAMPLES[1].1);
    rig.sent().into_iter().find(|sent| sent.bytes[..4] == [1, 0x10, 0, start]).unwrap().bytes
}

fn program(step: usize, offsets: std::ops::RangeInclusive<usize>) -> Vec<u16> {
    let frame = written(0);
    offsets
        .map(|offset| 7 + 2 * (20 * (step - 1) + offset))
        .map(|at| u16::from_be_bytes([frame[at], frame[at + 1]]))
        .collect()
}

#[test]
fn corrected_start_is_147() {
    assert_eq!(written(146)[4..11], [0, 2, 4, 0, 1, 0, 1]);
}

#[test]
fn corrected_the_empty_step_is_mode_7() {
    assert_eq!(program(6, 0..=0), [7]);
}

#[test]
fn corrected_two_seconds_are_20_decimal() {
    assert_eq!(program(1, 7..=7), [20]);
}

#[test]
fn corrected_the_program_is_120_registers_and_240_bytes() {
    let frame = written(0);
    assert_eq!((&frame[4..7], frame.len()), (&[0, 120, 240][..], 249));
}

#[test]
fn corrected_the_options_frame_has_12_bytes() {
    let frame = written(141);
    assert_eq!((&frame[4..7], frame.len()), (&[0, 6, 12][..], 21));
}

#[test]
fn corrected_25_amperes_are_25() {
    assert_eq!(program(2, 1..=2), [0, 25]);
}

#[test]
fn corrected_the_current_limit_is_at_5_and_the_power_limit_at_11() {
    // 25000 and 4000000.
    assert_eq!([program(5, 5..=6), program(5, 11..=12)], [[0, 0x61A8], [0x3D, 0x0900]]);
}

#[test]
fn corrected_the_verdict_of_step_3_is_at_206() {
    let mut rig = rig();
    rig.poke(Holding, 206, &[2]);
    rig.poke(Holding, 226, &[1]);
    assert_eq!([rig.read("result3.verdict"), rig.read("result4.verdict")], ["fail", "pass"]);
}

#[test]
fn corrected_offset_8_is_16_bits() {
    assert_eq!(program(4, 7..=10), [20, 2, 0, 0]);
}

#[test]
fn corrected_the_crc_has_its_low_byte_first() {
    assert_eq!(written(122)[9..], [0x6C, 0x0A]);
}

#[test]
fn assumed_a_power_factor_above_1000_is_in_millionths() {
    let mut rig = rig();
    for (words, shown) in
        [([0x0D, 0x36D0], "0.866000"), ([0, 866], "0.866"), ([0, 1000], "1.000"), ([0, 1001], "0.001001")]
    {
        rig.poke(Holding, 164, &words);
        assert_eq!(rig.read("result1.power_factor"), shown);
    }
}

#[test]
fn assumed_a_stop_writes_2_to_147_alone() {
    assert_eq!(written(147)[4..9], [0, 1, 2, 0, 2]);
}

#[test]
fn assumed_status_and_results_keep_the_last_runs_values() {
    let mut rig = rig();
    let plan = WITHSTAND.repeat(2);
    rig.run(&plan);
    rig.poke(Holding, 123, &[3]);
    rig.bus().inject(Injection::every(Kind::IgnoreStart, 1));
    assert_ends(&rig.run(&plan), Error, "never started (the status stayed finished)");
    rig.bus().clear_faults();
    rig.bus().set_unit(Specimen::Bad);
    assert_eq!(step_verdicts(&rig.run(&plan)), [Fail, Skipped]);
    assert_eq!(rig.read("result2.verdict"), "pass");
}

#[test]
fn assumed_outputs_and_times_have_ceilings() {
    let mut rig = rig();
    for (mode, most, beyond) in [
        ("withstand", "output=5000V", "output=5001V"),
        ("ground_bond", "output=40A", "output=41A"),
        ("insulation", "output=1000V", "output=1001V"),
        ("leakage", "output=300V", "output=301V"),
        ("power", "output=300V", "output=301V"),
        ("startup", "output=300V", "output=301V"),
        ("startup", "time=999.9s", "time=1000s"),
        ("startup", "time=0.1s", "time=0s"),
    ] {
        rig.write(&format!("step1.mode={mode} step1.{most}")).unwrap();
        assert_refused(rig.write(&format!("step1.{beyond}")), "the Analyzer6's");
    }
}

#[test]
fn assumed_no_read_crosses_125_to_140_or_148_to_149() {
    let mut rig = rig();
    rig.serve(2.0);
    rig.run(WITHSTAND);
    let reads: Vec<_> = rig.sent().into_iter().filter(Sent::is_read).collect();
    assert!(reads.len() > 20);
    for Sent { bytes, .. } in reads {
        let start = u16::from_be_bytes([bytes[2], bytes[3]]);
        assert!((start..start + u16::from(bytes[5])).all(|address| !matches!(address, 125..=140 | 148..=149)));
    }
}

#[test]
fn assumed_status_0_means_that_nothing_has_run() {
    let mut rig = rig();
    rig.poke(Holding, 123, &[0]);
    assert_ends(&rig.run(WITHSTAND), Pass, "");
}

#[test]
fn the_program_is_written_for_every_test_unless_a_profile_says_otherwise() {
    for (changes, expected) in [("", 2), ("block.program.always = false", 1)] {
        let mut rig = Rig::with_changed("analyzer6", changes);
        assert_eq!([verdict(&rig.run(WITHSTAND)), verdict(&rig.run(WITHSTAND))], [Pass; 2]);
        assert_eq!(rig.writes().iter().filter(|write| write.starts_with("01 10 00 00 00 78")).count(), expected);
    }
}
