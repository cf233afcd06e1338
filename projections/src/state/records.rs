//! The events that are in force at a position, and the facts that they add up to.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexlog_model::event::{Draft, Entry, Event, Facts, Kind, Payloads, Position, ReadError, Scope};
use indexlog_model::facts::Fact;

use crate::{Error, Known, Result};

/// A fact, and the entry that recorded it.
#[derive(Debug, Clone, PartialEq)]
pub struct Sourced<T> {
    pub fact: T,
    pub entry: Position,
}

impl<T> Deref for Sourced<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.fact
    }
}

impl<T: Fact> Sourced<T> {
    pub(crate) fn inapplicable(&self, why: impl ToString) -> Error {
        Error::Inapplicable { fact: self.fact.to_string(), entry: self.entry, why: why.to_string() }
    }
}

pub type FactMap<T> = BTreeMap<<T as Fact>::Key, Sourced<T>>;

/// One event, whose payload is read when it is asked for.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) position: Position,
    /// The entry that put it in force: the last of its command, or the approval.
    pub(crate) since: Position,
    /// Whether an entry closes its command. A command that is only being tried out has none.
    pub(crate) is_closed: bool,
    pub(crate) kind: Kind,
    pub(crate) scope: Scope,
    body: Body,
}

#[derive(Clone)]
enum Body {
    Stored(Arc<Entry>, Arc<dyn Payloads>),
    Draft(Arc<[u8]>),
}

/// Whether two positions of one log mean the same event.
impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        let same_body = match (&self.body, &other.body) {
            (Body::Stored(..), Body::Stored(..)) => true,
            (Body::Draft(own), Body::Draft(other)) => Arc::ptr_eq(own, other),
            _ => false,
        };
        same_body && (self.position, self.since) == (other.position, other.since)
    }
}

impl Record {
    /// Whether an audit pack leaves out the command that it closes.
    pub(crate) fn is_withheld(&self) -> bool {
        matches!(&self.body, Body::Stored(entry, payloads) if entry.header.commit && payloads.withholds(&entry.header))
    }

    pub(crate) fn stored(entry: &Arc<Entry>, payloads: &Arc<dyn Payloads>) -> Self {
        let header = &entry.header;
        let body = Body::Stored(entry.clone(), payloads.clone());
        Self {
            position: header.position,
            since: header.position,
            is_closed: false,
            kind: header.kind,
            scope: header.scope,
            body,
        }
    }

    pub(crate) fn draft(position: Position, draft: &Draft) -> Self {
        Self {
            position,
            since: position,
            is_closed: false,
            kind: draft.kind,
            scope: draft.scope,
            body: Body::Draft(draft.payload.clone()),
        }
    }

    pub(crate) fn payload(&self) -> Result<Arc<[u8]>> {
        match &self.body {
            Body::Stored(entry, payloads) => Ok(payloads.payload(&entry.header)?),
            Body::Draft(payload) => Ok(payload.clone()),
        }
    }

    pub(crate) fn event<E: Event>(&self) -> Result<E> {
        E::decode(&self.payload()?).map_err(|cause| self.damaged(cause))
    }

    pub(crate) fn sourced<E: Event>(&self) -> Result<Sourced<E>> {
        Ok(Sourced { fact: self.event()?, entry: self.position })
    }

    pub(crate) fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        ReadError::new(self.position, cause).into()
    }
}

/// The facts that stand after these records, which are in the order in which they came into force.
pub(crate) fn standing_facts<'a, T: Fact>(
    records: impl IntoIterator<Item = &'a Record>,
) -> Result<FactMap<T>> {
    let mut standing = FactMap::new();
    for record in records {
        let Facts::<T> { facts, withdrawn } = record.event()?;
        for fact in withdrawn {
            standing.remove(&fact.key());
        }
        standing.extend(facts.into_iter().map(|fact| (fact.key(), Sourced { fact, entry: record.position })));
    }
    Ok(standing)
}

/// A projection that is built when it is first needed, once for all its clones. A failure is not kept: the store may come back.
pub(crate) struct Lazy<T>(Arc<(OnceLock<T>, Mutex<()>)>);

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Lazy<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Lazy<T> {
    #[inline]
    pub(crate) fn get(&self, build: impl FnOnce() -> Result<T>) -> Result<&T> {
        let (cell, turn) = &*self.0;
        if let Some(value) = cell.get() {
            return Ok(value);
        }
        let _turn = turn.lock().unwrap_or_else(PoisonError::into_inner);
        cell.get().map_or_else(|| build().map(|value| cell.get_or_init(|| value)), Ok)
    }
}

impl Known {
    /// Hands over the records of a kind that lie within a scope, in the order in which they came into force.
    fn within<T>(&self, kind: Kind, scope: Scope, read: impl FnOnce(Vec<&Record>) -> Result<T>) -> Result<T> {
        if kind == Kind::Ticks {
            return read(self.tick_records(&scope, Position(0))?.iter().collect());
        }
        let mut records = match scope.only_index() {
            Some(index) => self.in_force.about(kind, index),
            None => self.records(kind).iter().collect(),
        };
        records.retain(|record| record.scope.overlaps(&scope));
        read(records)
    }

    /// Every event of a kind that is in force, oldest first.
    pub fn events<E: Event>(&self) -> Result<Vec<Sourced<E>>> {
        // Each command in a gap ends with such an event.
        let whole = (E::KIND == Kind::Imported && self.has_gaps())
            .then(|| self.without_gaps_after(Position(0)))
            .transpose()?;
        whole.as_ref().unwrap_or(self).within(E::KIND, Scope::default(), |records| {
            records.into_iter().filter(|record| !record.is_withheld()).map(Record::sourced).collect()
        })
    }

    /// The same for those that may be about one index. Some about other indices come along.
    pub fn events_about<E: Event>(&self, index: &str) -> Result<Vec<Sourced<E>>> {
        self.within(E::KIND, Scope::of_index(index), |records| {
            records.into_iter().map(Record::sourced).collect()
        })
    }

    pub fn all_facts<T: Fact>(&self) -> Result<FactMap<T>> {
        self.facts(Scope::default())
    }

    /// The facts in force within a scope. Some from outside it come along, and those may be stale.
    pub fn facts<T: Fact>(&self, scope: Scope) -> Result<FactMap<T>> {
        self.within(T::KIND, scope, |records| standing_facts(records))
    }
}
