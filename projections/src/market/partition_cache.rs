//! Bulk data, filed by period and instrument, and read from the log one batch at a time.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexlog_model::event::Facts;
use indexlog_model::facts::Fact;
use indexlog_model::{Date, InstrumentNo};

use super::Instruments;
use crate::state::{Record, Sourced, begins_with};
use crate::{Error, Result};

/// A run of 256 dates. Events are written not to cross one, but nothing relies on that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period(i32);

impl Period {
    pub const DAYS: usize = 256;

    #[inline]
    pub fn of(date: Date) -> Self {
        Self((date - Date::FIRST) >> 8)
    }

    /// A date's slot in its period.
    #[inline]
    pub fn slot(date: Date) -> usize {
        ((date - Date::FIRST) & 0xff) as usize
    }

    #[inline]
    pub fn first(self) -> Date {
        Date::FIRST + (self.0 << 8)
    }

    #[inline]
    pub fn last(self) -> Date {
        self.first() + 0xff
    }

    pub(super) fn spanning(from: Date, through: Date) -> impl DoubleEndedIterator<Item = Self> {
        (Self::of(from).0..=Self::of(through).0).map(Self)
    }
}

/// The closes, actions or attributes of one period, with one cell for each instrument.
///
/// A cell is filled from the log when it is first asked for, and never changes afterwards. So two positions with the same
/// records for a period share its cache, and a reader pays only for the instruments that it needs.
pub(super) struct PartitionCache<T> {
    records: Vec<Record>,
    size: usize,
    cells: OnceLock<Box<[OnceLock<T>]>>,
    /// How many records have been read, each as often as it was.
    loading: Mutex<usize>,
}

pub(super) type PartitionCaches<T> = BTreeMap<Period, Arc<PartitionCache<T>>>;

/// Fills cells from some records: at least those of the instruments named.
pub(super) trait Load<T>:
    FnOnce(&[Record], &[InstrumentNo]) -> Result<Vec<(InstrumentNo, T)>>
{
}

impl<T, F: FnOnce(&[Record], &[InstrumentNo]) -> Result<Vec<(InstrumentNo, T)>>> Load<T> for F {}

impl<T> PartitionCache<T> {
    /// Once its records have been read so many times over, it is cheaper to fill every cell that they suffice for than to go on with a few at a time.
    const PASSES: usize = 2;

    fn new(records: Vec<Record>, size: usize) -> Self {
        Self { records, size, cells: OnceLock::new(), loading: Mutex::new(0) }
    }

    /// The cache of another position where that has the same records, or else a new one.
    pub(super) fn shared(records: Vec<Record>, size: usize, other: Option<&Arc<Self>>) -> Arc<Self> {
        other
            .filter(|other| other.size == size && other.records == records)
            .cloned()
            .unwrap_or_else(|| Arc::new(Self::new(records, size)))
    }

    /// A cache for each period that has records which `is_filed` accepts. `other` is those of another position, with its
    /// records. Where these only add to them, only the periods that gain some are filed again.
    pub(super) fn by_period(
        records: &[Record],
        is_filed: impl Fn(&Record) -> bool,
        size: usize,
        other: Option<(&PartitionCaches<T>, &[Record])>,
    ) -> PartitionCaches<T> {
        let earlier = other.filter(|(caches, start)| {
            begins_with(records, start) && caches.values().all(|cache| cache.size == size)
        });
        let (mut caches, filed_already) =
            earlier.map(|(caches, start)| (caches.clone(), start.len())).unwrap_or_default();
        let mut filed: BTreeMap<Period, Vec<Record>> = BTreeMap::new();
        for record in records[filed_already..].iter().filter(|record| is_filed(record)) {
            for period in Period::spanning(record.scope.first_date(), record.scope.last_date()) {
                let so_far = || caches.get(&period).map(|cache| cache.records.clone()).unwrap_or_default();
                filed.entry(period).or_insert_with(so_far).push(record.clone());
            }
        }
        for (period, records) in filed {
            caches
                .insert(period, Self::shared(records, size, other.and_then(|(other, _)| other.get(&period))));
        }
        caches
    }

    pub(super) fn records(&self) -> &[Record] {
        &self.records
    }

