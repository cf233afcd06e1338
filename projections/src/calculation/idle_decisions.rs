//! Flags the decisions that have no effect, or less than their author is likely to expect.

use indexlog_model::facts::{Decision, DecisionType, ReviewStage, Ruling, Waiver};
use indexlog_model::{Date, Decimal, Id};

use super::evening::ReviewCycle;
use super::holdings::Holdings;
use super::journal::Journal;
use crate::Result;
use crate::definition::{IndexDay, selecting};
use crate::review::{ReviewContext, ReviewInputs, basket_members};
use crate::state::Sourced;

/// Call it before the decisions are applied.
pub(super) fn flag_idle_decisions(
    day: &IndexDay<'_>,
    (held, reviews): (&Holdings, &ReviewCycle<'_>),
    decisions: &[Sourced<Decision>],
    journal: &mut Journal,
) -> Result<()> {
    for decision in decisions {
        if let Some(why) = why_idle(day, (held, reviews), decision)? {
            let subject = decision.id.as_deref().or(decision.value.as_deref()).unwrap_or_default();
            journal.flag(
                day.date,
                Some(decision.entry),
                format!("the decision {} {subject} {why}", decision.r#type),
            );
        }
    }
    Ok(())
}

fn why_idle(
    day: &IndexDay<'_>,
    (held, reviews): (&Holdings, &ReviewCycle<'_>),
    decision: &Sourced<Decision>,
) -> Result<Option<String>> {
    let Ok(ruling) = decision.fact.ruling() else { return Ok(None) };
    let idle = |why: &str| Some(format!("has no effect: {why}"));
    let pending = reviews.pending();
    let has_reviews = decision.date <= day.rules.base_date
        || !pending.is_empty()
        || [day.date, Date::LAST].iter().any(|date| day.index.rules_on(*date).schedule.is_some());
    let is_selected = reviews.is_too_late(ReviewStage::Selection, decision.date)?;
    let waiting = pending.first().filter(|_| is_selected);
    let rules = pending.first().map_or(day.rules, |pending| pending.rules(day));
    Ok(match ruling {
        Ruling::Shares(_, factor) if factor == Decimal::ONE => idle("its factor is 1"),
        Ruling::Freeze(id)
            if held.slot_of(id).is_some_and(|slot| held.members()[slot].standing.is_frozen_on(day.date)) =>
        {
            idle("the stock is frozen already")
        }
        Ruling::Price(id, _) if !held.members().is_empty() && !may_need_price(day, (held, reviews), id)? => {
            idle("the stock is no member, and is not about to join")
        }
        Ruling::Include(_)
        | Ruling::Exclude(_)
        | Ruling::Lift(_)
        | Ruling::Waive(_)
        | Ruling::WaiveLimit(_)
            if !has_reviews =>
        {
            idle("the index has no reviews")
        }
        Ruling::Waive(waiver) => {
            let (weighting, selection) = (&rules.weighting, rules.selection.as_ref());
            let has_rule = match waiver {
                Waiver::Cap => weighting.cap.is_some(),
                Waiver::Floor => weighting.floor.is_some(),
                Waiver::GroupCap => weighting.group.is_some(),
                Waiver::Steps => !weighting.steps.is_empty(),
                Waiver::Targets => !weighting.targets.is_empty(),
                Waiver::Count => selection.is_some_and(|own| {
                    !own.allow_fewer
                        && (own.count.is_some() || !own.counts.is_empty() || !own.limits.is_empty())
                }),
            };
            match waiver {
                _ if !has_rule => idle("the rule book has no such rule to waive"),
                Waiver::Count if is_selected => idle("the next review has made its selection"),
                _ if reviews.is_too_late(ReviewStage::Weighting, decision.date)? => {
                    idle("the next review has set its weights")
                }
                _ => None,
            }
        }
        Ruling::WaiveLimit(_) if waiting.is_some() => idle("the next review has made its selection"),
        Ruling::Include(id) | Ruling::Exclude(id) | Ruling::Lift(id) => {
            let includes = decision.r#type == DecisionType::Include;
            let standing = standing_decision(day, id, decision.date);
            let is_late = |awaits: bool| awaits != includes && decision.r#type != DecisionType::Lift;
            match waiting.filter(|pending| is_late(pending.awaits(id))) {
                _ if day.has_ended(day.listing(id)?)? => idle("the stock has ended"),
                Some(pending) => Some(format!(
                    "comes after the selection of {}, so it does not reach the rebalance of {}; decide {} for that",
                    pending.dates.selection,
                    pending.dates.rebalance,
                    if includes { "add" } else { "remove" }
                )),
                None if standing == decision.r#type => match standing {
                    DecisionType::Lift => idle("the stock is neither included nor excluded"),
                    _ => idle("it stands already"),
                },
                None if decision.r#type == DecisionType::Exclude
                    && !may_be_selected(day, (held, reviews), id, decision.date)? =>
                {
                    idle("the stock is not in the basket")
                }
                None => None,
            }
        }
        Ruling::Postpone(until) => {
            let next =
                || selecting(day.known, day.index, day.date, until).ok()?.first().map(|review| review.dates);
            let next = pending.first().map(|pending| pending.dates).or_else(next);
            match next.is_none_or(|dates| dates.rebalance >= until) {
                true => idle("no rebalance is due before that date"),
                false => None,
            }
        }
        _ => None,
    })
}

/// Whether a stock is held, or may be bought at today's close.
fn may_need_price(
    day: &IndexDay<'_>,
    (held, reviews): (&Holdings, &ReviewCycle<'_>),
    id: &Id,
) -> Result<bool> {
    let names_it = |own: &Sourced<Decision>| {
        own.r#type != DecisionType::Price
            && [&own.id, &own.other_id].iter().any(|named| named.as_ref() == Some(id))
    };
    Ok(held.slot_of(id).is_some()
        || reviews.pending().iter().any(|pending| pending.awaits(id))
        || day.index.decisions(day.date, day.date + 7).iter().any(names_it)
        || reviews.lists().next(day.date)?.is_some_and(|list| list.members.contains_key(id))
        || !selecting(day.known, day.index, day.date, day.date)?.is_empty())
}

/// `Include` or `Exclude` if such a decision stands for a stock before a date, and otherwise `Lift`.
fn standing_decision(day: &IndexDay<'_>, id: &Id, date: Date) -> DecisionType {
    use DecisionType::{Exclude, Include, Lift, Remove, Replace};
    let earlier = day.index.decisions(Date::FIRST, date - 1).iter().filter(|own| own.id.as_ref() == Some(id));
    earlier.fold(Lift, |standing, decision| match decision.r#type {
        Include | Exclude | Lift => decision.r#type,
        Remove | Replace if standing == Include => Lift,
        _ => standing,
    })
}

fn may_be_selected(
    day: &IndexDay<'_>,
    (held, reviews): (&Holdings, &ReviewCycle<'_>),
    id: &Id,
    date: Date,
) -> Result<bool> {
    let Some(basket) = &day.rules.basket else { return Ok(true) };

    let context = ReviewContext::plain(day.date);
    let before =
        ReviewInputs { decided_through: date - 1, ..reviews.inputs(day, held, day.rules, (None, &context)) };
    Ok(basket_members(before, basket)?.iter().any(|listing| listing.id() == id))
}
