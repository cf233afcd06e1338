//! Calculated and published levels side by side.

use std::collections::BTreeMap;

use indexlog_model::event::{OfficialLevel, Position};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Id};

use super::{LevelQuery, levels};
use crate::calculation::{History, Level};
use crate::definition::Index;
use crate::state::{Publication, Sourced};
use crate::{Error, Known, Result};

/// One variant on one day, with its calculated level, its official level, or both.
#[derive(Debug, Clone, PartialEq)]
pub struct LevelStatus {
    pub date: Date,
    pub variant: Variant,
    /// What a client should use: the official level where there is one, and otherwise the calculated one.
    pub value: Decimal,
    /// The divisor behind `value`.
    pub divisor: Option<Decimal>,
    pub calculated: Option<Level>,
    pub published: Option<Sourced<OfficialLevel>>,
    /// Whether the official level has taken the place of an earlier one.
    pub is_restated: bool,
    /// Whether the day is before the index went live.
    pub is_back_tested: bool,
    /// Whether someone else published the level, before the base date. Nothing here calculates it.
    pub is_inherited: bool,
}

impl LevelStatus {
    /// Whether an official level is not what the inputs now give.
    pub fn differs(&self) -> bool {
        self.published.is_some()
            && !self.is_inherited
            && self.calculated.map(|level| level.rounded()) != Some(self.value)
    }
}

/// The levels that a query asks for, by date and then in the rule book's order of variants. `calculated` is by date.
/// Inherited levels count as published.
pub fn level_statuses(
    index: &Index,
    calculated: &[Level],
    publication: &Publication,
    query: LevelQuery,
) -> Result<Vec<LevelStatus>> {
    let (variants, from, to) =
        (index.variants(query.variant)?, query.from.unwrap_or(Date::FIRST), query.to.unwrap_or(Date::LAST));
    let key = |date, variant| Some((date, variants.iter().position(|own| *own == variant)?));
    let status = |level: OfficialLevel, calculated, published: Option<&Sourced<OfficialLevel>>| LevelStatus {
        date: level.date,
        variant: level.variant,
        value: level.level,
        divisor: level.divisor,
        calculated,
        published: published.cloned(),
        is_restated: published.is_some_and(|own| publication.is_restated(own)),
        is_back_tested: Some(level.date) < index.rules_on(level.date).live_date,
        is_inherited: false,
    };
    let (later, mut all) =
        (&calculated[calculated.partition_point(|level| level.date < from)..], BTreeMap::new());
    for level in later.iter().take_while(|level| level.date <= to) {
        all.extend(
            key(level.date, level.variant).map(|key| (key, status(level.official(), Some(*level), None))),
        );
    }
    for official in publication.levels(from, to) {
        if let Some(key) = key(official.date, official.variant) {
            let calculated = all.get(&key).and_then(|own| own.calculated);
            all.insert(key, status(official.fact, calculated, Some(official)));
        }
    }
    for inherited in publication.inherited(from, to) {
        let own = LevelStatus {
            is_inherited: true,
            is_back_tested: false,
            ..status(inherited.fact, None, Some(inherited))
        };
        all.extend(key(inherited.date, inherited.variant).map(|key| (key, own)));
    }
    Ok(all.into_values().collect())
}

/// The days of one index that one command made official.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NewlyPublished {
    pub from: Date,
    pub through: Date,
    /// The last of those days that has a level.
    pub last_level: Date,
    /// Whether they take the place of levels that were published before.
    pub is_restated: bool,
}

/// `position` is the end of the last command that `publication` knows of.
pub fn newly_published(publication: &Publication, position: Position) -> Option<NewlyPublished> {
    let editions = publication.editions();
    let (earlier, own) = editions.split_at(editions.partition_point(|edition| edition.since < position));
    let (from, through) = (own.first()?.span.from, own.last()?.span.through);
    let last_level = publication.levels(from, through).last().map_or(through, |level| level.date);
    Some(NewlyPublished {
        from,
        through,
        last_level,
        is_restated: earlier.iter().any(|edition| edition.span.through >= from),
    })
}

/// An index's history, as far as it can be calculated.
#[derive(Debug, Clone, Default)]
pub struct HistorySoFar {
    pub history: History,
    /// The date from which it goes no further, and why.
    pub stop: Option<(Date, Error)>,
}

impl HistorySoFar {
    /// `earlier` is the history at an earlier position. It is kept up to the first date that has changed since.
    pub fn new(known: &Known, index: &Index, earlier: Option<(Position, &History)>) -> Result<Self> {
        let (mut history, mut from) = (History::default(), Date::FIRST);
        if let Some((position, earlier)) = earlier {
            // A history ends before its last evening, so that day is done again.
            let last = earlier.levels.last().map_or(Date::FIRST, |level| level.date);
            let newest = index.newest_date(known)?;
            from = last.min(known.changed_since(position)?.unwrap_or(last)).min(newest);
            history = earlier.clone();
            history.retain(|date| date < from);
        }
        let through = |to| levels(known, index, LevelQuery { from: Some(from), to, variant: None });
        let (rest, stop) = match through(None) {
            Ok(rest) => (rest, None),
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            // A review that stops in the evening leaves that day its level.
            Err(error @ Error::On { date, .. }) => match through(Some(date)) {
                Ok(rest) => (rest, Some((date + 1, error))),
                Err(_) => match through(Some(date - 1)) {
                    Ok(rest) => (rest, Some((date, error))),
                    Err(_) => (History::default(), Some((from, error))),
                },
            },
            Err(error) => (History::default(), Some((Date::FIRST, error))),
        };
        history.extend(rest);
        Ok(Self { history, stop })
    }

    /// The history, if nothing has stopped it.
    pub fn whole(&self) -> Result<&History> {
        self.stop.as_ref().map_or(Ok(&self.history), |(_, error)| Err(error.clone()))
    }

    /// As [`level_statuses`]. A calculation that stops is an error only for days that are not published.
    pub fn statuses(
        &self,
        index: &Index,
        publication: &Publication,
        query: LevelQuery,
        only_published: bool,
    ) -> Result<Vec<LevelStatus>> {
        let mut all = level_statuses(index, &self.history.levels, publication, query)?;
        let open_from = publication.through().map_or(Date::FIRST, |through| through + 1);
        match &self.stop {
            _ if only_published => all.retain(|level| level.published.is_some()),
            Some((date, error)) if query.to.unwrap_or(Date::LAST) >= open_from.max(*date) => {
                return Err(error.clone());
            }
            _ => {}
        }
        Ok(all)
    }

    /// Each stretch of time in which the index held a stock: the day on which it joined, and that on which it left.
    pub fn memberships(&self, id: &Id) -> Vec<(Date, Option<Date>)> {
        let mut all: Vec<(Date, Option<Date>)> = Vec::new();
        for each in self.history.moves.iter().filter(|each| each.id == *id) {
            match all.last_mut().filter(|_| !each.joins) {
                Some((_, left)) => *left = Some(each.date),
                None => all.push((each.date, None)),
            }
        }
        all
    }
}
