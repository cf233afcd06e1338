//! Steps one index through every date: open, close, evening.

use std::collections::{BTreeMap, VecDeque};

use indexlog_model::event::{Check, Position};
use indexlog_model::facts::{Action, Decision};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Id, num};

use super::attribution::Attribution;
use super::checkpoint::CheckpointWriter;
use super::fee::AdjustedReturn;
use super::holdings::{Holding, Holdings, VARIANTS_WITH_SHARES};
use super::journal::{Cause, Journal, Suspension};
use super::opening::{OpeningAdjustment, positive_divisor, set_divisor};
use super::pending::PendingReview;
use super::{IndexDay, last_date_with_prices};
use crate::market::{Mark, Quote};
use crate::publication::{Link, RecordedReviews};
use crate::review::ReviewInputs;
use crate::schedule::{self, ScheduledReview};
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
    pub(crate) day: IndexDay<'k>,
    pub(super) phase: Phase,
    pub(super) variants: Vec<Variant>,
    /// Reviews that select after this date are not looked up.
    pub(super) through: Date,
    pub(super) checkpoints: Option<CheckpointWriter<'k>>,
    pub(crate) holdings: Holdings,
    /// The reviews that are still to select.
    pub(super) upcoming: VecDeque<ScheduledReview<'k>>,
    pub(crate) pending: Vec<PendingReview>,
    /// Waivers and postponements decided from this date on are for the next rebalance.
    pub(super) review_from: Date,
    /// For each review that was stopped, by its month: the last day on which the committee set out to mend it.
    pub(super) mended: BTreeMap<Option<Date>, Date>,
    links: &'k [Link],
    pub(super) recorded: RecordedReviews<'k>,
    /// Calculation days in a row on which a member was disrupted.
    pub(super) disrupted_days: u32,
    pub(super) adjusted: AdjustedReturn,
    pub(crate) levels: Vec<Level>,
    pub(crate) journal: Journal,
    /// The second calculation, where it is wanted.
    pub(crate) attribution: Option<Attribution>,
}

