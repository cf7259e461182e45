//! Station files.

use super::*;
use crate::document::Source;

const HIPOT: &str = "[[instrument]]\nprofile = 'cht9922'\n";

fn parse(text: &str) -> Result<Bench, Text> {
    Ok(Bench::parse(&Source::new("station.toml", text))?)
}

#[test]
fn what_cannot_share_a_line_is_refused_with_the_reason() {
    for (more, cause) in [
        ("profile = 'etcr3580'", "station.toml:3: cht9922 and etcr3580 both have address 1"),
        ("profile = 'analyzer6'\naddress = 2", "have none in common"),
        ("profile = 'etcr3580-bt'\naddress = 2", "the Bluetooth framing has no address"),
        ("profile = 'etcr3580'\naddress = 2\nname = 'CHT9922'", "two instruments are named"),
        ("profile = 'rd-relay'\naddress = 100", "station.toml:5: address must be a whole number from 1 to 99"),
        ("profile = 'rd-relay'\naddress = 0", "from 1 to 99"),
        ("profile = 'rd-relay'\nadress = 2", "did you mean \"address\"?"),
        (
            "profile = 'rd-relay'\ncalibration_due = '03/04/2027'",
            "station.toml:5: calibration_due \"03/04/2027\" is ambiguous",
        ),
    ] {
        let error = parse(&format!("{HIPOT}[[instrument]]\n{more}")).unwrap_err().en;
        assert!(error.contains(cause), "{error}");
    }
    assert!(parse("port = 'COM3'").unwrap_err().en.contains("\"instrument\" is missing"));
}

#[test]
fn a_rate_that_a_profile_does_not_list_gets_a_warning() {
    let bench = parse(&format!("baud = 57600\n{HIPOT}")).unwrap();
    assert!(bench.warnings(jiff::civil::date(2027, 1, 1))[0].en.contains("does not list 57600"));
}

#[test]
fn a_calibration_date_is_read_in_any_style() {
    for date in ["2027-03-01", "'2027-03-01'", "'2027/3/1'", "'2027年3月1日'"] {
        let bench = parse(&format!("{HIPOT}calibration_due = {date}")).unwrap();
        assert_eq!(bench.instruments[0].calibration_due, Some(jiff::civil::date(2027, 3, 1)));
    }
}

#[test]
fn a_saved_station_file_reads_back_as_the_same_bench() {
    let text = format!(
        "Name = '二号线 \"A\"'\nport = '\\\\.\\COM12'\nparity = ' Even'\nstop_bits = 2\ntimeout = '0.5 s'\n\
         {HIPOT}name = 'Left bay'\nserial = '000123'\ncalibration_due = 2027-03-01\n{HIPOT}address = 255"
    );
    for bench in [parse(&text).unwrap(), parse(&parse(&text).unwrap().to_toml()).unwrap()] {
        assert_eq!((&*bench.name, bench.port.as_deref()), ("二号线 \"A\"", Some(r"\\.\COM12")));
        assert_eq!((bench.settings().to_string(), bench.timeout), ("9600 8E2".into(), Some(millis(500))));
        let [left, right] = &bench.instruments[..] else { panic!() };
        assert_eq!((&*left.name, left.serial.as_deref(), right.address.0), ("Left bay", Some("000123"), 255));
    }
}

#[test]
fn a_plan_must_say_which_of_two_like_instruments_it_means() {
    let mut rig = Rig::new(&["cht9922", "cht9922"]);
    let error = crate::plan::Plan::parse(&Source::new("plan.toml", AC), &rig.bench.instruments).unwrap_err();
    assert!(error.to_string().contains("name one of: cht9922@1, cht9922@2"));
    rig.run(&AC.replace("cht9922", "CHT9922@2"));
    assert_eq!(rig.tests()[0].address, 2);
}

