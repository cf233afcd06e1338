//! Chooses the reserve that takes the place of a selected stock which ends before its rebalance.

use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::expression::Value;
use indexlog_model::{Date, Id};

use super::ReviewInputs;
use super::evaluate::{Evaluator, or_lacking};
use crate::Result;

/// The best reserve of the leaver's group that keeps the limits on counts, as the stocks stood on the selection day.
/// If none keeps every `at_least`, it is the best that keeps every `at_most`. `selected_stocks` no longer has the leaver.
pub(crate) fn stand_in(
    review: ReviewInputs<'_, '_>,
    selected_on: Date,
    leaver: &SelectedStock,
    selected_stocks: &[SelectedStock],
    reserves: &[SelectedStock],
) -> Result<Option<Id>> {
    let Some(selection) = &review.rules.selection else { return Ok(None) };
    let (today, then) = (review.day, review.day.on(selected_on));
    let (evaluator, limits) =
        (Evaluator::new(ReviewInputs { day: &then, ..review }), review.limits(selection));
    let values = |chosen: &SelectedStock| -> Result<Vec<Option<Value<'_>>>> {
        let (stock, subjects) =
            (then.listing(&chosen.id)?, selection.limits.iter().filter_map(|limit| limit.subject()));
        subjects.map(|subject| Ok(or_lacking(evaluator.value(subject.term(), stock))?.ok())).collect()
    };
    let group = selected_stocks.iter().filter(|chosen| chosen.group == leaver.group);
    let (held, mut fallback) = (group.map(values).collect::<Result<Vec<_>>>()?, None);
    let count = |limit: usize, value| held.iter().filter(|own| own[limit] == value).count();
    for reserve in reserves.iter().filter(|reserve| reserve.group == leaver.group) {
        if today.has_ended(today.listing(&reserve.id)?)? {
            continue;
        }
        let (own, met) = (values(reserve)?, Some(Value::Flag(true)));
        let keeps_caps = limits.iter().enumerate().all(|(slot, limit)| {
            let counts = limit.each.is_some() || own[slot] == met;
            !counts || limit.at_most.is_none_or(|most| count(slot, own[slot]) < most)
        });
        let keeps_floors = limits.iter().enumerate().all(|(slot, limit)| {
            own[slot] == met || limit.at_least.is_none_or(|least| count(slot, met) >= least)
        });
        if keeps_caps && keeps_floors {
            return Ok(Some(reserve.id.clone()));
        }
        fallback = fallback.or_else(|| keeps_caps.then(|| reserve.id.clone()));
    }
    Ok(fallback)
}
