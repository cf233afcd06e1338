//! A company that survives a merger joins the index on the deal's terms.

use indexlog_model::facts::{Action, Decision, Ratio, Terms, Treatment};
use indexlog_model::{Decimal, Id, Num, num};

use super::holdings::PerVariant;
use super::journal::Cause;
use super::opening_adjustment::{HoldingUpdate, OpeningAdjustment, Order};
use crate::Result;
use crate::definition::IndexDay;
use crate::market::Mark;
use crate::state::Sourced;

impl<'k> IndexDay<'k> {
    /// The acquisition in which a decision's successor pays for its leaver in shares, and the terms.
    pub(super) fn deal(
        &self,
        decision: &Sourced<Decision>,
        leaver: &Id,
        successor: &Id,
    ) -> Result<(&'k Sourced<Action>, Ratio)> {
        let ending = self.known.actions().ending(self.listing(leaver)?.number(), self.date)?;
        match ending.map(|action| (action, action.fact.terms())) {
            Some((action, Ok(Terms::Acquisition { shares: Some((ratio, acquirer)) })))
                if acquirer == successor =>
            {
                Ok((action, ratio))
            }
            _ => Err(decision
                .inapplicable(format!("by that day {successor} has not acquired {leaver} for shares"))),
        }
    }
}

impl OpeningAdjustment<'_, '_> {
    /// Exchanges a member for the shares of its acquirer. Any cash of the deal leaves the index as Δ.
    pub(super) fn exchange(
        &mut self,
        decision: &Sourced<Decision>,
        leaver: &Id,
        successor: &Id,
    ) -> Result<()> {
        let (day, cause) = (self.day, &|| Cause::Decision(decision.clone()));
        let (deal, ratio) = day.deal(decision, leaver, successor)?;
        let has_gained = self.treatment(deal) == Some(Treatment::AcquirerShares)
            && self.holdings.slot_of(successor).is_some()
            && !self.newcomers.contains(successor);
        let held = self.holdings.slot_of(leaver).map(|slot| self.holdings.members()[slot].shares.map(num));
        let held = held.or(self.ended.iter().find(|(id, _)| id == leaver).map(|(_, shares)| *shares));
        self.dismiss(leaver, cause)?;
        let value = self.leavers.iter().find(|(id, _)| id == leaver).map(|(_, value)| *value);
        let Some((held, value)) = held.zip(value).filter(|_| !has_gained) else { return Ok(()) };

        let listing = day.listing(successor)?;
        let mut gained = held.map(|shares| ratio.times(shares));
        // A frozen member may have waited through a split of its acquirer.
        for action in day.known.actions().mornings(listing.number(), deal.ex_date + 1, day.date)?.concat() {
            if let Ok(Terms::Resize(split)) = action.terms() {
                gained = gained.map(|shares| split.times(shares));
            }
        }
        if self.holdings.slot_of(successor).is_none() && day.pricer.at_open(listing, day.date)?.is_none() {
            let unit = deal.currency.unwrap_or(day.listing(leaver)?.unit(deal.ex_date));
            let cash = match deal.amount {
                Some(amount) => num(amount) * unit.size() * day.pricer.fx(unit.currency, day.date - 1)?,
                None => num(0),
            };
            let price =
                ((value[0] - cash * held[0]) / gained[0]).get().ok().filter(|price| *price > Decimal::ZERO);
            let price = price.ok_or_else(|| {
                decision.inapplicable(format!(
                    "{successor} has no close, and the deal's cash leaves no value for its shares"
                ))
            })?;
            let currency = listing.unit(day.date).currency;
            let price = (num(price) / day.pricer.fx(currency, day.date - 1)?).get()?;
            self.admit(listing, Mark::theoretical(price, currency, day.date));
        }
        self.journal
            .iter_mut()
            .for_each(|journal| journal.successions.push((day.date, leaver.clone(), successor.clone())));
        let is_new = self.holdings.slot_of(successor).is_none() || self.newcomers.contains(successor);
        if day.rules.is_price_weighted() || (day.rules.units().is_some() && is_new) {
            return self.buy(listing, Order::Hold(value), cause);
        }
        let slot = self.seat(listing)?;
        self.gain_shares(slot, gained, cause)
    }

    /// An acquirer gains shares, as Δ. They take its distributions of this morning.
    pub(super) fn gain_shares(
        &mut self,
        slot: usize,
        shares: PerVariant<Num>,
        cause: &dyn Fn() -> Cause,
    ) -> Result<()> {
        let gained = self.after_reinvestment(slot, shares);
        let mark = self.holdings.members()[slot].mark;
        let worth = self.worth(mark)?;
        self.change(slot, mark, cause, |variant_slot, n| HoldingUpdate {
            shares: n + gained[variant_slot],
            delta: gained[variant_slot] * worth,
        })?;
        self.settle_distributions(slot, gained)
    }
}
