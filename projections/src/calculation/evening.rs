//! The evening of a date: selection, weighting, and then a rebalance or a list.
//!
//! A selection or a weighting is taken as it was recorded, or else from the rules. Where the rules stop a review, levels
//! go on from the old holdings and only its rebalance is blocked. A later decision can mend it. It is then done again on
//! the data of its own days, with the decisions through the day of the mending, and its results are dated that day.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use indexlog_model::Date;
use indexlog_model::event::{Check, Position};
use indexlog_model::facts::{Decision, ReviewResult, ReviewStage};
use indexlog_model::rulebook::RuleBook;

use super::checkpoint::Checkpoint;
use super::holdings::{Holding, Holdings};
use super::journal::{Journal, Rebalance};
use super::lists::listed;
use super::memory::ReviewMemory;
use super::pending::PendingReview;
use super::phasing::Phasing;
use super::rebalance::{Target, may_rebalance, rebalanced, reviewed, take_over};
use super::sources::Sources;
use super::succession::Succession;
use crate::definition::{IndexDay, ReviewDates, ScheduledReview};
use crate::market::{Mark, Quote};
use crate::review::{ReviewContext, ReviewInputs, broken_caps, select};
use crate::state::{Lists, RecordedReviews, ReviewKey, Sourced};
use crate::{Error, Result};

/// The reviews of one index in one run: those still to select, and those that wait for their rebalance.
///
/// A run makes it from the schedule. The waiting reviews are in the order of their scheduled rebalances, and rebalance in
/// that order. Only a rebalance changes the holdings that it is given.
pub(super) struct ReviewCycle<'k> {
    upcoming: VecDeque<ScheduledReview<'k>>,
    pub(super) pending: Vec<PendingReview>,
    /// Waivers and postponements decided from this date on are for the next rebalance.
    decided_from: Date,
    /// For each review that was stopped, by its month: the last day on which the committee set out to mend it.
    mended: BTreeMap<Option<Date>, Date>,
    pub(super) recorded: RecordedReviews<'k>,
    lists: Lists<'k>,
    pub(super) sources: Sources<'k>,
    pub(super) memory: ReviewMemory,
}

impl<'k> ReviewCycle<'k> {
    /// Without a checkpoint, it stands before the base composition.
    pub(super) fn new(
        recorded: RecordedReviews<'k>,
        lists: Lists<'k>,
        (upcoming, sources): (Vec<ScheduledReview<'k>>, Sources<'k>),
        saved: Option<&Checkpoint>,
    ) -> Self {
        Self {
            upcoming: upcoming.into(),
            pending: saved.map(|saved| saved.pending.clone()).unwrap_or_default(),
            decided_from: saved.map_or(Date::FIRST, |saved| saved.decided_from),
            mended: BTreeMap::new(),

            recorded,
            lists,
            sources,
            memory: saved.map(|saved| saved.memory.clone()).unwrap_or_default(),
        }
    }

