//! `approve` and `reject`. What is approved is checked again, since the log may have moved on.

use indexlog_model::event::{Approved, Draft, Event, Facts, Position, Rejected, Resolution, Subject};
use indexlog_model::facts::{Fact, ReviewResult};
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Id, Invalid, Text};
use indexlog_projections::Known;
use indexlog_projections::publication::replay;

use crate::authority::open_proposal;
use crate::drafts::closing;
use crate::{Plan, Refusal, changes, correction, operators, publish};

#[derive(Debug, Clone)]
pub struct Approval {
    pub proposal: Position,
    /// For a correction: for one index, or for all that have none of their own.
    pub outcomes: Vec<(Option<Id>, Outcome)>,
    pub reason: Option<Text>,
}

pub fn approve(
    known: &Known,
    request: &Approval,
    today: Date,
) -> Result<Plan<(Subject, Vec<Resolution>)>, Refusal> {
    let proposal = open_proposal(known, request.proposal, known.position())?;
    let (id, subject) = (proposal.id, proposal.subject);
    if subject != Subject::Correction && !request.outcomes.is_empty() {
        return Err(Invalid(format!("proposal {id} is no correction, so it has no outcome")).into());
    }
    let nothing = |()| (Vec::new(), Vec::new());
    let (mut drafts, resolutions) = match subject {
        Subject::Correction => correction::resolve(known, proposal, request)?,
        Subject::Publication => check_levels(known, id, &known.body(id)?).map(nothing)?,
        Subject::Version | Subject::Termination => changes::check_again(known, id, today).map(nothing)?,
        Subject::Operators => operators::check(known, &facts_of(&known.body(id)?)?).map(nothing)?,
    };
    drafts.push(closing(&Approved {
        proposal: id,
        reason: request.reason.clone(),
        resolutions: resolutions.clone(),
    })?);
    Ok(Plan::new(drafts, (subject, resolutions)))
}

pub fn reject(known: &Known, proposal: Position, reason: &Text) -> Result<Plan<Subject>, Refusal> {
    let subject = open_proposal(known, proposal, known.position())?.subject;
    Ok(Plan::new(vec![closing(&Rejected { proposal, reason: reason.clone() })?], subject))
}

/// The facts of one type that some events state.
pub(crate) fn facts_of<T: Fact>(drafts: &[Draft]) -> Result<Vec<T>, Invalid> {
    let events = drafts
        .iter()
        .filter(|draft| draft.kind == T::KIND)
        .map(|draft| Ok(Facts::<T>::decode(&draft.payload)?.facts));
    Ok(events.collect::<Result<Vec<_>, Invalid>>()?.concat())
}

/// The results of reviews among a proposal's events must still be what the rules give.
pub(crate) fn check_reviews(known: &Known, proposal: Position, body: &[Draft]) -> Result<(), Refusal> {
    let (after, mut parts) = (known.with(body)?, facts_of::<ReviewResult>(body)?);
    parts.sort_by(|a, b| (&a.index, a.date).cmp(&(&b.index, b.date)));
    for parts in parts.chunk_by(|a, b| a.index == b.index) {
        let (id, dates) = (&parts[0].index, (parts[0].date, parts[parts.len() - 1].date));
        let now = replay(&after, after.indices()?.get(id)?, None, Some(dates))?.reviews;
        let stands = |part: &&ReviewResult| {
            let derived = now.get(&(part.month, part.stage)).and_then(|derived| derived.as_ref().ok());
            derived.is_some_and(|derived| {
                derived.parts().get(part.part as usize).is_some_and(|same| same.agrees_with(part))
            })
        };
        if let Some(stale) = parts.iter().find(|part| !stands(part)) {
            return Err(Refusal::Moved {
                proposal,
                how: format!(
                    "\n  {id}: later inputs give another {} for the review of {}",
                    stale.stage, stale.selection
                ),
            });
        }
    }
    Ok(())
}

/// Levels that wait for their sign-off are not protected, so late inputs may have overtaken them.
fn check_levels(known: &Known, proposal: Position, body: &[Draft]) -> Result<(), Refusal> {
    check_reviews(known, proposal, body)?;
    let spans = publish::spans(body)?;
    for spans in spans.chunk_by(|a, b| a.index == b.index) {
        let (id, from, through) = (&spans[0].index, spans[0].from, spans[spans.len() - 1].through);
        let now = replay(known, known.indices()?.get(id)?, Some((from, through)), None)?;
        let same_levels = now.levels.iter().eq(spans.iter().flat_map(|span| &span.levels));
        if !same_levels
            || known.published_through(id)? >= Some(from)
            || known.indices()?.get(id)?.last_date() < through
        {
            return Err(Refusal::Moved {
                proposal,
                how: format!("\n  {id}: later inputs give other levels from {from} to {through}"),
            });
        }
    }
    Ok(())
}
