//! Plans against the built-in profiles.

use std::sync::LazyLock;

use super::*;
use crate::clock::Moment;
use crate::document::{Diagnostic, Source};
use crate::modbus::Table;
use crate::profile::{Image, Instrument, Profile};
use crate::quantity::Value;

static INSTRUMENTS: LazyLock<[Instrument; 4]> = LazyLock::new(|| {
    ["cht9922", "analyzer6", "etcr3580", "rd-relay"].map(|name| Instrument::new(Profile::load(name, None).unwrap()))
});

// Each of these steps takes five lines, so what a test adds is on line 6.
const AC: &str = "[[step]]\ndevice = 'cht9922'\ntest = 'ac_withstand'\nvoltage = '1.5 kV'\ntime = '2 s'\n";
const IR: &str = "[[step]]\ndevice = 'cht9922'\ntest = 'insulation'\nvoltage = '500 V'\ntime = '2 s'\n";
const BOND: &str = "[[step]]\ndevice = 'analyzer6'\ntest = 'ground_bond'\ncurrent = '25 A'\ntime = '2 s'\n";
const MEGGER: &str = "[[step]]\ndevice = 'analyzer6'\ntest = 'insulation'\nvoltage = '500 V'\ntime = '2 s'\n";
const COIL: &str = "[[step]]\ndevice = 'etcr3580'\ntest = 'insulation'\nvoltage = '500 V'\nchannels = [1]\n";

fn parse(text: &str) -> Result<Plan, Diagnostic> {
    Plan::parse(&Source::new("kettle.toml", text), &*INSTRUMENTS)
}

#[track_caller]
fn assert_refused(text: &str, line: usize, cause: &str) {
    let error = parse(text).expect_err(cause).to_string();
    assert!(error.starts_with(&format!("kettle.toml:{line}: ")) && error.contains(cause), "{error}");
}

#[test]
fn a_ramp_that_is_inside_the_time_must_leave_some_of_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("inside.toml");
    let profile = "format = 1\nname = 'cht9922'\nextends = 'cht9922'\n[test.ac_withstand]\nduration = 'time'";
    std::fs::write(&path, profile).unwrap();
    let inside = [Instrument::new(Profile::load(path.to_str().unwrap(), None).unwrap())];
    let with_ramp = |ramp: &str| format!("{AC}max_current = '5 mA'\nramp = '{ramp}'");
    assert!(Plan::parse(&Source::new("kettle.toml", &with_ramp("1.9 s")), &inside).is_ok());
    let error = Plan::parse(&Source::new("kettle.toml", &with_ramp("2 s")), &inside).unwrap_err().to_string();
    assert!(error.starts_with("kettle.toml:5: the ramp of 2.0 s is inside"), "{error}");
    assert!(parse(&with_ramp("2 s")).is_ok());
}

#[test]
fn a_mistake_in_a_step_is_refused_with_its_line_and_cause() {
    for (step, line, cause) in [
        (AC, "max_curent = '5 mA'", "unknown key \"max_curent\"; did you mean \"max_current\"?"),
        (AC, "max_current = '13 mA'", "above the CHT9922's 12 mA"),
        (AC, "max_current = '0 mA'", "below the CHT9922's 0.01 mA"),
        (AC, "max_current = '1.155 mA'", "use 1.15 mA or 1.16 mA"),
        (AC, "max_current = '5 V'", "not in A"),
        (AC, "max_current = ['5 mA']", "must be one value"),
        (AC, "min_current = '6 mA'\nmax_current = '5 mA'", "min_current (6 mA) is above max_current (5 mA)"),
        (AC, "min_resistance = '1 MΩ'", "does not measure"),
        (AC, "channels = [1]", "unknown key"),
        (AC, "link = 'always'", "unknown key"),
        (IR, "group = 7", "above"),
        (IR, "max_resistance = '100 kΩ'", "below"),
        (MEGGER, "min_resistance = '2 GΩ'\nmax_resistance = '1 GΩ'", "is above max_resistance"),
        (COIL, "min_dar = 1.25", "does not measure"),
        (COIL, "min_resistance = '-1 MΩ'", "negative"),
        (COIL, "time = '5 s'", "unknown key"),
    ] {
        assert_refused(&format!("{step}{line}"), 6, cause);
    }
    let hipot = format!("{AC}max_current = '5 mA'");
    for (step, old, new, line, cause) in [
        (&*hipot, "1.5 kV", "15 kV", 4, "voltage \"15 kV\" is above the CHT9922's 5 kV"),
        (&hipot, "2 s", "0 s", 5, "keep output on"),
        (&hipot, "time = '2 s'", "", 1, "needs \"time\""),
        (&hipot, "ac_withstand", "ac_withstnd", 3, "did you mean \"ac_withstand\"?"),
        (&hipot, "cht9922", "cht992", 2, "did you mean \"cht9922\"?"),
        (&hipot, "cht9922", "rd-relay", 1, "runs no tests"),
        (MEGGER, "2 s", "0 s", 5, "below"),
        (COIL, "500 V", "400 V", 4, "50 V, 100 V, 250 V, 500 V"),
        (COIL, "[1]", "[9]", 5, "from 1 to 8"),
        (COIL, "[1]", "'1-4'", 5, "like [1, 2, 3]"),
        (COIL, "[1]", "'all'", 5, "like [1, 2, 3]"),
        (COIL, "[1]", "[1, 1]", 5, "twice"),
        (COIL, "[1]", "[]", 5, "empty"),
    ] {
        assert_refused(&step.replace(old, new), line, cause);
    }
}

