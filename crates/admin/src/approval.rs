//! `approve` and `reject`. What is approved is checked again, since the log may have moved on.

use indexlog_model::event::{Approved, Draft, Kind, NotableInputs, Position, Rejected, Resolution, Subject};
use indexlog_model::facts::ReviewResult;
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Id, Text};
use indexlog_projections::Known;
use indexlog_projections::governance::Proposal;
use indexlog_projections::publication::replay;

use crate::drafts::{deciding, events_of, facts_of};
use crate::{Acceptance, Plan, Refusal, changes, clock, correction, guard, operators, publish};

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
    approve_accepting(known, request, &Acceptance::default(), today)
}

/// The same as [`approve`], for a restatement that brings new findings.
pub fn approve_accepting(
    known: &Known,
    request: &Approval,
    accept: &Acceptance,
    today: Date,
) -> Result<Plan<(Subject, Vec<Resolution>)>, Refusal> {
    let proposal = open_proposal(known, request.proposal, known.position())?;
    let (id, subject, body) = (proposal.id, proposal.subject, known.body(proposal.id)?);
    if subject != Subject::Correction && (!request.outcomes.is_empty() || accept.0.is_some()) {
        return Refusal::invalid(format!(
            "proposal {id} is no correction, so it has no outcome and no finding to accept"
        ));
    }
    let (today, mut plan) = (clock::notice_date(known, today), Plan::new(Vec::new(), Vec::new()));
    match subject {
        Subject::Correction => plan = correction::resolve(known, proposal, request, accept)?,
        Subject::Publication => {
            check_levels(known, id, &body)?;
            for NotableInputs { index, inputs } in events_of(&body)? {
                plan.warnings.extend(
                    inputs.iter().map(|input| format!("{index} rests on a notable input: {}", input.text)),
                );
            }
        }
        Subject::Version | Subject::Termination => {
            changes::check_not_overtaken(known, id, &body)?;
            proposal.error.map_or_else(|| changes::check_notice(known, &body, today), |_| Ok(()))?;
            guard::protect(known, &body, Kind::RuleBooks, &[])?;
        }
        Subject::Operators => operators::check(known, &facts_of(&body)?)?,
        Subject::Acknowledgement => {}
    }
    let short_notice = shortened_notice(known, proposal, &body, request.reason.as_ref(), today)?;
    let approved =
        Approved { proposal: id, reason: request.reason.clone(), resolutions: Vec::new(), short_notice };
    plan.drafts.push(deciding(id, &approved)?);
    Ok(Plan { drafts: plan.drafts, outcome: (subject, plan.outcome), warnings: plan.warnings })
}

/// What the approval must record, where a rule book is corrected for the future with less than its notice.
pub(crate) fn shortened_notice(
    known: &Known,
    proposal: &Proposal,
    body: &[Draft],
    reason: Option<&Text>,
    today: Date,
) -> Result<Option<Text>, Refusal> {
    if !correction::is_for_the_future(known, proposal, body)? {
        return Ok(None);
    }
    match changes::short_notice(known, body, today)? {
        Some(note) if reason.is_none() => {
            Refusal::invalid(format!("{note}; oversight can shorten the notice, with a --reason"))
        }
        note => Ok(note),
    }
}

pub fn reject(known: &Known, proposal: Position, reason: &Text) -> Result<Plan<Subject>, Refusal> {
    let subject = open_proposal(known, proposal, known.position())?.subject;
    Ok(Plan::new(vec![deciding(proposal, &Rejected { proposal, reason: reason.clone() })?], subject))
}

/// A proposal that was waiting after a position.
pub(crate) fn open_proposal(known: &Known, id: Position, after: Position) -> Result<&Proposal, Refusal> {
    let proposal = known.proposals()?.get(id)?;
    match proposal.state.decision() {
        Some((entry, _)) if entry <= after => Refusal::invalid(format!(
            "proposal {id} was {} already ({})",
            proposal.state.as_str(),
            known.cite(entry)
        )),
        _ if id > after || known.entry(id).is_none_or(|entry| entry.header.kind != Kind::Proposed) => {
            Refusal::invalid(format!(
                "correction {id} does not wait for approval: it changed nothing published, and is in force"
            ))
        }
        _ => Ok(proposal),
    }
}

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
        let now = replay(&after, after.indices()?.get(id)?, None, Some(dates))?.reviews;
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
            let now = replay(known, known.indices()?.get(id)?, Some((from, through)), None)?;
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
    let index = known.indices()?.get(id)?;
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
