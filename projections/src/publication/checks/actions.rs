//! What is suspect in a stock's corporate actions, by their terms and by the close that follows them.

use indexlog_model::event::Check;
use indexlog_model::facts::{Action, ActionType, Terms};
use indexlog_model::{Decimal, Num, num, significant};

use super::Inspector;
use crate::definition::IndexDay;
use crate::market::{ActionEffect, Adjustment, Listing, Mark};
use crate::state::Sourced;
use crate::{Error, Result};

/// How far a close is from a price, as a fraction of the price.
fn gap(close: Mark, price: Num) -> Decimal {
    (num(close.price()) / price - 1).get().map_or(Decimal::MAX, |gap| gap.abs())
}

fn shown(price: Decimal) -> Decimal {
    significant(price, 8).normalize()
}

/// Whether two actions of different types could be one event.
fn are_alike(one: &Action, other: &Action) -> bool {
    let value = |terms| match terms {
        Terms::Cash(amount) | Terms::SpinOffValue(amount) => Some(num(amount)),
        Terms::SpinOff { ratio, price, .. } => Some(ratio.times(price)),
        _ => None,
    };
    let factor = |terms| match terms {
        Terms::Resize(ratio) => Some(ratio.times(1) - 1),
        Terms::Rights { ratio, price, .. } if price.is_zero() => Some(ratio.times(1)),
        _ => None,
    };
    let (Ok(own), Ok(theirs)) = (one.terms(), other.terms()) else { return false };
    let values = value(own).zip(value(theirs)).filter(|_| one.currency == other.currency);
    let is_near = |(a, b): (Num, Num)| (a / b - 1).get().is_ok_and(|gap| gap.abs() <= Decimal::new(1, 2));
    one.r#type != other.r#type && values.or(factor(own).zip(factor(theirs))).is_some_and(is_near)
}

/// The stock's actions from some days before an action's ex-date, up to that action.
fn recent<'k>(day: &IndexDay<'k>, listing: &Listing, action: &Action) -> Result<Vec<&'k Sourced<Action>>> {
    let from = action.ex_date - i32::from(day.rules.publication.repeated_action_days);
    let mornings = day.known.actions().mornings(listing.number(), from, action.ex_date)?;
    Ok(mornings.into_iter().flatten().take_while(|other| other.fact != *action).collect())
}

/// A parent keeps its price through a spin-off without one. Where the child has closed too, its close accounts for the fall.
pub(super) fn without_children(day: &IndexDay<'_>, parent: &Listing, mut expected: Mark) -> Result<Mark> {
    for adjustment in day.pricer.adjustments_since_close(parent, day.date)? {
        if let ActionEffect::UnpricedSpinOff(child, ratio) = adjustment.effect
            && let Some(close) = day.pricer.at_close(day.listing(child)?, day.date)?
            && close.date >= adjustment.action.ex_date
        {
            let rate = day.pricer.convert(close.currency(), expected.currency(), day.date)?;
            let rest = (num(expected.price()) - ratio.times(close.price()) * rate).get()?;
            if rest > Decimal::ZERO {
                expected = Mark::theoretical(rest, expected.currency(), expected.date);
            }
        }
    }
    Ok(expected)
}

impl Inspector {
    /// Looks at the terms of this morning's actions. No later action is looked at, since `verify` must find the
    /// same when it knows more.
    pub(crate) fn terms(&mut self, day: &IndexDay<'_>, listing: &Listing) -> Result<()> {
        for action in
            day.known.actions().mornings(listing.number(), day.date, day.date)?.into_iter().flatten()
        {
            if let Some(twin) =
                recent(day, listing, action)?.iter().rfind(|other| other.has_same_terms(action))
            {
                self.note(day.date, Check::RepeatedAction, listing.id(), || {
                    format!(
                        "{} repeats the same action of {}, so it would count twice",
                        action.fact, twin.ex_date
                    )
                });
            }
            let home = listing.unit(day.date).currency;
            if let Some(paid) = action.currency.map(|unit| unit.currency).filter(|paid| *paid != home)
                && !matches!(action.terms(), Ok(Terms::Acquisition { .. }))
            {
                let fixed = day.pricer.conversion_fixed_on(paid, home, day.date - 1)?;
                if day.date - 1 - fixed > day.rules.publication.stale_fx_days.into() {
                    self.note(day.date, Check::StaleFx, paid.as_str(), || {
                        format!(
                            "{} is converted at a rate of {fixed}, {} days before",
                            action.fact,
                            day.date - fixed
                        )
                    });
                }
            }
        }
        Ok(())
    }

