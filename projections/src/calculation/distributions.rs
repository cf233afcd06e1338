//! Dividends and other cash distributions, also on shares that join or leave on the ex-date.
//!
//! Shares that are traded at the open are traded at the price before that morning's distributions.
//! So a leaver takes none of them, and new shares take them all.

use indexlog_model::facts::{Action, Decision, Fact, Ruling, Treatment};
use indexlog_model::rulebook::{Reinvest, Variant};
use indexlog_model::{Currency, Decimal, Id, Num, num};

use super::holdings::{PerVariant, VARIANTS_WITH_SHARES};
use super::journal::Cause;
use super::opening_adjustment::{HoldingUpdate, OpeningAdjustment};
use crate::Result;
use crate::definition::IndexDay;
use crate::market::{ActionEffect, Adjustment};
use crate::state::Sourced;

/// One cash distribution, as the variants of one index take it.
#[derive(Clone)]
pub(super) struct Distribution {
    action: Sourced<Action>,
    treatment: Option<Treatment>,
    way: Reinvest,
    /// The price before it and its gross amount, per share in the listing currency.
    price: Decimal,
    amount: Decimal,
    /// The amount as it is paid.
    paid: (Decimal, Currency),
    fx: Decimal,
    /// The part of the amount that each variant takes.
    taken: PerVariant<Num>,
    /// What the stock's later actions of this morning multiply a holding by.
    later: PerVariant<Num>,
}

impl Distribution {
    /// What becomes of `n` shares. The price falls by the gross amount, and what a variant takes may be less.
    fn outcome(&self, variant_slot: usize, n: Num) -> HoldingUpdate {
        let (p, d) = (self.price, self.taken[variant_slot] * self.amount);
        match self.way {
            _ if d.get() == Ok(Decimal::ZERO) => HoldingUpdate::shares(n),
            Reinvest::IndexClose => HoldingUpdate::shares(n),
            Reinvest::IndexOpen => HoldingUpdate { shares: n, delta: num(0) - n * d * self.fx },
            Reinvest::StockOpen => HoldingUpdate::shares(n * p / (num(p) - d)),
        }
    }

    fn share_factor(&self, variant_slot: usize) -> Num {
        self.outcome(variant_slot, num(1)).shares
    }

    /// How many shares took it, for each share that is held after all the morning's actions.
    fn entitled(&self, variant_slot: usize) -> Num {
        num(1) / (self.share_factor(variant_slot) * self.later[variant_slot])
    }

    /// The value that leaves a holding of one share, in the index currency.
    fn fall(&self, variant_slot: usize) -> Num {
        (num(self.price) - self.share_factor(variant_slot) * (num(self.price) - self.amount)) * self.fx
    }

    /// The part of that fall which the variant does not make good.
    fn shortfall(&self, variant_slot: usize) -> Num {
        (num(1) - self.taken[variant_slot]) * self.amount * self.fx * self.share_factor(variant_slot)
    }
}

impl OpeningAdjustment<'_, '_> {
    /// Whether a member leaves this morning at its price before the distributions, and so takes none of them.
    pub(super) fn leaves_before_distributions(
        &self,
        actions: &[Sourced<Action>],
        decisions: &[Sourced<Decision>],
    ) -> bool {
        let Some(id) = actions.first().map(|action| &action.id) else { return false };
        let ending = actions.iter().find(|action| action.is_ending());
        let treatment = ending.and_then(|action| self.treatment(action));
        let is_dismissed = |decision: &Sourced<Decision>| matches!(decision.ruling(), Ok(Ruling::Remove(leaver) | Ruling::Replace { leaver, .. }) if leaver == id);
        self.day.known.versions().trades_before_distributions()
            && !ending.is_some_and(|action| self.ends_at_stated_price(action))
            && self.priced_removal(id).is_none()
            && (matches!(treatment, Some(Treatment::Remove | Treatment::AcquirerShares))
                || decisions.iter().any(is_dismissed)
                || self.departing.contains(id))
    }

