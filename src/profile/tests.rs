//! The checks on a user's profile.

use std::fmt::Write;
use std::path::Path;
use std::sync::LazyLock;

use jiff::civil::DateTime;
use proptest::prelude::*;
use proptest::sample::Index;

use super::encode::Writing;
use super::*;
use crate::clock::Moment;
use crate::document::{Diagnostic, Source};
use crate::modbus::{Reply, Request};
use crate::quantity::Value;

const BLOCK: &str = "format = 1\n[block.all]\nfirst = 0\nlast = 9\n";

fn parse(text: &str) -> Result<Arc<Profile>, Diagnostic> {
    Profile::parse(Source::new("p.toml", text))
}

fn extend(base: &str, more: &str) -> Result<Arc<Profile>, Diagnostic> {
    parse(&format!("format = 1\nextends = '{base}'\n{more}"))
}

fn decoded(point: &str, words: &[u16]) -> String {
    let profile = parse(&format!("{BLOCK}[point.x]\naddress = 0\n{point}")).unwrap();
    let mut image = Image::default();
    image.store(Table::Holding, 0, words, Moment::ORIGIN);
    Decoder::new(&profile, &image).value(profile.find("x").unwrap()).unwrap().to_string()
}

fn encoded(profile: &Profile, point: &str, text: &str) -> Setting {
    encode::lone_setting(profile, profile.find(point).unwrap(), text).unwrap()
}

#[track_caller]
fn assert_refused(loaded: Result<Arc<Profile>, Diagnostic>, cause: &str) {
    let Err(error) = loaded else { panic!("accepted: {cause}") };
    assert!(error.to_string().contains(cause), "{error}");
}

#[test]
fn every_built_in_profile_loads_under_its_own_name() {
    for (name, _) in BUILT_IN {
        assert_eq!(Profile::load(name, None).unwrap().name, name);
    }
}

#[test]
fn a_testers_commands_are_found_by_their_parts_when_it_loads() {
    let profile = extend("cht9922", "tester.after = ['Reset']").unwrap();
    let tester = profile.tester.as_ref().unwrap();
    assert_eq!(profile.command(tester.start).name, "start");
    assert_eq!(profile.command(tester.stops[0]).name, "stop");
    assert_eq!(profile.command(tester.reset.unwrap()).name, "reset");
    assert_eq!(tester.after, [tester.reset.unwrap()]);
}

#[test]
fn each_type_and_byte_order_decodes() {
    let cases: [(&str, &[u16], &str); 12] = [
        ("type = 'i16'\nscale = 0.1\nunit = '°C'", &[0xFF9C], "-10.0 °C"),
        ("type = 'u32'", &[0x0102, 0x0304], "16909060"),
        ("type = 'u32'\norder = 'cdab'", &[0x0304, 0x0102], "16909060"),
        ("type = 'u32'\norder = 'badc'", &[0x0201, 0x0403], "16909060"),
        ("type = 'u32'\norder = 'dcba'", &[0x0403, 0x0201], "16909060"),
        ("type = 'u64'", &[0xFFFF; 4], "18446744073709551615"),
        ("type = 'i64'", &[0xFFFF; 4], "-1"),
        ("type = 'f32'", &[0x3F93, 0x3333], "1.15"),
        ("type = 'f32'", &[0xFF80, 0], "invalid"),
        ("type = 'f64'", &[0x3FF8, 0, 0, 0], "1.5"),
        ("type = 'i16'\nbits = '7-4'", &[0x12E4], "-2"),
        ("type = 'text'\nlength = 3", &[0x4142, 0x4344], "ABC"),
    ];
    for (point, words, shown) in cases {
        assert_eq!(decoded(point, words), shown, "{point}");
    }
}

