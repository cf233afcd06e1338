//! The append-only log: a hash chain over any [`Store`]. It knows nothing of what events mean.

mod chain;
mod error;
mod header_index;
mod listing;
mod location;
mod log;
mod retry_policy;
mod snapshots;
mod store;
mod stores;

pub use error::LogError;
pub use header_index::HeaderIndex;
pub use location::{Location, hide_passwords};
pub use log::{Author, Log};
pub use snapshots::{Snapshot, SnapshotFile};
pub use store::{Batch, Store, StoredHeader, Tip};
pub use stores::json_lines::Excerpt;
