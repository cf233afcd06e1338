//! The published levels of one index.

use indexlog_model::Date;
use indexlog_model::event::{Kind, LevelSpan, OfficialLevel, Position, PublishedLevels, SpanOutline};
use indexlog_model::facts::HistoricalLevel;
use indexlog_model::rulebook::Variant;

use super::Sourced;
use super::batches::Batch;
use crate::{ENGINE, Known, Result};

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

/// All that has been published of one index.
///
/// `Known::publication` makes it from the levels and withdrawals in force. Each date and variant has at most one level
/// that stands. What a restatement or a withdrawal superseded stays among the editions.
#[derive(Default)]
pub struct Publication {
    editions: Vec<Edition>,
    /// By date.
    standing: Vec<Sourced<OfficialLevel>>,
    /// The levels that someone else published before the base date, by date.
    inherited: Vec<Sourced<OfficialLevel>>,
    /// The entries that gave a day its level for the second time, each with the last such day.
    restatements: Vec<(Position, Date)>,
    through: Option<Date>,
    /// The last date that has ever had a level, although it may have been withdrawn since.
    last_published_or_announced: Option<Date>,
}

/// Its preamble is the engine and the basis.
pub(crate) type LevelBatch = Batch<(String, Position), (Date, Date)>;

impl LevelBatch {
    pub(crate) fn edition(&self, span: &SpanOutline) -> Result<Edition> {
        let (engine, basis) = self.opened()?.preamble.clone();
        Ok(Edition {
            span: self.read(|payload| span.read(payload))?,
            entry: self.record.position,
            since: self.record.since,
            basis,
            engine,
        })
    }
}

impl Known {
    pub(crate) fn level_batches(&self) -> Result<&[LevelBatch]> {
        Ok(self
            .on_demand
            .levels
            .get(|| Ok(LevelBatch::all(self.records(Kind::Levels), PublishedLevels::outline)))?)
    }

    /// All that has been published of an index. It is read anew each time.
    pub fn publication(&self, index: &str) -> Result<Publication> {
        let (mut publication, mut editions) = (Publication::default(), Vec::new());
        for batch in Batch::about(self.level_batches()?, index) {
            for span in batch.parts(Some(index))? {
                editions.push((batch.edition(span)?, None));
            }
        }
        for (since, withdrawal) in self.withdrawals()?.iter().filter(|(_, each)| *each.index == *index) {
            let (from, through) = (withdrawal.first_date(), withdrawal.through);
            let edition = Edition {
                span: LevelSpan { index: withdrawal.index.clone(), from, through, levels: Vec::new() },
                entry: withdrawal.entry,
                since: *since,
                basis: withdrawal.entry,
                engine: self.entry(*since).map_or(ENGINE, |entry| &entry.header.engine).into(),
            };
            editions.push((edition, Some(withdrawal.stands_through)));
        }
        editions.sort_by_key(|(edition, _)| edition.since);
        for (edition, stands_through) in editions {
            publication.through =
                stands_through.unwrap_or(publication.through.max(Some(edition.span.through)));
            publication.add(edition);
        }
        let inherited = |Sourced { fact, entry }: Sourced<HistoricalLevel>| Sourced {
            fact: OfficialLevel { date: fact.date, variant: fact.variant, level: fact.level, divisor: None },
            entry,
        };
        publication.inherited = self.history(index)?.into_iter().map(inherited).collect();
        Ok(publication)
    }

    /// The last date of an index that has been published and not withdrawn, whether or not it had a level.
    pub fn published_through(&self, index: &str) -> Result<Option<Date>> {
        let withdrawal = self.withdrawals()?.iter().rfind(|(_, each)| *each.index == *index);
        let (since, mut through) =
            withdrawal.map(|(since, each)| (*since, each.stands_through)).unwrap_or_default();
        let terminations = self.on_demand.terminations.get(|| self.all_facts())?;
        let end = terminations.get(index).map_or(Date::LAST, |end| end.last_date);
        for batch in
            Batch::about(self.level_batches()?, index).rev().take_while(|batch| batch.record.since > since)
        {
            if Some(batch.last_date_so_far) <= through {
                break;
            }
            if Some(batch.record.scope.last_date()) > through && batch.record.scope.first_date() <= end {
                through = batch.parts(Some(index))?.iter().map(|span| span.label.1).max().max(through);
            }
        }
        Ok(through)
    }

