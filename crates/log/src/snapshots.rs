//! A file of snapshots beside a log. It is disposable: whatever goes wrong with it, the only cost is time.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indexlog_model::event::{Hash, Hasher};
use rusqlite::{Connection, ErrorCode, OpenFlags, params};

/// "ixsn", in SQLite's `application_id`.
const APPLICATION: i32 = 0x6978_736e;

/// The list is apart from the bytes, so that a search reads few pages.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS list (series TEXT, day INTEGER, basis BLOB, PRIMARY KEY (series, day)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS snapshots (series TEXT, day INTEGER, checksum BLOB, bytes BLOB, PRIMARY KEY (series, day));
";

/// The state of a series at the end of a day.
pub struct Snapshot {
    pub series: String,
    pub day: i32,
    /// What it was worked out from.
    pub basis: Hash,
    pub bytes: Vec<u8>,
}

impl Snapshot {
    fn checksum(&self) -> [u8; 32] {
        let mut hasher = Hasher::default();
        [&self.basis.0, &self.day.to_le_bytes()[..], self.series.as_bytes(), &[0], &self.bytes]
            .into_iter()
            .for_each(|part| hasher.update(part));
        hasher.finish().0
    }
}

pub struct SnapshotFile {
    path: PathBuf,
    idle: Mutex<Vec<Connection>>,
}

impl SnapshotFile {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: PathBuf::from(".").join(path.into()), idle: Mutex::default() }
    }

    /// The latest in a span of days that has the basis which its day must have, and is whole.
    pub fn latest(
        &self,
        series: &str,
        (first, last): (i32, i32),
        basis: &dyn Fn(i32) -> Option<Hash>,
    ) -> Option<Vec<u8>> {
        self.with(false, |connection| {
            let mut list = connection.prepare_cached(
                "SELECT day, basis FROM list WHERE series = ? AND day BETWEEN ? AND ? ORDER BY day DESC",
            )?;
            let mut read = connection
                .prepare_cached("SELECT checksum, bytes FROM snapshots WHERE series = ? AND day = ?")?;
            for row in list.query_map(params![series, first, last], |row| <(i32, [u8; 32])>::try_from(row))? {
                let (day, filed) = row?;
                if let Some(basis) = basis(day).filter(|basis| basis.0 == filed) {
                    let (checksum, bytes) =
                        read.query_row(params![series, day], |row| <([u8; 32], Vec<u8>)>::try_from(row))?;
                    let snapshot = Snapshot { series: series.into(), day, basis, bytes };
                    if snapshot.checksum() == checksum {
                        return Ok(Some(snapshot.bytes));
                    }
                }
            }
            Ok(None)
        })?
    }

    /// Adds snapshots, and drops those of the same series that are `stale`. That is given a day, and the newest of its series.
    pub fn add(&self, snapshots: &[Snapshot], stale: &dyn Fn(i32, i32) -> bool) {
        self.with(true, |connection| {
            let transaction =
                rusqlite::Transaction::new_unchecked(connection, rusqlite::TransactionBehavior::Immediate)?;
            transaction.pragma_update(None, "application_id", APPLICATION)?;
            transaction.execute_batch(SCHEMA)?;
            let execute =
                |sql, values: &[&dyn rusqlite::ToSql]| transaction.prepare_cached(sql)?.execute(values);
            for own in snapshots.chunk_by(|a, b| a.series == b.series) {
                let series = &own[0].series;
                let mut list = transaction.prepare_cached("SELECT day FROM list WHERE series = ?")?;
                let days = list.query_map([series], |row| row.get(0))?.collect::<Result<Vec<i32>, _>>()?;
                let newest = days
                    .iter()
                    .copied()
                    .chain(own.iter().map(|snapshot| snapshot.day))
                    .max()
                    .unwrap_or_default();
                for day in days.into_iter().filter(|day| stale(*day, newest)) {
                    execute("DELETE FROM list WHERE series = ? AND day = ?", params![series, day])?;
                    execute("DELETE FROM snapshots WHERE series = ? AND day = ?", params![series, day])?;
                }
                for snapshot in own {
                    execute(
                        "REPLACE INTO list VALUES (?, ?, ?)",
                        params![series, snapshot.day, snapshot.basis.0],
                    )?;
                    execute(
                        "REPLACE INTO snapshots VALUES (?, ?, ?, ?)",
                        params![series, snapshot.day, snapshot.checksum(), snapshot.bytes],
                    )?;
                }
            }
            transaction.commit()
        });
    }

    fn with<T>(&self, writes: bool, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Option<T> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let pooled = idle().pop();
        let connection = pooled.or_else(|| self.connect(writes))?;
        let value = work(&connection).map_or_else(|error| self.give_up(&error), Some)?;
        idle().push(connection);
        Some(value)
    }

    /// A file that is somebody else's is left alone.
    fn connect(&self, creates: bool) -> Option<Connection> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(
            &self.path,
            if creates { flags | OpenFlags::SQLITE_OPEN_CREATE } else { flags },
        )
        .ok()?;
        connection.busy_timeout(Duration::from_secs(1)).ok()?;
        let query = "SELECT application_id, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id";
        match connection.query_row(query, [], |row| <(i32, i64)>::try_from(row)) {
            Ok((APPLICATION, _) | (0, 0)) => {
                connection.pragma_update(None, "synchronous", "OFF").ok().map(|()| connection)
            }
            Ok(_) => None,
            Err(error) => self.give_up(&error),
        }
    }

    /// A damaged file goes, so that the next command can start a new one.
    fn give_up<T>(&self, error: &rusqlite::Error) -> Option<T> {
        if error.sqlite_error_code() == Some(ErrorCode::DatabaseCorrupt)
            && self.path.extension().is_some_and(|ending| ending == "snapshots")
        {
            let _ = std::fs::remove_file(&self.path);
        }
        None
    }
}
