//! What every store must do, and how each bears its own faults. All data is synthetic.
#![allow(clippy::unwrap_used, clippy::panic)]

mod conformance;
mod event_store;
mod postgres;
mod sqlite;

use indexlog_log::{Author, Log, LogError};
use indexlog_model::event::{Draft, Entry, Hash, Kind, MAX_PAYLOAD, Payloads, Position, Scope};

fn author(time: &str) -> Author {
    Author {
        actor: "maker".parse().unwrap(),
        time: format!("2024-01-01T{time}:00Z").parse().unwrap(),
        key: None,
    }
}

fn drafts(payloads: &[impl AsRef<[u8]>]) -> Vec<Draft> {
    let draft = |bytes: &[u8]| Draft { kind: Kind::Fx, scope: Scope::default(), payload: bytes.into() };
    payloads.iter().map(|payload| draft(payload.as_ref())).collect()
}

fn open(url: &str) -> Log {
    Log::open_for_writing(url).unwrap()
}

/// Appends one command after a position.
fn write(log: &Log, after: usize, payloads: &[impl AsRef<[u8]>]) -> Result<Option<Entry>, LogError> {
    log.append(Position(after as u64), &author("10:00"), &drafts(payloads))
}

/// A command that no server takes in one piece. Each payload is as large as any may be.
fn large(letters: &str) -> Vec<String> {
    letters.chars().map(|letter| letter.to_string().repeat(MAX_PAYLOAD)).collect()
}

/// As a new process would.
fn read_all(url: &str) -> Result<Vec<String>, LogError> {
    let log = Log::open_for_writing(url)?;
    let read =
        |entry: &std::sync::Arc<Entry>| Ok(String::from_utf8_lossy(&log.payload(&entry.header)?).into());
    let payloads = log.entries()?.iter().map(read).collect::<Result<_, LogError>>()?;
    log.check_store().map(|()| payloads)
}

/// The first letter of each payload.
#[track_caller]
fn initials(url: &str) -> String {
    read_all(url).unwrap().iter().map(|payload| &payload[..1]).collect()
}

fn hashes(log: &Log) -> Vec<Hash> {
    log.entries().unwrap().iter().map(|entry| entry.hash).collect()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, LogError>, part: &str) {
    let error = result.unwrap_err();
    assert!(error.to_string().contains(part) && !format!("{error:?}").contains("SECRET"), "{part}: {error}");
}

/// Waits until the store itself has told the reader of so many entries.
fn hear(reader: &Log, entries: usize) {
    indexlog_testbed::wait_until(|| {
        reader.wait(std::time::Duration::from_millis(50)) && reader.entries().unwrap().len() == entries
    });
}
