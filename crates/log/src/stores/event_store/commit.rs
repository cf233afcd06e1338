//! The event that makes an append count, and the headers in it.

use indexlog_model::event::{Hash, Position, Signature};
use serde::{Deserialize, Serialize};

use crate::{LogError, StoredHeader};

pub(super) const FORMAT: u32 = 1;
/// With their escapes, so many bytes of headers fit in one append.
const BYTES_IN_A_PAGE: usize = 256 << 10;

/// Where the payloads of one append are.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Span {
    pub(super) first: Position,
    pub(super) last: Position,
    /// That of the last entry.
    pub(super) hash: Hash,
}

impl Span {
    /// Two writers share this stream only if they write the same.
    pub(super) fn stream(&self, log: &str) -> String {
        format!("{log}-{}-{}", self.first, self.hash)
    }

    pub(super) fn entries(&self) -> u64 {
        self.last.0.saturating_sub(self.first.0).saturating_add(1)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Commit {
    pub(super) format: u32,
    #[serde(flatten)]
    pub(super) span: Span,
    /// How many pages of earlier headers follow the payloads.
    pub(super) pages: u64,
    pub(super) headers: Page,
}

/// What can be read of a commit in any format.
#[derive(Deserialize)]
pub(super) struct Format {
    pub(super) format: u32,
}

pub(super) type Page = Vec<Line>;

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    header: String,
    hash: Hash,
    #[serde(skip_serializing_if = "Option::is_none")]
    signature: Option<Signature>,
}

impl Line {
    pub(super) fn at(self, position: Position) -> StoredHeader {
        StoredHeader { position, line: self.header.into(), hash: self.hash, signature: self.signature }
    }
}

pub(super) fn pages(headers: &[StoredHeader]) -> Result<Vec<Page>, LogError> {
    let (mut pages, mut page, mut bytes) = (Vec::new(), Page::new(), 0);
    for StoredHeader { line, hash, signature, .. } in headers {
        if bytes >= BYTES_IN_A_PAGE {
            pages.push(std::mem::take(&mut page));
            bytes = 0;
        }
        bytes += line.len();
        let header = String::from_utf8(line.clone()).map_err(|error| LogError::Store(error.to_string()))?;
        page.push(Line { header, hash: *hash, signature: *signature });
    }
    pages.push(page);
    Ok(pages)
}
