//! The members of a basket at a review.

use std::collections::BTreeMap;

use indexlog_model::facts::{DecisionType, Ruling};
use indexlog_model::rulebook::Basket;
use indexlog_model::{Date, Id};

use super::ReviewInputs;
use crate::definition::IndexDay;
use crate::market::Listing;
use crate::{Error, Result};

/// The members of the rule book or of the last list, as changed by later decisions, whether or not they have ended.
/// In the order of their ids.
pub(crate) fn basket_members<'k>(review: ReviewInputs<'_, 'k>, basket: &Basket) -> Result<Vec<&'k Listing>> {
    let day = review.day;
    // A list takes over after the evening's selection, except on the base date.
    let (since, before) = (listed_since(day, basket), (day.date - 1).max(day.rules.base_date));
    let (names, since) = match day.known.lists(day.index)?.between(since, before).next_back().transpose()? {
        Some(list) => (list.members.keys().cloned().collect(), list.date + 1),
        None => (basket.members.clone(), since),
    };
    let mut listed = names.iter().map(|name| day.listing(name)).collect::<Result<Vec<_>>>()?;
    listed.sort_by_key(|listing| listing.id());
    if let Some(twice) = listed.windows(2).find(|pair| pair[0].number() == pair[1].number()) {
        let id = twice[0].id();
        return Err(Error::Impossible(format!("the basket lists {id} twice, by its id and by its ISIN")));
    }
    if review.selection_decisions(since)?.into_iter().next().is_none() {
        return Ok(listed);
    }
    let mut members: BTreeMap<_, _> = listed.into_iter().map(|listing| (listing.id(), listing)).collect();
    // For each stock that is included or excluded, whether the list had it before that.
    let mut was_listed: BTreeMap<&Id, bool> = BTreeMap::new();
    for decision in review.selection_decisions(since)? {
        let ruling = decision.ruling().map_err(|cause| decision.inapplicable(cause))?;
        let (leaver, newcomer) = match ruling {
            Ruling::Remove(id) | Ruling::Exclude(id) => (Some(id), None),
            Ruling::Add(id, _) | Ruling::Include(id) => (None, Some(id)),
            Ruling::SetShares(id, _) if review.held.has_joined(id, decision.date) => (None, Some(id)),
            Ruling::Replace { leaver, successor } => (Some(leaver), Some(successor)),
            Ruling::Lift(id) => match was_listed.get(id) {
                Some(true) => (None, Some(id)),
                Some(false) if members.contains_key(id) => (Some(id), None),
                _ => (None, None),
            },
            _ => continue,
        };
        match ruling {
            Ruling::Include(id) | Ruling::Exclude(id) => {
                _ = was_listed.entry(id).or_insert(members.contains_key(id))
            }
            _ => decision.id.iter().chain(newcomer).for_each(|id| _ = was_listed.remove(id)),
        }
        // Later ones are checked against the holdings.
        let is_early = decision.date <= day.rules.base_date && decision.r#type != DecisionType::Exclude;
        if let Some(stranger) = leaver.filter(|id| members.remove(id).is_none() && is_early) {
            return Err(decision.inapplicable(format!("{stranger} is not a member")));
        }
        members
            .extend(newcomer.map(|id| day.listing(id)).transpose()?.map(|listing| (listing.id(), listing)));
    }
    Ok(members.into_values().collect())
}

/// A version that brings new members starts afresh. One that repeats them leaves the lists and decisions standing.
fn listed_since(day: &IndexDay<'_>, basket: &Basket) -> Date {
    let sorted = |basket: &Basket| basket.members.iter().cloned().collect::<std::collections::BTreeSet<_>>();
    let so_far = day
        .index
        .versions()
        .rev()
        .map(|version| &version.rules)
        .filter(|rules| rules.effective <= Some(day.date));
    let same = so_far.take_while(|rules| {
        rules.basket.as_ref().is_some_and(|other| other == basket || sorted(other) == sorted(basket))
    });
    same.last().and_then(|rules| rules.effective).unwrap_or(Date::FIRST)
}
