//! How a process opens the file. One that may not write must create nothing, since a file of its own beside the log
//! would lock the log's owner out.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, OpenFlags};

/// The size of the file and of its write-ahead log, each with the time of its last change.
type Stamp = [Option<(u64, SystemTime)>; 2];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Write,
    /// A writer has the log open, and its shared memory keeps each read consistent.
    BesideWriter,
    /// No lock guards a read, so it counts only if the files are still as they were.
    Unlocked(Stamp),
}

fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.into()).into_os_string();
    name.push(ending);
    name.into()
}

#[cfg(unix)]
fn is_writable(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
}

#[cfg(not(unix))]
fn is_writable(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_dir() || !metadata.permissions().readonly())
}

/// Whether this process could append to the log. SQLite needs its folder too, for the write-ahead log.
pub(crate) fn may_write(path: &Path) -> bool {
    let log = beside(path, "-wal");
    !path.exists() || (is_writable(path) && (log.exists() || log.parent().is_none_or(is_writable)))
}

impl Access {
    pub(super) fn to(path: &Path) -> Self {
        if may_write(path) {
            return Self::Write;
        }
        let stamp = [path.into(), beside(path, "-wal")].map(|file: PathBuf| {
            let metadata = file.metadata().ok().filter(|metadata| metadata.len() > 0)?;
            Some((metadata.len(), metadata.modified().ok()?))
        });
        if stamp[1].is_some() && beside(path, "-shm").exists() {
            Self::BesideWriter
        } else {
            Self::Unlocked(stamp)
        }
    }

    pub(super) fn open(self, path: &Path) -> rusqlite::Result<Connection> {
        let settings = match self {
            Self::Write => {
                let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
                return Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX);
            }
            Self::BesideWriter => "readonly_shm=1",
            Self::Unlocked([_, None]) => "immutable=1",
            Self::Unlocked(_) => "vfs=unix-none",
        };
        let name = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        let flags =
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(format!("file:{name}?{settings}"), flags)?;
        if let Self::Unlocked([_, Some(_)]) = self {
            // SQLite then indexes the write-ahead log in this process's own memory.
            connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
        }
        Ok(connection)
    }
}
