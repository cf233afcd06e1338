//! Which events are in force at a position, what has been published or recorded, and what a command invalidates.
//! Nothing here knows what any of it is used for.

mod batches;
mod commands;
mod corrections;
mod history;
mod in_force;
mod invalidation;
mod known_at;
mod lists;
mod memo;
mod proposals;
mod published;
mod record_list;
mod recorded;
mod records;
mod timeline;
mod unlisted;

pub use corrections::Link;
pub(crate) use in_force::EventsInForce;
pub(crate) use invalidation::InvalidationIndex;
pub use known_at::KnownAt;
pub(crate) use lists::ListCatalogue;
pub use lists::Lists;
pub(crate) use memo::Memo;
pub use proposals::{Proposal, Proposals, State};
pub(crate) use published::LevelBatch;
pub use published::{Edition, Publication};
pub(crate) use record_list::{RecordList, begins_with};
pub use recorded::{Derived, RecordedReviews, ReviewKey};
pub(crate) use recorded::{ReviewBatch, StoredPart, assemble};
pub use records::{FactMap, Sourced};
pub(crate) use records::{Lazy, Record, standing_facts};
pub use timeline::VersionTimeline;
