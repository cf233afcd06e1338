//! Recorded attributes.

use std::ops::Range;
use std::sync::Arc;

use indexlog_model::facts::AttributeValue;
use indexlog_model::{Date, Id, InstrumentNo};

use super::Instruments;
use super::partition_cache::{Load, PartitionCache, facts_by_instrument};
use crate::Result;
use crate::state::{Record, Sourced};

/// One instrument's values, by name and then by date. Names and dates are also apart, so that a search reads little memory.
struct Cell {
    values: Vec<Sourced<AttributeValue>>,
    /// Each with the slots of its values.
    names: Box<[(Id, Range<u32>)]>,
    dates: Box<[Date]>,
}

impl Cell {
    fn new(values: Vec<Sourced<AttributeValue>>) -> Self {
        let mut end = 0;
        let run = |own: &[Sourced<AttributeValue>]| {
            end += own.len() as u32;
            (own[0].name.clone(), end - own.len() as u32..end)
        };
        Self {
            names: values.chunk_by(|a, b| a.name == b.name).map(run).collect(),
            dates: values.iter().map(|value| value.date).collect(),
            values,
        }
    }
}

pub struct Attributes {
    cache: Arc<PartitionCache<Cell>>,
    instruments: Arc<Instruments>,
}

impl Attributes {
    pub(crate) fn new(records: &[Record], instruments: Arc<Instruments>, other: Option<&Self>) -> Self {
        Self {
            cache: PartitionCache::shared(
                records.to_vec(),
                instruments.numbers_used(),
                other.map(|other| &other.cache),
            ),
            instruments,
        }
    }

    /// Reads the attributes of these instruments in one pass, ahead of the lookups that will need them.
    pub fn prefetch(&self, instruments: &[InstrumentNo]) -> Result<()> {
        self.cache.prefetch(instruments, self.load())
    }

    /// Every value that an instrument has had, by name and then by date.
    pub fn history(&self, instrument: InstrumentNo) -> Result<&[Sourced<AttributeValue>]> {
        Ok(&self.cache.get(instrument, self.load())?.values)
    }

    /// The value that holds on a date.
    pub fn on(
        &self,
        instrument: InstrumentNo,
        name: &str,
        date: Date,
    ) -> Result<Option<&Sourced<AttributeValue>>> {
        let Cell { values, names, dates } = self.cache.get(instrument, self.load())?;
        let Some((_, places)) = names.iter().find(|(own, _)| **own == *name) else { return Ok(None) };
        let (first, end) = (places.start as usize, places.end as usize);
        Ok(values[first..first + dates[first..end].partition_point(|own| *own <= date)].last())
    }

    fn load(&self) -> impl Load<Cell> {
        |records: &[Record], wanted: &[InstrumentNo]| {
            let values = facts_by_instrument(records, wanted, &self.instruments)?;
            Ok(values.into_iter().map(|(number, values)| (number, Cell::new(values))).collect())
        }
    }
}
