//! Recorded corporate actions.

use std::sync::Arc;

use indexlog_model::facts::{Action, Fact};
use indexlog_model::{Date, Id, InstrumentNo};
use rayon::prelude::*;

use super::Instruments;
use super::shelf::{Load, Period, Shelf, Shelves, facts_by_instrument};
use crate::Result;
use crate::records::{self, Lazy, Record, Sourced};

/// One instrument's actions in one period, in the order in which they apply.
type Cell = Arc<[Sourced<Action>]>;

pub struct Actions {
    shelves: Shelves<Cell>,
    instruments: Arc<Instruments>,
    with_endings: Vec<Record>,
    endings: Lazy<Endings>,
}

/// Every review asks who has ended, so these few actions are filed apart from the many others.
struct Endings {
    by_date: Vec<Sourced<Action>>,
    /// For each instrument, the place of its first.
    first: Vec<Option<u32>>,
}

impl Actions {
    pub(crate) fn new(records: &[Record], instruments: Arc<Instruments>, other: Option<&Self>) -> Self {
        let with_endings: Vec<Record> =
            records.iter().filter(|record| !record.scope.no_endings).cloned().collect();
        let endings =
            other.filter(|other| other.with_endings == with_endings).map(|other| other.endings.clone());
        Self {
            endings: endings.unwrap_or_default(),
            with_endings,
            shelves: Shelf::by_period(records, instruments.numbers_used(), other.map(|other| &other.shelves)),
            instruments,
        }
    }

    /// Reads the actions of these instruments in one pass, ahead of the lookups that will need them.
    pub fn prefetch(&self, from: Date, through: Date, instruments: &[InstrumentNo]) -> Result<()> {
        let shelves: Vec<_> = self.shelves.range(Period::of(from)..=Period::of(through.max(from))).collect();
        let done: Vec<_> = shelves
            .par_iter()
            .map(|(period, shelf)| shelf.prefetch(instruments, self.load(**period)))
            .collect();
        done.into_iter().collect()
    }

    pub(crate) fn in_period(&self, period: Period, instrument: InstrumentNo) -> Result<Option<&Cell>> {
        self.shelves.get(&period).map(|shelf| shelf.get(instrument, self.load(period))).transpose()
    }

    /// An instrument's actions in a span of dates, one morning at a time.
    pub fn mornings(
        &self,
        instrument: InstrumentNo,
        from: Date,
        through: Date,
    ) -> Result<Vec<&[Sourced<Action>]>> {
        let mut mornings = Vec::new();
        for (period, shelf) in self.shelves.range(Period::of(from)..=Period::of(through.max(from))) {
            let by_date = shelf.get(instrument, self.load(*period))?.chunk_by(|a, b| a.ex_date == b.ex_date);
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
            .and_then(|place| by_date.get((*place)? as usize))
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
            let mut by_date: Vec<_> = records::facts::<Action>(&self.with_endings)?
                .into_values()
                .filter(|action| action.is_ending())
                .collect();
            by_date.sort_by_key(|action| action.ex_date);
            let mut first = vec![None; self.instruments.numbers_used()];
            for (place, action) in (0..).zip(&by_date) {
                self.instruments
                    .by_id(&action.id)
                    .inspect(|listing| _ = first[listing.number().index()].get_or_insert(place));
            }
            Ok(Endings { by_date, first })
        })
    }

    fn load(&self, period: Period) -> impl Load<Cell> {
        move |records: &[Record], wanted: &[InstrumentNo]| {
            let cells = facts_by_instrument::<Action>(records, wanted, &self.instruments)?.into_iter();
            let in_period = |action: &Sourced<Action>| Period::of(action.ex_date) == period;
            Ok(cells
                .map(|(number, actions)| (number, actions.into_iter().filter(in_period).collect()))
                .collect())
        }
    }
}
