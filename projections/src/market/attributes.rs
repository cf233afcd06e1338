//! Recorded attributes.

use std::sync::Arc;

use indexlog_model::facts::AttributeValue;
use indexlog_model::{Date, InstrumentNo};

use super::Instruments;
use super::shelf::{Load, Shelf, facts_by_instrument};
use crate::Result;
use crate::records::{Record, Sourced};

/// One instrument's values, by name and then by date.
type Cell = Vec<Sourced<AttributeValue>>;

pub struct Attributes {
    shelf: Arc<Shelf<Cell>>,
    instruments: Arc<Instruments>,
}

impl Attributes {
    pub(crate) fn new(records: &[Record], instruments: Arc<Instruments>, other: Option<&Self>) -> Self {
        Self {
            shelf: Shelf::shared(
                records.to_vec(),
                instruments.numbers_used(),
                other.map(|other| &other.shelf),
            ),
            instruments,
        }
    }

    /// Reads the attributes of these instruments in one pass, ahead of the lookups that will need them.
    pub fn prefetch(&self, instruments: &[InstrumentNo]) -> Result<()> {
        self.shelf.prefetch(instruments, self.load())
    }

    /// Every value that an instrument has had, by name and then by date.
    pub fn history(&self, instrument: InstrumentNo) -> Result<&[Sourced<AttributeValue>]> {
        Ok(self.shelf.get(instrument, self.load())?)
    }

    /// The value that holds on a date.
    pub fn on(
        &self,
        instrument: InstrumentNo,
        name: &str,
        date: Date,
    ) -> Result<Option<&Sourced<AttributeValue>>> {
        let history = self.history(instrument)?;
        let so_far = &history[..history.partition_point(|value| (&*value.name, value.date) <= (name, date))];
        Ok(so_far.last().filter(|value| &*value.name == name))
    }

    fn load(&self) -> impl Load<Cell> {
        |records: &[Record], wanted: &[InstrumentNo]| {
            Ok(facts_by_instrument(records, wanted, &self.instruments)?.into_iter().collect())
        }
    }
}
