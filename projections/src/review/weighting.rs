//! From the selected stocks to their weights.

use std::collections::BTreeMap;

use indexlog_model::facts::{SelectedStock, Waiver};
use indexlog_model::rulebook::GroupCap;
use indexlog_model::rulebook::expression::{Node, Term, Value};
use indexlog_model::{Date, Decimal, Id, Num, num, quoted};

use super::cache::Stock;
use super::caps::{Limits, percent};
use super::evaluate::{Evaluated, Evaluator, NoValue, or_lacking};
use super::members::live_members;
use super::steps::run_steps;
use super::targets::meet_targets;
use super::verdict::WeightingOutcome;
use super::{Members, ReviewInputs};
use crate::market::Listing;
use crate::{Error, Result};

impl<'k> Evaluator<'_, 'k> {
    /// What a stock's plain weight is in proportion to, and the group whose cap it falls under.
    pub(super) fn size_and_group(&self, stock: &'k Listing) -> Evaluated<(Decimal, Option<String>)> {
        let weighting = &self.review.rules.weighting;
        let size = self.number(weighting.size.term(), stock)?;
        if size <= Decimal::ZERO {
            return Err(NoValue::Lacks(format!(
                "its weight, since {} is {}",
                weighting.size,
                size.normalize()
            )));
        }
        let group = weighting.group.as_ref().map(|group| self.value(group.by.term(), stock)).transpose()?;
        Ok((size, group.map(|group| group.to_string())))
    }
}

/// Sets the sizes as of this day, and the weights that follow.
pub(crate) fn weigh(
    review: ReviewInputs<'_, '_>,
    prices: &dyn Members,
    selected_stocks: &mut [SelectedStock],
    outcome: Option<&mut WeightingOutcome>,
) -> Result<()> {
    let (day, mut evaluator) = (review.day, Evaluator::new(review));
    evaluator.prices = Some(prices);
    if review.context.starts_from_held_weights(review.rules) {
        set_held_sizes(review, selected_stocks)?;
        return solve(&evaluator, selected_stocks, outcome);
    }
    let stocks = selected_stocks.iter().map(|chosen| day.listing(&chosen.id)).collect::<Result<Vec<_>>>()?;
    let numbers: Vec<_> = stocks.iter().map(|stock| stock.number()).collect();
    day.known.closes().prefetch(day.date, day.date, &numbers)?;
    if !matches!(review.rules.weighting.size.term(), Term { node: Node::Number(_), .. }) {
        day.known.attributes().prefetch(&numbers)?;
    }
    // The prices of a base composition may be those that the rule book states.
    let (usual, weighting) = (Evaluator::new(review), &review.rules.weighting);
    let is_across = weighting.size.term().has(&|node| matches!(node, Node::Across(_)));
    let key = (weighting.group.is_none() && !review.held.is_empty() && !is_across)
        .then(|| usual.key(weighting.size.term()));
    if is_across || weighting.group.is_some() {
        evaluator.set_at_hand(stocks.iter().map(|stock| (*stock, Decimal::ZERO)));
    }
    let marks = prices.marks(selected_stocks);
    for ((chosen, stock), mark) in selected_stocks.iter_mut().zip(stocks).zip(marks) {
        let missing =
            |what| Error::MissingValue { id: chosen.id.clone(), what, purpose: "its weight".into() };
        // A stock that stands at today's close has the same size in every index.
        let is_usual = mark.is_none_or(|mark| mark.is_close_of(day.date));
        let shared = key
            .as_ref()
            .filter(|_| is_usual)
            .map(|key| usual.order(key, Stock { number: stock.number(), listing: stock }));
        let (size, group) = match shared {
            Some(Ok(Value::Number(size))) if size > Decimal::ZERO => (size, None),
            _ => or_lacking(evaluator.size_and_group(stock))?.map_err(missing)?,
        };
        (chosen.size, chosen.capped_group) = (Some(size), group);
    }
    solve(&evaluator, selected_stocks, outcome)
}

/// A member's size is its held weight. The newcomers share that of the members which are not selected.
fn set_held_sizes(review: ReviewInputs<'_, '_>, selected_stocks: &mut [SelectedStock]) -> Result<()> {
    let mut held: BTreeMap<Id, Decimal> =
        live_members(review)?.into_iter().map(|(stock, weight)| (stock.id().clone(), weight)).collect();
    selected_stocks.iter_mut().for_each(|chosen| chosen.size = held.remove(&chosen.id));
    let newcomers = selected_stocks.iter().filter(|chosen| chosen.size.is_none()).count();
    let share = (held.into_values().sum::<Num>() / newcomers.max(1)).get()?;
    selected_stocks.iter_mut().for_each(|chosen| chosen.size = chosen.size.or(Some(share)));
    Ok(())
}

