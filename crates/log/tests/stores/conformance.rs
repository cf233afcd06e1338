//! One suite for all three stores.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};

use indexlog_log::{Author, Batch, Location, Log, LogError, Tip};
use indexlog_model::event::{MAX_PAYLOAD, Payloads, Position, SecretKey};
use indexlog_testbed::{Place, on_every_store};

use crate::{author, drafts, hashes, initials, large, open, read_all, write};

type Store = fn() -> Place;

on_every_store!(
    only_the_last_entry_of_a_command_commits_and_time_never_runs_backwards,
    a_refused_append_leaves_nothing_behind,
    any_bytes_come_back_as_they_went_in,
    long_commands_and_long_logs_are_read_whole,
    of_writers_that_expect_the_same_position_exactly_one_wins,
    a_reader_never_sees_part_of_a_command,
    an_append_that_breaks_off_counts_for_nothing_and_one_that_is_repeated_counts_once,
    a_copy_to_and_from_any_other_store_keeps_every_hash_and_signature,
);

fn only_the_last_entry_of_a_command_commits_and_time_never_runs_backwards(store: Store) {
    let place = store();
    let log = open(&place.url);
    log.append(Position(0), &author("11:00"), &drafts(&["a", "b"])).unwrap();
    log.append(Position(2), &author("10:00"), &drafts(&["c"])).unwrap();
    let entries = Log::open(&place.url).unwrap().entries().unwrap();
    assert_eq!(entries.iter().map(|entry| entry.header.commit).collect::<Vec<_>>(), [false, true, true]);
    assert_eq!(entries[2].header.time, author("11:00").time);
    assert_eq!(entries[2].header.previous, entries[1].hash);
    assert_eq!(initials(&place.url), "abc");
}

fn a_refused_append_leaves_nothing_behind(store: Store) {
    let place = store();
    let log = open(&place.url);
    assert!(matches!(write(&log, 0, &["a", &"x".repeat(MAX_PAYLOAD + 1)]), Err(LogError::TooLarge(_))));
    assert!(matches!(Log::open(&place.url), Err(LogError::Missing(_))));
    write(&log, 0, &["a"]).unwrap();
    for expected in [0, 2] {
        assert!(matches!(write(&log, expected, &["b"]), Err(LogError::Conflict(_))));
    }
    assert_eq!(initials(&place.url), "a");
}

fn any_bytes_come_back_as_they_went_in(store: Store) {
    let (place, mut random) = (store(), fastrand::Rng::with_seed(1));
    let noise = |length| std::iter::repeat_with(|| random.u8(..)).take(length).collect::<Vec<u8>>();
    let mut payloads = Vec::from([0, 1, MAX_PAYLOAD, 300_000, MAX_PAYLOAD, MAX_PAYLOAD, 7].map(noise));
    payloads.push(b"\0'); DROP TABLE headers; --\\x00\n".into());
    write(&open(&place.url), 0, &payloads).unwrap();
    let log = open(&place.url);
    let entries = log.entries().unwrap();
    assert!(entries.iter().map(|entry| log.payload(&entry.header).unwrap().to_vec()).eq(payloads));
}

fn long_commands_and_long_logs_are_read_whole(store: Store) {
    let place = store();
    let (log, follower) = (open(&place.url), open(&place.url));
    let numbers: Vec<String> = (0..4230).map(|number| number.to_string()).collect();
    write(&log, 0, &numbers[..4000]).unwrap();
    for place in 4000..numbers.len() {
        write(&log, place, &numbers[place..=place]).unwrap();
        if place % 100 == 0 {
            assert_eq!(follower.entries().unwrap().len(), place + 1);
        }
    }
    assert!(read_all(&place.url).unwrap() == numbers && hashes(&follower) == hashes(&log));
}

fn of_writers_that_expect_the_same_position_exactly_one_wins(store: Store) {
    let (place, mut winners) = (store(), String::new());
    for round in 0..6 {
        let barrier = Barrier::new(4);
        let race = |name: &'static str| {
            let log = open(&place.url);
            let payloads = if round % 2 == 0 { large(name) } else { vec![name.into(); 2] };
            barrier.wait();
            match write(&log, round * 2, &payloads) {
                Err(LogError::Conflict(_)) => None,
                other => other.unwrap().map(|_| name),
            }
        };
        std::thread::scope(|scope| {
            let writers = ["aa", "bb", "cc", "dd"].map(|name| scope.spawn(move || race(name)));
            winners.extend(writers.into_iter().filter_map(|writer| writer.join().unwrap()));
        });
        assert_eq!(winners.len(), round * 2 + 2);
    }
    assert_eq!(initials(&place.url), winners);
}

fn a_reader_never_sees_part_of_a_command(store: Store) {
    let (place, is_done) = (store(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let log = open(&place.url);
            let written = (0..6).try_for_each(|round| write(&log, round * 4, &large("abcd")).map(drop));
            is_done.store(true, Ordering::SeqCst);
            written.unwrap();
        });
        let (reader, mut seen) = (open(&place.url), 0);
        while seen < 24 {
            let was_done = is_done.load(Ordering::SeqCst);
            let entries = reader.entries().unwrap();
            assert!(entries.len().is_multiple_of(4) && (entries.len() == 24 || !was_done));
            assert!(entries[seen..].iter().all(|entry| reader.payload(&entry.header).is_ok()));
            seen = entries.len();
        }
    });
}

fn an_append_that_breaks_off_counts_for_nothing_and_one_that_is_repeated_counts_once(store: Store) {
    let (source, place) = (Place::sqlite(), store());
    write(&open(&source.url), 0, &large("abcdef")).unwrap();
    let [source, store] =
        [&source, &place].map(|place| Location::parse(&place.url).unwrap().store().unwrap());
    let headers = source.headers(Position(0)).unwrap();
    let offer = |payloads: usize| {
        let payload = |place: usize| match place < payloads {
            true => Ok(source.payload(headers[place].position)?.unwrap()),
            false => Err(LogError::Store("the writer dies".into())),
        };
        store.append(&Batch { after: Tip::default(), headers: &headers, payload: &payload })
    };
    for payloads in 0..6 {
        assert!(offer(payloads).is_err());
        assert_eq!(initials(&place.url), "");
    }
    offer(6).and(offer(6)).unwrap();
    write(&open(&place.url), 6, &["g"]).unwrap();
    offer(6).unwrap();
    assert_eq!(initials(&place.url), "abcdefg");
}

fn a_copy_to_and_from_any_other_store_keeps_every_hash_and_signature(store: Store) {
    let signer = Author { key: Some(SecretKey::from_seed([7; 32])), ..author("11:00") };
    for other in [Place::sqlite, Place::event_store, store] {
        let places = [store(), other(), store()];
        let logs = places.each_ref().map(|place| open(&place.url));
        write(&logs[0], 0, &large("abc")).unwrap();
        logs[0].append(Position(3), &signer, &drafts(&["d", "e"])).unwrap();
        logs[1].copy_from(&logs[0]).and(logs[2].copy_from(&logs[1])).unwrap();
        let seals = |log: &Log| {
            log.entries().unwrap().iter().map(|own| (own.hash, own.signature)).collect::<Vec<_>>()
        };
        assert!(seals(&logs[0])[4].1.is_some() && logs.iter().all(|log| seals(log) == seals(&logs[0])));
        assert!(matches!(logs[2].copy_from(&logs[0]), Err(LogError::NotEmpty)));
        write(&logs[2], 5, &["f"]).unwrap();
        assert_eq!(initials(&places[2].url), "abcdef");
    }
}
