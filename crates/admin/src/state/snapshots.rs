//! Keeps checkpoints from one command to the next.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use indexlog_log::{Snapshot, SnapshotFile};
use indexlog_model::Date;
use indexlog_model::event::Hash;
use indexlog_projections::market::Period;
use indexlog_projections::{Checkpoint, Checkpoints, Series};

/// For so many days back there is a snapshot of each week. That covers a review and most corrections.
const RECENT_DAYS: i32 = 63;
/// Snapshots that are held before they are written.
const HELD: usize = 2000;

pub struct Snapshots {
    file: SnapshotFile,
    /// `None` where it only reads.
    held: Option<Mutex<Vec<Snapshot>>>,
}

impl Snapshots {
    /// What it is given is written by the time it is dropped.
    pub fn new(file: SnapshotFile, writes: bool) -> Self {
        Self { file, held: writes.then(Mutex::default) }
    }

    fn write(&self, mut snapshots: Vec<Snapshot>) {
        snapshots.sort_by(|a, b| a.series.cmp(&b.series));
        let date = |day: i32| Date::FIRST + (day - Date::FIRST.number());
        let is_sound = |day: i32| Date::from_number(day.into()).is_some();
        self.file.add(&snapshots, &|day, newest| {
            !(is_sound(day) && is_sound(newest) && is_kept(date(day), date(newest)))
        });
    }
}

/// One for each period, since the closes of a period are read together.
fn is_kept(date: Date, newest: Date) -> bool {
    date == Period::of(date).last()
        || newest - date <= 1
        || (newest - date <= RECENT_DAYS && date.number() % 7 == 0)
}

fn name((index, variants): &Series) -> String {
    format!("{variants} {index}")
}

impl Checkpoints for Snapshots {
    fn latest(
        &self,
        series: &Series,
        (first, last): (Date, Date),
        basis: &dyn Fn(Date) -> Option<Hash>,
    ) -> Option<Arc<Checkpoint>> {
        let bytes = self.file.latest(&name(series), (first.number(), last.number()), &|day| {
            basis(Date::from_number(day.into())?)
        })?;
        Checkpoint::decode(&bytes)
            .filter(|checkpoint| (first..=last).contains(&checkpoint.date))
            .map(Arc::new)
    }

    fn wants(&self, date: Date, newest: Date) -> bool {
        self.held.is_some() && is_kept(date, newest)
    }

    fn keep(&self, series: Series, basis: Hash, checkpoint: Checkpoint) {
        let Some(held) = &self.held else { return };
        let snapshot = Snapshot {
            series: name(&series),
            day: checkpoint.date.number(),
            basis,
            bytes: checkpoint.encode(),
        };
        let mut held = held.lock().unwrap_or_else(PoisonError::into_inner);
        held.push(snapshot);
        if held.len() >= HELD {
            let full = std::mem::take(&mut *held);
            drop(held);
            self.write(full);
        }
    }
}

impl Drop for Snapshots {
    fn drop(&mut self) {
        let held = self.held.take().map(|held| held.into_inner().unwrap_or_else(PoisonError::into_inner));
        held.into_iter().filter(|held| !held.is_empty()).for_each(|held| self.write(held));
    }
}

/// Checkpoints that `verify` has calculated itself, since it trusts no others.
/// It walks the log forwards, so only those of the last year or so are of use to it.
pub(crate) struct OwnCheckpoints {
    of_this_run: Mutex<BTreeMap<Series, BTreeMap<Date, EncodedCheckpoint>>>,
    /// For `--resume`: those that it keeps from one run to the next.
    kept: Option<Arc<dyn Checkpoints>>,
}

/// The hash of the inputs that a checkpoint rests on, and its bytes.
type EncodedCheckpoint = (Hash, Vec<u8>);

impl OwnCheckpoints {
    const DAYS: i32 = 400;

    pub(crate) fn new(kept: Option<Arc<dyn Checkpoints>>) -> Self {
        Self { of_this_run: Mutex::default(), kept }
    }
}

impl Checkpoints for OwnCheckpoints {
    fn latest(
        &self,
        series: &Series,
        (first, last): (Date, Date),
        basis: &dyn Fn(Date) -> Option<Hash>,
    ) -> Option<Arc<Checkpoint>> {
        let all = self.of_this_run.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = all.get(series).into_iter().flat_map(|own| own.range(..=last).rev());
        let mut valid = earlier
            .take_while(|(date, _)| **date >= first)
            .filter(|(date, (own, _))| basis(**date) == Some(*own));
        let own = valid.next().and_then(|(_, (_, bytes))| Checkpoint::decode(bytes)).map(Arc::new);
        drop(all);
        let first = own.as_ref().map_or(first, |own| own.date + 1);
        self.kept
            .as_ref()
            .filter(|_| first <= last)
            .and_then(|kept| kept.latest(series, (first, last), basis))
            .or(own)
    }

    fn wants(&self, date: Date, newest: Date) -> bool {
        newest - date <= Self::DAYS && is_kept(date, newest)
    }

    fn keep(&self, series: Series, basis: Hash, checkpoint: Checkpoint) {
        let (date, bytes) = (checkpoint.date, checkpoint.encode());
        if let Some(kept) = &self.kept {
            kept.keep(series.clone(), basis, checkpoint);
        }
        let mut all = self.of_this_run.lock().unwrap_or_else(PoisonError::into_inner);
        let own = all.entry(series).or_default();
        own.retain(|earlier, _| *earlier > date || self.wants(*earlier, date));
        own.insert(date, (basis, bytes));
    }
}
