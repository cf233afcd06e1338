//! The members of a basket at a review.

use std::collections::BTreeMap;

use indexlog_model::Date;
use indexlog_model::facts::{DecisionType, Ruling};
use indexlog_model::rulebook::Basket;

use super::Day;
use crate::market::Listing;
use crate::{Error, Result};

/// The listed members as changed by decisions, whether or not they have ended. In the order of their ids.
pub(crate) fn members<'k>(day: &Day<'k>, basket: &Basket) -> Result<Vec<&'k Listing>> {
    let mut members = BTreeMap::new();
    for name in &basket.members {
        let listing = day.listing(name)?;
        if members.insert(listing.id(), listing).is_some() {
            return Err(Error::Impossible(format!(
                "the basket lists {} twice, by its id and by its ISIN",
                listing.id()
            )));
        }
    }
    for decision in day.index.decisions(listed_since(day, basket), day.date) {
        let (leaver, newcomer) = match decision.ruling().map_err(|cause| decision.inapplicable(cause))? {
            Ruling::Remove(id) | Ruling::Exclude(id) => (Some(id), None),
            Ruling::Add(id, _) | Ruling::Include(id) => (None, Some(id)),
            Ruling::Replace { leaver, successor } => (Some(leaver), Some(successor)),
            _ => continue,
        };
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

/// A version that brings a new list starts afresh. One that repeats the list leaves the decisions standing.
fn listed_since(day: &Day<'_>, basket: &Basket) -> Date {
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
