//! Each fault of the line, in both framings.

use super::*;

/// Gives `check` a master with this fault, a request, and the right reply to it.
fn in_both_framings(fault: &str, check: impl Fn(&mut Master, &[u8], &[u8])) {
    for model in [Model::Etcr3580, Model::Etcr3580Bt] {
        let mut master = Master::with_fault(model, fault);
        master.bus.poke(master.now, 1, Input, 0, &[42]);
        let request = master.frame(&hex("04 00 00 00 01"));
        let reply = master.frame(&hex("04 02 00 2A"));
        check(&mut master, &request, &reply);
    }
}

#[test]
fn echo_noise_and_duplicates_surround_the_reply() {
    in_both_framings("echo", |master, q, a| assert_eq!(master.send(q), [q, a].concat()));
    in_both_framings("noise-before", |master, q, a| assert_eq!(master.send(q), [&[0], a].concat()));
    in_both_framings("noise-after", |master, q, a| assert_eq!(master.send(q), [a, &[0; 3]].concat()));
    in_both_framings("duplicate:1", |master, q, a| assert_eq!(master.send(q), [a, a].concat()));
}

#[test]
fn echo_comes_even_when_no_instrument_answers() {
    let request = with_crc(&[7, 0x66]);
    assert_eq!(Master::with_fault(Model::Cht9922, "echo").send(&request), request);
}

#[test]
fn pieces_have_long_pauses_between_them() {
    in_both_framings("pieces", |master, q, a| {
        let groups = master.timed(q);
        assert_eq!([&groups[0].1, &groups[1].1], [&a[..3], &a[3..]]);
        assert!(groups[1].0 - groups[0].0 > millis(35));
    });
    let mut master = Master::with_fault(Model::Etcr3580Bt, "pieces");
    let groups = master.timed(&master.frame(&pdu(4, &[0, 40])));
    let pieces = groups.chunk_by(|one, next| next.0 - one.0 < millis(50));
    let sizes: Vec<usize> = pieces.map(|piece| piece.iter().map(|(_, bytes)| bytes.len()).sum()).collect();
    assert_eq!(sizes, [3, 20, 20, 20, 20, 4]);
}

#[test]
fn late_reply_comes_after_the_next_request() {
    in_both_framings("late:2", |master, q, a| {
        assert_eq!([master.send(q), master.send(q)], [a, &[]]);
        let other = master.send(&master.frame(&hex("04 00 01 00 01")));
        assert_eq!(other, [a, &master.frame(&hex("04 02 00 00"))].concat());
    });
}

#[test]
fn stray_frame_is_valid_but_not_the_reply() {
    in_both_framings("stray:1", |master, q, a| {
        let received = master.send(q);
        let stray = received.strip_suffix(a).unwrap();
        master.address = 9;
        let pdu = if master.model == Model::Etcr3580 { "04 02 15 3F" } else { "01 01 15" };
        assert_eq!(stray, master.frame(&hex(pdu)));
    });
}

#[test]
fn flip_changes_one_bit_and_cut_loses_the_end() {
    in_both_framings("flip:1", |master, q, a| {
        assert_eq!(master.send(q).iter().zip(a).map(|(got, right)| (got ^ right).count_ones()).sum::<u32>(), 1);
    });
    in_both_framings("cut:1", |master, q, a| {
        let received = master.send(q);
        assert!(a.starts_with(&received) && (1..a.len()).contains(&received.len()));
    });
}

#[test]
fn silence_and_exception_leave_the_request_undone() {
    in_both_framings("silence:1", |master, _, _| assert_eq!((master.start(), master.is_live()), (Err(Silence), false)));
    in_both_framings("exception:1", |master, _, _| {
        assert_eq!((master.start(), master.is_live()), (Err(Exception(6)), false));
    });
    assert_eq!(Master::with_fault(Model::Analyzer6, "exception:1").read(Holding, 0, 1), Err(Silence));
}

#[test]
fn hole_refuses_only_the_reads_that_cross_it() {
    in_both_framings("hole", |master, _, _| {
        let reads = [(0, 40), (23, 1), (0, 23), (24, 16)].map(|(start, count)| master.read(Input, start, count).err());
        assert_eq!(reads, [Some(Exception(2)), Some(Exception(2)), None, None]);
    });
}

#[test]
fn dead_instrument_and_unplugged_adapter_return_by_themselves() {
    for (fault, unplugged) in [("dead:3", false), ("unplug:3", true)] {
        in_both_framings(fault, |master, q, a| {
            master.start().unwrap();
            assert_eq!([master.send(q).len(), master.send(q).len(), master.send(q).len()], [a.len(), 0, 0]);
            assert_eq!((master.bus.is_unplugged(master.now), master.is_live()), (unplugged, true));
            master.wait(5.0);
            assert_eq!((master.bus.is_unplugged(master.now), master.status()), (false, 1));
        });
    }
}

#[test]
fn start_happens_though_its_reply_is_lost() {
    for model in [Model::Etcr3580, Model::Etcr3580Bt, Model::Cht9922, Model::Analyzer6] {
        let mut master = Master::with_fault(model, "lost-start-reply");
        assert_eq!((master.start(), master.is_live(), master.bus.start_frames(1)), (Err(Silence), true, 1));
        assert_eq!(master.stop(), Ok(()));
    }
}

#[test]
fn fault_can_be_aimed_and_cleared() {
    let mut master = Master::new(Model::RdRelay);
    master.bus.inject(Injection::every(Kind::Silence, 1).at(2));
    master.bus.attach(Model::RdRelay, 2);
    assert_eq!(master.read(Input, 9, 1), Ok(vec![0]));
    master.address = 2;
    assert_eq!(master.read(Input, 9, 1), Err(Silence));
    master.bus.clear_faults();
    assert_eq!(master.read(Input, 9, 1), Ok(vec![0]));
}

/// Which of 400 reads get no reply, when each has a chance of a quarter.
fn losses(seed: u64) -> Vec<u32> {
    let mut master = Master::seeded(Model::RdRelay, seed);
    master.bus.inject(Injection::random(Kind::Silence, 0.25));
    let mut lost = Vec::new();
    for read in 0..400 {
        if master.read(Input, 0, 1).is_err() {
            lost.push(read);
        }
    }
    lost
}

#[test]
fn random_faults_follow_their_probability_and_the_seed() {
    assert!((70..130).contains(&losses(1).len()));
    assert_eq!(losses(1), losses(1));
    assert_ne!(losses(1), losses(2));
}
