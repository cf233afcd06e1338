//! The state of an index at the end of a date, from which its calculation can go on.
//!
//! A checkpoint is never invalidated. It is filed under the hash of the last command that reaches its date, and once a
//! back-dated fact arrives, that is another hash, under which nothing is found.

use std::sync::Arc;

use indexlog_model::event::{Hash, Position};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Id};

use super::close::LevelState;
use super::holdings::{Holding, Holdings};
use super::memory::ReviewMemory;
use super::pending::PendingReview;
use crate::definition::Index;
use crate::{Known, Result};

/// All that a run needs in order to go on from the end of a date.
///
/// A run leaves it, and a later run takes it up. It holds no market data, and going on from it gives the same digits as
/// a run from the base date.
#[derive(Debug)]
pub struct Checkpoint {
    pub date: Date,
    pub(super) holdings: Holdings,
    pub(super) pending: Vec<PendingReview>,
    pub(super) decided_from: Date,
    pub(super) memory: ReviewMemory,
    pub(super) level_state: LevelState,
}

impl Checkpoint {
    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let members = self.holdings.members().len()
            + self
                .pending
                .iter()
                .map(|pending| {
                    2 * pending.selected_stocks.len() + pending.reserves.len() + pending.context.size()
                })
                .sum::<usize>()
            + self.memory.size();
        size_of::<Self>() + members * size_of::<Holding>()
    }
}

/// An index, and the variants that are calculated, as one bit each.
pub type Series = (Id, u8);

/// Somewhere to keep checkpoints. It may lose any of them at any time.
pub trait Checkpoints: Send + Sync {
    /// The latest one in a span of dates that is filed under the hash which `basis` gives for its date.
    fn latest(
        &self,
        series: &Series,
        span: (Date, Date),
        basis: &dyn Fn(Date) -> Option<Hash>,
    ) -> Option<Arc<Checkpoint>>;

    /// Whether it has a use for one of this date, where the newest close is of another.
    fn wants(&self, date: Date, newest: Date) -> bool;

    fn keep(&self, series: Series, basis: Hash, checkpoint: Checkpoint);
}

/// The checkpoints of one index, as one position of the log may use them.
#[derive(Clone, Copy)]
pub(super) struct IndexCheckpoints<'k> {
    known: &'k Known,
    index: &'k Index,
    store: &'k dyn Checkpoints,
    /// The last command that reaches this index alone.
    rules: Position,
    newest: Date,
}

fn series(index: &Index, variants: &[Variant]) -> Series {
    (index.id().clone(), variants.iter().fold(0, |bits, variant| bits | 1 << variant.code()))
}

impl<'k> IndexCheckpoints<'k> {
    /// `None` where checkpoints are off, or the index is on trial. `through` stands in for the newest close.
    pub(super) fn of(known: &'k Known, index: &'k Index, through: Date) -> Result<Option<Self>> {
        let Some(store) = known.checkpoints().filter(|_| !index.recorded_as().is_empty()) else {
            return Ok(None);
        };
        let (rules, newest) =
            (known.last_change_of_rules(index)?, known.closes().newest()?.unwrap_or(through));
        Ok(Some(Self { known, index, store, rules, newest }))
    }

    /// The latest one before a date that still holds. One of all the index's variants serves any few of them.
    pub(super) fn latest_before(&self, date: Date, variants: &[Variant]) -> Result<Option<Arc<Checkpoint>>> {
        let (rules, invalidation) = (self.index.original(), self.known.invalidation()?);
        let (own, whole) = (series(self.index, variants), series(self.index, &rules.variants));
        let is_part = own != whole && own.1 & whole.1 == own.1;
        let basis = |date| invalidation.basis(self.known, self.rules, date);
        let all = [Some(own), is_part.then_some(whole)].into_iter().flatten();
        let found = all.filter_map(|series| self.store.latest(&series, (rules.base_date, date - 1), &basis));
        Ok(found.max_by_key(|saved| saved.date))
    }

    /// Keeps the state at the end of a date, if the store has a use for it.
    pub(super) fn offer(
        &self,
        date: Date,
        variants: &[Variant],
        state: impl FnOnce() -> Checkpoint,
    ) -> Result<()> {
        if self.store.wants(date, self.newest)
            && let Some(basis) = self.known.invalidation()?.basis(self.known, self.rules, date)
        {
            self.store.keep(series(self.index, variants), basis, state());
        }
        Ok(())
    }
}
