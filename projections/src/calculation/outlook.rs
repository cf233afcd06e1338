//! What a run's waiting reviews and lists will come to, as far as is known on its date.

use indexlog_model::facts::{CompositionList, SelectedStock};
use indexlog_model::{Date, Decimal, Id};

use super::holdings::Holdings;
use super::journal::Rebalance;
use super::lists::listed;
use super::pending::PendingReview;
use super::rebalance::{may_rebalance, reviewed, weights};
use super::{Phase, Run};
use crate::definition::{ReviewDates, ScheduledReview};
use crate::review::{
    ReviewContext, ReviewInputs, SelectionResult, WeightingOutcome, remember, select, test_condition, weigh,
};
use crate::state::Sourced;
use crate::{Error, Result};

impl<'k> Run<'k> {
    fn placed(&self, error: Error) -> Error {
        error.on(self.day().index.id(), self.day().date)
    }

    /// What a waiting review has to go on today.
    pub(crate) fn review_inputs<'a>(&'a self, pending: &'a PendingReview) -> ReviewInputs<'a, 'k> {
        self.reviews().inputs(
            self.day(),
            self.holdings(),
            pending.rules(self.day()),
            (pending.month, &pending.context),
        )
    }

    /// Today's selection of a review, with the reason for every verdict.
    pub(crate) fn reasons(
        &self,
        review: ScheduledReview<'k>,
        context: &ReviewContext,
    ) -> Result<SelectionResult> {
        let inputs = self.reviews().inputs(
            self.day(),
            self.holdings(),
            &review.version.rules,
            (review.month, context),
        );
        select(inputs, true).map_err(|error| self.placed(error))
    }

    /// Whether the condition of a review holds today, and the values that decide it. `None` if it has no condition.
    pub(crate) fn condition(
        &self,
        review: ScheduledReview<'k>,
        context: &ReviewContext,
    ) -> Result<Option<(bool, String)>> {
        let inputs = self.reviews().inputs(
            self.day(),
            self.holdings(),
            &review.version.rules,
            (review.month, context),
        );
        let (holds, reason) = test_condition(inputs, true).map_err(|error| self.placed(error))?;
        Ok(reason.map(|reason| (holds, reason)))
    }

    /// What the steps and targets make of some selected stocks on today's data.
    pub(crate) fn weighting_outcome(
        &self,
        review: ScheduledReview<'k>,
        context: ReviewContext,
        mut stocks: Vec<SelectedStock>,
    ) -> Result<WeightingOutcome> {
        let (rules, mut outcome) = (&review.version.rules, WeightingOutcome::default());
        if rules.weighting.steps.is_empty() && rules.weighting.targets.is_empty() {
            return Ok(outcome);
        }
        let inputs = self.reviews().inputs(self.day(), self.holdings(), rules, (review.month, &context));
        let context = match self.pending().iter().find(|own| own.month == review.month) {
            Some(pending) => {
                stocks.clone_from(&pending.selected_stocks);
                &pending.context
            }
            None => &ReviewContext { eligible: remember(inputs, true)?.0, ..context.clone() },
        };
        weigh(ReviewInputs { context, ..inputs }, self.holdings(), &mut stocks, Some(&mut outcome))
            .map_err(|error| self.placed(error))?;
        Ok(outcome)
    }

    /// A waiting review with weights: its own, or else those that today's data would give.
    fn weighed(&self, pending: &PendingReview) -> Result<PendingReview> {
        pending.stop.clone().map_or(Ok(()), Err)?;
        let mut weighed = pending.clone();
        if !pending.is_weighted() {
            weighed
                .weigh(self.review_inputs(pending), self.holdings(), None)
                .map_err(|error| self.placed(error))?;
        }
        Ok(weighed)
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
        let mut so_far: Option<Rebalance> = None;
        for date in self.day().date.through(newest) {
            self.advance(date, Phase::Over)?;
            // The steps of a rebalance over several days count as one.
            let mut steps =
                self.journal.rebalances.iter().filter(|done| done.ends_review_of(selection)).cloned();
            so_far = steps.next().map(|first| steps.fold(first, Rebalance::and_then));
            if let Some(done) = so_far.take_if(|done| done.step.is_none_or(|(step, steps)| step == steps)) {
                return Ok((done, true));
            }
        }
        if let Some(done) = so_far {
            let (_, rest) = self.pro_forma_of(self.selected_on(selection)?)?;
            return Ok((Rebalance { step: done.step, ..done.and_then(rest) }, false));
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
