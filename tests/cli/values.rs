//! What the words on the wire mean: signs, marks for no reading, and the end of a text.

use crate::cells::Cells;
use crate::common::{Ended, Home, Json, json};

const BLOCKS: &str = "format = 1
[block]
registers = { first = 0, last = 9 }
coils = { table = 'coil', first = 0, last = 7 }
[point.x]
address = 0
";

fn run_on(cells: &Cells, keys: &str, arguments: &str) -> Ended {
    let home = Home::new();
    home.write("p.toml", format!("{BLOCKS}{keys}"));
    home.run(&format!("{arguments} --port {} --timeout 5000", cells.port))
}

/// What is said of the one point that was read.
fn point_of(read: &Ended) -> Json {
    read.object()["points"].as_object().unwrap().values().next().unwrap().clone()
}

fn value_of(read: Ended) -> Json {
    if read.code != Some(0) {
        return read.err.into();
    }
    point_of(&read).get("value").unwrap().clone()
}

/// Each case is the keys of a point, its words, and its value.
#[track_caller]
fn assert_read_as(cases: &[(&str, &[u16], Json)]) {
    let mut wrong = Vec::new();
    for (keys, words, expected) in cases {
        let value = value_of(run_on(&Cells::holding(0, words), keys, "read x --device p.toml --json"));
        if value != *expected {
            wrong.push(format!("{keys:?} of {words:04X?} is {value}, not {expected}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_mark_for_no_reading_matches_in_every_type() {
    assert_read_as(&[
        ("type = 'f32'\nno_reading = 9999", &[0x461C, 0x3C00], Json::Null),
        ("type = 'f32'\nno_reading = 9999", &[0x461C, 0x3800], json!(9998)),
        ("type = 'f32'\norder = 'cdab'\nscale = 10\nno_reading = [1, -1]", &[0, 0xBF80], Json::Null),
        ("type = 'f32'\nno_reading = 999.9", &[0x4479, 0xF99A], Json::Null),
        ("type = 'f32'\nno_reading = 0", &[0x8000, 0], Json::Null),
        ("type = 'f32'\nno_reading = 0x461C3C00", &[0x461C, 0x3C00], Json::Null),
        ("type = 'f32'\nno_reading = 1000000000", &[0x4E6E, 0x6B28], Json::Null),
        ("type = 'f64'\nno_reading = 9999", &[0x40C3, 0x8780, 0, 0], Json::Null),
        ("type = 'i16'\nno_reading = -1", &[0xFFFF], Json::Null),
        ("type = 'text'\nlength = 4\nno_reading = 9999", &[0x3939, 0x3939], Json::Null),
        ("type = 'text'\nlength = 4\nno_reading = '--'", &[0x2D2D, 0], Json::Null),
    ]);
}

#[test]
fn a_float_that_is_marked_as_no_reading_is_neither_over_range_nor_invalid() {
    for (mark, words) in [("inf", [0x7F80, 0]), ("nan", [0xFFC0, 1]), ("9.91e37", [0x7E95, 0x1BEE])] {
        let keys = format!("type = 'f32'\nno_reading = {mark}");
        let read = run_on(&Cells::holding(0, &words), &keys, "read x --device p.toml --json").exits(0);
        assert_eq!(point_of(&read), json!({ "value": null }), "{mark}");
    }
}

#[test]
fn codes_are_numbers_of_the_points_own_type() {
    let two_scales = "case = [{ to = 1000, scale = 2 }, { from = 1001, scale = 3 }]";
    assert_read_as(&[
        ("type = 'f32'\nvalues = { 1 = 'pass', 2 = 'fail' }", &[0x4000, 0], json!("fail")),
        ("type = 'f32'\nvalues = { 0x40000000 = 'fail' }", &[0x4000, 0], json!("fail")),
        (&format!("type = 'f32'\n{two_scales}"), &[0x4000, 0], json!(4)),
        (&format!("type = 'f32'\n{two_scales}"), &[0xC000, 0], json!(-4)),
        (&format!("type = 'f32'\n{two_scales}"), &[0x461C, 0x3C00], json!(29997)),
        (&format!("type = 'i16'\n{two_scales}"), &[0xFFFE], json!(-4)),
        ("type = 'i16'\ncase = [{ to = 0x7FFF }, { from = 0x8000, scale = 3 }]", &[0xFFFE], json!(-6)),
        ("table = 'coil'\nbits = 3", &[1], json!(true)),
        ("table = 'coil'\norder = 'badc'\nvalues = { 1 = 'running' }", &[1], json!("running")),
    ]);
}

#[test]
fn a_value_is_written_in_the_case_that_it_will_be_read_in() {
    let keys = "unit = 'V'\nwrite = true\ncase = [{ to = 999 }, { from = 1000, scale = 10, offset = -9000 }]";
    let cells = Cells::holding(0, &[0]);
    run_on(&cells, keys, "write x=1500V --device p.toml").exits(0);
    assert_eq!(cells.word(0), 1050);
}

#[test]
fn the_analyzers_results_are_signed() {
    let cases = [
        ("withstand_current", 150, [0xFFFF, 0xFFFF], json!(-0.000001)),
        ("ground_resistance", 152, [0xFFFF, 0xFC18], json!(-0.001)),
        ("insulation_resistance", 154, [0xFFFF, 0xFFFF], json!(-1000)),
        ("leakage_current", 156, [0xFFFF, 0xFC18], json!(-0.001)),
        ("voltage", 158, [0xFFFF, 0xFC18], json!(-1)),
        ("current", 160, [0xFFFF, 0xFC18], json!(-1)),
        ("power", 162, [0xFFFF, 0xEC78], json!(-5)),
        ("power_factor", 164, [0xFFFF, 0xFC9E], json!(-0.866)),
        ("power_factor", 164, [0xFFFF, 0xFC18], json!(-1)),
        ("power_factor", 164, [0xFFF2, 0xC930], json!(-0.866)),
        ("power_factor", 164, [0x000D, 0x36D0], json!(0.866)),
        ("power_factor", 164, [0, 0x0362], json!(0.866)),
    ];
    for (point, address, words, expected) in cases {
        let read = format!("read result1.{point} --device analyzer6 --json");
        assert_eq!(value_of(run_on(&Cells::holding(address, &words), "", &read)), expected, "{point}");
    }
}

#[test]
fn a_limit_that_the_analyzer_would_take_as_negative_is_refused() {
    let home = Home::new();
    let step = "[[step]]\ndevice = 'analyzer6'\ntest = 'insulation'\nvoltage = '500 V'\ntime = '1 s'";
    home.write("plan.toml", format!("{step}\nmin_resistance = '3000 GΩ'"));
    home.run("check plan.toml").exits(2).says("plan.toml:6: min_resistance");
}

#[test]
fn a_text_ends_where_its_padding_begins() {
    let cases: [(&[u8; 12], &str); 6] = [
        (b"V5.0\0old1.2\0", "V5.0"),
        (b"V5.0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF", "V5.0"),
        (b"V5.0  \xFFold\x01\x02", "V5.0"),
        (b"V5.0\r\nold1.2", "V5.0"),
        (b"\0\0  V5.0    ", "V5.0"),
        (b"CHT9922 V5.0", "CHT9922 V5.0"),
    ];
    for (bytes, expected) in cases {
        let words: Vec<u16> = bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect();
        let cells = Cells::holding(0x4100, &words);
        assert_eq!(value_of(run_on(&cells, "", "read version --device cht9922 --json")), expected);
        let answer = run_on(&cells, "", "command version --device cht9922").exits(0).out;
        assert!(answer.trim_end().ends_with(expected), "{answer:?}");
    }
}

#[test]
fn a_vendor_reply_that_only_begins_like_text_is_shown_whole() {
    let cells = Cells::holding(0, &[0x4100, 0x4200]);
    run_on(&cells, "", "command version --device cht9922").exits(0).prints("41 00 42 00");
}
