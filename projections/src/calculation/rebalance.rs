//! Puts a review's composition in place, on the first day that allows it.

use std::collections::BTreeMap;

use indexlog_model::event::{Check, Position};
use indexlog_model::facts::Ruling;
use indexlog_model::{Date, Decimal, Id, Num, num};

use super::holdings::{Holding, Holdings, VARIANTS_WITH_SHARES};
use super::journal::{Cause, Rebalance};
use super::opening::positive_divisor;
use super::pending::PendingReview;
use super::{IndexDay, Phase, Run};
use crate::review::broken_caps;
use crate::{Error, Result, ReviewDates};

impl Run<'_> {
    pub(super) fn rebalance(&mut self) -> Result<()> {
        while let Some(first) = self.pending.first()
            && self.may_rebalance(&self.day, first.dates, Some(first))?
        {
            let pending = self.pending.remove(0);
            pending.stop.clone().map_or(Ok(()), Err)?;
            if self.day.known.versions().checks_for_mistakes() {
                for (subject, text) in broken_caps(
                    self.reviewing_today(&pending),
                    pending.dates.weighting,
                    &pending.selected_stocks,
                )? {
                    self.journal.block(
                        self.day.date,
                        self.source(&pending)?,
                        (Check::LimitBroken, subject),
                        text,
                    );
                }
            }
            let prices = self.holdings.clone();
            self.take_over(&pending, &prices)?;
            self.attribute(|attribution, day, holdings| {
                attribution.allow_for_rounding(day, holdings, day.date)
            })?;
        }
        Ok(())
    }

    /// Whether a rebalance can take place on a day, given today's members and what the committee has decided.
    fn may_rebalance(
        &self,
        day: &IndexDay<'_>,
        dates: ReviewDates,
        pending: Option<&PendingReview>,
    ) -> Result<bool> {
        if day.date < dates.rebalance || !day.is_calculated()? {
            return Ok(false);
        }
        let last_word =
            day.index.decisions(self.review_from, day.date).iter().rev().find_map(|decision| match decision
                .ruling()
            {
                Ok(Ruling::Postpone(until)) => Some(until),
                _ => None,
            });
        if last_word > Some(day.date) {
            return Ok(false);
        }
        let schedule = pending.map_or(day.rules, |pending| pending.rules(day)).schedule.as_ref();
        let Some(limit) = schedule.and_then(|schedule| schedule.postpone_at_disrupted_share) else {
            return Ok(true);
        };
        let selected_stocks =
            pending.iter().flat_map(|pending| &pending.selected_stocks).map(|chosen| &chosen.id);
        let stocks: std::collections::BTreeSet<&Id> =
            self.holdings.members().iter().map(|holding| &holding.id).chain(selected_stocks).collect();
        let mut disrupted = 0;
        for id in &stocks {
            if !day.could_trade(id, "the postponement of a rebalance")? {
                return Ok(false);
            }
            disrupted += usize::from(day.is_disrupted(None, Some(id))?);
        }
        Ok(Decimal::from(disrupted) < (num(limit.0) * stocks.len()).get()?)
    }

    /// The day on which a rebalance that is still ahead will take place, as far as is known today.
    pub(crate) fn expected_rebalance(&self, dates: ReviewDates) -> Result<Date> {
        let pending = self.pending.iter().find(|pending| pending.dates == dates);
        for date in dates.rebalance.max(self.day.date + 1).through(Date::LAST) {
            let day = IndexDay::new(self.day.known, self.day.index, date);
            if self.may_rebalance(&day, dates, pending).map_err(|error| error.on(day.index.id(), date))? {
                return Ok(date);
            }
        }
        Err(Error::Impossible("a rebalance is postponed for ever".into()))
    }

    /// Replaces the holdings without moving the level. Stocks that `prices` holds keep their prices.
    pub(super) fn take_over(&mut self, pending: &PendingReview, prices: &Holdings) -> Result<()> {
        let (after, changes) = self.rebalanced(pending, prices)?;
        for (old, new) in self.holdings.variants.iter().zip(&after.variants) {
            self.journal.note(
                self.day.date,
                new.variant,
                Cause::Rebalance,
                Decimal::ZERO,
                (old.divisor, new.divisor),
            );
        }
        changes.deleted.iter().for_each(|id| self.journal.moved(self.day.date, id, false));
        changes.added.iter().for_each(|id| self.journal.moved(self.day.date, id, true));
        self.journal.rebalances.push(changes);
        (self.holdings, self.review_from) = (after, self.day.date + 1);
        Ok(())
    }

    /// The holdings as they would be after a rebalance at today's close, and what that changes.
    pub(crate) fn rebalanced(
        &mut self,
        pending: &PendingReview,
        prices: &Holdings,
    ) -> Result<(Holdings, Rebalance)> {
        let day = &self.day;
        let (pricer, date, is_base) = (&day.pricer, day.date, self.holdings.members().is_empty());
        let members = pending.members(day, prices)?;
        let values = if is_base {
            [day.rules.base_level.0; VARIANTS_WITH_SHARES]
        } else {
            self.holdings.values(pricer, date)?
        };
        let before = self.weights()?;
        let changes = compare(pending, self.source(pending)?, date, before, &members)?;
        let (day, mut after) = (&self.day, self.holdings.emptied());
        after.rebuild(day, members, values.map(num))?;
        if day.rules.is_price_weighted() {
            let new_values = after.values(&day.pricer, date)?;
            for variant_slot in 0..after.variants.len() {
                let cash = after.cash(variant_slot, &day.pricer, date)?;
                after.variants[variant_slot].divisor = positive_divisor(
                    (cash + new_values[variant_slot]) / (cash + values[variant_slot])
                        * after.variants[variant_slot].divisor,
                )?;
            }
        }
        after.round_shares(day.rules.rounding.shares)?;
        Ok((after, changes))
    }

    /// The members' weights in the first variant.
    pub(crate) fn weights(&mut self) -> Result<Vec<(Id, Decimal)>> {
        let weights = self.holdings.weights(0, &self.day.pricer, self.day.date)?;
        Ok(self.holdings.members().iter().map(|holding| holding.id.clone()).zip(weights).collect())
    }

    fn selected_on(&self, selection: Date) -> Result<PendingReview> {
        let pending = self.pending.iter().find(|pending| pending.dates.selection == selection);
        self.weighed(pending.ok_or_else(|| {
            Error::NoAnswer(format!("no review of {selection} is waiting for its rebalance"))
        })?)
    }

    pub(crate) fn pending_weights(&self, selection: Date) -> Result<Vec<(Id, Decimal)>> {
        Ok(self
            .selected_on(selection)?
            .selected_stocks
            .into_iter()
            .map(|chosen| (chosen.id, chosen.weight))
            .collect())
    }

    /// Runs on to a review's rebalance, or to the newest close. Returns the changes, and whether they were made.
    pub(crate) fn finish_review(&mut self, selection: Date, newest: Date) -> Result<(Rebalance, bool)> {
        for date in self.day.date.through(newest) {
            self.advance(date, Phase::Over)?;
            if let Some(done) = self.journal.rebalances.iter().find(|done| done.dates.selection == selection)
            {
                return Ok((done.clone(), true));
            }
        }
        let (pending, prices) = (self.selected_on(selection)?, self.holdings.clone());
        let (_, changes) =
            self.rebalanced(&pending, &prices).map_err(|error| error.on(self.day.index.id(), newest))?;
        let dates = ReviewDates { rebalance: self.expected_rebalance(pending.dates)?, ..pending.dates };
        Ok((Rebalance { dates, ..changes }, false))
    }
}

fn compare(
    review: &PendingReview,
    entry: Position,
    date: Date,
    before: Vec<(Id, Decimal)>,
    after: &[(Holding, Decimal)],
) -> Result<Rebalance> {
    let mut before: BTreeMap<Id, Decimal> = before.into_iter().collect();
    let (is_base, mut added, mut moved) = (before.is_empty(), Vec::new(), num(0));
    for (holding, weight) in after {
        let old = before.remove(&holding.id);
        added.extend(old.is_none().then(|| holding.id.clone()));
        moved += (num(*weight) - old.unwrap_or_default()).get()?.abs();
    }
    moved += before.values().copied().sum::<Num>();
    let turnover = if is_base { Decimal::ONE } else { (moved / 2).get()? };
    let dates = ReviewDates { rebalance: date, ..review.dates };
    Ok(Rebalance {
        dates,
        month: review.month,
        entry,
        added,
        deleted: before.into_keys().collect(),
        turnover,
    })
}
