//! `check` and `new`.

use encoding_rs::{BIG5, EUC_JP, EUC_KR, GBK, ISO_2022_JP, SHIFT_JIS, WINDOWS_1252};

use crate::common::{Home, Json, SHORT_PLAN, json};

#[test]
fn every_file_that_ships_is_good() {
    let home = Home::new();
    let config = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("config");
    for (folder, kind) in [("profiles", "profile"), ("examples", "profile"), ("plans", "plan"), ("", "station")] {
        let files = std::fs::read_dir(config.join(folder)).unwrap().map(|entry| entry.unwrap().path());
        let mut check = home.command("check --json");
        let checked = crate::common::Process::piped(check.args(files.filter(|path| path.is_file()))).wait();
        let checked = checked.exits(0).objects();
        assert!(checked.iter().all(|file| file["ok"] == true) && checked.iter().any(|file| file["kind"] == kind));
    }
}

#[test]
fn check_reports_every_file_with_the_line_of_each_mistake() {
    let home = Home::new();
    home.write("plan.toml", SHORT_PLAN.replace("max_current", "max_curent"));
    home.write("profile.toml", "format = 1\nextends = 'cht9922'\n[line]\nbaud = [9600]");
    home.write("station.toml", "format = 1\n[[instrument]]\nprofile = 'cht9922'\ncalibration_due = '03/04/2027'");
    home.write("empty.toml", "");
    home.write("good.toml", SHORT_PLAN);
    let check = home.run("check plan.toml profile.toml station.toml empty.toml missing.toml good.toml").exits(2);
    check
        .says("plan.toml:6: unknown key \"max_curent\"; did you mean \"max_current\"?")
        .says("profile.toml:4: unknown key \"baud\"; did you mean \"bauds\"?")
        .says("station.toml:4: ")
        .says("empty.toml holds no keys")
        .says("cannot read missing.toml")
        .prints("good.toml: good");
    assert_eq!(home.run("check plan.toml --json").exits(2).object()["ok"], false);
}

#[test]
fn check_shows_what_a_profile_assumes() {
    Home::new().run("check etcr3580").exits(0).prints("assumed: etcr3580.toml:").prints("no default address");
}

#[test]
fn a_plan_is_checked_against_the_station_or_profile_named_with_it() {
    let home = Home::new();
    home.write("station.toml", "format = 1\n[[instrument]]\nname = 'left'\nprofile = 'cht9922'");
    home.write("left.toml", SHORT_PLAN.replace("cht9922", "left"));
    home.run("check left.toml").exits(2).says("--device or a station file");
    home.run("check left.toml station.toml").exits(0);
    home.run("check windings --station station.toml").exits(0).says("the station has no etcr3580");
    home.write("weak.toml", "format = 1\nextends = 'cht9922'\n[point.'ac.voltage']\nmax = '1 kV'");
    home.run("check hipot weak.toml").exits(2).says("1 kV");
}

fn frames_of_plan(home: &Home, contents: &[u8]) -> Vec<Json> {
    home.write("plan.toml", contents);
    let writes = home.run("run plan.toml --dry-run --json").exits(0).objects();
    writes.into_iter().map(|write| write["frame"].clone()).collect()
}

#[test]
fn a_plan_saved_by_any_editor_writes_the_same_frames() {
    let home = Home::new();

    let typed =
        format!("\u{feff}{SHORT_PLAN}").replace('\n', "\r\n").replace("1.5 kV", " １,５ KV").replace("cht", "CHT");
    let utf16: Vec<u8> = typed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let clean = frames_of_plan(&home, SHORT_PLAN.as_bytes());
    assert!(clean.contains(&json!("01 65 C0 0B")));
    assert_eq!(frames_of_plan(&home, typed.as_bytes()), clean.clone());
    assert_eq!(frames_of_plan(&home, &utf16), clean);
}

const INSULATION_PLAN: &str =
    "[[step]]\ndevice = 'cht9922'\ntest = 'insulation'\nvoltage = '500 V'\ntime = '1 s'\nmin_resistance = '100 MΩ'";

