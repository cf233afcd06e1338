//! The log in the schema `indexlog` of a PostgreSQL database. A command is one transaction.

mod connection;
mod hosts;
mod settings;
mod tls;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indexlog_model::event::{Hash, Position, ReadError, Signature};
use tokio_postgres::Row;
use tokio_postgres::types::{FromSql, Type};

use self::connection::{Connection, Servers};
use super::network::{Bell, block_on};
use crate::location::Url;
use crate::{Batch, LogError, Store, StoredHeader, Tip};

pub(crate) const SCHEMES: [&str; 2] = ["postgres", "postgresql"];

const FORMAT: i32 = 1;
const SCHEMA: &str = include_str!("schema.sql");
const HEADERS_IN_A_PAGE: usize = 2000;
const BYTES_IN_AN_INSERT: usize = 2 << 20;

/// Writers take turns on a lock whose number spells "ixlg". One that vanishes loses it after half a minute.
/// Whatever the server's default, the commit waits for the disk and for any synchronous standby, and it tells of a
/// wait that is cancelled.
const BEGIN: &str = "
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = '30s';
    SET LOCAL client_min_messages = warning;
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') <> 'remote_apply';
    SELECT pg_advisory_xact_lock(1769499751)";

/// After a restart, a server shows entries that its standby may never have got. A commit waits for the standby only
/// if it has written something, and then it covers all that came before.
const WRITE_NOTHING: &str = "SELECT pg_logical_emit_message(true, 'indexlog', '')";

pub(crate) struct Postgres {
    servers: Arc<Servers>,
    /// One connection for each thread that is reading.
    idle: Mutex<Vec<Connection>>,
    bell: Bell,
}

#[derive(PartialEq)]
enum Stage {
    NoSchema,
    NoTables,
    Ready,
}

impl Postgres {
    pub(crate) fn new(url: &Url) -> Result<Self, LogError> {
        Ok(Self { servers: Servers::new(url)?.into(), idle: Mutex::default(), bell: Bell::default() })
    }

    /// A failure closes the connection, which rolls back its transaction.
    fn with<T>(&self, work: impl FnOnce(&Connection) -> Result<T, LogError>) -> Result<T, LogError> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let pooled = std::iter::from_fn(|| idle().pop()).find(Connection::is_open);
        let connection = pooled.map_or_else(|| block_on(self.servers.connect(Arc::default())), Ok)?;
        let result = work(&connection);
        match result {
            Ok(_) => idle().push(connection),
            Err(LogError::Unavailable(_)) => idle().clear(),
            Err(_) => {}
        }
        result
    }

    fn stage(&self, connection: &Connection) -> Result<Stage, LogError> {
        let query = "SELECT relname::text FROM pg_namespace n LEFT JOIN pg_class c ON relnamespace = n.oid AND relkind = 'r'
                     WHERE nspname = 'indexlog'";
        let tables: Vec<Option<String>> = column(&connection.query(query, &[])?)?;
        let has = |table| tables.iter().any(|own| own.as_deref() == Some(table));
        let format: Vec<i32> = match &tables[..] {
            [] => return Ok(Stage::NoSchema),
            [None] => return Ok(Stage::NoTables),
            _ if has("format") => column(&connection.query("SELECT version FROM indexlog.format", &[])?)?,
            _ => Vec::new(),
        };
        match format[..] {
            [FORMAT] => Ok(Stage::Ready),
            [format] if format > FORMAT => Err(LogError::Newer(format!("the log is in format {format}"))),
            _ => Err(LogError::NotALog(format!("the schema indexlog of {}", self.servers.name))),
        }
    }
}

fn altered() -> LogError {
    LogError::Store("its tables or triggers have been altered".into())
}

fn column<'a, T: FromSql<'a>>(rows: &'a [Row]) -> Result<Vec<T>, LogError> {
    rows.iter().map(|row| row.try_get(0).map_err(|_| altered())).collect()
}

fn key(position: Position) -> i64 {
    position.0.try_into().unwrap_or(i64::MAX)
}

/// `rest` is the end of the query, in which `$1` is `position`.
fn headers(connection: &Connection, rest: &str, position: Position) -> Result<Vec<StoredHeader>, LogError> {
    let query = format!("SELECT position, header, hash, signature FROM indexlog.headers WHERE {rest}");
    let header = |row: &Row| {
        let position = Position(row.try_get::<_, i64>(0).map_err(|_| altered())? as u64);
        let bytes = |place| row.try_get::<_, Option<&[u8]>>(place).ok();
        let read = || {
            let signature = bytes(3)?.map(|bytes| bytes.try_into().map(Signature)).transpose().ok()?;
            Some(StoredHeader {
                position,
                line: bytes(1)??.into(),
                hash: Hash(bytes(2)??.try_into().ok()?),
                signature,
            })
        };
        read().ok_or_else(|| ReadError::new(position, "its row is malformed").into())
    };
    connection.query(&query, &[(&key(position), Type::INT8)])?.iter().map(header).collect()
}

