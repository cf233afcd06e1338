//! What a run's waiting reviews will come to, as far as is known on its date.

use indexlog_model::{Date, Decimal, Id};

use super::holdings::Holdings;
use super::journal::Rebalance;
use super::pending::PendingReview;
use super::rebalance::{may_rebalance, rebalanced, weights};
use super::{Phase, Run};
use crate::definition::{ReviewDates, ScheduledReview};
use crate::review::{ReviewInputs, SelectionResult, select};
use crate::{Error, Result};

impl<'k> Run<'k> {
    fn placed(&self, error: Error) -> Error {
        error.on(self.day().index.id(), self.day().date)
    }

    /// What a waiting review has to go on today.
    pub(crate) fn review_inputs(&self, pending: &PendingReview) -> ReviewInputs<'_, 'k> {
        self.reviews().inputs(self.day(), self.holdings(), pending.rules(self.day()), pending.month)
    }

    /// Today's selection of a review, with the reason for every verdict.
    pub(crate) fn reasons(&self, review: ScheduledReview<'k>) -> Result<SelectionResult> {
        let inputs = self.reviews().inputs(self.day(), self.holdings(), &review.version.rules, review.month);
        select(inputs, true).map_err(|error| self.placed(error))
    }

    /// A waiting review with weights: its own, or else those that today's data would give.
    fn weighed(&self, pending: &PendingReview) -> Result<PendingReview> {
        pending.stop.clone().map_or(Ok(()), Err)?;
        let mut pending = pending.clone();
        if !pending.is_weighted() {
            pending
                .weigh(self.review_inputs(&pending), self.holdings())
                .map_err(|error| self.placed(error))?;
        }
        Ok(pending)
    }

    /// The holdings as they would be if a waiting review rebalanced at today's close, and what that would change.
    pub(crate) fn pro_forma(&self, pending: &PendingReview) -> Result<(Holdings, Rebalance)> {
        let pending = self.weighed(pending)?;
        let review = (&pending, self.reviews().source(self.day(), &pending)?);
        rebalanced(self.day(), &mut self.holdings().clone(), review, self.holdings())
            .map_err(|error| self.placed(error))
    }

    /// The members' weights in the first variant.
    pub(crate) fn weights(&self) -> Result<Vec<(Id, Decimal)>> {
        weights(self.day(), &mut self.holdings().clone())
    }

    fn selected_on(&self, selection: Date) -> Result<&PendingReview> {
        let pending = self.pending().iter().find(|pending| pending.dates.selection == selection);
        pending
            .ok_or_else(|| Error::NoAnswer(format!("no review of {selection} is waiting for its rebalance")))
    }

    pub(crate) fn pending_weights(&self, selection: Date) -> Result<Vec<(Id, Decimal)>> {
        let selected = self.weighed(self.selected_on(selection)?)?.selected_stocks;
        Ok(selected.into_iter().map(|stock| (stock.id, stock.weight)).collect())
    }

    /// The day on which a rebalance that is still ahead will take place.
    pub(crate) fn expected_rebalance(&self, dates: ReviewDates) -> Result<Date> {
        let pending = self.pending().iter().find(|pending| pending.dates == dates);
        for date in dates.rebalance.max(self.day().date + 1).through(Date::LAST) {
            let (day, decided_from) = (self.day().on(date), self.reviews().decided_from());
            if may_rebalance(&day, self.holdings(), decided_from, dates, pending)
                .map_err(|error| error.on(day.index.id(), date))?
            {
                return Ok(date);
            }
        }
        Err(Error::Impossible("a rebalance is postponed for ever".into()))
    }

    /// Runs on to a review's rebalance, or to the newest close. Returns the changes, and whether they were made.
    pub(crate) fn finish_review(&mut self, selection: Date, newest: Date) -> Result<(Rebalance, bool)> {
        for date in self.day().date.through(newest) {
            self.advance(date, Phase::Over)?;
            if let Some(done) = self.journal.rebalances.iter().find(|done| done.dates.selection == selection)
            {
                return Ok((done.clone(), true));
            }
        }
        let pending = self.selected_on(selection)?;
        let (_, changes) = self.pro_forma(pending)?;
        let dates = ReviewDates { rebalance: self.expected_rebalance(pending.dates)?, ..pending.dates };
        Ok((Rebalance { dates, ..changes }, false))
    }
}
