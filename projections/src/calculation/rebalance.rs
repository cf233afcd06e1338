//! Puts a review's composition in place, on the first day that allows it.

use std::collections::BTreeMap;

use indexlog_model::event::Position;
use indexlog_model::facts::Ruling;
use indexlog_model::{Date, Decimal, Id, Num, num};

use super::holdings::{Holding, Holdings, VARIANTS_WITH_SHARES};
use super::journal::{Cause, Journal, Rebalance};
use super::opening_adjustment::positive_divisor;
use super::pending::PendingReview;
use crate::Result;
use crate::definition::{IndexDay, ReviewDates};

/// Whether a rebalance can take place on a day, given the members and what the committee has decided from a date on.
pub(super) fn may_rebalance(
    day: &IndexDay<'_>,
    holdings: &Holdings,
    decided_from: Date,
    dates: ReviewDates,
    pending: Option<&PendingReview>,
) -> Result<bool> {
    if day.date < dates.rebalance || !day.is_calculated()? {
        return Ok(false);
    }
    let last_word = day.index.decisions(decided_from, day.date).iter().rev().find_map(|decision| {
        match decision.ruling() {
            Ok(Ruling::Postpone(until)) => Some(until),
            _ => None,
        }
    });
    if last_word > Some(day.date) {
        return Ok(false);
    }
    let schedule = pending.map_or(day.rules, |pending| pending.rules(day)).schedule.as_ref();
    let Some(limit) = schedule.and_then(|schedule| schedule.postpone_at_disrupted_share) else {
        return Ok(true);
    };
    let selected_stocks =
        pending.iter().flat_map(|pending| &pending.selected_stocks).map(|chosen| &chosen.id);
    let stocks: std::collections::BTreeSet<&Id> =
        holdings.members().iter().map(|holding| &holding.id).chain(selected_stocks).collect();
    let mut disrupted = 0;
    for id in &stocks {
        if !day.could_trade(id, "the postponement of a rebalance")? {
            return Ok(false);
        }
        disrupted += usize::from(day.is_disrupted(None, Some(id))?);
    }
    Ok(Decimal::from(disrupted) < (num(limit.0) * stocks.len()).get()?)
}

/// Replaces the holdings without moving the level. `review` comes with the entry that it follows.
/// Stocks that `prices` holds keep their prices.
pub(super) fn take_over(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    review: (&PendingReview, Position),
    prices: &Holdings,
    journal: &mut Journal,
) -> Result<()> {
    let (after, changes) = rebalanced(day, holdings, review, prices)?;
    for (old, new) in holdings.variants.iter().zip(&after.variants) {
        journal.note(day.date, new.variant, Cause::Rebalance, Decimal::ZERO, (old.divisor, new.divisor));
    }
    changes.deleted.iter().for_each(|id| journal.moved(day.date, id, false));
    changes.added.iter().for_each(|id| journal.moved(day.date, id, true));
    journal.rebalances.push(changes);
    *holdings = after;
    Ok(())
}

/// The holdings as they would be after a rebalance at today's close, and what that changes.
pub(super) fn rebalanced(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    (pending, source): (&PendingReview, Position),
    prices: &Holdings,
) -> Result<(Holdings, Rebalance)> {
    let (pricer, date, members) = (&day.pricer, day.date, pending.members(day, prices)?);
    let is_base = holdings.members().is_empty();
    let values = if is_base {
        [day.rules.base_level.0; VARIANTS_WITH_SHARES]
    } else {
        holdings.values(pricer, date)?
    };
    let changes = compare(pending, source, date, weights(day, holdings)?, &members)?;
    let mut after = holdings.emptied();
    after.rebuild(day, members, values.map(num))?;
    if day.rules.is_price_weighted() {
        let new_values = after.values(pricer, date)?;
        for slot in 0..after.variants.len() {
            let cash = after.cash(slot, pricer, date)?;
            let ratio = (cash + new_values[slot]) / (cash + values[slot]);
            after.variants[slot].divisor = positive_divisor(ratio * after.variants[slot].divisor)?;
        }
    }
    after.round_shares(day.rules.rounding.shares)?;
    Ok((after, changes))
}

/// The members' weights in the first variant.
pub(super) fn weights(day: &IndexDay<'_>, holdings: &mut Holdings) -> Result<Vec<(Id, Decimal)>> {
    let weights = holdings.weights(0, &day.pricer, day.date)?;
    Ok(holdings.members().iter().map(|holding| holding.id.clone()).zip(weights).collect())
}

fn compare(
    review: &PendingReview,
    entry: Position,
    date: Date,
    before: Vec<(Id, Decimal)>,
    after: &[(Holding, Decimal)],
) -> Result<Rebalance> {
    let mut before: BTreeMap<Id, Decimal> = before.into_iter().collect();
    let (is_base, mut added, mut moved) = (before.is_empty(), Vec::new(), num(0));
    for (holding, weight) in after {
        let old = before.remove(&holding.id);
        added.extend(old.is_none().then(|| holding.id.clone()));
        moved += (num(*weight) - old.unwrap_or_default()).get()?.abs();
    }
    moved += before.values().copied().sum::<Num>();
    let turnover = if is_base { Decimal::ONE } else { (moved / 2).get()? };
    let dates = ReviewDates { rebalance: date, ..review.dates };
    Ok(Rebalance {
        dates,
        month: review.month,
        entry,
        added,
        deleted: before.into_keys().collect(),
        turnover,
    })
}
