//! Every span of levels and every review result that was ever in force, in groups that one replay can serve.

use std::collections::BTreeMap;

use indexlog_model::event::{IndexKey, Position, ReviewOutline, SpanOutline};
use indexlog_model::{Date, Id};

use super::LevelTile;
use super::recorded::StoredPart;
use crate::records::Record;
use crate::{Known, Result, VersionTimeline};

/// One index in a span of dates.
pub type Excerpt<'a> = (&'a Id, Date, Date);

/// It is read only when its turn comes.
pub(super) enum PublishedItem<'k> {
    Levels(&'k LevelTile, &'k SpanOutline),
    /// The parts of one result, with the first.
    Review(&'k ReviewOutline, Vec<StoredPart<'k>>),
}

impl PublishedItem<'_> {
    pub(super) fn subject(&self) -> (&Id, Date, Date) {
        match self {
            Self::Levels(_, span) => (&span.index, span.label.0, span.label.1),
            Self::Review(first, _) => (&first.index, first.label.date, first.label.date),
        }
    }

    pub(super) fn record(&self) -> Option<&Record> {
        match self {
            Self::Levels(tile, _) => Some(&tile.record),
            Self::Review(_, parts) => parts.first().map(|(tile, _)| &tile.record),
        }
    }
}

/// What was told, grouped under a position whose knowledge is the same as its own for every date that it is about.
/// Years of daily publications then take one replay for each late input, and not one for each day.
pub(super) fn groups<'k>(
    known: &'k Known,
    timeline: &VersionTimeline,
    excerpt: Option<Excerpt<'_>>,
) -> Result<Vec<(Position, Vec<PublishedItem<'k>>)>> {
    let mut all: BTreeMap<Position, Vec<PublishedItem<'k>>> = BTreeMap::new();
    let only = excerpt.map(|(index, ..)| &**index);
    let key = only.map(IndexKey::of);
    let is_wanted = |record: &Record| key.is_none_or(|key| record.scope.touches_index(key));
    for tile in known.level_tiles()?.iter().filter(|tile| is_wanted(&tile.record)) {
        all.entry(tile.record.since)
            .or_default()
            .extend(tile.parts(only)?.iter().map(|span| PublishedItem::Levels(tile, span)));
    }
    for command in known.review_tiles()?.chunk_by(|a, b| a.record.since == b.record.since) {
        let mut results: BTreeMap<_, BTreeMap<u32, StoredPart<'k>>> = BTreeMap::new();
        for tile in command.iter().filter(|tile| is_wanted(&tile.record)) {
            for part in tile.parts(only)? {
                let (label, (first, last)) = (part.label, part.label.dates());
                if tile.record.scope.first_date() > first || tile.record.scope.last_date() < last {
                    return Err(tile.record.damaged("it holds a review outside the scope in its header"));
                }
                if !label.is_withdrawn {
                    results
                        .entry((&part.index, label.month, label.stage))
                        .or_default()
                        .insert(label.part, (tile, part));
                }
            }
        }
        let told = results.into_values().filter_map(|parts| {
            Some(PublishedItem::Review(parts.first_key_value()?.1.1, parts.into_values().collect()))
        });
        all.entry(command[0].record.since).or_default().extend(told);
    }
    let (reach, mut groups, mut horizon) =
        (known.reach_of_commands()?, Vec::<(Position, Vec<PublishedItem<'k>>)>::new(), Date::FIRST);
    for (position, mut told) in all {
        told.retain(|told| {
            let (index, from, through) = told.subject();
            excerpt.is_none_or(|(only, first, last)| index == only && from <= last && first <= through)
                && known.sees(index)
        });
        let Some(last) = told.iter().map(|told| told.subject().2).max() else { continue };
        match groups.last_mut() {
            Some((end, group))
                if reach.range(end.next()..=position).all(|(_, date)| *date > horizon)
                    && timeline.at(*end) == timeline.at(position) =>
            {
                (*end, horizon) = (position, horizon.max(last));
                group.extend(told);
            }
            _ => {
                horizon = last;
                groups.push((position, told));
            }
        }
    }
    Ok(groups)
}
