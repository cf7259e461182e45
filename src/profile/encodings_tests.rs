//! The rarer encodings: BCD, one character a register, and a coil word of the maker's own.

use std::sync::Arc;

use jiff::civil::DateTime;

use super::{Decoder, Effect, Image, Profile, encode};
use crate::clock::Moment;
use crate::document::Source;
use crate::modbus::{Request, Table};

fn profile(tables: &str) -> Arc<Profile> {
    let text = format!("format = 1\nblock.all = {{ first = 0, last = 3 }}\n{tables}");
    Profile::parse(Source::new("p.toml", &text)).unwrap()
}

#[test]
fn digits_and_characters_read_as_they_are_laid_out() {
    for (keys, words, shown) in [
        ("type = 'bcd16'", &[0x0907][..], "907"),
        ("type = 'bcd16'", &[0x1E02], "invalid"),
        ("type = 'bcd16', bits = '7-0'", &[0xFF59], "59"),
        ("type = 'bcd16', no_reading = 0xFFFF", &[0xFFFF], "–"),
        ("type = 'bcd32', order = 'cdab', scale = 0.01", &[0x5678, 0x1234], "123456.78"),
        ("type = 'bcd64'", &[0x9999; 4], "9999999999999999"),
        ("type = 'text', length = 3, per_register = 1", &[0x0041, 0x0042, 0x0043], "ABC"),
        ("type = 'text', length = 3, per_register = 1, order = 'badc'", &[0x4100, 0x4200, 0], "AB"),
    ] {
        let profile = profile(&format!("point.x = {{ address = 0, {keys} }}"));
        let mut image = Image::default();
        image.store(Table::Holding, 0, words, Moment::ORIGIN);
        let value = Decoder::new(&profile, &image).value(profile.find("x").unwrap());
        assert_eq!(value.unwrap().to_string(), shown, "{keys}");
    }
}

#[test]
fn a_bcd_field_takes_only_what_its_digits_hold() {
    let profile = profile("point.hour = { address = 0, type = 'bcd16', bits = '5-0', write = true }");
    let id = profile.find("hour").unwrap();
    assert_eq!(encode::lone_setting(&profile, id, "39").unwrap().code, 0x39);
    for refused in ["40", "-1", "9.5"] {
        assert!(encode::lone_setting(&profile, id, refused).is_err(), "{refused}");
    }
}

#[test]
fn a_coil_word_is_judged_by_the_switches_and_an_undeclared_one_energizes() {
    let profile = profile(
        "point.x.address = 0
         switch.load = { table = 'coil', address = 0, off = 0x0200 }
         command.start = { table = 'coil', address = 0, coil_word = 0x0100 }
         command.stop = { table = 'coil', address = 0, coil_word = 0x0200 }
         command.toggle = { table = 'coil', address = 1, coil_word = 0x5500 }
         command.erase = { table = 'coil', address = 2, coil_word = 0xA5A5, effect = 'confirm' }",
    );
    for (pdu, effect) in [
        ([5, 0, 0, 0x01, 0], Effect::Energizes),
        ([5, 0, 0, 0x02, 0], Effect::Stops),
        ([5, 0, 0, 0x55, 0], Effect::Energizes),
        ([5, 0, 0, 0, 0], Effect::Energizes),
        ([5, 0, 1, 0x55, 0], Effect::Writes),
        ([5, 0, 1, 0xAA, 0], Effect::Energizes),
        ([5, 0, 2, 0xA5, 0xA5], Effect::Confirm),
    ] {
        assert_eq!(Effect::of(&profile, &Request::parse(&pdu).unwrap()), effect, "{pdu:02X?}");
    }
}

#[test]
fn an_unusual_word_in_words_is_still_sent_as_on_and_is_reported_with_its_line() {
    let profile = profile(
        "point.x.address = 0
         command.usual = { table = 'coil', address = 1, words = [0, 1, 0xFF00] }
         command.toggle = { table = 'coil', address = 1, words = [0x5500] }",
    );
    let sent =
        encode::request(&profile, profile.command_named("toggle").unwrap(), 1, &Image::default(), DateTime::ZERO);
    assert_eq!(sent.pdu(), [5, 0, 1, 0xFF, 0]);
    let [reported] = &profile.dangers.all()[..] else { panic!("{:?}", profile.dangers) };
    assert!(reported.to_string().starts_with("p.toml:5: words gives a coil 0x5500"), "{reported}");
}
