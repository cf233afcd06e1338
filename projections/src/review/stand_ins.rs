//! Chooses the reserve that takes the place of a selected stock which ends before its rebalance.

use indexlog_model::facts::Pick;
use indexlog_model::rulebook::expression::Value;
use indexlog_model::{Date, Id};

use super::Reviewing;
use super::evaluate::{Evaluator, or_lacking};
use crate::Result;

/// The best reserve of the leaver's group that keeps the limits on counts, as the stocks stood on the selection day.
/// If none keeps every `at_least`, it is the best that keeps every `at_most`. `picks` no longer has the leaver.
pub(crate) fn stand_in(
    review: Reviewing<'_, '_>,
    selected_on: Date,
    leaver: &Pick,
    picks: &[Pick],
    reserves: &[Pick],
) -> Result<Option<Id>> {
    let Some(selection) = &review.rules.selection else { return Ok(None) };
    let (today, then) = (review.day, review.day.on(selected_on));
    let (evaluator, limits) = (Evaluator::new(Reviewing { day: &then, ..review }), review.limits(selection));
    let values = |pick: &Pick| -> Result<Vec<Option<Value<'_>>>> {
        let (stock, subjects) =
            (then.listing(&pick.id)?, selection.limits.iter().filter_map(|limit| limit.subject()));
        subjects.map(|subject| Ok(or_lacking(evaluator.value(subject.term(), stock))?.ok())).collect()
    };
    let group = picks.iter().filter(|pick| pick.group == leaver.group);
    let (held, mut fallback) = (group.map(values).collect::<Result<Vec<_>>>()?, None);
    let count = |limit: usize, value| held.iter().filter(|own| own[limit] == value).count();
    for reserve in reserves.iter().filter(|reserve| reserve.group == leaver.group) {
        if today.has_ended(today.listing(&reserve.id)?)? {
            continue;
        }
        let (own, met) = (values(reserve)?, Some(Value::Flag(true)));
        let keeps_caps = limits.iter().enumerate().all(|(place, limit)| {
            let counts = limit.each.is_some() || own[place] == met;
            !counts || limit.at_most.is_none_or(|most| count(place, own[place]) < most)
        });
        let keeps_floors = limits.iter().enumerate().all(|(place, limit)| {
            own[place] == met || limit.at_least.is_none_or(|least| count(place, met) >= least)
        });
        if keeps_caps && keeps_floors {
            return Ok(Some(reserve.id.clone()));
        }
        fallback = fallback.or_else(|| keeps_caps.then(|| reserve.id.clone()));
    }
    Ok(fallback)
}
