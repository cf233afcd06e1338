//! The answers that a reader gets. The command line, the API and the console lay them out, and derive nothing.

mod client_files;
mod coming_actions;
mod composition;
mod contributions;
pub mod esg;
mod intraday;
mod level_status;
mod levels;
mod market_data;
mod outside;
mod performance;
pub mod reconcile;
mod review;
mod schedule;

pub use client_files::{ClientDay, Disagreement, client_day};
pub use coming_actions::{coming_actions, withholding_rate};
pub use composition::{At, Composition, Constituent, composition};
pub use contributions::{Contribution, Contributions, OtherCause, contributions};
pub use intraday::{Indicative, intraday, session};
pub use level_status::{HistorySoFar, LevelStatus, NewlyPublished, level_statuses, newly_published};
pub use levels::{LevelQuery, changes, levels};
pub use market_data::{CalendarSpan, attributes_on, calendar_days, calendar_spans, search_instruments};
pub use outside::{OutsideIndex, outside_indices, outside_levels};
pub use performance::Performance;
pub use review::{Review, review};
pub use schedule::schedule;
