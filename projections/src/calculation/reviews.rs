//! The selection and the weighting of a review: as they were recorded, or else by the rules.

use indexlog_model::Date;
use indexlog_model::event::Position;
use indexlog_model::facts::{ReviewResult, ReviewStage, SelectedStock};
use indexlog_model::rulebook::RuleBook;

use super::Run;
use super::holdings::Holdings;
use super::pending::PendingReview;
use crate::publication::ReviewKey;
use crate::review::{ReviewInputs, SelectionResult, select};
use crate::schedule::ScheduledReview;
use crate::{Error, Result};

impl<'k> Run<'k> {
    pub(super) fn select_and_weigh(&mut self) -> Result<()> {
        let date = self.day.date;
        while let Some(review) = self.upcoming.pop_front_if(|review| review.dates.selection == date) {
            let pending = self
                .select(review)
                .or_else(|error| self.stop(PendingReview::new(review, Vec::new(), Vec::new()), error))?;
            self.pending.push(pending);
        }
        for slot in 0..self.pending.len() {
            if self.pending[slot].dates.weighting == date && self.pending[slot].stop.is_none() {
                let pending = self.pending[slot].clone();
                let weighted = self.weigh(pending.clone(), &self.holdings.clone());
                self.pending[slot] = weighted.or_else(|error| self.stop(pending, error))?;
            }
        }
        self.mend_reviews()
    }

    pub(super) fn select(&mut self, review: ScheduledReview<'k>) -> Result<PendingReview> {
        let recorded = self.recorded.get((review.month, ReviewStage::Selection))?;
        let by_rules = |run: &mut Self, through| {
            let selected = select(run.reviewing(&review.version.rules, through), false)?;
            run.journal.flags.extend(selected.flags);
            Ok(PendingReview::new(review, selected.selected_stocks, selected.reserves))
        };
        let Some(recorded) = recorded else {
            return self.derive(
                (review.month, ReviewStage::Selection),
                self.decided_through(review.month),
                by_rules,
            );
        };
        self.recheck(&recorded, by_rules)?;
        let mut selected_stocks: Vec<SelectedStock> = Vec::with_capacity(recorded.members.len());
        for chosen in &recorded.members {
            match self.day.has_ended(self.day.listing(&chosen.id)?)? {
                true => self.journal.flag(
                    self.day.date,
                    Some(recorded.entry),
                    format!("{} was announced as selected, but is left out: it had ended", chosen.id),
                ),
                false => selected_stocks.push(chosen.clone()),
            }
        }
        Ok(PendingReview::new(review, selected_stocks, recorded.fact.reserves))
    }

    /// Stocks that `prices` holds keep their prices.
    pub(super) fn weigh(&mut self, mut pending: PendingReview, prices: &Holdings) -> Result<PendingReview> {
        let (month, rules) = (pending.month, pending.rules(&self.day));
        let through = self.decided_through(month);
        let by_rules = |run: &mut Self, through| {
            let mut pending = pending.clone();
            pending.weigh(run.reviewing(rules, through), prices).map(|()| pending)
        };
        // One share of each leaves nothing to announce.
        if rules.is_price_weighted() {
            return by_rules(self, through);
        }
        match self.recorded.get((month, ReviewStage::Weighting))? {
            Some(recorded)
                if recorded
                    .members
                    .iter()
                    .map(|chosen| &chosen.id)
                    .eq(pending.selected_stocks.iter().map(|chosen| &chosen.id)) =>
            {
                self.recheck(&recorded, by_rules)?;
                pending.adopt(recorded.fact.members, &self.day, prices)?;
                Ok(pending)
            }
            Some(recorded) => {
                let text = "the announced weights are set aside and solved again: a correction has changed the stocks that they are for";
                self.journal.flag(self.day.date, Some(recorded.entry), text.into());
                let mut solved = self.derive((month, ReviewStage::Weighting), through, by_rules)?;
                solved.is_solved_again = true;
                Ok(solved)
            }
            None => self.derive((month, ReviewStage::Weighting), through, by_rules),
        }
    }

    /// The recorded review that one follows, or else its rule book.
    pub(super) fn source(&self, pending: &PendingReview) -> Result<Position> {
        let stage = |stage| self.recorded.entry((pending.month, stage));
        let weighting = if pending.is_weighted() && !pending.is_solved_again {
            stage(ReviewStage::Weighting)?
        } else {
            None
        };
        Ok(weighting
            .or(stage(ReviewStage::Selection)?)
            .unwrap_or(self.day.index.version_on(pending.version).definition.entry))
    }

    /// Applies the rules with the decisions through a date, and keeps the result if that is asked for.
    fn derive(
        &mut self,
        key: ReviewKey,
        through: Date,
        by_rules: impl FnOnce(&mut Self, Date) -> Result<PendingReview>,
    ) -> Result<PendingReview> {
        let derived = by_rules(self, through);
        if self.journal.reviews_from.is_some() {
            let dated =
                |pending: &PendingReview| ReviewResult { date: through, ..pending.result(&self.day, key.1) };
            self.journal.reviews.insert(key, derived.as_ref().map(dated).map_err(Error::clone));
        }
        derived
    }

    /// Applies the rules beside a recorded result. That they would now stop the review stops nothing.
    fn recheck(
        &mut self,
        recorded: &ReviewResult,
        by_rules: impl FnOnce(&mut Self, Date) -> Result<PendingReview>,
    ) -> Result<()> {
        let through = self.recorded_through(recorded);
        let is_wanted = self.journal.reviews_from.is_some_and(|from| from <= through);
        match is_wanted.then(|| self.derive((recorded.month, recorded.stage), through, by_rules)) {
            Some(Err(damaged @ Error::Damaged(_))) => Err(damaged),
            _ => Ok(()),
        }
    }

    /// A pending review with weights: its own, or else those that today's data would give.
    pub(crate) fn weighed(&self, pending: &PendingReview) -> Result<PendingReview> {
        pending.stop.clone().map_or(Ok(()), Err)?;
        let mut pending = pending.clone();
        if !pending.is_weighted() {
            pending
                .weigh(self.reviewing_today(&pending), &self.holdings)
                .map_err(|error| error.on(self.day.index.id(), self.day.date))?;
        }
        Ok(pending)
    }

    /// Today's selection of a review, with the reason for every verdict.
    pub(crate) fn reasons(&self, review: ScheduledReview<'k>) -> Result<SelectionResult> {
        select(self.reviewing(&review.version.rules, self.decided_through(review.month)), true)
            .map_err(|error| error.on(self.day.index.id(), self.day.date))
    }

    /// What a waiting review has to go on today.
    pub(crate) fn reviewing_today(&self, pending: &PendingReview) -> ReviewInputs<'_, 'k> {
        self.reviewing(pending.rules(&self.day), self.decided_through(pending.month))
    }

    fn reviewing(&self, rules: &'k RuleBook, decided_through: Date) -> ReviewInputs<'_, 'k> {
        ReviewInputs {
            day: &self.day,
            rules,
            held: &self.holdings,
            waived_from: self.review_from,
            decided_through,
        }
    }
}
