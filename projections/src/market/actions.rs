//! Recorded corporate actions.

use std::sync::Arc;

use indexlog_model::facts::Action;
use indexlog_model::{Date, InstrumentNo};
use rayon::prelude::*;

use super::Instruments;
use super::shelf::{Load, Period, Shelf, Shelves, facts_by_instrument};
use crate::Result;
use crate::records::{Record, Sourced};

/// One instrument's actions in one period, in the order in which they apply.
type Cell = Arc<[Sourced<Action>]>;

pub struct Actions {
    shelves: Shelves<Cell>,
    instruments: Arc<Instruments>,
}

impl Actions {
    pub(crate) fn new(records: &[Record], instruments: Arc<Instruments>, other: Option<&Self>) -> Self {
        Self {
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
    pub fn ending(&self, instrument: InstrumentNo, date: Date) -> Result<Option<&Sourced<Action>>> {
        for (period, shelf) in self.shelves.range(..=Period::of(date)) {
            let mut actions = shelf.get(instrument, self.load(*period))?.iter();
            if let Some(ending) =
                actions.find(|action| action.r#type.ends_instrument() && action.ex_date <= date)
            {
                return Ok(Some(ending));
            }
        }
        Ok(None)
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
