//! The little that a store must do. Hashes and their checks are the log's business, and so is trying again.

use std::sync::Arc;
use std::time::Duration;

use indexlog_model::event::{Hash, Position, Signature};

use crate::LogError;

/// A header as it is stored.
#[derive(Debug, Clone, PartialEq)]
pub struct StoredHeader {
    pub position: Position,
    /// The exact bytes that were hashed.
    pub line: Vec<u8>,
    /// Kept so that damage to the newest header shows too, although no entry follows it.
    pub hash: Hash,
    pub signature: Option<Signature>,
}

/// The end of a log. That of an empty one is all zeros.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tip {
    pub position: Position,
    pub hash: Hash,
}

impl StoredHeader {
    pub(crate) fn tip(&self) -> Tip {
        Tip { position: self.position, hash: self.hash }
    }
}

/// The entries of one append.
pub struct Batch<'a> {
    pub after: Tip,
    pub headers: &'a [StoredHeader],
    /// By place in `headers`. A copy of a whole log need not fit in memory.
    pub payload: &'a dyn Fn(usize) -> Result<Arc<[u8]>, LogError>,
}

impl Batch<'_> {
    pub(crate) fn tip(&self) -> Tip {
        self.headers.last().map_or(self.after, StoredHeader::tip)
    }

    /// The result for a log that has moved on, given the hash that it has at this batch's last position.
    pub(crate) fn settle(&self, found: Option<Hash>) -> Result<(), LogError> {
        if found == Some(self.tip().hash) { Ok(()) } else { Err(LogError::Conflict(self.after.position)) }
    }
}

/// Any call may fail with [`LogError::Unavailable`], and is then made again.
pub trait Store: Send + Sync {
    /// The headers after a position, in order, and of whole appends only.
    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError>;

    /// At least the first `count` of those, if there are as many. They may end within an append.
    fn some_headers(&self, after: Position, _count: usize) -> Result<Vec<StoredHeader>, LogError> {
        self.headers(after)
    }

    fn payload(&self, position: Position) -> Result<Option<Arc<[u8]>>, LogError>;

    /// Appends all of the entries durably, or none. [`LogError::Conflict`] unless the log ends at `batch.after`.
    /// A batch that is in the log already succeeds again, and adds nothing.
    fn append(&self, batch: &Batch<'_>) -> Result<(), LogError>;

    /// Waits until there may be new entries, and says whether the store has told of any.
    fn wait(&self, most: Duration) -> bool {
        std::thread::sleep(most.min(Duration::from_millis(100)));
        false
    }

    /// For a store that holds only some payloads: what they suffice for.
    fn excerpt(&self) -> Option<&crate::Excerpt> {
        None
    }

    /// The version of indexlog that made that audit pack. 0.1.0 named none.
    fn packed_by(&self) -> Option<&str> {
        None
    }

    /// The store's own check of its structure.
    fn check(&self) -> Result<(), LogError> {
        Ok(())
    }

    /// As much of that check as takes no time for the entries up to a position.
    fn check_after(&self, _after: Position) -> Result<(), LogError> {
        self.check()
    }

    /// Lets go of its files, for a process that ends while a thread still holds the store.
    fn close(&self) {}
}
