//! Weighting in steps: each one fills its units to a total, under a cap and a floor for each unit.

use std::collections::BTreeMap;

use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::expression::Value;
use indexlog_model::rulebook::{Expression, WeightingStep};
use indexlog_model::{Decimal, Num, counted, num, round};

use super::caps::percent;
use super::evaluate::Evaluator;
use super::verdict::{StepOutcome, WeightingOutcome};
use crate::market::Listing;
use crate::{Error, Result};

const MAX_ROUNDS: usize = 100;

/// The lines that a step treats as one.
struct Unit<'k> {
    /// The line with the lowest id, which gives the unit its values.
    stock: &'k Listing,
    lines: Vec<usize>,
    weight: Decimal,
}

/// A weight with its limits.
#[derive(Clone, Copy)]
struct Bounded {
    weight: Decimal,
    floor: Decimal,
    cap: Decimal,
}

impl Bounded {
    fn at(&self, k: Decimal) -> Decimal {
        k.saturating_mul(self.weight).max(self.floor).min(self.cap)
    }
}

/// Runs the rule book's steps. A stock whose weight the committee has set keeps it.
pub(super) fn run_steps<'k>(
    evaluator: &Evaluator<'_, 'k>,
    stocks: &mut [SelectedStock],
    mut outcome: Option<&mut WeightingOutcome>,
) -> Result<()> {
    let weighting = &evaluator.review.rules.weighting;
    for round in 1..=MAX_ROUNDS {
        let mut calls_for_more = false;
        for (number, step) in (1..).zip(&weighting.steps) {
            let name = format!("step {number} of the weighting");
            let units = units(evaluator, step, stocks, &name)?;
            let Some(first) = units.first().map(|unit| unit.stock) else { return Ok(()) };
            evaluator.set_at_hand(units.iter().map(|unit| (unit.stock, unit.weight)));
            let condition = step.when.as_ref().map(Expression::term);
            let ran = condition.map(|when| evaluator.needed(when, first, &name)).transpose()?
                != Some(Value::Flag(false));
            let before: Vec<Decimal> = stocks.iter().map(|stock| stock.weight).collect();
            if ran {
                apply(evaluator, step, &units, stocks, &name)?;
                calls_for_more |= condition.is_some();
            }
            if let Some(outcome) = &mut outcome {
                let reason =
                    condition.map_or(Ok("it has no condition".into()), |when| evaluator.why(when, first))?;
                let weights = stocks
                    .iter()
                    .zip(before)
                    .filter(|_| ran)
                    .map(|(stock, before)| (stock.id.clone(), before, stock.weight));
                outcome.steps.push(StepOutcome {
                    round,
                    step: number,
                    ran,
                    reason,
                    weights: weights.collect(),
                });
            }
        }
        if !(weighting.repeat && calls_for_more) {
            return Ok(());
        }
    }
    Err(Error::ReviewStopped(format!(
        "the steps of its weighting still call for another round after {MAX_ROUNDS}"
    )))
}

/// In the order of their ids.
fn units<'k>(
    evaluator: &Evaluator<'_, 'k>,
    step: &'k WeightingStep,
    stocks: &[SelectedStock],
    name: &str,
) -> Result<Vec<Unit<'k>>> {
    let (mut units, mut slots): (Vec<Unit<'k>>, BTreeMap<Value<'k>, usize>) = Default::default();
    for (line, chosen) in stocks.iter().enumerate().filter(|(_, chosen)| chosen.size.is_some()) {
        let stock = evaluator.day.listing(&chosen.id)?;
        let key = step.per.as_ref().map(|per| evaluator.needed(per.term(), stock, name)).transpose()?;
        let slot = key.map_or(units.len(), |key| *slots.entry(key).or_insert(units.len()));
        if slot == units.len() {
            units.push(Unit { stock, lines: Vec::new(), weight: Decimal::ZERO });
        }
        units[slot].lines.push(line);
        units[slot].weight = (num(units[slot].weight) + chosen.weight).get()?;
    }
    Ok(units)
}

