//! Steps one index through every date: open, close, evening.

use std::collections::VecDeque;

use indexlog_model::facts::{Ruling, Waiver};
use indexlog_model::rulebook::{RuleBook, Variant};
use indexlog_model::{Date, Decimal, Id, num};

use super::Day;
use super::book::Book;
use super::fee::Adjusted;
use super::journal::{Cause, Journal};
use super::morning::{Morning, positive_divisor, set_divisor};
use super::pending::Pending;
use crate::review::{Reviewing, Selected, select};
use crate::schedule::{self, Scheduled};
use crate::{Error, Index, Known, Level, Result, ReviewDates};

/// How far a date has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    Open,
    Close,
    /// The evening's selection and weighting are done, but not its rebalance.
    Weighted,
    Over,
}

pub(crate) struct Run<'k> {
    pub(crate) day: Day<'k>,
    phase: Phase,
    variants: Vec<Variant>,
    pub(crate) book: Book,
    /// The reviews that are still to select.
    upcoming: VecDeque<Scheduled<'k>>,
    pub(crate) pending: Vec<Pending>,
    /// Waivers and postponements decided from this date on are for the next rebalance.
    pub(super) review_from: Date,
    /// Calculation days in a row on which a member was disrupted.
    disrupted_days: u32,
    adjusted: Adjusted,
    pub(crate) levels: Vec<Level>,
    pub(crate) journal: Journal,
}

impl<'k> Run<'k> {
    /// The newest close, provided that it and `date` lie within the index's life.
    pub(crate) fn reach(known: &Known, index: &Index, date: Date) -> Result<Date> {
        let (id, base_date) = (index.id(), index.original().base_date);
        match known.closes().newest()? {
            _ if date < base_date => {
                Err(Error::NoAnswer(format!("{date} is before the base date of {id}, {base_date}")))
            }
            Some(newest) if date <= newest => Ok(newest),
            Some(newest) => Err(Error::NoAnswer(format!(
                "{id} cannot be calculated for {date}: the newest close is of {newest}"
            ))),
            None => {
                Err(Error::NoAnswer(format!("{id} cannot be calculated for {date}: the log has no closes")))
            }
        }
    }

    /// The index at its base date's close. Reviews that select after `through` are not looked up.
    pub(crate) fn start(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
    ) -> Result<Self> {
        Ok(Self::begin(known, index, variants, through, false)?.0)
    }

    pub(crate) fn start_with_reasons(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
    ) -> Result<(Self, Selected)> {
        Self::begin(known, index, variants, index.original().base_date, true)
    }

    fn begin(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
        with_reasons: bool,
    ) -> Result<(Self, Selected)> {
        let (date, level) = (index.original().base_date, index.original().base_level.0);
        let holds_shares =
            |track: &Variant| variants.iter().any(|variant| Self::track_of(*variant) == *track);
        let mut run = Self {
            day: Day::new(known, index, date),
            phase: Phase::Close,
            variants: variants.to_vec(),
            book: Book::new(Variant::ALL.iter().copied().filter(holds_shares)),
            upcoming: schedule::selecting(known, index, date, through)?.into(),
            pending: Vec::new(),
            review_from: Date::FIRST,
            disrupted_days: 0,
            adjusted: Adjusted { date, level, net: level },
            levels: Vec::new(),
            journal: Journal::default(),
        };
        let selected = run.compose(with_reasons).map_err(|error| error.on(index.id(), date))?;
        run.record([level; 3], false);
        Ok((run, selected))
    }

    /// The variant whose holdings stand behind a variant.
    pub(crate) fn track_of(variant: Variant) -> Variant {
        variant.min(Variant::Net)
    }

    fn compose(&mut self, with_reasons: bool) -> Result<Selected> {
        let (rules, date) = (self.day.rules, self.day.date);
        if !self.day.is_calculated()? {
            return Err(Error::Impossible(format!(
                "the base date is no calculation day of {}",
                rules.calendar
            )));
        }
        let waivers = self.waivers();
        let review = Reviewing { day: &self.day, rules, held: &self.book, waivers: &waivers };
        let selected = select(review, with_reasons)?;
        let mut base = Pending::new(ReviewDates::all_on(date), rules, &selected);
        let stated = self.stated_prices()?;
        base.weigh(review, &stated)?;
        self.take_over(&base, &stated)?;
        self.journal.flags.extend_from_slice(&selected.flags);
        Ok(selected)
    }

    /// Steps on to a phase of a date. It never steps back.
    pub(crate) fn advance(&mut self, date: Date, phase: Phase) -> Result<()> {
        while (self.day.date, self.phase) < (date, phase) {
            self.step().map_err(|error| error.on(self.day.index.id(), self.day.date))?;
        }
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        self.phase = match self.phase {
            Phase::Over => self.open().map(|()| Phase::Open),
            Phase::Open => self.close().map(|()| Phase::Close),
            Phase::Close => self.select_and_weigh().map(|()| Phase::Weighted),
            Phase::Weighted => self.rebalance().map(|()| Phase::Over),
        }?;
        Ok(())
    }

