//! Reviews that start from the members: their condition, and those that keep the members or replace only failures.

use std::collections::BTreeSet;

use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::expression::Value;
use indexlog_model::{Decimal, Id};

use super::ReviewInputs;
use super::evaluate::{Evaluator, or_lacking};
use super::screens::{committee_rulings, first_failure};
use super::select::{SelectionResult, ranking};
use super::stand_ins::Replacements;
use super::verdict::{FunnelStep, Verdict};
use crate::Result;
use crate::market::Listing;

/// The members that a rebalance could keep, with their held weights. One that has ended or has no price cannot stay.
pub(super) fn live_members<'k>(review: ReviewInputs<'_, 'k>) -> Result<Vec<(&'k Listing, Decimal)>> {
    let mut members = Vec::new();
    for (id, weight) in review.held.price_weights(review.day)? {
        let stock = review.day.listing(&id)?;
        members.extend((!weight.is_zero() && !review.day.has_ended(stock)?).then_some((stock, weight)));
    }
    Ok(members)
}

/// Whether the condition of the review holds today. With `with_reason`, also the values that decide it.
pub(crate) fn test_condition(
    review: ReviewInputs<'_, '_>,
    with_reason: bool,
) -> Result<(bool, Option<String>)> {
    let Some(when) = review.context.procedure(review.rules).and_then(|kind| kind.when.as_ref()) else {
        return Ok((true, None));
    };
    let (evaluator, held) = (Evaluator::unshared(review), review.held.price_weights(review.day)?);
    let members =
        held.iter().map(|(id, weight)| Ok((review.day.listing(id)?, *weight))).collect::<Result<Vec<_>>>()?;
    let Some((first, _)) = members.first().copied() else { return Ok((false, None)) };
    evaluator.set_at_hand(members.into_iter());
    let holds = evaluator.needed(when.term(), first, "the condition of the review")? == Value::Flag(true);
    Ok((holds, with_reason.then(|| evaluator.why(when.term(), first)).transpose()?))
}

/// Keeps the members. With `replaces_failures`, each that fails a screen gives its place to the best stock that passes.
pub(super) fn from_members(review: ReviewInputs<'_, '_>, replaces_failures: bool) -> Result<SelectionResult> {
    let (evaluator, members) = (Evaluator::new(review), live_members(review)?);
    let (included, excluded) = committee_rulings(review)?;
    let unscreened = members
        .iter()
        .map(|(stock, _)| *stock)
        .filter(|stock| replaces_failures && !included.contains_key(stock.id()));
    let mut failures = first_failure(&evaluator, unscreened.collect())?;
    let (mut result, group) =
        (SelectionResult::default(), review.rules.selection.as_ref().and_then(|own| own.group.as_ref()));
    let mut decide = |id: &Id, member, group: Option<Option<String>>, reason: String| {
        result.verdicts.push(Verdict {
            id: id.clone(),
            member,
            selected: group.is_some(),
            rank: None,
            weight: None,
            reason,
        });
        result.selected_stocks.extend(group.map(|group| SelectedStock::new(id.clone(), group)));
    };
    let (mut kept, mut failed) = (Vec::new(), Vec::new());
    for (stock, _) in &members {
        let by_committee = excluded
            .get(stock.id())
            .map(|own| format!("excluded by the committee on {}: {}", own.date, own.reason));
        if let Some(reason) = by_committee.or_else(|| failures.remove(stock.id())) {
            failed.push(stock.id().clone());
            decide(stock.id(), true, None, reason);
            continue;
        }
        let group = group.map(|own| or_lacking(evaluator.value(own.term(), stock))).transpose()?;
        let reason = if replaces_failures {
            "a member that passes every screen"
        } else {
            "a member, and this review keeps the members"
        };
        decide(
            stock.id(),
            true,
            Some(group.and_then(|own| own.ok()).map(|own| own.to_string())),
            reason.into(),
        );
        kept.push(stock.id().clone());
    }
    let mut funnel = vec![("Members", members.len()), ("Stay", kept.len())];
    if replaces_failures && !failed.is_empty() {
        let (ranked, members): (_, BTreeSet<&Id>) =
            (ranking(review)?, members.iter().map(|(stock, _)| stock.id()).collect());
        let replacements = Replacements::new(review, &ranked);
        for leavers in replacements.vacancies(&failed, &kept)? {
            for newcomer in replacements.best(&leavers[0], &kept, &|id| Ok(!members.contains(id)))? {
                let reason = format!("the best-ranked stock that can take the place of {}", leavers[0]);
                decide(&newcomer.id, false, Some(newcomer.group.clone()), reason);
                kept.push(newcomer.id.clone());
            }
        }
        funnel.push(("With replacements", kept.len()));
    }
    result.is_idle = replaces_failures && failed.is_empty();
    result.funnel = funnel.into_iter().map(|(name, left)| FunnelStep { name: name.into(), left }).collect();
    Ok(result)
}
