//! Levels that someone else published: those that our indices have inherited, and those of outside indices.

use std::collections::BTreeMap;

use indexlog_model::Id;
use indexlog_model::event::Scope;
use indexlog_model::facts::HistoricalLevel;

use super::Sourced;
use crate::{Known, Result};

impl Known {
    /// The levels that others have published for an index, by date and then by variant.
    pub fn history(&self, index: &str) -> Result<Vec<Sourced<HistoricalLevel>>> {
        let all = self.facts::<HistoricalLevel>(Scope::of_index(index))?.into_values();
        Ok(all.filter(|level| *level.index == *index).collect())
    }

    /// The same for every index that has any.
    pub fn histories(&self) -> Result<BTreeMap<Id, Vec<Sourced<HistoricalLevel>>>> {
        let mut all: BTreeMap<Id, Vec<_>> = BTreeMap::new();
        for level in self.all_facts::<HistoricalLevel>()?.into_values() {
            all.entry(level.index.clone()).or_default().push(level);
        }
        Ok(all)
    }
}