    fn open(&mut self) -> Result<()> {
        self.day.advance();
        let day = &self.day;
        let decisions = day.index.decisions(day.date, day.date);
        let held = |id: &Id| self.book.place(id).is_some();
        day.check_decisions(
            &held,
            &|id| held(id) || self.pending.iter().any(|pending| pending.awaits(id)),
            &mut self.journal,
        )?;
        let actions = self.book.actions(day)?;
        if !actions.is_empty() || !decisions.is_empty() {
            let mut morning = Morning::begin(day, &mut self.book, Some(&mut self.journal))?;
            morning.apply_actions(&actions)?;
            morning.apply_decisions(decisions)?;
            morning.settle()?;
        }
        let waivers = if self.pending.is_empty() { Vec::new() } else { self.waivers() };
        for pending in &mut self.pending {
            pending.open(
                Reviewing { day, rules: pending.rules(day), held: &self.book, waivers: &waivers },
                decisions,
            )?;
        }
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        self.book.take_closes(&self.day)?;
        self.pending.iter_mut().try_for_each(|pending| pending.take_closes(&self.day))?;
        if !self.day.is_calculated()? {
            return Ok(());
        }
        let (date, suspend_days) = (self.day.date, self.day.rules.calculation.suspend_days);
        let disrupted = if suspend_days == 0 { None } else { self.disrupted_member()? };
        self.disrupted_days = if disrupted.is_some() { self.disrupted_days.saturating_add(1) } else { 0 };
        if let Some((id, entry)) = disrupted {
            let days = self.disrupted_days;
            if days <= suspend_days {
                self.journal.flag(
                    date,
                    Some(entry),
                    format!("there is no level: {id} or its exchange is disrupted"),
                );
                return Ok(());
            }
            self.journal.flag(
                date,
                Some(entry),
                format!("day {days} of a disruption: the level is from the last prices, and needs judgement"),
            );
        }
        let mut levels = self.book.values(&self.day.pricer, date)?;
        for (track, level) in levels.iter_mut().enumerate().take(self.book.tracks.len()) {
            *level = self.level(track, *level)?;
            if self.book.tracks[track].variant == Variant::Net && self.variants.contains(&Variant::Adjusted) {
                self.adjusted = self.adjusted.next(&self.day.rules.fee, date, *level)?;
            }
        }
        self.record(levels, self.disrupted_days > 0);
        Ok(())
    }

    /// A track's level from the value of its holdings. Waiting cash counts, and is then reinvested.
    fn level(&mut self, track: usize, value: Decimal) -> Result<Decimal> {
        let (day, variant, divisor) =
            (&self.day, self.book.tracks[track].variant, self.book.tracks[track].divisor);
        if self.book.tracks[track].cash.is_empty() {
            return Ok((num(value) / divisor).get()?);
        }
        let cash = self.book.cash(track, &day.pricer, day.date)?;
        let after = positive_divisor(num(value) / (cash + value) * divisor)?;
        self.book.tracks[track].cash.clear();
        self.journal.note(day.date, variant, Cause::Reinvestment, cash.get()?, (divisor, after));
        if let Some(divisor) = set_divisor(day, &mut self.book, track, after)? {
            self.journal.note(day.date, variant, Cause::Rescaling, Decimal::ZERO, divisor);
        }
        Ok(((cash + value) / divisor).get()?)
    }

    fn record(&mut self, levels: [Decimal; 3], needs_judgement: bool) {
        let (date, rules) = (self.day.date, self.day.rules);
        for variant in self.variants.iter().copied() {
            let Some(track) = self.book.track(Self::track_of(variant)) else { continue };
            let (value, divisor) = match variant {
                Variant::Adjusted => (self.adjusted.level, None),
                _ => (levels[track], Some(self.book.tracks[track].divisor)),
            };
            let back_tested = Some(date) < rules.live_date;
            self.levels.push(Level {
                date,
                variant,
                value,
                decimals: rules.rounding.level,
                divisor,
                back_tested,
                needs_judgement,
            });
        }
    }

    fn select_and_weigh(&mut self) -> Result<()> {
        let date = self.day.date;
        while let Some(review) = self.upcoming.pop_front_if(|review| review.dates.selection == date) {
            let (rules, waivers) = (&review.version.rules, self.waivers());
            let selected =
                select(Reviewing { day: &self.day, rules, held: &self.book, waivers: &waivers }, false)?;
            self.pending.push(Pending::new(review.dates, rules, &selected));
            self.journal.flags.extend(selected.flags);
        }
        for place in 0..self.pending.len() {
            if self.pending[place].dates.weighting == date {
                self.pending[place] = self.weighed(&self.pending[place])?;
            }
        }
        Ok(())
    }

    /// A pending review with weights: its own, or else those that today's data would give.
    pub(crate) fn weighed(&self, pending: &Pending) -> Result<Pending> {
        let mut pending = pending.clone();
        if !pending.is_weighted() {
            let review = Reviewing {
                day: &self.day,
                rules: pending.rules(&self.day),
                held: &self.book,
                waivers: &self.waivers(),
            };
            pending
                .weigh(review, &self.book)
                .map_err(|error| error.on(self.day.index.id(), self.day.date))?;
        }
        Ok(pending)
    }

    /// Today's selection under these rules, with the reason for every verdict.
    pub(crate) fn reasons(&self, rules: &'k RuleBook) -> Result<Selected> {
        let review = Reviewing { day: &self.day, rules, held: &self.book, waivers: &self.waivers() };
        select(review, true).map_err(|error| error.on(self.day.index.id(), self.day.date))
    }

    fn waivers(&self) -> Vec<Waiver> {
        let decisions = self.day.index.decisions(self.review_from, self.day.date).iter();
        decisions
            .filter_map(
                |decision| {
                    if let Ok(Ruling::Waive(waiver)) = decision.ruling() { Some(waiver) } else { None }
                },
            )
            .collect()
    }
}
