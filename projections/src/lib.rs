//! Pure projections of the log: what was known at a position, and the levels that follow from it.
//!
//! Nothing here reads a clock, a file or a random number. Payloads come through
//! [`indexlog_model::event::Payloads`], and only when an answer needs them.
//!
//! Each folder is a layer that uses only those before it: `state`, `market`, `definition`, `review`, `calculation`,
//! `publication`, `governance`, `reports` and `audit`. [`Known`] hands out their data.

pub mod audit;
mod calculation;
mod definition;
mod deprecated;
mod error;
pub mod governance;
mod known;
pub mod market;
pub mod publication;
pub mod reports;
mod review;
mod state;

pub use calculation::{
    Cause, Change, Checkpoint, Checkpoints, Flag, FormulaInput, History, Level, ListRole, Move, Rebalance,
    Series, first_obstacle, flags_ahead, last_date_with_prices, list_role, selected_by, try_decisions,
    try_lists,
};
pub use definition::{Index, Indices, ReviewDates, Version, skipped_reviews, try_schedule};
#[allow(deprecated)]
pub use deprecated::Stage;
pub use error::{Error, Result};
pub use indexlog_model::ENGINE;
pub use known::Known;
pub use reports::{
    At, Composition, Constituent, Indicative, LevelQuery, Performance, Review, changes, coming_actions,
    composition, esg, intraday, levels, review, schedule, session,
};
pub use review::{FunnelStep, StepOutcome, TargetOutcome, Verdict, WeightingOutcome};
pub use state::{FactMap, KnownAt, Lists, Sourced, VersionTimeline};
