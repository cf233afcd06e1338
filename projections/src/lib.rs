//! Pure projections of the log: what was known at a position, and the levels that follow from it.
//!
//! Nothing here reads a clock, a file or a random number. Payloads come through
//! [`indexlog_model::event::Payloads`], and only when an answer needs them.

pub mod audit;
mod calculation;
mod coming;
mod composition;
mod contributions;
mod deprecated;
mod error;
pub mod esg;
pub mod governance;
mod in_force;
mod index;
mod intraday;
mod invalidation;
mod known;
mod known_at;
mod levels;
pub mod market;
mod memo;
mod performance;
pub mod publication;
mod records;
mod review;
mod schedule;
mod timeline;
mod trial;

pub use calculation::{
    Cause, Change, Checkpoint, Checkpoints, Flag, Move, Rebalance, Series, last_date_with_prices,
};
pub use coming::{coming_actions, withholding_rate};
pub use composition::{At, Composition, Constituent, composition};
pub use contributions::{Contribution, Contributions, OtherCause, contributions};
pub use error::{Error, Result};
pub use index::{Index, Indices, Version};
pub use indexlog_model::ENGINE;
pub use intraday::{Indicative, intraday, session};
pub use known::Known;
pub use known_at::KnownAt;
pub use levels::{History, Level, LevelQuery, changes, levels};
pub use performance::Performance;
pub use records::{FactMap, Sourced};
pub use review::{FunnelStep, Review, Verdict, review};
pub use schedule::{ReviewDates, schedule, selected_by, try_schedule};
pub use timeline::VersionTimeline;
pub use trial::{first_obstacle, flags_ahead, try_decisions};

#[allow(deprecated)]
pub use deprecated::Stage;
