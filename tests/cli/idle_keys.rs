//! No key is accepted and then ignored: it works, or `check` names its line.

use crate::common::{Home, Json, SHORT_PLAN, json};

const OWN: &str = "format = 1
[block]
registers = { first = 0, last = 9 }
coils = { table = 'coil', first = 0, last = 7 }
inputs = { table = 'input', first = 0, last = 7 }
[point]
mode = { address = 9 }
";
const CHT9922: &str = "format = 1\nextends = 'cht9922'\n";
const ANALYZER: &str = "format = 1\nextends = 'analyzer6'\n";
const ETCR3580: &str = "format = 1\nextends = 'etcr3580'\n";

/// A tester with two channels, whose points are declared one by one.
const TWO_CHANNELS: &str = "format = 1
block.all = { first = 0, last = 19 }
switch.output = { address = 0, repeat = 2, off = 0 }
command.start = { address = 0, stride = 1, words = [1] }
command.stop = { address = 0, stride = 1, words = [0] }
[point]
status1 = { address = 2, values = { 0 = 'ready', 1 = 'running', 2 = 'done' } }
status2 = { address = 3, values = { 0 = 'ready', 1 = 'running', 2 = 'done' } }
odd1 = { address = 4, values = { 1 = 'running', 2 = 'done', 3 = 'pass', 4 = 'fail' }, write = true }
odd2 = { address = 5, values = { 1 = 'other' }, write = true }
said1 = { address = 17, values = { 3 = 'pass', 4 = 'fail' } }
said2 = { address = 18, values = { 1 = 'other' } }
part1 = { address = 15, values = { 1 = 'running', 2 = 'done' } }
part2 = { address = 16, values = { 1 = 'running' } }
'current{n}' = { address = 6, repeat = 2, unit = 'mA' }
'limit{n}' = { address = 8, repeat = 2, unit = 'mA', write = true }
'link{n}' = { address = 10, repeat = 2, type = 'bit', write = true }
'half{n}' = { address = 12, repeat = 2, write = true, write_repeat = 1 }
limit_on = { address = 14, type = 'bit', write = true }
[tester]
channels = 2
status = 'status{n}'
running = 'running'
finished = 'done'
[test.leak]
duration = '1 s'
measure.current = 'current{n}'
";
const TWO: &str = "format = 1\nextends = 'two.toml'\n";
const LEAK_ON_CHANNEL_2: &str = "[[step]]\ndevice = 'two'\ntest = 'leak'\nchannels = [2]";

fn home_with(file: &str) -> Home {
    let home = Home::new();
    home.write("two.toml", TWO_CHANNELS);
    home.write("p.toml", file);
    home
}

