//! The checks on a user's profile.

use std::fmt::Write;

use proptest::prelude::*;

use super::*;
use crate::clock::Moment;
use crate::document::{Diagnostic, Source};
use crate::modbus::{Reply, Request};

const BLOCK: &str = "format = 1\n[block.all]\nfirst = 0\nlast = 9\n";

fn parse(text: &str) -> Result<Arc<Profile>, Diagnostic> {
    Profile::parse(Source::new("p.toml", text))
}

fn extend(base: &str, more: &str) -> Result<Arc<Profile>, Diagnostic> {
    parse(&format!("format = 1\nextends = '{base}'\n{more}"))
}

fn decoded(point: &str, words: &[u16]) -> String {
    let (profile, mut image) = (parse(&format!("{BLOCK}[point.x]\naddress = 0\n{point}")).unwrap(), Image::default());
    image.store(Table::Holding, 0, words, Moment::ORIGIN);
    profile.value(profile.find("x").unwrap(), &image).unwrap().to_string()
}

#[test]
fn every_built_in_profile_loads_under_its_own_name() {
    for (name, _) in BUILT_IN {
        assert_eq!(Profile::load(name, None).unwrap().name, name);
    }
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
        ("type = 'f32'", &[0xFF80, 0], "not a number"),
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
    let own = own.map(|(text, cause)| (parse(&format!("{BLOCK}{text}")), cause));
    let format =
        [(parse("format = 2"), "p.toml:1: this ohmdeck reads format = 1"), (parse(""), "\"format\" is missing")];
    let extending = extending.map(|(base, more, cause)| (extend(base, more), cause));
    for (result, cause) in own.into_iter().chain(extending).chain(format) {
        let error = result.err().unwrap_or_else(|| panic!("accepted: {cause}")).to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn extends_goes_eight_deep_and_never_in_a_circle() {
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str, base: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, format!("format = 1\nextends = '{base}'")).unwrap();
        Profile::load(path.to_str().unwrap(), None)
    };
    assert!(load("1.toml", "rd-relay").is_ok());
    for depth in 2..=8 {
        assert_eq!(load(&format!("{depth}.toml"), &format!("{}.toml", depth - 1)).unwrap().lineage.len(), depth + 1);
    }
    assert!(load("9.toml", "8.toml").unwrap_err().to_string().contains("more than 8 deep"));
    assert!(load("1.toml", "3.toml").unwrap_err().to_string().contains("remove the loop"));
    assert!(load("self.toml", "self.toml").unwrap_err().to_string().contains("remove the loop"));
}

#[test]
fn a_profile_has_at_most_65536_points() {
    let points = |count: u64| parse(&format!("{BLOCK}[point.'x{{n}}']\naddress = 0\nstride = 0\nrepeat = {count}"));
    assert_eq!(points(65_536).unwrap().points.len(), 65_536);
    for count in [65_537, 4_000_000_000] {
        assert!(points(count).unwrap_err().to_string().contains("more than 65536"));
    }
}

#[test]
fn an_assumed_reading_is_changed_by_the_lines_that_its_note_gives() {
    let stock = Profile::load("cht9922", None).unwrap();
    let assumed = stock.assumptions.iter().find(|assumed| assumed.path == ["point", "dc.min_current"]).unwrap();
    assert_eq!(assumed.lines, "[point.\"dc.min_current\"]\nscale = 0.001");
    let site = extend("cht9922", &assumed.lines.replace("0.001", "0.01")).unwrap();
    assert_eq!(site.set(site.find("dc.min_current").unwrap(), "0.02 mA", &mut Image::default()).unwrap().code, 2);
    assert_eq!(site.assumptions.len(), stock.assumptions.len() - 1);
}

#[test]
fn names_and_choices_may_have_any_case_and_stray_spaces() {
    let text = "Format = 1\n[Block.All]\nTABLE = ' Holding '\nfirst = 0\nlast = 1\n\
                [Point.' Limit ']\nAddress = 0\nType = 'F32'\nOrder = 'CDAB'\nUnit = ' MOhm'\nWrite = true";
    let profile = parse(text).unwrap();
    assert_eq!(profile.set(profile.find("LIMIT").unwrap(), "0,1 GΩ", &mut Image::default()).unwrap().code, 0x42C8_0000);
}

