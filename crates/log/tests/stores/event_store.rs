//! The official client against the stand-in, with its faults.

use std::time::Duration;

use indexlog_log::LogError;
use indexlog_testbed::{Certificates, Event, Fault, StandIn, wait_until};

use crate::{assert_refused, hashes, hear, initials, large, open, read_all, write};

#[test]
fn a_fault_at_any_append_of_a_command_neither_loses_nor_repeats_it() {
    for fault in [Fault::Refuse, Fault::LoseReply, Fault::Delay, Fault::Resign] {
        let server = StandIn::new(3);
        let log = open(&server.url());
        // Three appends of payloads, and the commit.
        for step in 0..4 {
            server.fail_appends(step, [fault]);
            let written = write(&log, step * 3, &large("abc")).unwrap().unwrap();
            assert_eq!((server.faults_to_come(), hashes(&log).last()), (0, Some(&written.hash)));
        }
        assert_eq!(initials(&server.url()), "abc".repeat(4), "{fault:?}");
        assert_eq!(server.edit("indexlog", |commits| commits.len()), 4);
    }
}

#[test]
fn a_writer_that_gives_up_half_way_leaves_nothing_that_counts_and_does_not_claim_to_know() {
    let server = StandIn::new(1);
    let url = server.url() + "&retry_seconds=0";
    for step in 0..4 {
        server.fail_appends(step, [Fault::Refuse; 9]);
        assert!(matches!(write(&open(&url), step, &large("xyz")), Err(LogError::InDoubt { .. })));
        server.fail_appends(0, []);
        write(&open(&url), step, &["a"]).unwrap();
    }
    assert_eq!(initials(&url), "aaaa");
}

#[test]
fn a_commit_that_arrives_after_its_writer_gave_up_counts_whole_and_beats_the_next() {
    let server = StandIn::new(1);
    let url = server.url() + "&retry_seconds=0";
    server.fail_appends(1, [Fault::Refuse, Fault::Delay]);
    let Err(LogError::InDoubt { hash, .. }) = write(&open(&url), 0, &["a", "b"]) else { panic!("no doubt") };
    assert_eq!(initials(&url), "");
    assert!(matches!(write(&open(&url), 0, &["c"]), Err(LogError::Conflict(_))));
    assert_eq!((initials(&url), hashes(&open(&url))[1]), ("ab".into(), hash));
}

#[test]
fn a_read_that_breaks_off_is_not_taken_for_the_end_of_the_log() {
    let server = StandIn::new(1);
    let log = open(&server.url());
    (0..3).for_each(|after| drop(write(&log, after, &["a"]).unwrap()));
    server.cut_reads(3);
    assert_eq!((initials(&server.url()), server.reads_to_cut()), ("aaa".into(), 0));
}

#[test]
fn writers_and_subscribers_follow_the_leader_and_outlast_a_restart() {
    let server = StandIn::new(3);
    let (log, reader) = (open(&server.url()), open(&server.url()));
    let add = |after| {
        write(&log, after, &["a"]).unwrap();
        hear(&reader, after + 1);
    };
    add(0);
    server.elect(1);
    add(1);
    server.stop(1);
    server.stop(0);
    server.elect(2);
    add(2);
    server.stop(2);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(Duration::from_millis(300));
            server.start(2);
        });
        add(3);
    });
    assert_eq!(initials(&server.url()), "aaaa");
}

#[test]
fn a_subscription_that_the_server_ends_is_taken_up_again() {
    let server = StandIn::new(1);
    let (log, reader) = (open(&server.url()), open(&server.url()));
    for round in 0..4 {
        write(&log, round, &["a"]).unwrap();
        hear(&reader, round + 1);
        assert_eq!(server.subscriptions(), round + 1);
        server.end_subscriptions();
        wait_until(|| server.subscriptions() == round + 2);
    }
}

