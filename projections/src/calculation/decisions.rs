//! What a committee's decisions do to the holdings.

use indexlog_model::event::Check;
use indexlog_model::facts::{Decision, Ruling};
use indexlog_model::{Decimal, Id, Num, num};

use super::journal::{Cause, Journal};
use super::opening_adjustment::{HoldingUpdate, OpeningAdjustment, Order};
use crate::definition::IndexDay;
use crate::state::Sourced;
use crate::{Error, Result};

/// It would enter the rebalance with the spin-off's shares on top of those that were decided.
pub(super) fn waits_as_a_child(decision: &Sourced<Decision>, id: &Id) -> Error {
    decision.inapplicable(format!(
        "{id} was spun off from a stock that waits for its rebalance; decide after that"
    ))
}

impl OpeningAdjustment<'_, '_> {
    /// Applies those decisions that concern these holdings. [`IndexDay::check_decisions`] has refused the impossible ones.
    pub(super) fn apply_decisions(&mut self, decisions: &[Sourced<Decision>]) -> Result<()> {
        let mut additions = Vec::new();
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
                Ruling::Remove(id) => self.dismiss(id, cause)?,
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
                    }
                }
                Ruling::Add(id, weight) if self.holdings.slot_of(id).is_none() => {
                    additions.push((decision, id, weight.unwrap_or_default()))
                }
                _ => {}
            }
        }
        self.add(&additions)
    }

    /// A share count that is typed where a factor belongs gives a member nearly all the weight.
    fn check_factor(&mut self, decision: &Sourced<Decision>, id: &Id, factor: Decimal) {
        let limit = self.day.rules.publication.shares_factor_limit.0;
        if factor > limit || factor.saturating_mul(limit) < Decimal::ONE {
            let text = format!(
                "a decision multiplies the shares of {id} by {factor}; its value is a factor, such as 1.1 for a tenth more"
            );
            self.weight_jump(decision, id, text);
        }
    }

    fn check_leaver(&mut self, decision: &Sourced<Decision>, leaver: &Id, successor: &Id) {
        if self.leavers.iter().any(|(id, value)| id == leaver && value[0].get() == Ok(Decimal::ZERO)) {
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

impl IndexDay<'_> {
    /// A decision that cannot do what it says is an error, never a quiet no-op.
    /// `held` are the members before this morning; `awaited` also those waiting for a rebalance.
    pub(super) fn check_decisions(
        &self,
        held: &dyn Fn(&Id) -> bool,
        awaited: &dyn Fn(&Id) -> bool,
        journal: &mut Journal,
    ) -> Result<()> {
        let decisions = self.index.decisions(self.date, self.date);
        let leaves = |id: &Id| {
            decisions.iter().any(|other| matches!(other.ruling(), Ok(Ruling::Remove(leaver) | Ruling::Replace { leaver, .. }) if leaver == id))
        };
        for decision in decisions {
            let refuse = |why: String| Err(decision.inapplicable(why));
            let ruling = decision.ruling().map_err(|cause| decision.inapplicable(cause))?;
            match ruling {
                Ruling::Remove(id) if !awaited(id) && self.has_ended(self.listing(id)?)? => {
                    journal.flag(
                        self.date,
                        Some(decision.entry),
                        format!("the decision to remove {id} is set aside: it has ended and left already"),
                    );
                }
                Ruling::Remove(id) | Ruling::Replace { leaver: id, .. } | Ruling::Shares(id, _)
                    if !awaited(id) =>
                {
                    return refuse(format!("{id} is not a member"));
                }
                Ruling::Shares(id, _) if leaves(id) => return refuse(format!("{id} leaves that morning")),
                Ruling::Add(id, _) if held(id) => return refuse(format!("{id} is a member already")),
                Ruling::Add(id, _) | Ruling::Replace { successor: id, .. } => {
                    if let Some(ending) =
                        self.known.actions().ending(self.listing(id)?.number(), self.date)?
                    {
                        return refuse(format!("{id} ended on {}", ending.ex_date));
                    }
                    if leaves(id) {
                        return refuse(format!("{id} leaves that morning"));
                    }
                    let same = |other: &&Sourced<Decision>| other.other_id.as_ref() == Some(id);
                    if matches!(ruling, Ruling::Add(..)) && decisions.iter().any(|other| same(&other)) {
                        return refuse(format!("{id} also joins as a successor that morning"));
                    }
                }
                Ruling::Treatment(id, treatment) => {
                    let mornings =
                        self.known.actions().mornings(self.listing(id)?.number(), self.date, self.date)?;
                    let mut allowed = mornings
                        .iter()
                        .copied()
                        .flatten()
                        .flat_map(|action| self.rules.treatments(action.r#type));
                    if !allowed.any(|allowed| allowed == treatment) {
                        return refuse(format!(
                            "{id} has no action on that day that this index can treat as {treatment}"
                        ));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
