//! The reference value of a member on a morning with actions: its previous value, less what a variant made good.
//!
//! It is worked out from the actions' terms and the shares that are held, and not from the changes that the divisor
//! absorbed. So a morning that was booked wrongly leaves a part of the level unexplained.

use indexlog_model::facts::{Action, Treatment};
use indexlog_model::rulebook::Reinvest;
use indexlog_model::{Currency, Date, Id, Num, num};

use super::holdings::{Holding, PerVariant, VARIANTS_WITH_SHARES};
use super::opening_adjustment::OpeningAdjustment;
use crate::Result;
use crate::definition::IndexDay;
use crate::market::{ActionEffect, Adjustment};
use crate::state::Sourced;

/// How a member's reference value differs from the value of its shares at the open, in the index currency.
pub(super) struct Reference {
    /// The part of the morning's fall in price that the variant did not make good at the open.
    pub(super) extra: PerVariant<Num>,
    /// The cash that the variant took and reinvested at the open.
    pub(super) reinvested: PerVariant<Num>,
    /// The cash that waits for the close.
    cash: Vec<(Currency, PerVariant<Num>)>,
    /// What the cash from earlier mornings was worth when the stretch started.
    pub(super) earlier_cash: PerVariant<Num>,
    /// For a member that ended at a stated price: the real gain or loss of its step to that price.
    pub(super) exit_step: Option<PerVariant<Num>>,
}

impl Default for Reference {
    fn default() -> Self {
        let zero = [num(0); VARIANTS_WITH_SHARES];
        Self { extra: zero, reinvested: zero, cash: Vec::new(), earlier_cash: zero, exit_step: None }
    }
}

impl Reference {
    pub(super) fn cash_value(&self, day: &IndexDay<'_>, rates_of: Date) -> Result<PerVariant<Num>> {
        let mut value = [num(0); VARIANTS_WITH_SHARES];
        for (currency, amounts) in &self.cash {
            let rate = day.pricer.fx(*currency, rates_of)?;
            value.iter_mut().zip(amounts).for_each(|(value, amount)| *value += *amount * rate);
        }
        Ok(value)
    }

    /// Only the waiting cash goes on into the next stretch.
    pub(super) fn carry_on(&mut self, cash_value: PerVariant<Num>) {
        *self = Self { cash: std::mem::take(&mut self.cash), earlier_cash: cash_value, ..Self::default() };
    }

    /// Adds a new morning to what was carried on.
    pub(super) fn join(&mut self, opening: Self) {
        (self.extra, self.reinvested) = (opening.extra, opening.reinvested);
        self.cash.extend(opening.cash);
    }

    pub(super) fn scale(&mut self, variant_slot: usize, factor: Num) {
        let cash = self.cash.iter_mut().map(|(_, amounts)| amounts);
        for amounts in [&mut self.extra, &mut self.reinvested, &mut self.earlier_cash].into_iter().chain(cash)
        {
            amounts[variant_slot] = amounts[variant_slot] * factor;
        }
    }
}

/// A member as it stood before the morning, with its actions.
pub(super) type Acting = (Holding, Vec<Sourced<Action>>);

