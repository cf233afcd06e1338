//! The entries of the log, a command at a time.

use std::sync::Arc;

use indexlog_model::event::{Draft, Entry, Position};

use crate::{Known, Result};

impl Known {
    /// The entries of the command that holds a position. The last is the one that commits it.
    pub fn command(&self, position: Position) -> &[Arc<Entry>] {
        let Some(slot) = Entry::slot_in(self.entries(), position) else { return &[] };
        let first =
            self.entries()[..slot].iter().rposition(|entry| entry.header.commit).map_or(0, |last| last + 1);
        let length =
            self.entries()[first..].iter().position(|entry| entry.header.commit).map_or(0, |last| last + 1);
        &self.entries()[first..first + length]
    }

    /// The events of a command, without the one that commits it. An audit pack gives only those that its index needs.
    pub fn body(&self, position: Position) -> Result<Vec<Draft>> {
        let is_read = self.reads();
        let body =
            self.command(position).iter().filter(|entry| !entry.header.commit && is_read(&entry.header));
        body.map(|entry| {
            Ok(Draft { kind: entry.header.kind, scope: entry.header.scope, payload: self.payload(entry)? })
        })
        .collect()
    }

    /// `entry 12, by maker`, for messages.
    pub fn cite(&self, position: Position) -> String {
        let is_missing = self.entry(position).is_none();
        let gap = self.unlisted(|gap| is_missing && (gap.first..=gap.last).contains(&position));
        let unlisted = gap.iter().flatten().map(Arc::as_ref).find(|entry| entry.header.position == position);
        match self.entry(position).or(unlisted) {
            Some(entry) => format!("entry {position}, by {}", entry.header.actor),
            None if gap.is_err() => format!("entry {position}"),
            None => "not recorded yet".into(),
        }
    }
}
