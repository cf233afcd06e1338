//! The checks before a publication, the impact of a correction, and the replay of what was published.

mod checked_run;
mod checks;
mod differences;
mod findings;
mod impact;
mod items;
mod left_standing;
mod prepare;
mod replay;

pub use differences::{Difference, Replayed, ResolvedDifference, replay_all, replay_log};
pub(crate) use findings::accepted;
pub use findings::{by_cause, is_accepted};
pub use impact::{Effect, HoldingsChange, LevelChange, ReviewChange, effect, effects};
pub use items::Excerpt;
pub use left_standing::{LeftStanding, left_standing};
pub use prepare::{
    Inspection, Preparation, Restatement, backtest, check_weighting, digest, inspect, prepare,
    prepare_restatement,
};
pub use replay::{Replay, replay};

pub use crate::state::{Derived, Edition, Link, Publication, RecordedReviews, ReviewKey};
