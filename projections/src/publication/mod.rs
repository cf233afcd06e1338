//! What the world was told, and how it stands beside what is calculated.

mod checks;
mod impact;
mod links;
mod published;
pub(crate) mod recorded;
mod replay;

pub use checks::{Preparation, check_weighting, prepare};
pub use impact::{Effect, LevelChange, ReviewChange, effects};
pub use links::Link;
pub use published::{Edition, Publication};
pub use recorded::{Derived, RecordedReviews, ReviewKey};
pub use replay::{Difference, Excerpt, Replay, Replayed, replay, replay_all};
