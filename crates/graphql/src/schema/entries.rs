//! The entries of the log.

use async_graphql::Object;
use indexlog_model::event::{self, Position};
use indexlog_projections::audit::{Filter, origin};

use super::page::{Page, Window, slot};
use super::scalars::{Date, DateTime};
use crate::fault::{Fault, NOT_FOUND, Result};
use crate::limits::list;
use crate::view::View;

#[derive(Clone)]
pub(crate) struct Entry {
    view: View,
    entry: std::sync::Arc<event::Entry>,
}

impl View {
    pub(crate) fn entry(&self, position: Position) -> Option<Entry> {
        let entry = self.known.entries().get((position.0 as usize).checked_sub(1)?)?.clone();
        Some(Entry { view: self.clone(), entry })
    }

    pub(crate) fn needed_entry(&self, position: Position) -> Result<Entry> {
        self.entry(position).ok_or_else(|| {
            Fault::new(
                NOT_FOUND,
                format!("there is no entry {position}: the log ends at {}", self.known.position()),
            )
        })
    }
}

object! {
    /// One thing that an entry says.
    Statement {
        date: Option<Date> = "The date that it is about.",
        text: String = "It, in words.",
    }
}

/// One event of the log. It never changes.
#[Object]
impl Entry {
    /// Its place in the log, from 1.
    async fn position(&self) -> u64 {
        self.entry.header.position.0
    }

    /// When it was appended.
    async fn time(&self) -> DateTime {
        self.entry.header.time.into()
    }

    /// Who appended it.
    async fn actor(&self) -> &str {
        &self.entry.header.actor
    }

    /// Its kind of event, such as `prices` or `approved`.
    async fn kind(&self) -> &str {
        self.entry.header.kind.as_str()
    }

    /// The SHA-256 of its header, which vouches for it and for all entries before it.
    async fn hash(&self) -> String {
        self.entry.hash.to_string()
    }

    /// Whether it carries a signature. `verification` checks them.
    async fn signed(&self) -> bool {
        self.entry.signature.is_some()
    }

    /// The entry that ends its command, from which it counts.
    async fn commit(&self) -> Option<Entry> {
        self.view.entry(self.view.known.command(self.entry.header.position).last()?.header.position)
    }

    /// What it says, in one line. Null where an audit pack leaves its payload out.
    #[graphql(complexity = 10)]
    async fn summary(&self) -> Result<Option<String>> {
        let entry = self.entry.clone();
        self.view
            .read(move |view| {
                Ok(if view.replica.log.leaves_out(entry.header.position)? {
                    None
                } else {
                    Filter::default().summary(&view.known, &entry)?
                })
            })
            .await
    }

    /// The names of the files that its command recorded.
    #[graphql(complexity = 5)]
    async fn files(&self) -> Result<Vec<String>> {
        let position = self.entry.header.position;
        self.view.read(move |view| Ok(origin(&view.known, position)?.files)).await
    }

    /// Who approved it, if it was part of a proposal.
    #[graphql(complexity = 5)]
    async fn approver(&self) -> Result<Option<String>> {
        let position = self.entry.header.position;
        self.view
            .read(move |view| Ok(origin(&view.known, position)?.approver.map(|name| name.to_string())))
            .await
    }

    /// Everything that it says, or only what is about one instrument or one date.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn statements(
        &self,
        instrument: Option<String>,
        date: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Statement>> {
        let (entry, window) = (self.entry.clone(), Window::new(first, after)?);
        self.view
            .read(move |view| {
                let instrument = instrument.map(|name| view.known.instruments().find(&name)).transpose()?;
                let found = Filter { instrument, date: date.map(|date| date.0), ..Filter::default() }
                    .statements(&view.known, &entry)?;
                window.of(found, slot, |(date, text)| Statement { date: date.map(Date), text })
            })
            .await
    }
}

/// Newest first.
pub(crate) fn entries(view: &View, filter: &Filter<'_>, window: &Window) -> Result<Page<Entry>> {
    let before = window
        .after()
        .map(|after| after.parse().map_err(|_| Window::unknown_cursor()))
        .transpose()?
        .unwrap_or(u64::MAX);
    let candidates = view
        .known
        .entries()
        .iter()
        .rev()
        .filter(|entry| entry.header.position.0 < before && filter.may_match(entry));
    let node = |entry: &std::sync::Arc<event::Entry>| -> Result<_> {
        let position = entry.header.position;
        let matches = !filter.reads_payloads()
            || (!view.replica.log.leaves_out(position)? && filter.summary(&view.known, entry)?.is_some());
        Ok(matches.then(|| (position.to_string(), Entry { view: view.clone(), entry: entry.clone() })))
    };
    window.from(candidates.filter_map(|entry| node(entry).transpose()))
}
