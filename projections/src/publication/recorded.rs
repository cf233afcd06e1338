//! The results of reviews: those in the log, and those that the rules give.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::Date;
use indexlog_model::event::{Position, ReviewLabel, ReviewOutline};
use indexlog_model::facts::{ReviewResult, ReviewStage};

use super::tiles::Tile;
use crate::{Known, Result, Sourced};

/// A review's month in the schedule, which the base composition lacks, and one of its stages.
pub type ReviewKey = (Option<Date>, ReviewStage);
/// What the rules give, or why they stop the review.
pub type Derived = BTreeMap<ReviewKey, Result<ReviewResult>>;

pub(crate) type ReviewTile = Tile<(), ReviewLabel>;
pub(super) type StoredPart<'k> = (&'k ReviewTile, &'k ReviewOutline);

/// One index's recorded reviews. Each is read when it is asked for.
pub struct RecordedReviews<'k> {
    index: String,
    tiles: Vec<&'k ReviewTile>,
}

impl Known {
    pub fn recorded_reviews(&self, index: &str) -> Result<RecordedReviews<'_>> {
        let tiles = Tile::about(self.review_tiles()?, index).filter(|_| !index.is_empty()).collect();
        Ok(RecordedReviews { index: index.into(), tiles })
    }
}

impl<'k> RecordedReviews<'k> {
    fn parts(&self, from: Date, through: Date, mut visit: impl FnMut(StoredPart<'k>)) -> Result<()> {
        for tile in self.tiles.iter().filter(|tile| tile.record.scope.touches_dates(from, through)) {
            tile.parts(Some(&self.index))?.iter().for_each(|part| visit((tile, part)));
        }
        Ok(())
    }

    /// The parts of a result that stand, in order.
    fn standing(&self, key: ReviewKey) -> Result<Vec<StoredPart<'k>>> {
        let (mut parts, month) = (BTreeMap::new(), key.0.unwrap_or(Date::FIRST));
        self.parts(month, month, |(tile, part)| match (part.label.month, part.label.stage) == key {
            true if part.label.is_withdrawn => drop(parts.remove(&part.label.part)),
            true => drop(parts.insert(part.label.part, (tile, part))),
            false => {}
        })?;
        Ok(parts.into_values().collect())
    }

    /// The entry that recorded a result, if one did.
    pub fn entry(&self, key: ReviewKey) -> Result<Option<Position>> {
        Ok(self.standing(key)?.first().map(|(tile, _)| tile.record.position))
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
pub(super) fn assemble(parts: &[StoredPart<'_>]) -> Result<Option<Sourced<ReviewResult>>> {
    let mut whole: Option<Sourced<ReviewResult>> = None;
    for (tile, part) in parts {
        let fact = tile.read(|payload| part.read(payload))?;
        match &mut whole {
            Some(whole) => {
                whole.fact.members.extend(fact.members);
                whole.fact.reserves.extend(fact.reserves);
            }
            None => whole = Some(Sourced { fact, entry: tile.record.position }),
        }
    }
    Ok(whole)
}
