//! Targets for the whole portfolio: reads them from the rule book, and says why they cannot be met.

use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::Expression;
use indexlog_model::{Decimal, Num, num, significant};

use super::caps::{Limits, percent};
use super::evaluate::Evaluator;
use super::optimiser::{Position, solve};
use super::verdict::TargetOutcome;
use crate::{Error, Result};

/// One bound on an average.
struct Bound<'a> {
    average: &'a Expression,
    values: &'a [Decimal],
    limit: Decimal,
    is_upper: bool,
}

/// Moves the weights as little as possible to meet every target. A stock whose weight the committee has set keeps it.
pub(super) fn meet_targets<'k>(
    evaluator: &Evaluator<'_, 'k>,
    limits: &Limits,
    stocks: &mut [SelectedStock],
) -> Result<Vec<TargetOutcome>> {
    let targets = &evaluator.review.rules.weighting.targets;
    let listings =
        stocks.iter().map(|chosen| evaluator.day.listing(&chosen.id)).collect::<Result<Vec<_>>>()?;
    let Some(first) = listings.first().copied() else { return Ok(Vec::new()) };
    evaluator.set_at_hand(listings.iter().copied().zip(stocks.iter().map(|chosen| chosen.weight)));
    let (mut outcomes, mut averaged) = (Vec::new(), Vec::new());
    for (number, target) in (1..).zip(targets) {
        let name = format!("target {number}");
        let bound = |own: &'k Option<Expression>| {
            own.as_ref().map(|own| evaluator.needed_number(own.term(), first, &name)).transpose()
        };
        let values =
            listings.iter().map(|stock| evaluator.needed_number(target.average.term(), stock, &name));
        let values = values.collect::<Result<Vec<_>>>()?;
        let before = average(stocks.iter().map(|chosen| chosen.weight), &values)?;
        let (at_least, at_most) = (bound(&target.at_least)?, bound(&target.at_most)?);
        outcomes.push(TargetOutcome {
            average: target.average.to_string(),
            at_least,
            at_most,
            before,
            reached: before,
        });
        averaged.push(values);
    }
    let mut bounds = Vec::new();
    for ((target, outcome), values) in targets.iter().zip(&outcomes).zip(&averaged) {
        for (limit, is_upper) in [(outcome.at_least, false), (outcome.at_most, true)] {
            bounds.extend(limit.map(|limit| Bound { average: &target.average, values, limit, is_upper }));
        }
    }
    let position = |chosen: &SelectedStock| match chosen.size {
        Some(_) => Position { start: chosen.weight, floor: limits.floor, cap: limits.cap },
        None => Position { start: chosen.weight, floor: chosen.weight, cap: chosen.weight },
    };
    let positions: Vec<Position> = stocks.iter().map(position).collect();
    let margins = bounds.iter().map(Bound::margins).collect::<Result<Vec<_>>>()?;
    let Some(weights) = solve(&positions, &margins) else {
        return Err(Error::ReviewStopped(arithmetic(&positions, &bounds, limits)?));
    };
    for (outcome, values) in outcomes.iter_mut().zip(&averaged) {
        outcome.reached = average(weights.iter().copied(), values)?;
    }
    stocks.iter_mut().zip(weights).for_each(|(chosen, weight)| chosen.weight = weight);
    Ok(outcomes)
}

fn average(weights: impl Iterator<Item = Decimal>, values: &[Decimal]) -> Result<Decimal> {
    Ok(weights.zip(values).map(|(weight, value)| num(weight) * *value).sum::<Num>().get()?)
}

impl Bound<'_> {
    /// How far each stock is on the right side of the bound. The bound is met where their average is not negative.
    fn margins(&self) -> Result<Vec<Decimal>> {
        let margin =
            |value: &Decimal| if self.is_upper { num(self.limit) - *value } else { num(*value) - self.limit };
        self.values.iter().map(|value| Ok(margin(value).get()?)).collect()
    }

    /// The best average for this bound alone: the best stocks get their caps, and the others their floors.
    fn best(&self, positions: &[Position]) -> Result<Decimal> {
        let (margins, mut order): (_, Vec<usize>) = (self.margins()?, (0..positions.len()).collect());
        order.sort_by_key(|slot| std::cmp::Reverse(margins[*slot]));
        let mut weights: Vec<Decimal> = positions.iter().map(|own| own.floor).collect();
        let mut rest = (num(1) - weights.iter().copied().sum::<Num>()).get()?.max(Decimal::ZERO);
        for slot in order {
            let more = rest.min(positions[slot].highest() - weights[slot]);
            (weights[slot], rest) = (weights[slot] + more, rest - more);
        }
        average(weights.into_iter(), self.values)
    }
}

fn arithmetic(positions: &[Position], bounds: &[Bound<'_>], limits: &Limits) -> Result<String> {
    let (range, shown) =
        (format!("weights from {} to {}", percent(limits.floor), percent(limits.cap)), |value| {
            significant(value, 6).normalize()
        });
    let mut each = Vec::new();
    for bound in bounds {
        let (best, Bound { average, limit, .. }) = (bound.best(positions)?, bound);
        let (side, is_missed) =
            if bound.is_upper { ("at most", best > *limit) } else { ("at least", best < *limit) };
        let wanted = format!("the average of {average} must be {side} {}", shown(*limit));
        if is_missed {
            return Ok(format!("{wanted}, but {range} reach {} at best", shown(best)));
        }
        each.push(format!("{wanted}, and could be {} by itself", shown(best)));
    }
    Ok(format!("no {range} meet all its targets together: {}", each.join("; ")))
}
