//! The embedded store: one SQLite file, which several processes can use at once.

mod access;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indexlog_model::event::{Hash, Position, ReadError, Signature};
use rusqlite::ffi::SQLITE_IOERR_FSYNC;
use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior, params};

use self::access::Access;
pub(crate) use self::access::may_write;
use crate::{Batch, LogError, Store, StoredHeader, Tip};

/// "ixlg", in SQLite's `application_id`.
const APPLICATION: i32 = 0x6978_6c67;
/// The layout of the tables, in SQLite's `user_version`.
const FORMAT: i32 = 1;
/// How long a writer waits for another's append.
const PATIENCE: Duration = Duration::from_secs(120);

/// Headers have a table of their own, so that reading them all touches no payload.
const SCHEMA: &str = "
    CREATE TABLE headers (position INTEGER PRIMARY KEY, header TEXT NOT NULL, hash BLOB NOT NULL, signature BLOB) STRICT;
    CREATE TABLE payloads (position INTEGER PRIMARY KEY, payload BLOB NOT NULL) STRICT;
    CREATE TRIGGER headers_no_update BEFORE UPDATE ON headers BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
    CREATE TRIGGER headers_no_delete BEFORE DELETE ON headers BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
    CREATE TRIGGER payloads_no_update BEFORE UPDATE ON payloads BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
    CREATE TRIGGER payloads_no_delete BEFORE DELETE ON payloads BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
";

pub(crate) struct Sqlite {
    path: PathBuf,
    /// One connection for each thread that is reading.
    idle: Mutex<Vec<(Connection, Access)>>,
    is_closed: AtomicBool,
}

impl Sqlite {
    pub(crate) fn new(path: &str) -> Self {
        // Under "./", a name such as ":memory:" or "file:x" is a file like any other.
        Self { path: PathBuf::from(".").join(path), idle: Mutex::default(), is_closed: false.into() }
    }

    fn with<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T, Fault>) -> Result<T, LogError> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let name = || self.path.strip_prefix(".").unwrap_or(&self.path).display().to_string();
        let is_current = |access: Access| access == Access::Write || access == Access::to(&self.path);
        let pooled = std::iter::from_fn(|| idle().pop()).find(|(_, access)| is_current(*access));
        let access = pooled.as_ref().map_or_else(|| Access::to(&self.path), |(_, access)| *access);
        let result = pooled.map_or_else(|| self.connect(access), |(connection, _)| Ok(connection)).and_then(
            |mut connection| {
                let result = work(&mut connection);
                idle().extend((!self.is_closed.load(Ordering::SeqCst)).then_some((connection, access)));
                result
            },
        );
        if !is_current(access) && (access != Access::BesideWriter || result.is_err()) {
            return Err(LogError::Unavailable(format!("{} keeps changing while it is read", name())));
        }
        result.map_err(|fault| match fault {
            Fault::Log(error) => error,
            Fault::Foreign => LogError::NotALog(name()),
            Fault::Sqlite(error) if error.sqlite_error_code() == Some(ErrorCode::NotADatabase) => {
                LogError::NotALog(name())
            }
            // What was written before a failed flush may yet be found in the file.
            Fault::Sqlite(error)
                if error
                    .sqlite_error()
                    .is_some_and(|error| error.extended_code.get() == SQLITE_IOERR_FSYNC) =>
            {
                LogError::Unavailable(format!("{}: {error}", name()))
            }
            Fault::Sqlite(error) => LogError::Store(format!("{}: {error}", name())),
        })
    }

    fn connect(&self, access: Access) -> Result<Connection, Fault> {
        let connection = access.open(&self.path)?;
        connection.busy_timeout(PATIENCE)?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        Ok(connection)
    }
}

enum Fault {
    Sqlite(rusqlite::Error),
    Log(LogError),
    Foreign,
}

impl Fault {
    /// A failure to read one entry. A disk or a lock that fails is no damage to the log.
    fn at(position: Position, error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            None | Some(rusqlite::ErrorCode::DatabaseCorrupt) => {
                Self::Log(ReadError::new(position, error).into())
            }
            Some(_) => Self::Sqlite(error),
        }
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sqlite(error)
    }
}

/// Whether the tables exist. A file with nothing in it is a log that no one has written to yet.
fn has_tables(connection: &Connection) -> Result<bool, Fault> {
    let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                 FROM pragma_application_id, pragma_user_version";
    match connection.query_row(query, [], |row| <(i32, i32, i64)>::try_from(row))? {
        (0, 0, 0) => Ok(false),
        (APPLICATION, FORMAT, _) => Ok(true),
        (APPLICATION, format, _) if format > FORMAT => {
            Err(Fault::Log(LogError::Newer(format!("the log is in format {format}"))))
        }
        _ => Err(Fault::Foreign),
    }
}

/// SQLite does not wait for a lock while it changes the journal mode, so two first writers must take turns here.
fn use_write_ahead_log(connection: &Connection) -> Result<(), Fault> {
    let start = Instant::now();
    connection.pragma_update(None, "page_size", 16_384)?;
    loop {
        match connection.pragma_update(None, "journal_mode", "WAL") {
            Err(error)
                if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
                    && start.elapsed() < PATIENCE =>
            {
                std::thread::sleep(Duration::from_millis(5));
            }
            result => return Ok(result?),
        }
    }
}

/// Moves what was appended into the main file, so that this file alone holds it even if the process is killed.
/// The entries are durable already, so a reader that is in the way, or a full disk, only puts that off.
fn checkpoint(connection: &Connection) {
    let _ = connection.busy_timeout(Duration::from_millis(200));
    let _ = connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
    let _ = connection.busy_timeout(PATIENCE);
}

