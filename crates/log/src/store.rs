//! The little that a store must do. Hashes and their checks are the log's business.

use std::sync::Arc;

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

#[derive(Debug, Clone, PartialEq)]
pub struct StoredEntry {
    pub header: StoredHeader,
    pub payload: Arc<[u8]>,
}

pub trait Store: Send + Sync {
    /// The headers after a position, in order, and of whole appends only.
    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError>;

    fn payload(&self, position: Position) -> Result<Option<Arc<[u8]>>, LogError>;

    /// Appends all of the entries durably, or none. [`LogError::Conflict`] unless `expected` is the newest position.
    fn append(&self, expected: Position, entries: &[StoredEntry]) -> Result<(), LogError>;

    /// For a store that holds only some payloads: what they suffice for.
    fn excerpt(&self) -> Option<&crate::Excerpt> {
        None
    }

    /// The store's own check of its structure.
    fn check(&self) -> Result<(), LogError> {
        Ok(())
    }
}
