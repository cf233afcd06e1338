//! The append-only log: a hash chain over any [`Store`]. It knows nothing of what events mean.

mod chain;
mod error;
mod json_lines;
mod log;
mod snapshots;
mod sqlite;
mod store;

pub use error::LogError;
pub use json_lines::Excerpt;
pub use log::{Author, Log};
pub use snapshots::{Snapshot, SnapshotFile};
pub use store::{Store, StoredEntry, StoredHeader};