impl<'k> Run<'k> {
    /// The newest close or the termination, provided that it and `date` lie within the index's life.
    /// It is `date` itself if that is later, and no close can come for it.
    pub(crate) fn last_calculable_date(known: &Known, index: &Index, date: Date) -> Result<Date> {
        let (id, base_date) = (index.id(), index.original().base_date);
        match known.closes().newest()? {
            _ if date < base_date => {
                Err(Error::NoAnswer(format!("{date} is before the base date of {id}, {base_date}")))
            }
            _ if date > index.last_date() => {
                Err(Error::NoAnswer(format!("{id} was terminated after {}", index.last_date())))
            }
            Some(newest) if date <= newest => Ok(newest.min(index.last_date())),
            Some(_) if last_date_with_prices(known, index, date)? == date => Ok(date),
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
            |holder: &Variant| variants.iter().any(|variant| Self::holdings_variant(*variant) == *holder);
        Ok(Self {
            day: IndexDay::new(known.seen_by(index)?, index, date),
            phase: Phase::Close,
            variants: variants.to_vec(),
            holdings: Holdings::new(Variant::ALL.iter().copied().filter(holds_shares)),
            upcoming: VecDeque::new(),
            through,
            checkpoints: None,
            pending: Vec::new(),
            review_from: Date::FIRST,
            mended: BTreeMap::new(),
            links: known.links(index.recorded_as())?,
            recorded: known.recorded_reviews(index.recorded_as())?,
            disrupted_days: 0,
            adjusted: AdjustedReturn { date, level, net: level },
            levels: Vec::new(),
            journal: Journal::default(),
            attribution: None,
        })
    }

    /// The variant whose holdings stand behind a variant.
    pub(crate) fn holdings_variant(variant: Variant) -> Variant {
        variant.min(Variant::Net)
    }

    /// Buys the base composition, unless it has resumed from a checkpoint.
    pub(crate) fn compose(mut self) -> Result<Self> {
        if self.holdings.members().is_empty() {
            self.buy_base().map_err(|error| error.on(self.day.index.id(), self.day.date))?;
            self.record([self.day.rules.base_level.0; VARIANTS_WITH_SHARES], false);
            self.attribute(|attribution, day, holdings| {
                attribution.allow_for_rounding(day, holdings, day.date)
            })?;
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
        let (selected, stated) = (self.select(ScheduledReview::base(self.day.index))?, self.stated_prices()?);
        let base = self.weigh(selected, &stated)?;
        self.take_over(&base, &stated)
    }

    /// Scales the index on the morning after the last level that was published before a link.
    fn link(&mut self, link: &Link) -> Result<()> {
        let factor = |variant| link.factors.get(&variant).copied().unwrap_or(Decimal::ONE);
        let before = self.attribute(|attribution, day, holdings| {
            _ = attribution.finish(day, holdings, day.date - 1)?;
            attribution.link(&link.factors);
            holdings.values(&day.pricer, day.date - 1)
        })?;
        for variant_slot in 0..self.holdings.variants.len() {
            let (variant, before) =
                (self.holdings.variants[variant_slot].variant, self.holdings.variants[variant_slot].divisor);
            let Some(factor) = link.factors.get(&variant) else { continue };
            let after = positive_divisor(num(before) / *factor)?;
            self.journal.note(
                self.day.date,
                variant,
                Cause::Link(link.entry),
                Decimal::ZERO,
                (before, after),
            );
            if let Some(divisor) = set_divisor(&self.day, &mut self.holdings, variant_slot, after)? {
                self.journal.note(self.day.date, variant, Cause::Rescaling, Decimal::ZERO, divisor);
            }
        }
        self.adjusted.level = (num(self.adjusted.level) * factor(Variant::Adjusted)).get()?;
        self.adjusted.net = (num(self.adjusted.net) * factor(Variant::Net)).get()?;
        self.holdings.round_shares(self.day.rules.rounding.shares)?;
        self.attribute(|attribution, day, holdings| {
            attribution.rescale(day, holdings, before.unwrap_or_default())
        })
        .map(drop)
    }

    /// Does a step of the second calculation, if that is wanted and has had its first level.
    pub(super) fn attribute<T>(
        &mut self,
        step: impl FnOnce(&mut Attribution, &IndexDay<'k>, &mut Holdings) -> Result<T>,
    ) -> Result<Option<T>> {
        let attribution = self.attribution.as_mut().filter(|attribution| attribution.has_started());
        attribution.map(|attribution| step(attribution, &self.day, &mut self.holdings)).transpose()
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether the index held a stock before the open of a date. The run must have started before that date.
    pub(crate) fn held_before(&self, id: &Id, date: Date) -> bool {
        let moves = &self.journal.moves;
        let next = moves[moves.partition_point(|each| each.date < date)..].iter().find(|each| each.id == *id);
        next.map_or(self.holdings.slot_of(id).is_some(), |next| !next.joins)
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
        self.attribute(|attribution, day, holdings| attribution.start(day, holdings, yesterday))?;
        let rules = self.day.rules;
        self.day.advance();
        if !std::ptr::eq(rules, self.day.rules) && self.day.known.versions().revalues_under_new_rules() {
            self.holdings.forget_value();
        }
        self.links.iter().filter(|link| link.date == yesterday).try_for_each(|link| self.link(link))?;
        let decisions = self.day.index.decisions(self.day.date, self.day.date);
        self.flag_idle_decisions(decisions)?;
        let day = &self.day;
        let held = |id: &Id| self.holdings.slot_of(id).is_some();
        day.check_decisions(
            &held,
            &|id| held(id) || self.pending.iter().any(|pending| pending.awaits(id)),
            &mut self.journal,
        )?;
        let actions = self.holdings.actions(day)?;
        if !actions.is_empty() || !decisions.is_empty() {
            self.adjust_holdings(&actions, decisions)?;
        }
        self.attribute(|attribution, day, holdings| attribution.start(day, holdings, yesterday))?;
        for slot in 0..self.pending.len() {
            let decided_through = self.decided_through(self.pending[slot].month);
            let (day, pending) = (&self.day, &mut self.pending[slot]);
            let review = ReviewInputs {
                day,
                rules: pending.rules(day),
                held: &self.holdings,
                waived_from: self.review_from,
                decided_through,
            };
            if pending.stop.is_none()
                && let Err(error) = pending.open(review, decisions)
            {
                self.pending[slot] = self.stop(self.pending[slot].clone(), error)?;
            }
        }
        Ok(())
    }

    fn adjust_holdings(
        &mut self,
        actions: &[(usize, Vec<Sourced<Action>>)],
        decisions: &[Sourced<Decision>],
    ) -> Result<()> {
        let watched = self.attribute(|attribution, day, holdings| {
            let acting: Vec<_> =
                actions.iter().map(|(slot, own)| (holdings.members()[*slot].clone(), own.clone())).collect();
            Ok((attribution.finish(day, holdings, day.date - 1)?, acting))
        })?;
        let mut opening = OpeningAdjustment::begin(&self.day, &mut self.holdings, Some(&mut self.journal))?;
        opening.apply_actions(actions, decisions)?;
        opening.apply_decisions(decisions)?;
        let Some((value, acting)) = watched else { return opening.settle() };
        let (references, unsettled) =
            (opening.references(&acting)?, opening.holdings.values(&self.day.pricer, self.day.date - 1)?);
        opening.settle()?;
        self.attribute(|attribution, day, holdings| {
            attribution.open(holdings.variants.len(), value, references);
            attribution.rescale(day, holdings, unsettled)
        })
        .map(drop)
    }

    fn close(&mut self) -> Result<()> {
        self.holdings.take_closes(&self.day)?;
        self.pending.iter_mut().try_for_each(|pending| pending.take_closes(&self.day))?;
        if !self.day.is_calculated()? {
            return Ok(());
        }
        self.attribute(|attribution, day, holdings| attribution.finish(day, holdings, day.date))?;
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
        let mut levels = self.holdings.values(&self.day.pricer, date)?;
        for (variant_slot, level) in levels.iter_mut().enumerate().take(self.holdings.variants.len()) {
            *level = self.level(variant_slot, *level)?;
            if self.holdings.variants[variant_slot].variant == Variant::Net
                && self.variants.contains(&Variant::Adjusted)
            {
                self.adjusted = self.adjusted.next(&self.day.rules.fee, date, *level)?;
            }
        }
        self.record(levels, self.disrupted_days > 0);
        Ok(())
    }

    /// A variant's level from the value of its holdings. Waiting cash counts, and is then reinvested.
    fn level(&mut self, variant_slot: usize, value: Decimal) -> Result<Decimal> {
        let (day, variant, divisor) = (
            &self.day,
            self.holdings.variants[variant_slot].variant,
            self.holdings.variants[variant_slot].divisor,
        );
        if self.holdings.variants[variant_slot].cash.is_empty() {
            return Ok((num(value) / divisor).get()?);
        }
        let cash = self.holdings.cash(variant_slot, &day.pricer, day.date)?;
        let after = positive_divisor(num(value) / (cash + value) * divisor)?;
        self.holdings.variants[variant_slot].cash.clear();
        self.journal.note(day.date, variant, Cause::Reinvestment, cash.get()?, (divisor, after));
        if let Some(divisor) = set_divisor(day, &mut self.holdings, variant_slot, after)? {
            self.journal.note(day.date, variant, Cause::Rescaling, Decimal::ZERO, divisor);
        }
        Ok(((cash + value) / divisor).get()?)
    }

    /// The levels at other prices and rates than a close's, with nothing reinvested. `value` is that of a variant's holdings and cash.
    pub(crate) fn indicate(
        &self,
        value: impl Fn(usize) -> Result<Decimal>,
    ) -> Result<Vec<(Variant, Decimal)>> {
        let level = |variant: &Variant| {
            let variant_slot =
                self.holdings.variant_slot(Self::holdings_variant(*variant)).unwrap_or_default();
            let level = (num(value(variant_slot)?) / self.holdings.variants[variant_slot].divisor).get()?;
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

    /// Holdings with nothing but the prices which the rule book states for the base date.
    fn stated_prices(&self) -> Result<Holdings> {
        let mut holdings = Holdings::new([]);
        for (name, stated) in self.day.rules.basket.iter().flat_map(|basket| &basket.start_prices) {
            holdings.insert(Holding::new(
                self.day.listing(name)?,
                Mark { quote: Quote::Close(stated.price, stated.unit), date: self.day.date },
            ));
        }
        Ok(holdings)
    }

    /// The first member that is disrupted today, itself or through its exchange, and the entry that says so.
    fn disrupted_member(&self) -> Result<Option<(Id, Position)>> {
        let date = self.day.date;
        for disruption in self.day.disruptions()? {
            for holding in self.holdings.members() {
                let exchange = &self.day.listing(&holding.id)?.on(date).exchange;
                if disruption.id.as_ref() == Some(&holding.id)
                    || (exchange.is_some() && disruption.exchange == *exchange)
                {
                    return Ok(Some((holding.id.clone(), disruption.entry)));
                }
            }
        }
        Ok(None)
    }

    fn record(&mut self, levels: [Decimal; VARIANTS_WITH_SHARES], needs_judgement: bool) {
        let (date, rules, first) = (self.day.date, self.day.rules, self.levels.len());
        for variant in self.variants.iter().copied() {
            let Some(variant_slot) = self.holdings.variant_slot(Self::holdings_variant(variant)) else {
                continue;
            };
            let (value, divisor) = match variant {
                Variant::Adjusted => (self.adjusted.level, None),
                _ => (levels[variant_slot], Some(self.holdings.variants[variant_slot].divisor)),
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
            attribution.record(&self.day, &self.holdings, &self.levels[first..]);
        }
    }
}
