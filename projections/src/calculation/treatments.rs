//! What each treatment of a corporate action does to the holdings.

use indexlog_model::event::Check;
use indexlog_model::facts::{Action, ActionType, Decision, Ratio, Terms, Treatment};
use indexlog_model::{Currency, Decimal, Id, Num, num};

use super::holdings::{TradingStatus, VARIANTS_WITH_SHARES};
use super::journal::Cause;
use super::opening_adjustment::{HoldingUpdate, OpeningAdjustment};
use crate::market::{ActionEffect, Adjustment, Listing, Mark};
use crate::state::Sourced;
use crate::{Error, Result};

/// The error for a spin-off without a price, where the index cannot do without one.
pub(super) fn needs_a_price(action: &Sourced<Action>, why: &str) -> Error {
    action.inapplicable(format!("{why}; give the spin-off a price"))
}

impl OpeningAdjustment<'_, '_> {
    /// Applies the actions of these members: by type, and within a type by id. The decisions say who else will leave.
    pub(super) fn apply_actions(
        &mut self,
        actions: &[(usize, Vec<Sourced<Action>>)],
        decisions: &[Sourced<Decision>],
    ) -> Result<()> {
        let mut adjustments = Vec::new();
        for (slot, actions) in actions {
            let holding = &self.holdings.members()[*slot];
            let listing = self.day.known.instruments().by_number(holding.number)?;
            let forgoes = self.leaves_before_distributions(actions, decisions);
            let taken = actions.iter().filter(|action| !(forgoes && action.r#type.is_distribution()));
            let own = self.day.pricer.adjust(listing, holding.mark, taken)?;
            self.note_distributions(&own)?;
            adjustments.extend(own);
        }
        // An acquirer that is itself acquired this morning first gains its target's shares.
        let acquirer = |id: &&Id| {
            let mut all = actions.iter().flat_map(|(_, actions)| actions);
            all.find(|action| action.r#type == ActionType::Acquisition && action.id == **id)?
                .other_id
                .as_ref()
        };
        adjustments.sort_by_cached_key(|Adjustment { action, .. }| {
            let target = Some(&action.id).filter(|_| action.r#type == ActionType::Acquisition);
            (
                action.r#type,
                std::cmp::Reverse(std::iter::successors(target, acquirer).take(actions.len() + 1).count()),
            )
        });
        adjustments.iter().try_for_each(|adjustment| {
            self.apply(adjustment).map_err(|error| match error {
                Error::OutOfRange(cause) => adjustment.action.inapplicable(cause),
                other => other,
            })
        })
    }

    fn apply(&mut self, adjustment: &Adjustment<'_>) -> Result<()> {
        let Adjustment { action, before, after, effect } = *adjustment;
        let Some(slot) = self.holdings.slot_of(&action.id) else { return Ok(()) };
        let treatment = self.treatment(action);
        let cause = &|| Cause::Action(action.clone(), treatment);
        let (p, ex) = (self.worth(before)?, self.worth(after)?);
        if let Some(journal) = self.journal.as_mut().filter(|_| action.r#type != ActionType::Dividend) {
            journal.adjustments.push(action.clone());
        }
        let absorb_fall = |_, n| HoldingUpdate { shares: n, delta: n * (ex - p) };
        match (effect, treatment) {
            (ActionEffect::Cash { .. }, _) => self.distribute(slot, adjustment),
(ActionEffect::UnpricedSpinOff(child, ratio), _) => self.add_unpriced_child(slot, adjustment, child, ratio),
            (ActionEffect::Lapsed, _) | (_, Some(Treatment::Ignore)) => self.change(slot, after, cause, |_, n| HoldingUpdate::shares(n)),
            (ActionEffect::Resize(_), _) if self.day.rules.absorbs_splits() => self.change(slot, after, cause, absorb_fall),
            (ActionEffect::Resize(ratio), _) => self.change(slot, after, cause, |_, n| HoldingUpdate::shares(ratio.times(n))),
            (_, Some(Treatment::Divisor)) => self.change(slot, after, cause, absorb_fall),
            (_, Some(Treatment::KeepWeight)) => {
                self.change(slot, after, cause, |_, n| HoldingUpdate::shares(n * before.price() / after.price()))
            }
            (ActionEffect::Rights(ratio), _) => self.change(slot, after, cause, |_, n| {
                let shares = ratio.on_top().times(n);
                HoldingUpdate { shares, delta: shares * ex - n * p }
            }),
            (ActionEffect::SpinOff(Some((child, ratio, price))), _) => {
                let parent = self.holdings.members()[slot].shares.map(num);
                self.change(slot, after, cause, |_, n| HoldingUpdate::shares(n))?;
                self.add_child((child, self.holdings.members()[slot].factor), parent.map(|n| ratio.times(n)), price, cause)
            }
            (ActionEffect::SpinOff(None), _) => Err(action.inapplicable(
                "the treatment add-child needs the child's other_id, new, old and price; give them, or decide another treatment",
            )),
            (ActionEffect::Acquisition(acquirer), _) => self.end(slot, adjustment, treatment, acquirer),
            (ActionEffect::Buyback(_), _) => self.change(slot, after, cause, |_, n| HoldingUpdate::shares(n)),
            (ActionEffect::Exit, _) => self.end(slot, adjustment, treatment, None),
        }
    }

    pub(super) fn treatment(&self, action: &Action) -> Option<Treatment> {
        match self.day.index.treatment(action) {
            // A stock that ends before its rebalance never joins the index.
            Some(Treatment::Freeze | Treatment::Stay) if self.journal.is_none() => Some(Treatment::Remove),
            treatment => treatment,
        }
    }

    /// The price that a spin-off states for its child, in the child's own currency.
    pub(super) fn child_mark(&self, child: &Listing, (price, currency): (Decimal, Currency)) -> Result<Mark> {
        let (date, own_currency) = (self.day.date, child.unit(self.day.date).currency);
        let price = (num(price) * self.day.pricer.convert(currency, own_currency, date - 1)?).get()?;
        Ok(Mark::theoretical(price, own_currency, date))
    }

    /// Whether an action ends a member and revalues it at a price of its own.
    pub(super) fn ends_at_stated_price(&self, action: &Action) -> bool {
        matches!(action.terms(), Ok(Terms::Exit { price: Some(_) }))
            && self.treatment(action) != Some(Treatment::Freeze)
    }

    /// A child that is a member already has a price of its own; the gap to the stated one is Δ.
    fn add_child(
        &mut self,
        (child, factor): (&Id, Decimal),
        shares: [Num; VARIANTS_WITH_SHARES],
        price: (Decimal, Currency),
        cause: &dyn Fn() -> Cause,
    ) -> Result<()> {
        let listing = self.day.listing(child)?;
        let stated = self.child_mark(listing, price)?;
        self.children.extend(self.holdings.slot_of(child).is_none().then(|| child.clone()));
        let slot = self.holdings.slot_of(child).unwrap_or_else(|| self.admit_child(listing, stated, factor));
        self.spun_off.push((child.clone(), shares));
        let mark = self.holdings.members()[slot].mark;
        let gap = self.worth(mark)? - self.worth(stated)?;
        self.change(slot, mark, cause, |variant_slot, n| HoldingUpdate {
            shares: n + shares[variant_slot],
            delta: shares[variant_slot] * gap,
        })
    }

    /// A child has the capping factor of the stock that it was spun off from.
    fn admit_child(&mut self, listing: &Listing, mark: Mark, factor: Decimal) -> usize {
        let slot = self.admit(listing, mark);
        self.holdings.members_mut()[slot].factor = factor;
        slot
    }

    /// The child joins at zero, whatever closes it has had.
    fn add_unpriced_child(
        &mut self,
        slot: usize,
        adjustment: &Adjustment<'_>,
        child: &Id,
        ratio: Ratio,
    ) -> Result<()> {
        let (day, action, treatment) = (self.day, adjustment.action, self.treatment(adjustment.action));
        if let Some(other) = treatment.filter(|own| *own != Treatment::AddChild) {
            return Err(needs_a_price(action, &format!("the treatment {other} needs the value of {child}")));
        }
        if self.holdings.slot_of(child).is_some() {
            return Err(needs_a_price(action, &format!("the index holds {child} already")));
        }
        let (parent, cause) =
            (self.holdings.members()[slot].shares, &|| Cause::Action(action.clone(), treatment));
        self.change(slot, adjustment.after, cause, |_, n| HoldingUpdate::shares(n))?;
        let listing = day.listing(child)?;
        let mark = Mark::theoretical(Decimal::ZERO, listing.unit(day.date).currency, day.date);
        let (slot, shares) = (
            self.admit_child(listing, mark, self.holdings.members()[slot].factor),
            parent.map(|n| ratio.times(n)),
        );
        self.holdings.members_mut()[slot].standing = TradingStatus::Unpriced;
        self.children.push(child.clone());
        self.spun_off.push((child.clone(), shares));
        self.change(slot, mark, cause, |variant_slot, _| HoldingUpdate::shares(shares[variant_slot]))
    }

    fn end(
        &mut self,
        slot: usize,
        adjustment: &Adjustment<'_>,
        treatment: Option<Treatment>,
        acquirer: Option<(Ratio, &Id)>,
    ) -> Result<()> {
        let Adjustment { action, before, after, .. } = *adjustment;
        let cause = &|| Cause::Action(action.clone(), treatment);
        let held = self.holdings.members()[slot].shares;
        if let Some(decision) = self.priced_removal(&action.id) {
            if self.ends_at_stated_price(action) || treatment == Some(Treatment::AcquirerShares) {
                return Err(decision.inapplicable(format!("{} sets what the index gets for it", action.fact)));
            }
            // The decision takes it out, at its own price.
            return Ok(());
        }
        if treatment == Some(Treatment::Freeze) {
            self.holdings.members_mut()[slot].standing = TradingStatus::Frozen(self.day.date);
            return self.change(slot, before, cause, |_, n| HoldingUpdate::shares(n));
        }
        self.ended.push((action.id.clone(), held.map(num)));
        // The step to the exit price is a real gain or loss, so it goes into V and not into Δ.
        let revaluation = self.worth(after)? - self.worth(before)?;
        self.value.iter_mut().zip(held).for_each(|(value, n)| *value += revaluation * n);
        if treatment == Some(Treatment::Stay) {
            self.holdings.members_mut()[slot].standing = TradingStatus::Staying;
            return self.change(slot, after, cause, |_, n| HoldingUpdate::shares(n));
        }
        if let (Some(journal), ActionType::Insolvency, None) =
            (&mut self.journal, action.r#type, action.price)
        {
            let text = format!(
                "{} is insolvent and has no price, so it leaves at its last close and the index escapes the loss",
                action.id
            );
            journal.block(self.day.date, action.entry, (Check::UnpricedInsolvency, action.id.clone()), text);
        }
        self.remove(slot, after, cause)?;
        let acquirer = acquirer.filter(|_| treatment == Some(Treatment::AcquirerShares));
        if let Some((ratio, slot)) =
            acquirer.and_then(|(ratio, id)| Some((ratio, self.holdings.slot_of(id)?)))
        {
            self.gain_shares(slot, held.map(|n| ratio.times(n)), cause)?;
        }
        Ok(())
    }
}
