//! How a morning's endings, decisions and replacements reach a review that waits for its rebalance.

use indexlog_model::facts::{Decision, Ruling, SelectedStock};
use indexlog_model::rulebook::Hold;
use indexlog_model::{Decimal, Id, Num, num};

use super::decisions::waits_as_a_child;
use super::journal::Cause;
use super::opening_adjustment::OpeningAdjustment;
use super::pending::PendingReview;
use super::succession::Succession;
use crate::review::{ReviewInputs, regroup, reweigh, set_size, stand_in};
use crate::state::Sourced;
use crate::{Error, Result};

impl PendingReview {
    /// The morning's endings and decisions reach the selected stocks.
    pub(super) fn open(
        &mut self,
        review: ReviewInputs<'_, '_>,
        decisions: &[Sourced<Decision>],
        successions: &[Succession],
    ) -> Result<()> {
        let (day, before) = (review.day, self.selected_stocks.len());
        let has_factors = self.weighted && review.rules.units().is_some();
        let known: Vec<Id> =
            self.selected_stocks.iter().filter(|_| has_factors).map(|chosen| chosen.id.clone()).collect();
        let mut changed = false;
        for decision in decisions {
            changed |= self.decide(decision, review)?;
        }
        let mut followed = Vec::new();
        for succession in successions {
            followed.extend(self.follow(succession, review)?);
        }
        let stand_ins = self.drop_ended(review)?;
        if let Some(phasing) = &mut self.phasing {
            for decision in decisions {
                if let Ok(Ruling::Replace { leaver, successor }) = decision.ruling() {
                    phasing.hand_over(leaver, &[(successor.clone(), Decimal::ONE)]);
                }
            }
            successions.iter().for_each(|own| {
                own.leavers.iter().for_each(|leaver| phasing.hand_over(leaver, &own.successors))
            });
        }
        // A stock that joins between reviews has the factor 1.
        for chosen in self
            .selected_stocks
            .iter_mut()
            .filter(|chosen| has_factors && known.binary_search(&chosen.id).is_err())
        {
            chosen.shares = Some(Decimal::ONE);
        }
        if self.selected_stocks.is_empty() {
            return Err(Error::ReviewStopped(format!(
                "none of the stocks selected on {} is left",
                self.dates.selection
            )));
        }
        let Some(holdings) = &mut self.shares else {
            let successors = decisions.iter().filter_map(|decision| decision.other_id.as_ref());
            let successors =
                successors.chain(followed.iter().flat_map(|own| &own.successors).map(|(id, _)| id));
            for id in successors.chain(stand_ins.iter().map(|(_, successor)| successor)) {
                self.selected_stocks
                    .iter_mut()
                    .filter(|chosen| chosen.id == *id)
                    .try_for_each(|chosen| regroup(review, chosen))?;
            }
            let changed = changed
                || self.selected_stocks.len() != before
                || !stand_ins.is_empty()
                || !followed.is_empty();
            return match self.weighted && changed {
                false => Ok(()),
                true if review.rules.weighting.hold != Hold::TargetWeights || self.phasing.is_some() => {
                    self.rescale()
                }
                true => reweigh(review, self.dates.weighting, &mut self.selected_stocks),
            };
        };
        let actions = holdings.actions(day)?;
        if actions.is_empty() && decisions.is_empty() && followed.is_empty() {
            return Ok(());
        }
        // The successor of a member that the rebalance was not going to hold gets the weight that the rules give it.
        let mut additions = Vec::new();
        for decision in decisions {
            if let Ok(Ruling::Replace { leaver, successor }) = decision.fact.ruling()
                && holdings.slot_of(leaver).or(holdings.slot_of(successor)).is_none()
                && let Some(slot) = self.selected_stocks.iter().position(|chosen| chosen.id == *successor)
            {
                let mut solved = self.selected_stocks.clone();
                reweigh(review, self.dates.weighting, &mut solved)?;
                let weight = solved[slot].weight;
                self.selected_stocks[slot] =
                    SelectedStock { size: None, weight, ..self.selected_stocks[slot].clone() };
                additions.push((decision, successor, weight));
            }
        }
        let departing: Vec<Id> = followed.iter().flat_map(|own| own.leavers.clone()).collect();
        let mut opening = OpeningAdjustment::begin(day, holdings, None)?;
        opening.departing = &departing;
        opening.apply_actions(&actions, decisions)?;
        stand_ins
            .iter()
            .try_for_each(|(leaver, successor)| opening.succeed(leaver, successor, &|| Cause::Rebalance))?;
        opening.apply_decisions(decisions)?;
        additions.retain(|(_, successor, _)| opening.holdings.slot_of(successor).is_none());
        opening.add(&additions)?;
        departing.iter().try_for_each(|id| opening.dismiss(id, &|| Cause::Rebalance))?;
        followed.iter().try_for_each(|own| opening.take_places(own, &|| Cause::Rebalance))
    }

