//! Events of levels or reviews. Each holds parts for many indices, and is opened when one of those is asked for.

use std::sync::Arc;

use indexlog_model::event::{IndexKey, Outline};

use indexlog_model::{Date, Invalid};

use super::{Lazy, Record};
use crate::Result;

type Open<P, L> = fn(&[u8]) -> std::result::Result<(P, Vec<Outline<L>>), Invalid>;

/// One stored event of levels or reviews, which may hold parts for many indices.
///
/// `Known` has one for each such event. Its payload is read and listed once, when one of its indices is first asked for,
/// and a part is decoded only when it is needed. `P` is what stands before the parts, and `L` is the label of each.
pub(crate) struct Batch<P, L> {
    pub(crate) record: Record,
    /// The last date of this batch and of all before it.
    pub(crate) last_date_so_far: Date,
    open: Open<P, L>,
    opened: Lazy<Opened<P, L>>,
}

pub(crate) struct Opened<P, L> {
    pub(crate) payload: Arc<[u8]>,
    pub(crate) preamble: P,
    /// By index, and then as they are stored.
    parts: Vec<Outline<L>>,
}

impl<P, L> Batch<P, L> {
    pub(crate) fn all(records: &[Record], open: Open<P, L>) -> Vec<Self> {
        let mut last_date_so_far = Date::FIRST;
        let batch = |record: &Record| {
            last_date_so_far = last_date_so_far.max(record.scope.last_date());
            Self { record: record.clone(), last_date_so_far, open, opened: Lazy::default() }
        };
        records.iter().map(batch).collect()
    }

    /// Those that may hold an index, oldest first.
    pub(crate) fn about<'a>(
        batches: &'a [Self],
        index: &str,
    ) -> impl DoubleEndedIterator<Item = &'a Self> + use<'a, P, L> {
        let key = IndexKey::of(index);
        batches.iter().filter(move |batch| batch.record.scope.touches_index(key))
    }

    pub(crate) fn opened(&self) -> Result<&Opened<P, L>> {
        self.opened.get(|| {
            let payload = self.record.payload()?;
            let (preamble, mut parts) = (self.open)(&payload).map_err(|cause| self.record.damaged(cause))?;
            parts.sort_by(|a, b| a.index.cmp(&b.index));
            Ok(Opened { payload, preamble, parts })
        })
    }

    /// Of one index, or of all.
    pub(crate) fn parts(&self, index: Option<&str>) -> Result<&[Outline<L>]> {
        let all = &self.opened()?.parts[..];
        let Some(index) = index else { return Ok(all) };
        let later = &all[all.partition_point(|part| *part.index < *index)..];
        Ok(&later[..later.partition_point(|part| *part.index == *index)])
    }

    pub(crate) fn read<T>(&self, read: impl FnOnce(&[u8]) -> std::result::Result<T, Invalid>) -> Result<T> {
        read(&self.opened()?.payload).map_err(|cause| self.record.damaged(cause))
    }
}
