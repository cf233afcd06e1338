//! The figures by which a back-test is judged.

use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Num, num};

use crate::Result;
use crate::calculation::{History, Level};

/// Fractions, not percentages. What needs more history than there is, is `None`.
#[derive(Debug, Clone, PartialEq)]
pub struct Performance {
    pub first: Level,
    pub last: Level,
    pub total_return: Decimal,
    /// Compounded, over at least a year.
    pub yearly_return: Option<Decimal>,
    /// The sample standard deviation of daily returns, scaled by the index's own number of them a year.
    pub volatility: Option<Decimal>,
    /// The deepest fall from an earlier high, and the date of its low.
    pub drawdown: (Decimal, Date),
    pub rebalances: usize,
    /// One-way, over at least a year.
    pub yearly_turnover: Option<Decimal>,
    pub turnover: Decimal,
}

impl History {
    /// `None` without levels, or where the first is 0, as that of dividend points may be.
    pub fn performance(&self, variant: Variant) -> Result<Option<Performance>> {
        let levels: Vec<&Level> = self.levels.iter().filter(|level| level.variant == variant).collect();
        let (Some(first), Some(last)) =
            (levels.first().filter(|first| !first.value.is_zero()), levels.last())
        else {
            return Ok(None);
        };
        let days = last.date - first.date;
        let (years, growth) = (num(days) * 4 / 1461, (num(last.value) / first.value).get()?);
        let returns: Vec<Num> =
            levels.windows(2).map(|pair| num(pair[1].value) / pair[0].value - 1).collect();
        let (mut high, mut drawdown) = (first.value, (Decimal::ZERO, first.date));
        for level in &levels {
            high = high.max(level.value);
            let fall = (num(1) - num(level.value) / high).get()?;
            drawdown = if fall > drawdown.0 { (fall, level.date) } else { drawdown };
        }
        let rebalances = self.rebalances.iter().filter(|rebalance| rebalance.dates.rebalance > first.date);
        let turnover = rebalances.clone().map(|rebalance| rebalance.turnover).sum::<Num>();
        Ok(Some(Performance {
            first: **first,
            last: **last,
            total_return: (num(growth) - 1).get()?,
            yearly_return: (days >= 365).then(|| (power(growth, num(1) / years) - 1).get()).transpose()?,
            volatility: (Num::deviation(&returns) * (num(returns.len()) / years).sqrt()).get().ok(),
            drawdown,
            rebalances: rebalances.filter(|done| done.step.is_none_or(|(step, _)| step == 1)).count(),
            yearly_turnover: (days >= 365).then(|| (turnover / years).get()).transpose()?,
            turnover: turnover.get()?,
        }))
    }
}

/// `base` to a power below 2, by the binary digits of the exponent: each is one more square root.
fn power(base: Decimal, exponent: Num) -> Num {
    let (mut result, mut root, mut rest) = (num(1), num(base), exponent);
    for _ in 0..48 {
        if rest.get().is_ok_and(|rest| rest >= Decimal::ONE) {
            (result, rest) = (result * root, rest - 1);
        }
        (root, rest) = (root.sqrt(), rest * 2);
    }
    result
}
