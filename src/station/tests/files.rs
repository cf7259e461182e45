//! Station files.

use super::*;
use crate::document::Source;

const HIPOT: &str = "[[instrument]]\nprofile = 'cht9922'\n";

fn parse(text: &str) -> Result<Bench, Text> {
    Bench::parse(&Source::new("station.toml", text))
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
    assert!(error.en.contains("name one of: cht9922@1, cht9922@2"));
    rig.run(&AC.replace("cht9922", "CHT9922@2"));
    assert_eq!(rig.tests()[0].address, 2);
}
