//! Does recorded reviews again, or withdraws them: as part of a correction of facts, or as a correction of its own.

use indexlog_model::event::{Draft, ErrorKind};
use indexlog_model::facts::{Fact, ReviewResult};
use indexlog_model::{Date, Text};
use indexlog_projections::publication::{Effect, ReviewChange, replay};
use indexlog_projections::{Known, Sourced};

use super::propose::open;
use super::{Opened, assessed};
use crate::import::NewEvents;
use crate::state::drafts::{changes_of, pack_reviews, review_parts};
use crate::{Plan, Refusal};

/// Proposes to put what the rules now give in the place of a recorded review, and of all later ones.
pub fn redo_review(
    known: &Known,
    index: &str,
    selection: Date,
    reason: &Text,
) -> Result<Plan<Opened>, Refusal> {
    propose(known, review_events(known, index, selection, false)?, reason)
}

/// Proposes to take back an announced review, and all later ones. The rules then apply until it is announced again.
pub fn withdraw_review(
    known: &Known,
    index: &str,
    selection: Date,
    reason: &Text,
) -> Result<Plan<Opened>, Refusal> {
    propose(known, review_events(known, index, selection, true)?, reason)
}

fn propose(known: &Known, drafts: Vec<Draft>, reason: &Text) -> Result<Plan<Opened>, Refusal> {
    open(known, ErrorKind::Review, NewEvents { drafts, ..NewEvents::default() }, reason)
}

fn review_events(
    known: &Known,
    index: &str,
    selection: Date,
    withdraws: bool,
) -> Result<Vec<Draft>, Refusal> {
    let id = known.index(index)?.id();
    let stale = recorded_from(known, id, selection)?;
    let Some(first) = stale.iter().find(|result| result.selection == selection) else {
        return Refusal::invalid(format!("{id} has no recorded review that selected on {selection}"));
    };
    if !withdraws {
        return redo(known, &[], id, selection);
    }
    if Some(first.rebalance) <= known.published_through(id)? {
        return Refusal::invalid(format!(
            "{id} is published through the rebalance of {}, so that review can be done again, but not withdrawn",
            first.rebalance
        ));
    }
    Ok(withdraw(stale.iter().flat_map(|result| result.parts())))
}

/// The events that replace reviews in a correction. `drafts` are its events, with or without such ones.
/// Reviews that follow from the rule book alone are always done again, and the others if `all` says so.
pub(crate) fn redone_reviews(
    known: &Known,
    error: ErrorKind,
    drafts: &[Draft],
    all: bool,
) -> Result<Vec<Draft>, Refusal> {
    if error == ErrorKind::Review {
        let changes = changes_of::<ReviewResult>(drafts)?;
        let Some((first, _)) = changes.iter().min_by_key(|(result, _)| result.selection) else {
            return Ok(Vec::new());
        };
        return review_events(known, &first.index, first.selection, !all);
    }
    let facts: Vec<Draft> = drafts.iter().filter(|draft| draft.kind != ReviewResult::KIND).cloned().collect();
    let mut redone = Vec::new();
    for index in
        assessed(known, error, &facts)?.indices.iter().filter(|index| all || index.follows_from_rules)
    {
        if let Some(from) = index.impact.review {
            redone.extend(redo(known, &facts, &index.impact.index, from)?);
        }
    }
    Ok(redone)
}

fn recorded_from(known: &Known, index: &str, from: Date) -> Result<Vec<Sourced<ReviewResult>>, Refusal> {
    Ok(known
        .recorded_reviews(index)?
        .since(from)?
        .into_values()
        .filter(|result| result.selection >= from)
        .collect())
}

fn withdraw(parts: impl IntoIterator<Item = ReviewResult>) -> Vec<Draft> {
    pack_reviews(parts.into_iter().map(|part| part.stored(true)).collect())
}

/// Runs an index's reviews again from a selection day on, since each starts from the members that the last one left.
fn redo(known: &Known, drafts: &[Draft], index: &str, from: Date) -> Result<Vec<Draft>, Refusal> {
    let stale = recorded_from(known, index, from)?;
    let old_parts = || stale.iter().flat_map(|result| result.parts());
    let unrecorded = known.with(&[drafts, &withdraw(old_parts())].concat())?;
    let last = stale.iter().map(|result| result.date).chain(known.published_through(index)?).max();
    let again = replay(&unrecorded, unrecorded.index(index)?, None, last.map(|last| (from, last)));
    let mut derived = again.map_err(Refusal::unpublishable)?.reviews;
    let again = |old: &Sourced<ReviewResult>| {
        Some(ReviewResult {
            short_notice: old.short_notice.clone(),
            ..derived.remove(&(old.month, old.stage))?.ok()?
        })
    };
    let results: Vec<ReviewResult> = stale.iter().filter_map(again).collect();
    let kept: Vec<_> = results.iter().flat_map(ReviewResult::parts).map(|part| part.key()).collect();
    Ok([
        withdraw(old_parts().filter(|part| !kept.contains(&part.key()))),
        pack_reviews(review_parts(&results)),
    ]
    .concat())
}

/// How the results among some events differ from those that are recorded.
pub(super) fn effects(known: &Known, drafts: &[Draft]) -> Result<Vec<Effect>, Refusal> {
    let (after, mut effects) = (known.with(drafts)?, Vec::new());
    for (part, _) in changes_of::<ReviewResult>(drafts)?.into_iter().filter(|(part, _)| part.part == 0) {
        let key = (part.month, part.stage);
        let Some(recorded) = known.recorded_reviews(&part.index)?.get(key)? else { continue };
        let change = match after.recorded_reviews(&part.index)?.get(key)? {
            None => Some(ReviewChange::new(&recorded, "it is withdrawn".into(), None)),
            Some(new) if new.is_same_as(&recorded) => None,
            Some(new) => ReviewChange::between(&recorded, Some(&Ok(new.fact.clone()))).or_else(|| {
                Some(ReviewChange::new(
                    &recorded,
                    "its sizes, groups or stand-ins would be others".into(),
                    Some(&new),
                ))
            }),
        };
        effects.extend(change.map(|change| Effect { reviews: vec![change], ..Effect::none(part.index) }));
    }
    Ok(effects)
}
