//! Checkpoints and results, within one budget of memory.

use std::any::Any;
use std::sync::Arc;

use indexlog_model::Date;
use indexlog_model::event::Hash;
use indexlog_projections::{Checkpoint, Checkpoints, Series};
use quick_cache::sync::DefaultLifecycle;
use quick_cache::{OptionsBuilder, Weighter};

use crate::fault::{Fault, Result, UNAVAILABLE};

/// The days from one checkpoint to the next.
const STRIDE: i32 = 16;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Checkpoint(Series, Date, [u8; 32]),
    Result(String),
}

/// A value, and about how many bytes it takes.
type Item = (Arc<dyn Any + Send + Sync>, usize);

#[derive(Clone)]
struct Bytes;

impl Weighter<Key, Item> for Bytes {
    fn weight(&self, key: &Key, (_, bytes): &Item) -> u64 {
        (size_of::<(Key, Item)>() + bytes + if let Key::Result(text) = key { text.len() } else { 0 }) as u64
    }
}

pub(crate) struct Cache(quick_cache::sync::Cache<Key, Item, Bytes, std::hash::RandomState>);

/// The checkpoints in memory, and those that commands have left on disk.
pub(crate) struct Layers(pub(crate) Arc<Cache>, pub(crate) Option<Arc<dyn Checkpoints>>);

impl Cache {
    pub(crate) fn new(bytes: u64) -> Result<Self> {
        // With one shard, a single result may take most of the budget.
        let options = OptionsBuilder::new()
            .shards(1)
            .weight_capacity(bytes)
            .estimated_items_capacity((bytes >> 14) as usize + 1)
            .build();
        let options = options.map_err(|error| Fault::new(UNAVAILABLE, error))?;
        Ok(Self(quick_cache::sync::Cache::with_options(
            options,
            Bytes,
            Default::default(),
            DefaultLifecycle::default(),
        )))
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.0.weight()
    }

    pub(crate) fn get<T: Any + Send + Sync>(&self, key: String) -> Option<Arc<T>> {
        self.0.get(&Key::Result(key))?.0.downcast().ok()
    }

    pub(crate) fn put<T: Any + Send + Sync>(&self, key: String, value: Arc<T>, bytes: usize) {
        self.0.insert(Key::Result(key), (value, bytes));
    }

    /// Those who ask while it is being worked out wait for that.
    pub(crate) fn once<T: Any + Send + Sync>(
        &self,
        key: String,
        size: fn(&T) -> usize,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let item = |value: T| {
            let bytes = size(&value);
            (Arc::new(value) as _, bytes)
        };
        let (value, _) = self.0.get_or_insert_with(&Key::Result(key), || work().map(item))?;
        value.downcast().map_err(|_| Fault::new(UNAVAILABLE, "two kinds of result share a name"))
    }
}

impl Checkpoints for Layers {
    fn latest(
        &self,
        series: &Series,
        (first, last): (Date, Date),
        basis: &dyn Fn(Date) -> Option<Hash>,
    ) -> Option<Arc<Checkpoint>> {
        let mut dates = first.through(last).rev().filter(|date| self.wants(*date, last));
        let near = dates.find_map(|date| {
            self.0
                .0
                .get(&Key::Checkpoint(series.clone(), date, basis(date)?.0))?
                .0
                .downcast::<Checkpoint>()
                .ok()
        });
        let disk = self.1.as_ref().filter(|_| near.as_ref().is_none_or(|near| last - near.date >= STRIDE));
        disk.and_then(|disk| {
            disk.latest(series, (near.as_ref().map_or(first, |near| near.date + 1), last), basis)
        })
        .or(near)
    }

    fn wants(&self, date: Date, _: Date) -> bool {
        date.number() % STRIDE == 0
    }

    fn keep(&self, series: Series, basis: Hash, checkpoint: Checkpoint) {
        let (date, bytes) = (checkpoint.date, checkpoint.bytes());
        self.0.0.insert(Key::Checkpoint(series, date, basis.0), (Arc::new(checkpoint), bytes));
    }
}
