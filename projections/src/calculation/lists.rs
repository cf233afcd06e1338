//! A list takes over at the close of its date, in the place of the holdings and of any review that is due.

use indexlog_model::facts::{CompositionList, ListBasis, SelectedStock, Terms};
use indexlog_model::{Date, Decimal, num};

use super::holdings::{Holding, Holdings, TradingStatus};
use super::journal::{ListRole, Rebalance};
use super::postponement::postponed;
use super::rebalance::{Target, rebalanced};
use super::units::{implied_factor, set_factors, with_factors};
use crate::definition::{Index, IndexDay, ReviewDates, skipped};
use crate::market::{Listing, Mark};
use crate::state::Sourced;
use crate::{Error, Known, Result};

/// What a list of a date would stand for. A rebalance counts with the date that it has after any postponement.
pub fn list_role(known: &Known, index: &Index, date: Date) -> Result<ListRole> {
    let is_due = |dates: &ReviewDates| dates.rebalance == date;
    Ok(match without_a_review(known, index, date)? {
        (ListRole::Extraordinary, _) if postponed(known, index, date, date, date)?.iter().any(is_due) => {
            ListRole::Review
        }
        (role, _) => role,
    })
}

/// A review, by its month in the schedule and its dates.
pub(super) type Replaced = Option<(Option<Date>, ReviewDates)>;

/// What a list stands for on a day when no waiting review is due, and the skipped review that it stands in for.
fn without_a_review(known: &Known, index: &Index, date: Date) -> Result<(ListRole, Replaced)> {
    if date == index.original().base_date {
        return Ok((ListRole::Base, None));
    }
    Ok(match skipped(known, index)?.into_iter().find(|review| review.dates.rebalance == date) {
        Some(review) => (ListRole::Review, Some((review.month, review.dates))),
        None if index.rules_on(date).is_given() => (ListRole::Given, None),
        None => (ListRole::Extraordinary, None),
    })
}

/// The holdings as they would be if a list took over at today's close, and what that changes.
/// `due` is the waiting review that it stands in for. Stocks that `prices` holds keep their prices.
pub(super) fn listed(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    (list, due): (&Sourced<CompositionList>, Replaced),
    prices: &Holdings,
) -> Result<(Holdings, Rebalance)> {
    let (role, review) = match due {
        Some(_) => (ListRole::Review, due),
        None => without_a_review(day.known, day.index, list.date)?,
    };
    let then = day.on(list.date);
    if !then.is_calculated()? {
        return Err(
            list.inapplicable(format!("{} is no calculation day of {}", list.date, then.rules.calendar))
        );
    }
    if role == ListRole::Extraordinary && !then.rules.committee.allows_lists() {
        return Err(list.inapplicable(format!(
            "{} is no rebalance day, and the rule book leaves the committee no discretion for an extraordinary rebalance",
            list.date
        )));
    }
    let is_one_of_each =
        || list.by == ListBasis::Shares && list.members.values().all(|shares| *shares == Decimal::ONE);
    if day.rules.is_price_weighted() && !is_one_of_each() {
        return Err(
            list.inapplicable("a price-weighted index takes only a list that gives every stock one share")
        );
    }
    let (month, dates) = review.unwrap_or((None, ReviewDates::all_on(list.date)));
    let changes = Rebalance::new(ReviewDates { rebalance: list.date, ..dates }, month, list.entry);
    let outcome = rebalanced(
        day,
        holdings,
        in_units(day, target(day, list, prices)?)?,
        Rebalance { list: Some(role), ..changes },
    );
    outcome.map_err(|error| match error {
        Error::Impossible(_) | Error::OutOfRange(_) => list.inapplicable(error),
        other => other,
    })
}

fn target(day: &IndexDay<'_>, list: &Sourced<CompositionList>, prices: &Holdings) -> Result<Target> {
    let listings = list.members.keys().map(|id| day.listing(id)).collect::<Result<Vec<_>>>()?;
    let mut numbers: Vec<_> = listings.iter().map(|listing| listing.number()).collect();
    numbers.sort_unstable();
    day.known.closes().prefetch(day.date, day.date, &numbers)?;
    let (total, mut held, mut members) = (list.total(), prices.walk(), Vec::with_capacity(listings.len()));
    for ((id, value), listing) in list.members.iter().zip(listings) {
        if let Some(ending) = day.known.actions().ending(listing.number(), list.date)? {
            return Err(list.inapplicable(format!("{id} ended on {}", ending.ex_date)));
        }
        let held = held(id);
        let mark = match held {
            Some(holding) => Some(holding.mark),
            None => day.pricer.at_close(listing, day.date)?,
        };
        let mark =
            mark.ok_or_else(|| list.inapplicable(Error::MissingPrice { id: id.clone(), date: day.date }))?;
        let mut holding = Holding::new(listing, after_splits(day, listing, mark, list.date)?);
        if held.is_some() && mark.price().is_zero() {
            holding.standing = TradingStatus::Unpriced;
        }
        members.push(match list.by {
            ListBasis::Shares => (holding, *value),
            ListBasis::Weight if mark.price().is_zero() => {
                return Err(list.inapplicable(format!("{id} cannot be given a weight: it has no price yet")));
            }
            ListBasis::Weight => (holding, (num(*value) / total).get()?),
        });
    }
    Ok(match list.by {
        ListBasis::Shares => Target::Shares(members),
        ListBasis::Weight => Target::of_weights(members),
    })
}

/// Under `hold = "units"`, a list's weights become capping factors, and its shares imply them.
fn in_units(day: &IndexDay<'_>, target: Target) -> Result<Target> {
    let mut members = match target {
        _ if day.rules.units().is_none() => return Ok(target),
        Target::Shares(members) => members,
        Target::Weights(members) => {
            let members: Vec<_> =
                members.into_iter().map(|(holding, weights)| (holding, weights[0])).collect();
            let mut stocks: Vec<_> =
                members.iter().map(|(holding, _)| SelectedStock::new(holding.id.clone(), None)).collect();
            set_factors(day, day.rules, &members, &mut stocks)?;
            return with_factors(
                day,
                day.rules,
                members.into_iter().zip(stocks).map(|((holding, _), own)| (holding, own.shares)),
            );
        }
    };
    for (holding, shares) in &mut members {
        holding.factor = implied_factor(day, day.listing(&holding.id)?, *shares)?;
    }
    Ok(Target::Shares(members))
}

/// A list that lies ahead counts the shares as they will be on its date, so today's price is put on that footing.
fn after_splits(day: &IndexDay<'_>, listing: &Listing, mut mark: Mark, until: Date) -> Result<Mark> {
    if until > day.date {
        for action in
            day.known.actions().mornings(listing.number(), day.date + 1, until)?.into_iter().flatten()
        {
            if let Ok(Terms::Resize(ratio)) = action.terms() {
                mark = Mark::theoretical(ratio.divide(mark.price()).get()?, mark.currency(), action.ex_date);
            }
        }
    }
    Ok(mark)
}
