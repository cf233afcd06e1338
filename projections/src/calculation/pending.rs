//! A review between its selection and its rebalance.

use indexlog_model::facts::{Decision, ReviewResult, ReviewStage, Ruling, SelectedStock};
use indexlog_model::rulebook::{Hold, RuleBook, Variant};
use indexlog_model::{Date, Decimal, Id, Num, num};

use super::decisions::waits_as_a_child;
use super::holdings::{Holding, Holdings, TradingStatus, VARIANTS_WITH_SHARES};
use super::journal::Cause;
use super::opening_adjustment::OpeningAdjustment;
use crate::definition::{IndexDay, ReviewDates, ScheduledReview};
use crate::review::{ReviewInputs, regroup, reweigh, set_size, stand_in, weigh};
use crate::state::Sourced;
use crate::{Error, Result};

/// What fixed shares are worth on the weighting day. Only their proportions matter.
const NOTIONAL: u32 = 1_000_000;

/// A review between its selection and its rebalance.
///
/// The evening of the selection day makes it. Endings and decisions reach it each morning, so `selected_stocks` is always
/// what a rebalance would buy, in the order of the ids. It has weights from the weighting day on.
#[derive(Debug, Clone)]
pub(crate) struct PendingReview {
    pub(crate) dates: ReviewDates,
    pub(super) month: Option<Date>,
    /// A date on which the governing version of the rule book is in force.
    pub(super) version: Date,
    pub(crate) selected_stocks: Vec<SelectedStock>,
    pub(super) reserves: Vec<SelectedStock>,
    pub(super) weighted: bool,
    /// Its recorded weights were set aside.
    pub(super) is_solved_again: bool,
    /// Fixed shares, which go through actions as PR holdings do.
    pub(super) shares: Option<Holdings>,
    /// Why it cannot go on, until the committee mends it.
    pub(crate) stop: Option<Error>,
}

impl PendingReview {
    pub(super) fn new(
        review: ScheduledReview<'_>,
        selected_stocks: Vec<SelectedStock>,
        reserves: Vec<SelectedStock>,
    ) -> Self {
        let ScheduledReview { month, dates, version } = review;
        let version = version.rules.effective.unwrap_or(Date::FIRST);
        Self {
            dates,
            month,
            version,
            selected_stocks,
            reserves,
            weighted: false,
            is_solved_again: false,
            shares: None,
            stop: None,
        }
    }

    pub(super) fn without_market_data(&self) -> Self {
        Self {
            shares: self.shares.as_ref().map(|holdings| holdings.copy_of([Variant::Price].into_iter())),
            ..self.clone()
        }
    }

    /// It as the log would record it today, after one of its stages.
    pub(super) fn result(&self, day: &IndexDay<'_>, stage: ReviewStage) -> ReviewResult {
        let shares = |id: &Id| {
            self.shares
                .as_ref()
                .and_then(|holdings| Some(holdings.members()[holdings.slot_of(id)?].shares[0].into()))
        };
        ReviewResult {
            index: day.index.id().clone(),
            month: self.month,
            stage,
            part: 0,
            date: day.date,
            selection: self.dates.selection,
            rebalance: self.dates.rebalance,
            engine: crate::ENGINE.into(),
            members: self
                .selected_stocks
                .iter()
                .map(|chosen| SelectedStock { shares: shares(&chosen.id), ..chosen.clone() })
                .collect(),
            reserves: if stage == ReviewStage::Selection { self.reserves.clone() } else { Vec::new() },
            short_notice: None,
        }
    }

    /// Takes recorded weights and shares in place of its own.
    pub(super) fn adopt(
        &mut self,
        recorded: Vec<SelectedStock>,
        day: &IndexDay<'_>,
        prices: &Holdings,
    ) -> Result<()> {
        (self.selected_stocks, self.weighted) = (recorded, true);
        if let Some(counts) =
            self.selected_stocks.iter().map(|chosen| chosen.shares).collect::<Option<Vec<_>>>()
        {
            let mut holdings = Holdings::new([Variant::Price]);
            for ((mut holding, _), count) in self.members(day, prices)?.into_iter().zip(counts) {
                holding.set_shares(0, num(count))?;
                holdings.insert(holding);
            }
            self.shares = Some(holdings);
        }
        Ok(())
    }

