//! Each format, read back from the file.

use std::collections::HashMap;

use serde_json::json;
use strum::VariantArray;
use tempfile::{TempDir, tempdir};

use super::*;
use crate::modbus::{Fault, Frame, Framing};
use crate::quantity::{Measurement, Value};
use crate::record::tests::*;
use crate::record::{Recorder, Run, Session};
use crate::text::Lang;

fn recorded(session: &Session, runs: &[Run]) -> TempDir {
    let dir = tempdir().unwrap();
    record(dir.path(), session, runs);
    dir
}

fn hostile() -> TempDir {
    let runs: Vec<_> = (1..).zip(hostile_serials()).map(|(n, dut)| run(&session(1), n, &dut, "1234 MΩ")).collect();
    recorded(&session(1), &runs)
}

fn bytes(dir: &TempDir, format: Format, filter: &Filter) -> Vec<u8> {
    let path = default_path(dir.path(), format, filter);
    export(&Store::open(dir.path()).unwrap(), format, filter, &path, IfExists::Refuse).unwrap();
    fs::read(path).unwrap()
}

fn whole(dir: &TempDir, format: Format) -> String {
    String::from_utf8(bytes(dir, format, &Filter::default())).unwrap()
}

fn rows(dir: &TempDir) -> Vec<HashMap<String, String>> {
    let text = Lang::Zh.scope(|| whole(dir, Format::Csv));
    ::csv::Reader::from_reader(text.strip_prefix('\u{feff}').unwrap().as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

fn holds(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

fn measured_cells(row: &HashMap<String, String>) -> String {
    ["step_verdict", "value", "unit", "min", "max", "note"].map(|key| &*row[key]).join("|")
}

#[test]
fn csv_has_plain_decimals_and_a_row_even_where_nothing_was_measured() {
    let mut runs = [1, 2].map(|n| run(&session(1), n, "A", "1234 MΩ"));
    runs[0].steps[0].readings.push(reading(Measurement::Current, "405 nA", None, Some("5.0 mA")));
    let moved = runs[1].steps.remove(0);
    runs[0].steps.extend([step(Vec::new()), moved]);
    runs[0].steps[2].readings[0].value = Value::OverRange;
    let rows = rows(&recorded(&session(1), &runs));

    let expected = [
        "pass|1234000000|Ω|100000000||",
        "pass|0.000000405|A||0.005|",
        "skipped|||||",
        "pass||Ω|100000000||over_range",
        "|||||",
    ];
    assert_eq!(rows.iter().map(measured_cells).collect::<Vec<_>>(), expected);
    assert_eq!(rows[0]["started"], "2026-12-21T09:31:40.000+08:00");
}

#[test]
fn no_serial_becomes_a_formula_in_csv() {
    let cases = [
        ("=1+1", "'=1+1"),
        (" @A1", "' @A1"),
        ("-5", "'-5"),
        ("＝1", "'＝1"),
        ("\t=1", "␉=1"),
        ("a;=1", "a;'=1"),
        ("007", "007"),
    ];
    let runs: Vec<_> = (1..).zip(cases).map(|(n, (dut, _))| run(&session(1), n, dut, "1 GΩ")).collect();
    let found: Vec<_> = rows(&recorded(&session(1), &runs)).iter().map(|row| row["dut"].clone()).collect();
    assert_eq!(found, cases.map(|(_, cell)| cell));
}

#[test]
fn the_report_escapes_users_text_and_follows_the_language() {
    let dir = hostile();
    let english = whole(&dir, Format::Html);
    let chinese = Lang::Zh.scope(|| whole(&dir, Format::Html));
    assert!(english.contains("&lt;script&gt;") && !english.contains("<script") && !english.contains(['\0', '\x1b']));
    assert_eq!(english.matches("<polyline").count(), hostile_serials().len());
    assert!(english.contains("Tested by") && english.contains("1234 MΩ") && english.contains("≥ 100 MΩ"));
    assert!(chinese.contains("测试人") && chinese.contains("合格") && !chinese.contains("PASS"));
}

#[test]
fn simulated_data_is_marked_and_real_data_is_not() {
    for simulated in [false, true] {
        let session = Session { simulated, ..session(1) };
        let dir = recorded(&session, &[run(&session, 1, "A", "1 GΩ")]);
        // A workbook is compressed; its cells are the CSV's.
        for format in Format::VARIANTS.iter().copied().filter(|format| *format != Format::Xlsx) {
            let file = Lang::Zh.scope(|| bytes(&dir, format, &Filter::default()));
            assert_eq!(holds(&file, b"SIMULATED"), simulated, "{format:?}");
        }
    }
}

#[test]
fn json_holds_texts_curves_and_frames() {
    let dir = hostile();
    let all: serde_json::Value = serde_json::from_str(&whole(&dir, Format::Json)).unwrap();
    let run = &all["runs"][5];
    let frames = &all["sessions"][0]["frames"];
    assert_eq!(run["dut"], hostile_serials()[5]);
    assert_eq!(all["texts"][run["plan_text"].as_u64().unwrap() as usize], "name = \"Windings\"");
    assert_eq!(all["texts"].as_array().unwrap().len(), 3);
    assert_eq!(run["steps"][0]["curve"][2], json!([60.0, 1.234e9]));
    assert_eq!(frames[12]["run"], run["id"]);
    assert_eq!(frames[12]["bytes"], "01 04 00 00 00 01 31 CA");
}

#[test]
fn the_frame_log_of_a_unit_or_a_period_holds_only_its_frames() {
    let dir = hostile();
    let expected = "# session aaaa0001-0000-0000-0000-000000000000 station Line 2 port COM3 9600 rtu\n\
                    2026-12-21T09:33:20.000+08:00 TX meter 01 04 00 00 00 01 31 CA\n\
                    2026-12-21T09:33:20.000+08:00 RX meter 01 04 02 00 0A 39 37  # 4.2 ms\n";
    let unit = Filter { dut: Some("000123".into()), ..Filter::default() };
    let period = Filter { since: Some(at(200).instant), until: Some(at(300).instant), ..Filter::default() };
    for filter in [unit, period] {
        assert_eq!(String::from_utf8(bytes(&dir, Format::Hex, &filter)).unwrap(), expected);
    }
}

#[test]
fn a_capture_presents_bluetooth_frames_as_rtu_and_leaves_out_silence() {
    let dir = tempdir().unwrap();
    let [request, silence] = poll(0, Some(Fault::Timeout));
    let request = Frame { bytes: Framing::Bluetooth.wrap(crate::modbus::Address(1), &REQUEST[1..6]), ..request };
    Recorder::open(dir.path(), Session { framing: Framing::Bluetooth, ..session(1) })
        .unwrap()
        .frames([request, silence]);
    let capture = bytes(&dir, Format::Pcap, &Filter::default());
    assert!(capture.starts_with(b"\x0A\x0D\x0D\x0A"));
    assert!(holds(&capture, &[&b"\0\x0C\0\x08mbrtu\0\0\0\0\x23\0\x04\0\0\0\0\0\0\0\0"[..], &REQUEST].concat()));
    assert!(holds(&capture, b"bluetooth 5A A5 0A 04 00 00 00 01") && !holds(&capture, b"timeout"));
}

#[test]
fn a_long_table_goes_on_in_further_sheets() {
    let dir = hostile();
    let mut book = Vec::new();
    // Nine rows, at three and a heading to a sheet.
    xlsx::write(&Store::open(dir.path()).unwrap(), &Filter::default(), &mut book, 4).unwrap();
    assert!(holds(&book, b"worksheets/sheet3.xml") && !holds(&book, b"worksheets/sheet4.xml"));
}

#[test]
fn nothing_is_overwritten_unasked_and_the_database_never() {
    let dir = hostile();
    let store = Store::open(dir.path()).unwrap();
    let all = Filter::default();
    let path = dir.path().join("out.csv");
    fs::write(&path, "mine").unwrap();
    assert!(
        export(&store, Format::Csv, &all, &path, IfExists::Refuse).unwrap_err().to_string().contains("already exists")
    );
    assert_eq!(fs::read(&path).unwrap(), b"mine");
    assert_eq!(export(&store, Format::Csv, &all, &path, IfExists::Replace), Ok(Exported { runs: 9, frames: 0 }));
    for path in [dir.path().join("live/../ohmdeck.db"), dir.path().join("live")] {
        assert!(
            export(&store, Format::Csv, &all, &path, IfExists::Replace)
                .unwrap_err()
                .to_string()
                .contains("give a file name")
        );
    }
}

#[test]
fn an_export_that_fails_part_way_leaves_the_old_file_and_nothing_else() {
    let dir = hostile();
    let out = tempdir().unwrap();
    connect(dir.path())
        .execute("INSERT INTO readings VALUES (9, 1, 'pi', 'number', '?', 1, NULL, NULL, '[]')", [])
        .unwrap();
    let store = Store::open(dir.path()).unwrap();
    let path = out.path().join("out");
    fs::write(&path, "mine").unwrap();
    assert!(
        export(&store, Format::Html, &Filter::default(), &path, IfExists::Replace)
            .unwrap_err()
            .to_string()
            .contains("is damaged")
    );
    assert_eq!(fs::read(&path).unwrap(), b"mine".to_vec());
    assert_eq!(fs::read_dir(out.path()).unwrap().count(), 1);
}

#[test]
fn any_serial_gives_a_safe_and_unused_file_name_in_every_format() {
    let dir = hostile();
    for dut in hostile_serials().into_iter().chain(["no such unit".into()]) {
        let filter = Filter { dut: Some(dut), ..Filter::default() };
        for format in Format::VARIANTS.iter().copied().chain([Format::Csv]) {
            bytes(&dir, format, &filter);
        }
    }
    let names: Vec<_> = fs::read_dir(dir.path().join("exports")).unwrap().map(|it| it.unwrap().file_name()).collect();
    assert_eq!(names.len(), 10 * 7);
    assert!(names.iter().all(|name| name.to_str().unwrap().chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))));
}
