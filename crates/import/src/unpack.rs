//! From a file as it was given to the tables in it. Its first bytes tell what it is, never its name.

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use indexlog_model::event::Hash;
use zip::ZipArchive;

use crate::records::TypedTable;
use crate::workbook::{self, Container, Sheet};
use crate::{Input, Options, json, parquet};

/// For an archive or workbook, packed and unpacked. Both are held in memory.
const MAX_ARCHIVE: u64 = 1 << 30;
const MAX_WORKBOOK: u64 = 256 << 20;
/// For a gzip or Parquet file, which is read as a stream.
const MAX_STREAM: u64 = 64 << 30;
const MAX_MEMBERS: usize = 2000;
/// Tables pack to about a tenth of their size. Beyond the first 16 MiB, nothing may unpack to more than this many times its own.
const MAX_RATIO: u64 = 100;

pub(crate) enum Body {
    Text(Input),
    /// With the most that it may unpack to.
    Gzip(Input, u64),
    Sheet(Sheet),
    Typed(TypedTable),
}

/// One table.
pub(crate) struct Part {
    /// Its name within an archive.
    pub(crate) member: Option<String>,
    pub(crate) body: Body,
    /// That of the file as it was given, where that has been read already.
    pub(crate) sha256: Option<Hash>,
}

fn allowance(packed: u64, most: u64) -> u64 {
    packed.saturating_mul(MAX_RATIO).max(16 << 20).min(most)
}

/// The most that a stream of this size may unpack to.
pub(crate) fn stream_allowance(packed: u64) -> u64 {
    allowance(packed, MAX_STREAM)
}

/// The most cells that a table in JSON or Parquet may have. Empty ones take no room in the file, but they take time.
pub(crate) fn cell_allowance(input: &Input) -> u64 {
    stream_allowance(input.size())
}

/// A file that is no archive and no workbook.
fn stream(input: &Input, start: &[u8], options: &Options) -> io::Result<(Body, Option<Hash>)> {
    let gzip = start.starts_with(&[0x1f, 0x8b]).then(|| stream_allowance(input.size()));
    let typed = match start.starts_with(parquet::MAGIC) {
        true => Some(parquet::table(input, options)?),
        false => json::table(input, gzip, options)?,
    };
    Ok(match (typed, gzip) {
        (Some((table, sha256)), _) => (Body::Typed(table), Some(sha256)),
        (None, Some(limit)) => (Body::Gzip(input.clone(), limit), None),
        (None, None) => (Body::Text(input.clone()), None),
    })
}

pub(crate) fn over_limit(limit: u64) -> io::Error {
    io::Error::other(format!("it unpacks to more than {} MiB, the limit for a file of its size", limit >> 20))
}

pub(crate) fn parts(input: &Input, options: &Options) -> io::Result<Vec<Part>> {
    let mut start = Vec::new();
    input.open()?.take(4).read_to_end(&mut start)?;
    let whole = |body, sha256| Ok(vec![Part { member: None, body, sha256 }]);
    match start[..] {
        [b'P', b'K', 3, 4] | [b'P', b'K', 5, 6] | [0xd0, 0xcf, 0x11, 0xe0] => {
            let bytes = input.read_all(MAX_ARCHIVE as usize)?;
            let sha256 = Some(Hash::of(&bytes));
            match sheet(&bytes, options)? {
                Some(sheet) => whole(Body::Sheet(sheet), sha256),
                None => members(&bytes, options, sha256),
            }
        }
        _ => stream(input, &start, options).and_then(|(body, sha256)| whole(body, sha256)),
    }
}

/// `None` for what is no workbook.
fn sheet(bytes: &[u8], options: &Options) -> io::Result<Option<Sheet>> {
    if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) {
        return workbook::read(bytes, Container::Xls, options).map(Some);
    }
    if !bytes.starts_with(b"PK\x03\x04") {
        return Ok(None);
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    if archive.index_for_name("xl/workbook.xml").is_none() {
        return Ok(None);
    }
    let mut asks_for_calculation = false;
    each_member(&mut archive, allowance(bytes.len() as u64, MAX_WORKBOOK), |name, bytes| {
        asks_for_calculation |=
            name == "xl/workbook.xml" && memchr::memmem::find(&bytes, b"fullCalcOnLoad=\"1\"").is_some();
        Ok(())
    })?;
    workbook::read(bytes, Container::Xlsx { asks_for_calculation }, options).map(Some)
}

fn members(bytes: &[u8], options: &Options, sha256: Option<Hash>) -> io::Result<Vec<Part>> {
    let mut parts = Vec::new();
    each_member(
        &mut ZipArchive::new(Cursor::new(bytes))?,
        allowance(bytes.len() as u64, MAX_ARCHIVE),
        |name, bytes| {
            // Folders, and what operating systems leave in them.
            let last = name.rsplit('/').next().unwrap_or_default();
            if !(last.is_empty() || last.starts_with('.') || name.starts_with("__MACOSX/")) {
                let body = match sheet(&bytes, options)? {
                    Some(sheet) => Body::Sheet(sheet),
                    None => {
                        // A gzip file within is not unpacked again, since the two ratios would multiply.
                        let start = if bytes.starts_with(parquet::MAGIC) { parquet::MAGIC } else { &[] };
                        stream(
                            &Input::Memory { name: name.clone(), bytes: Arc::from(bytes) },
                            start,
                            options,
                        )?
                        .0
                    }
                };
                parts.push(Part { member: Some(name), body, sha256 });
            }
            Ok(())
        },
    )?;
    if parts.is_empty() { Err(io::Error::other("the archive holds no file")) } else { Ok(parts) }
}

/// The sizes that an archive states are not believed: what comes out is counted.
fn each_member(
    archive: &mut ZipArchive<Cursor<&[u8]>>,
    limit: u64,
    mut take: impl FnMut(String, Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    if archive.len() > MAX_MEMBERS {
        return Err(io::Error::other(format!("it holds more than {MAX_MEMBERS} files")));
    }
    let mut left = limit;
    for slot in 0..archive.len() {
        let (mut member, mut bytes) = (archive.by_index(slot)?, Vec::new());
        let name: String = String::from_utf8_lossy(member.name_raw()).chars().take(150).collect();
        if member.size() > left || (&mut member).take(left + 1).read_to_end(&mut bytes)? as u64 > left {
            return Err(over_limit(limit));
        }
        left -= bytes.len() as u64;
        take(name, bytes)?;
    }
    Ok(())
}
