//! The results of reviews: those in the log, and those that the rules give.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::Date;
use indexlog_model::event::{IndexKey, Kind, Position, ReviewLabel, ReviewOutline};
use indexlog_model::facts::{ReviewResult, ReviewStage};

use super::Sourced;
use super::batches::Batch;
use crate::{Known, Result};

/// A review's month in the schedule, which the base composition lacks, and one of its stages.
pub type ReviewKey = (Option<Date>, ReviewStage);
/// What the rules give, or why they stop the review.
pub type Derived = BTreeMap<ReviewKey, Result<ReviewResult>>;

pub(crate) type ReviewBatch = Batch<(), ReviewLabel>;
pub(crate) type StoredPart<'k> = (&'k ReviewBatch, &'k ReviewOutline);

/// One index's recorded reviews. Each is read when it is asked for.
pub struct RecordedReviews<'k> {
    index: String,
    batches: Vec<&'k ReviewBatch>,
}

impl Known {
    pub(crate) fn review_batches(&self) -> Result<&[ReviewBatch]> {
        let open = |payload: &[u8]| Ok(((), ReviewResult::outline(payload)?));
        Ok(self.on_demand.reviews.get(|| Ok(ReviewBatch::all(self.records(Kind::Reviews), open)))?)
    }

    pub fn recorded_reviews(&self, index: &str) -> Result<RecordedReviews<'_>> {
        // Each index has events of its own, so a search through all of them would grow with the square of their number.
        let all = self.review_batches()?;
        let by_index = self.on_demand.reviews_by_index.get(|| {
            let mut slots: BTreeMap<_, Vec<usize>> = BTreeMap::new();
            for (slot, batch) in all.iter().enumerate() {
                slots.entry(batch.record.scope.only_index()).or_default().push(slot);
            }
            Ok(slots)
        })?;
        let key = IndexKey::of(index);
        let mut slots: Vec<usize> =
            [None, Some(key)].iter().filter_map(|own| by_index.get(own)).flatten().copied().collect();
        slots.retain(|slot| !index.is_empty() && all[*slot].record.scope.touches_index(key));
        slots.sort_unstable();
        let batches = slots.into_iter().map(|slot| &all[slot]).collect();
        Ok(RecordedReviews { index: index.into(), batches })
    }
}

impl<'k> RecordedReviews<'k> {
    fn parts(&self, from: Date, through: Date, mut visit: impl FnMut(StoredPart<'k>)) -> Result<()> {
        for batch in self.batches.iter().filter(|batch| batch.record.scope.touches_dates(from, through)) {
            batch.parts(Some(&self.index))?.iter().for_each(|part| visit((batch, part)));
        }
        Ok(())
    }

    /// The parts of a result that stand, in order.
    fn standing(&self, key: ReviewKey) -> Result<Vec<StoredPart<'k>>> {
        let (mut parts, month) = (BTreeMap::new(), key.0.unwrap_or(Date::FIRST));
        self.parts(month, month, |(batch, part)| match (part.label.month, part.label.stage) == key {
            true if part.label.is_withdrawn => drop(parts.remove(&part.label.part)),
            true => drop(parts.insert(part.label.part, (batch, part))),
            false => {}
        })?;
        Ok(parts.into_values().collect())
    }

    /// The entry that recorded a result, if one did.
    pub fn entry(&self, key: ReviewKey) -> Result<Option<Position>> {
        Ok(self.standing(key)?.first().map(|(batch, _)| batch.record.position))
    }

    pub fn get(&self, key: ReviewKey) -> Result<Option<Sourced<ReviewResult>>> {
        assemble(&self.standing(key)?)
    }

    /// Those whose selection or weighting day is this date or a later one.
    pub fn since(&self, from: Date) -> Result<BTreeMap<ReviewKey, Sourced<ReviewResult>>> {
        let (mut keys, mut results) = (BTreeSet::new(), BTreeMap::new());
        self.parts(from, Date::LAST, |(_, part)| {
            keys.extend((part.label.date >= from).then_some((part.label.month, part.label.stage)))
        })?;
        for key in keys {
            results.extend(self.get(key)?.filter(|result| result.date >= from).map(|result| (key, result)));
        }
        Ok(results)
    }
}

/// Joins the parts of one result.
pub(crate) fn assemble(parts: &[StoredPart<'_>]) -> Result<Option<Sourced<ReviewResult>>> {
    let mut whole: Option<Sourced<ReviewResult>> = None;
    for (batch, part) in parts {
        let fact = batch.read(|payload| part.read(payload))?;
        match &mut whole {
            Some(whole) => {
                whole.fact.members.extend(fact.members);
                whole.fact.reserves.extend(fact.reserves);
            }
            None => whole = Some(Sourced { fact, entry: batch.record.position }),
        }
    }
    Ok(whole)
}
