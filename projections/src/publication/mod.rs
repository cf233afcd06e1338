//! What the world was told, and how it stands beside what is calculated.

mod checks;
mod impact;
mod links;
mod published;
mod recorded;
mod remarks;
mod replay;
mod tiles;

pub use checks::{Preparation, check_weighting, prepare};
pub use impact::{Effect, LevelChange, ReviewChange, effects};
pub use links::Link;
pub(crate) use published::LevelTile;
pub use published::{Edition, Publication};
pub(crate) use recorded::ReviewTile;
pub use recorded::{Derived, RecordedReviews, ReviewKey};
pub use replay::{Difference, Excerpt, Replay, Replayed, replay, replay_all};
