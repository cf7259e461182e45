//! Addresses that number items of two words.

use rustix::termios::Termios;

use crate::common::{Ended, Home};
use crate::facts::{Answer, Asked, Facts, Served};

const PROFILE: &str = "format = 1
block.items = { first = 64, last = 67, item_words = 2 }
switch.output = { address = 67, off = 0 }
[point]
'volts{n}' = { address = 64, repeat = 2, type = 'f32', unit = 'V' }
limit = { address = 66, type = 'u32', unit = 'W', write = true }
output = { address = 67, type = 'u32', write = true }
";

/// It takes nothing but one whole item at a time.
struct Source {
    items: [[u16; 2]; 4],
}

impl Facts for Source {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        match (asked.function, asked.start, asked.number) {
            (0x03, 64..=67, 2) => Answer::Words(self.items[usize::from(asked.start - 64)].to_vec()),
            (0x10, 64..=67, 2) => {
                self.items[usize::from(asked.start - 64)].copy_from_slice(&asked.words);
                Answer::Done
            }
            _ => Answer::Refused,
        }
    }
}

/// 230.1 V, 1.5 V, 65,538 W, and output off.
fn source() -> Served<Source> {
    Served::new(Source { items: [[0x4366, 0x199A], [0x3FC0, 0], [1, 2], [0, 0]] })
}

fn run_on(source: &Served<Source>, arguments: &str) -> Ended {
    let home = Home::new();
    home.write("p.toml", PROFILE);
    home.run(&format!("{arguments} --device p.toml --port {} --timeout 5000", source.port))
}

#[test]
fn each_item_is_read_by_itself_and_keeps_both_its_words() {
    let source = source();
    let read = run_on(&source, "read --json").exits(0).object();
    assert_eq!(read["points"]["volts1"]["value"], 230.1);
    assert_eq!(read["points"]["volts2"]["value"], 1.5);
    assert_eq!(read["points"]["limit"]["value"], 65_538);
    run_on(&source, "check").exits(0).prints("all that was read fits");
}

#[test]
fn an_item_beside_a_switch_is_written_and_the_switch_is_guarded_in_both_its_words() {
    let source = source();
    run_on(&source, "write limit=65543W").exits(0);
    assert_ne!(run_on(&source, "write output=1 --yes").code, Some(0));
    assert_eq!(source.state().items[2..], [[1, 7], [0, 0]]);
}

#[test]
fn what_cannot_be_an_item_is_refused_at_its_line() {
    for (last_line, cause) in [
        ("short = { address = 65 }", "p.toml:8: short has a length in words of 1"),
        ("[block.coils]\ntable = 'coil'\nfirst = 0\nlast = 1\nitem_words = 2", "p.toml:12: item_words suits only"),
    ] {
        let home = Home::new();
        home.write("p.toml", format!("{PROFILE}{last_line}"));
        home.run("check p.toml").exits(2).says(cause);
    }
}
