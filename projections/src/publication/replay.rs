//! Calculates again what was published and announced, from the inputs that were known when it was.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use indexlog_model::event::{ErrorKind, IndexKey, OfficialLevel, Position, ReviewOutline, SpanOutline};
use indexlog_model::{Date, Id};
use rayon::prelude::*;

use super::recorded::{StoredPart, assemble};
use super::{Derived, Edition, LevelChange, LevelTile, ReviewChange};
use crate::calculation::{Phase, Run};
use crate::records::Record;
use crate::{ENGINE, Error, Flag, Index, Known, KnownAt, Level, Result, Sourced};

#[derive(Debug, Default)]
pub struct Replay {
    pub levels: Vec<OfficialLevel>,
    pub reviews: Derived,
    pub flags: Vec<Flag>,
}

/// The levels of a span of dates, and what the rules give for the reviews of another, recorded or not.
pub fn replay(
    known: &Known,
    index: &Index,
    levels: Option<(Date, Date)>,
    reviews: Option<(Date, Date)>,
) -> Result<Replay> {
    let ends =
        [levels.map(|(_, date)| (date, Phase::Close)), reviews.map(|(_, date)| (date, Phase::Weighted))];
    let from = levels.into_iter().chain(reviews).map(|(from, _)| from).min();
    let Some((from, (date, phase))) = from.zip(ends.into_iter().flatten().max()) else {
        return Ok(Replay::default());
    };
    let mut run = Run::resume(known, index, &index.original().variants, from, date)?;
    run.journal.reviews_from = reviews.map(|(from, _)| from);
    run = run.compose()?;
    run.advance(date, phase)?;
    let is_wanted =
        |level: &&Level| levels.is_some_and(|(from, through)| (from..=through).contains(&level.date));
    let levels = run.levels.iter().filter(is_wanted).map(Level::official).collect();
    Ok(Replay { levels, reviews: run.journal.reviews, flags: run.journal.flags })
}

/// One index in a span of dates.
pub type Excerpt<'a> = (&'a Id, Date, Date);

/// An entry that its inputs do not bear out.
#[derive(Debug, Clone, PartialEq)]
pub struct Difference {
    pub entry: Position,
    pub index: Id,
    /// The version of the engine that it names.
    pub engine: String,
    pub what: String,
    /// From what was published to what is calculated.
    pub levels: Vec<LevelChange>,
    pub review: Option<ReviewChange>,
}

#[derive(Debug, Default)]
pub struct Replayed {
    pub levels: usize,
    pub reviews: usize,
    /// In the order of the log. Those of an older engine that a correction has resolved are not among them.
    pub differences: Vec<Difference>,
}

/// It is read only when its turn comes.
enum Told<'k> {
    Levels(&'k LevelTile, &'k SpanOutline),
    /// The parts of one result, with the first.
    Review(&'k ReviewOutline, Vec<StoredPart<'k>>),
}

impl Told<'_> {
    fn subject(&self) -> (&Id, Date, Date) {
        match self {
            Self::Levels(_, span) => (&span.index, span.label.0, span.label.1),
            Self::Review(first, _) => (&first.index, first.label.date, first.label.date),
        }
    }
}

