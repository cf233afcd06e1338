//! The state of an index at the end of a date, from which its calculation can go on.
//!
//! A checkpoint is never invalidated. It is filed under the hash of the last command that reaches its date, and once a
//! back-dated fact arrives, that is another hash, under which nothing is found.

use std::sync::Arc;

use indexlog_model::event::{Hash, Position};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Id};

use super::fee::AdjustedReturn;
use super::holdings::{Holding, Holdings};
use super::pending::PendingReview;
use super::{IndexDay, Phase, Run};
use crate::{Index, Known, Result, schedule};

#[derive(Debug)]
pub struct Checkpoint {
    pub date: Date,
    pub(super) holdings: Holdings,
    pub(super) pending: Vec<PendingReview>,
    pub(super) review_from: Date,
    pub(super) disrupted_days: u32,
    pub(super) adjusted: AdjustedReturn,
}

impl Checkpoint {
    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let members = self.holdings.members().len()
            + self
                .pending
                .iter()
                .map(|pending| 2 * pending.selected_stocks.len() + pending.reserves.len())
                .sum::<usize>();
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

/// Where a run leaves its checkpoints.
#[derive(Clone, Copy)]
pub(super) struct CheckpointWriter<'k> {
    store: &'k dyn Checkpoints,
    rules: Position,
    newest: Date,
}

fn series(index: &Index, variants: &[Variant]) -> Series {
    (index.id().clone(), variants.iter().fold(0, |bits, variant| bits | 1 << *variant as u8))
}

impl<'k> Run<'k> {
    /// The index at some point before the open of `from`: its latest checkpoint, or else its base date with no holdings yet.
    /// Set up its journal, and call [`Self::compose`].
    pub(crate) fn resume(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        from: Date,
        through: Date,
    ) -> Result<Self> {
        let mut run = Self::new(known, index, variants, through)?;
        let mut first = run.day.date;
        if let Some(store) = known.checkpoints().filter(|_| !index.recorded_as().is_empty()) {
            let (rules, newest) =
                (known.invalidation()?.rules(index.id()), known.closes().newest()?.unwrap_or(through));
            run.checkpoints = Some(CheckpointWriter { store, rules, newest });
            // One of all the index's variants serves any few of them.
            let (own, whole) = (series(index, variants), series(index, &index.original().variants));
            let is_part = own != whole && own.1 & whole.1 == own.1;
            let (invalidation, all) = (known.invalidation()?, [Some(own), is_part.then_some(whole)]);
            let found = all.iter().flatten().filter_map(|series| {
                store.latest(series, (first, from.min(through) - 1), &|date| {
                    invalidation.basis(known, rules, date)
                })
            });
            if let Some(saved) = found.max_by_key(|saved| saved.date) {
                (run.day, run.phase, first) =
                    (IndexDay::new(run.day.known, index, saved.date), Phase::Over, saved.date + 1);
                run.holdings =
                    saved.holdings.copy_of(run.holdings.variants.iter().map(|state| state.variant));
                run.pending.clone_from(&saved.pending);
                (run.review_from, run.disrupted_days, run.adjusted) =
                    (saved.review_from, saved.disrupted_days, saved.adjusted);
            }
        }
        run.upcoming = schedule::selecting(known, index, first, through)?.into();
        Ok(run)
    }

    /// A run that is past `through` may have missed a review, so it leaves none. Nor does a run with a review that is
    /// stopped, or that rests on a later decision.
    pub(super) fn leave_checkpoint(&self) -> Result<()> {
        let (known, date) = (self.day.known, self.day.date);
        let Some(CheckpointWriter { store, rules, .. }) =
            self.checkpoints.filter(|keeper| date <= self.through && keeper.store.wants(date, keeper.newest))
        else {
            return Ok(());
        };
        if self
            .pending
            .iter()
            .any(|pending| pending.stop.is_some() || self.decided_through(pending.month) > date)
        {
            return Ok(());
        }
        if let Some(basis) = known.invalidation()?.basis(known, rules, date) {
            let checkpoint = Checkpoint {
                date,
                holdings: self.holdings.copy_of(self.holdings.variants.iter().map(|state| state.variant)),
                pending: self.pending.iter().map(PendingReview::without_market_data).collect(),
                review_from: self.review_from,
                disrupted_days: self.disrupted_days,
                adjusted: self.adjusted,
            };
            store.keep(series(self.day.index, &self.variants), basis, checkpoint);
        }
        Ok(())
    }
}
