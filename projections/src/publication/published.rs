//! The published levels of one index.

use indexlog_model::Date;
use indexlog_model::event::{LevelSpan, OfficialLevel, Position, SpanOutline};
use indexlog_model::rulebook::Variant;

use super::tiles::Tile;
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

#[derive(Default)]
pub struct Publication {
    editions: Vec<Edition>,
    /// By date.
    standing: Vec<Sourced<OfficialLevel>>,
    /// The entries that superseded some of them.
    restatements: Vec<Position>,
}

/// Its preamble is the engine and the basis.
pub(crate) type LevelTile = Tile<(String, Position), (Date, Date)>;

impl LevelTile {
    pub(super) fn edition(&self, span: &SpanOutline) -> Result<Edition> {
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
    /// All that has been published of an index. It is read anew each time.
    pub fn publication(&self, index: &str) -> Result<Publication> {
        let mut publication = Publication::default();
        for tile in Tile::about(self.level_tiles()?, index) {
            for span in tile.parts(Some(index))? {
                publication.add(tile.edition(span)?);
            }
        }
        Ok(publication)
    }

    /// The last date of an index that has been published, whether or not it had a level.
    pub fn published_through(&self, index: &str) -> Result<Option<Date>> {
        let (end, mut through) = (self.indices()?.last_date(index), None);
        for tile in Tile::about(self.level_tiles()?, index).rev() {
            if Some(tile.record.scope.last_date()) > through && tile.record.scope.first_date() <= end {
                through = tile.parts(Some(index))?.iter().map(|span| span.label.1).max().max(through);
            }
        }
        Ok(through)
    }

    /// The entry that made the first levels of an index official.
    pub(crate) fn first_published(&self, index: &str) -> Result<Option<Position>> {
        for tile in Tile::about(self.level_tiles()?, index) {
            if !tile.parts(Some(index))?.is_empty() {
                return Ok(Some(tile.record.since));
            }
        }
        Ok(None)
    }

    /// Whether the last command published levels of an index.
    pub fn has_just_published(&self, index: &str) -> Result<bool> {
        let mut last = Tile::about(self.level_tiles()?, index)
            .rev()
            .take_while(|tile| tile.record.since == self.position());
        last.try_fold(false, |found, tile| Ok(found || !tile.parts(Some(index))?.is_empty()))
    }
}

impl Publication {
    fn add(&mut self, edition: Edition) {
        let (superseded, entry) = (self.places(edition.span.from, edition.span.through), edition.entry);
        self.restatements.extend((!superseded.is_empty()).then_some(entry));
        self.standing
            .splice(superseded, edition.span.levels.iter().map(|level| Sourced { fact: *level, entry }));
        self.editions.push(edition);
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        2 * self.standing.capacity() * size_of::<Sourced<OfficialLevel>>()
            + self.editions.len() * size_of::<Edition>()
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

    /// For each entry that holds levels, the position from which they were official.
    pub fn official_at(&self) -> std::collections::BTreeMap<Position, Position> {
        self.editions.iter().map(|edition| (edition.entry, edition.since)).collect()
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
