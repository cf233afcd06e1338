//! A log as JSON Lines: what `export` writes, and a store that reads it back.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use indexlog_model::event::{Hash, MAX_PAYLOAD, Position, ReadError, Signature};
use indexlog_model::{Date, ENGINE, Id};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Batch, LogError, Store, StoredHeader};

const FORMAT: u32 = 1;
const MAX_LINE: u64 = 2 * MAX_PAYLOAD as u64;

/// What an audit pack holds the payloads for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Excerpt {
    pub index: Id,
    pub from: Date,
    pub to: Date,
}

/// The first line.
#[derive(Serialize, Deserialize)]
struct Title {
    indexlog: u32,
    /// So that a file which was cut short between two commands shows it.
    entries: Position,
    #[serde(skip_serializing_if = "Option::is_none")]
    excerpt: Option<Excerpt>,
    /// The version of indexlog that made an audit pack. 0.1.0 named none.
    #[serde(skip_serializing_if = "Option::is_none")]
    engine: Option<String>,
}

/// The header, and a payload of JSON, stand in the line byte for byte.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Line<'a> {
    #[serde(borrow)]
    header: &'a RawValue,
    hash: Hash,
    #[serde(skip_serializing_if = "Option::is_none")]
    signature: Option<Signature>,
    #[serde(borrow, skip_serializing_if = "Option::is_none")]
    payload: Option<&'a RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    base64: Option<String>,
}

pub(crate) fn write_title(
    out: &mut dyn Write,
    entries: Position,
    excerpt: Option<&Excerpt>,
) -> io::Result<()> {
    writeln!(
        out,
        "{}",
        serde_json::to_string(&Title {
            indexlog: FORMAT,
            entries,
            excerpt: excerpt.cloned(),
            engine: excerpt.map(|_| ENGINE.into())
        })?
    )
}

pub(crate) fn write_entry(
    out: &mut dyn Write,
    stored: &StoredHeader,
    payload: Option<&[u8]>,
) -> io::Result<()> {
    let is_one_line_object = |bytes: &&[u8]| {
        bytes.starts_with(b"{") && bytes.ends_with(b"}") && !bytes.iter().any(u8::is_ascii_control)
    };
    let json = payload.filter(is_one_line_object).and_then(|bytes| serde_json::from_slice(bytes).ok());
    let base64 = payload.filter(|_| json.is_none()).map(|bytes| BASE64.encode(bytes));
    let line = Line {
        header: serde_json::from_slice(&stored.line)?,
        hash: stored.hash,
        signature: stored.signature,
        payload: json,
        base64,
    };
    writeln!(out, "{}", serde_json::to_string(&line)?)
}

pub(crate) struct JsonLines {
    name: String,
    excerpt: Option<Excerpt>,
    engine: Option<String>,
    /// Each with the offset of its line.
    headers: Vec<(StoredHeader, u64)>,
    file: Mutex<BufReader<File>>,
}

impl JsonLines {
    pub(crate) fn is_named(location: &str) -> bool {
        location.ends_with(".jsonl")
    }

    pub(crate) fn open(name: &str) -> Result<Self, LogError> {
        let failed = |error: io::Error| LogError::Store(format!("{name}: {error}"));
        let mut file = BufReader::new(File::open(name).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => LogError::Missing(name.into()),
            _ => failed(error),
        })?);
        let first = next_line(&mut file).map_err(failed)?;
        let title: Title = serde_json::from_slice(&first).map_err(|_| LogError::NotALog(name.into()))?;
        if title.indexlog != FORMAT {
            return Err(LogError::Newer(format!("{name} is in format {}", title.indexlog)));
        }
        let (mut headers, mut offset) = (Vec::new(), first.len() as u64);
        loop {
            let (bytes, position) =
                (next_line(&mut file).map_err(failed)?, Position(headers.len() as u64 + 1));
            match (bytes.is_empty(), position > title.entries) {
                (true, true) => {
                    return Ok(Self {
                        name: name.into(),
                        excerpt: title.excerpt,
                        engine: title.engine,
                        headers,
                        file: Mutex::new(file),
                    });
                }
                (true, false) => {
                    return Err(ReadError::new(
                        position,
                        format!("it is missing: the file should hold {} entries", title.entries),
                    )
                    .into());
                }
                (false, true) => {
                    return Err(ReadError::new(
                        position,
                        format!("the file should end after {} entries", title.entries),
                    )
                    .into());
                }
                (false, false) => {}
            }
            let Line { header, hash, signature, .. } = parse(&bytes, position)?;
            headers.push((StoredHeader { position, line: header.get().into(), hash, signature }, offset));
            offset += bytes.len() as u64;
        }
    }
}

fn next_line(file: &mut BufReader<File>) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    file.take(MAX_LINE).read_until(b'\n', &mut line)?;
    Ok(line)
}

fn parse(bytes: &[u8], position: Position) -> Result<Line<'_>, ReadError> {
    serde_json::from_slice(bytes)
        .map_err(|error| ReadError::new(position, format!("its line is malformed or too long: {error}")))
}

impl Store for JsonLines {
    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError> {
        Ok(self.headers.iter().skip(after.0 as usize).map(|(header, _)| header.clone()).collect())
    }

    fn payload(&self, position: Position) -> Result<Option<Arc<[u8]>>, LogError> {
        let Some((_, offset)) = self.headers.get((position.0 as usize).wrapping_sub(1)) else {
            return Ok(None);
        };
        let bytes = {
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(*offset))
                .and_then(|_| next_line(&mut file))
                .map_err(|error| LogError::Store(error.to_string()))?
        };
        match parse(&bytes, position)? {
            Line { payload: Some(json), base64: None, .. } => Ok(Some(json.get().as_bytes().into())),
            Line { payload: None, base64: Some(text), .. } => {
                Ok(Some(BASE64.decode(text).map_err(|error| ReadError::new(position, error))?.into()))
            }
            Line { payload: None, base64: None, .. } => Ok(None),
            _ => Err(ReadError::new(position, "it has two payloads").into()),
        }
    }

    fn append(&self, _: &Batch<'_>) -> Result<(), LogError> {
        Err(LogError::ReadOnly(self.name.clone()))
    }

    fn excerpt(&self) -> Option<&Excerpt> {
        self.excerpt.as_ref()
    }

    fn packed_by(&self) -> Option<&str> {
        self.engine.as_deref().filter(|_| self.excerpt.is_some())
    }
}
