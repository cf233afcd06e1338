//! Puts the composition of a review or a list in place, without moving the level.

use indexlog_model::event::Position;
use indexlog_model::facts::Ruling;
use indexlog_model::rulebook::Formula;
use indexlog_model::{Date, Decimal, Id, Num, num};

use super::divisor::{base_divisor, positive_divisor, rounded_divisor};
use super::holdings::{Holding, Holdings, PerVariant, TradingStatus, VARIANTS_WITH_SHARES};
use super::journal::{Cause, Journal, Rebalance};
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
    // The later steps of a rebalance over several days follow on each calculation day.
    if let Some(phasing) = pending.and_then(|pending| pending.phasing.as_ref()) {
        return Ok(phasing.last < day.date);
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
    let schedule =
        pending.map_or(day.rules.schedule.as_ref(), |pending| pending.context.procedure(pending.rules(day)));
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

/// The members that a rebalance puts in place, at today's closes and in the order of their ids.
pub(super) enum Target {
    Weights(Vec<(Holding, PerVariant<Decimal>)>),
    Shares(Vec<(Holding, Decimal)>),
}

impl Target {
    /// The same weights in every variant.
    pub(super) fn of_weights(members: Vec<(Holding, Decimal)>) -> Self {
        Self::Weights(
            members.into_iter().map(|(holding, weight)| (holding, [weight; VARIANTS_WITH_SHARES])).collect(),
        )
    }

    /// The weights that it comes to in the first variant.
    pub(super) fn weights(&self, day: &IndexDay<'_>) -> Result<Vec<(Id, Decimal)>> {
        let members = match self {
            Self::Weights(members) => {
                return Ok(members
                    .iter()
                    .map(|(holding, weights)| (holding.id.clone(), weights[0]))
                    .collect());
            }
            Self::Shares(members) => members,
        };
        let values =
            members.iter().map(|(holding, shares)| Ok(holding.share_value(&day.pricer, day.date)? * *shares));
        let values = values.collect::<Result<Vec<_>>>()?;
        let total: Num = values.iter().copied().sum();
        members
            .iter()
            .zip(values)
            .map(|((holding, _), value)| Ok((holding.id.clone(), (value / total).get()?)))
            .collect()
    }
}

/// Puts the outcome of [`rebalanced`] in the place of the holdings.
pub(super) fn take_over(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    (after, changes): (Holdings, Rebalance),
    journal: &mut Journal,
) {
    let cause = changes.list.map_or(Cause::Rebalance, |_| Cause::List(changes.entry));
    for ((old, new), cost) in holdings.variants.iter().zip(&after.variants).zip(changes.costs) {
        journal.note(day.date, new.variant, cause.clone(), Decimal::ZERO, (old.divisor, new.divisor));
        if !cost.is_zero() {
            journal.note(
                day.date,
                new.variant,
                Cause::TradingFee(cost),
                Decimal::ZERO,
                (new.divisor, new.divisor),
            );
        }
    }
    let unpriced = |id: &&Id| {
        holdings.slot_of(id).is_some_and(|slot| holdings.members()[slot].standing == TradingStatus::Unpriced)
    };
    for id in changes.deleted.iter().filter(unpriced) {
        journal.flag(
            day.date,
            Some(changes.entry),
            format!("{id} leaves at 0 before its first close, so the index loses its value"),
        );
    }
    changes.deleted.iter().for_each(|id| journal.moved(day.date, id, false));
    changes.added.iter().for_each(|id| journal.moved(day.date, id, true));
    journal.rebalances.push(changes);
    *holdings = after;
}

/// The holdings as they would be if a review rebalanced at today's close, and what that changes.
/// The review comes with the entry that it follows. Stocks that `prices` holds keep their prices.
pub(super) fn reviewed(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    (pending, source): (&PendingReview, Position),
    prices: &Holdings,
) -> Result<(Holdings, Rebalance)> {
    let changes = Rebalance::new(ReviewDates { rebalance: day.date, ..pending.dates }, pending.month, source);
    rebalanced(day, holdings, pending.target(day, prices)?, changes)
}

/// The holdings with other members and the same level. It fills in who joins and leaves.
pub(super) fn rebalanced(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    target: Target,
    mut changes: Rebalance,
) -> Result<(Holdings, Rebalance)> {
    let (is_base, mut after) = (holdings.members().is_empty(), holdings.emptied());
    let mut values = holdings.values(&day.pricer, day.date)?.map(num);
    if is_base {
        for (state, value) in after.variants.iter_mut().zip(&mut values) {
            state.divisor = day.rules.base_divisor_of(state.variant).unwrap_or(Decimal::ONE);
            *value = num(day.rules.base_level_of(state.variant)) * state.divisor;
        }
    }
    let (new_weights, has_given_shares) = match target {
        Target::Weights(members) => {
            let weights = members.iter().map(|(holding, weights)| (holding.id.clone(), weights[0])).collect();
            after.rebuild(day, members, values)?;
            (weights, day.rules.is_price_weighted())
        }
        Target::Shares(members) => {
            for (mut holding, shares) in members {
                (0..after.variants.len()).try_for_each(|slot| holding.set_shares(slot, num(shares)))?;
                after.insert(holding);
            }
            (weights(day, &mut after)?, true)
        }
    };
    if has_given_shares {
        keep_level(day, &mut after, values, is_base)?;
    }
    let keeps_shares = has_given_shares && day.rules.calculation.formula != Formula::Standard;
    if let Some(rate) = day.rules.fee.trading.filter(|_| !is_base) {
        changes.costs = charge(day, rate.0, (holdings, &mut after), keeps_shares)?;
    }
    if !keeps_shares {
        after.round_shares(day.rules.rounding.shares)?;
    }
    Ok((after, compare(changes, weights(day, holdings)?, &new_weights)?))
}

/// Takes the trading fee out of the new holdings, or through the divisor where their shares are given.
/// Returns the fraction that each variant paid.
fn charge(
    day: &IndexDay<'_>,
    rate: Decimal,
    (before, after): (&mut Holdings, &mut Holdings),
    keeps_shares: bool,
) -> Result<PerVariant<Decimal>> {
    let mut costs = PerVariant::default();
    for (slot, cost) in costs.iter_mut().enumerate().take(after.variants.len()) {
        let traded = compare(
            Rebalance::new(ReviewDates::all_on(day.date), None, Position(0)),
            weights_of(day, before, slot)?,
            &weights_of(day, after, slot)?,
        )?;
        *cost = (num(traded.turnover) * 2 * rate).get()?;
        let divisor = positive_divisor(num(after.variants[slot].divisor) / (num(1) - *cost))?;
        match keeps_shares {
            true => after.variants[slot].divisor = rounded_divisor(day, divisor)?,
            false => after.scale(slot, num(1) - *cost)?,
        }
    }
    Ok(costs)
}

/// Given shares have a value of their own. The divisor takes up the gap to the old values, or else one factor on the shares does.
fn keep_level(
    day: &IndexDay<'_>,
    after: &mut Holdings,
    values: PerVariant<Num>,
    is_base: bool,
) -> Result<()> {
    let new_values = after.values(&day.pricer, day.date)?;
    for slot in 0..after.variants.len() {
        let (variant, divisor) = (after.variants[slot].variant, after.variants[slot].divisor);
        if day.rules.calculation.formula == Formula::Standard {
            let factor = values[slot] / new_values[slot];
            for holding in after.members_mut() {
                holding.set_shares(slot, factor * holding.shares[slot])?;
            }
        } else if is_base {
            after.variants[slot].divisor = base_divisor(day, variant, new_values[slot])?;
        } else {
            let cash = after.cash(slot, &day.pricer, day.date)?;
            let ratio = (cash + new_values[slot]) / (cash + values[slot]);
            after.variants[slot].divisor = rounded_divisor(day, positive_divisor(ratio * divisor)?)?;
        }
    }
    Ok(())
}

/// The members' weights in the first variant.
pub(super) fn weights(day: &IndexDay<'_>, holdings: &mut Holdings) -> Result<Vec<(Id, Decimal)>> {
    weights_of(day, holdings, 0)
}

fn weights_of(day: &IndexDay<'_>, holdings: &mut Holdings, slot: usize) -> Result<Vec<(Id, Decimal)>> {
    let weights = holdings.weights(slot, &day.pricer, day.date)?;
    Ok(holdings.members().iter().map(|holding| holding.id.clone()).zip(weights).collect())
}

/// `before` is in the order of the ids.
fn compare(changes: Rebalance, before: Vec<(Id, Decimal)>, after: &[(Id, Decimal)]) -> Result<Rebalance> {
    let (mut stays, mut next) = (vec![false; before.len()], 0);
    let (mut added, mut moved) = (Vec::new(), num(0));
    for (id, weight) in after {
        // Most members stay, and so come in the same order.
        let slot = Some(next).filter(|next| before.get(*next).is_some_and(|(own, _)| own == id));
        let slot = slot.or_else(|| before.binary_search_by(|(own, _)| own.cmp(id)).ok());
        match slot {
            Some(slot) => (stays[slot], next) = (true, slot + 1),
            None => added.push(id.clone()),
        }
        moved += (num(*weight) - slot.map(|slot| before[slot].1).unwrap_or_default()).get()?.abs();
    }
    let is_base = before.is_empty();
    let leavers: Vec<_> =
        before.into_iter().zip(stays).filter_map(|(own, stays)| (!stays).then_some(own)).collect();
    moved += leavers.iter().map(|(_, weight)| *weight).sum::<Num>();
    let turnover = if is_base { Decimal::ONE } else { (moved / 2).get()? };
    Ok(Rebalance { added, deleted: leavers.into_iter().map(|(id, _)| id).collect(), turnover, ..changes })
}
