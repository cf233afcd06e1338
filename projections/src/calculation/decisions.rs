//! What a committee's decisions do to the holdings.

use indexlog_model::event::Check;
use indexlog_model::facts::{Decision, Ruling};
use indexlog_model::{Decimal, Id, Num, num, precise};

use super::holdings::{Holding, TradingStatus};
use super::journal::Cause;
use super::opening_adjustment::{HoldingUpdate, OpeningAdjustment, Order};
use super::units::implied_factor;
use crate::market::Mark;
use crate::state::Sourced;
use crate::{Error, Result};

/// It would enter the rebalance with the spin-off's shares on top of those that were decided.
pub(super) fn waits_as_a_child(decision: &Sourced<Decision>, id: &Id) -> Error {
    decision.inapplicable(format!(
        "{id} was spun off from a stock that waits for its rebalance; decide after that"
    ))
}

impl<'k> OpeningAdjustment<'_, 'k> {
    /// Applies those decisions that concern these holdings. `IndexDay::check_decisions` has refused the impossible ones.
    pub(super) fn apply_decisions(&mut self, decisions: &[Sourced<Decision>]) -> Result<()> {
        let (mut additions, mut freezes) = (Vec::new(), Vec::new());
        for decision in decisions {
            let cause = &|| Cause::Decision(decision.clone());
            match decision.ruling().map_err(|cause| decision.inapplicable(cause))? {
                Ruling::Add(id, _) if self.children.contains(id) => {
                    return Err(decision.inapplicable(format!("{id} joins by a spin-off that morning")));
                }
                Ruling::Replace { successor, .. }
                    if self.journal.is_none() && self.children.contains(successor) =>
                {
                    return Err(waits_as_a_child(decision, successor));
                }
                Ruling::Replace { leaver, successor } if decision.is_on_deal_terms() => {
                    self.exchange(decision, leaver, successor)?
                }
                Ruling::Remove(id) => match self.priced_removal(id).and_then(|own| own.exit_price()) {
                    Some(price) => self.remove_at(id, price, cause)?,
                    None => self.dismiss(id, cause)?,
                },
                // Neither changes a review that has been selected.
                Ruling::SetShares(..) | Ruling::Freeze(_) if self.journal.is_none() => {}
                Ruling::SetShares(id, shares) => self.set_shares(decision, id, shares)?,
                Ruling::Freeze(id) => freezes.push((decision, id)),
                Ruling::Replace { leaver, successor } => {
                    self.dismiss(leaver, cause)?;
                    self.check_leaver(decision, leaver, successor);
                    self.succeed(leaver, successor, cause)?;
                }
                Ruling::Shares(id, factor) => {
                    if let Some(slot) = self.holdings.slot_of(id) {
                        self.check_factor(decision, id, factor);
                        let mark = self.holdings.members()[slot].mark;
                        let worth = self.worth(mark)?;
                        let traded = self.holdings.members()[slot].shares.map(|n| (num(factor) - 1) * n);
                        self.change(slot, mark, cause, |_, n| HoldingUpdate {
                            shares: n * factor,
                            delta: n * (num(factor) - 1) * worth,
                        })?;
                        self.settle_distributions(slot, traded)?;
                        if self.day.rules.units().is_some() {
                            let holding = &mut self.holdings.members_mut()[slot];
                            holding.factor = (num(holding.factor) * factor).get()?;
                        }
                    }
                }
                Ruling::Add(id, weight) if self.holdings.slot_of(id).is_none() => {
                    additions.push((decision, id, weight.unwrap_or_default()))
                }
                _ => {}
            }
        }
        self.add(&additions)?;
        freezes
            .into_iter()
            .try_for_each(|(decision, id)| self.freeze(id, &|| Cause::Decision(decision.clone())))
    }

    /// Today's decision to remove a stock at a price, if there is one. A waiting review has no level, so no price matters to it.
    pub(super) fn priced_removal(&self, id: &Id) -> Option<&'k Sourced<Decision>> {
        let today = self.day.index.decisions(self.day.date, self.day.date);
        let is_it = |own: &&Sourced<Decision>| own.id.as_ref() == Some(id) && own.exit_price().is_some();
        today.iter().find(is_it).filter(|_| self.journal.is_some())
    }

    /// The step to the price is a real gain or loss, so it goes into V and not into Δ.
    fn remove_at(&mut self, id: &Id, price: Decimal, cause: &dyn Fn() -> Cause) -> Result<()> {
        let Some(slot) = self.holdings.slot_of(id) else { return Ok(()) };
        let Holding { mark, shares, .. } = self.holdings.members()[slot];
        let unit = self.day.listing(id)?.unit(self.day.date);
        let exit = Mark::theoretical((num(price) * unit.size()).get()?, unit.currency, self.day.date);
        let step = self.worth(exit)? - self.worth(mark)?;
        self.value.iter_mut().zip(shares).for_each(|(value, n)| *value += step * n);
        self.ended.push((id.clone(), shares.map(num)));
        self.exits.push((id.clone(), step));
        self.remove(slot, exit, cause)
    }

    fn set_shares(&mut self, decision: &Sourced<Decision>, id: &Id, shares: Decimal) -> Result<()> {
        let day = self.day;
        let rest = self.holdings.values(&day.pricer, day.date - 1)?[0];
        if day.rules.basket.is_some() && self.holdings.slot_of(id).is_none() {
            self.holdings.joined.push((day.date, id.clone()));
        }
        let slot = self.seat(day.listing(id)?)?;
        let Holding { mark, shares: held, .. } = self.holdings.members()[slot];
        let (worth, traded) = (self.worth(mark)?, held.map(|n| num(shares) - n));
        self.change(slot, mark, &|| Cause::Decision(decision.clone()), |variant_slot, _| HoldingUpdate {
            shares: num(shares),
            delta: traded[variant_slot] * worth,
        })?;
        self.holdings.members_mut()[slot].factor = implied_factor(day, day.listing(id)?, shares)?;
        match (num(shares) / held[0]).get() {
            Ok(factor) if self.is_implausible(factor) => {
                let held = precise(held[0].into());
                let text = format!(
                    "a decision sets the shares of {id} to {shares}, from {held}; its value is a number of shares"
                );
                self.weight_jump(decision, id, text);
            }
            Err(_) if (worth * shares).get()? > rest => {
                let text = format!(
                    "{id} joins with {shares} shares, which are worth more than all the other members together"
                );
                self.weight_jump(decision, id, text);
            }
            _ => {}
        }
        self.settle_distributions(slot, traded)
    }

    /// A stock that is frozen already stays at the price that it has.
    fn freeze(&mut self, id: &Id, cause: &dyn Fn() -> Cause) -> Result<()> {
        let Some(slot) = self.holdings.slot_of(id) else { return Ok(()) };
        let holding = &mut self.holdings.members_mut()[slot];
        holding.standing = match holding.standing {
            TradingStatus::Frozen(_) | TradingStatus::FrozenByDecision(_) => return Ok(()),
            TradingStatus::Staying => TradingStatus::Frozen(self.day.date),
            TradingStatus::Trading | TradingStatus::Unpriced => {
                TradingStatus::FrozenByDecision(self.day.date)
            }
        };
        let mark = holding.mark;
        self.change(slot, mark, cause, |_, n| HoldingUpdate::shares(n))
    }

    /// Whether a member's shares are multiplied or divided by more than the rule book expects.
    pub(super) fn is_implausible(&self, factor: Decimal) -> bool {
        let limit = self.day.rules.publication.shares_factor_limit.0;
        factor > limit || factor.saturating_mul(limit) < Decimal::ONE
    }

    /// A share count that is typed where a factor belongs gives a member nearly all the weight.
    fn check_factor(&mut self, decision: &Sourced<Decision>, id: &Id, factor: Decimal) {
        if self.is_implausible(factor) {
            let text = format!(
                "a decision multiplies the shares of {id} by {factor}; its value is a factor, such as 1.1 for a tenth more"
            );
            self.weight_jump(decision, id, text);
        }
    }

    fn check_leaver(&mut self, decision: &Sourced<Decision>, leaver: &Id, successor: &Id) {
        if self.day.rules.units().is_none()
            && self.leavers.iter().any(|(id, value)| id == leaver && value[0].get() == Ok(Decimal::ZERO))
        {
            let text = format!(
                "{successor} gets no shares, because {leaver} is worth nothing; decide remove and add instead"
            );
            self.weight_jump(decision, successor, text);
        }
    }

    fn weight_jump(&mut self, decision: &Sourced<Decision>, id: &Id, text: String) {
        if let Some(journal) =
            self.journal.as_mut().filter(|_| self.day.known.versions().checks_for_mistakes())
        {
            journal.block(self.day.date, decision.entry, (Check::WeightJump, id.clone()), text);
        }
    }

    pub(super) fn dismiss(&mut self, id: &Id, cause: &dyn Fn() -> Cause) -> Result<()> {
        match self.holdings.slot_of(id) {
            Some(slot) => self.remove(slot, self.holdings.members()[slot].mark, cause),
            None => Ok(()),
        }
    }

    /// Gives a successor the value of a member that left this morning, by an action or by a decision.
    pub(super) fn succeed(&mut self, leaver: &Id, successor: &Id, cause: &dyn Fn() -> Cause) -> Result<()> {
        match self.leavers.iter().position(|(id, _)| id == leaver) {
            Some(slot) => {
                let (_, value) = self.leavers.remove(slot);
                let date = self.day.date;
                self.journal
                    .iter_mut()
                    .for_each(|journal| journal.successions.push((date, leaver.clone(), successor.clone())));
                self.buy(self.day.listing(successor)?, Order::Spend(value), cause)
            }
            None => Ok(()),
        }
    }

    /// The newcomers of one morning are bought together, so that each ends with its weight.
    pub(super) fn add(&mut self, additions: &[(&Sourced<Decision>, &Id, Decimal)]) -> Result<()> {
        let Some((first, ..)) = additions.first() else { return Ok(()) };
        let rest = (num(1) - additions.iter().map(|(.., weight)| *weight).sum::<Num>()).get()?;
        if rest <= Decimal::ZERO {
            return Err(first.inapplicable("the weights of that morning's newcomers add up to 1 or more"));
        }
        let held = self.holdings.values(&self.day.pricer, self.day.date - 1)?;
        additions.iter().try_for_each(|(decision, id, weight)| {
            let value = held.map(|held| num(held) * *weight / rest);
            self.buy(self.day.listing(id)?, Order::Hold(value), &|| Cause::Decision((*decision).clone()))
        })
    }
}
