//! Sets everything that was published and announced beside what its inputs give, as they were known at the time.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use indexlog_model::event::{Acknowledged, ErrorKind, Kind, OfficialLevel, Position, Rule};
use indexlog_model::facts::ReviewResult;
use indexlog_model::{Date, Id};
use rayon::prelude::*;

use super::checked_run::{CheckRange, CheckedRun};
use super::items::{PublishedItem, groups};
use super::{Excerpt, Inspection, LevelChange, ReviewChange, replay};
use crate::state::{Derived, Edition, KnownAt, Sourced, VersionTimeline, assemble};
use crate::{Error, Known, Result};

/// An entry that its inputs do not bear out.
#[derive(Debug, Clone, PartialEq)]
pub struct Difference {
    pub entry: Position,
    pub index: Id,
    /// The version of the engine that it names.
    pub engine: String,
    /// Whether it is just what the calculation of that version gives, so that the error was the engine's.
    pub is_engine_error: bool,
    pub what: String,
    /// From what was published to what is calculated. Where only the divisor differs, the two are equal.
    pub levels: Vec<LevelChange>,
    pub review: Option<ReviewChange>,
}

/// A difference that two people have dealt with.
#[derive(Debug, Clone, PartialEq)]
pub struct ResolvedDifference {
    pub difference: Difference,
    /// How many of its levels, or whether its review, were left standing. The others were restated or withdrawn.
    pub standing: usize,
}

#[derive(Debug, Default)]
pub struct Replayed {
    pub levels: usize,
    pub reviews: usize,
    /// Those that nobody has resolved, in the order of the log.
    pub differences: Vec<Difference>,
    pub resolved: Vec<ResolvedDifference>,
    /// By the entry that made an index's levels official. A publication without findings or reviews is left out.
    pub inspections: BTreeMap<(Position, Id), Result<Inspection>>,
}

/// It uses no checkpoint. `progress` is told how many steps are done, and how many there are.
pub fn replay_all(
    known: &Known,
    excerpt: Option<Excerpt<'_>>,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Replayed> {
    replay_log(&known.at(KnownAt::Head)?.with_checkpoints(None), excerpt, Position(0), progress)
}

