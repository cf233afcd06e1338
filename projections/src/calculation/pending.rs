//! A review between its selection and its rebalance.

use indexlog_model::facts::{Decision, Pick, ReviewResult, ReviewStage, Ruling};
use indexlog_model::rulebook::{Hold, RuleBook, Variant};
use indexlog_model::{Date, Decimal, Id, Num, num};

use super::Day;
use super::book::{Book, Line, MAX_TRACKS};
use super::decisions::waits_as_a_child;
use super::journal::Cause;
use super::morning::Morning;
use crate::review::{Reviewing, regroup, reweigh, set_size, stand_in, weigh};
use crate::schedule::Scheduled;
use crate::{Error, Result, ReviewDates, Sourced};

/// What fixed shares are worth on the weighting day. Only their proportions matter.
const NOTIONAL: u32 = 1_000_000;

#[derive(Debug, Clone)]
pub(crate) struct Pending {
    pub(crate) dates: ReviewDates,
    pub(super) month: Option<Date>,
    /// A date on which the governing version of the rule book is in force.
    pub(super) version: Date,
    pub(crate) picks: Vec<Pick>,
    pub(super) reserves: Vec<Pick>,
    pub(super) weighted: bool,
    /// Its recorded weights were set aside.
    pub(super) is_solved_again: bool,
    /// Fixed shares, which go through actions as PR holdings do.
    pub(super) shares: Option<Book>,
    /// Why it cannot go on, until the committee mends it.
    pub(crate) stop: Option<Error>,
}

impl Pending {
    pub(super) fn new(review: Scheduled<'_>, picks: Vec<Pick>, reserves: Vec<Pick>) -> Self {
        let Scheduled { month, dates, version } = review;
        let version = version.rules.effective.unwrap_or(Date::FIRST);
        Self {
            dates,
            month,
            version,
            picks,
            reserves,
            weighted: false,
            is_solved_again: false,
            shares: None,
            stop: None,
        }
    }

    pub(super) fn without_feeds(&self) -> Self {
        Self {
            shares: self.shares.as_ref().map(|book| book.copy_of([Variant::Price].into_iter())),
            ..self.clone()
        }
    }

    /// It as the log would record it today, after one of its stages.
    pub(super) fn result(&self, day: &Day<'_>, stage: ReviewStage) -> ReviewResult {
        let shares = |id: &Id| {
            self.shares.as_ref().and_then(|book| Some(book.lines()[book.place(id)?].shares[0].into()))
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
                .picks
                .iter()
                .map(|pick| Pick { shares: shares(&pick.id), ..pick.clone() })
                .collect(),
            reserves: if stage == ReviewStage::Selection { self.reserves.clone() } else { Vec::new() },
            short_notice: None,
        }
    }

    /// Takes recorded weights and shares in place of its own.
    pub(super) fn adopt(&mut self, recorded: Vec<Pick>, day: &Day<'_>, prices: &Book) -> Result<()> {
        (self.picks, self.weighted) = (recorded, true);
        if let Some(counts) = self.picks.iter().map(|pick| pick.shares).collect::<Option<Vec<_>>>() {
            let mut book = Book::new([Variant::Price]);
            for ((mut line, _), count) in self.lines(day, prices)?.into_iter().zip(counts) {
                line.set_shares(0, num(count))?;
                book.insert(line);
            }
            self.shares = Some(book);
        }
        Ok(())
    }

