//! The published levels of one index.

use std::collections::BTreeMap;

use indexlog_model::event::{Kind, LevelSpan, OfficialLevel, Position, PublishedLevels};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Id};

use crate::{Known, Result, Sourced};

/// The levels of a span of dates, as they were published at one time.
#[derive(Debug, Clone, PartialEq)]
pub struct Edition {
    pub span: LevelSpan,
    pub entry: Position,
    /// The entry that made it official: the end of its command, or its sign-off.
    pub since: Position,
    pub basis: Position,
    pub engine: String,
}

pub struct Publication {
    editions: Vec<Edition>,
    /// By date.
    standing: Vec<Sourced<OfficialLevel>>,
    /// The entries that superseded some of them.
    restatements: Vec<Position>,
}

impl Publication {
    pub(crate) const NONE: Self =
        Self { editions: Vec::new(), standing: Vec::new(), restatements: Vec::new() };

    pub(crate) fn of_all(known: &Known) -> Result<BTreeMap<Id, Self>> {
        let mut all = BTreeMap::new();
        for record in known.records(Kind::Levels) {
            let PublishedLevels { engine, basis, spans } = record.event()?;
            for span in spans {
                let within = span.levels.iter().all(|level| (span.from..=span.through).contains(&level.date));
                if span.from > span.through || !within || !span.levels.is_sorted_by_key(|level| level.date) {
                    return Err(record.damaged("its levels are out of order"));
                }
                let publication: &mut Self = all.entry(span.index.clone()).or_insert(Self::NONE);
                let superseded = publication.places(span.from, span.through);
                publication.restatements.extend((!superseded.is_empty()).then_some(record.position));
                publication.standing.splice(
                    superseded,
                    span.levels.iter().map(|level| Sourced { fact: *level, entry: record.position }),
                );
                publication.editions.push(Edition {
                    span,
                    entry: record.position,
                    since: record.since,
                    basis,
                    engine: engine.clone(),
                });
            }
        }
        Ok(all)
    }

    fn places(&self, from: Date, through: Date) -> std::ops::Range<usize> {
        let first = self.standing.partition_point(|level| level.date < from);
        first..self.standing.partition_point(|level| level.date <= through).max(first)
    }

    /// The last date that has been published, whether or not it had a level.
    pub fn through(&self) -> Option<Date> {
        self.editions.iter().map(|edition| edition.span.through).max()
    }

    /// Oldest first, with those that are superseded.
    pub fn editions(&self) -> &[Edition] {
        &self.editions
    }

    /// The levels that stand, by date.
    pub fn levels(&self, from: Date, through: Date) -> &[Sourced<OfficialLevel>] {
        &self.standing[self.places(from, through)]
    }

    pub fn level(&self, date: Date, variant: Variant) -> Option<&Sourced<OfficialLevel>> {
        self.levels(date, date).iter().find(|level| level.variant == variant)
    }

    pub fn is_restated(&self, level: &Sourced<OfficialLevel>) -> bool {
        self.restatements.contains(&level.entry)
    }

    /// The levels of the last day that has any.
    pub fn last_levels(&self) -> &[Sourced<OfficialLevel>] {
        self.standing.last().map_or(&[], |last| self.levels(last.date, last.date))
    }

    /// How many days have a published level, from this one on.
    pub fn days_from(&self, date: Date) -> usize {
        self.levels(date, Date::LAST).chunk_by(|a, b| a.date == b.date).count()
    }
}