#[test]
fn a_file_in_another_encoding_is_refused_for_its_encoding() {
    let home = Home::new();
    for (encoding, name, text) in [
        (SHIFT_JIS, "Shift-JIS", INSULATION_PLAN.to_owned()),
        (SHIFT_JIS, "Shift-JIS", format!("name = \"絶縁抵抗の試験\"\n{INSULATION_PLAN}")),
        // The second byte of 表 is a backslash.
        (SHIFT_JIS, "Shift-JIS", format!("name = \"テスト表\"\n{SHORT_PLAN}")),
        (SHIFT_JIS, "Shift-JIS", "format = 1\nname = \"ライン表\"\n[[instrument]]\nprofile = 'cht9922'".into()),
        (BIG5, "Big5", format!("name = '絕緣電阻測試'\n{INSULATION_PLAN}")),
        (BIG5, "Big5", "format = 1\nextends = 'cht9922'\nmodel = \"小功\"".into()),
        (EUC_KR, "EUC-KR", format!("name = '절연 저항 시험'\n{INSULATION_PLAN}")),
        (EUC_JP, "EUC-JP", format!("name = '絶縁のテスト'\n{}", SHORT_PLAN.replace("1 s", "1 秒"))),
        (ISO_2022_JP, "ISO-2022-JP", INSULATION_PLAN.to_owned()),
        // So many pairs of accented letters make it look Chinese.
        (WINDOWS_1252, "Latin-1", format!("# Größe, Füße\n{}", SHORT_PLAN.replace("5 mA", "500 µA"))),
    ] {
        home.write("file.toml", encoding.encode(&text).0);
        home.run("check file.toml")
            .exits(2)
            .says(&format!("encoding: it seems to be saved as {name};"))
            .says("save it as UTF-8");
    }
    let utf32: Vec<u8> = format!("\u{feff}{SHORT_PLAN}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    home.write("file.toml", utf32);
    home.run("check file.toml --lang zh").exits(2).says("UTF-32").says("另存为 UTF-8");
}

#[test]
fn a_file_whose_encoding_does_no_harm_opens_and_its_own_mistakes_are_named() {
    let home = Home::new();
    for (encoding, text) in [
        (GBK, format!("name = '绝缘电阻测试'\n{INSULATION_PLAN}")),
        (WINDOWS_1252, format!("name = 'Prüfung'\n{}", SHORT_PLAN.replace("5 mA", "500 µA"))),
        (SHIFT_JIS, format!("# 耐圧試験\n{SHORT_PLAN}")),
    ] {
        home.write("file.toml", encoding.encode(&text).0);
        home.run("check file.toml").exits(0);
        home.write("file.toml", encoding.encode(&text.replace("name", "nmae").replace("ramp", "rmap")).0);
        home.run("check file.toml").exits(2).says("unknown key");
    }
}

#[test]
fn check_warns_of_an_encoding_that_only_garbles_a_name() {
    let home = Home::new();
    let plan = format!("name = '耐圧試験'\n{SHORT_PLAN}");
    home.write("file.toml", SHIFT_JIS.encode(&plan).0);
    home.run("check file.toml").exits(0).says("seems to be saved as Shift-JIS");
    home.write("file.toml", GBK.encode(&plan.replace("耐圧試験", "耐压试验")).0);
    assert_eq!(home.run("check file.toml").exits(0).err, "");
}

#[test]
fn what_new_writes_can_be_used_as_it_is() {
    let home = Home::new();
    home.run("new profile cht9922 --output mine/tester.toml").exits(0);
    home.run("new plan --output mine/plan.toml").exits(0);
    home.run("new station Bay2 --device mine/tester.toml@5 --output mine/station.toml --lang zh").exits(0);
    home.write("example.toml", home.run("new station").exits(0).out);
    home.run("check example.toml").exits(0).prints("CHT9922 (1), ETCR3580 (2)");
    let run = home.run("run mine/plan.toml --station mine/station.toml --demo --speed 1000 --unit good --yes --json");
    let run = run.exits(0).object();
    assert_eq!(run["station"], "Bay2");
    assert_eq!(run["instruments"][0]["address"], 5);
}

#[test]
fn new_replaces_no_file_and_names_what_it_has() {
    let home = Home::new();
    home.write("plan.toml", "mine");
    home.run("new plan --output plan.toml").exits(2).says("already exists");
    assert_eq!(home.read("plan.toml"), "mine");
    home.run("new profile").exits(2).says("etcr3580, etcr3580-bt, cht9922");
    home.run("new plan winding").exits(2).says("did you mean \"windings\"?");
}
