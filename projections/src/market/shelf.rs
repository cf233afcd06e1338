//! Bulk data, filed by period and instrument, and read from the log one batch at a time.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexlog_model::event::Scope;
use indexlog_model::facts::Fact;
use indexlog_model::{Date, InstrumentNo};

use super::Instruments;
use crate::records::{self, Record, Sourced};
use crate::{Error, Result};

/// A run of 256 dates. Events are written not to cross one, but nothing relies on that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period(i32);

impl Period {
    pub const DAYS: usize = 256;

    pub fn of(date: Date) -> Self {
        Self((date - Date::FIRST) >> 8)
    }

    /// A date's place in its period.
    pub fn slot(date: Date) -> usize {
        ((date - Date::FIRST) & 0xff) as usize
    }

    pub fn first(self) -> Date {
        Date::FIRST + (self.0 << 8)
    }

    pub fn last(self) -> Date {
        self.first() + 0xff
    }

    pub(super) fn spanning(from: Date, through: Date) -> impl DoubleEndedIterator<Item = Self> {
        (Self::of(from).0..=Self::of(through).0).map(Self)
    }
}

/// One cell for each instrument, filled from the records that may mention it.
pub(super) struct Shelf<T> {
    records: Vec<Record>,
    size: usize,
    cells: OnceLock<Box<[OnceLock<T>]>>,
    loading: Mutex<()>,
}

pub(super) type Shelves<T> = BTreeMap<Period, Arc<Shelf<T>>>;

/// Fills cells from some records: at least those of the instruments named.
pub(super) trait Load<T>:
    FnOnce(&[Record], &[InstrumentNo]) -> Result<Vec<(InstrumentNo, T)>>
{
}

impl<T, F: FnOnce(&[Record], &[InstrumentNo]) -> Result<Vec<(InstrumentNo, T)>>> Load<T> for F {}

impl<T> Shelf<T> {
    fn new(records: Vec<Record>, size: usize) -> Self {
        Self { records, size, cells: OnceLock::new(), loading: Mutex::new(()) }
    }

    /// The shelf of another position where that has the same records, or else a new one.
    pub(super) fn shared(records: Vec<Record>, size: usize, other: Option<&Arc<Self>>) -> Arc<Self> {
        other
            .filter(|other| other.size == size && other.records == records)
            .cloned()
            .unwrap_or_else(|| Arc::new(Self::new(records, size)))
    }

    /// A shelf for each period that has records.
    pub(super) fn by_period(records: &[Record], size: usize, other: Option<&Shelves<T>>) -> Shelves<T> {
        let mut filed: BTreeMap<Period, Vec<Record>> = BTreeMap::new();
        for record in records {
            for period in Period::spanning(record.scope.first_date(), record.scope.last_date()) {
                filed.entry(period).or_default().push(record.clone());
            }
        }
        filed
            .into_iter()
            .map(|(period, records)| {
                (period, Self::shared(records, size, other.and_then(|other| other.get(&period))))
            })
            .collect()
    }

    pub(super) fn records(&self) -> &[Record] {
        &self.records
    }

    pub(super) fn get(&self, instrument: InstrumentNo, load: impl Load<T>) -> Result<&T> {
        if let Some(cell) = self.loaded(instrument) {
            return Ok(cell);
        }
        self.prefetch(&[instrument], load)?;
        self.loaded(instrument)
            .ok_or_else(|| Error::Impossible(format!("there is no instrument number {}", instrument.0)))
    }

    /// Reading for many instruments at once costs little more than reading for one.
    pub(super) fn prefetch(&self, instruments: &[InstrumentNo], load: impl Load<T>) -> Result<()> {
        let is_missing = |number: &InstrumentNo| self.loaded(*number).is_none();
        if !instruments.iter().any(is_missing) {
            return Ok(());
        }
        let _turn = self.loading.lock().unwrap_or_else(PoisonError::into_inner);
        let mut missing: Vec<InstrumentNo> = instruments.iter().copied().filter(is_missing).collect();
        missing.sort();
        missing.dedup();
        for (number, value) in load(&self.records, &missing)? {
            if let Some(cell) = self.cells().get(number.index()) {
                cell.get_or_init(|| value);
            }
        }
        Ok(())
    }

    fn loaded(&self, instrument: InstrumentNo) -> Option<&T> {
        self.cells().get(instrument.index())?.get()
    }

    fn cells(&self) -> &[OnceLock<T>] {
        self.cells.get_or_init(|| (0..self.size).map(|_| OnceLock::new()).collect())
    }
}

/// The facts of the wanted instruments, in the order of their keys. JSON has to be parsed whole, so
/// every other instrument for which the same records suffice comes along.
pub(super) fn facts_by_instrument<T: Fact>(
    records: &[Record],
    wanted: &[InstrumentNo],
    instruments: &Instruments,
) -> Result<BTreeMap<InstrumentNo, Vec<Sourced<T>>>> {
    let (read, unread): (Vec<&Record>, Vec<&Record>) =
        records.iter().partition(|record| record.scope.touches_any(wanted));
    let mut complete = vec![true; instruments.numbers_used()];
    for Scope { instruments: range, .. } in unread.iter().map(|record| record.scope) {
        let (low, high) = range.map_or((0, usize::MAX), |(low, high)| (low.index(), high.index()));
        complete.iter_mut().take(high.saturating_add(1)).skip(low).for_each(|complete| *complete = false);
    }
    let mut cells: BTreeMap<InstrumentNo, Vec<Sourced<T>>> =
        wanted.iter().map(|number| (*number, Vec::new())).collect();
    for fact in records::facts::<T>(read)?.into_values() {
        let listing = fact.instrument().and_then(|id| instruments.by_id(id));
        if let Some(listing) = listing.filter(|listing| complete[listing.number().index()]) {
            cells.entry(listing.number()).or_default().push(fact);
        }
    }
    Ok(cells)
}