#[test]
fn a_mistake_outside_the_steps_is_refused() {
    assert_refused("name = 'empty'", 1, "no steps");
    assert_refused(&format!("on_fail = 'ignore'\n{IR}"), 1, "stop, continue");
    assert_refused(&format!("[options.analyzer6]\nrepeat = '5 s'\n{MEGGER}"), 2, "unknown key");
    assert_refused(&format!("[options.analyzer6]\nphases = 2\n{MEGGER}"), 2, "use one of: 1, 3");
    assert_refused(&format!("[options.analyzer6]\nphases = 2\n{IR}"), 2, "use one of: 1, 3");
}

#[test]
fn what_is_ambiguous_is_refused_with_its_line_and_cause() {
    for (step, line, cause) in [
        (AC, "max_current = '1,500 mA'", "\"1500 mA\" or \"1.500 mA\""),
        (AC, "max_current = 5", "no unit"),
        (AC, "max_current = “5 mA”", "curly quotes"),
        (BOND, "max_resistance = '100 MΩ'", "100 mΩ"),
    ] {
        assert_refused(&format!("{step}{line}"), 6, cause);
    }
    assert_refused(&IR.replace("'500 V'", "500"), 4, "no unit");
    for step in [IR, MEGGER, COIL] {
        for limit in ["100 mΩ", "100 mohm"] {
            assert_refused(&format!("{step}min_resistance = '{limit}'"), 6, "100 MΩ");
        }
    }
}

#[test]
fn an_insulation_minimum_that_every_unit_would_meet_is_refused_however_it_is_written() {
    for (limit, meant) in [("0.1 Ω", "0.1 MΩ"), ("100 Ω", "100 MΩ"), ("0.5 kΩ", "0.5 MΩ"), ("100000 µΩ", "100000 MΩ")]
    {
        assert_refused(&format!("{COIL}min_resistance = '{limit}'"), 6, &format!("write \"{meant}\""));
        for step in [IR, MEGGER] {
            assert!(parse(&format!("{step}min_resistance = '{limit}'")).is_err());
        }
    }
    assert!(parse(&format!("{COIL}min_resistance = '1000 Ω'")).is_ok());
    assert!(parse(&format!("{BOND}min_resistance = '0.01 Ω'\nmax_resistance = '0.1 Ω'")).is_ok());
}

#[test]
fn a_bare_number_is_shown_with_the_unit_that_suits_its_test() {
    for (step, key, meant) in [
        (AC, "max_current", "7 mA"),
        (BOND, "max_resistance", "7 mΩ"),
        (COIL, "min_resistance", "7 MΩ"),
        (COIL, "max_current", "7 mA"),
    ] {
        assert_refused(&format!("{step}{key} = 7"), 6, meant);
    }
}

#[test]
fn a_plan_as_people_type_it_is_the_same_plan() {
    let clean = EXAMPLES[0].1;
    let forms: [&[(&str, &str)]; 7] = [
        &[("1.5 kV", "1.5kV"), ("5 mA", "5ma"), ("100 MΩ", "100 M\u{2126}")],
        &[("1.5 kV", "1.5 KV"), ("\"0.1 mA", "\"100 uA"), ("100 MΩ", "100 MOhm")],
        &[("1.5 kV", "1500 V"), ("\"0.1 mA", "\"100 \u{b5}A"), ("100 MΩ", "100 Mohm")],
        &[("1.5 kV", "1,5 kV"), ("\"0.1 mA", "\"100 \u{3bc}A"), ("\"1 s", "\"1000 ms")],
        &[("2100 V", "２１００\u{3000}Ｖ"), (" = ", "\u{3000}＝\u{3000}")],
        &[("cht9922", " CHT9922 "), ("ac_withstand", "AC_Withstand "), ("voltage", "Voltage"), ("50 Hz", "50hz")],
        &[("[[step]]", "[[ Step ]]"), ("\n", "\r\n")],
    ];
    for changes in forms {
        let mut typed = clean.to_owned();
        for (old, new) in changes {
            assert!(typed.contains(old), "{old}");
            typed = typed.replace(old, new);
        }
        assert_eq!(parse(&typed).unwrap().cycles, parse(clean).unwrap().cycles, "{changes:?}");
    }
    assert_eq!(parse(&IR.replace("2 s", "2 min")).unwrap().duration(), Some(Duration::from_millis(120_500)));
}