fn key(position: Position) -> i64 {
    position.0.try_into().unwrap_or(i64::MAX)
}

impl Store for Sqlite {
    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError> {
        self.some_headers(after, usize::MAX)
    }

    fn some_headers(&self, after: Position, count: usize) -> Result<Vec<StoredHeader>, LogError> {
        if !self.path.exists() {
            return Ok(Vec::new());
        }
        self.with(|connection| {
            if !has_tables(connection)? {
                return Ok(Vec::new());
            }
            let query = "SELECT position, CAST(header AS BLOB), hash, signature FROM headers WHERE position > ? ORDER BY position LIMIT ?";
            let mut statement = connection.prepare_cached(query)?;
            let rows = statement.query_map([key(after), count.try_into().unwrap_or(i64::MAX)], |row| {
                let (position, line, hash, signature) = <(i64, Vec<u8>, [u8; 32], Option<[u8; 64]>)>::try_from(row)?;
                Ok(StoredHeader { position: Position(position as u64), line, hash: Hash(hash), signature: signature.map(Signature) })
            })?;
            (after.0 + 1..)
                .zip(rows)
                .map(|(position, row)| row.map_err(|error| Fault::at(Position(position), error)))
                .collect()
        })
    }

    fn payload(&self, position: Position) -> Result<Option<Arc<[u8]>>, LogError> {
        self.with(|connection| {
            let mut statement =
                connection.prepare_cached("SELECT payload FROM payloads WHERE position = ?")?;
            let found = statement.query_row([key(position)], |row| Ok(row.get_ref(0)?.as_blob()?.into()));
            found.optional().map_err(|error| Fault::at(position, error))
        })
    }

    fn append(&self, batch: &Batch<'_>) -> Result<(), LogError> {
        if !may_write(&self.path) {
            let name = self.path.strip_prefix(".").unwrap_or(&self.path).display();
            return Err(LogError::Store(format!("{name} or its folder is read-only for this user")));
        }
        self.with(|connection| {
            if !has_tables(connection)? {
                use_write_ahead_log(connection)?;
            }
            let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            if !has_tables(&transaction)? {
                transaction.execute_batch(SCHEMA)?;
                transaction.pragma_update(None, "application_id", APPLICATION)?;
                transaction.pragma_update(None, "user_version", FORMAT)?;
            }
            let last_through = |position| {
                let query =
                    "SELECT position, hash FROM headers WHERE position <= ? ORDER BY position DESC LIMIT 1";
                let row = transaction
                    .query_row(query, [position], |row| <(i64, [u8; 32])>::try_from(row))
                    .optional();
                row.map(|row| {
                    row.map(|(position, hash)| Tip { position: Position(position as u64), hash: Hash(hash) })
                })
            };
            if last_through(i64::MAX)?.unwrap_or_default() != batch.after {
                let found = last_through(key(batch.tip().position))?;
                return batch.settle(found.map(|tip| tip.hash)).map_err(Fault::Log);
            }
            for (place, header) in batch.headers.iter().enumerate() {
                let payload = (batch.payload)(place).map_err(Fault::Log)?;
                let position = key(header.position);
                (transaction.prepare_cached("INSERT INTO headers VALUES (?, CAST(? AS TEXT), ?, ?)")?)
                    .execute(params![
                        position,
                        header.line,
                        header.hash.0,
                        header.signature.map(|signature| signature.0)
                    ])?;
                transaction
                    .prepare_cached("INSERT INTO payloads VALUES (?, ?)")?
                    .execute(params![position, &payload[..]])?;
            }
            transaction.commit()?;
            checkpoint(connection);
            Ok(())
        })
    }

    fn close(&self) {
        self.is_closed.store(true, Ordering::SeqCst);
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    fn check(&self) -> Result<(), LogError> {
        let finding = self.with(|connection| {
            Ok(connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get::<_, String>(0))?)
        })?;
        match finding == "ok" {
            true => self.check_after(Position(0)),
            false => Err(LogError::Store(format!("SQLite finds its file damaged: {finding}"))),
        }
    }

    fn check_after(&self, after: Position) -> Result<(), LogError> {
        self.with(|connection| {
            if !has_tables(connection)? {
                return Ok(());
            }
            // A header that was deleted from the end leaves its payload behind.
            let query = "SELECT min(position) FROM payloads WHERE position > ? AND position NOT IN (SELECT position FROM headers)";
            let first = if after.0 == 0 { i64::MIN } else { key(after) };
            if let Some(position) = connection.query_row(query, [first], |row| row.get::<_, Option<i64>>(0))? {
                return Err(Fault::Log(
                    ReadError::new(Position(position as u64), "its header is missing").into(),
                ));
            }
            // ANALYZE keeps its statistics in tables of SQLite's own.
            let query = "SELECT sql FROM sqlite_schema WHERE NOT (type = 'table' AND name GLOB 'sqlite_stat[1-4]') ORDER BY rowid";
            let mut statement = connection.prepare(query)?;
            let found =
                statement.query_map([], |row| row.get::<_, String>(0))?.collect::<Result<Vec<_>, _>>()?;
            match found.iter().eq(SCHEMA.lines().filter_map(|line| line.trim().strip_suffix(';'))) {
                true => Ok(()),
                false => Err(Fault::Log(LogError::Store("its tables or triggers have been altered".into()))),
            }
        })
    }
}
