//! Pure projections of the log: what was known at a position, and the levels that follow from it.
//!
//! Nothing here reads a clock, a file or a random number. Payloads come through
//! [`indexlog_model::event::Payloads`], and only when an answer needs them.

mod calculation;
mod composition;
mod contents;
mod error;
mod index;
mod known;
mod levels;
pub mod market;
mod performance;
mod records;
mod review;
mod schedule;

pub use calculation::{Cause, Change, Flag, Rebalance};
pub use composition::{At, Composition, Constituent, composition};
pub use contents::{Statement, statements, summary};
pub use error::{Error, Result};
pub use index::{Index, Indices, Version};
pub use known::{Known, KnownAt};
pub use levels::{History, Level, LevelQuery, levels, try_decisions};
pub use performance::Performance;
pub use records::{FactMap, Sourced};
pub use review::{Review, Stage, Verdict, review};
pub use schedule::{ReviewDates, schedule, try_schedule};
