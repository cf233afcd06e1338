//! Calculates again what was published and announced, from the inputs that were known when it was.

use std::collections::BTreeMap;

use indexlog_model::event::{ErrorKind, Facts, Kind, OfficialLevel, Position};
use indexlog_model::facts::{Fact, ReviewResult};
use indexlog_model::{Date, Id};
use rayon::prelude::*;

use super::{Derived, Edition, LevelChange, ReviewChange};
use crate::calculation::{Phase, Run};
use crate::{ENGINE, Error, FactMap, Flag, Index, Known, KnownAt, Level, Result, Sourced};

#[derive(Debug, Default)]
pub struct Replay {
    /// From the base date on.
    pub levels: Vec<OfficialLevel>,
    pub reviews: Derived,
    pub flags: Vec<Flag>,
}

/// The levels through a date, and what the rules give for the reviews of a span of dates, recorded or not.
pub fn replay(
    known: &Known,
    index: &Index,
    through: Option<Date>,
    reviews: Option<(Date, Date)>,
) -> Result<Replay> {
    let ends = [through.map(|date| (date, Phase::Close)), reviews.map(|(_, date)| (date, Phase::Weighted))];
    let Some((date, phase)) = ends.into_iter().flatten().max() else { return Ok(Replay::default()) };
    let mut run = Run::before_base(known, index, &index.original().variants, date)?;
    run.journal.reviews_from = reviews.map(|(from, _)| from);
    run = run.compose()?;
    run.advance(date, phase)?;
    let levels = run.levels.iter().filter(|level| Some(level.date) <= through).map(Level::official).collect();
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

enum Told<'k> {
    Levels(&'k Edition),
    Review(Sourced<ReviewResult>),
}

impl Told<'_> {
    fn subject(&self) -> (&Id, Date, Date) {
        match self {
            Self::Levels(edition) => (&edition.span.index, edition.span.from, edition.span.through),
            Self::Review(result) => (&result.index, result.selection, result.date),
        }
    }
}

/// `progress` is told how many steps are done, and how many there are.
pub fn replay_all(
    known: &Known,
    excerpt: Option<Excerpt<'_>>,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Replayed> {
    let groups = groups(known, excerpt)?;
    let mut replayed = Replayed::default();
    for (step, (position, group)) in groups.iter().enumerate() {
        progress(step as u64, groups.len() as u64);
        let then = known.at(KnownAt::Position(*position))?;
        let mut by_index: BTreeMap<&Id, Vec<&Told<'_>>> = BTreeMap::new();
        for told in group {
            by_index.entry(told.subject().0).or_default().push(told);
            match told {
                Told::Levels(edition) => replayed.levels += edition.span.levels.len(),
                Told::Review(_) => replayed.reviews += 1,
            }
        }
        let each: Vec<_> =
            by_index.into_par_iter().map(|(index, told)| compare(&then, index, &told)).collect();
        replayed.differences.extend(each.into_iter().collect::<Result<Vec<_>>>()?.concat());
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
    for index in known.published_indices()? {
        known
            .publication(index)?
            .editions()
            .iter()
            .for_each(|edition| all.entry(edition.since).or_default().push(Told::Levels(edition)));
    }
    for command in known.records(Kind::Reviews).chunk_by(|a, b| a.since == b.since) {
        let mut parts = FactMap::<ReviewResult>::new();
        for record in command {
            let facts = record.event::<Facts<ReviewResult>>()?.facts.into_iter();
            parts.extend(facts.map(|fact| (fact.key(), Sourced { fact, entry: record.position })));
        }
        let results = super::recorded::assemble(parts).into_values().flat_map(BTreeMap::into_values);
        all.entry(command[0].since).or_default().extend(results.map(Told::Review));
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

fn compare(then: &Known, id: &Id, told: &[&Told<'_>]) -> Result<Vec<Difference>> {
    let dates = |of_levels| {
        told.iter()
            .filter(move |told| matches!(told, Told::Levels(_)) == of_levels)
            .map(|told| told.subject().2)
    };
    let reviews = dates(false).min().zip(dates(false).max());
    let replay =
        match then.indices()?.get(id).and_then(|index| replay(then, index, dates(true).max(), reviews)) {
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            replay => replay,
        };
    let differs = |told: &&Told<'_>| {
        let (entry, engine) = match told {
            Told::Levels(edition) => (edition.entry, &edition.engine),
            Told::Review(result) => (result.entry, &result.engine),
        };
        let (what, levels, review) = match (&replay, told) {
            (Err(error), _) => {
                (format!("it cannot be calculated from its inputs: {error}"), Vec::new(), None)
            }
            (Ok(replay), Told::Levels(edition)) => {
                let (what, levels) = compare_levels(edition, &replay.levels)?;
                (what, levels, None)
            }
            (Ok(replay), Told::Review(result)) => {
                let change =
                    ReviewChange::between(result, replay.reviews.get(&(result.month, result.stage)))?;
                (change.to_string(), Vec::new(), Some(change))
            }
        };
        Some(Difference { entry, index: id.clone(), engine: engine.clone(), what, levels, review })
    };
    Ok(told.iter().filter_map(differs).collect())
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
