//! What the world was told, and how it stands beside what is calculated.

mod action_checks;
mod batches;
mod checked_run;
mod checks;
mod client_day;
mod differences;
mod ended_members;
mod findings;
mod impact;
mod items;
mod left_standing;
mod links;
mod prepare;
mod published;
mod rate_checks;
mod recorded;
mod remarks;
mod replay;

pub use client_day::{Disagreement, disagreements};
pub use differences::{Difference, Replayed, ResolvedDifference, replay_all, replay_log};
pub(crate) use findings::accepted;
pub use findings::{by_cause, is_accepted};
pub use impact::{Effect, HoldingsChange, LevelChange, ReviewChange, effects};
pub use items::Excerpt;
pub use left_standing::{LeftStanding, left_standing};
pub use links::Link;
pub use prepare::{
    Inspection, Preparation, Restatement, backtest, check_weighting, digest, inspect, prepare,
    prepare_restatement,
};
pub(crate) use published::LevelBatch;
pub use published::{Edition, Publication};
pub(crate) use recorded::ReviewBatch;
pub use recorded::{Derived, RecordedReviews, ReviewKey};
pub use replay::{Replay, replay};
