//! The close of a calculation day: each variant's level from the value of its holdings.

use indexlog_model::event::{Check, Position};
use indexlog_model::rulebook::{RuleBook, Variant};
use indexlog_model::{Decimal, Id, num};

use super::Level;
use super::divisor::{positive_divisor, set_divisor};
use super::fee::AdjustedReturn;
use super::holdings::{Holdings, PerVariant};
use super::journal::{Cause, Journal, Suspension};
use crate::Result;
use crate::definition::IndexDay;

/// What one close hands on to the next, apart from the holdings.
///
/// A run starts it on the base date or takes it from a checkpoint. Only a close changes it, and a link scales it.
#[derive(Debug, Clone, Copy)]
pub(super) struct LevelState {
    /// Calculation days in a row on which a member was disrupted.
    pub(super) disrupted_days: u32,
    pub(super) adjusted: AdjustedReturn,
}

impl LevelState {
    pub(super) fn at_base(rules: &RuleBook) -> Self {
        let [level, net] = [Variant::Adjusted, Variant::Net].map(|variant| rules.base_level_of(variant));
        Self { disrupted_days: 0, adjusted: AdjustedReturn { date: rules.base_date, level, net } }
    }

    /// The level of each variant that holds shares. There is none on a day when the index is suspended.
    pub(super) fn close(
        &mut self,
        day: &IndexDay<'_>,
        holdings: &mut Holdings,
        variants: &[Variant],
        journal: &mut Journal,
    ) -> Result<Option<PerVariant<Decimal>>> {
        if self.is_suspended(day, holdings, journal)? {
            return Ok(None);
        }
        let mut levels = holdings.values(&day.pricer, day.date)?;
        for (slot, level) in levels.iter_mut().enumerate().take(holdings.variants.len()) {
            *level = reinvest(day, holdings, slot, *level, journal)?;
            if holdings.variants[slot].variant == Variant::Net && variants.contains(&Variant::Adjusted) {
                self.adjusted = self.adjusted.next(&day.rules.fee, day.date, *level)?;
            }
        }
        Ok(Some(levels))
    }

    /// Counts the days of a disruption. The index is suspended for as many of them as its rule book says.
    fn is_suspended(
        &mut self,
        day: &IndexDay<'_>,
        holdings: &Holdings,
        journal: &mut Journal,
    ) -> Result<bool> {
        let (date, limit) = (day.date, day.rules.calculation.suspend_trading_days);
        let disrupted = if limit == 0 { None } else { disrupted_member(day, holdings)? };
        let was_suspended = (1..=limit).contains(&self.disrupted_days);
        self.disrupted_days = if disrupted.is_some() { self.disrupted_days.saturating_add(1) } else { 0 };
        let days = self.disrupted_days;
        match disrupted {
            Some((id, entry)) if days <= limit => {
                journal.flag(
                    date,
                    Some(entry),
                    format!("there is no level: {id} or its exchange is disrupted"),
                );
                journal.suspensions.extend((days == 1).then_some(Suspension::Starts(date, id, entry)));
                return Ok(true);
            }
            Some((id, entry)) => {
                let text = format!(
                    "day {days} of a disruption: the level is from the last prices, and needs judgement"
                );
                journal.block(date, entry, (Check::Judgement, id), text);
            }
            None => {}
        }
        journal.suspensions.extend(was_suspended.then_some(Suspension::Ends(date)));
        Ok(false)
    }

    /// One variant's level as it is shown. `levels` are those that [`Self::close`] gave.
    pub(super) fn level(
        &self,
        day: &IndexDay<'_>,
        holdings: &Holdings,
        variant: Variant,
        levels: PerVariant<Decimal>,
    ) -> Option<Level> {
        let slot = holdings.variant_slot(variant.of_holdings())?;
        let (value, divisor) = match variant {
            Variant::Adjusted => (self.adjusted.level, None),
            _ => (levels[slot], Some(holdings.variants[slot].divisor)),
        };
        Some(Level {
            date: day.date,
            variant,
            value,
            decimals: day.rules.rounding.level,
            divisor,
            back_tested: Some(day.date) < day.rules.live_date,
            needs_judgement: self.disrupted_days > 0,
        })
    }

    /// A level at other prices and rates than a close's, with nothing reinvested.
    /// `value` gives the value of a variant's holdings and cash, by its slot.
    pub(super) fn indicate(
        &self,
        day: &IndexDay<'_>,
        holdings: &Holdings,
        variant: Variant,
        value: impl Fn(usize) -> Result<Decimal>,
    ) -> Result<Decimal> {
        let slot = holdings.variant_slot(variant.of_holdings()).unwrap_or_default();
        let level = (num(value(slot)?) / holdings.variants[slot].divisor).get()?;
        match variant {
            Variant::Adjusted => Ok(self.adjusted.next(&day.rules.fee, day.date, level)?.level),
            _ => Ok(level),
        }
    }

    /// Before the close: the member whose disruption will leave today without a level.
    pub(super) fn suspended_by(&self, day: &IndexDay<'_>, holdings: &Holdings) -> Result<Option<Id>> {
        let may_suspend = self.disrupted_days < day.rules.calculation.suspend_trading_days;
        Ok(if may_suspend { disrupted_member(day, holdings)?.map(|(id, _)| id) } else { None })
    }
}

/// A variant's level from the value of its shares. Waiting cash counts, and is then reinvested.
fn reinvest(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    slot: usize,
    value: Decimal,
    journal: &mut Journal,
) -> Result<Decimal> {
    let (variant, divisor) = (holdings.variants[slot].variant, holdings.variants[slot].divisor);
    if holdings.variants[slot].cash.is_empty() {
        return Ok((num(value) / divisor).get()?);
    }
    let cash = holdings.cash(slot, &day.pricer, day.date)?;
    let after = positive_divisor(num(value) / (cash + value) * divisor)?;
    holdings.variants[slot].cash.clear();
    journal.note(day.date, variant, Cause::Reinvestment, cash.get()?, (divisor, after));
    set_divisor(day, holdings, slot, after, journal)?;
    Ok(((cash + value) / divisor).get()?)
}

/// The first member that is disrupted today, itself or through its exchange, and the entry that says so.
fn disrupted_member(day: &IndexDay<'_>, holdings: &Holdings) -> Result<Option<(Id, Position)>> {
    let date = day.date;
    for disruption in day.disruptions()? {
        for holding in holdings.members() {
            let exchange = &day.listing(&holding.id)?.on(date).exchange;
            if disruption.id.as_ref() == Some(&holding.id)
                || (exchange.is_some() && disruption.exchange == *exchange)
            {
                return Ok(Some((holding.id.clone(), disruption.entry)));
            }
        }
    }
    Ok(None)
}