/// It uses no checkpoint. `progress` is told how many steps are done, and how many there are.
pub fn replay_all(
    known: &Known,
    excerpt: Option<Excerpt<'_>>,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Replayed> {
    let (groups, mut replayed) = (groups(known, excerpt)?, Replayed::default());
    let count = |group: &[Told<'_>]| group.len() as u64;
    let (steps, done) = (groups.iter().map(|(_, group)| count(group)).sum(), AtomicU64::new(0));
    for (position, mut group) in groups {
        let then = known.at(KnownAt::Position(position))?.with_checkpoints(None);
        group.sort_by(|a, b| a.subject().0.cmp(b.subject().0));
        let by_index: Vec<_> = group.chunk_by(|a, b| a.subject().0 == b.subject().0).collect();
        let each = by_index.par_iter().map(|told| {
            progress(done.fetch_add(count(told), Ordering::Relaxed), steps);
            compare(&then, told[0].subject().0, told)
        });
        for own in each.collect::<Vec<_>>() {
            let Replayed { levels, reviews, differences } = own?;
            (replayed.levels, replayed.reviews) = (replayed.levels + levels, replayed.reviews + reviews);
            replayed.differences.extend(differences);
        }
    }
    if !replayed.differences.is_empty() {
        let proposals = known.proposals()?;
        let mends = || proposals.all().filter(|proposal| proposal.error == Some(ErrorKind::Calculation));
        replayed.differences.retain(|difference| {
            let mut later = mends().filter(|proposal| proposal.id > difference.entry);
            difference.engine == ENGINE
                || !later.any(|proposal| proposal.resolution(&difference.index).is_some())
        });
    }
    replayed.differences.sort_by_key(|difference| difference.entry);
    Ok(replayed)
}

/// What was told, grouped under a position whose knowledge is the same as its own for every date that it is about.
/// Years of daily publications then take one replay for each late input, and not one for each day.
fn groups<'k>(known: &'k Known, excerpt: Option<Excerpt<'_>>) -> Result<Vec<(Position, Vec<Told<'k>>)>> {
    let mut all: BTreeMap<Position, Vec<Told<'k>>> = BTreeMap::new();
    let only = excerpt.map(|(index, ..)| &**index);
    let key = only.map(IndexKey::of);
    let is_wanted = |record: &Record| key.is_none_or(|key| record.scope.touches_index(key));
    for tile in known.level_tiles()?.iter().filter(|tile| is_wanted(&tile.record)) {
        all.entry(tile.record.since)
            .or_default()
            .extend(tile.parts(only)?.iter().map(|span| Told::Levels(tile, span)));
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
            Some(Told::Review(parts.first_key_value()?.1.1, parts.into_values().collect()))
        });
        all.entry(command[0].record.since).or_default().extend(told);
    }
    let (reach, mut groups, mut horizon) =
        (known.reach_of_commands()?, Vec::<(Position, Vec<Told<'k>>)>::new(), Date::FIRST);
    for (position, mut told) in all {
        told.retain(|told| {
            let (index, from, through) = told.subject();
            excerpt.is_none_or(|(only, first, last)| index == only && from <= last && first <= through)
        });
        let Some(last) = told.iter().map(|told| told.subject().2).max() else { continue };
        match groups.last_mut() {
            Some((end, group)) if reach.range(end.next()..=position).all(|(_, date)| *date > horizon) => {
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

fn compare(then: &Known, id: &Id, told: &[Told<'_>]) -> Result<Replayed> {
    let span = |of_levels| {
        let subjects =
            told.iter().filter(|told| matches!(told, Told::Levels(..)) == of_levels).map(Told::subject);
        subjects.map(|(_, from, through)| (from, through)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    };
    let replay = match then.indices()?.get(id).and_then(|index| replay(then, index, span(true), span(false)))
    {
        Err(damaged @ Error::Damaged(_)) => return Err(damaged),
        replay => replay.map_err(|error| format!("it cannot be calculated from its inputs: {error}")),
    };
    let mut replayed = Replayed::default();
    for told in told {
        let (entry, engine, found) = match told {
            Told::Levels(tile, span) => {
                let edition = tile.edition(span)?;
                replayed.levels += edition.span.levels.len();
                let found = replay.as_ref().map(|replay| {
                    compare_levels(&edition, &replay.levels).map(|(what, levels)| (what, levels, None))
                });
                (edition.entry, edition.engine, found)
            }
            Told::Review(_, parts) => {
                let Some(Sourced { fact: result, entry }) = assemble(parts)? else { continue };
                replayed.reviews += 1;
                let change = replay.as_ref().map(|replay| {
                    ReviewChange::between(&result, replay.reviews.get(&(result.month, result.stage)))
                });
                (
                    entry,
                    result.engine,
                    change.map(|change| change.map(|change| (change.to_string(), Vec::new(), Some(change)))),
                )
            }
        };
        if let Some((what, levels, review)) =
            found.unwrap_or_else(|why| Some((why.clone(), Vec::new(), None)))
        {
            replayed.differences.push(Difference { entry, index: id.clone(), engine, what, levels, review });
        }
    }
    Ok(replayed)
}

fn compare_levels(edition: &Edition, all: &[OfficialLevel]) -> Option<(String, Vec<LevelChange>)> {
    let (span, later) = (&edition.span, &all[all.partition_point(|level| level.date < edition.span.from)..]);
    let calculated = &later[..later.partition_point(|level| level.date <= span.through)];
    if calculated == span.levels {
        return None;
    }
    let changes = LevelChange::between(span.levels.iter().copied(), calculated.iter().copied());
    let what = match (changes.first(), span.levels.iter().zip(calculated).find(|(told, own)| told != own)) {
        (Some(change), _) => format!("a replay changes {change}"),
        (None, Some((told, _))) => {
            format!("a replay gives another divisor for {} on {}", told.variant, told.date)
        }
        (None, None) => "it gives a level twice".into(),
    };
    Some((what, changes))
}
