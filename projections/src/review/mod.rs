//! Reviews: who is in, why, and at what weight.

mod caps;
mod evaluate;
mod measures;
mod places;
mod reasons;
mod report;
mod select;
mod shared;
mod weighting;

pub use report::{Review, Stage, Verdict, review};
pub(crate) use select::{Selected, select};
pub(crate) use shared::Shared;
pub(crate) use weighting::{regroup, reweigh, weigh};

use indexlog_model::facts::Waiver;
use indexlog_model::rulebook::RuleBook;

use crate::calculation::{Book, Day};

/// What a review has to go on, on its selection or weighting day.
#[derive(Clone, Copy)]
pub(crate) struct Reviewing<'a, 'k> {
    pub(crate) day: &'a Day<'k>,
    /// The version that governs the review.
    pub(crate) rules: &'k RuleBook,
    /// The members.
    pub(crate) held: &'a Book,
    pub(crate) waivers: &'a [Waiver],
}