    pub(super) fn rules<'k>(&self, day: &IndexDay<'k>) -> &'k RuleBook {
        day.index.rules_on(self.version)
    }

    pub(super) fn awaits(&self, id: &Id) -> bool {
        self.selected_stocks.iter().any(|chosen| chosen.id == *id)
    }

    pub(super) fn is_weighted(&self) -> bool {
        self.weighted
    }

    /// Stocks that `prices` holds keep their prices.
    pub(super) fn weigh(&mut self, review: ReviewInputs<'_, '_>, prices: &Holdings) -> Result<()> {
        weigh(review, prices, &mut self.selected_stocks)?;
        self.weighted = true;
        if review.rules.weighting.hold == Hold::FixedShares {
            let mut holdings = Holdings::new([Variant::Price]);
            holdings.rebuild(
                review.day,
                self.members(review.day, prices)?,
                [num(NOTIONAL); VARIANTS_WITH_SHARES],
            )?;
            self.shares = Some(holdings);
        }
        Ok(())
    }

    /// The morning's endings and decisions reach the selected stocks.
    pub(super) fn open(
        &mut self,
        review: ReviewInputs<'_, '_>,
        decisions: &[Sourced<Decision>],
    ) -> Result<()> {
        let (day, before) = (review.day, self.selected_stocks.len());
        let mut changed = false;
        for decision in decisions {
            changed |= self.decide(decision, review)?;
        }
        let stand_ins = self.drop_ended(review)?;
        if self.selected_stocks.is_empty() {
            return Err(Error::ReviewStopped(format!(
                "none of the stocks selected on {} is left",
                self.dates.selection
            )));
        }
        let Some(holdings) = &mut self.shares else {
            let successors = decisions.iter().filter_map(|decision| decision.other_id.as_ref());
            for id in successors.chain(stand_ins.iter().map(|(_, successor)| successor)) {
                self.selected_stocks
                    .iter_mut()
                    .filter(|chosen| chosen.id == *id)
                    .try_for_each(|chosen| regroup(review, chosen))?;
            }
            let changed =
                self.weighted && (changed || self.selected_stocks.len() != before || !stand_ins.is_empty());
            return if changed { reweigh(review, &mut self.selected_stocks) } else { Ok(()) };
        };
        let actions = holdings.actions(day)?;
        if actions.is_empty() && decisions.is_empty() {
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
                reweigh(review, &mut solved)?;
                let weight = solved[slot].weight;
                self.selected_stocks[slot] =
                    SelectedStock { size: None, weight, ..self.selected_stocks[slot].clone() };
                additions.push((decision, successor, weight));
            }
        }
        let mut opening = OpeningAdjustment::begin(day, holdings, None)?;
        opening.apply_actions(&actions, decisions)?;
        stand_ins
            .iter()
            .try_for_each(|(leaver, successor)| opening.succeed(leaver, successor, &|| Cause::Rebalance))?;
        opening.apply_decisions(decisions)?;
        additions.retain(|(_, successor, _)| opening.holdings.slot_of(successor).is_none());
        opening.add(&additions)
    }

    /// A member that the committee has frozen has the same price here as in the index.
    pub(super) fn take_closes(&mut self, day: &IndexDay<'_>, held: &Holdings) -> Result<()> {
        let Some(holdings) = &mut self.shares else { return Ok(()) };
        holdings.take_closes(day)?;
        for frozen in
            held.members().iter().filter(|own| matches!(own.standing, TradingStatus::FrozenByDecision(_)))
        {
            if let Some(slot) = holdings.slot_of(&frozen.id) {
                holdings.members_mut()[slot].mark = frozen.mark;
            }
        }
        Ok(())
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
                    let mut on =
                        |date| set_size(ReviewInputs { day: &review.day.on(date), ..review }, &mut chosen);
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

    /// The new members at today's closes, each with its weight. A spun-off child was not selected, and is left behind.
    pub(crate) fn members(&self, day: &IndexDay<'_>, held: &Holdings) -> Result<Vec<(Holding, Decimal)>> {
        let (mut members, mut held) = (Vec::with_capacity(self.selected_stocks.len()), held.walk());
        for chosen in &self.selected_stocks {
            let listing = day.listing(&chosen.id)?;
            let fixed = self
                .shares
                .as_ref()
                .and_then(|holdings| Some(&holdings.members()[holdings.slot_of(&chosen.id)?]));
            let mark = held(&chosen.id)
                .or(fixed)
                .map_or_else(|| day.pricer.needed_at_close(listing, day.date), |holding| Ok(holding.mark))?;
            if mark.price().is_zero() {
                return Err(Error::Impossible(format!(
                    "{} cannot be given a weight: its price is zero",
                    chosen.id
                )));
            }
            let holding = Holding::new(listing, mark);
            let value = match fixed {
                _ if day.rules.is_price_weighted() => holding.share_value(&day.pricer, day.date)?,
                Some(fixed) => holding.share_value(&day.pricer, day.date)? * fixed.shares[0],
                None => num(chosen.weight),
            };
            members.push((holding, value));
        }
        let total: Num = members.iter().map(|(_, value)| *value).sum();
        members.into_iter().map(|(holding, value)| Ok((holding, (value / total).get()?))).collect()
    }
}
