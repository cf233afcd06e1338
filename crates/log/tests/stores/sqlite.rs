//! A SQLite file that someone has damaged, or that is no log.

use indexlog_log::{Log, LogError};
use indexlog_model::event::{Hash, Position};
use indexlog_testbed::Place;
use rusqlite::Connection;

use crate::{author, drafts, initials, open, read_all, write};

/// A log of two commands, "a b" and "c d", after someone has run this SQL on it.
fn tampered(sql: &str) -> String {
    let place = Place::sqlite();
    let path = &place.url;
    let log = Log::open_for_writing(path).unwrap();
    log.append(Position(0), &author("10:00"), &drafts(&["a", "b"])).unwrap();
    log.append(Position(2), &author("11:00"), &drafts(&["c", "d"])).unwrap();
    let connection = Connection::open(path).unwrap();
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
    read_all(path).unwrap_err().to_string()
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
    assert!(tampered(&edit("\"fx\"", "\"swaps\"")).contains("entry 4 is version 2 of the event \"swaps\""));
    assert!(
        tampered(&edit("\"version\":2", "\"version\":9"))
            .contains("entry 4 is version 9 of the event \"fx\"")
    );
}

#[test]
fn someone_else_s_file_is_left_alone() {
    let place = Place::sqlite();
    let path = &place.url;
    Connection::open(path).unwrap().execute_batch("CREATE TABLE theirs (x)").unwrap();
    for contents in [std::fs::read(path).unwrap(), b"date,id,close\n".repeat(20)] {
        std::fs::write(path, &contents).unwrap();
        let result =
            Log::open_for_writing(path).unwrap().append(Position(0), &author("10:00"), &drafts(&["a"]));
        assert!(matches!(result, Err(LogError::NotALog(_))), "{result:?}");
        assert_eq!(std::fs::read(path).unwrap(), contents);
    }
}

#[test]
fn the_file_alone_holds_every_entry_while_others_have_it_open() {
    let (place, copy) = (Place::sqlite(), Place::sqlite());
    let (reader, writer) = (open(&place.url), open(&place.url));
    write(&writer, 0, &["a"]).unwrap();
    assert_eq!(reader.entries().unwrap().len(), 1);
    write(&writer, 1, &["b"]).unwrap();
    std::fs::copy(&place.url, &copy.url).unwrap();
    assert_eq!(initials(&copy.url), "ab");
}

#[test]
fn routine_upkeep_is_no_tampering() {
    let place = Place::sqlite();
    write(&open(&place.url), 0, &["a"]).unwrap();
    Connection::open(&place.url).unwrap().execute_batch("ANALYZE; VACUUM; REINDEX; PRAGMA optimize").unwrap();
    assert_eq!(initials(&place.url), "a");
}
