//! Writes new files and folders. Each appears whole or not at all, and nothing that exists is replaced.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use indexlog_log::Log;

use crate::failure::{CommandResult, Failure};
use crate::table::Table;

fn parent(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(crate) fn cannot_write(path: &Path, error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::AlreadyExists | io::ErrorKind::DirectoryNotEmpty => {
            Failure::new(format_args!("{} exists already, and is left as it is", path.display()))
        }
        _ => Failure::new(format_args!("{} cannot be written: {error}", path.display())),
    }
}

/// `build` makes the file at the path that it is given.
pub(crate) fn new_file<T>(
    path: &Path,
    build: impl FnOnce(&Path) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let failed = |error| cannot_write(path, error);
    if path.symlink_metadata().is_ok() {
        return Err(failed(io::ErrorKind::AlreadyExists.into()));
    }
    let scratch = tempfile::Builder::new().prefix(".indexlog-").tempdir_in(parent(path)).map_err(failed)?;
    let draft = scratch.path().join("draft");
    let built = build(&draft)?;
    tempfile::TempPath::try_from_path(draft)
        .map_err(failed)?
        .persist_noclobber(path)
        .map_err(|error| failed(error.error))?;
    // Not every file system can flush a folder.
    let _ = File::open(parent(path)).and_then(|folder| folder.sync_all());
    Ok(built)
}

/// `build` fills the log that it is given, and must not keep it.
pub(crate) fn new_log<T>(path: &Path, build: impl FnOnce(Log) -> Result<T, Failure>) -> Result<T, Failure> {
    new_file(path, |draft| {
        let built = build(Log::open_for_writing(&Path::new(".").join(draft).to_string_lossy())?)?;
        // As it closes, SQLite moves the entries from this file into the main one, and says nothing if it cannot.
        match draft.with_file_name("draft-wal").exists() {
            true => Err(cannot_write(path, io::Error::other("its last part failed; is the disk full?"))),
            false => Ok(built),
        }
    })
}

/// `build` fills the folder that it is given. An empty folder at `path` gives way.
pub(crate) fn new_folder<T>(
    path: &Path,
    build: impl FnOnce(&Path) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let failed = |error| cannot_write(path, error);
    std::fs::create_dir_all(parent(path)).map_err(failed)?;
    let scratch = tempfile::Builder::new().prefix(".indexlog-").tempdir_in(parent(path)).map_err(failed)?;
    let draft = scratch.path().join("draft");
    std::fs::create_dir(&draft).map_err(failed)?;
    let built = build(&draft)?;
    std::fs::rename(draft, path).map_err(failed)?;
    Ok(built)
}

pub(crate) fn write(path: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> CommandResult) -> CommandResult {
    let failed = |error| cannot_write(path, error);
    let file = File::create_new(path).map_err(failed)?;
    let mut out = BufWriter::new(&file);
    fill(&mut out)?;
    out.flush().and_then(|()| file.sync_all()).map_err(failed)
}

pub(crate) fn write_csv(path: &Path, table: &Table) -> CommandResult {
    write(path, |out| Ok(table.write_csv(out)?))
}