/// Uses all that a loaded profile offers, on registers that hold `word`.
fn exercise(profile: &Profile, word: u16) {
    let (mut image, points) = (Image::default(), profile.ordered().collect::<Vec<_>>());
    for group in profile.reads(&profile.pieces(&points), &Holes::default(), usize::MAX) {
        let span = group[0].join(group[group.len() - 1]);
        let cells = vec![word; span.count.into()];
        image.store(span.table, span.start, &cells, Moment::ORIGIN);
        assert!(span.table.data_len(span.count) <= 250, "no frame holds {span:?}");
        profile.describe_reply(&span.read(), &Reply::Cells(cells));
    }
    for &id in &points {
        let value = profile.value(id, &image).unwrap();
        if let (Ok(setting), true) =
            (profile.set(id, &value.to_string(), &mut image.clone()), profile.point(id).access != Access::ReadOnly)
        {
            // A tiny float shows as the zero that may mean "no reading".
            assert!(setting.value == value || setting.value == crate::quantity::Value::NoReading);
            profile.writes(&[setting], &image, true).iter().for_each(|write| drop(profile.describe_request(write)));
        }
    }
    for command in &profile.commands {
        let request = profile.request(command, 1, &image, jiff::civil::DateTime::ZERO);
        assert!(command.effect != Effect::Energizes || profile.effect(&request) == Effect::Energizes);
    }
}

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
        which in proptest::sample::select(&[0, 2, 3, 4][..]), line: prop::sample::Index, odd in 0..=ODD.len(), word: u16,
    ) {
        let mut lines: Vec<String> = BUILT_IN[which].1.lines().map(str::to_owned).collect();
        let keyed: Vec<_> = (0..lines.len()).filter(|&at| lines[at].contains(" = ") && !lines[at].contains("label")).collect();
        let at = *line.get(&keyed);
        lines[at] = ODD.get(odd).map_or(String::new(), |odd| format!("{} = {odd}", lines[at].split(" = ").next().unwrap()));
        match parse(&lines.join("\n")) {
            Ok(profile) => exercise(&profile, word),
            Err(error) => prop_assert!(error.to_string().starts_with("p.toml:"), "{}", error.to_string()),
        }
    }

    #[test]
    fn any_point_is_refused_with_a_place_or_is_usable(
        keys in proptest::sample::subsequence((0..9).collect::<Vec<usize>>(), 0..6), picks: [prop::sample::Index; 9],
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
        keys.iter().for_each(|&key| writeln!(text, "{} = {}", options[key].0, picks[key].get(options[key].1)).unwrap());
        match parse(&format!("{text}write = true")).or_else(|_| parse(&text)) {
            Ok(profile) => exercise(&profile, word),
            Err(error) => prop_assert!(error.to_string().starts_with("p.toml:"), "{}", error.to_string()),
        }
    }

    #[test]
    fn every_count_of_a_scaled_register_is_written_exactly(count in 1..=1200_u16) {
        static HIPOT: std::sync::LazyLock<Arc<Profile>> = std::sync::LazyLock::new(|| Profile::load("cht9922", None).unwrap());
        let typed = format!("{}.{:02} mA", count / 100, count % 100);
        let setting = HIPOT.set(HIPOT.find("ac.max_current").unwrap(), &typed, &mut Image::default()).unwrap();
        prop_assert_eq!(HIPOT.writes(&[setting], &Image::default(), false), [Request::WriteRegister { address: 0x4011, word: count }]);
    }
}

#[test]
fn the_proof_of_a_tests_length_cannot_be_set_to_nothing() {
    let text = "format = 1\nextends = 'cht9922'\ntester.min_duration = '0 %'";
    let why = Profile::parse(Source::new("site.toml", text)).unwrap_err().to_string();
    assert!(why.starts_with("site.toml:3") && why.contains("1 % to 100 %"), "{why}");
}
