//! An index's holdings: its members, their prices, and each variant's shares, divisor and cash.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::facts::{Action, Ruling, SelectedStock};
use indexlog_model::rulebook::Variant;
use indexlog_model::{
    Currency, Date, Decimal, ExactSum, Id, InstrumentNo, Num, Price, Shares, Unit, num, round,
};

use crate::definition::IndexDay;
use crate::market::{Listing, Mark, Period, Pricer, Prices, Quote};
use crate::review::Members;
use crate::state::Sourced;
use crate::{Error, Result};

/// PR, GTR and NTR hold shares. AR is derived from NTR.
pub(crate) const VARIANTS_WITH_SHARES: usize = 3;

/// One value for each of the variants that hold shares, in their order.
pub(crate) type PerVariant<T> = [T; VARIANTS_WITH_SHARES];

/// What one variant has of its own, apart from its shares.
#[derive(Debug, Clone)]
pub(crate) struct VariantState {
    pub(crate) variant: Variant,
    pub(crate) divisor: Decimal,
    /// Dividends that wait for the next calculation day's close.
    pub(crate) cash: BTreeMap<Currency, Decimal>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TradingStatus {
    Trading,
    /// It takes no close after this date.
    Frozen(Date),
    /// It has ended, and is worth nothing on a day when it could have traded and did not.
    Staying,
    /// The committee has frozen it. It takes no close after this date, but it has not ended, so it takes its actions.
    FrozenByDecision(Date),
    /// A spun-off child that stands at zero until its first close.
    Unpriced,
}

impl TradingStatus {
    /// Whether the index passes over the stock's close of a date.
    pub(crate) fn is_frozen_on(self, date: Date) -> bool {
        matches!(self, Self::Frozen(last) | Self::FrozenByDecision(last) if last < date)
    }
}

/// One member: the price at which it stands, and its shares in each variant.
///
/// What the daily loop reads comes first, so that it shares one line of the processor's cache.
#[derive(Debug, Clone)]
#[repr(C, align(64))]
pub(crate) struct Holding {
    pub(crate) mark: Mark,
    pub(crate) standing: TradingStatus,
    period_data: PeriodData,
    pub(crate) id: Id,
    pub(crate) shares: PerVariant<Shares>,
    /// Under `hold = "units"`, its capping factor. Its units in use are its shares over this.
    pub(crate) factor: Decimal,
    pub(crate) number: InstrumentNo,
}

/// A member's market data for the current period, kept at hand for the daily loop.
#[derive(Debug, Clone, Default)]
#[repr(C)]
struct PeriodData {
    prices: Option<Arc<Prices>>,
    unit: Option<Unit>,
    actions: Option<Arc<[Sourced<Action>]>>,
    /// One bit for each day of the period that has an action.
    action_days: [u64; Period::DAYS / 64],
}

impl Holding {
    pub(crate) fn new(listing: &Listing, mark: Mark) -> Self {
        Self::of(listing.id().clone(), listing.number(), mark)
    }

    pub(super) fn of(id: Id, number: InstrumentNo, mark: Mark) -> Self {
        Self {
            id,
            number,
            mark,
            shares: PerVariant::default(),
            standing: TradingStatus::Trading,
            factor: Decimal::ONE,
            period_data: PeriodData::default(),
        }
    }

    /// One share in the index currency, at the rates of a date.
    pub(crate) fn share_value(&self, pricer: &Pricer<'_>, date: Date) -> Result<Num> {
        Ok(num(self.mark.price()) * pricer.fx(self.mark.currency(), date)?)
    }

    #[inline(never)]
    fn take_close(&mut self, day: &IndexDay<'_>, price: Option<Price>) -> Result<()> {
        match (price, self.standing) {
            _ if self.standing.is_frozen_on(day.date) => {}
            (Some(price), _) => self.set_close(day, price)?,
            (None, TradingStatus::Staying) if day.could_trade(&self.id, "the treatment stay")? => {
                self.mark = Mark::theoretical(Decimal::ZERO, self.mark.currency(), day.date);
            }
            (None, _) => {}
        }
        Ok(())
    }

