//! How each member moved on some days, for setting beside a gap between two levels.

use indexlog_model::rulebook::Variant;
use indexlog_model::{Currency, Date, Decimal, Id, Num, num};

use crate::calculation::{Change, Phase, Rebalance, Run};
use crate::definition::Index;
use crate::{Known, Result};

pub(super) struct MemberMove {
    pub(super) id: Id,
    pub(super) currency: Currency,
    /// At the close.
    pub(super) weight: Decimal,
    /// Its price at the open, after any action, and at the close.
    pub(super) prices: (Decimal, Decimal),
    /// Its rate on the day before and on the day.
    pub(super) rates: (Decimal, Decimal),
    /// The date of its price.
    pub(super) priced_on: Date,
    /// The date of the fixing behind its rate.
    pub(super) fixed_on: Date,
}

impl MemberMove {
    /// What its value was multiplied by, in the index currency.
    pub(super) fn growth(&self) -> Num {
        num(self.prices.1) * self.rates.1 / (num(self.prices.0) * self.rates.0)
    }
}

pub(super) struct DayOfMoves {
    /// In the order of their ids.
    pub(super) members: Vec<MemberMove>,
    /// Of the holdings at the close.
    pub(super) value: Decimal,
}

/// What one variant went through on some calculation days.
pub(super) struct Moves {
    /// One for each date, as far as the index can be calculated.
    pub(super) days: Vec<DayOfMoves>,
    /// Since the level before the first of them, up to its close.
    pub(super) changes: Vec<Change>,
    /// The last one before the first of them, if that was recent.
    pub(super) rebalance: Option<Rebalance>,
}

/// `dates` are in order, and are after the base date.
pub(super) fn moves(known: &Known, index: &Index, variant: Variant, dates: &[Date]) -> Result<Moves> {
    let (first, last) = (dates[0], dates[dates.len() - 1]);
    let previous = known.calendars()?.trading_days(index.rules_on(first)).before(first, 1)?;
    let mut run = Run::resume(known, index, &[variant.of_holdings()], previous - 7, last)?;
    run.journal.from = Some(previous + 1);
    run = run.compose()?;
    let mut days = Vec::new();
    for date in dates.iter().copied() {
        run.advance(date, Phase::Open)?;
        let at_open: Vec<_> = run.holdings().members().iter().map(|holding| holding.mark).collect();
        run.advance(date, Phase::Close)?;
        let (mut holdings, pricer, mut members) = (run.holdings().clone(), &run.day().pricer, Vec::new());
        let (value, weights) = (holdings.values(pricer, date)?[0], holdings.weights(0, pricer, date)?);
        for ((holding, open), weight) in holdings.members().iter().zip(at_open).zip(weights) {
            let (currency, close) = (holding.mark.currency(), holding.mark);
            members.push(MemberMove {
                id: holding.id.clone(),
                currency,
                weight,
                prices: (open.price(), close.price()),
                rates: (pricer.fx(open.currency(), date - 1)?, pricer.fx(currency, date)?),
                priced_on: close.date,
                fixed_on: if currency == pricer.currency { date } else { pricer.fixed_on(currency, date)? },
            });
        }
        days.push(DayOfMoves { members, value });
    }
    let is_recent = |done: &Rebalance| (previous - 7..first).contains(&done.dates.rebalance);
    Ok(Moves {
        days,
        changes: run
            .journal
            .changes
            .into_iter()
            .filter(|change| change.date <= first && change.variant == variant.of_holdings())
            .collect(),
        rebalance: run.journal.rebalances.into_iter().rfind(is_recent),
    })
}
