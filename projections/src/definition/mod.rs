//! What an index is: the versions of its rule book, its committee's decisions and its schedule. Nothing here knows
//! what it holds.

mod catalogue;
mod day;
mod index;
mod schedule;
mod sources;

pub(crate) use catalogue::IndexCatalogue;
pub use catalogue::Indices;
pub(crate) use day::IndexDay;
pub use index::{Index, Version};
pub use schedule::{ReviewDates, skipped_reviews, try_schedule};
pub(crate) use schedule::{ScheduledReview, day_of_year, of_month, selecting, skipped, triggers};