#[test]
fn a_mistake_in_a_profile_is_refused_with_its_line_and_cause() {
    let own = [
        ("[point.x]\nadress = 0", "p.toml:6: unknown key \"adress\"; did you mean \"address\"?"),
        ("[point.x]\naddress = 10", "p.toml:5: x (holding 10) lies in no block"),
        ("[point.x]\naddress = 9\ntype = 'u32'", "lies in no block"),
        ("[point.x]\naddress = 0\nrepeat = 2", "two points are named \"x\""),
        ("[point.x]\naddress = 0\nscale = 0", "scale of 0"),
        ("[point.x]\naddress = 0\nmin = 2\nmax = 1", "min (2) is above max (1)"),
        ("[point.x]\naddress = 0\nbits = '16-0'", "p.toml:7: bits must be a bit"),
        ("[point.x]\naddress = 0\nbits = '1-0'\nvalues = { 4 = 'a' }", "does not fit in 2 bits"),
        ("[point.x]\naddress = 0\nunit = 'V'\nmax = '5 A'", "p.toml:8: max"),
        ("[point.x]\naddress = 0\ntype = 'text'\nlength = 12\ndefault = 1", "p.toml:9: default"),
        ("[point.x]\naddress = 0\nassumed.scale = 'why'", "does not set"),
        ("[block.more]\nfirst = 9\nlast = 12", "overlaps block \"all\""),
        ("", "\"[point]\" is missing"),
    ];
    let extending = [
        ("cht9922", "[command.start]\nbroadcast = '1 s'", "cannot be a broadcast"),
        ("cht9922", "[command.go]\naddress = 0x4004\nwords = [1]", "turns on a [switch]"),
        ("cht9922", "[command.go]\nfunction = 0x10", "is a standard write"),
        ("cht9922", "[command]\nstop = false", "\"[command.stop]\" is missing"),
        ("cht9922", "[tester]\nbefore = ['start']", "before \"start\" is not known"),
        ("cht9922", "[tester]\nchannels = 2", "keep one kind"),
        ("cht9922", "[tester]\nready = 'redy'", "p.toml:4: ready"),
        ("cht9922", "[test.insulation.measure]\npower = 'status'", "no unit that suits power"),
        ("etcr3580", "[switch]\nchannels = false", "turns on no [switch]"),
        ("cht9923", "", "p.toml:2: no built-in profile or file is named \"cht9923\"; did you mean \"cht9922\"?"),
    ];
    for (text, cause) in own {
        assert_refused(parse(&format!("{BLOCK}{text}")), cause);
    }
    for (base, more, cause) in extending {
        assert_refused(extend(base, more), cause);
    }
    assert_refused(parse("format = 2"), "p.toml:1: this ohmdeck reads format = 1");
    assert_refused(parse(""), "\"format\" is missing");
}

#[test]
fn the_proof_of_a_tests_length_cannot_be_set_to_nothing() {
    let why = extend("cht9922", "tester.min_duration = '0 %'").unwrap_err().to_string();
    assert!(why.starts_with("p.toml:3") && why.contains("1 % to 100 %"), "{why}");
}

/// Writes a file that extends `base`, and loads it.
fn load_extension(folder: &Path, name: &str, base: &str) -> Result<Arc<Profile>, Diagnostic> {
    let path = folder.join(name);
    std::fs::write(&path, format!("format = 1\nextends = '{base}'")).unwrap();
    Profile::load(path.to_str().unwrap(), None)
}

#[test]
fn extends_goes_eight_deep_and_never_in_a_circle() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert!(load_extension(folder, "1.toml", "rd-relay").is_ok());
    for depth in 2..=8 {
        let profile = load_extension(folder, &format!("{depth}.toml"), &format!("{}.toml", depth - 1)).unwrap();
        assert_eq!(profile.lineage.len(), depth + 1);
    }
    assert_refused(load_extension(folder, "9.toml", "8.toml"), "more than 8 deep");
    assert_refused(load_extension(folder, "1.toml", "3.toml"), "remove the loop");
    assert_refused(load_extension(folder, "self.toml", "self.toml"), "remove the loop");
}

fn with_points(count: u64) -> Result<Arc<Profile>, Diagnostic> {
    parse(&format!("{BLOCK}[point.'x{{n}}']\naddress = 0\nstride = 0\nrepeat = {count}"))
}

#[test]
fn a_profile_has_at_most_65536_points() {
    assert_eq!(with_points(65_536).unwrap().points.len(), 65_536);
    for count in [65_537, 4_000_000_000] {
        assert_refused(with_points(count), "more than 65536");
    }
}

#[test]
fn an_assumed_reading_is_changed_by_the_lines_that_its_note_gives() {
    let stock = Profile::load("cht9922", None).unwrap();
    let assumed = stock.assumptions.iter().find(|assumed| assumed.path == ["point", "dc.min_current"]).unwrap();
    assert_eq!(assumed.lines, "[point.\"dc.min_current\"]\nscale = 0.001");
    let site = extend("cht9922", &assumed.lines.replace("0.001", "0.01")).unwrap();
    assert_eq!(encoded(&site, "dc.min_current", "0.02 mA").code, 2);
    assert_eq!(site.assumptions.len(), stock.assumptions.len() - 1);
}

#[test]
fn names_and_choices_may_have_any_case_and_stray_spaces() {
    let text = "Format = 1\n[Block.All]\nTABLE = ' Holding '\nfirst = 0\nlast = 1\n\
                [Point.' Limit ']\nAddress = 0\nType = 'F32'\nOrder = 'CDAB'\nUnit = ' MOhm'\nWrite = true";
    let profile = parse(text).unwrap();
    assert_eq!(encoded(&profile, "LIMIT", "0,1 GΩ").code, 0x42C8_0000);
}

/// Uses all that a loaded profile offers, on registers that each hold `word`.
fn exercise(profile: &Profile, word: u16) {
    let image = read_everything(profile, word);
    for id in profile.ordered() {
        write_back(profile, id, &image);
    }
    for command in &profile.commands {
        let request = encode::request(profile, command, 1, &image, DateTime::ZERO);
        if command.effect == Effect::Energizes {
            assert_eq!(Effect::of(profile, &request), Effect::Energizes);
        }
    }
}