fn insert(connection: &Connection, batch: &Batch<'_>) -> Result<(), LogError> {
    let (mut first, mut payloads, mut bytes) = (0, Vec::new(), 0);
    for (place, header) in batch.headers.iter().enumerate() {
        payloads.push((batch.payload)(place)?);
        bytes += header.line.len() + payloads[place - first].len();
        if bytes < BYTES_IN_AN_INSERT && place + 1 < batch.headers.len() {
            continue;
        }
        let headers = batch.headers[first..=place].iter();
        let positions: Vec<_> = headers.clone().map(|header| key(header.position)).collect();
        let (lines, hashes): (Vec<_>, Vec<_>) =
            headers.clone().map(|own| (&own.line[..], &own.hash.0[..])).unzip();
        let signatures: Vec<_> =
            headers.map(|header| header.signature.as_ref().map(|own| &own.0[..])).collect();
        let bodies: Vec<_> = payloads.iter().map(|payload| &payload[..]).collect();
        connection.query(
            "WITH headers AS (INSERT INTO indexlog.headers SELECT * FROM unnest($1, $2, $3, $4))
             INSERT INTO indexlog.payloads SELECT * FROM unnest($1, $5)",
            &[
                (&positions, Type::INT8_ARRAY),
                (&lines, Type::BYTEA_ARRAY),
                (&hashes, Type::BYTEA_ARRAY),
                (&signatures, Type::BYTEA_ARRAY),
                (&bodies, Type::BYTEA_ARRAY),
            ],
        )?;
        (first, payloads, bytes) = (place + 1, Vec::new(), 0);
    }
    connection.run("NOTIFY indexlog")
}

impl Store for Postgres {
    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError> {
        self.some_headers(after, usize::MAX)
    }

    fn some_headers(&self, after: Position, count: usize) -> Result<Vec<StoredHeader>, LogError> {
        self.with(|connection| {
            let (mut all, mut has_more) =
                (Vec::<StoredHeader>::new(), self.stage(connection)? == Stage::Ready);
            while has_more && all.len() < count {
                let rest = format!("position > $1 ORDER BY position LIMIT {}", count.min(HEADERS_IN_A_PAGE));
                let page = headers(connection, &rest, all.last().map_or(after, |last| last.position))?;
                has_more = page.len() == HEADERS_IN_A_PAGE;
                all.extend(page);
            }
            Ok(all)
        })
    }

    fn payload(&self, position: Position) -> Result<Option<Arc<[u8]>>, LogError> {
        self.with(|connection| {
            let query = "SELECT payload FROM indexlog.payloads WHERE position = $1";
            let rows = connection.query(query, &[(&key(position), Type::INT8)])?;
            Ok(column::<&[u8]>(&rows)?.pop().map(Arc::from))
        })
    }

    fn append(&self, batch: &Batch<'_>) -> Result<(), LogError> {
        self.with(|connection| {
            connection.run(BEGIN)?;
            match self.stage(connection)? {
                Stage::NoSchema => connection.run(&format!("CREATE SCHEMA indexlog; {SCHEMA}"))?,
                Stage::NoTables => connection.run(SCHEMA)?,
                Stage::Ready => {}
            }
            let newest = headers(connection, "position > $1 ORDER BY position DESC LIMIT 1", Position(0))?;
            if newest.first().map_or(Tip::default(), StoredHeader::tip) == batch.after {
                insert(connection, batch)?;
            } else {
                let found = headers(connection, "position = $1", batch.tip().position)?;
                if let Err(conflict) = batch.settle(found.first().map(|header| header.hash)) {
                    return connection.run("ROLLBACK").map(|()| Err(conflict));
                }
                connection.run(WRITE_NOTHING)?;
            }
            connection.commit().map(Ok)
        })?
    }

    fn wait(&self, most: Duration) -> bool {
        let servers = self.servers.clone();
        self.bell.wait(most, move |bell| servers.clone().listen(bell))
    }

    fn check(&self) -> Result<(), LogError> {
        self.check_after(Position(0))
    }

    fn check_after(&self, after: Position) -> Result<(), LogError> {
        self.with(|connection| {
            if self.stage(connection)? != Stage::Ready {
                return Ok(());
            }
            // A header that was deleted from the end leaves its payload behind.
            let query = "SELECT position FROM indexlog.payloads WHERE position > $1
                         EXCEPT SELECT position FROM indexlog.headers WHERE position > $1 ORDER BY 1 LIMIT 1";
            let first = if after.0 == 0 { i64::MIN } else { key(after) };
            if let Some(position) = column::<i64>(&connection.query(query, &[(&first, Type::INT8)])?)?.pop() {
                return Err(ReadError::new(Position(position as u64), "its header is missing").into());
            }
            // 58 is before an update, a delete or a truncate, and A is always.
            let query = "SELECT prosrc FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
                         WHERE tgrelid IN ('indexlog.headers'::regclass, 'indexlog.payloads'::regclass)
                         AND tgname = 'append_only' AND tgtype = 58 AND tgenabled = 'A' AND tgqual IS NULL";
            let refusal = SCHEMA.split("$$").nth(1).unwrap_or_default();
            if column::<&str>(&connection.query(query, &[])?)? == [refusal; 2] {
                Ok(())
            } else {
                Err(altered())
            }
        })
    }
}
