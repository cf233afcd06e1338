//! Steps one index through every date: open, close, evening.

use std::collections::{BTreeMap, VecDeque};

use indexlog_model::event::{Check, Position};
use indexlog_model::facts::{Action, Decision};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Id, num};

use super::attribution::Attribution;
use super::book::{Book, Line, MAX_TRACKS};
use super::checkpoint::Keeper;
use super::fee::Adjusted;
use super::journal::{Cause, Journal, Suspension};
use super::morning::{Morning, positive_divisor, set_divisor};
use super::pending::Pending;
use super::{Day, last_calculable_date};
use crate::market::{Mark, Quote};
use crate::publication::{Link, RecordedReviews};
use crate::review::Reviewing;
use crate::schedule::{self, Scheduled};
use crate::{Error, Index, Known, Level, Result, Sourced};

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
    pub(super) phase: Phase,
    pub(super) variants: Vec<Variant>,
    /// Reviews that select after this date are not looked up.
    pub(super) through: Date,
    pub(super) checkpoints: Option<Keeper<'k>>,
    pub(crate) book: Book,
    /// The reviews that are still to select.
    pub(super) upcoming: VecDeque<Scheduled<'k>>,
    pub(crate) pending: Vec<Pending>,
    /// Waivers and postponements decided from this date on are for the next rebalance.
    pub(super) review_from: Date,
    /// For each review that was stopped, by its month: the last day on which the committee set out to mend it.
    pub(super) mended: BTreeMap<Option<Date>, Date>,
    links: &'k [Link],
    pub(super) recorded: RecordedReviews<'k>,
    /// Calculation days in a row on which a member was disrupted.
    pub(super) disrupted_days: u32,
    pub(super) adjusted: Adjusted,
    pub(crate) levels: Vec<Level>,
    pub(crate) journal: Journal,
    /// The second calculation, where it is wanted.
    pub(crate) attribution: Option<Attribution>,
}

impl<'k> Run<'k> {
    /// The newest close or the termination, provided that it and `date` lie within the index's life.
    /// It is `date` itself if that is later, and no close can come for it.
    pub(crate) fn reach(known: &Known, index: &Index, date: Date) -> Result<Date> {
        let (id, base_date) = (index.id(), index.original().base_date);
        match known.closes().newest()? {
            _ if date < base_date => {
                Err(Error::NoAnswer(format!("{date} is before the base date of {id}, {base_date}")))
            }
            _ if date > index.last_date() => {
                Err(Error::NoAnswer(format!("{id} was terminated after {}", index.last_date())))
            }
            Some(newest) if date <= newest => Ok(newest.min(index.last_date())),
            Some(_) if last_calculable_date(known, index, date)? == date => Ok(date),
            Some(newest) => Err(Error::NoAnswer(format!(
                "{id} cannot be calculated for {date}: the newest close is of {newest}"
            ))),
            None => {
                Err(Error::NoAnswer(format!("{id} cannot be calculated for {date}: the log has no closes")))
            }
        }
    }

    /// The index at some point before the open of `through`, or at its base date's close.
    pub(crate) fn start(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
    ) -> Result<Self> {
        Self::resume(known, index, variants, through, through)?.compose()
    }

    /// The index with no holdings yet, so that its journal can be set up. It neither reads nor leaves checkpoints.
    pub(crate) fn before_base(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
    ) -> Result<Self> {
        let upcoming = schedule::selecting(known, index, Date::FIRST, through)?.into();
        Ok(Self { upcoming, ..Self::new(known, index, variants, through)? })
    }

    pub(super) fn new(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
    ) -> Result<Self> {
        let (date, level) = (index.original().base_date, index.original().base_level.0);
        let holds_shares =
            |track: &Variant| variants.iter().any(|variant| Self::track_of(*variant) == *track);
        Ok(Self {
            day: Day::new(known.seen_by(index)?, index, date),
            phase: Phase::Close,
            variants: variants.to_vec(),
            book: Book::new(Variant::ALL.iter().copied().filter(holds_shares)),
            upcoming: VecDeque::new(),
            through,
            checkpoints: None,
            pending: Vec::new(),
            review_from: Date::FIRST,
            mended: BTreeMap::new(),
            links: known.links(index.recorded_as())?,
            recorded: known.recorded_reviews(index.recorded_as())?,
            disrupted_days: 0,
            adjusted: Adjusted { date, level, net: level },
            levels: Vec::new(),
            journal: Journal::default(),
            attribution: None,
        })
    }

    /// The variant whose holdings stand behind a variant.
    pub(crate) fn track_of(variant: Variant) -> Variant {
        variant.min(Variant::Net)
    }

    /// Buys the base composition, unless it has resumed from a checkpoint.
    pub(crate) fn compose(mut self) -> Result<Self> {
        if self.book.lines().is_empty() {
            self.buy_base().map_err(|error| error.on(self.day.index.id(), self.day.date))?;
            self.record([self.day.rules.base_level.0; MAX_TRACKS], false);
            self.attribute(|attribution, day, book| attribution.allow_for_rounding(day, book, day.date))?;
        }
        Ok(self)
    }

