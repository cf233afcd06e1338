//! The events of one kind, in a list that the positions of a log share.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use indexlog_model::event::{IndexKey, Position};

use super::Record;

/// Records in the order in which they came into force.
///
/// An earlier position has the start of a later one's list, so going back in a log copies nothing.
#[derive(Clone, Default)]
pub(crate) struct RecordList {
    all: Arc<AllRecords>,
    length: usize,
}

#[derive(Default)]
struct AllRecords {
    records: Vec<Record>,
    /// Each slot, under the one index that its record is about, if there is one.
    by_index: OnceLock<Vec<(Option<IndexKey>, usize)>>,
}

impl Deref for RecordList {
    type Target = [Record];

    fn deref(&self) -> &[Record] {
        &self.all.records[..self.length]
    }
}

impl RecordList {
    pub(super) fn push(&mut self, record: Record) {
        match Arc::get_mut(&mut self.all) {
            Some(own) => {
                own.records.truncate(self.length);
                own.records.push(record);
                own.by_index.take();
            }
            None => {
                let records = self.iter().cloned().chain([record]).collect();
                self.all = Arc::new(AllRecords { records, by_index: OnceLock::new() });
            }
        }
        self.length += 1;
    }

    pub(super) fn through(&self, position: Position) -> Self {
        Self { all: self.all.clone(), length: self.partition_point(|record| record.since <= position) }
    }

    /// Those that may be about an index, in order.
    pub(crate) fn about(&self, index: IndexKey) -> Vec<&Record> {
        let by_index = self.all.by_index.get_or_init(|| {
            let mut slots: Vec<_> =
                self.all.records.iter().map(|own| own.scope.only_index()).zip(0..).collect();
            slots.sort_unstable();
            slots
        });
        let filed_under = |key| {
            let from = by_index.partition_point(|(own, _)| *own < key);
            by_index[from..].iter().take_while(move |(own, _)| *own == key).map(|(_, slot)| *slot)
        };
        let mut slots: Vec<usize> = filed_under(None).chain(filed_under(Some(index))).collect();
        slots.sort_unstable();
        let records = slots.into_iter().filter_map(|slot| self.get(slot));
        records.filter(|record| record.scope.touches_index(index)).collect()
    }
}

/// Whether some records begin with others. It takes no time for two positions that share a list.
pub(crate) fn begins_with(records: &[Record], start: &[Record]) -> bool {
    start.len() <= records.len()
        && (std::ptr::eq(records.as_ptr(), start.as_ptr()) || records.starts_with(start))
}