#[test]
fn a_plan_is_the_same_in_any_usual_encoding() {
    let chinese = format!("name = '电机'\n{IR}min_resistance = '100 MΩ'");
    let western = format!("name = 'Größe'\n{AC}max_current = '500 µA'");
    let utf16 = format!("\u{feff}{chinese}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, bytes) in [
        (&chinese, format!("\u{feff}{}", chinese.replace('\n', "\r\n")).into_bytes()),
        (&chinese, utf16),
        (&chinese, encoding_rs::GBK.encode(&chinese).0.into_owned()),
        (&western, encoding_rs::WINDOWS_1252.encode(&western).0.into_owned()),
    ] {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(Plan::parse(&Source::read(file.path()).unwrap(), &*INSTRUMENTS).unwrap(), parse(text).unwrap());
    }
}

#[test]
fn a_refusal_that_may_come_of_a_wrong_code_page_says_so() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (limit, is_named) in [("100 MΩ", true), ("100 MV", false)] {
        let text = format!("name = 'Ω'\r{IR}min_resistance = '{limit}'");
        std::fs::write(&file, encoding_rs::WINDOWS_1253.encode(&text).0).unwrap();
        let error = Plan::parse(&Source::read(file.path()).unwrap(), &*INSTRUMENTS).unwrap_err().to_string();
        assert!(error.contains(":7: min_resistance") && error.contains("save it as UTF-8") == is_named, "{error}");
    }
}

#[test]
fn a_plan_has_at_most_a_thousand_steps_and_a_file_one_mebibyte() {
    assert_eq!(parse(&IR.repeat(1000)).unwrap().cycles.len(), 1000);
    assert_refused(&IR.repeat(1001), 5001, "at most 1000 steps");
    let strangers: String = (0..1001).map(|n| format!("[[step]]\ndevice = 'd{n}'\n")).collect();
    assert!(
        Plan::devices(&Source::new("kettle.toml", &strangers)).unwrap_err().to_string().contains("at most 1000 steps")
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, vec![b'#'; 1 << 20]).unwrap();
    assert!(Source::read(file.path()).is_ok());
    std::fs::write(&file, vec![b'#'; (1 << 20) + 1]).unwrap();
    assert!(Source::read(file.path()).unwrap_err().to_string().contains("1 MiB"));
}

#[test]
fn the_name_defaults_to_the_files_and_a_failure_stops() {
    let plan = parse(IR).unwrap();
    assert_eq!(plan.name, "kettle");
    assert!(plan.stops_on_fail);
}

#[test]
fn only_consecutive_steps_share_a_program() {
    let plan = parse(&[MEGGER, MEGGER, IR, &MEGGER.repeat(8), &COIL.replace("[1]", "[3, 1]")].concat()).unwrap();
    let cycles: Vec<_> =
        plan.cycles.iter().map(|cycle| (cycle.device.index(), cycle.channel.number(), cycle.steps.len())).collect();
    assert_eq!(cycles, [(1, 1, 2), (0, 1, 1), (1, 1, 6), (1, 1, 2), (2, 3, 1), (2, 1, 1)]);
}

/// What the CHT9922's first result holds after an AC test that measured so many milliamperes.
fn ac_result(milliamps: f32) -> Value {
    const AC_MODE: u16 = 1;
    const VOLTS: u16 = 1500;
    let bits = milliamps.to_bits();
    let mut image = Image::default();
    image.store(Table::Input, 0x3003, &[AC_MODE, VOLTS, bits as u16, (bits >> 16) as u16], Moment::ORIGIN);
    let profile = &INSTRUMENTS[0].profile;
    Decoder::new(profile, &image).value(profile.find("result1.value").unwrap()).unwrap()
}

#[test]
fn limits_are_inclusive_and_exact() {
    let plan = parse(&format!("{AC}min_current = '0.1 mA'\nmax_current = '1.15 mA'")).unwrap();
    let limits = plan.cycles[0].steps[0].limits[&Measurement::Current];
    for (milliamps, expected) in
        [(0.099, Verdict::Fail), (0.1, Verdict::Pass), (1.15, Verdict::Pass), (1.1501, Verdict::Fail)]
    {
        let reading = Reading { measurement: Measurement::Current, value: ac_result(milliamps), limits, raw: vec![] };
        assert_eq!(reading.verdict(), expected, "{milliamps}");
    }
}