    fn buy_base(&mut self) -> Result<()> {
        if !self.day.is_calculated()? {
            return Err(Error::Impossible(format!(
                "the base date is no calculation day of {}",
                self.day.rules.calendar
            )));
        }
        self.flag_idle_decisions(self.day.index.decisions(Date::FIRST, self.day.date))?;
        let (selected, stated) = (self.select(Scheduled::base(self.day.index))?, self.stated_prices()?);
        let base = self.weigh(selected, &stated)?;
        self.take_over(&base, &stated)
    }

    /// Scales the index on the morning after the last level that was published before a link.
    fn link(&mut self, link: &Link) -> Result<()> {
        let factor = |variant| link.factors.get(&variant).copied().unwrap_or(Decimal::ONE);
        let before = self.attribute(|attribution, day, book| {
            _ = attribution.finish(day, book, day.date - 1)?;
            attribution.link(&link.factors);
            book.values(&day.pricer, day.date - 1)
        })?;
        for track in 0..self.book.tracks.len() {
            let (variant, before) = (self.book.tracks[track].variant, self.book.tracks[track].divisor);
            let Some(factor) = link.factors.get(&variant) else { continue };
            let after = positive_divisor(num(before) / *factor)?;
            self.journal.note(
                self.day.date,
                variant,
                Cause::Link(link.entry),
                Decimal::ZERO,
                (before, after),
            );
            if let Some(divisor) = set_divisor(&self.day, &mut self.book, track, after)? {
                self.journal.note(self.day.date, variant, Cause::Rescaling, Decimal::ZERO, divisor);
            }
        }
        self.adjusted.level = (num(self.adjusted.level) * factor(Variant::Adjusted)).get()?;
        self.adjusted.net = (num(self.adjusted.net) * factor(Variant::Net)).get()?;
        self.book.round_shares(self.day.rules.rounding.shares)?;
        self.attribute(|attribution, day, book| attribution.rescale(day, book, before.unwrap_or_default()))
            .map(drop)
    }