impl OpeningAdjustment<'_, '_> {
    /// The references of the members with actions, and of newcomers with actions. Call it before the morning is settled.
    pub(super) fn references(&self, acting: &[Acting]) -> Result<Vec<(Id, Reference)>> {
        let (day, mut all) = (self.day, Vec::new());
        for (holding, actions) in acting {
            let has_exit_price = actions.iter().any(|action| self.ends_at_stated_price(action));
            let decided = self.exits.iter().find(|(id, _)| *id == holding.id).map(|(_, step)| *step);
            let forgoes =
                !has_exit_price && decided.is_none() && self.holdings.slot_of(&holding.id).is_none();
            let taken = actions.iter().filter(|action| !(forgoes && action.r#type.is_distribution()));
            let adjustments = day.pricer.adjust(day.listing(&holding.id)?, holding.mark, taken)?;
            let exit_step = match adjustments.last().filter(|_| has_exit_price) {
                Some(exit) => Some(self.worth(exit.after)? - self.worth(exit.before)?),
                None => decided,
            };
            let mut reference = self.after_distributions(&holding.id, &adjustments, exit_step)?;
            self.add_real_falls(holding, &adjustments, &mut reference)?;
            all.push((holding.id.clone(), reference));
        }
        for (id, step) in
            self.exits.iter().filter(|(id, _)| acting.iter().all(|(holding, _)| holding.id != *id))
        {
            all.push((id.clone(), self.after_distributions(id, &[], Some(*step))?));
        }
        for id in self.newcomers.iter().filter(|id| !self.children.contains(id)) {
            let adjustments = day.pricer.adjustments_on(day.listing(id)?, day.date)?;
            all.push((id.clone(), self.after_distributions(id, &adjustments, None)?));
        }
        Ok(all)
    }

    /// Goes back through a stock's actions from the shares that it ends the morning with, to those that took each distribution.
    /// `exit_step` is what one share gains where the stock ends at a stated price.
    fn after_distributions(
        &self,
        id: &Id,
        adjustments: &[Adjustment<'_>],
        exit_step: Option<Num>,
    ) -> Result<Reference> {
        let (day, mut reference) = (self.day, Reference::default());
        let at_end = self.ended.iter().find(|(ended, _)| ended == id).map(|(_, shares)| *shares);
        let held = self.holdings.slot_of(id).map(|slot| self.holdings.members()[slot].shares.map(num));
        reference.exit_step = exit_step.zip(at_end).map(|(step, shares)| shares.map(|n| n * step));
        let Some(mut shares) = held.or(at_end).map(|shares| self.without_spun_off(id, shares)) else {
            return Ok(reference);
        };
        let first = adjustments.iter().position(|each| each.action.r#type.is_distribution());
        for adjustment in adjustments[first.unwrap_or(adjustments.len())..].iter().rev() {
            let treatment = self.treatment(adjustment.action);
            let ActionEffect::Cash { amount, paid: (paid, currency) } = adjustment.effect else {
                shares = shares.map(|n| n / adjustment.share_factor(treatment, day.rules.absorbs_splits()));
                continue;
            };
            let (way, price) = (day.way_of_reinvesting(treatment), adjustment.before.price());
            let gross = num(amount) * day.pricer.fx(adjustment.before.currency(), day.date - 1)?;
            let mut waiting = [num(0); VARIANTS_WITH_SHARES];
            for (variant_slot, n) in shares.iter_mut().enumerate().take(self.holdings.variants.len()) {
                let part = day.part_taken(adjustment.action, self.holdings.variants[variant_slot].variant)?;
                let lost = *n * gross * (num(1) - part);
                match reference.exit_step.as_mut().filter(|_| held.is_none()) {
                    Some(step) => step[variant_slot] -= lost,
                    None => reference.extra[variant_slot] += lost,
                }
                if way == Reinvest::StockOpen {
                    *n = *n * (num(price) - part * amount) / price;
                }
                if way == Reinvest::IndexClose {
                    reference.extra[variant_slot] += *n * gross * part;
                    waiting[variant_slot] = *n * paid * part;
                } else {
                    reference.reinvested[variant_slot] += *n * gross * part;
                }
            }
            // A price index takes no cash, and so needs no rate for it.
            let waits = waiting.iter().any(|cash| cash.get().is_ok_and(|cash| !cash.is_zero()));
            reference.cash.extend(waits.then_some((currency, waiting)));
        }
        Ok(reference)
    }

    /// Adds the fall of an offer that the index ignores, and any gap between a parent's fall and its child's value.
    fn add_real_falls(
        &self,
        holding: &Holding,
        adjustments: &[Adjustment<'_>],
        reference: &mut Reference,
    ) -> Result<()> {
        let (day, mut shares) = (self.day, holding.shares.map(num));
        let is_real = |each: &Adjustment<'_>| {
            matches!(self.treatment(each.action), Some(Treatment::Ignore | Treatment::AddChild))
        };
        let last = adjustments.iter().rposition(is_real);
        for adjustment in &adjustments[..last.map_or(0, |last| last + 1)] {
            let treatment = self.treatment(adjustment.action);
            let mut fall = self.worth(adjustment.before)? - self.worth(adjustment.after)?;
            if let (ActionEffect::SpinOff(Some((child, ratio, price))), Some(Treatment::AddChild)) =
                (adjustment.effect, treatment)
            {
                let stated = self.child_mark(day.listing(child)?, price)?;
                fall -= ratio.times(self.worth(stated)?);
            }
            for (variant_slot, n) in shares.iter_mut().enumerate().take(self.holdings.variants.len()) {
                if is_real(adjustment) {
                    reference.extra[variant_slot] += *n * fall;
                }
                *n = match adjustment.effect {
                    ActionEffect::Cash { amount, .. }
                        if day.way_of_reinvesting(treatment) == Reinvest::StockOpen =>
                    {
                        let (price, part) = (
                            adjustment.before.price(),
                            day.part_taken(adjustment.action, self.holdings.variants[variant_slot].variant)?,
                        );
                        *n * price / (num(price) - part * amount)
                    }
                    _ => *n * adjustment.share_factor(treatment, day.rules.absorbs_splits()),
                };
            }
        }
        Ok(())
    }
}