    /// Notes the distributions among one stock's actions of this morning.
    pub(super) fn note_distributions(&mut self, adjustments: &[Adjustment<'_>]) -> Result<()> {
        let mut later = [num(1); VARIANTS_WITH_SHARES];
        let Some(first) = adjustments.iter().position(|each| each.action.r#type.is_distribution()) else {
            return Ok(());
        };
        let mut found = Vec::new();
        for adjustment in adjustments[first..].iter().rev() {
            let (action, treatment) = (adjustment.action, self.treatment(adjustment.action));
            let ActionEffect::Cash { amount, paid } = adjustment.effect else {
                let factor = adjustment.share_factor(treatment, self.day.rules.absorbs_splits());
                later = later.map(|so_far| so_far * factor);
                continue;
            };
            let mut taken = [num(0); VARIANTS_WITH_SHARES];
            for (state, taken) in self.holdings.variants.iter().zip(&mut taken) {
                *taken = self.day.part_taken(action, state.variant)?;
            }
            let distribution = Distribution {
                action: action.clone(),
                treatment,
                way: self.day.way_of_reinvesting(treatment),
                price: adjustment.before.price(),
                amount,
                paid,
                fx: self.day.pricer.fx(adjustment.before.currency(), self.day.date - 1)?,
                taken,
                later,
            };
            if !std::ptr::eq(adjustment, &adjustments[first]) {
                later = std::array::from_fn(|variant_slot| {
                    later[variant_slot] * distribution.share_factor(variant_slot)
                });
            }
            found.push(distribution);
        }
        self.distributions.extend(found.into_iter().rev());
        Ok(())
    }

    /// Pays one distribution on the shares that the index holds.
    pub(super) fn distribute(&mut self, slot: usize, adjustment: &Adjustment<'_>) -> Result<()> {
        let is_it = |each: &&Distribution| each.action.fact == adjustment.action.fact;
        let Some(distribution) = self.distributions.iter().find(is_it).cloned() else { return Ok(()) };
        self.collect_cash(&distribution, self.holdings.members()[slot].shares.map(num))?;
        let cause = &|| Cause::Action(distribution.action.clone(), distribution.treatment);
        self.change(slot, adjustment.after, cause, |variant_slot, n| distribution.outcome(variant_slot, n))
    }

    fn collect_cash(&mut self, distribution: &Distribution, shares: PerVariant<Num>) -> Result<()> {
        let (paid, currency) = distribution.paid;
        for ((state, taken), n) in self.holdings.variants.iter_mut().zip(distribution.taken).zip(shares) {
            if distribution.way == Reinvest::IndexClose && state.variant != Variant::Price {
                let cash = state.cash.entry(currency).or_default();
                *cash = (taken * paid * n + *cash).get()?;
            }
        }
        Ok(())
    }

    /// The distributions that traded shares of a stock take or give up.
    fn traded_distributions(&self, id: &Id) -> Vec<Distribution> {
        let applies = self.day.known.versions().trades_before_distributions();
        self.distributions.iter().filter(|each| applies && each.action.id == *id).cloned().collect()
    }

    /// What each variant pays on top of the ex price, for one share as it stands after the morning's actions.
    /// `None` where the stock has no distribution.
    pub(super) fn premium(&self, id: &Id) -> Option<PerVariant<Num>> {
        let all = self.traded_distributions(id);
        let premium =
            |variant_slot| all.iter().map(|each| each.entitled(variant_slot) * each.fall(variant_slot)).sum();
        (!all.is_empty()).then(|| std::array::from_fn(premium))
    }

    /// What shares of a member have become once its distributions are reinvested in it, if they are.
    pub(super) fn after_reinvestment(&self, slot: usize, shares: PerVariant<Num>) -> PerVariant<Num> {
        let all = self.traded_distributions(&self.holdings.members()[slot].id);
        std::array::from_fn(|variant_slot| {
            all.iter().fold(shares[variant_slot], |n, each| each.outcome(variant_slot, n).shares)
        })
    }

    /// Those of some shares of a stock that did not come from a spin-off this morning.
    pub(super) fn without_spun_off(&self, id: &Id, shares: PerVariant<Num>) -> PerVariant<Num> {
        let given = || self.spun_off.iter().filter(|(child, _)| child == id);
        std::array::from_fn(|variant_slot| {
            given().fold(shares[variant_slot], |n, (_, given)| n - given[variant_slot])
        })
    }

    /// Shares of a member have been bought at its ex price, or sold if the number is negative.
    /// This adds the premium to their cost, and lets them take the morning's distributions.
    pub(super) fn settle_distributions(&mut self, slot: usize, traded: PerVariant<Num>) -> Result<()> {
        let holding = &self.holdings.members()[slot];
        let mark = holding.mark;
        for distribution in self.traded_distributions(&holding.id) {
            let entitled: PerVariant<Num> = std::array::from_fn(|variant_slot| {
                traded[variant_slot] * distribution.entitled(variant_slot)
            });
            self.collect_cash(&distribution, entitled)?;
            let cause = &|| Cause::TradedShares(distribution.action.clone());
            self.change(slot, mark, cause, |variant_slot, n| HoldingUpdate {
                shares: n,
                delta: entitled[variant_slot] * distribution.fall(variant_slot)
                    + distribution.outcome(variant_slot, entitled[variant_slot]).delta,
            })?;
        }
        Ok(())
    }

    /// What a leaver has lost by the distributions that it took and that a variant does not make good.
    /// `None` where it took none.
    pub(super) fn shortfall(&self, slot: usize) -> Option<PerVariant<Num>> {
        let holding = &self.holdings.members()[slot];
        let all = self.traded_distributions(&holding.id);
        let shares = self.without_spun_off(&holding.id, holding.shares.map(num));
        let lost = |variant_slot: usize| {
            all.iter().map(|each| each.entitled(variant_slot) * each.shortfall(variant_slot)).sum::<Num>()
                * shares[variant_slot]
        };
        (!all.is_empty()).then(|| std::array::from_fn(lost))
    }
}

impl IndexDay<'_> {
    /// An ordinary dividend has no treatment, and follows the rule book's `reinvest`.
    pub(super) fn way_of_reinvesting(&self, treatment: Option<Treatment>) -> Reinvest {
        match treatment {
            Some(Treatment::KeepWeight) => Reinvest::StockOpen,
            Some(_) => Reinvest::IndexOpen,
            None => self.rules.calculation.reinvest,
        }
    }
}