    #[inline]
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
        let mut read = self.loading.lock().unwrap_or_else(PoisonError::into_inner);
        let mut missing: Vec<InstrumentNo> = instruments.iter().copied().filter(is_missing).collect();
        missing.sort();
        missing.dedup();
        *read += self.records.iter().filter(|record| record.scope.touches_any(&missing)).count();
        if *read > Self::PASSES * self.records.len() {
            let covered = (0..).map(InstrumentNo).zip(covered(&self.records, &missing, self.size));
            missing = covered
                .filter(|(number, is_covered)| *is_covered && is_missing(number))
                .map(|(number, _)| number)
                .collect();
        }
        for (number, value) in load(&self.records, &missing)? {
            if let Some(cell) = self.cells().get(number.index()) {
                cell.get_or_init(|| value);
            }
        }
        Ok(())
    }

    #[inline]
    fn loaded(&self, instrument: InstrumentNo) -> Option<&T> {
        self.cells().get(instrument.index())?.get()
    }

    #[inline]
    fn cells(&self) -> &[OnceLock<T>] {
        self.cells.get_or_init(|| (0..self.size).map(|_| OnceLock::new()).collect())
    }
}

/// Events that are parsed together.
const BATCH: usize = 64;

/// Shares work out among threads of its own. Those of the pool may all be waiting for this cache.
fn apart<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    const LEAST: usize = 8;
    let all = |items: &[T]| items.iter().map(&work).collect::<Vec<_>>();
    let mut shares = items.chunks(items.len().div_ceil(rayon::current_num_threads()).max(LEAST));
    let own = shares.next().unwrap_or_default();
    std::thread::scope(|scope| {
        let others: Vec<_> = shares
            .map(|share| (share, std::thread::Builder::new().spawn_scoped(scope, || all(share))))
            .collect();
        let join = |(share, thread): (_, std::io::Result<std::thread::ScopedJoinHandle<'_, _>>)| {
            thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| all(share))
        };
        all(own).into_iter().chain(others.into_iter().flat_map(join)).collect()
    })
}

/// For each instrument, whether the records that the wanted ones need suffice for it too.
fn covered(records: &[Record], wanted: &[InstrumentNo], size: usize) -> Vec<bool> {
    let mut covered = vec![true; size];
    for record in records.iter().filter(|record| !record.scope.touches_any(wanted)) {
        let (low, high) =
            record.scope.instruments.map_or((0, usize::MAX), |(low, high)| (low.index(), high.index()));
        covered.iter_mut().take(high.saturating_add(1)).skip(low).for_each(|covered| *covered = false);
    }
    covered
}

/// The facts of the wanted instruments, in the order of their keys. JSON has to be parsed whole, so
/// every other instrument for which the same records suffice comes along.
pub(super) fn facts_by_instrument<T: Fact>(
    records: &[Record],
    wanted: &[InstrumentNo],
    instruments: &Instruments,
) -> Result<Vec<(InstrumentNo, Vec<Sourced<T>>)>> {
    let complete = covered(records, wanted, instruments.numbers_used());
    // Each fact comes with whether it stands.
    let mut cells: Vec<Vec<(Sourced<T>, bool)>> = vec![Vec::new(); complete.len()];
    let read: Vec<&Record> = records.iter().filter(|record| record.scope.touches_any(wanted)).collect();
    for (record, event) in
        read.chunks(BATCH).flat_map(|batch| batch.iter().zip(apart(batch, |record| record.event())))
    {
        for (fact, stands) in Facts::<T>::in_order(event?) {
            let number = fact
                .instrument()
                .and_then(|id| instruments.number_of(id))
                .filter(|number| complete[number.index()]);
            if let Some(number) = number {
                cells[number.index()].push((Sourced { fact, entry: record.position }, stands));
            }
        }
    }
    let standing = |mut all: Vec<(Sourced<T>, bool)>| {
        // The sort is stable, so after turning round, the newest word on each key comes first.
        all.reverse();
        all.sort_by_cached_key(|(fact, _)| fact.key());
        all.dedup_by(|(older, _), (newer, _)| older.date() == newer.date() && older.key() == newer.key());
        let mut standing: Vec<_> =
            all.into_iter().filter_map(|(fact, stands)| stands.then_some(fact)).collect();
        standing.shrink_to_fit();
        standing
    };
    Ok((0..)
        .map(InstrumentNo)
        .zip(cells)
        .filter(|(number, _)| complete[number.index()])
        .map(|(number, all)| (number, standing(all)))
        .collect())
}