    fn set_close(&mut self, day: &IndexDay<'_>, price: Price) -> Result<()> {
        let unit = match self.period_data.unit {
            Some(unit) => unit,
            None => day.known.instruments().by_number(self.number)?.unit(day.date),
        };
        self.mark = day.pricer.close(&self.id, price, unit, day.date)?;
        if self.standing == TradingStatus::Unpriced {
            self.standing = TradingStatus::Trading;
        }
        Ok(())
    }

    pub(crate) fn set_shares(&mut self, variant_slot: usize, shares: Num) -> Result<()> {
        self.shares[variant_slot] = shares.get()?.try_into()?;
        Ok(())
    }
}

/// Adds up the members at the start of a list that stand at a close in one unit, and returns the others.
#[inline]
fn add_closes<'a, const VARIANTS: usize>(
    sums: &mut PerVariant<ExactSum>,
    unit: Unit,
    mut members: &'a [Holding],
) -> &'a [Holding] {
    // A copy can stay in the processor's registers.
    let mut own: [ExactSum; VARIANTS] = std::array::from_fn(|slot| sums[slot]);
    while let [holding, later @ ..] = members
        && let Quote::Close(price, quoted) = holding.mark.quote
        && quoted == unit
    {
        own.iter_mut().zip(&holding.shares).for_each(|(sum, shares)| sum.add(shares, price));
        members = later;
    }
    sums[..VARIANTS].copy_from_slice(&own);
    members
}

/// What an index holds: its members with their prices, and each variant's shares, divisor and waiting cash.
///
/// A run has one, and so does a waiting review with fixed shares. The members are in the order of their ids, and every
/// variant has the same members at the same prices. For each variant, level = (Σ shares × price × fx + cash) / divisor.
#[derive(Debug, Clone)]
pub(crate) struct Holdings {
    /// In the order of their ids.
    members: Vec<Holding>,
    pub(crate) variants: Vec<VariantState>,
    /// The stocks that have joined a basket by `set-shares` since its last list, each with the date of that decision.
    pub(super) joined: Vec<(Date, Id)>,
    /// The period that the members' data is for, and on which of its days some member has an action.
    loaded: Option<(Period, Box<[bool; Period::DAYS]>)>,
    /// The holdings' value at a date's rates, for as long as no member changes.
    valued: Option<(Date, PerVariant<Decimal>)>,
}

impl Holdings {
    pub(crate) fn new(variants: impl IntoIterator<Item = Variant>) -> Self {
        let state = |variant| VariantState { variant, divisor: Decimal::ONE, cash: BTreeMap::new() };
        Self {
            members: Vec::new(),
            variants: variants.into_iter().take(VARIANTS_WITH_SHARES).map(state).collect(),
            joined: Vec::new(),
            loaded: None,
            valued: None,
        }
    }

    /// `None` unless they make valid holdings.
    pub(super) fn of(
        members: Vec<Holding>,
        variants: Vec<VariantState>,
        joined: Vec<(Date, Id)>,
    ) -> Option<Self> {
        let is_sound =
            (1..=VARIANTS_WITH_SHARES).contains(&variants.len()) && members.is_sorted_by(|a, b| a.id < b.id);
        is_sound.then_some(Self { members, variants, joined, ..Self::new([]) })
    }

    pub(crate) fn members(&self) -> &[Holding] {
        &self.members
    }

    pub(crate) fn members_mut(&mut self) -> &mut [Holding] {
        self.valued = None;
        &mut self.members
    }

    /// A new version of the rule book may round or source its rates differently.
    pub(super) fn forget_value(&mut self) {
        self.valued = None;
    }

