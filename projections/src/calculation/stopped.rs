//! A review that its own rules stop. Levels go on from the old holdings, and only the rebalance is blocked.
//!
//! A later decision can mend the review. It is then done again on the data of its own days, with the committee's
//! decisions through the day of the mending, and its results are dated that day.

use indexlog_model::Date;
use indexlog_model::facts::{Decision, DecisionType, ReviewResult};

use super::pending::PendingReview;
use super::{Phase, Run};
use crate::{Error, Result, Sourced};

pub(crate) fn can_mend_a_review(decision: &Sourced<Decision>) -> bool {
    use DecisionType::{Exclude, Include, Lift, Waive};
    matches!(decision.r#type, Include | Exclude | Lift | Waive)
}

impl Run<'_> {
    /// The last date whose decisions count for a review.
    pub(super) fn decided_through(&self, month: Option<Date>) -> Date {
        self.mended.get(&month).map_or(self.day.date, |date| self.day.date.max(*date))
    }

    /// The last date whose decisions counted for a recorded result.
    pub(super) fn recorded_through(&mut self, recorded: &ReviewResult) -> Date {
        let decisions = self.day.index.decisions(recorded.date, recorded.date);
        if recorded.date <= self.day.date || !decisions.iter().any(can_mend_a_review) {
            return self.day.date;
        }
        let mended = self.mended.entry(recorded.month).or_insert(recorded.date);
        *mended = recorded.date.max(*mended);
        recorded.date
    }

    /// Puts a review on hold if an error is of the kind that the committee can mend. Any other error is passed on.
    pub(super) fn stop(&mut self, pending: PendingReview, error: Error) -> Result<PendingReview> {
        if !matches!(error, Error::ReviewStopped(_) | Error::MissingValue { .. }) {
            return Err(error);
        }
        let text = format!("{error}. Levels go on until its rebalance on {}", pending.dates.rebalance);
        self.journal.flag(self.day.date, None, text);
        Ok(PendingReview {
            stop: Some(error.on(self.day.index.id(), self.day.date)),
            shares: None,
            ..pending
        })
    }

    /// Tries each stopped review again, if the committee has decided something today that may mend it.
    pub(super) fn mend_reviews(&mut self) -> Result<()> {
        let (known, index, today) = (self.day.known, self.day.index, self.day.date);
        for slot in 0..self.pending.len() {
            let PendingReview { month, dates, ref stop, .. } = self.pending[slot];
            let is_news = today > dates.selection && self.mended.get(&month) < Some(&today);
            if stop.is_none() || !is_news || !index.decisions(today, today).iter().any(can_mend_a_review) {
                continue;
            }
            self.mended.insert(month, today);
            let mut again = Run::resume(known, index, &self.variants[..1], dates.selection, today)?;
            (again.checkpoints, again.mended) = (None, self.mended.clone());
            again.journal.reviews_from = self.journal.reviews_from;
            again = again.compose()?;
            again.advance(today, Phase::Weighted)?;
            self.journal
                .reviews
                .extend(again.journal.reviews.into_iter().filter(|((own, _), _)| *own == month));
            if let Some(pending) = again.pending.into_iter().find(|pending| pending.month == month) {
                let text = match &pending.stop {
                    Some(error) => format!("in spite of today's decisions, {}", error.cause()),
                    None => format!("today's decisions mend the review of {}", dates.selection),
                };
                self.journal.flag(today, None, text);
                self.pending[slot] = pending;
            }
        }
        Ok(())
    }

    /// Looks ahead for the decisions that mend a review of today, so that it is shown as it was finally made.
    pub(crate) fn foresee_mending(
        &mut self,
        month: Option<Date>,
        selection: Date,
        newest: Date,
    ) -> Result<()> {
        let (known, index) = (self.day.known, self.day.index);
        let decisions = index.decisions(selection + 1, newest).iter().filter(|own| can_mend_a_review(own));
        let mut ahead = Run::resume(known, index, &self.variants[..1], selection, newest)?.compose()?;
        for decision in decisions {
            match ahead.advance(decision.date, Phase::Weighted) {
                Err(damaged @ Error::Damaged(_)) => return Err(damaged),
                Ok(()) if ahead.pending.iter().any(|pending| pending.month == month) => {}
                _ => break,
            }
        }
        self.mended.extend(ahead.mended.get(&month).map(|date| (month, *date)));
        Ok(())
    }
}
