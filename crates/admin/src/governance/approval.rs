//! `approve` and `reject`. What is approved is checked again, since the log may have moved on.

use indexlog_model::event::{Approved, Draft, Kind, NotableInputs, Position, Rejected, Resolution, Subject};
use indexlog_model::{Date, Text};
use indexlog_projections::Known;
use indexlog_projections::governance::Proposal;

use crate::correction::Approval;
use crate::definition::changes;
use crate::governance::operators;
use crate::publication::sign_off::check_levels;
use crate::state::drafts::{deciding, events_of, facts_of};
use crate::state::{clock, guard};
use crate::{Acceptance, Plan, Refusal, correction};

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