    pub(super) fn lists(&self) -> Lists<'k> {
        self.lists
    }

    pub(super) fn pending(&self) -> &[PendingReview] {
        &self.pending
    }

    pub(super) fn decided_from(&self) -> Date {
        self.decided_from
    }

    /// The last date whose decisions count for a review.
    pub(super) fn decided_through(&self, month: Option<Date>, today: Date) -> Date {
        self.mended.get(&month).map_or(today, |date| today.max(*date))
    }

    /// Whether a decision of a date comes too late for a stage of the next review.
    pub(super) fn is_too_late(&self, stage: ReviewStage, date: Date) -> Result<bool> {
        let Some(next) = self.pending.first() else { return Ok(false) };
        // A review that is stopped or mended is done again, except for a selection that was announced before.
        let is_done_again = next.stop.is_some() || self.mended.get(&next.month) >= Some(&date);
        Ok(match stage {
            ReviewStage::Selection if is_done_again => {
                self.recorded.get((next.month, stage))?.is_some_and(|recorded| recorded.date < date)
            }
            ReviewStage::Selection => true,
            ReviewStage::Weighting => next.is_weighted() && !is_done_again,
        })
    }

    /// What the review of a month has to go on today.
    pub(super) fn inputs<'a>(
        &self,
        day: &'a IndexDay<'k>,
        held: &'a Holdings,
        rules: &'k RuleBook,
        (month, context): (Option<Date>, &'a ReviewContext),
    ) -> ReviewInputs<'a, 'k> {
        let decided_through = self.decided_through(month, day.date);
        ReviewInputs { day, rules, held, context, waived_from: self.decided_from, decided_through }
    }

    /// The base composition is selected, weighted and bought at one close.
    pub(super) fn buy_base(
        &mut self,
        day: &IndexDay<'k>,
        holdings: &mut Holdings,
        journal: &mut Journal,
    ) -> Result<()> {
        let mut stated = Holdings::new([]);
        for (name, start) in day.rules.basket.iter().flat_map(|basket| &basket.start_prices) {
            let mark = Mark { quote: Quote::Close(start.price, start.unit), date: day.date };
            stated.insert(Holding::new(day.listing(name)?, mark));
        }
        let outcome = match self.lists.on(day.date)? {
            Some(list) => listed(day, holdings, (&list, None), &stated)?,
            None if day.rules.is_given() => {
                return Err(Error::NoAnswer(
                    "it has no list of its base date; import one as compositions".into(),
                ));
            }
            None => {
                let review = ScheduledReview::base(day.index);
                let context = self.context(review)?;
                let context = self.remember(day, holdings, review, context)?;
                let selected = self.select(day, holdings, (review, &context), journal)?;
                let base = self.weigh(day, holdings, selected, &stated, journal)?;
                self.memory.take_effect(day, &base);
                reviewed(day, holdings, (&base, self.source(day, &base)?), &stated)?
            }
        };
        self.decided_from = day.date + 1;
        take_over(day, holdings, outcome, journal);
        Ok(())
    }

    /// The morning's endings, decisions and replacements reach the waiting reviews.
    pub(super) fn open(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        (decisions, successions): (&[Sourced<Decision>], &[Succession]),
        journal: &mut Journal,
    ) -> Result<()> {
        for slot in 0..self.pending.len() {
            let context = self.pending[slot].context.clone();
            let inputs =
                self.inputs(day, held, self.pending[slot].rules(day), (self.pending[slot].month, &context));
            let pending = &mut self.pending[slot];
            if pending.stop.is_none()
                && let Err(error) = pending.open(inputs, decisions, successions)
            {
                *pending = stop(day, pending.clone(), error, journal)?;
            }
        }
        Ok(())
    }

    pub(super) fn take_closes(&mut self, day: &IndexDay<'k>, held: &Holdings) -> Result<()> {
        self.pending.iter_mut().try_for_each(|pending| pending.take_closes(day, held))
    }

    pub(super) fn select_and_weigh(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        journal: &mut Journal,
    ) -> Result<()> {
        while let Some(review) = self.upcoming.pop_front_if(|review| review.dates.selection == day.date) {
            if !self.begin(day, held, review, journal)? {
                journal.lapsed.push(review.dates);
            }
        }
        if self.pending.is_empty() {
            self.test_triggers(day, held, journal)?;
        }
        let mut slot = 0;
        while let Some(pending) = self.pending.get(slot) {
            if pending.stop.is_none() && [pending.dates.weighting, pending.fixing].contains(&day.date) {
                let pending = pending.clone();
                match self.weigh_and_fix(day, held, pending.clone(), journal).transpose() {
                    Some(done) => {
                        self.pending[slot] = done.or_else(|error| stop(day, pending, error, journal))?
                    }
                    None => {
                        journal.lapsed.push(self.pending.remove(slot).dates);
                        continue;
                    }
                }
            }
            slot += 1;
        }
        Ok(())
    }

    /// Does what is due today. `None` if the review turns out to do nothing.
    fn weigh_and_fix(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        mut pending: PendingReview,
        journal: &mut Journal,
    ) -> Result<Option<PendingReview>> {
        if pending.dates.weighting == day.date {
            let inputs = self.inputs(day, held, pending.rules(day), (pending.month, &pending.context));
            let has_condition =
                pending.context.procedure(inputs.rules).is_some_and(|kind| kind.when.is_some());
            if has_condition
                && pending.dates.selection < day.date
                && !self.goes_ahead(inputs, (pending.month, pending.dates), journal)?
            {
                return Ok(None);
            }
            pending = self.weigh(day, held, pending, held, journal)?;
        }
        if pending.fixing == day.date {
            pending.fix(day, held)?;
        }
        Ok(Some(pending))
    }

    /// Puts today's list in place, if there is one. It stands in for the reviews that are due, even for one that has stopped.
    /// Returns whether there was one.
    pub(super) fn follow_list(
        &mut self,
        day: &IndexDay<'k>,
        holdings: &mut Holdings,
        journal: &mut Journal,
    ) -> Result<bool> {
        let Some(list) = self.lists.on(day.date)?.filter(|list| list.date > day.rules.base_date) else {
            return Ok(false);
        };
        let mut due = None;
        while let Some(first) = self.pending.first()
            && may_rebalance(day, holdings, self.decided_from, first.dates, Some(first))?
        {
            due = Some((first.month, first.dates));
            self.memory.take_effect(day, &self.pending.remove(0));
            self.decided_from = day.date + 1;
        }
        let prices = holdings.clone();
        let outcome = listed(day, holdings, (&list, due), &prices)?;
        take_over(day, holdings, outcome, journal);
        holdings.joined.clear();
        Ok(true)
    }

    /// Carries out the first waiting review, or its next step, if that is due. Returns whether it was.
    pub(super) fn rebalance(
        &mut self,
        day: &IndexDay<'k>,
        holdings: &mut Holdings,
        journal: &mut Journal,
    ) -> Result<bool> {
        let Some(first) = self.pending.first() else { return Ok(false) };
        if !may_rebalance(day, holdings, self.decided_from, first.dates, Some(first))? {
            return Ok(false);
        }
        let mut pending = self.pending.remove(0);
        pending.stop.clone().map_or(Ok(()), Err)?;
        let source = self.source(day, &pending)?;
        if pending.phasing.is_none() {
            self.memory.take_effect(day, &pending);
        }
        if day.known.versions().checks_for_mistakes() && pending.phasing.is_none() {
            let inputs = self.inputs(day, holdings, pending.rules(day), (pending.month, &pending.context));
            for (subject, text) in broken_caps(inputs, pending.dates.weighting, &pending.selected_stocks)? {
                journal.block(day.date, source, (Check::LimitBroken, subject), text);
            }
        }
        let prices = holdings.clone();
        let (steps, step) =
            (pending.steps(day), pending.phasing.as_ref().map_or(1, |phasing| phasing.done + 1));
        let changes =
            Rebalance::new(ReviewDates { rebalance: day.date, ..pending.dates }, pending.month, source);
        let changes = Rebalance { step: (steps > 1).then_some((step, steps)), ..changes };
        if step < steps {
            let phasing = pending.phasing.take().map_or_else(|| Phasing::start(day, holdings), Ok)?;
            let target =
                Target::Weights(phasing.next(day, &prices, pending.members(day, &prices)?, steps)?);
            let outcome = rebalanced(day, holdings, target, changes)?;
            take_over(day, holdings, outcome, journal);
            self.pending.insert(
                0,
                PendingReview { phasing: Some(Phasing { done: step, last: day.date, ..phasing }), ..pending },
            );
            return Ok(true);
        }
        let outcome = rebalanced(day, holdings, pending.target(day, &prices)?, changes)?;
        take_over(day, holdings, outcome, journal);
        self.decided_from = day.date + 1;
        Ok(true)
    }

    pub(super) fn select(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        (review, context): (ScheduledReview<'k>, &Arc<ReviewContext>),
        journal: &mut Journal,
    ) -> Result<PendingReview> {
        let (stage, inputs) =
            (ReviewStage::Selection, self.inputs(day, held, &review.version.rules, (review.month, context)));
        let by_rules = |inputs: ReviewInputs<'_, 'k>, journal: &mut Journal| {
            let result = select(inputs, false)?;
            result.remarks.into_iter().for_each(|(entry, text)| journal.flag(day.date, Some(entry), text));
            Ok(PendingReview::new((review, context), result.selected_stocks, result.reserves))
        };
        let Some(recorded) = self.recorded.get((review.month, stage))? else {
            return derive(inputs, (review.month, stage), journal, by_rules);
        };
        self.recheck(inputs, &recorded, journal, by_rules)?;
        let mut selected = Vec::with_capacity(recorded.members.len());
        for stock in &recorded.members {
            if day.has_ended(day.listing(&stock.id)?)? {
                let text = format!("{} was announced as selected, but is left out: it had ended", stock.id);
                journal.flag(day.date, Some(recorded.entry), text);
            } else {
                selected.push(stock.clone());
            }
        }
        Ok(PendingReview::new((review, context), selected, recorded.fact.reserves))
    }

    /// Stocks that `prices` holds keep their prices.
    fn weigh(
        &mut self,
        day: &IndexDay<'k>,
        held: &Holdings,
        mut pending: PendingReview,
        prices: &Holdings,
        journal: &mut Journal,
    ) -> Result<PendingReview> {
        let (key, context) = ((pending.month, ReviewStage::Weighting), pending.context.clone());
        let inputs = self.inputs(day, held, pending.rules(day), (pending.month, &context));
        let by_rules = |inputs: ReviewInputs<'_, 'k>, _: &mut Journal| {
            let mut pending = pending.clone();
            pending.weigh(inputs, prices, None).map(|()| pending)
        };
        // One share of each leaves nothing to announce.
        if inputs.rules.is_price_weighted() {
            return by_rules(inputs, journal);
        }
        let Some(recorded) = self.recorded.get(key)? else { return derive(inputs, key, journal, by_rules) };
        if recorded.members.iter().map(|own| &own.id).eq(pending.selected_stocks.iter().map(|own| &own.id)) {
            self.recheck(inputs, &recorded, journal, by_rules)?;
            pending.adopt(recorded.fact.members, day, prices)?;
            return Ok(pending);
        }
        let text = "the announced weights are set aside and solved again: a correction has changed the stocks that they are for";
        journal.flag(day.date, Some(recorded.entry), text.into());
        Ok(PendingReview { is_solved_again: true, ..derive(inputs, key, journal, by_rules)? })
    }

    /// Applies the rules beside a recorded result, if the journal asks. That they would now stop the review stops nothing.
    fn recheck(
        &mut self,
        inputs: ReviewInputs<'_, 'k>,
        recorded: &ReviewResult,
        journal: &mut Journal,
        by_rules: impl FnOnce(ReviewInputs<'_, 'k>, &mut Journal) -> Result<PendingReview>,
    ) -> Result<()> {
        let (day, month) = (inputs.day, recorded.month);
        let was_mended =
            recorded.date > day.date && day.index.last_mending(recorded.date, recorded.date).is_some();
        if was_mended {
            self.mended.insert(month, self.decided_through(month, recorded.date));
        }
        let inputs =
            ReviewInputs { decided_through: if was_mended { recorded.date } else { day.date }, ..inputs };
        let is_wanted = journal.reviews_from.is_some_and(|from| from <= inputs.decided_through);
        match is_wanted.then(|| derive(inputs, (month, recorded.stage), journal, by_rules)) {
            Some(Err(damaged @ Error::Damaged(_))) => Err(damaged),
            _ => Ok(()),
        }
    }

    /// The recorded review that a waiting one follows, or else its rule book.
    pub(super) fn source(&self, day: &IndexDay<'_>, pending: &PendingReview) -> Result<Position> {
        let stage = |stage| self.recorded.entry((pending.month, stage));
        let is_as_recorded = pending.is_weighted() && !pending.is_solved_again;
        let weighting = if is_as_recorded { stage(ReviewStage::Weighting)? } else { None };
        Ok(weighting
            .or(stage(ReviewStage::Selection)?)
            .unwrap_or(day.index.version_on(pending.version).definition.entry))
    }

    /// A stopped review that today's decisions may mend, and that has not been tried with them: its month and its
    /// selection day. From now on those decisions count for it.
    pub(super) fn next_to_mend(&mut self, day: &IndexDay<'_>) -> Option<(Option<Date>, Date)> {
        let is_due = |own: &&PendingReview| {
            own.stop.is_some()
                && own.dates.selection < day.date
                && self.mended.get(&own.month) < Some(&day.date)
        };
        let pending = self.pending.iter().find(is_due)?;
        self.mended.insert(pending.month, day.index.last_mending(day.date, day.date)?);
        Some((pending.month, pending.dates.selection))
    }

    /// Takes over the days of mending that another run of the index has come across.
    pub(super) fn learn_mending(&mut self, other: &Self) {
        self.mended.extend(&other.mended);
    }

    /// Puts a review that another run has done again in the place of the stopped one.
    pub(super) fn replace(&mut self, day: &IndexDay<'_>, mended: &PendingReview, journal: &mut Journal) {
        let text = match &mended.stop {
            Some(error) => format!("in spite of today's decisions, {}", error.cause()),
            None => format!("today's decisions mend the review of {}", mended.dates.selection),
        };
        // A review that is still stopped is news for whoever recorded the decisions.
        let entries = day.index.decisions(day.date, day.date).iter().map(|decision| decision.entry);
        journal.flag(day.date, entries.max().filter(|_| mended.stop.is_some()), text);
        self.pending
            .iter_mut()
            .filter(|own| own.month == mended.month)
            .for_each(|own| own.clone_from(mended));
    }
}