    /// Finds members that are asked for in the order of their ids, in one pass.
    pub(crate) fn walk<'a>(&'a self) -> impl FnMut(&Id) -> Option<&'a Holding> {
        let mut members = self.members.iter().peekable();
        move |id| {
            while members.next_if(|holding| holding.id < *id).is_some() {}
            members.next_if(|holding| holding.id == *id)
        }
    }

    pub(crate) fn slot_of(&self, id: &str) -> Option<usize> {
        self.members.binary_search_by(|holding| (*holding.id).cmp(id)).ok()
    }

    /// Returns the member's slot.
    pub(crate) fn insert(&mut self, holding: Holding) -> usize {
        let is_last = self.members.last().is_none_or(|last| last.id < holding.id);
        let slot = if is_last {
            self.members.len()
        } else {
            self.members.partition_point(|held| held.id < holding.id)
        };
        self.members.insert(slot, holding);
        (self.loaded, self.valued) = (None, None);
        slot
    }

    pub(crate) fn remove(&mut self, slot: usize) -> Holding {
        self.valued = None;
        self.members.remove(slot)
    }

    pub(crate) fn variant_slot(&self, variant: Variant) -> Option<usize> {
        self.variants.iter().position(|state| state.variant == variant)
    }

    /// Some of its variants, without the market data at hand, which belongs to one position.
    pub(super) fn copy_of(&self, variants: impl Iterator<Item = Variant>) -> Self {
        let slots: Vec<usize> = variants.filter_map(|variant| self.variant_slot(variant)).collect();
        let copy = |holding: &Holding| {
            let shares = std::array::from_fn(|variant_slot| {
                slots.get(variant_slot).map(|slot| holding.shares[*slot]).unwrap_or_default()
            });
            Holding { id: holding.id.clone(), shares, period_data: PeriodData::default(), ..*holding }
        };
        Self {
            members: self.members.iter().map(copy).collect(),
            variants: slots.iter().map(|slot| self.variants[*slot].clone()).collect(),
            joined: self.joined.clone(),
            loaded: None,
            valued: None,
        }
    }

    /// The same divisors and cash, with no members.
    pub(super) fn emptied(&self) -> Self {
        Self { variants: self.variants.clone(), joined: self.joined.clone(), ..Self::new([]) }
    }

    /// Spends each variant's value on members with these weights. A price-weighted index buys one share of each.
    pub(super) fn rebuild(
        &mut self,
        day: &IndexDay<'_>,
        members: Vec<(Holding, PerVariant<Decimal>)>,
        values: PerVariant<Num>,
    ) -> Result<()> {
        (self.members, self.loaded, self.valued) = (Vec::with_capacity(members.len()), None, None);
        for (mut holding, weights) in members {
            let share_value = holding.share_value(&day.pricer, day.date)?;
            for (variant_slot, value) in values.into_iter().enumerate().take(self.variants.len()) {
                holding.set_shares(
                    variant_slot,
                    if day.rules.is_price_weighted() {
                        num(1)
                    } else {
                        value * weights[variant_slot] / share_value
                    },
                )?;
            }
            self.insert(holding);
        }
        Ok(())
    }

    /// Σ shares × price × fx for each variant, at the rates of a date.
    pub(crate) fn values(&mut self, pricer: &Pricer<'_>, date: Date) -> Result<PerVariant<Decimal>> {
        if let Some((_, values)) = self.valued.filter(|(valued, _)| *valued == date) {
            return Ok(values);
        }
        let variants = self.variants.len();
        let mut sums: Vec<(Unit, PerVariant<ExactSum>)> = Vec::new();
        let mut totals = [num(0); VARIANTS_WITH_SHARES];
        let mut rest = &self.members[..];
        while let [holding, later @ ..] = rest {
            let Quote::Close(_, unit) = holding.mark.quote else {
                let share_value = holding.share_value(pricer, date)?;
                (0..variants).for_each(|variant_slot| {
                    totals[variant_slot] += share_value * holding.shares[variant_slot]
                });
                rest = later;
                continue;
            };
            let slot = sums.iter().position(|(known, _)| *known == unit).unwrap_or(sums.len());
            if slot == sums.len() {
                sums.push((unit, PerVariant::default()));
            }
            rest = match variants {
                1 => add_closes::<1>(&mut sums[slot].1, unit, rest),
                2 => add_closes::<2>(&mut sums[slot].1, unit, rest),
                _ => add_closes::<VARIANTS_WITH_SHARES>(&mut sums[slot].1, unit, rest),
            };
        }
        for (unit, sums) in sums {
            let rate = num(pricer.fx(unit.currency, date)?) * unit.size();
            for variant_slot in 0..variants {
                totals[variant_slot] += rate * sums[variant_slot].total()?;
            }
        }
        let values = [totals[0].get()?, totals[1].get()?, totals[2].get()?];
        self.valued = Some((date, values));
        Ok(values)
    }

    /// A variant's waiting cash in the index currency.
    pub(crate) fn cash(&self, variant_slot: usize, pricer: &Pricer<'_>, date: Date) -> Result<Num> {
        self.variants[variant_slot]
            .cash
            .iter()
            .map(|(currency, amount)| Ok(num(*amount) * pricer.fx(*currency, date)?))
            .sum()
    }

    /// Each member's part of a variant's value.
    pub(crate) fn weights(
        &mut self,
        variant_slot: usize,
        pricer: &Pricer<'_>,
        date: Date,
    ) -> Result<Vec<Decimal>> {
        let total = self.values(pricer, date)?[variant_slot];
        let total = if total.is_zero() { Decimal::ONE } else { total };
        let weight = |holding: &Holding| {
            Ok((holding.share_value(pricer, date)? * holding.shares[variant_slot] / total).get()?)
        };
        self.members.iter().map(weight).collect()
    }

    /// Multiplies a variant's shares and waiting cash by one factor.
    pub(crate) fn scale(&mut self, variant_slot: usize, factor: Num) -> Result<()> {
        for amount in self.variants[variant_slot].cash.values_mut() {
            *amount = (factor * *amount).get()?;
        }
        self.members_mut()
            .iter_mut()
            .try_for_each(|holding| holding.set_shares(variant_slot, factor * holding.shares[variant_slot]))
    }

    pub(crate) fn round_shares(&mut self, decimals: Option<u32>) -> Result<()> {
        let Some(decimals) = decimals else { return Ok(()) };
        for holding in self.members_mut() {
            for variant_slot in 0..VARIANTS_WITH_SHARES {
                let exact = Decimal::from(holding.shares[variant_slot]);
                let rounded = round(exact, decimals);
                if rounded.is_zero() && !exact.is_zero() {
                    let id = &holding.id;
                    return Err(Error::Impossible(format!(
                        "the shares of {id} round to zero at {decimals} decimals"
                    )));
                }
                holding.set_shares(variant_slot, num(rounded))?;
            }
        }
        Ok(())
    }

    /// The members that have actions this morning, by slot, each with its actions.
    pub(super) fn actions(&mut self, day: &IndexDay<'_>) -> Result<Vec<(usize, Vec<Sourced<Action>>)>> {
        let day_slot = Period::slot(day.date);
        if !self.period_data(day)?[day_slot] {
            return Ok(Vec::new());
        }
        let has_some =
            |holding: &Holding| holding.period_data.action_days[day_slot / 64] >> (day_slot % 64) & 1 == 1;
        let live = self.members.iter().enumerate().filter(|(_, holding)| {
            has_some(holding) && !matches!(holding.standing, TradingStatus::Frozen(_))
        });
        let today = |(slot, holding): (usize, &Holding)| {
            let actions =
                holding.period_data.actions.as_deref()?.iter().filter(|action| action.ex_date == day.date);
            Some((slot, actions.cloned().collect::<Vec<_>>())).filter(|(_, actions)| !actions.is_empty())
        };
        Ok(live.filter_map(today).collect())
    }

    pub(super) fn take_closes(&mut self, day: &IndexDay<'_>) -> Result<()> {
        self.period_data(day)?;
        let day_slot = Period::slot(day.date);
        let (date, is_unrounded) = (day.date, day.rules.rounding.prices.is_none());
        for holding in self.members_mut() {
            match (
                holding.period_data.prices.as_ref().and_then(|prices| prices[day_slot]),
                holding.standing,
                holding.period_data.unit,
            ) {
                (Some(price), TradingStatus::Trading, Some(unit)) if is_unrounded => {
                    holding.mark = Mark { quote: Quote::Close(price, unit), date }
                }
                (None, TradingStatus::Trading, _) => {}
                (price, ..) => holding.take_close(day, price)?,
            }
        }
        // A judged close counts also for a stock that is frozen.
        for decision in if day.pricer.has_judged_closes() { day.index.decisions(date, date) } else { &[] } {
            if let Ok(Ruling::Price(id, price)) = decision.ruling()
                && let Some(slot) = self.slot_of(id)
            {
                self.members[slot].set_close(day, price)?;
            }
        }
        Ok(())
    }

    fn period_data(&mut self, day: &IndexDay<'_>) -> Result<&[bool; Period::DAYS]> {
        let period = Period::of(day.date);
        let loaded = match self.loaded.take().filter(|(loaded, _)| *loaded == period) {
            Some(loaded) => loaded,
            None => {
                let numbers: Vec<InstrumentNo> = self.members.iter().map(|holding| holding.number).collect();
                day.known.closes().prefetch(day.date, day.date, &numbers)?;
                day.known.actions().prefetch(day.date, day.date, &numbers)?;
                let mut action_days = Box::new([false; Period::DAYS]);
                for holding in &mut self.members {
                    holding.period_data = PeriodData {
                        prices: day.known.closes().prices(period, holding.number)?.cloned(),
                        actions: day.known.actions().in_period(period, holding.number)?.cloned(),
                        action_days: Default::default(),
                        unit: day.known.instruments().by_number(holding.number)?.only_unit(),
                    };
                    for day_slot in holding
                        .period_data
                        .actions
                        .iter()
                        .flat_map(|actions| actions.iter())
                        .map(|action| Period::slot(action.ex_date))
                    {
                        action_days[day_slot] = true;
                        holding.period_data.action_days[day_slot / 64] |= 1 << (day_slot % 64);
                    }
                }
                (period, action_days)
            }
        };
        Ok(&self.loaded.insert(loaded).1)
    }
}