/// Saves a change to a station file, and returns what was said and what the file then holds.
fn resave(path: &std::path::Path, change: impl FnOnce(&mut Bench)) -> (String, String) {
    let mut bench = Bench::parse(&Source::read(path).unwrap()).unwrap();
    change(&mut bench);
    (bench.save(path).unwrap().en, std::fs::read_to_string(path).unwrap())
}

#[test]
fn saving_changes_only_what_has_changed_and_loses_no_backup() {
    let own = "# Line 2\nPort = 'COM3' # the blue adapter\nbaud = 9600\n\n\
               # Left bay\n[[instrument]]\nprofile = 'cht9922'\naddress = 1 # on its label\nserial = 'A1'\n\n\
               # Right bay\n[[instrument]]\nprofile = 'etcr3580'\naddress = 2\n";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.toml");
    let backup = folder.path().join("a.toml.bak");
    let second_backup = folder.path().join("a.toml.2.bak");
    std::fs::write(&path, own).unwrap();
    let (said, text) = resave(&path, |_| {});
    assert!(said.contains("Nothing has changed") && text == own && !backup.exists());

    let (said, first) = resave(&path, |bench| {
        bench.port = Some("COM4".into());
        bench.instruments[0].address.0 = 7;
        bench.instruments[0].serial = None;
    });
    assert_eq!(first, own.replace("'COM3'", "\"COM4\"").replace("= 1 #", "= 7 #").replace("serial = 'A1'\n", ""));
    assert!(said.ends_with("a.toml.bak"), "{said}");

    let (said, second) = resave(&path, |bench| {
        bench.instruments.remove(0);
        bench.instruments.insert(0, Bench::instrument("rd-relay@3").unwrap());
        bench.simulated = true;
    });
    assert_eq!(
        second,
        "# Line 2\nPort = \"COM4\" # the blue adapter\nbaud = 9600\nsimulated = true\n\n\
         [[instrument]]\nprofile = \"rd-relay\"\naddress = 3\n\n\
         # Right bay\n[[instrument]]\nprofile = 'etcr3580'\naddress = 2\n"
    );
    assert!(said.ends_with("a.toml.2.bak"), "{said}");
    assert_eq!(std::fs::read_to_string(backup).unwrap(), own);
    assert_eq!(std::fs::read_to_string(second_backup).unwrap(), first);
}

#[test]
fn a_station_file_that_cannot_be_edited_in_place_is_written_afresh_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let own = "instrument = [{ profile = 'cht9922' }] # mine";
    let path = folder.path().join("a.toml");
    std::fs::write(&path, own).unwrap();
    let (_, text) = resave(&path, |bench| bench.instruments[0].address.0 = 7);
    assert_eq!(parse(&text).unwrap().instruments[0].address.0, 7);
    assert_eq!(std::fs::read_to_string(folder.path().join("a.toml.bak")).unwrap(), own);
}

#[test]
fn saving_keeps_the_line_that_names_a_schema_at_the_top() {
    let directive = "#:schema ./ohmdeck-station.schema.json\n";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.toml");
    // The line stands on a key that stays, one that goes, a table that keys are put before, and a file that is rewritten.
    let files = [
        "format = 1\n[[instrument]]\nprofile = 'cht9922'\n",
        "port = 'COM3'\n[[instrument]]\nprofile = 'cht9922'\n",
        "[[instrument]]\nprofile = 'cht9922'\n",
        "instrument = [{ profile = 'cht9922' }]\n",
    ];
    for own in files {
        std::fs::write(&path, format!("{directive}{own}")).unwrap();
        let (_, text) = resave(&path, |bench| {
            bench.port = None;
            bench.simulated = true;
        });
        assert!(text.starts_with(directive) && text.matches("#:schema").count() == 1, "{text}");
        assert!(parse(&text).unwrap().simulated);
    }
}

#[test]
fn a_clash_in_a_station_file_suggests_no_command_line_syntax() {
    assert!(!parse(&format!("{HIPOT}{HIPOT}")).unwrap_err().en.contains('@'));
}
