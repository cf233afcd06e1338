//! Puts a correction in force, with an outcome for each index that it affects.

use indexlog_model::event::{
    Draft, ErrorKind, Event, Finding, Impact, LevelSpan, Position, Resolution, Scope,
};
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Id, Text, fixed};
use indexlog_projections::Known;
use indexlog_projections::governance::Proposal;
use rayon::prelude::*;
use std::sync::Arc;

use super::assess::{assessed, assessed_with};
use super::{IndexImpact, links, unmoved};
use crate::publication::sign_off::check_reviews;
use crate::state::drafts::{level_parts, pack_levels};
use crate::{Acceptance, Plan, Refusal};

/// A request to approve a proposal. Only a correction has outcomes to choose.
#[derive(Debug, Clone)]
pub struct Approval {
    pub proposal: Position,
    /// For a correction: for one index, or for all that have none of their own.
    pub outcomes: Vec<(Option<Id>, Outcome)>,
    pub reason: Option<Text>,
}

/// The events of the approval, without the one that ends it.
pub(crate) fn resolve(
    known: &Known,
    proposal: &Proposal,
    request: &Approval,
    accept: &Acceptance,
) -> Result<Plan<Vec<Resolution>>, Refusal> {
    let body = known.body(proposal.id)?;
    check_reviews(known, proposal.id, &body)?;
    let assessment = unmoved(known, proposal, &body)?;
    let mut named = request.outcomes.iter().filter_map(|(index, _)| index.as_ref());
    if let Some(stray) = named.find(|id| assessment.indices.iter().all(|index| index.impact.index != **id)) {
        return Refusal::invalid(format!("the correction does not affect {stray}"));
    }
    let chosen = |index: &IndexImpact| {
        let given =
            |id| request.outcomes.iter().rfind(|(of, _)| of.as_ref() == id).map(|(_, outcome)| *outcome);
        given(Some(&index.impact.index)).or(given(None)).unwrap_or(index.impact.outcome)
    };
    // What is left to correct in a derived index follows from the outcomes under it, so this settles one layer a round.
    let mut assessment = assessed(known, proposal.error.unwrap_or(ErrorKind::Calculation), &body)?;
    for _ in 0..=assessment.indices.len() {
        let outcomes: Vec<_> =
            assessment.indices.iter().map(|index| (&index.impact.index, chosen(index))).collect();
        let next = assessed_with(known, proposal.error.unwrap_or(ErrorKind::Calculation), &body, &outcomes)?;
        if Arc::ptr_eq(&next, &assessment) || std::mem::replace(&mut assessment, next.clone()) == next {
            break;
        }
    }
    let each: Vec<_> = assessment
        .indices
        .par_iter()
        .map(|index| {
            let outcome = chosen(index);
            check_outcome(known, &index.impact, outcome, request.reason.is_some())?;
            resolution(known, &body, index, outcome)
        })
        .collect();
    let mut plan = Plan::new(Vec::new(), each.into_iter().collect::<Result<Vec<_>, _>>()?);
    let (mut parts, mut findings) = (Vec::new(), Vec::new());
    for (index, resolution) in assessment.indices.iter().zip(&plan.outcome) {
        let id = &resolution.index;
        plan.drafts.push(resolution.draft(Scope::of_index(id))?);
        if let Some((from, through)) =
            resolution.first_date.zip(resolution.last_date).filter(|_| resolution.outcome == Outcome::Restate)
        {
            findings.extend(check_restatement(index)?.iter().cloned());
            parts.extend(level_parts(&LevelSpan {
                index: id.clone(),
                from,
                through,
                levels: index.restated.clone(),
            }));
        }
        for next in index
            .next_levels
            .iter()
            .filter(|next| next.outcome == resolution.outcome && next.official != next.continues_from)
        {
            let (variant, bp) = (next.variant, fixed(next.step_bp().unwrap_or_default(), 2));
            plan.warnings.push(format!(
                "the next {variant} of {id} goes on from {}, and not from the official {} of {}: a step of {bp} bp",
                next.continues_from, next.official, next.date
            ));
        }
    }
    let open: Vec<Finding> = accept.open(&findings).collect();
    if !open.is_empty() {
        return Err(Refusal::Blocked(open));
    }
    plan.drafts.extend(accept.events(&findings)?);
    plan.drafts.extend(pack_levels(known.position(), parts));
    Ok(plan)
}

/// The findings that a restatement's approver must accept. A day without any close cannot be restated at all.
pub(crate) fn check_restatement(index: &IndexImpact) -> Result<&[Finding], Refusal> {
    index.unpriced_day.map_or(Ok(&index.findings), |date| {
        Err(Refusal::Unpriced { index: index.impact.index.clone(), date })
    })
}

pub(crate) fn check_outcome(
    known: &Known,
    impact: &Impact,
    outcome: Outcome,
    has_reason: bool,
) -> Result<(), Refusal> {
    let (id, recommended) = (&impact.index, impact.outcome);
    let allowed =
        &known.index(id)?.rules_on(known.published_through(id)?.unwrap_or(Date::LAST)).corrections.outcomes;
    let choices = allowed.iter().map(|outcome| outcome.as_str()).collect::<Vec<_>>().join(", ");
    Refusal::invalid(match outcome {
        Outcome::Withdraw if recommended == Outcome::Withdraw => return Ok(()),
        _ if recommended == Outcome::Withdraw => {
            format!("the correction withdraws days of {id}, so it takes no --outcome")
        }
        Outcome::Escalate => {
            format!("the policy of {id} escalates it; choose an --outcome ({choices}), and give a --reason")
        }
        _ if !allowed.contains(&outcome) => {
            format!("the rule book of {id} does not allow {outcome}, only: {choices}")
        }
        _ if outcome != recommended && !has_reason => {
            format!("the policy of {id} says {recommended}, so {outcome} needs a --reason")
        }
        _ => return Ok(()),
    })
}

/// All that the approval records for one index, once its outcome is chosen.
pub(crate) fn resolution(
    known: &Known,
    body: &[Draft],
    index: &IndexImpact,
    outcome: Outcome,
) -> Result<Resolution, Refusal> {
    let (id, publication) = (&index.impact.index, known.publication(&index.impact.index)?);
    let largest = index.restatement.iter().filter_map(|change| Some(change.bp()?.abs())).max();
    let mut resolution = Resolution {
        last_date: publication.through(),
        restated_bp: largest.filter(|_| outcome == Outcome::Restate),
        ..index.resolved(outcome)
    };
    if let Some(last) = publication
        .last_levels()
        .first()
        .filter(|_| outcome == Outcome::Link && resolution.first_date.is_some())
    {
        links::check_caught_up(known, id, &publication)?;
        resolution.last_date = Some(last.date);
        let body = [body, &index.basis].concat();
        resolution.factors = known.remembered(&format!("link of {id}"), body.clone(), || {
            links::factors(known, &body, index, &publication)
        })?;
    }
    Ok(resolution)
}