    /// Returns whether the selected stocks changed.
    fn decide(&mut self, decision: &Sourced<Decision>, review: ReviewInputs<'_, '_>) -> Result<bool> {
        let ruling = decision.ruling().map_err(|cause| decision.inapplicable(cause))?;
        if let Ruling::Remove(id) | Ruling::Exclude(id) | Ruling::Replace { leaver: id, .. } = ruling {
            self.reserves.retain(|reserve| reserve.id != *id);
        }
        let slot = |id: &Id| self.selected_stocks.iter().position(|chosen| chosen.id == *id);
        if let Ruling::Add(id, _) | Ruling::Replace { successor: id, .. } = ruling
            && slot(id).is_none()
            && self.shares.as_ref().is_some_and(|holdings| holdings.slot_of(id).is_some())
        {
            return Err(waits_as_a_child(decision, id));
        }
        match ruling {
            Ruling::Remove(id) => {
                return Ok(slot(id).map(|slot| self.selected_stocks.remove(slot)).is_some());
            }
            // A frozen stock or a spun-off child is held and not selected, yet its successor is on a basket's list.
            Ruling::Replace { leaver, successor }
                if review.rules.basket.is_some() && slot(leaver).or(slot(successor)).is_none() =>
            {
                let mut chosen = SelectedStock::new(successor.clone(), None);
                if self.weighted {
                    // It is sized like the others, on the weighting day, unless it has had no close by then.
                    let mut on = |date| {
                        set_size(
                            ReviewInputs { day: &review.day.on(date), ..review },
                            &mut chosen,
                            &self.selected_stocks,
                        )
                    };
                    on(self.dates.weighting).or_else(|_| on(review.day.date))?;
                }
                self.insert(chosen)
            }
            Ruling::Replace { leaver, successor } => {
                let Some(leaver) = slot(leaver).map(|slot| self.selected_stocks.remove(slot)) else {
                    return Ok(false);
                };
                match self.selected_stocks.iter_mut().find(|chosen| chosen.id == *successor) {
                    Some(chosen) => {
                        chosen.size =
                            chosen.size.zip(leaver.size).map(|(own, more)| own.saturating_add(more));
                        chosen.weight = chosen.weight.saturating_add(leaver.weight);
                    }
                    None => self.insert(SelectedStock { id: successor.clone(), ..leaver }),
                }
            }
            Ruling::Add(id, weight) if slot(id).is_none() => self.insert(SelectedStock {
                weight: weight.unwrap_or_default(),
                ..SelectedStock::new(id.clone(), None)
            }),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn insert(&mut self, chosen: SelectedStock) {
        self.reserves.retain(|reserve| reserve.id != chosen.id);
        self.selected_stocks
            .insert(self.selected_stocks.partition_point(|other| other.id < chosen.id), chosen);
    }

    /// Drops the selected stocks that end today. Returns each that has a stand-in, with the stand-in.
    fn drop_ended(&mut self, review: ReviewInputs<'_, '_>) -> Result<Vec<(Id, Id)>> {
        let (day, mut stand_ins) = (review.day, Vec::new());
        let mut ended: Vec<SelectedStock> = Vec::new();
        for id in day.known.actions().ending_on(day.date)? {
            ended.extend(self.selected_stocks.iter().find(|chosen| chosen.id == *id).cloned());
        }
        for leaver in ended {
            self.selected_stocks.retain(|chosen| chosen.id != leaver.id);
            if let Some(id) =
                stand_in(review, self.dates.selection, &leaver, &self.selected_stocks, &self.reserves)?
            {
                stand_ins.push((leaver.id.clone(), id.clone()));
                self.insert(SelectedStock { id, ..leaver });
            }
        }
        Ok(stand_ins)
    }

    /// A replacement in the index reaches the selected stocks. Returns what it changed among them, if anything.
    fn follow(
        &mut self,
        succession: &Succession,
        review: ReviewInputs<'_, '_>,
    ) -> Result<Option<Succession>> {
        let leavers: Vec<SelectedStock> =
            self.selected_stocks.extract_if(.., |chosen| succession.leavers.contains(&chosen.id)).collect();
        self.reserves.retain(|reserve| !succession.leavers.contains(&reserve.id));
        // Only under units can a stock join without taking another's place.
        let has_a_place =
            !leavers.is_empty() || (succession.leavers.is_empty() && review.rules.units().is_some());
        let is_child = |id: &Id| self.shares.as_ref().is_some_and(|holdings| holdings.slot_of(id).is_some());
        let joins =
            has_a_place && !succession.successors.iter().any(|(id, _)| self.awaits(id) || is_child(id));
        let successors = if joins { succession.successors.clone() } else { Vec::new() };
        let size =
            leavers.iter().map(|own| own.size).sum::<Option<Decimal>>().filter(|_| !leavers.is_empty());
        let weight: Num = leavers.iter().map(|own| own.weight).sum();
        for (id, part) in &successors {
            let (size, weight) = (size.map(|size| size.saturating_mul(*part)), (weight * *part).get()?);
            let place = leavers.first().cloned().unwrap_or_else(|| SelectedStock::new(id.clone(), None));
            self.insert(SelectedStock { id: id.clone(), size, weight, ..place });
        }
        let leavers: Vec<Id> = leavers.into_iter().map(|own| own.id).collect();
        Ok((joins || !leavers.is_empty()).then_some(Succession { leavers, successors }))
    }

    /// The stocks that the committee added keep their weights, and the others share the rest as they did.
    fn rescale(&mut self) -> Result<()> {
        let sum = |is_sized| {
            self.selected_stocks
                .iter()
                .filter(|own| own.size.is_some() == is_sized)
                .map(|own| own.weight)
                .sum::<Num>()
        };
        let Ok(scale) = ((num(1) - sum(false)) / sum(true)).get() else { return Ok(()) };
        for chosen in self.selected_stocks.iter_mut().filter(|own| own.size.is_some()) {
            chosen.weight = (num(chosen.weight) * scale).get()?;
        }
        Ok(())
    }
}