/// Each case is the beginning of a file, its last line, and the key on that line that has no effect.
#[track_caller]
fn assert_reported(cases: &[(&str, &str, &str)]) {
    let mut missed = Vec::new();
    for (beginning, last_line, key) in cases {
        let check = home_with(&format!("{beginning}{last_line}")).run("check p.toml");
        let expected = format!("p.toml:{}: {key} ", beginning.lines().count() + 1);
        if check.code != Some(0) || !check.err.contains(&expected) {
            missed.push(format!("{last_line}: {:?} {}", check.code, check.err));
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn a_key_that_means_nothing_to_its_point_is_reported_and_the_file_still_loads() {
    assert_reported(&[
        (OWN, "x = { address = 0, length = 4 }", "length"),
        (OWN, "x = { address = 0, order = 'cdab' }", "order"),
        (OWN, "x = { address = 0, stride = 2 }", "stride"),
        (OWN, "x = { address = 0, first = 2 }", "first"),
        (OWN, "'x{n}' = { address = 0, repeat = 2, write_repeat = 1 }", "write_repeat"),
        (OWN, "x = { address = 0, type = 'text', length = 2, scale = 2 }", "scale"),
        (OWN, "x = { address = 0, type = 'text', length = 2, values = { 1 = 'a' } }", "values"),
        (OWN, "x = { address = 0, type = 'bit', unit = 'V' }", "unit"),
        (OWN, "x = { address = 0, table = 'coil', max = 0 }", "max"),
        (OWN, "x = { address = 0, table = 'coil', bits = 3 }", "bits"),
        (OWN, "x = { address = 0, table = 'coil', order = 'badc' }", "order"),
        (OWN, "x = { address = 0, table = 'coil', no_reading = 2 }", "no_reading"),
        (OWN, "x = { address = 0, table = 'coil', values = { 2 = 'a' } }", "values"),
        (OWN, "x = { address = 0, values = { 1 = '5 V' }, offset = 2 }", "offset"),
        (OWN, "x = { address = 0, values = { 1 = '5 V' }, max = 2 }", "max"),
        (OWN, "x = { address = 0, values = { 1 = 'a' }, no_reading = 1 }", "no_reading"),
        (OWN, "x = { address = 0, bits = '7-0', no_reading = 9999 }", "no_reading"),
        (OWN, "x = { address = 0, by_point = 'mode' }", "by_point"),
        (OWN, "x = { address = 0, by_bits = 15 }", "by_bits"),
        (OWN, "x = { address = 0, by_point = 'mode', by_bits = 15, case = [{ when = 1 }] }", "by_bits"),
        (OWN, "x = { address = 0, case = [{ when = 1, to = 5 }] }", "to"),
        (OWN, "x = { address = 0, case = [{ from = 6, to = 5 }] }", "case"),
        (OWN, "x = { address = 0, case = [{ to = 9 }, { when = 5 }] }", "case"),
        (OWN, "x = { address = 0, by_bits = 15, case = [{ when = 2 }] }", "case"),
        (OWN, "x = { address = 0, max = 5, case = [{ max = 9 }] }", "max"),
    ]);
}

#[test]
fn a_key_that_means_nothing_in_another_table_is_reported() {
    assert_reported(&[
        (CHT9922, "line.coil_alignment = 8", "coil_alignment"),
        (CHT9922, "line = { framing = 'bluetooth', address = 5 }", "address"),
        (CHT9922, "block.results.whole = true", "whole"),
        (CHT9922, "block.results.save = 'reset'", "save"),
        (CHT9922, "block.ac.poll = '1 ms'", "poll"),
        (CHT9922, "switch.start.stride = 2", "stride"),
        (CHT9922, "switch.more = { table = 'input', address = 0, off = 0 }", "table"),
        (CHT9922, "switch.more = { address = 0, bits = 0, off = 2 }", "off"),
        (CHT9922, "switch.more = { table = 'coil', address = 0, bits = 3, off = 0 }", "bits"),
        (CHT9922, "command.stop.effect = 'confirm'", "effect"),
        (CHT9922, "command.start.effect = 'writes'", "effect"),
        (CHT9922, "command.reset.broadcast = '1 s'", "broadcast"),
        (ANALYZER, "command.online.stride = 2", "stride"),
        (CHT9922, "tester.current_step = 'group'", "current_step"),
        (CHT9922, "tester.empty = { mode = 'AC' }", "empty"),
        (CHT9922, "tester.ready = 'waiting_for_reset'", "ready"),
        (CHT9922, "tester.repeats.'result{n}.voltage' = 'baud'", "result{n}.voltage"),
        (CHT9922, "tester.set = { 'ac.frequency' = '60 Hz' }", "ac.frequency"),
        (ANALYZER, "tester.overall = 'result{n}.verdict'", "overall"),
        (ETCR3580, "tester.endless = '0 s'", "endless"),
        (TWO, "tester.min_output = '90 %'", "min_output"),
        (CHT9922, "test.ac_withstand.parameter.arc.optional = true", "optional"),
        (CHT9922, "test.insulation.parameter.time.zero_is_none = true", "zero_is_none"),
        (TWO, "test.leak.parameter.max_power = { point = 'limit{n}' }", "max_power"),
    ]);
}

#[test]
fn what_suits_only_the_first_slot_is_reported() {
    assert_reported(&[
        (TWO, "tester.status = 'part{n}'", "status"),
        (TWO, "tester.verdict = 'said{n}'", "verdict"),
        (TWO, "tester.expect = { 'odd{n}' = 'done' }", "odd{n}"),
        (TWO, "test.leak.select = { 'odd{n}' = 'done' }", "odd{n}"),
        (TWO, "test.leak.parameter.level = { point = 'half{n}' }", "point"),
    ]);
}

#[test]
fn idle_keys_of_plans_and_station_files_are_reported() {
    let bluetooth = "[[instrument]]\nprofile = 'etcr3580-bt'\n";
    assert_reported(&[(bluetooth, "address = 5", "address")]);
    let home = home_with(&format!("{SHORT_PLAN}[options.analyzer6]\nfrequency = '60 Hz'"));
    home.run("check p.toml --device cht9922 --device analyzer6@2").exits(0).says("p.toml:9: analyzer6 ");
    let home = home_with(&format!("{CHT9922}point.group.length = 2"));
    home.write("station.toml", "[[instrument]]\nprofile = 'p.toml'");
    home.run("check station.toml").exits(0).says("p.toml:3: length ");
    home.run("check --demo --device p.toml").says("p.toml:3: length ");
}

#[test]
fn no_built_in_profile_has_an_idle_key_and_none_is_blamed_on_a_file_that_extends_it() {
    let home = home_with(&format!("{CHT9922}point.version.type = 'u16'"));
    let check = home.run("check etcr3580 etcr3580-bt cht9922 analyzer6 rd-relay two.toml p.toml --json").exits(0);
    for file in check.objects() {
        assert_eq!(file["warnings"], json!([]));
    }
}

/// The frames of a plan, without their CRCs.
fn frames(profile: &str, plan: &str) -> Vec<String> {
    let home = home_with(profile);
    home.write("plan.toml", plan);
    let writes: Vec<Json> = home.run("run plan.toml --device p.toml --dry-run --json").exits(0).objects();
    let frames = writes.iter().filter_map(|write| write["frame"].as_str());
    frames.map(|frame| frame[..frame.len() - 6].to_owned()).collect()
}

#[test]
fn a_ceiling_holds_for_a_point_with_listed_values() {
    let home = home_with(&format!("{ETCR3580}[point.'ch{{n}}.set_voltage']\nunit = 'V'\nmax = '250 V'"));
    let step = "[[step]]\ndevice = 'etcr3580'\ntest = 'insulation'\nchannels = [1]";
    home.write("high.toml", format!("{step}\nvoltage = '500 V'"));
    home.write("low.toml", format!("{step}\nvoltage = '250 V'"));
    home.run("check high.toml p.toml").exits(2).says("high.toml:5: voltage").says("250 V");
    home.run("check low.toml p.toml").exits(0);
}

#[test]
fn a_plan_sends_the_command_that_makes_its_settings_take_effect() {
    let profile = format!("{CHT9922}block.ac.save = 'apply'\ncommand.apply = {{ address = 0x4050, words = [1] }}");
    let frames = frames(&profile, SHORT_PLAN);
    assert!(frames.windows(2).any(|pair| pair == ["01 06 40 50 00 01", "01 65"]), "{frames:#?}");
}

#[test]
fn each_channels_own_link_is_switched_off() {
    let frames = frames(&format!("{TWO}test.leak.link = 'link{{n}}'"), LEAK_ON_CHANNEL_2);
    assert!(frames.contains(&"01 06 00 0B 00 00".to_owned()), "{frames:#?}");
}

#[test]
fn an_optional_limit_that_is_left_out_is_switched_off() {
    let parameter =
        "test.leak.parameter.max_current = { point = 'limit{n}', optional = true, enabled_by = 'limit_on' }";
    let frames = frames(&format!("{TWO}{parameter}"), LEAK_ON_CHANNEL_2);
    assert!(frames.contains(&"01 06 00 0E 00 00".to_owned()), "{frames:#?}");
}

#[test]
fn a_block_that_is_always_written_is_so_although_it_is_not_whole() {
    let home = home_with(&format!("{CHT9922}block.ac.always = true"));
    home.write("plan.toml", SHORT_PLAN.repeat(2));
    home.run("run plan.toml --device p.toml --demo --speed 100 --unit good --yes");
    let frames = home.run("export --format hex --output -").exits(0).out;
    assert_eq!(frames.matches("01 10 40 10 00 08 10").count(), 2, "{frames}");
}