fn read_everything(profile: &Profile, word: u16) -> Image {
    let points: Vec<PointId> = profile.ordered().collect();
    let mut image = Image::default();
    for group in reads::group(profile, &reads::pieces(profile, &points), &Holes::default(), usize::MAX) {
        let span = group[0].join(group[group.len() - 1]);
        assert!(span.table.data_len(span.count) <= 250, "no frame holds {span:?}");
        let cells = vec![word; span.count.into()];
        image.store(span.table, span.start, &cells, Moment::ORIGIN);
        describe::reply(profile, &span.read(), &Reply::Cells(cells));
    }
    image
}

/// Types a point's value in again as it is shown. If that is accepted, it must be the same value.
fn write_back(profile: &Profile, id: PointId, image: &Image) {
    let value = Decoder::new(profile, image).value(id).unwrap();
    let Ok(setting) = encode::setting(profile, id, &value.to_string(), &mut image.clone()) else { return };
    if profile.point(id).access == Access::ReadOnly {
        return;
    }
    // A tiny float shows as the zero that may mean "no reading".
    assert!(setting.value == value || setting.value == Value::NoReading);
    for write in encode::writes(profile, &[setting], image, Writing::All) {
        describe::request(profile, &write);
    }
}

#[track_caller]
fn assert_usable_or_refused_with_a_place(loaded: Result<Arc<Profile>, Diagnostic>, word: u16) {
    match loaded {
        Ok(profile) => exercise(&profile, word),
        Err(error) => assert!(error.to_string().starts_with("p.toml:"), "{error}"),
    }
}

/// A profile's text with another value for one key, or with `None`, without that key. Labels are left alone.
fn with_one_value_changed(text: &str, which: Index, value: Option<&str>) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let keyed: Vec<usize> =
        (0..lines.len()).filter(|&at| lines[at].contains(" = ") && !lines[at].contains("label")).collect();
    let at = *which.get(&keyed);
    let (key, _) = lines[at].split_once(" = ").unwrap();
    lines[at] = match value {
        Some(value) => format!("{key} = {value}"),
        None => String::new(),
    };
    lines.join("\n")
}

/// Values that suit few keys.
const ODD: [&str; 16] = [
    "0",
    "1",
    "-1",
    "255",
    "65535",
    "65536",
    "1e30",
    "0.0000000000000001",
    "false",
    "''",
    "'text'",
    "'0 s'",
    "'99999 h'",
    "[]",
    "{}",
    "'status'",
];

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_built_in_profile_with_a_line_changed_is_refused_with_a_place_or_is_usable(
        which in proptest::sample::select(&[0, 2, 3, 4][..]), line: Index, odd in 0..=ODD.len(), word: u16,
    ) {
        let text = with_one_value_changed(BUILT_IN[which].1, line, ODD.get(odd).copied());
        assert_usable_or_refused_with_a_place(parse(&text), word);
    }

    #[test]
    fn any_point_is_refused_with_a_place_or_is_usable(
        keys in proptest::sample::subsequence((0..9).collect::<Vec<usize>>(), 0..6), picks: [Index; 9],
        whole: bool, word in prop_oneof![any::<u16>(), Just(0), Just(0xFFFF), Just(0x7F80)],
    ) {
        let options: [(&str, &[&str]); 9] = [
            ("type", &["'bit'", "'i16'", "'i32'", "'u64'", "'i64'", "'f32'", "'f64'", "'text'\nlength = 12"]),
            ("order", &["'cdab'", "'badc'", "'dcba'"]),
            ("bits", &["0", "15", "'15-0'", "'63-0'", "'40-20'"]),
            ("scale", &["0.001", "-2", "3", "0.0000000000000001", "999999999999999999999999"]),
            ("offset", &["1", "-273.15", "999999999999999999999999"]),
            ("unit", &["'pA'", "'TΩ'", "'s'"]),
            ("values", &["{ 0 = 'a', 1 = '5 V' }", "{ 18446744073709551615 = 'a' }"]),
            ("no_reading", &["0", "-1", "[65535, 1]"]),
            ("default", &["0", "1", "'a'"]),
        ];
        let mut text = format!("{BLOCK}whole = {whole}\n[point.y]\naddress = 9\nwrite = true\n[point.x]\naddress = 0\n");
        for key in keys {
            let (name, values) = options[key];
            writeln!(text, "{name} = {}", picks[key].get(values)).unwrap();
        }
        let writable_if_possible = parse(&format!("{text}write = true")).or_else(|_| parse(&text));
        assert_usable_or_refused_with_a_place(writable_if_possible, word);
    }

    #[test]
    fn every_count_of_a_scaled_register_is_written_exactly(count in 1..=1200_u16) {
        static HIPOT: LazyLock<Arc<Profile>> = LazyLock::new(|| Profile::load("cht9922", None).unwrap());
        let typed = format!("{}.{:02} mA", count / 100, count % 100);
        let setting = encoded(&HIPOT, "ac.max_current", &typed);
        let writes = encode::writes(&HIPOT, &[setting], &Image::default(), Writing::Changed);
        prop_assert_eq!(writes, [Request::WriteRegister { address: 0x4011, word: count }]);
    }
}