    /// The official levels of the last day that has any before a date. All days before that date must stand published.
    /// With them comes the entry that made them official.
    pub(crate) fn last_levels_before(
        &self,
        index: &str,
        mut date: Date,
    ) -> Result<Option<Sourced<Vec<OfficialLevel>>>> {
        'earlier: loop {
            for batch in Batch::about(self.level_batches()?, index)
                .rev()
                .filter(|batch| batch.record.scope.touches_dates(date - 1, date - 1))
            {
                let covers = |span: &&SpanOutline| span.label.0 < date && date - 1 <= span.label.1;
                let Some(span) = batch.parts(Some(index))?.iter().rfind(covers) else { continue };
                let mut levels = batch.edition(span)?.span.levels;
                let last = levels.iter().map(|level| level.date).rfind(|day| *day < date);
                if last.is_none() {
                    date = span.label.0;
                    continue 'earlier;
                }
                levels.retain(|level| Some(level.date) == last);
                return Ok(Some(Sourced { fact: levels, entry: batch.record.since }));
            }
            return Ok(None);
        }
    }

    /// Whether any level of an index has ever been official, even if it was withdrawn later. It then has clients.
    pub fn has_been_published(&self, index: &str) -> Result<bool> {
        Ok(self.first_published(index)?.is_some())
    }

    /// No published level and no recorded review, of any index, is about a later date.
    pub fn last_published_or_announced(&self) -> Option<Date> {
        let told = self.records(Kind::Levels).iter().chain(self.records(Kind::Reviews));
        told.map(|record| record.scope.last_date()).max()
    }

    /// The entry that made the first levels of an index official.
    pub(crate) fn first_published(&self, index: &str) -> Result<Option<Position>> {
        for batch in Batch::about(self.level_batches()?, index) {
            if !batch.parts(Some(index))?.is_empty() {
                return Ok(Some(batch.record.since));
            }
        }
        Ok(None)
    }

    /// Whether the last command published levels of an index.
    pub fn has_just_published(&self, index: &str) -> Result<bool> {
        let mut last = Batch::about(self.level_batches()?, index)
            .rev()
            .take_while(|batch| batch.record.since == self.position());
        last.try_fold(false, |found, batch| Ok(found || !batch.parts(Some(index))?.is_empty()))
    }
}

impl Publication {
    fn add(&mut self, edition: Edition) {
        let (superseded, entry) = (self.places(edition.span.from, edition.span.through), edition.entry);
        self.restatements.extend(
            self.last_published_or_announced
                .filter(|last| edition.span.from <= *last)
                .map(|last| (entry, last)),
        );
        self.last_published_or_announced =
            self.last_published_or_announced.max(edition.span.levels.last().map(|level| level.date));
        self.standing
            .splice(superseded, edition.span.levels.iter().map(|level| Sourced { fact: *level, entry }));
        self.editions.push(edition);
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        (2 * self.standing.capacity() + self.inherited.capacity()) * size_of::<Sourced<OfficialLevel>>()
            + self.editions.len() * size_of::<Edition>()
    }

    fn places(&self, from: Date, through: Date) -> std::ops::Range<usize> {
        let first = self.standing.partition_point(|level| level.date < from);
        first..self.standing.partition_point(|level| level.date <= through).max(first)
    }

    /// The last date that has been published and not withdrawn, whether or not it had a level.
    pub fn through(&self) -> Option<Date> {
        self.through
    }

    /// Oldest first, with those that are superseded. A withdrawal is an edition without levels.
    pub fn editions(&self) -> &[Edition] {
        &self.editions
    }

    /// The levels that stand, by date.
    pub fn levels(&self, from: Date, through: Date) -> &[Sourced<OfficialLevel>] {
        &self.standing[self.places(from, through)]
    }

    /// The levels that someone else published before the base date, by date. No other method here counts them.
    pub fn inherited(&self, from: Date, through: Date) -> &[Sourced<OfficialLevel>] {
        let later = &self.inherited[self.inherited.partition_point(|level| level.date < from)..];
        &later[..later.partition_point(|level| level.date <= through)]
    }

    pub fn level(&self, date: Date, variant: Variant) -> Option<&Sourced<OfficialLevel>> {
        self.levels(date, date).iter().find(|level| level.variant == variant)
    }

    /// For each entry that holds levels, the position from which they were official.
    pub fn official_at(&self) -> std::collections::BTreeMap<Position, Position> {
        self.editions.iter().map(|edition| (edition.entry, edition.since)).collect()
    }

    pub fn is_restated(&self, level: &Sourced<OfficialLevel>) -> bool {
        self.restatements.iter().any(|(entry, last)| *entry == level.entry && level.date <= *last)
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
