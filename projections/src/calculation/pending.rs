//! A review between its selection and its rebalance.

use indexlog_model::facts::{ReviewResult, ReviewStage, SelectedStock};
use indexlog_model::rulebook::{Hold, RuleBook, Select, Variant};
use indexlog_model::{Date, Decimal, Id, Num, num};
use std::sync::Arc;

use super::holdings::{Holding, Holdings, TradingStatus, VARIANTS_WITH_SHARES};
use super::phasing::Phasing;
use super::rebalance::Target;
use super::units::{set_factors, with_factors};
use crate::definition::{IndexDay, ReviewDates, ScheduledReview};
use crate::review::{ReviewContext, ReviewInputs, WeightingOutcome, weigh};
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
    /// The day whose closes turn the weights into fixed shares or capping factors.
    pub(super) fixing: Date,
    pub(super) context: Arc<ReviewContext>,
    /// A date on which the governing version of the rule book is in force.
    pub(super) version: Date,
    pub(crate) selected_stocks: Vec<SelectedStock>,
    pub(super) reserves: Vec<SelectedStock>,
    pub(super) weighted: bool,
    /// Its recorded weights were set aside.
    pub(super) is_solved_again: bool,
    /// Fixed shares, which go through actions as PR holdings do.
    pub(super) shares: Option<Holdings>,
    /// It has taken the first of several steps.
    pub(super) phasing: Option<Phasing>,
    /// Why it cannot go on, until the committee mends it.
    pub(crate) stop: Option<Error>,
}

impl PendingReview {
    pub(super) fn new(
        (review, context): (ScheduledReview<'_>, &Arc<ReviewContext>),
        selected_stocks: Vec<SelectedStock>,
        reserves: Vec<SelectedStock>,
    ) -> Self {
        let ScheduledReview { month, dates, fixing, version, .. } = review;
        let version = version.rules.effective.unwrap_or(Date::FIRST);
        Self {
            dates,
            month,
            fixing,
            context: context.clone(),
            phasing: None,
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
        let shares = |chosen: &SelectedStock| match &self.shares {
            Some(holdings) => Some(
                holdings
                    .slot_of(&chosen.id)
                    .map_or(Decimal::ZERO, |slot| holdings.members()[slot].shares[0].into()),
            ),
            None => chosen.shares,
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
                .map(|chosen| SelectedStock { shares: shares(chosen), ..chosen.clone() })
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
        if self.rules(day).units().is_none()
            && self.selected_stocks.iter().all(|chosen| chosen.shares.is_some())
        {
            let (mut holdings, mut counts) = (Holdings::new([Variant::Price]), self.selected_stocks.iter());
            for (mut holding, _) in self.members(day, prices)? {
                let count = counts.find(|chosen| chosen.id == holding.id).and_then(|chosen| chosen.shares);
                holding.set_shares(0, num(count.unwrap_or_default()))?;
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
    pub(super) fn weigh(
        &mut self,
        review: ReviewInputs<'_, '_>,
        prices: &Holdings,
        outcome: Option<&mut WeightingOutcome>,
    ) -> Result<()> {
        weigh(review, prices, &mut self.selected_stocks, outcome)?;
        self.weighted = true;
        if self.fixing == self.dates.weighting { self.fix(review.day, prices) } else { Ok(()) }
    }

    /// Turns the weights into fixed shares or capping factors, at today's closes, unless that has been done.
    pub(super) fn fix(&mut self, day: &IndexDay<'_>, prices: &Holdings) -> Result<()> {
        match self.rules(day).weighting.hold {
            Hold::FixedShares if self.shares.is_none() => {
                let (mut holdings, members) = (Holdings::new([Variant::Price]), self.members(day, prices)?);
                let members =
                    members.into_iter().map(|(holding, weight)| (holding, [weight; VARIANTS_WITH_SHARES]));
                holdings.rebuild(day, members.collect(), [num(NOTIONAL); VARIANTS_WITH_SHARES])?;
                self.shares = Some(holdings);
            }
            Hold::Units if self.selected_stocks.iter().any(|chosen| chosen.shares.is_none()) => {
                set_factors(day, self.rules(day), &self.members(day, prices)?, &mut self.selected_stocks)?
            }
            _ => {}
        }
        Ok(())
    }

    /// What a rebalance at today's close would put in place. Stocks that `prices` holds keep their prices.
    pub(super) fn target(&self, day: &IndexDay<'_>, prices: &Holdings) -> Result<Target> {
        let rules = self.rules(day);
        if rules.units().is_none() {
            return Ok(Target::of_weights(self.members(day, prices)?));
        }
        let mut fixed = self.clone();
        fixed.fix(day, prices)?;
        let (members, mut factors) = (fixed.members(day, prices)?, fixed.selected_stocks.iter());
        let factor = |(holding, _): (Holding, Decimal)| {
            let factor = factors.find(|chosen| chosen.id == holding.id).and_then(|chosen| chosen.shares);
            (holding, factor)
        };
        with_factors(day, rules, members.into_iter().map(factor))
    }

    pub(crate) fn has_run_screens(&self, day: &IndexDay<'_>) -> bool {
        self.context.procedure(self.rules(day)).is_none_or(|kind| kind.select != Select::Members)
    }

    /// The number of closes over which it rebalances.
    pub(super) fn steps(&self, day: &IndexDay<'_>) -> u32 {
        self.context.procedure(self.rules(day)).and_then(|kind| kind.days).unwrap_or(1)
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

    /// The new members at today's closes, each with its weight. A spun-off child was not selected, and is left behind.
    pub(crate) fn members(&self, day: &IndexDay<'_>, held: &Holdings) -> Result<Vec<(Holding, Decimal)>> {
        let (mut members, mut held) = (Vec::with_capacity(self.selected_stocks.len()), held.walk());
        for chosen in &self.selected_stocks {
            // Steps or targets can leave a selected stock without weight.
            if chosen.size.is_some()
                && chosen.weight.is_zero()
                && chosen.shares.is_none_or(|own| own.is_zero())
            {
                continue;
            }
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
