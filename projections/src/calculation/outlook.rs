//! What a run's waiting reviews and lists will come to, as far as is known on its date.

use indexlog_model::facts::CompositionList;
use indexlog_model::{Date, Decimal, Id};

use super::holdings::Holdings;
use super::journal::Rebalance;
use super::lists::listed;
use super::pending::PendingReview;
use super::rebalance::{may_rebalance, reviewed, weights};
use super::{Phase, Run};
use crate::definition::{ReviewDates, ScheduledReview};
use crate::review::{ReviewInputs, SelectionResult, select};
use crate::state::Sourced;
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
    fn pro_forma_of(&self, pending: &PendingReview) -> Result<(Holdings, Rebalance)> {
        let pending = self.weighed(pending)?;
        let review = (&pending, self.reviews().source(self.day(), &pending)?);
        reviewed(self.day(), &mut self.holdings().clone(), review, self.holdings())
            .map_err(|error| self.placed(error))
    }

    /// The same for a list, which stands in for a waiting review if one is due on its date.
    fn pro_forma_of_list(&self, list: &Sourced<CompositionList>) -> Result<(Holdings, Rebalance)> {
        let mut due = None;
        for pending in self.pending().iter().filter(|pending| pending.dates.rebalance <= list.date) {
            if self.first_rebalance_day(pending.dates, self.day().date)? == list.date {
                due = Some((pending.month, pending.dates));
            }
        }
        listed(self.day(), &mut self.holdings().clone(), (list, due), self.holdings())
            .map_err(|error| self.placed(error))
    }

    /// The list that takes over this evening, other than that of the base date.
    pub(crate) fn todays_list(&self) -> Result<Option<Sourced<CompositionList>>> {
        Ok(self.reviews().lists().on(self.day().date)?.filter(|list| list.date > self.day().rules.base_date))
    }

    /// The first list that has yet to take over.
    pub(crate) fn next_list(&self) -> Result<Option<Sourced<CompositionList>>> {
        let (day, is_over) = (self.day(), self.phase() == Phase::Over);
        let from = if is_over || day.date == day.rules.base_date { day.date + 1 } else { day.date };
        Ok(self.reviews().lists().next(from)?.filter(|list| list.date <= day.index.last_date()))
    }

    /// The holdings as the next rebalance or list would leave them at today's close. `None` if neither is waiting.
    pub(crate) fn pro_forma(&self) -> Result<Option<(Holdings, Rebalance)>> {
        match (self.pending().first(), self.next_list()?) {
            (Some(pending), Some(list))
                if pending.dates.rebalance < list.date
                    && self.first_rebalance_day(pending.dates, self.day().date)? < list.date =>
            {
                self.pro_forma_of(pending).map(Some)
            }
            (_, Some(list)) => self.pro_forma_of_list(&list).map(Some),
            (pending, None) => pending.map(|pending| self.pro_forma_of(pending)).transpose(),
        }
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

    /// What a list changes, or as of today would change, with its weights. The run goes on to the list's date if it can.
    pub(crate) fn follow(
        &mut self,
        list: &Sourced<CompositionList>,
        newest: Date,
    ) -> Result<(Rebalance, Vec<(Id, Decimal)>)> {
        self.advance(list.date.min(newest), Phase::Weighted)?;
        if let Some(base) = self.journal.rebalances.first().filter(|done| done.entry == list.entry) {
            return Ok((base.clone(), self.weights()?));
        }
        let (mut holdings, changes) = self.pro_forma_of_list(list)?;
        Ok((changes, weights(self.day(), &mut holdings)?))
    }

    pub(crate) fn pending_weights(&self, selection: Date) -> Result<Vec<(Id, Decimal)>> {
        let selected = self.weighed(self.selected_on(selection)?)?.selected_stocks;
        Ok(selected.into_iter().map(|stock| (stock.id, stock.weight)).collect())
    }

    /// The day on which a rebalance that is still ahead will take place.
    pub(crate) fn expected_rebalance(&self, dates: ReviewDates) -> Result<Date> {
        self.first_rebalance_day(dates, self.day().date + 1)
    }

    fn first_rebalance_day(&self, dates: ReviewDates, from: Date) -> Result<Date> {
        let pending = self.pending().iter().find(|pending| pending.dates == dates);
        for date in dates.rebalance.max(from).through(Date::LAST) {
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
            if let Some(done) = self.journal.rebalances.iter().find(|done| done.ends_review_of(selection)) {
                return Ok((done.clone(), true));
            }
        }
        let pending = self.selected_on(selection)?;
        let dates = ReviewDates { rebalance: self.expected_rebalance(pending.dates)?, ..pending.dates };
        let (_, changes) = match self.reviews().lists().on(dates.rebalance)? {
            Some(list) => self.pro_forma_of_list(&list)?,
            None => self.pro_forma_of(pending)?,
        };
        Ok((Rebalance { dates, ..changes }, false))
    }
}
