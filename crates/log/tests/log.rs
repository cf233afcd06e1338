//! The log on SQLite: atomic appends, racing writers, and damage.
#![allow(clippy::unwrap_used)]

use indexlog_log::{Author, Log, LogError};
use indexlog_model::event::{Draft, Hash, Kind, MAX_PAYLOAD, Payloads, Position, Scope};
use rusqlite::Connection;
use tempfile::TempDir;

fn author(time: &str) -> Author {
    Author {
        actor: "maker".parse().unwrap(),
        time: format!("2024-01-01T{time}:00Z").parse().unwrap(),
        key: None,
    }
}

fn drafts(payloads: &[&str]) -> Vec<Draft> {
    payloads
        .iter()
        .map(|text| Draft { kind: Kind::Fx, scope: Scope::default(), payload: text.as_bytes().into() })
        .collect()
}

fn location() -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.db").display().to_string();
    (folder, path)
}

fn read_all(path: &str) -> Result<Vec<String>, LogError> {
    let log = Log::open(path)?;
    let entries = log.entries()?;
    let payloads = entries
        .iter()
        .map(|entry| Ok(String::from_utf8_lossy(&log.payload(&entry.header)?).into()))
        .collect::<Result<_, LogError>>()?;
    log.check_store().map(|()| payloads)
}

/// A log of two commands, "a b" and "c d", after someone has run this SQL on it.
fn tampered(sql: &str) -> String {
    let (_folder, path) = location();
    let log = Log::open_for_writing(&path).unwrap();
    log.append(Position(0), &author("10:00"), &drafts(&["a", "b"])).unwrap();
    log.append(Position(2), &author("11:00"), &drafts(&["c", "d"])).unwrap();
    let connection = Connection::open(&path).unwrap();
    assert!(connection.execute_batch("DELETE FROM headers").is_err());
    for trigger in ["headers_no_update", "headers_no_delete", "payloads_no_update", "payloads_no_delete"] {
        connection.execute_batch(&format!("DROP TRIGGER {trigger}")).unwrap();
    }
    connection.execute_batch(sql.trim_end_matches("REHASH")).unwrap();
    for position in (1..=4).filter(|_| sql.ends_with("REHASH")) {
        let query = "SELECT header FROM headers WHERE position = ?";
        let line: String = connection.query_row(query, [position], |row| row.get(0)).unwrap();
        connection
            .execute(
                "UPDATE headers SET hash = ? WHERE position = ?",
                (Hash::of(line.as_bytes()).0, position),
            )
            .unwrap();
    }
    read_all(&path).unwrap_err().to_string()
}

#[test]
fn only_the_last_entry_of_a_command_commits_and_time_never_runs_backwards() {
    let (_folder, path) = location();
    let log = Log::open_for_writing(&path).unwrap();
    log.append(Position(0), &author("11:00"), &drafts(&["a", "b"])).unwrap();
    log.append(Position(2), &author("10:00"), &drafts(&["c"])).unwrap();
    let entries = Log::open(&path).unwrap().entries().unwrap();
    assert_eq!(entries.iter().map(|entry| entry.header.commit).collect::<Vec<_>>(), [false, true, true]);
    assert_eq!(entries[2].header.time, author("11:00").time);
    assert_eq!(entries[2].header.previous, entries[1].hash);
    assert_eq!(read_all(&path).unwrap(), ["a", "b", "c"]);
}

#[test]
fn a_refused_append_leaves_nothing_behind() {
    let (_folder, path) = location();
    let log = Log::open_for_writing(&path).unwrap();
    let oversized = drafts(&["a", &"x".repeat(MAX_PAYLOAD + 1)]);
    assert!(matches!(log.append(Position(0), &author("10:00"), &oversized), Err(LogError::TooLarge(_))));
    assert!(matches!(Log::open(&path), Err(LogError::Missing(_))));
    log.append(Position(0), &author("10:00"), &drafts(&["a"])).unwrap();
    assert!(matches!(log.append(Position(0), &author("10:00"), &drafts(&["b"])), Err(LogError::Conflict(_))));
    assert_eq!(read_all(&path).unwrap(), ["a"]);
}

#[test]
fn of_writers_that_expect_the_same_position_exactly_one_wins() {
    let (_folder, path) = location();
    for round in 0..5 {
        let barrier = std::sync::Barrier::new(4);
        let write = || {
            let log = Log::open_for_writing(&path).unwrap();
            barrier.wait();
            match log.append(Position(round * 2), &author("10:00"), &drafts(&["a", "b"])) {
                Err(LogError::Conflict(_)) => false,
                other => other.unwrap().is_some(),
            }
        };
        let wins = std::thread::scope(|scope| {
            [(); 4].map(|()| scope.spawn(write)).map(|writer| writer.join().unwrap())
        });
        assert_eq!(wins.iter().filter(|won| **won).count(), 1);
    }
    assert_eq!(read_all(&path).unwrap().len(), 10);
}

#[test]
fn damage_names_the_entry() {
    let rename = "UPDATE headers SET header = replace(header, 'maker', 'other') WHERE position";
    for (sql, message) in [
        (
            "UPDATE payloads SET payload = x'00' WHERE position = 3",
            "entry 3 cannot be read: its payload does not match",
        ),
        ("", "its tables or triggers have been altered"),
        ("DELETE FROM payloads WHERE position = 1", "entry 1 cannot be read: its payload is missing"),
        ("DELETE FROM headers WHERE position > 2", "entry 3 cannot be read: its header is missing"),
        (
            "DELETE FROM headers WHERE position = 2; DELETE FROM payloads WHERE position = 2",
            "entry 2 cannot be read: it is missing",
        ),
        (
            "DELETE FROM headers WHERE position = 4; DELETE FROM payloads WHERE position = 4",
            "entry 4 cannot be read: it is missing",
        ),
        (&format!("{rename} = 4"), "entry 4 cannot be read: its header does not match"),
        (&format!("{rename} = 2; REHASH"), "entry 3 cannot be read: it does not follow"),
        (
            "UPDATE headers SET header = replace(header, 'T11', 'T09') WHERE position = 4; REHASH",
            "entry 4 cannot be read: its time runs",
        ),
    ] {
        let found = tampered(sql);
        assert!(found.contains(message), "{sql}: {found}");
    }
}

#[test]
fn a_newer_log_is_refused_by_name() {
    let edit = |from, to| {
        format!("UPDATE headers SET header = replace(header, '{from}', '{to}') WHERE position = 4; REHASH")
    };
    assert!(tampered("PRAGMA user_version = 7").contains("the log is in format 7"));
    assert!(tampered(&edit("\"fx\"", "\"swaps\"")).contains("entry 4 is version 1 of the event \"swaps\""));
    assert!(
        tampered(&edit("\"version\":1", "\"version\":9"))
            .contains("entry 4 is version 9 of the event \"fx\"")
    );
}

#[test]
fn someone_else_s_file_is_left_alone() {
    let (_folder, path) = location();
    Connection::open(&path).unwrap().execute_batch("CREATE TABLE theirs (x)").unwrap();
    for contents in [std::fs::read(&path).unwrap(), b"date,id,close\n".repeat(20)] {
        std::fs::write(&path, &contents).unwrap();
        let result =
            Log::open_for_writing(&path).unwrap().append(Position(0), &author("10:00"), &drafts(&["a"]));
        assert!(matches!(result, Err(LogError::NotALog(_))), "{result:?}");
        assert_eq!(std::fs::read(&path).unwrap(), contents);
    }
}
