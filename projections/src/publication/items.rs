//! Every span of levels and every review result that was ever in force, in groups that one replay can serve.

use std::collections::BTreeMap;

use indexlog_model::event::{IndexKey, Position, ReviewOutline, SpanOutline};
use indexlog_model::{Date, Id};

use crate::state::{LevelBatch, Record, StoredPart, VersionTimeline};
use crate::{Known, Result};

/// One index in a span of dates.
pub type Excerpt<'a> = (&'a Id, Date, Date);

/// It is read only when its turn comes.
pub(super) enum PublishedItem<'k> {
    Levels(&'k LevelBatch, &'k SpanOutline),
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
            Self::Levels(batch, _) => Some(&batch.record),
            Self::Review(_, parts) => parts.first().map(|(batch, _)| &batch.record),
        }
    }
}

/// What was published or announced, grouped under a position whose knowledge is the same as its own for every date that it is about.
/// Years of daily publications then take one replay for each late input, and not one for each day.
pub(super) fn groups<'k>(
    known: &'k Known,
    timeline: &VersionTimeline,
    excerpt: Option<Excerpt<'_>>,
    after: Position,
) -> Result<Vec<(Position, Vec<PublishedItem<'k>>)>> {
    let mut all: BTreeMap<Position, Vec<PublishedItem<'k>>> = BTreeMap::new();
    let only = excerpt.map(|(index, ..)| &**index);
    let key = only.map(IndexKey::of);
    let is_wanted =
        |record: &Record| record.since > after && key.is_none_or(|key| record.scope.touches_index(key));
    for batch in known.level_batches()?.iter().filter(|batch| is_wanted(&batch.record)) {
        all.entry(batch.record.since)
            .or_default()
            .extend(batch.parts(only)?.iter().map(|span| PublishedItem::Levels(batch, span)));
    }
    for command in known.review_batches()?.chunk_by(|a, b| a.record.since == b.record.since) {
        let mut results: BTreeMap<_, BTreeMap<u32, StoredPart<'k>>> = BTreeMap::new();
        for batch in command.iter().filter(|batch| is_wanted(&batch.record)) {
            for part in batch.parts(only)? {
                let (label, (first, last)) = (part.label, part.label.dates());
                if batch.record.scope.first_date() > first || batch.record.scope.last_date() < last {
                    return Err(batch.record.damaged("it holds a review outside the scope in its header"));
                }
                if !label.is_withdrawn {
                    results
                        .entry((&part.index, label.month, label.stage))
                        .or_default()
                        .insert(label.part, (batch, part));
                }
            }
        }
        let items = results.into_values().filter_map(|parts| {
            Some(PublishedItem::Review(parts.first_key_value()?.1.1, parts.into_values().collect()))
        });
        all.entry(command[0].record.since).or_default().extend(items);
    }
    let (first_dates, mut groups, mut horizon) =
        (known.first_dates_changed()?, Vec::<(Position, Vec<PublishedItem<'k>>)>::new(), Date::FIRST);
    for (position, mut items) in all {
        items.retain(|item| {
            let (index, from, through) = item.subject();
            excerpt.is_none_or(|(only, first, last)| index == only && from <= last && first <= through)
                && known.sees(index)
        });
        let Some(last) = items.iter().map(|item| item.subject().2).max() else { continue };
        match groups.last_mut() {
            Some((end, group))
                if first_dates.range(end.next()..=position).all(|(_, date)| *date > horizon)
                    && timeline.at(*end) == timeline.at(position) =>
            {
                (*end, horizon) = (position, horizon.max(last));
                group.extend(items);
            }
            _ => {
                horizon = last;
                groups.push((position, items));
            }
        }
    }
    Ok(groups)
}
