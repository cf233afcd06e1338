//! The start of a review: whether it takes place, and what it knows of other indices and of earlier reviews.

use std::sync::Arc;

use indexlog_model::Date;
use indexlog_model::facts::ReviewStage;
use indexlog_model::rulebook::{RuleBook, Schedule, Select};

use super::evening::{ReviewCycle, stop};
use super::holdings::Holdings;
use super::journal::Journal;
use super::pending::PendingReview;
use crate::definition::{IndexDay, ReviewDates, ScheduledReview, selecting, triggers};
use crate::review::{ReviewContext, ReviewInputs, remember, select, test_condition};
use crate::{Error, Result};

impl<'k> ReviewCycle<'k> {
    /// What a review that selects today knows of other indices, and of the last review of its kind.
    pub(super) fn context(&mut self, review: ScheduledReview<'k>) -> Result<ReviewContext> {
        let (ScheduledReview { kind, dates, .. }, rules) = (review, &review.version.rules);
        Ok(ReviewContext {
            kind,
            is_base: review.month.is_none(),
            weights: self.sources.weights(rules, dates.selection, dates.rebalance)?.into(),
            previous: self.memory.previous.get(&kind).cloned().unwrap_or_default(),
            ..ReviewContext::plain(dates.selection)
        })
    }

    /// The same for screens and ranks that run between reviews, as a review of the first kind would.
    pub(super) fn context_between_reviews(
        &mut self,
        day: &IndexDay<'k>,
        rules: &RuleBook,
    ) -> Result<Arc<ReviewContext>> {
        let weights = self.sources.weights(rules, day.date, day.date)?.into();
        let previous = self.memory.previous.get(&0).cloned().unwrap_or_default();
        Ok(Arc::new(ReviewContext { is_base: true, weights, previous, ..ReviewContext::plain(day.date) }))
    }

    /// The first trigger that fires starts a review, unless an earlier kind has the same rebalance day.
    pub(super) fn test_triggers(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        journal: &mut Journal,
    ) -> Result<()> {
        for review in triggers(day.known, day.index, day.date)? {
            let context = self.context(review)?;
            if !self.takes_place(day, held, (review, &context), journal)? {
                continue;
            }
            let rivals = selecting(day.known, day.index, day.date, review.dates.rebalance)?;
            let is_outranked = rivals
                .iter()
                .any(|own| own.dates.rebalance == review.dates.rebalance && own.kind < review.kind);
            if !is_outranked && self.begin(day, held, review, journal)? {
                break;
            }
        }
        Ok(())
    }

    /// Makes today's selection. Returns false if the review does nothing.
    pub(super) fn begin(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        review: ScheduledReview<'k>,
        journal: &mut Journal,
    ) -> Result<bool> {
        if review.version.rules.schedules.len() > 1
            && self.pending.iter().any(|own| own.dates.rebalance == review.dates.rebalance)
        {
            return Ok(false);
        }
        let context = self.context(review)?;
        let empty = PendingReview::new((review, &Arc::new(context.clone())), Vec::new(), Vec::new());
        let mut attempt = || {
            if review.dates.weighting == day.date
                && !self.takes_place(day, held, (review, &context), journal)?
            {
                return Ok(None);
            }
            let context = self.remember(day, held, review, context.clone())?;
            self.select(day, held, (review, &context), journal).map(Some)
        };
        let Some(pending) = attempt().or_else(|error| stop(day, empty, error, journal).map(Some))? else {
            return Ok(false);
        };
        let slot = self.pending.partition_point(|own| own.dates.rebalance <= pending.dates.rebalance);
        self.pending.insert(slot, pending);
        Ok(true)
    }

    /// Whether a review goes ahead at the close of its weighting day. One that was announced from that day on does.
    fn takes_place(
        &self,
        day: &IndexDay<'k>,
        held: &Holdings,
        (review, context): (ScheduledReview<'k>, &ReviewContext),
        journal: &mut Journal,
    ) -> Result<bool> {
        if !review.procedure().is_some_and(Schedule::is_conditional) {
            return Ok(true);
        }
        let inputs = self.inputs(day, held, &review.version.rules, (review.month, context));
        self.goes_ahead(inputs, (review.month, review.dates), journal)
    }

    pub(super) fn goes_ahead(
        &self,
        inputs: ReviewInputs<'_, 'k>,
        (month, dates): (Option<Date>, ReviewDates),
        journal: &mut Journal,
    ) -> Result<bool> {
        let replaces_failures =
            inputs.context.procedure(inputs.rules).is_some_and(|kind| kind.select == Select::Failures);
        let by_rules = || {
            Ok::<_, Error>(
                test_condition(inputs, false)?.0 && !(replaces_failures && select(inputs, false)?.is_idle),
            )
        };
        let stage =
            if dates.selection == dates.weighting { ReviewStage::Selection } else { ReviewStage::Weighting };
        if self.recorded.get((month, stage))?.is_none_or(|recorded| recorded.selection != dates.selection) {
            return by_rules();
        }
        if journal.reviews_from.is_some() && by_rules() == Ok(false) {
            journal.called_off.push(month);
        }
        Ok(true)
    }

    /// Notes what `previous` will give at the next review of the kind, and adds who is eligible to the context.
    pub(super) fn remember(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        review: ScheduledReview<'k>,
        context: ReviewContext,
    ) -> Result<Arc<ReviewContext>> {
        let inputs = self.inputs(day, held, &review.version.rules, (review.month, &context));
        let selects = review.procedure().is_none_or(|kind| kind.select != Select::Members);
        let (mut eligible, figures) =
            remember(ReviewInputs { decided_through: day.date, ..inputs }, selects)?;
        // Decisions that mend a review later can change who is eligible in it. They never change what `previous` gives.
        if eligible.is_some() {
            let recorded = self.recorded.get((review.month, ReviewStage::Selection))?;
            let decided_through = recorded.map_or(inputs.decided_through, |recorded| recorded.date);
            if decided_through > day.date {
                eligible = remember(ReviewInputs { decided_through, ..inputs }, selects)?.0;
            }
        }
        match figures.is_empty() {
            true => self.memory.previous.remove(&review.kind),
            false => self.memory.previous.insert(review.kind, figures.into()),
        };
        Ok(Arc::new(ReviewContext { eligible, ..context }))
    }
}
