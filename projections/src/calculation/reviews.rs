//! The selection and the weighting of a review: as they were recorded, or else by the rules.

use indexlog_model::Date;
use indexlog_model::event::Position;
use indexlog_model::facts::{Pick, ReviewStage, Ruling, Waiver};
use indexlog_model::rulebook::RuleBook;

use super::Run;
use super::book::Book;
use super::pending::Pending;
use crate::review::{Reviewing, Selected, select};
use crate::schedule::Scheduled;
use crate::{Error, Result};

impl<'k> Run<'k> {
    pub(super) fn select_and_weigh(&mut self) -> Result<()> {
        let date = self.day.date;
        while let Some(review) = self.upcoming.pop_front_if(|review| review.dates.selection == date) {
            let pending = self.select(review)?;
            self.pending.push(pending);
        }
        for place in 0..self.pending.len() {
            if self.pending[place].dates.weighting == date {
                self.pending[place] = self.weigh(self.pending[place].clone(), &self.book.clone())?;
            }
        }
        Ok(())
    }

    pub(super) fn select(&mut self, review: Scheduled<'k>) -> Result<Pending> {
        let recorded = self.recorded.get((review.month, ReviewStage::Selection))?;
        let by_rules = |run: &mut Self| {
            let selected = run.reviewing(&review.version.rules, |review| select(review, false))?;
            run.journal.flags.extend(selected.flags);
            Ok(Pending::new(review, selected.picks, selected.reserves))
        };
        let Some(recorded) = recorded else {
            return self.derive(review.month, ReviewStage::Selection, by_rules);
        };
        self.recheck(review.month, ReviewStage::Selection, by_rules)?;
        let mut picks: Vec<Pick> = Vec::with_capacity(recorded.members.len());
        for pick in &recorded.members {
            match self.day.has_ended(self.day.listing(&pick.id)?)? {
                true => self.journal.flag(
                    self.day.date,
                    Some(recorded.entry),
                    format!("{} was announced as selected, but is left out: it had ended", pick.id),
                ),
                false => picks.push(pick.clone()),
            }
        }
        Ok(Pending::new(review, picks, recorded.fact.reserves))
    }

    /// Stocks that `prices` holds keep their prices.
    pub(super) fn weigh(&mut self, mut pending: Pending, prices: &Book) -> Result<Pending> {
        let (month, rules) = (pending.month, pending.rules(&self.day));
        let by_rules = |run: &mut Self| {
            let mut pending = pending.clone();
            run.reviewing(rules, |review| pending.weigh(review, prices)).map(|()| pending)
        };
        // One share of each leaves nothing to announce.
        if rules.is_price_weighted() {
            return by_rules(self);
        }
        match self.recorded.get((month, ReviewStage::Weighting))? {
            Some(recorded)
                if recorded
                    .members
                    .iter()
                    .map(|pick| &pick.id)
                    .eq(pending.picks.iter().map(|pick| &pick.id)) =>
            {
                self.recheck(month, ReviewStage::Weighting, by_rules)?;
                pending.adopt(recorded.fact.members, &self.day, prices)?;
                Ok(pending)
            }
            Some(recorded) => {
                let text = "the announced weights are set aside and solved again: a correction has changed the stocks that they are for";
                self.journal.flag(self.day.date, Some(recorded.entry), text.into());
                let mut solved = self.derive(month, ReviewStage::Weighting, by_rules)?;
                solved.is_solved_again = true;
                Ok(solved)
            }
            None => self.derive(month, ReviewStage::Weighting, by_rules),
        }
    }

    /// The recorded review that one follows, or else its rule book.
    pub(super) fn source(&self, pending: &Pending) -> Result<Position> {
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

    /// Applies the rules, and keeps the result if that is asked for.
    fn derive(
        &mut self,
        month: Option<Date>,
        stage: ReviewStage,
        by_rules: impl FnOnce(&mut Self) -> Result<Pending>,
    ) -> Result<Pending> {
        let derived = by_rules(self);
        if self.journal.reviews_from.is_some() {
            let result =
                derived.as_ref().map(|pending| pending.result(&self.day, stage)).map_err(Error::clone);
            self.journal.reviews.insert((month, stage), result);
        }
        derived
    }

    /// Applies the rules beside a recorded result. That they would now stop the review stops nothing.
    fn recheck(
        &mut self,
        month: Option<Date>,
        stage: ReviewStage,
        by_rules: impl FnOnce(&mut Self) -> Result<Pending>,
    ) -> Result<()> {
        match self
            .journal
            .reviews_from
            .filter(|from| *from <= self.day.date)
            .map(|_| self.derive(month, stage, by_rules))
        {
            Some(Err(damaged @ Error::Damaged(_))) => Err(damaged),
            _ => Ok(()),
        }
    }

    /// A pending review with weights: its own, or else those that today's data would give.
    pub(crate) fn weighed(&self, pending: &Pending) -> Result<Pending> {
        let mut pending = pending.clone();
        if !pending.is_weighted() {
            self.reviewing(pending.rules(&self.day), |review| pending.weigh(review, &self.book))
                .map_err(|error| error.on(self.day.index.id(), self.day.date))?;
        }
        Ok(pending)
    }

    /// Today's selection under these rules, with the reason for every verdict.
    pub(crate) fn reasons(&self, rules: &'k RuleBook) -> Result<Selected> {
        self.reviewing(rules, |review| select(review, true))
            .map_err(|error| error.on(self.day.index.id(), self.day.date))
    }

    fn reviewing<T>(&self, rules: &'k RuleBook, work: impl FnOnce(Reviewing<'_, 'k>) -> T) -> T {
        work(Reviewing { day: &self.day, rules, held: &self.book, waivers: &self.waivers() })
    }

    pub(super) fn waivers(&self) -> Vec<Waiver> {
        let rulings = self
            .day
            .index
            .decisions(self.review_from, self.day.date)
            .iter()
            .map(|decision| decision.ruling());
        rulings
            .filter_map(|ruling| if let Ok(Ruling::Waive(waiver)) = ruling { Some(waiver) } else { None })
            .collect()
    }
}