/// The same as [`replay_all`] for what became official after a position, with the checkpoints that `known` has.
/// Give it only some that a replay has calculated.
pub fn replay_log(
    known: &Known,
    excerpt: Option<Excerpt<'_>>,
    after: Position,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Replayed> {
    let timeline = VersionTimeline::of(known);
    let (groups, mut replayed) = (groups(known, &timeline, excerpt, after)?, Replayed::default());
    let count = |group: &[PublishedItem<'_>]| group.len() as u64;
    let (steps, done) = (groups.iter().map(|(_, group)| count(group)).sum(), AtomicU64::new(0));
    for (position, mut group) in groups {
        let (at, versions) = (KnownAt::Position(position), timeline.at(position));
        let then = known.at(at)?.with_versions(versions);
        let now = (versions.calculation < known.versions().calculation).then(|| known.at(at)).transpose()?;
        group.sort_by(|a, b| a.subject().0.cmp(b.subject().0));
        let by_index: Vec<_> = group.chunk_by(|a, b| a.subject().0 == b.subject().0).collect();
        let each = by_index.par_iter().map(|items| {
            progress(done.fetch_add(count(items), Ordering::Relaxed), steps);
            replay_index(&then, now.as_ref(), items)
        });
        for own in each.collect::<Vec<_>>() {
            let Replayed { levels, reviews, differences, inspections, .. } = own?;
            (replayed.levels, replayed.reviews) = (replayed.levels + levels, replayed.reviews + reviews);
            replayed.differences.extend(differences);
            replayed.inspections.extend(inspections);
        }
    }
    replayed.differences.sort_by_key(|difference| difference.entry);
    for difference in std::mem::take(&mut replayed.differences) {
        match standing(known, &difference)? {
            standing if standing == 0 || is_let_stand(known, &timeline, &difference)? => {
                replayed.resolved.push(ResolvedDifference { difference, standing })
            }
            _ => replayed.differences.push(difference),
        }
    }
    Ok(replayed)
}

/// How much of what differs is still official.
fn standing(known: &Known, difference: &Difference) -> Result<usize> {
    if let Some(review) = &difference.review {
        return Ok(usize::from(
            known.recorded_reviews(&difference.index)?.entry(review.key)? == Some(difference.entry),
        ));
    }
    let publication = known.publication(&difference.index)?;
    let stands = |change: &&LevelChange| {
        let covers = |edition: &&Edition| (edition.span.from..=edition.span.through).contains(&change.date);
        publication.editions().iter().rfind(covers).is_some_and(|edition| edition.entry == difference.entry)
    };
    Ok(difference.levels.iter().filter(stands).count())
}

/// Whether it was acknowledged, or a correction of the calculation has dealt with it.
fn is_let_stand(known: &Known, timeline: &VersionTimeline, difference: &Difference) -> Result<bool> {
    let Difference { entry, index, .. } = difference;
    let own = Acknowledged { entry: *entry, rule: Rule::Replay, index: Some(index.clone()) };
    let first = difference.levels.first().map(|change| change.date);
    let corrections = known
        .proposals()?
        .all()
        .filter(|proposal| proposal.error == Some(ErrorKind::Calculation) && proposal.id > *entry);
    // A correction knew nothing of the errors that only a later calculation has shown.
    let mut informed = corrections.filter(|proposal| {
        !difference.is_engine_error || timeline.at(proposal.id).calculation > timeline.at(*entry).calculation
    });
    Ok(known.events::<Acknowledged>()?.iter().any(|each| each.fact == own)
        || informed.any(|proposal| {
            proposal.resolution(index).is_some_and(|resolution| {
                first.is_none() || resolution.first_date.is_some_and(|date| Some(date) <= first)
            })
        }))
}

/// `then` has the versions that applied at the time. `now` has the current calculation, where that is another.
fn replay_index(then: &Known, now: Option<&Known>, items: &[PublishedItem<'_>]) -> Result<Replayed> {
    let id = items[0].subject().0;
    let span = |of_levels| {
        let subjects = items
            .iter()
            .filter(|item| matches!(item, PublishedItem::Levels(..)) == of_levels)
            .map(PublishedItem::subject);
        subjects.map(|(_, from, through)| (from, through)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    };
    let (levels, reviews, mut inspections) = (span(true), span(false), BTreeMap::new());
    let plain = |known: &Known| {
        replay(known, known.index(id)?, levels, reviews).map(|replay| (replay.levels, replay.reviews))
    };
    let calculated = match levels {
        None => plain(then),
        Some((from, through)) => then.index(id).and_then(|index| {
            let previous = then.last_levels_before(id, from)?;
            let last_day = previous.as_ref().and_then(|levels| levels.first()).map(|level| level.date);
            let route = CheckRange { previous: last_day, from, through, recheck: reviews, from_base: false };
            let checked = CheckedRun::new(then, index, route)?;
            inspections = inspect(&checked, items, previous)?;
            Ok((checked.official(from, through), checked.reviews))
        }),
    };
    let mut replayed = compare(then, items, calculated)?;
    if let Some(now) = now {
        let by_their_engine = std::mem::replace(&mut replayed, compare(now, items, plain(now))?).differences;
        for difference in &mut replayed.differences {
            difference.is_engine_error = by_their_engine.iter().all(|other| other.entry != difference.entry);
        }
    }
    Ok(Replayed { inspections, ..replayed })
}

/// What each of the publications among `items` had to accept and record.
fn inspect(
    checked: &CheckedRun<'_>,
    items: &[PublishedItem<'_>],
    mut previous: Option<Sourced<Vec<OfficialLevel>>>,
) -> Result<BTreeMap<(Position, Id), Result<Inspection>>> {
    let spans = items.iter().filter_map(|item| {
        if let PublishedItem::Levels(batch, span) = item { Some((*batch, *span)) } else { None }
    });
    let mut inspections = BTreeMap::new();
    for own in spans.collect::<Vec<_>>().chunk_by(|(a, _), (b, _)| a.record.since == b.record.since) {
        let ((batch, first), (_, last)) = (own[0], own[own.len() - 1]);
        let (from, through) = (first.label.0, last.label.1);
        let before = previous.as_ref().filter(|levels| levels.iter().all(|level| level.date < from));
        let inspection = checked.findings(from, through, before).map(|findings| Inspection {
            findings,
            reviews: checked.reviews_behind(from, through),
            digest: None,
        });
        if inspection != Ok(Inspection::default()) {
            inspections.insert((batch.record.since, first.index.clone()), inspection);
        }
        for (batch, span) in own.iter().rev() {
            let levels = batch.edition(span)?.span.levels;
            if let Some(last_day) = levels.chunk_by(|a, b| a.date == b.date).next_back() {
                previous = Some(Sourced { fact: last_day.to_vec(), entry: batch.record.since });
                break;
            }
        }
    }
    Ok(inspections)
}

fn compare(
    known: &Known,
    items: &[PublishedItem<'_>],
    calculated: Result<(Vec<OfficialLevel>, Derived)>,
) -> Result<Replayed> {
    let (failure, (levels, reviews)) = match calculated {
        Err(damaged @ Error::Damaged(_)) => return Err(damaged),
        Err(error) => (Some(format!("it cannot be calculated from its inputs: {error}")), Default::default()),
        Ok(calculated) => (None, calculated),
    };
    let mut replayed = Replayed::default();
    for item in items {
        let (entry, engine, found) = match item {
            PublishedItem::Levels(batch, span) => {
                let edition = batch.edition(span)?;
                replayed.levels += edition.span.levels.len();
                let found = compare_levels(&edition, &levels).map(|(what, levels)| (what, levels, None));
                (edition.entry, edition.engine, found)
            }
            PublishedItem::Review(_, parts) => {
                let Some(Sourced { fact: result, entry }) = assemble(parts)? else { continue };
                replayed.reviews += 1;
                let change = compare_review(known, item, &result, &reviews)?;
                (entry, result.engine, change.map(|change| (change.to_string(), Vec::new(), Some(change))))
            }
        };
        if let Some((what, levels, review)) = found {
            let (index, what) = (item.subject().0.clone(), failure.clone().unwrap_or(what));
            replayed.differences.push(Difference {
                entry,
                index,
                engine,
                is_engine_error: false,
                what,
                levels,
                review,
            });
        }
    }
    Ok(replayed)
}

/// A result that waited for approval stands although later inputs changed its sizes or stand-ins. No other may differ in those.
fn compare_review(
    known: &Known,
    item: &PublishedItem<'_>,
    recorded: &ReviewResult,
    all: &Derived,
) -> Result<Option<ReviewChange>> {
    let derived = all.get(&(recorded.month, recorded.stage));
    let change = ReviewChange::between(recorded, derived);
    let Some((Ok(derived), record)) = derived.zip(item.record()).filter(|_| change.is_none()) else {
        return Ok(change);
    };
    if derived.is_same_as(recorded) {
        return Ok(None);
    }
    let has_waited = known.entry(record.since).is_some_and(|entry| entry.header.kind == Kind::Approved);
    let is_overtaken = has_waited && !known.is_unchanged(record.position, record.since, recorded.date)?;
    let how = "its sizes, groups or stand-ins would be others";
    Ok((!is_overtaken).then(|| ReviewChange::new(recorded, how.into(), Some(derived))))
}

fn compare_levels(edition: &Edition, all: &[OfficialLevel]) -> Option<(String, Vec<LevelChange>)> {
    let (span, later) = (&edition.span, &all[all.partition_point(|level| level.date < edition.span.from)..]);
    let calculated = &later[..later.partition_point(|level| level.date <= span.through)];
    if calculated == span.levels {
        return None;
    }
    let changes = LevelChange::between(span.levels.iter().copied(), calculated.iter().copied());
    if let Some(first) = changes.first() {
        return Some((format!("a replay changes {first}"), changes));
    }
    let unchanged = |official: &OfficialLevel| LevelChange {
        date: official.date,
        variant: official.variant,
        before: Some(official.level),
        after: Some(official.level),
    };
    let others =
        span.levels.iter().enumerate().filter(|(slot, official)| calculated.get(*slot) != Some(official));
    let others: Vec<LevelChange> = others.map(|(_, official)| unchanged(official)).collect();
    let (variant, date): (_, Date) = others.first().map(|first| (first.variant, first.date))?;
    let what = match calculated.len() == span.levels.len() {
        true => format!("a replay gives another divisor for {variant} on {date}"),
        false => "it gives a level twice".into(),
    };
    Some((what, others))
}
