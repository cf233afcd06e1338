//! The commands of ticks that a list of entries leaves out. They are read when an answer needs them.

use std::sync::Arc;

use indexlog_model::event::{Entry, Gap, Kind, Position, Scope};

use super::Record;
use crate::{Known, Result};

impl Known {
    pub(super) fn has_gaps(&self) -> bool {
        Entry::end_of(self.entries()).0 > self.entries().len() as u64
    }

    /// The entries up to here of the gaps that are wanted.
    pub(crate) fn unlisted(&self, wanted: impl Fn(&Gap) -> bool) -> Result<Vec<Arc<Entry>>> {
        let end = Entry::end_of(self.entries());
        let Some(payloads) = self.payloads().filter(|_| self.has_gaps()) else {
            return Ok(Vec::new());
        };
        let mut entries = payloads.unlisted(&|gap| gap.first < end && wanted(gap))?;
        entries.retain(|entry| entry.header.position < end && self.entry(entry.header.position).is_none());
        Ok(entries)
    }

    /// The same knowledge, with every entry after a position among its [`Self::entries`].
    pub fn without_gaps_after(&self, position: Position) -> Result<Self> {
        let mut entries = self.unlisted(|gap| gap.last > position)?;
        if entries.is_empty() {
            return self.at(super::KnownAt::Head);
        }
        entries.extend_from_slice(self.entries());
        entries.sort_by_key(|entry| entry.header.position);
        self.moved_to(&entries)
    }

    /// The events of ticks within a scope that came into force after a position, in that order.
    pub(crate) fn tick_records(&self, scope: &Scope, after: Position) -> Result<Vec<Record>> {
        let listed = self.in_force.of(Kind::Ticks);
        let mut records = listed[listed.partition_point(|record| record.since <= after)..].to_vec();
        let unlisted =
            self.unlisted(|gap| gap.last > after && scope.touches_dates(gap.dates.0, gap.dates.1))?;
        for command in unlisted.split_inclusive(|entry| entry.header.commit) {
            let Some(((closing, body), payloads)) = command.split_last().zip(self.payloads()) else {
                continue;
            };
            for mut record in body.iter().map(|entry| Record::stored(entry, payloads)) {
                (record.since, record.is_closed) = (closing.header.position, true);
                records.push(record);
            }
        }
        records.retain(|record| record.since > after && record.scope.overlaps(scope));
        records.sort_by_key(|record| record.since);
        Ok(records)
    }
}