    /// Sets a close beside the actions since the close before it. Returns whether that gave a finding.
    pub(crate) fn close_after_actions(
        &mut self,
        day: &IndexDay<'_>,
        listing: &Listing,
        close: Mark,
    ) -> Result<bool> {
        let adjustments = day.pricer.adjustments_since_close(listing, day.date)?;
        let Some(expected) = adjustments.last().map(|last| last.after) else { return Ok(false) };
        let (id, price, ex) = (listing.id(), shown(close.price()), shown(expected.price()));
        let distance = gap(close, num(expected.price()));
        // Of two actions that are one event, the later shows it. So the last is looked at first.
        for adjustment in adjustments.iter().rev().filter(|_| expected.currency() == close.currency()) {
            let Adjustment { action, before, after, effect } = adjustment;
            let without = num(expected.price()) * before.price() / after.price();
            let is_denied = gap(close, without) < distance;
            let twin = recent(day, listing, action)?.into_iter().rfind(|other| are_alike(action, other));
            let is_large = |amount| {
                let part = (num(amount) / before.price()).get();
                action.r#type == ActionType::Dividend
                    && part.is_ok_and(|part| part > day.rules.publication.dividend_limit.0)
            };
            let (check, text) = match (twin, effect) {
                (Some(twin), _) if is_denied => (
                    Check::RepeatedAction,
                    format!(
                        "{} and {} seem to be one event: the close of {price} fits only one of them",
                        twin.fact, action.fact
                    ),
                ),
                (_, ActionEffect::Cash { amount, .. }) if is_denied && is_large(*amount) => (
                    Check::LargeDividend,
                    format!(
                        "{} would take the price from {} to {ex}, but it closes at {price}",
                        action.fact,
                        shown(before.price())
                    ),
                ),
                // The check of large moves names these causes itself.
                _ if distance > day.rules.publication.move_limit.0 => continue,
                _ => match known_mistake(day, listing, adjustment, expected, close)? {
                    Some(cause) => (
                        Check::Move,
                        format!("{id} closes at {price} and not near {ex}, after {}: {cause}", action.fact),
                    ),
                    None => continue,
                },
            };
            self.note(day.date, check, id, || text);
            return Ok(true);
        }
        Ok(false)
    }
}

/// The mistake in an action that would account for just the gap between the ex price and the close.
fn known_mistake(
    day: &IndexDay<'_>,
    listing: &Listing,
    adjustment: &Adjustment<'_>,
    expected: Mark,
    close: Mark,
) -> Result<Option<&'static str>> {
    let Adjustment { action, before, after, effect } = adjustment;
    let fits = |instead: Decimal| {
        let price = num(expected.price()) * instead / after.price();
        let size = gap(expected, price);
        size > day.rules.publication.mistake_limit.0 && gap(close, price).saturating_mul(4.into()) <= size
    };
    if action.new.is_some() {
        let fact = Action { new: action.old, old: action.new, ..action.fact.clone() };
        match day.pricer.adjust(listing, *before, [&Sourced { fact, entry: action.entry }]) {
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            Ok(swapped) if swapped.iter().any(|own| own.after != *after && fits(own.after.price())) => {
                return Ok(Some("its new and old may be the wrong way round"));
            }
            _ => {}
        }
    }
    let is_absent = matches!(effect, ActionEffect::Resize(_)) && fits(before.price());
    Ok(is_absent.then_some("it may be on the wrong date, or the closes may be adjusted for it already"))
}
