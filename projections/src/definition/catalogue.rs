//! The indices of a log. Each is read when it is first asked for, so one costs nothing for the others.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use indexlog_model::event::{IndexKey, Kind, Scope};
use indexlog_model::facts::{Decision, Definition, Termination};
use indexlog_model::{Id, did_you_mean, quoted};
use rayon::prelude::*;

use super::Index;
use crate::state::{Lazy, Sourced};
use crate::{Error, Known, Result};

pub(crate) struct IndexCatalogue {
    /// By the key in the headers of their events. Where indices share an event, as 0.1.0 allowed, all are under `None`.
    groups: Vec<(Option<IndexKey>, OnceLock<Group>)>,
    ids: Lazy<Vec<Id>>,
}

/// The indices that have one key. That is nearly always a single one.
type Group = Vec<(Id, Unread)>;

#[derive(Clone, Copy)]
pub struct Indices<'k> {
    known: &'k Known,
    ids: &'k [Id],
}

/// A rule book is parsed only when its index is asked for.
#[derive(Default)]
struct Unread {
    definitions: Vec<Sourced<Definition>>,
    decisions: Vec<Sourced<Decision>>,
    termination: Option<Sourced<Termination>>,
    index: Lazy<Index>,
}

impl Unread {
    fn read(&self) -> Result<Index> {
        let mut index = Index::new(&self.definitions, self.decisions.clone())?;
        index.termination = self.termination.clone();
        Ok(index)
    }
}

impl IndexCatalogue {
    fn new(known: &Known) -> Self {
        let keys = |kind| known.records(kind).iter().map(|record| record.scope.only_index());
        let is_shared = [Kind::RuleBooks, Kind::Decisions, Kind::Terminations]
            .into_iter()
            .flat_map(keys)
            .any(|key| key.is_none());
        let mut keys: Vec<_> = if is_shared { vec![None] } else { keys(Kind::RuleBooks).collect() };
        keys.sort_unstable();
        keys.dedup();
        Self { groups: keys.into_iter().map(|key| (key, OnceLock::new())).collect(), ids: Lazy::default() }
    }

    fn group(&self, known: &Known, slot: usize) -> Result<&Group> {
        let (key, group) = &self.groups[slot];
        group.get().map_or_else(|| read_group(known, *key).map(|read| group.get_or_init(|| read)), Ok)
    }

    fn find(&self, known: &Known, name: &str) -> Result<Option<&Unread>> {
        let slot = match self.groups[..] {
            [(None, _)] => Some(0),
            _ => self.groups.binary_search_by_key(&Some(IndexKey::of(name)), |(key, _)| *key).ok(),
        };
        Ok(slot.map(|slot| self.group(known, slot)).transpose()?.and_then(|group| in_group(group, name)))
    }
}

fn read_group(known: &Known, key: Option<IndexKey>) -> Result<Group> {
    let (scope, mut all) =
        (Scope { indices: key.zip(key), ..Scope::default() }, BTreeMap::<Id, Unread>::new());
    for definition in known.facts::<Definition>(scope)?.into_values() {
        all.entry(definition.index.clone()).or_default().definitions.push(definition);
    }
    for decision in known.facts::<Decision>(scope)?.into_values() {
        if let Some(index) = all.get_mut(&decision.index) {
            index.decisions.push(decision);
        }
    }
    let mut terminations = known.facts::<Termination>(scope)?;
    all.iter_mut().for_each(|(id, index)| index.termination = terminations.remove(id));
    Ok(all.into_iter().collect())
}

fn in_group<'a>(group: &'a Group, name: &str) -> Option<&'a Unread> {
    group.binary_search_by(|(id, _)| (**id).cmp(name)).ok().map(|slot| &group[slot].1)
}

impl<'k> Indices<'k> {
    pub fn ids(self) -> impl Iterator<Item = &'k Id> {
        self.ids.iter()
    }

    pub fn contains(self, name: &str) -> bool {
        self.ids.binary_search_by(|id| (**id).cmp(name)).is_ok()
    }

    pub fn get(self, name: &str) -> Result<&'k Index> {
        self.known.index(name)
    }

    pub fn all(self) -> Result<Vec<&'k Index>> {
        self.ids.par_iter().with_min_len(64).map(|id| self.get(id)).collect::<Vec<_>>().into_iter().collect()
    }
}

impl Known {
    fn catalogue(&self) -> Result<&IndexCatalogue> {
        self.on_demand.indices.get(|| Ok(IndexCatalogue::new(self)))
    }

    /// All indices. This reads an event for each, so ask [`Self::index`] where one is enough.
    pub fn indices(&self) -> Result<Indices<'_>> {
        let catalogue = self.catalogue()?;
        let ids = catalogue.ids.get(|| {
            let mut ids = Vec::new();
            for slot in 0..catalogue.groups.len() {
                ids.extend(catalogue.group(self, slot)?.iter().map(|(id, _)| id.clone()));
            }
            ids.sort_unstable();
            Ok(ids)
        })?;
        Ok(Indices { known: self, ids })
    }

    /// One index, if it is defined.
    pub fn find_index(&self, name: &str) -> Result<Option<&Index>> {
        self.catalogue()?.find(self, name)?.map(|unread| unread.index.get(|| unread.read())).transpose()
    }

    /// One index, or an error that suggests a similar name.
    pub fn index(&self, name: &str) -> Result<&Index> {
        match self.find_index(name)? {
            Some(index) => Ok(index),
            None => Err(self.unknown_index(name, did_you_mean(name, self.indices()?.ids().map(|id| &**id)))),
        }
    }

    /// One index, read anew from its own events.
    pub fn read_index(&self, name: &str) -> Result<Index> {
        let group = read_group(self, Some(IndexKey::of(name)))?;
        in_group(&group, name).ok_or_else(|| self.unknown_index(name, String::new()))?.read()
    }

    fn unknown_index(&self, name: &str, suggestion: String) -> Error {
        Error::UnknownIndex { name: quoted(name), position: self.position(), suggestion }
    }
}