impl Members for Holdings {
    fn mark(&self, id: &str) -> Option<Mark> {
        Some(self.members[self.slot_of(id)?].mark)
    }

    fn marks(&self, stocks: &[SelectedStock]) -> Vec<Option<Mark>> {
        let mut find = self.walk();
        stocks.iter().map(|stock| Some(find(&stock.id)?.mark)).collect()
    }

    fn numbers(&self) -> Vec<InstrumentNo> {
        self.members.iter().map(|holding| holding.number).collect()
    }

    fn price_weights(&self, day: &IndexDay<'_>) -> Result<Vec<(Id, Decimal)>> {
        let slot = self.variant_slot(Variant::Price).unwrap_or_default();
        let value = |own: &Holding| Ok(own.share_value(&day.pricer, day.date)? * own.shares[slot]);
        let values = self.members.iter().map(value).collect::<Result<Vec<_>>>()?;
        let total: Num = values.iter().copied().sum();
        self.members
            .iter()
            .zip(values)
            .map(|(own, value)| Ok((own.id.clone(), (value / total).get()?)))
            .collect()
    }

    fn has_joined(&self, id: &Id, date: Date) -> bool {
        self.joined.iter().any(|(joined_on, own)| (*joined_on, own) == (date, id))
    }

    fn is_empty(&self) -> bool {
        self.members.is_empty()
    }
}