/// Applies the rules, and keeps the result if the journal asks for that.
fn derive<'k>(
    inputs: ReviewInputs<'_, 'k>,
    key: ReviewKey,
    journal: &mut Journal,
    by_rules: impl FnOnce(ReviewInputs<'_, 'k>, &mut Journal) -> Result<PendingReview>,
) -> Result<PendingReview> {
    let derived = by_rules(inputs, journal);
    if journal.reviews_from.is_some() {
        let dated = |pending: &PendingReview| ReviewResult {
            date: inputs.decided_through,
            ..pending.result(inputs.day, key.1)
        };
        // A recorded review that the rules would no longer hold has no result.
        if journal.called_off.contains(&key.0) {
            return derived;
        }
        journal.reviews.insert(key, derived.as_ref().map(dated).map_err(Error::clone));
    }
    derived
}

/// Puts a review on hold if an error is of the kind that the committee can mend. Any other error is passed on.
pub(super) fn stop(
    day: &IndexDay<'_>,
    pending: PendingReview,
    error: Error,
    journal: &mut Journal,
) -> Result<PendingReview> {
    if !error.stops_a_review() {
        return Err(error);
    }
    journal.flag(
        day.date,
        None,
        format!("{error}. Levels go on until its rebalance on {}", pending.dates.rebalance),
    );
    Ok(PendingReview { stop: Some(error.on(day.index.id(), day.date)), shares: None, ..pending })
}
