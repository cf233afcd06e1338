//! Checks that levels and reviews which wait for a second person are still what the inputs give.

use indexlog_model::event::{Draft, Position};
use indexlog_model::facts::ReviewResult;
use indexlog_model::{Date, Id};
use indexlog_projections::Known;
use indexlog_projections::publication::replay;

use crate::Refusal;
use crate::publication::publish;
use crate::state::drafts::facts_of;

/// The results of reviews among a proposal's events must still be what the rules give.
pub(crate) fn check_reviews(known: &Known, proposal: Position, body: &[Draft]) -> Result<(), Refusal> {
    match first_stale_review(known, body, ReviewResult::agrees_with)? {
        Some(ReviewResult { index, stage, selection, .. }) => Err(Refusal::Moved {
            proposal,
            how: format!("\n  {index}: later inputs give another {stage} for the review of {selection}"),
        }),
        None => Ok(()),
    }
}

/// The first result among some events that is not what the rules give with those events in force.
pub(crate) fn first_stale_review(
    known: &Known,
    body: &[Draft],
    is_same: fn(&ReviewResult, &ReviewResult) -> bool,
) -> Result<Option<ReviewResult>, Refusal> {
    let mut parts = facts_of::<ReviewResult>(body)?;
    parts.retain(|part| known.sees(&part.index));
    if parts.is_empty() {
        return Ok(None);
    }
    parts.sort_by(|a, b| (&a.index, a.date).cmp(&(&b.index, b.date)));
    let after = known.with(body)?;
    for parts in parts.chunk_by(|a, b| a.index == b.index) {
        let (id, dates) = (&parts[0].index, (parts[0].date, parts[parts.len() - 1].date));
        let now = replay(&after, after.index(id)?, None, Some(dates))?.reviews;
        let stands = |part: &&ReviewResult| {
            let derived = now.get(&(part.month, part.stage)).and_then(|derived| derived.as_ref().ok());
            derived.is_some_and(|derived| {
                derived.parts().get(part.part as usize).is_some_and(|same| is_same(same, part))
            })
        };
        if let Some(stale) = parts.iter().find(|part| !stands(part)) {
            return Ok(Some(stale.clone()));
        }
    }
    Ok(None)
}

/// Levels that wait for their sign-off are not protected, so late inputs may have overtaken them.
pub(crate) fn check_levels(known: &Known, proposal: Position, body: &[Draft]) -> Result<(), Refusal> {
    known.remembered("sign-off", proposal, || {
        check_reviews(known, proposal, body)?;
        for spans in publish::spans(body)?.chunk_by(|a, b| a.index == b.index) {
            let (id, from, through) = (&spans[0].index, spans[0].from, spans[spans.len() - 1].through);
            check_still_next(known, proposal, id, from, through)?;
            let now = replay(known, known.index(id)?, Some((from, through)), None)?;
            if !now.levels.iter().eq(spans.iter().flat_map(|span| &span.levels)) {
                return Err(overtaken(proposal, id, from, through));
            }
        }
        Ok(())
    })
}

/// The days that wait for a sign-off must still be the next ones to publish.
pub(crate) fn check_still_next(
    known: &Known,
    proposal: Position,
    id: &Id,
    from: Date,
    through: Date,
) -> Result<(), Refusal> {
    let index = known.index(id)?;
    let next = known.published_through(id)?.map_or(index.original().base_date, |last| last + 1);
    if next == from && through <= index.last_date() {
        Ok(())
    } else {
        Err(overtaken(proposal, id, from, through))
    }
}

fn overtaken(proposal: Position, id: &Id, from: Date, through: Date) -> Refusal {
    Refusal::Moved {
        proposal,
        how: format!("\n  {id}: later inputs give other levels from {from} to {through}"),
    }
}