#[test]
fn the_certificate_and_the_credentials_are_checked() {
    let (server, stranger) = (StandIn::with_tls(), Certificates::default());
    let url = server.url();
    write(&open(&url), 0, &["a"]).unwrap();
    assert_eq!(initials(&url.replace("esdb:", "kurrentdb+discover:")), "a");
    let (address, _) = url.split_once('?').unwrap();
    for settings in [format!("tlsCaFile={}", stranger.authority()), "tls=true".into(), "tls=false".into()] {
        assert_refused(read_all(&format!("{address}?retry_seconds=0&{settings}")), "cannot be reached");
    }
    assert_refused(read_all(&url.replace("SECRET", "SECRET2")), "access is denied");
}

#[test]
fn two_logs_on_one_server_keep_apart() {
    let server = StandIn::new(1);
    let urls = [server.url(), server.url() + "&stream=other"];
    write(&open(&urls[0]), 0, &["a"]).and(write(&open(&urls[1]), 0, &["b"])).unwrap();
    assert_eq!(urls.map(|url| initials(&url)), ["a", "b"]);
}

#[test]
fn damage_names_the_entry_and_a_newer_or_foreign_stream_is_refused() {
    fn replace(event: &mut Event, from: &str, to: &str) {
        event.data = String::from_utf8_lossy(&event.data).replace(from, to).into();
    }
    type Edit = fn(&mut Vec<Event>);
    let cases: [(&str, Edit, &str); 8] = [
        (
            "indexlog-3-",
            |events| events[1].data[0] ^= 1,
            "entry 4 cannot be read: its payload does not match",
        ),
        ("indexlog-3-", |events| drop(events.remove(0)), "entry 3 cannot be read: its payload is missing"),
        (
            "indexlog",
            |events| drop(events.remove(0)),
            "entry 1 cannot be read: it is missing: its stream was",
        ),
        (
            "indexlog",
            |events| replace(&mut events[1], "maker", "other"),
            "entry 3 cannot be read: its header does",
        ),
        ("indexlog", |events| events[1].data.truncate(9), "entry 3 cannot be read: the event in its place"),
        (
            "indexlog",
            |events| events[1].data = events[0].data.clone(),
            "entry 3 cannot be read: the commit in",
        ),
        (
            "indexlog",
            |events| replace(&mut events[1], "\"format\":1", "\"format\":7"),
            "the log is in format 7",
        ),
        (
            "indexlog",
            |events| drop(events[0].metadata.insert("type".into(), "Sale".into())),
            "is not an indexlog log",
        ),
    ];
    for (start, edit, message) in cases {
        let server = StandIn::new(1);
        let log = open(&server.url());
        write(&log, 0, &["a", "b"]).and(write(&log, 2, &["c", "d"])).unwrap();
        server.edit(server.streams().iter().find(|name| name.starts_with(start)).unwrap(), edit);
        assert_refused(read_all(&server.url()), message);
    }
}

#[test]
fn a_reader_notices_a_store_that_has_gone_back() {
    let server = StandIn::new(1);
    let log = open(&server.url());
    write(&log, 0, &["a"]).and(write(&log, 1, &["b"])).unwrap();
    assert_eq!(hashes(&log).len(), 2);
    server.edit("indexlog", Vec::pop);
    assert_refused(log.entries(), "entry 2 cannot be read: it was read before");
    write(&open(&server.url()), 1, &["c"]).unwrap();
    assert_refused(write(&log, 2, &["d"]), "entry 2 cannot be read: it was read before");
}

#[test]
fn sockets_stay_bounded_through_hundreds_of_reconnections() {
    let server = StandIn::new(1);
    let log = open(&server.url());
    for after in 0..200 {
        // A refused append makes the store drop its client, and so does the end of a log that was opened.
        server.fail_appends(0, [Fault::Refuse]);
        write(&log, after, &["a"]).unwrap();
        assert_eq!(open(&server.url()).entries().unwrap().len(), after + 1);
        wait_until(|| server.open_sockets() <= 4);
    }
    assert!(server.open_sockets() > 0);
    drop(log);
    wait_until(|| server.open_sockets() == 0);
}