    pub(super) fn rules<'k>(&self, day: &Day<'k>) -> &'k RuleBook {
        day.index.rules_on(self.version)
    }

    pub(super) fn awaits(&self, id: &Id) -> bool {
        self.picks.iter().any(|pick| pick.id == *id)
    }

    pub(super) fn is_weighted(&self) -> bool {
        self.weighted
    }

    /// Stocks that `prices` holds keep their prices.
    pub(super) fn weigh(&mut self, review: Reviewing<'_, '_>, prices: &Book) -> Result<()> {
        weigh(review, prices, &mut self.picks)?;
        self.weighted = true;
        if review.rules.weighting.hold == Hold::FixedShares {
            let mut book = Book::new([Variant::Price]);
            book.rebuild(review.day, self.lines(review.day, prices)?, [num(NOTIONAL); MAX_TRACKS])?;
            self.shares = Some(book);
        }
        Ok(())
    }

    /// The morning's endings and decisions reach the selected stocks.
    pub(super) fn open(&mut self, review: Reviewing<'_, '_>, decisions: &[Sourced<Decision>]) -> Result<()> {
        let (day, before) = (review.day, self.picks.len());
        let mut changed = false;
        for decision in decisions {
            changed |= self.decide(decision, review)?;
        }
        let stand_ins = self.drop_ended(review)?;
        if self.picks.is_empty() {
            return Err(Error::ReviewStopped(format!(
                "none of the stocks selected on {} is left",
                self.dates.selection
            )));
        }
        let Some(book) = &mut self.shares else {
            let successors = decisions.iter().filter_map(|decision| decision.other_id.as_ref());
            for id in successors.chain(stand_ins.iter().map(|(_, successor)| successor)) {
                self.picks
                    .iter_mut()
                    .filter(|pick| pick.id == *id)
                    .try_for_each(|pick| regroup(review, pick))?;
            }
            let changed = self.weighted && (changed || self.picks.len() != before || !stand_ins.is_empty());
            return if changed { reweigh(review, &mut self.picks) } else { Ok(()) };
        };
        let actions = book.actions(day)?;
        if actions.is_empty() && decisions.is_empty() {
            return Ok(());
        }
        // The successor of a member that the rebalance was not going to hold gets the weight that the rules give it.
        let mut additions = Vec::new();
        for decision in decisions {
            if let Ok(Ruling::Replace { leaver, successor }) = decision.fact.ruling()
                && book.place(leaver).or(book.place(successor)).is_none()
                && let Some(place) = self.picks.iter().position(|pick| pick.id == *successor)
            {
                let mut solved = self.picks.clone();
                reweigh(review, &mut solved)?;
                let weight = solved[place].weight;
                self.picks[place] = Pick { size: None, weight, ..self.picks[place].clone() };
                additions.push((decision, successor, weight));
            }
        }
        let mut morning = Morning::begin(day, book, None)?;
        morning.apply_actions(&actions, decisions)?;
        stand_ins
            .iter()
            .try_for_each(|(leaver, successor)| morning.succeed(leaver, successor, &|| Cause::Rebalance))?;
        morning.apply_decisions(decisions)?;
        additions.retain(|(_, successor, _)| morning.book.place(successor).is_none());
        morning.add(&additions)
    }

    pub(super) fn take_closes(&mut self, day: &Day<'_>) -> Result<()> {
        self.shares.as_mut().map_or(Ok(()), |book| book.take_closes(day))
    }

    /// Returns whether the picks changed.
    fn decide(&mut self, decision: &Sourced<Decision>, review: Reviewing<'_, '_>) -> Result<bool> {
        let ruling = decision.ruling().map_err(|cause| decision.inapplicable(cause))?;
        if let Ruling::Remove(id) | Ruling::Exclude(id) | Ruling::Replace { leaver: id, .. } = ruling {
            self.reserves.retain(|reserve| reserve.id != *id);
        }
        let place = |id: &Id| self.picks.iter().position(|pick| pick.id == *id);
        if let Ruling::Add(id, _) | Ruling::Replace { successor: id, .. } = ruling
            && place(id).is_none()
            && self.shares.as_ref().is_some_and(|book| book.place(id).is_some())
        {
            return Err(waits_as_a_child(decision, id));
        }
        match ruling {
            Ruling::Remove(id) => return Ok(place(id).map(|place| self.picks.remove(place)).is_some()),
            // A frozen stock or a spun-off child is held and not selected, yet its successor is on a basket's list.
            Ruling::Replace { leaver, successor }
                if review.rules.basket.is_some() && place(leaver).or(place(successor)).is_none() =>
            {
                let mut pick = Pick::new(successor.clone(), None);
                if self.weighted {
                    // It is sized like the others, on the weighting day, unless it has had no close by then.
                    let mut on =
                        |date| set_size(Reviewing { day: &review.day.on(date), ..review }, &mut pick);
                    on(self.dates.weighting).or_else(|_| on(review.day.date))?;
                }
                self.insert(pick)
            }
            Ruling::Replace { leaver, successor } => {
                let Some(leaver) = place(leaver).map(|place| self.picks.remove(place)) else {
                    return Ok(false);
                };
                match self.picks.iter_mut().find(|pick| pick.id == *successor) {
                    Some(pick) => {
                        pick.size = pick.size.zip(leaver.size).map(|(own, more)| own.saturating_add(more));
                        pick.weight = pick.weight.saturating_add(leaver.weight);
                    }
                    None => self.insert(Pick { id: successor.clone(), ..leaver }),
                }
            }
            Ruling::Add(id, weight) if place(id).is_none() => {
                self.insert(Pick { weight: weight.unwrap_or_default(), ..Pick::new(id.clone(), None) })
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn insert(&mut self, pick: Pick) {
        self.reserves.retain(|reserve| reserve.id != pick.id);
        self.picks.insert(self.picks.partition_point(|other| other.id < pick.id), pick);
    }

    /// Drops the picks that end today. Returns each that has a stand-in, with the stand-in.
    fn drop_ended(&mut self, review: Reviewing<'_, '_>) -> Result<Vec<(Id, Id)>> {
        let (day, mut stand_ins) = (review.day, Vec::new());
        let mut ended: Vec<Pick> = Vec::new();
        for id in day.known.actions().ending_on(day.date)? {
            ended.extend(self.picks.iter().find(|pick| pick.id == *id).cloned());
        }
        for leaver in ended {
            self.picks.retain(|pick| pick.id != leaver.id);
            if let Some(id) = stand_in(review, self.dates.selection, &leaver, &self.picks, &self.reserves)? {
                stand_ins.push((leaver.id.clone(), id.clone()));
                self.insert(Pick { id, ..leaver });
            }
        }
        Ok(stand_ins)
    }

    /// The new members at today's closes, each with its weight. A spun-off child was not selected, and is left behind.
    pub(crate) fn lines(&self, day: &Day<'_>, held: &Book) -> Result<Vec<(Line, Decimal)>> {
        let (mut lines, mut held) = (Vec::with_capacity(self.picks.len()), held.walk());
        for pick in &self.picks {
            let listing = day.listing(&pick.id)?;
            let fixed = self.shares.as_ref().and_then(|book| Some(&book.lines()[book.place(&pick.id)?]));
            let mark = held(&pick.id)
                .or(fixed)
                .map_or_else(|| day.pricer.needed_at_close(listing, day.date), |line| Ok(line.mark))?;
            if mark.price().is_zero() {
                return Err(Error::Impossible(format!(
                    "{} cannot be given a weight: its price is zero",
                    pick.id
                )));
            }
            let line = Line::new(listing, mark);
            let value = match fixed {
                _ if day.rules.is_price_weighted() => line.share_value(&day.pricer, day.date)?,
                Some(fixed) => line.share_value(&day.pricer, day.date)? * fixed.shares[0],
                None => num(pick.weight),
            };
            lines.push((line, value));
        }
        let total: Num = lines.iter().map(|(_, value)| *value).sum();
        lines.into_iter().map(|(line, value)| Ok((line, (value / total).get()?))).collect()
    }
}
