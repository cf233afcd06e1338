//! What an index is: the versions of its rule book, its committee's decisions and its schedule. Nothing here knows
//! what it holds.

mod day;
mod index;
mod schedule;
mod sources;

pub(crate) use day::IndexDay;
pub(crate) use index::IndexCatalogue;
pub use index::{Index, Indices, Version};
pub use schedule::{ReviewDates, skipped_reviews, try_schedule};
pub(crate) use schedule::{ScheduledReview, day_of_year, of_month, selecting, skipped, triggers};
