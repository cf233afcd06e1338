//! The answers that a reader gets. The command line, the API and the console lay them out, and derive nothing.

mod client_files;
mod coming_actions;
mod composition;
mod contributions;
pub mod esg;
mod intraday;
mod level_status;
mod levels;
mod performance;
mod review;
mod schedule;

pub use client_files::{ClientDay, Disagreement, client_day};
pub use coming_actions::{coming_actions, withholding_rate};
pub use composition::{At, Composition, Constituent, composition};
pub use contributions::{Contribution, Contributions, OtherCause, contributions};
pub use intraday::{Indicative, intraday, session};
pub use level_status::{HistorySoFar, LevelStatus, level_statuses};
pub use levels::{LevelQuery, changes, levels};
pub use performance::Performance;
pub use review::{Review, review};
pub use schedule::schedule;