/// Gives one stock the size and the group that it has on this day, beside the others that are selected.
pub(crate) fn set_size(
    review: ReviewInputs<'_, '_>,
    chosen: &mut SelectedStock,
    others: &[SelectedStock],
) -> Result<()> {
    let missing = |what| Error::MissingValue { id: chosen.id.clone(), what, purpose: "its weight".into() };
    let stock = review.day.listing(&chosen.id)?;
    let evaluator = Evaluator::new(review);
    let others = others
        .iter()
        .map(|other| review.day.listing(&other.id))
        .chain([Ok(stock)])
        .collect::<Result<Vec<_>>>()?;
    evaluator.set_at_hand(others.into_iter().map(|stock| (stock, Decimal::ZERO)));
    let (size, group) = or_lacking(evaluator.size_and_group(stock))?.map_err(missing)?;
    (chosen.size, chosen.capped_group) = (Some(size), group);
    Ok(())
}

/// A successor takes over the leaver's size, but falls under the cap of its own group.
pub(crate) fn regroup(review: ReviewInputs<'_, '_>, successor: &mut SelectedStock) -> Result<()> {
    let Some(group) = review.rules.weighting.group.as_ref().filter(|_| successor.size.is_some()) else {
        return Ok(());
    };
    let value =
        or_lacking(Evaluator::new(review).value(group.by.term(), review.day.listing(&successor.id)?))?;
    let missing =
        |what| Error::MissingValue { id: successor.id.clone(), what, purpose: "the cap of its group".into() };
    successor.capped_group = Some(value.map_err(missing)?.to_string());
    Ok(())
}

/// Solves the weights again from the sizes that are set. Steps and targets read the data of the weighting day.
pub(crate) fn reweigh(
    review: ReviewInputs<'_, '_>,
    weighted_on: Date,
    selected_stocks: &mut [SelectedStock],
) -> Result<()> {
    solve(&Evaluator::new(review).on_earlier_date(weighted_on), selected_stocks, None)
}

/// Applies the limits, the steps and the targets that are not waived.
fn solve(
    evaluator: &Evaluator<'_, '_>,
    selected_stocks: &mut [SelectedStock],
    mut outcome: Option<&mut WeightingOutcome>,
) -> Result<()> {
    let (review, weighting) = (evaluator.review, &evaluator.review.rules.weighting);
    let applies = |waiver| !review.waives(waiver) && !review.context.starts_from_held_weights(review.rules);
    let limits = Limits {
        cap: weighting.cap.filter(|_| applies(Waiver::Cap)).map_or(Decimal::ONE, |cap| cap.0),
        floor: weighting.floor.filter(|_| applies(Waiver::Floor)).map_or(Decimal::ZERO, |floor| floor.0),
    };
    cap(&limits, weighting.group.as_ref().filter(|_| applies(Waiver::GroupCap)), selected_stocks)?;
    if !weighting.steps.is_empty() && !review.waives(Waiver::Steps) {
        run_steps(evaluator, selected_stocks, outcome.as_deref_mut())?;
    }
    if !weighting.targets.is_empty() && !review.waives(Waiver::Targets) {
        let targets = meet_targets(evaluator, &limits, selected_stocks)?;
        if let Some(outcome) = outcome {
            outcome.targets = targets;
        }
    }
    Ok(())
}

/// Shares the weight out by size, under the limits for each stock and each group.
fn cap(limits: &Limits, group_caps: Option<&GroupCap>, selected_stocks: &mut [SelectedStock]) -> Result<()> {
    let (mut free, decided): (Vec<&mut SelectedStock>, Vec<&mut SelectedStock>) =
        selected_stocks.iter_mut().partition(|chosen| chosen.size.is_some());
    let mut rest = (num(1) - decided.iter().map(|chosen| chosen.weight).sum::<Num>()).get()?;
    let mut outside = String::new();
    loop {
        share_out(limits, &mut free, rest, &outside)?;
        let mut totals: BTreeMap<String, Num> = BTreeMap::new();
        for chosen in &free {
            if let Some(group) = &chosen.capped_group {
                *totals.entry(group.clone()).or_insert(num(0)) += chosen.weight;
            }
        }
        let before = free.len();
        for (group, total) in totals {
            let Some(cap) = group_caps.and_then(|caps| caps.of(&group)) else { continue };
            if indexlog_model::round(total.get()?, 18) > cap {
                let mut inside: Vec<&mut SelectedStock> =
                    free.extract_if(.., |chosen| chosen.capped_group.as_ref() == Some(&group)).collect();
                share_out(limits, &mut inside, cap, &format!(" in {}", quoted(&group)))?;
                rest = (num(rest) - cap).get()?;
                let joint = if outside.is_empty() { " outside" } else { " and" };
                outside += &format!("{joint} {} (capped at {})", quoted(&group), percent(cap));
            }
        }
        if free.len() == before {
            return Ok(());
        }
    }
}

fn share_out(
    limits: &Limits,
    selected_stocks: &mut [&mut SelectedStock],
    total: Decimal,
    whose: &str,
) -> Result<()> {
    let sizes: Vec<Decimal> = selected_stocks.iter().filter_map(|chosen| chosen.size).collect();
    for (chosen, weight) in selected_stocks.iter_mut().zip(limits.solve(&sizes, total, whose)?) {
        chosen.weight = weight;
    }
    Ok(())
}
