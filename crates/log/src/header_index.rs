//! A file beside a log with its checked headers, so that a command need not read and hash them all again.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use indexlog_model::event::columns::{Reader, put, put_date};
use indexlog_model::event::{Entry, Gap, Position};
use indexlog_model::{ENGINE, Versions};

use crate::Tip;
use crate::listing::Listing;

/// The start of every such file, whichever version wrote it.
const MARK: &[u8] = b"indexlog headers\n";

/// The file of a header index. It is disposable: whatever goes wrong with it, the only cost is time.
///
/// It has a checksum, and counts only while the log still holds the entry that it ends with. That entry's hash vouches
/// for all before it. A file from another version of indexlog is passed over, since that may know other events.
#[derive(Debug, Clone)]
pub struct HeaderIndex {
    path: PathBuf,
    pub(crate) is_kept_up: bool,
}

fn title() -> Vec<u8> {
    [MARK, format!("1 {ENGINE} {}\n", Versions::CURRENT.calculation).as_bytes()].concat()
}

impl HeaderIndex {
    /// With `is_kept_up`, a log that opens with it also writes it, once there are enough new entries.
    pub fn new(path: impl Into<PathBuf>, is_kept_up: bool) -> Self {
        Self { path: PathBuf::from(".").join(path.into()), is_kept_up }
    }

    pub(crate) fn read(&self) -> Option<(Listing, Tip)> {
        let bytes =
            self.is_ours().ok().filter(|is_ours| *is_ours).and_then(|_| std::fs::read(&self.path).ok())?;
        let (body, checksum) = bytes.split_last_chunk()?;
        let mut reader = Reader(body.strip_prefix(&title()[..])?);
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return None;
        }
        let gaps = reader.list(|own| {
            let (first, last) = (Position(own.number()?), Position(own.number()?));
            Some(Gap { first, last, dates: own.date().zip(own.date())? })
        })?;
        let mut entries: Vec<Arc<Entry>> = Vec::new();
        while !reader.0.is_empty() {
            let entry = Entry::take(&mut reader, entries.last().map(Arc::as_ref))?;
            entries.push(Arc::new(entry));
        }
        let tip = entries.last().map(|last| Tip { position: last.header.position, hash: last.hash })?;
        Some((Listing { entries: entries.into(), gaps: gaps.into() }, tip)).filter(|(own, _)| own.is_whole())
    }

    /// A reader sees the old file or the new one, and never a part of either.
    pub(crate) fn write(&self, entries: &[Arc<Entry>], gaps: &[Gap]) -> io::Result<()> {
        if self.path.symlink_metadata().is_ok() && !self.is_ours()? {
            return Err(io::Error::other("another file has that name"));
        }
        let mut bytes = title();
        put(&mut bytes, gaps.len() as u64);
        for Gap { first, last, dates } in gaps {
            [first, last].into_iter().for_each(|position| put(&mut bytes, position.0));
            [dates.0, dates.1].into_iter().for_each(|date| put_date(&mut bytes, date));
        }
        entries.iter().for_each(|entry| entry.put(&mut bytes));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let draft = self.path.with_added_extension(format!("{}.part", uuid::Uuid::now_v7().simple()));
        let written = File::create_new(&draft).and_then(|mut file| file.write_all(&bytes));
        written
            .and_then(|()| std::fs::rename(&draft, &self.path))
            .inspect_err(|_| _ = std::fs::remove_file(&draft))
    }

    /// A file that was cut short within its mark counts as ours, so that it is replaced.
    fn is_ours(&self) -> io::Result<bool> {
        let mut start = Vec::new();
        if self.path.metadata()?.is_file() {
            File::open(&self.path)?.take(MARK.len() as u64).read_to_end(&mut start)?;
            return Ok(MARK.starts_with(&start));
        }
        Ok(false)
    }
}
