//! Every known-good frame is understood, or produced byte for byte.

use super::*;

/// Plays a model's rows, and keeps those not yet played.
struct Script {
    master: Master,
    left: Vec<(&'static str, Vec<u8>)>,
}

impl Script {
    fn play(model: Model, steps: impl FnOnce(&mut Self)) {
        let mut script = Self { master: Master::new(model), left: known_frames(model).collect() };
        assert!(!script.left.is_empty());
        steps(&mut script);
        assert_eq!(script.left, []);
    }

    fn row(&mut self, meaning: &str) -> Vec<u8> {
        let frame = known_frame(self.master.model, meaning);
        self.left.retain(|(_, bytes)| *bytes != frame);
        frame
    }

    fn send(&mut self, request: &str) -> Vec<u8> {
        let request = self.row(request);
        self.master.send(&request)
    }

    fn answers(&mut self, request: &str, reply: &str) {
        assert_eq!(self.send(request), self.row(reply), "{request}");
    }

    fn acknowledges(&mut self, write: &str) {
        assert_eq!(self.send(write), with_crc(&self.row(write)[..6]), "{write}");
    }

    fn poke(&mut self, table: Table, start: u16, words: &[u16]) {
        self.master.bus.poke(self.master.now, 1, table, start, words);
    }
}

#[test]
fn etcr3580_agrees_with_its_frames() {
    Script::play(Model::Etcr3580, |script| {
        assert_eq!(script.send("read all 40"), with_crc(&[&[1, 4, 80], &[0; 80][..]].concat()));
        script.poke(Input, 0, &[850, 1 << 14 | 1234, 2 << 14 | 25, 3 << 14 | 2]);
        script.answers("read ch1 to ch4 resistance", "850 kΩ");
        script.poke(Input, 24, &[250, 1 << 14 | 405, 2 << 14 | 588, 3 << 14 | 1]);
        script.answers("read ch1 to ch4 current", "250 pA");
        script.poke(Input, 32, &[50012]);
        script.answers("read ch1 voltage", "500.12 V");
        script.acknowledges("start ch3");
        script.answers("read the ch3", "running");
        script.answers("start ch3", "busy");
        script.master.wait(600.0);
        script.answers("read the ch3", "finished");
        script.acknowledges("start ch3");
        script.acknowledges("stop ch3");
        let test = script.master.last_test();
        assert_eq!((test.place, test.settings.output, test.ending), (Place::Channel(3), 500.0, Some(Ending::HostStop)));
    });
}

#[test]
fn bluetooth_etcr3580_agrees_with_its_frames() {
    Script::play(Model::Etcr3580Bt, |script| {
        script.poke(Input, 0, &[1 << 14 | 1234]);
        script.answers("read ch1", "1234 MΩ");
        script.answers("start ch1", "start ch1");
        script.answers("start ch1", "busy");
        assert_eq!(script.master.last_test().settings.output, 100.0);
    });
}

#[test]
fn cht9922_agrees_with_its_frames() {
    Script::play(Model::Cht9922, |script| {
        script.answers("version", "a made-up version");
        script.acknowledges("AC 1.5 kV");
        script.acknowledges("DC 2.1 kV");
        script.acknowledges("ir.min_resistance");
        script.poke(Holding, 0x4033, &[0x5000, 0x47C3]);
        script.answers("read ir.max", "100 GΩ");
        script.answers("start (", "start (");
        script.answers("start (", "start refused");
        script.master.wait(2.5);
        script.poke(Input, 0x3005, &[0, 0x3FA0]);
        script.answers("read status", "waiting for a reset");
        script.answers("stop or reset", "stop or reset");
        assert_eq!(script.master.send(&hex("01 04 30 00 00 08 FE CD")), script.row("the request arrived"));
        let settings = script.master.last_test().settings;
        assert_eq!((settings.output, settings.limits, settings.lead), (1500.0, 1e-4..=5e-3, millis(500)));
    });
}

#[test]
fn analyzer6_agrees_with_its_frames() {
    Script::play(Model::Analyzer6, |script| {
        script.answers("the manual's own example", "the manual's own reply");
        for write in ["the program", "online", "50 Hz", "save and start"] {
            script.acknowledges(write);
        }
        script.master.wait(10.0);
        let outputs: Vec<_> = script.master.tests().iter().map(|test| test.settings.output).collect();
        assert_eq!(outputs, [1000.0, 25.0, 500.0, 242.0, 220.0]);
        // Only the readings are set: the verdicts, and where nothing is stored, are the simulator's.
        let readings = [(150, 5500), (172, 110_000), (194, 2_000_000), (216, 5200)];
        for (at, value) in readings.into_iter().chain([(238, 219_800), (240, 932), (242, 177_403), (244, 866_000)]) {
            script.poke(Holding, at, &words(&u32::to_be_bytes(value)));
        }
        script.answers("read all results", "5.5 mA");
        script.acknowledges("stop");
        script.acknowledges("offline");
        assert_eq!(script.master.read(Holding, 122, 2), Ok(vec![0, 2]));
    });
}

#[test]
fn rd_relay_agrees_with_its_frames() {
    Script::play(Model::RdRelay, |script| {
        script.answers("read coil8", "coil8 and coil10");
        script.acknowledges("coil3 on");
        script.acknowledges("reset_signals");
        assert_eq!(script.master.ask(&pdu(1, &[0, 16])), Ok(vec![2, 0b1000, 0]));
        assert_eq!(script.send("the longest read").len(), 177);
        assert!(script.send("sync_clock").is_empty());
        let clock = [100, 101, 102, 103, 104].map(|at| script.master.bus.peek(script.master.now, 1, Holding, at));
        assert_eq!(clock, [2026, 12 << 8 | 21, 14 << 8 | 30, 45, 500]);
    });
}
