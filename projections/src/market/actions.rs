//! Recorded corporate actions.

use std::sync::Arc;

use indexlog_model::facts::{Action, Fact};
use indexlog_model::{Date, Id, InstrumentNo};
use rayon::prelude::*;

use super::Instruments;
use super::partition_cache::{Load, PartitionCache, PartitionCaches, Period, facts_by_instrument};
use crate::Result;
use crate::state::{FactMap, Lazy, Record, Sourced, standing_facts};

/// One instrument's actions in one period, in the order in which they apply.
type Cell = Arc<[Sourced<Action>]>;

pub struct Actions {
    caches: PartitionCaches<Cell>,
    instruments: Arc<Instruments>,
    with_endings: Vec<Record>,
    endings: Lazy<Endings>,
    /// Where these are the actions as one index sees them: those that were recorded for it alone.
    own: FactMap<Action>,
}

/// Every review asks who has ended, so these few actions are filed apart from the many others.
struct Endings {
    by_date: Vec<Sourced<Action>>,
    /// For each instrument, the slot of its first.
    first: Vec<Option<u32>>,
}

impl Actions {
    pub(crate) fn new(
        records: &[Record],
        instruments: Arc<Instruments>,
        other: Option<(&Self, &[Record])>,
    ) -> Self {
        let is_for_all = |record: &Record| record.scope.only_index().is_none();
        // One index's view has caches that hold its own actions.
        let other = other.filter(|(other, _)| other.own.is_empty());
        let with_endings: Vec<Record> =
            records.iter().filter(|record| is_for_all(record) && !record.scope.no_endings).cloned().collect();
        let endings = other
            .filter(|(other, _)| other.with_endings == with_endings)
            .map(|(other, _)| other.endings.clone());
        Self {
            endings: endings.unwrap_or_default(),
            with_endings,
            own: FactMap::new(),
            caches: PartitionCache::by_period(
                records,
                is_for_all,
                instruments.numbers_used(),
                other.map(|(other, all)| (&other.caches, all)),
            ),
            instruments,
        }
    }

    /// The same actions, with those of one index in the place of the ones that they replace.
    pub(crate) fn with_own(&self, own: FactMap<Action>) -> Self {
        let mut caches = self.caches.clone();
        for date in own.values().flat_map(|action| action.instead_of.into_iter().chain([action.ex_date])) {
            let records =
                caches.get(&Period::of(date)).map(|cache| cache.records().to_vec()).unwrap_or_default();
            caches.insert(
                Period::of(date),
                PartitionCache::shared(records, self.instruments.numbers_used(), None),
            );
        }
        let (instruments, with_endings) = (self.instruments.clone(), self.with_endings.clone());
        Self { caches, instruments, with_endings, endings: Lazy::default(), own }
    }

    /// Some actions for all indices, as this index sees them. `is_wanted` picks those of its own that belong with them.
    fn overlaid(
        &self,
        mut actions: Vec<Sourced<Action>>,
        is_wanted: impl Fn(&Action) -> bool,
    ) -> Vec<Sourced<Action>> {
        if !self.own.is_empty() {
            actions.retain(|action| {
                self.own.values().all(|own| own.id != action.id || own.replaced_key() != action.key())
            });
            actions.extend(self.own.values().filter(|own| is_wanted(own)).cloned());
            actions.sort_by(|a, b| {
                (&a.id, a.ex_date, a.r#type, &a.other_id).cmp(&(&b.id, b.ex_date, b.r#type, &b.other_id))
            });
        }
        actions.retain(|action| is_wanted(action));
        actions
    }

    /// Reads the actions of these instruments in one pass, ahead of the lookups that will need them.
    pub fn prefetch(&self, from: Date, through: Date, instruments: &[InstrumentNo]) -> Result<()> {
        let caches: Vec<_> = self.caches.range(Period::of(from)..=Period::of(through.max(from))).collect();
        let done: Vec<_> = caches
            .par_iter()
            .map(|(period, cache)| cache.prefetch(instruments, self.load(**period)))
            .collect();
        done.into_iter().collect()
    }

    pub(crate) fn in_period(&self, period: Period, instrument: InstrumentNo) -> Result<Option<&Cell>> {
        self.caches.get(&period).map(|cache| cache.get(instrument, self.load(period))).transpose()
    }

    /// An instrument's actions in a span of dates, one morning at a time.
    pub fn mornings(
        &self,
        instrument: InstrumentNo,
        from: Date,
        through: Date,
    ) -> Result<Vec<&[Sourced<Action>]>> {
        let mut mornings = Vec::new();
        for (period, cache) in self.caches.range(Period::of(from)..=Period::of(through.max(from))) {
            let by_date = cache.get(instrument, self.load(*period))?.chunk_by(|a, b| a.ex_date == b.ex_date);
            mornings.extend(by_date.filter(|morning| (from..=through).contains(&morning[0].ex_date)));
        }
        Ok(mornings)
    }

    /// The action that ended an instrument on or before a date.
    #[inline]
    pub fn ending(&self, instrument: InstrumentNo, date: Date) -> Result<Option<&Sourced<Action>>> {
        let Endings { by_date, first } = self.endings()?;
        Ok(first
            .get(instrument.index())
            .and_then(|slot| by_date.get((*slot)? as usize))
            .filter(|action| action.ex_date <= date))
    }

    /// The instruments that an action ends on a date, in the order of their ids.
    pub(crate) fn ending_on(&self, date: Date) -> Result<impl Iterator<Item = &Id>> {
        Ok(self.endings_in(date, date)?.iter().map(|action| &action.id))
    }

    /// The actions that end an instrument in a span of dates, by date.
    pub(crate) fn endings_in(&self, from: Date, through: Date) -> Result<&[Sourced<Action>]> {
        let all = &self.endings()?.by_date;
        let later = &all[all.partition_point(|action| action.ex_date < from)..];
        Ok(&later[..later.partition_point(|action| action.ex_date <= through)])
    }

    #[inline]
    fn endings(&self) -> Result<&Endings> {
        self.endings.get(|| {
            let all = standing_facts::<Action>(&self.with_endings)?.into_values().collect();
            let mut by_date = self.overlaid(all, Fact::is_ending);
            by_date.sort_by_key(|action| action.ex_date);
            let mut first = vec![None; self.instruments.numbers_used()];
            for (slot, action) in (0..).zip(&by_date) {
                self.instruments
                    .by_id(&action.id)
                    .inspect(|listing| _ = first[listing.number().index()].get_or_insert(slot));
            }
            Ok(Endings { by_date, first })
        })
    }

    fn load(&self, period: Period) -> impl Load<Cell> {
        move |records: &[Record], wanted: &[InstrumentNo]| {
            let cells = facts_by_instrument::<Action>(records, wanted, &self.instruments)?.into_iter();
            let cell = |(number, actions)| {
                let is_wanted = |action: &Action| {
                    Period::of(action.ex_date) == period
                        && (action.index.is_none() || self.instruments.number_of(&action.id) == Some(number))
                };
                (number, self.overlaid(actions, is_wanted).into())
            };
            Ok(cells.map(cell).collect())
        }
    }
}
