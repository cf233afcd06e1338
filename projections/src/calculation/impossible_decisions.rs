//! Refuses the decisions of a morning that cannot do what they say.

use indexlog_model::Id;
use indexlog_model::facts::{Decision, DecisionType, Ruling};

use super::journal::Journal;
use crate::Result;
use crate::definition::IndexDay;
use crate::state::Sourced;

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
        let joins = |id: &Id| {
            decisions.iter().any(|other| matches!(other.ruling(), Ok(Ruling::Add(own, _) | Ruling::SetShares(own, _) | Ruling::Replace { successor: own, .. }) if own == id))
        };
        for decision in decisions {
            let refuse = |why: String| Err(decision.inapplicable(why));
            let ruling = decision.ruling().map_err(|cause| decision.inapplicable(cause))?;
            match ruling {
                Ruling::Remove(id) if decision.exit_price().is_some() && !held(id) => {
                    return refuse(format!("{id} is not a member, so it cannot leave at a price"));
                }
                Ruling::Freeze(id) | Ruling::SetShares(id, _) if leaves(id) => {
                    return refuse(format!("{id} leaves that morning"));
                }
                Ruling::Freeze(id) if !held(id) && !joins(id) => {
                    return refuse(format!("{id} is not a member"));
                }
                Ruling::SetShares(id, _) => {
                    let ending = self.known.actions().ending(self.listing(id)?.number(), self.date)?;
                    if let Some(ending) = ending.filter(|ending| !held(id) || ending.ex_date == self.date) {
                        return refuse(format!("{id} ended on {}", ending.ex_date));
                    }
                    if decisions
                        .iter()
                        .any(|other| other.r#type == DecisionType::Add && other.id == decision.id)
                    {
                        return refuse(format!("{id} is also added with a weight that morning"));
                    }
                }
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
