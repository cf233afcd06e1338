//! The lists that give an index its composition. Each is decoded only when its date is asked for.

use std::collections::BTreeMap;

use indexlog_model::event::{Facts, IndexKey, Kind};
use indexlog_model::facts::CompositionList;
use indexlog_model::{Date, Id};

use super::records::{Record, Sourced, standing_facts};
use crate::{Known, Result};

/// For each date, the events that state or withdraw a list, in the order in which they came into force.
type ByDate = BTreeMap<Date, Vec<Record>>;

/// The events with lists, by index. It is built from their headers, which name the index and the date.
pub(crate) struct ListCatalogue(BTreeMap<IndexKey, ByDate>);

impl ListCatalogue {
    fn new(records: &[Record]) -> Result<Self> {
        let mut all: BTreeMap<IndexKey, ByDate> = BTreeMap::new();
        for record in records {
            let keys = match (record.scope.only_index(), record.scope.dates) {
                (Some(index), Some((date, last))) if date == last => vec![(index, date)],
                _ => {
                    let lists = record.event::<Facts<CompositionList>>()?.in_order();
                    lists.map(|(list, _)| (IndexKey::of(&list.index), list.date)).collect()
                }
            };
            for (index, date) in keys {
                all.entry(index).or_default().entry(date).or_default().push(record.clone());
            }
        }
        Ok(Self(all))
    }
}

/// The lists of one index.
#[derive(Clone, Copy, Default)]
pub struct Lists<'k>(Option<(&'k Id, &'k ByDate)>);

impl<'k> Lists<'k> {
    pub fn on(self, date: Date) -> Result<Option<Sourced<CompositionList>>> {
        let Some((index, records)) = self.0.and_then(|(index, all)| Some((index, all.get(&date)?))) else {
            return Ok(None);
        };
        Ok(standing_facts::<CompositionList>(records)?.remove(&(index.clone(), date)))
    }

    /// The lists of a span of dates, oldest first.
    pub fn between(
        self,
        from: Date,
        through: Date,
    ) -> impl DoubleEndedIterator<Item = Result<Sourced<CompositionList>>> + 'k {
        let dates = self
            .0
            .filter(|_| from <= through)
            .into_iter()
            .flat_map(move |(_, all)| all.range(from..=through));
        dates.filter_map(move |(date, _)| self.on(*date).transpose())
    }

    /// The first list that is dated on or after a date.
    pub fn next(self, from: Date) -> Result<Option<Sourced<CompositionList>>> {
        self.between(from, Date::LAST).next().transpose()
    }
}

impl Known {
    pub(crate) fn lists_of<'k>(&'k self, index: &'k Id) -> Result<Lists<'k>> {
        let all = &self.on_demand.lists.get(|| ListCatalogue::new(self.records(Kind::Compositions)))?.0;
        let own = if all.is_empty() { None } else { all.get(&IndexKey::of(index)) };
        Ok(Lists(own.map(|own| (index, own))))
    }
}