fn apply<'k>(
    evaluator: &Evaluator<'_, 'k>,
    step: &'k WeightingStep,
    units: &[Unit<'k>],
    stocks: &mut [SelectedStock],
    name: &str,
) -> Result<()> {
    let number = |expression: &'k Option<Expression>, unit: &Unit<'k>| {
        expression.as_ref().map(|own| evaluator.needed_number(own.term(), unit.stock, name)).transpose()
    };
    let (mut first, mut others) = (Vec::new(), Vec::new());
    for unit in units {
        let cap = number(&step.cap, unit)?.unwrap_or(Decimal::ONE).max(Decimal::ZERO);
        let floor = number(&step.floor, unit)?.unwrap_or_default().clamp(Decimal::ZERO, cap);
        let meets =
            step.r#where.as_ref().map(|own| evaluator.needed(own.term(), unit.stock, name)).transpose()?;
        let side = if meets == Some(Value::Flag(true)) { &mut first } else { &mut others };
        side.push((unit, Bounded { weight: unit.weight, floor, cap }));
    }
    let decided: Num = stocks.iter().filter(|chosen| chosen.size.is_none()).map(|chosen| chosen.weight).sum();
    let mut set = |side: &[(&Unit<'k>, Bounded)], total: Num, whose: &str| {
        let limits: Vec<Bounded> = side.iter().map(|(_, limits)| *limits).collect();
        let weights =
            fill(&limits, total.get()?, &format!("in {name}, {}{whose}", counted(side.len(), "unit")))?;
        for ((unit, _), weight) in side.iter().zip(&weights) {
            for line in &unit.lines {
                let part = match unit.lines.len() {
                    lines if lines == 1 || unit.weight.is_zero() => num(1) / lines,
                    _ => num(stocks[*line].weight) / unit.weight,
                };
                stocks[*line].weight = (part * *weight).get()?;
            }
        }
        Ok::<_, Error>(weights.into_iter().min())
    };
    let Some((condition, total)) = step.r#where.as_ref().zip(number(&step.total, &units[0])?) else {
        return set(&others, num(1) - decided, "").map(drop);
    };
    if let Some(lightest) =
        set(&first, num(total), &format!(" with {condition}"))?.filter(|_| step.keep_order)
    {
        for (_, limits) in &mut others {
            (limits.cap, limits.floor) = (limits.cap.min(lightest), limits.floor.min(lightest));
        }
    }
    set(&others, num(1) - decided - total, &format!(" without {condition}")).map(drop)
}

/// Gives each `min(cap, max(floor, k × weight))`, with the `k` that makes the total.
fn fill(units: &[Bounded], total: Decimal, whose: &str) -> Result<Vec<Decimal>> {
    let sum = |k: Decimal| units.iter().map(|unit| unit.at(k)).sum::<Num>().get();
    // The sum is a straight line between the values of k at which some unit meets a limit.
    let limits =
        units.iter().flat_map(|unit| [unit.floor, unit.cap].map(|limit| (num(limit) / unit.weight).get()));
    let mut corners: Vec<Decimal> = limits.flatten().chain([Decimal::ZERO]).collect();
    corners.sort_unstable();
    let (mut low, mut high) = (0, corners.len() - 1);
    let (least, most) = (sum(corners[low])?, sum(corners[high])?);
    let refuse = |limits: &str, sum: Decimal| {
        Err(Error::ReviewStopped(format!(
            "{whose} at their {limits} make {} and not {}",
            percent(sum),
            percent(total)
        )))
    };
    match round(total, 18) {
        wanted if wanted < round(least, 18) => return refuse("floors", least),
        wanted if wanted > round(most, 18) => return refuse("caps", most),
        _ => {}
    }
    while high - low > 1 {
        let middle = low.midpoint(high);
        if sum(corners[middle])? < total { low = middle } else { high = middle }
    }
    // Between two corners the same units are at a limit, and the others share the rest.
    let between = ((num(corners[low]) + corners[high]) / 2).get()?;
    let is_free = |unit: &&Bounded| unit.floor < unit.at(between) && unit.at(between) < unit.cap;
    let limited: Num = units.iter().filter(|unit| !is_free(unit)).map(|unit| unit.at(between)).sum();
    let free: Num = units.iter().filter(is_free).map(|unit| unit.weight).sum();
    let k = ((num(total) - limited) / free).get().unwrap_or(between);
    Ok(units.iter().map(|unit| unit.at(if is_free(&unit) { k } else { between })).collect())
}
