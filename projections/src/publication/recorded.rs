//! The results of reviews: those in the log, and those that the rules give.

use std::collections::BTreeMap;

use indexlog_model::facts::{ReviewResult, ReviewStage};
use indexlog_model::{Date, Id};

use crate::{FactMap, Result, Sourced};

/// A review's month in the schedule, which the base composition lacks, and one of its stages.
pub type ReviewKey = (Option<Date>, ReviewStage);
pub type RecordedReviews = BTreeMap<ReviewKey, Sourced<ReviewResult>>;
/// What the rules give, or why they stop the review.
pub type Derived = BTreeMap<ReviewKey, Result<ReviewResult>>;

/// Joins the parts of each result.
pub(crate) fn assemble(parts: FactMap<ReviewResult>) -> BTreeMap<Id, RecordedReviews> {
    let mut all: BTreeMap<Id, RecordedReviews> = BTreeMap::new();
    for ((index, month, stage, _), part) in parts {
        let reviews = all.entry(index).or_default();
        match reviews.get_mut(&(month, stage)) {
            Some(whole) => {
                whole.fact.members.extend(part.fact.members);
                whole.fact.reserves.extend(part.fact.reserves);
            }
            None => drop(reviews.insert((month, stage), part)),
        }
    }
    all
}