    /// Does a step of the second calculation, if that is wanted and has had its first level.
    pub(super) fn attribute<T>(
        &mut self,
        step: impl FnOnce(&mut Attribution, &Day<'k>, &mut Book) -> Result<T>,
    ) -> Result<Option<T>> {
        let attribution = self.attribution.as_mut().filter(|attribution| attribution.has_started());
        attribution.map(|attribution| step(attribution, &self.day, &mut self.book)).transpose()
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether the index held a stock before the open of a date. The run must have started before that date.
    pub(crate) fn held_before(&self, id: &Id, date: Date) -> bool {
        let moves = &self.journal.moves;
        let next = moves[moves.partition_point(|each| each.date < date)..].iter().find(|each| each.id == *id);
        next.map_or(self.book.place(id).is_some(), |next| !next.joins)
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
            Phase::Weighted => self.rebalance().and_then(|()| self.leave_checkpoint()).map(|()| Phase::Over),
        }?;
        Ok(())
    }

    fn open(&mut self) -> Result<()> {
        let yesterday = self.day.date;
        self.attribute(|attribution, day, book| attribution.start(day, book, yesterday))?;
        let rules = self.day.rules;
        self.day.advance();
        if !std::ptr::eq(rules, self.day.rules) && self.day.known.versions().revalues_under_new_rules() {
            self.book.forget_value();
        }
        self.links.iter().filter(|link| link.date == yesterday).try_for_each(|link| self.link(link))?;
        let decisions = self.day.index.decisions(self.day.date, self.day.date);
        self.flag_idle_decisions(decisions)?;
        let day = &self.day;
        let held = |id: &Id| self.book.place(id).is_some();
        day.check_decisions(
            &held,
            &|id| held(id) || self.pending.iter().any(|pending| pending.awaits(id)),
            &mut self.journal,
        )?;
        let actions = self.book.actions(day)?;
        if !actions.is_empty() || !decisions.is_empty() {
            self.adjust_holdings(&actions, decisions)?;
        }
        self.attribute(|attribution, day, book| attribution.start(day, book, yesterday))?;
        for place in 0..self.pending.len() {
            let decided_through = self.decided_through(self.pending[place].month);
            let (day, pending) = (&self.day, &mut self.pending[place]);
            let review = Reviewing {
                day,
                rules: pending.rules(day),
                held: &self.book,
                waived_from: self.review_from,
                decided_through,
            };
            if pending.stop.is_none()
                && let Err(error) = pending.open(review, decisions)
            {
                self.pending[place] = self.stop(self.pending[place].clone(), error)?;
            }
        }
        Ok(())
    }

    fn adjust_holdings(
        &mut self,
        actions: &[(usize, Vec<Sourced<Action>>)],
        decisions: &[Sourced<Decision>],
    ) -> Result<()> {
        let watched = self.attribute(|attribution, day, book| {
            let acting: Vec<_> =
                actions.iter().map(|(place, own)| (book.lines()[*place].clone(), own.clone())).collect();
            Ok((attribution.finish(day, book, day.date - 1)?, acting))
        })?;
        let mut morning = Morning::begin(&self.day, &mut self.book, Some(&mut self.journal))?;
        morning.apply_actions(actions, decisions)?;
        morning.apply_decisions(decisions)?;
        let Some((value, acting)) = watched else { return morning.settle() };
        let (references, unsettled) =
            (morning.references(&acting)?, morning.book.values(&self.day.pricer, self.day.date - 1)?);
        morning.settle()?;
        self.attribute(|attribution, day, book| {
            attribution.open(book.tracks.len(), value, references);
            attribution.rescale(day, book, unsettled)
        })
        .map(drop)
    }

    fn close(&mut self) -> Result<()> {
        self.book.take_closes(&self.day)?;
        self.pending.iter_mut().try_for_each(|pending| pending.take_closes(&self.day))?;
        if !self.day.is_calculated()? {
            return Ok(());
        }
        self.attribute(|attribution, day, book| attribution.finish(day, book, day.date))?;
        let (date, suspend_trading_days) = (self.day.date, self.day.rules.calculation.suspend_trading_days);
        let disrupted = if suspend_trading_days == 0 { None } else { self.disrupted_member()? };
        let was_suspended = (1..=suspend_trading_days).contains(&self.disrupted_days);
        match &disrupted {
            Some((id, entry)) if self.disrupted_days == 0 => {
                self.journal.suspensions.push(Suspension::Starts(date, id.clone(), *entry))
            }
            Some(_) if self.disrupted_days < suspend_trading_days => {}
            _ => self.journal.suspensions.extend(was_suspended.then_some(Suspension::Ends(date))),
        }
        self.disrupted_days = if disrupted.is_some() { self.disrupted_days.saturating_add(1) } else { 0 };
        if let Some((id, entry)) = disrupted {
            let days = self.disrupted_days;
            if days <= suspend_trading_days {
                self.journal.flag(
                    date,
                    Some(entry),
                    format!("there is no level: {id} or its exchange is disrupted"),
                );
                return Ok(());
            }
            self.journal.block(
                date,
                entry,
                (Check::Judgement, id),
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

    /// The levels at other prices and rates than a close's, with nothing reinvested. `value` is that of a track's holdings and cash.
    pub(crate) fn indicate(
        &self,
        value: impl Fn(usize) -> Result<Decimal>,
    ) -> Result<Vec<(Variant, Decimal)>> {
        let level = |variant: &Variant| {
            let track = self.book.track(Self::track_of(*variant)).unwrap_or_default();
            let level = (num(value(track)?) / self.book.tracks[track].divisor).get()?;
            Ok((
                *variant,
                if *variant == Variant::Adjusted {
                    self.adjusted.next(&self.day.rules.fee, self.day.date, level)?.level
                } else {
                    level
                },
            ))
        };
        self.variants.iter().map(level).collect()
    }

    /// The member whose disruption leaves today without a level.
    pub(crate) fn suspended_by(&self) -> Result<Option<Id>> {
        let may_suspend = self.disrupted_days < self.day.rules.calculation.suspend_trading_days;
        Ok(if may_suspend { self.disrupted_member()?.map(|(id, _)| id) } else { None })
    }

    /// A book that holds nothing but the prices which the rule book states for the base date.
    fn stated_prices(&self) -> Result<Book> {
        let mut book = Book::new([]);
        for (name, stated) in self.day.rules.basket.iter().flat_map(|basket| &basket.start_prices) {
            book.insert(Line::new(
                self.day.listing(name)?,
                Mark { quote: Quote::Close(stated.price, stated.unit), date: self.day.date },
            ));
        }
        Ok(book)
    }

    /// The first member that is disrupted today, itself or through its exchange, and the entry that says so.
    fn disrupted_member(&self) -> Result<Option<(Id, Position)>> {
        let date = self.day.date;
        for disruption in self.day.disruptions()? {
            for line in self.book.lines() {
                let exchange = &self.day.listing(&line.id)?.on(date).exchange;
                if disruption.id.as_ref() == Some(&line.id)
                    || (exchange.is_some() && disruption.exchange == *exchange)
                {
                    return Ok(Some((line.id.clone(), disruption.entry)));
                }
            }
        }
        Ok(None)
    }

    fn record(&mut self, levels: [Decimal; MAX_TRACKS], needs_judgement: bool) {
        let (date, rules, first) = (self.day.date, self.day.rules, self.levels.len());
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
        if let Some(attribution) = &mut self.attribution {
            attribution.record(&self.day, &self.book, &self.levels[first..]);
        }
    }
}
