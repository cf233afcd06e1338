//! Index shares that follow the data: each member holds its units times a capping factor.

use indexlog_model::event::Check;
use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{Date, Decimal, Id, Num, num, round, significant};

use super::holdings::{Holding, Holdings, TradingStatus};
use super::journal::Cause;
use super::opening_adjustment::{HoldingUpdate, OpeningAdjustment};
use super::rebalance::Target;
use crate::definition::IndexDay;
use crate::market::Listing;
use crate::review::{ReviewContext, ReviewInputs, UnitReader};
use crate::{Error, Result};

/// Differences beyond so many decimals come from the arithmetic, and not from the data.
const DECIMALS: u32 = 14;

/// Does some work with the units of a day. `None` unless the rule book holds units.
pub(super) fn with_units<'k, T>(
    day: &IndexDay<'k>,
    rules: &'k RuleBook,
    work: impl FnOnce(&UnitReader<'_, 'k>) -> Result<T>,
) -> Result<Option<T>> {
    if rules.units().is_none() {
        return Ok(None);
    }
    let (held, context) = (&Holdings::new([]), &ReviewContext::plain(day.date));
    let inputs =
        ReviewInputs { day, rules, held, context, waived_from: Date::LAST, decided_through: day.date };
    UnitReader::new(inputs).map(|units| work(&units)).transpose()
}

/// Turns weights into capping factors, of which the highest is 1. A stock that has its factor already keeps it.
pub(super) fn set_factors<'k>(
    day: &IndexDay<'k>,
    rules: &'k RuleBook,
    members: &[(Holding, Decimal)],
    stocks: &mut [SelectedStock],
) -> Result<()> {
    let slot = |id: &Id| {
        stocks.binary_search_by(|chosen| chosen.id.cmp(id)).ok().filter(|slot| stocks[*slot].shares.is_none())
    };
    let open: Vec<_> =
        members.iter().filter_map(|(holding, weight)| Some((slot(&holding.id)?, holding, *weight))).collect();
    let value = |units: &UnitReader<'_, 'k>, holding: &Holding| {
        Ok(holding.share_value(&day.pricer, day.date)? * units.needed(day.listing(&holding.id)?)?)
    };
    let values = with_units(day, rules, |units| {
        open.iter().map(|(_, holding, _)| value(units, holding)).collect::<Result<Vec<Num>>>()
    })?;
    let values = values.unwrap_or_default();
    let total: Num = values.iter().copied().sum();
    let ratios = open
        .iter()
        .zip(values)
        .map(|((.., weight), value)| (total / value * *weight).get())
        .collect::<Result<Vec<_>, _>>()?;
    let (highest, decimals) =
        (ratios.iter().copied().max().unwrap_or_default(), rules.rounding.factor.unwrap_or(18));
    for ((slot, holding, _), ratio) in open.into_iter().zip(ratios) {
        let factor = round(round((num(ratio) / highest).get()?, 20), decimals);
        if factor.is_zero() {
            return Err(Error::ReviewStopped(format!(
                "the capping factor of {} rounds to zero at {decimals} decimals",
                holding.id
            )));
        }
        stocks[slot].shares = Some(factor.normalize());
    }
    // What is left has no weight, and is not held.
    stocks.iter_mut().for_each(|chosen| chosen.shares = chosen.shares.or(Some(Decimal::ZERO)));
    Ok(())
}

/// The members with today's units times their factors. One with a factor of zero is left out.
pub(super) fn with_factors<'k>(
    day: &IndexDay<'k>,
    rules: &'k RuleBook,
    members: impl Iterator<Item = (Holding, Option<Decimal>)>,
) -> Result<Target> {
    let shares = with_units(day, rules, |units| {
        let held = members
            .filter_map(|(holding, factor)| Some((holding, factor.filter(|factor| !factor.is_zero())?)));
        held.map(|(mut holding, factor)| {
            let exact = (num(units.needed(day.listing(&holding.id)?)?) * factor).get()?;
            holding.factor = factor;
            Ok((holding, rules.rounding.shares.map_or(exact, |decimals| round(exact, decimals))))
        })
        .collect()
    })?;
    Ok(Target::Shares(shares.unwrap_or_default()))
}

/// The factor that makes some shares out of a stock's units of today. It is 1 for a stock without units.
pub(super) fn implied_factor<'k>(day: &IndexDay<'k>, stock: &'k Listing, shares: Decimal) -> Result<Decimal> {
    let units = with_units(day, day.rules, |units| units.of(stock))?.flatten();
    let factor = units.and_then(|units| (num(shares) / units).get().ok());
    Ok(factor.filter(|factor| !factor.is_zero()).unwrap_or(Decimal::ONE))
}

/// The members whose units have moved far enough, by slot, each with its new shares.
/// A member keeps its shares while it has no units, or does not trade at a price of its own.
pub(super) fn updates(day: &IndexDay<'_>, holdings: &Holdings) -> Result<Vec<(usize, Decimal)>> {
    let Some(threshold) = day.rules.weighting.update_at else { return Ok(Vec::new()) };
    let found = with_units(day, day.rules, |units| {
        let mut found = Vec::new();
        for (slot, holding) in
            holdings.members().iter().enumerate().filter(|(_, own)| own.standing == TradingStatus::Trading)
        {
            let Some(units) = units.of(day.known.instruments().by_number(holding.number)?)? else { continue };
            let exact = (num(units) * holding.factor).get()?;
            let (shares, held) = (
                day.rules.rounding.shares.map_or(exact, |decimals| round(exact, decimals)),
                Decimal::from(holding.shares[0]),
            );
            let change =
                (num(shares) / held - 1).get().map_or(Decimal::ONE, |change| round(change.abs(), DECIMALS));
            found.extend((!change.is_zero() && change >= threshold.0).then_some((slot, shares)));
        }
        Ok(found)
    })?;
    Ok(found.unwrap_or_default())
}

impl OpeningAdjustment<'_, '_> {
    /// A count in the wrong unit would give one member nearly all the weight, or none of it.
    fn check_update(&mut self, slot: usize, shares: Decimal) {
        let (day, holding) = (self.day, &self.holdings.members()[slot]);
        let Some(factor) =
            (num(shares) / holding.shares[0]).get().ok().filter(|factor| self.is_implausible(*factor))
        else {
            return;
        };
        let (id, entry) = (holding.id.clone(), day.index.version_on(day.date).definition.entry);
        let text = format!(
            "new units multiply the shares of {id} by {}; check the attributes that they are made of",
            significant(factor, 6).normalize()
        );
        if let Some(journal) = &mut self.journal {
            journal.block(day.date, entry, (Check::WeightJump, id), text);
        }
    }

    /// Reads the units again, after all else that happens this morning.
    pub(super) fn update_units(&mut self) -> Result<()> {
        for (slot, shares) in updates(self.day, self.holdings)? {
            let Holding { mark, shares: held, .. } = self.holdings.members()[slot];
            self.check_update(slot, shares);
            let (worth, traded) = (self.worth(mark)?, held.map(|held| num(shares) - held));
            self.change(slot, mark, &|| Cause::Units, |variant_slot, _| HoldingUpdate {
                shares: num(shares),
                delta: traded[variant_slot] * worth,
            })?;
            self.settle_distributions(slot, traded)?;
        }
        Ok(())
    }
}
