//! Steps one index through every date: open, close, evening.

use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Id};

use super::attribution::Attribution;
use super::checkpoint::{Checkpoint, IndexCheckpoints};
use super::close::LevelState;
use super::evening::ReviewCycle;
use super::holdings::{Holdings, PerVariant};
use super::idle_decisions::flag_idle_decisions;
use super::journal::Journal;
use super::pending::PendingReview;
use super::sources::Sources;
use super::{Level, open};
use crate::definition::{Index, IndexDay, ScheduledReview, selecting};
use crate::review::ReviewContext;
use crate::state::Link;
use crate::{Error, Known, Result};

/// How far a date has got. The numbers give the order within the day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    Open = 1,
    Close = 2,
    /// The evening's selection and weighting are done, but not its rebalance.
    Weighted = 3,
    Over = 4,
}

/// One calculation of an index of stocks, which stands at some phase of some date and only moves forward.
///
/// Whoever needs an answer makes a run, advances it, and reads it. Its state is private to this file, which hands each
/// stage only the parts that the stage needs. What the run has found so far is open to the reader: `levels`, `journal`
/// and `attribution`. Nothing in those three has any effect on a level.
pub(crate) struct Run<'k> {
    day: IndexDay<'k>,
    phase: Phase,
    variants: Vec<Variant>,
    holdings: Holdings,
    level_state: LevelState,
    reviews: ReviewCycle<'k>,
    links: &'k [Link],
    /// Reviews that select after this date are not looked up.
    through: Date,
    checkpoints: Option<IndexCheckpoints<'k>>,
    pub(crate) levels: Vec<Level>,
    pub(crate) journal: Journal,
    /// The second calculation, where it is wanted.
    pub(crate) attribution: Option<Attribution>,
}

/// The second calculation, if it is wanted and has had its first level.
fn started(attribution: &mut Option<Attribution>) -> Option<&mut Attribution> {
    attribution.as_mut().filter(|attribution| attribution.has_started())
}

// The daily step, as docs/method.md gives it.
impl Run<'_> {
    /// Steps on to a phase of a date. It never steps back.
    pub(crate) fn advance(&mut self, date: Date, phase: Phase) -> Result<()> {
        while (self.day.date, self.phase) < (date, phase) {
            let next = match self.phase {
                Phase::Over => self.open().map(|()| Phase::Open),
                Phase::Open => self.close().map(|()| Phase::Close),
                Phase::Close => self.select_and_weigh().map(|()| Phase::Weighted),
                Phase::Weighted => self.rebalance().map(|()| Phase::Over),
            };
            self.phase = next.map_err(|error| error.on(self.day.index.id(), self.day.date))?;
        }
        Ok(())
    }

    fn open(&mut self) -> Result<()> {
        let Self { day, holdings, level_state, reviews, journal, attribution, .. } = self;
        let (yesterday, rules) = (day.date, day.rules);
        started(attribution).map_or(Ok(()), |second| second.start(day, holdings, yesterday))?;
        day.advance();
        if !std::ptr::eq(rules, day.rules) && day.known.versions().revalues_under_new_rules() {
            holdings.forget_value();
        }
        for link in self.links.iter().filter(|link| link.date == yesterday) {
            open::link(day, link, (holdings, &mut level_state.adjusted), journal, started(attribution))?;
        }
        let decisions = day.index.decisions(day.date, day.date);
        if !decisions.is_empty() {
            flag_idle_decisions(day, (holdings, reviews), decisions, journal)?;
            let held = |id: &Id| holdings.slot_of(id).is_some();
            day.check_decisions(
                &held,
                &|id| held(id) || reviews.pending().iter().any(|own| own.awaits(id)),
                journal,
            )?;
        }
        let successions = open::adjust(day, decisions, (holdings, reviews), journal, started(attribution))?;
        started(attribution).map_or(Ok(()), |second| second.start(day, holdings, yesterday))?;
        reviews.open(day, holdings, (decisions, &successions), journal)
    }

    fn close(&mut self) -> Result<()> {
        let Self { day, holdings, level_state, reviews, journal, attribution, variants, .. } = self;
        holdings.take_closes(day)?;
        reviews.take_closes(day, holdings)?;
        if day.is_calculated()? {
            started(attribution).map(|second| second.finish(day, holdings, day.date)).transpose()?;
            if let Some(levels) = level_state.close(day, holdings, variants, journal)? {
                self.record(levels);
            }
        }
        Ok(())
    }

    fn select_and_weigh(&mut self) -> Result<()> {
        self.reviews.select_and_weigh(&self.day, &self.holdings, &mut self.journal)?;
        while let Some((month, selection)) = self.reviews.next_to_mend(&self.day) {
            self.mend(month, selection)?;
        }
        Ok(())
    }

    fn rebalance(&mut self) -> Result<()> {
        let Self { day, holdings, reviews, journal, attribution, .. } = self;
        let mut has_changed = reviews.follow_list(day, holdings, journal)?;
        while std::mem::take(&mut has_changed) || reviews.rebalance(day, holdings, journal)? {
            if let Some(second) = started(attribution) {
                journal.rebalances.last().into_iter().for_each(|done| second.charge(done.costs));
                second.allow_for_rounding(day, holdings, day.date)?;
            }
        }
        self.leave_checkpoint()
    }

    fn record(&mut self, levels: PerVariant<Decimal>) {
        let (first, level) = (self.levels.len(), |own: &Variant| {
            self.level_state.level(&self.day, &self.holdings, *own, levels)
        });
        self.levels.extend(self.variants.iter().filter_map(level));
        if let Some(attribution) = &mut self.attribution {
            attribution.record(&self.day, &self.holdings, &self.levels[first..]);
        }
    }

    /// A second run does a stopped review again from its selection day, with today's decisions.
    fn mend(&mut self, month: Option<Date>, selection: Date) -> Result<()> {
        let today = self.day.date;
        let mut again =
            Run::resume(self.reviews.sources.known, self.day.index, &self.variants[..1], selection, today)?;
        again.reviews.learn_mending(&self.reviews);
        again.journal.reviews_from = self.journal.reviews_from;
        again = again.without_checkpoints().compose()?;
        again.advance(today, Phase::Weighted)?;
        if let Some(mended) = again.pending().iter().find(|pending| pending.month == month) {
            self.reviews.replace(&self.day, mended, &mut self.journal);
        }
        self.journal.reviews.extend(again.journal.reviews.into_iter().filter(|((own, _), _)| *own == month));
        Ok(())
    }

    /// A run that is past `through` may have missed a review, so it leaves none. Nor does a run with a review that is
    /// stopped, or that rests on a later decision.
    fn leave_checkpoint(&self) -> Result<()> {
        let date = self.day.date;
        let is_open =
            |own: &PendingReview| own.stop.is_some() || self.reviews.decided_through(own.month, date) > date;
        let Some(checkpoints) =
            self.checkpoints.filter(|_| date <= self.through && !self.pending().iter().any(is_open))
        else {
            return Ok(());
        };
        checkpoints.offer(date, &self.variants, || Checkpoint {
            date,
            holdings: self.holdings.copy_of(self.holdings.variants.iter().map(|state| state.variant)),
            pending: self.pending().iter().map(PendingReview::without_market_data).collect(),
            decided_from: self.reviews.decided_from(),
            memory: self.reviews.memory.clone(),
            level_state: self.level_state,
        })
    }
}

// How a run starts.
impl<'k> Run<'k> {
    /// The index at some point before the open of `through`, or at its base date's close.
    pub(crate) fn start(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
    ) -> Result<Self> {
        Self::resume(known, index, variants, through, through)?.compose()
    }

    /// The index at some point before the open of `from`: its latest checkpoint, or else its base date with no holdings yet.
    /// Set up its journal, and call [`Self::compose`].
    pub(crate) fn resume(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        from: Date,
        through: Date,
    ) -> Result<Self> {
        let checkpoints = IndexCheckpoints::of(known, index, through)?;
        let saved =
            checkpoints.map(|all| all.latest_before(from.min(through), variants)).transpose()?.flatten();
        Ok(Self { checkpoints, ..Self::new(known, index, variants, through, saved.as_deref())? })
    }

    /// The index with no holdings yet, so that its journal can be set up. It neither reads nor leaves checkpoints.
    pub(crate) fn before_base(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
    ) -> Result<Self> {
        Self::new(known, index, variants, through, None)
    }

    fn new(
        known: &'k Known,
        index: &'k Index,
        variants: &[Variant],
        through: Date,
        saved: Option<&Checkpoint>,
    ) -> Result<Self> {
        index.check_holds_stocks()?;
        known.sources(index)?;
        let is_asked = |holder: &Variant| variants.iter().any(|own| own.of_holdings() == *holder);
        // Reviews that read the held weights need the price index. It then comes last, so the first variant stays the one asked for.
        let needs_price =
            !is_asked(&Variant::Price) && index.versions().any(|version| version.rules.reads_held_weights());
        let holders =
            Variant::ALL.iter().copied().filter(is_asked).chain(needs_price.then_some(Variant::Price));
        let (base, recorded) = (index.original(), known.recorded_reviews(index.recorded_as())?);
        let upcoming =
            selecting(known, index, saved.map_or(base.base_date, |saved| saved.date + 1), through)?;
        let reviews =
            ReviewCycle::new(recorded, known.lists(index)?, (upcoming, Sources::new(known, through)), saved);
        let (date, phase, holdings, level_state) = match saved {
            Some(saved) => (saved.date, Phase::Over, saved.holdings.copy_of(holders), saved.level_state),
            None => (base.base_date, Phase::Close, Holdings::new(holders), LevelState::at_base(base)),
        };
        Ok(Self {
            day: IndexDay::new(known.seen_by(index.recorded_as())?, index, date),
            phase,
            variants: variants.to_vec(),
            holdings,
            level_state,
            reviews,
            links: known.links(index.recorded_as())?,
            through,
            checkpoints: None,
            levels: Vec::new(),
            journal: Journal::default(),
            attribution: None,
        })
    }

    /// From here on it leaves no checkpoint.
    pub(super) fn without_checkpoints(self) -> Self {
        Self { checkpoints: None, ..self }
    }

    /// Buys the base composition, unless it has resumed from a checkpoint.
    pub(crate) fn compose(mut self) -> Result<Self> {
        if self.holdings.members().is_empty() {
            self.buy_base().map_err(|error| error.on(self.day.index.id(), self.day.date))?;
            let mut levels = PerVariant::default();
            for (level, state) in levels.iter_mut().zip(&self.holdings.variants) {
                *level = self.day.rules.base_level_of(state.variant);
            }
            self.record(levels);
            if let Some(second) = started(&mut self.attribution) {
                second.allow_for_rounding(&self.day, &mut self.holdings, self.day.date)?;
            }
        }
        Ok(self)
    }

    fn buy_base(&mut self) -> Result<()> {
        let Self { day, holdings, reviews, journal, .. } = self;
        if !day.is_calculated()? {
            return Err(Error::Impossible(format!(
                "the base date is no calculation day of {}",
                day.rules.calendar
            )));
        }
        flag_idle_decisions(day, (holdings, reviews), day.index.decisions(Date::FIRST, day.date), journal)?;
        reviews.buy_base(day, holdings, journal)
    }

    /// Looks ahead for the decisions that mend a review, so that this run makes it as it was finally made.
    pub(crate) fn foresee_mending(
        &mut self,
        month: Option<Date>,
        selection: Date,
        newest: Date,
    ) -> Result<()> {
        let (known, index) = (self.reviews.sources.known, self.day.index);
        let mut ahead = Run::resume(known, index, &self.variants[..1], selection, newest)?.compose()?;
        for decision in
            index.decisions(selection + 1, newest).iter().filter(|own| own.r#type.can_mend_a_review())
        {
            match ahead.advance(decision.date, Phase::Weighted) {
                Err(damaged @ Error::Damaged(_)) => return Err(damaged),
                Ok(()) if ahead.pending().iter().any(|pending| pending.month == month) => {}
                _ => break,
            }
        }
        self.reviews.learn_mending(&ahead.reviews);
        Ok(())
    }
}

// What a reader can see of the state.
impl<'k> Run<'k> {
    pub(crate) fn day(&self) -> &IndexDay<'k> {
        &self.day
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    pub(crate) fn holdings(&self) -> &Holdings {
        &self.holdings
    }

    /// The reviews that wait for their rebalance.
    pub(crate) fn pending(&self) -> &[PendingReview] {
        self.reviews.pending()
    }

    /// The places that found no replacement, each with the day on which its member left.
    pub(crate) fn vacancies(&self) -> &[(Date, Id)] {
        &self.reviews.memory.vacancies
    }

    /// What a review that selects today knows beside the market's data.
    pub(crate) fn context(&mut self, review: ScheduledReview<'k>) -> Result<ReviewContext> {
        self.reviews.context(review).map_err(|error| error.on(self.day.index.id(), self.day.date))
    }

    pub(super) fn reviews(&self) -> &ReviewCycle<'k> {
        &self.reviews
    }

    /// Whether the index held a stock before the open of a date. The run must have started before that date.
    pub(crate) fn held_before(&self, id: &Id, date: Date) -> bool {
        let moves = &self.journal.moves;
        let next = moves[moves.partition_point(|each| each.date < date)..].iter().find(|each| each.id == *id);
        next.map_or(self.holdings.slot_of(id).is_some(), |next| !next.joins)
    }

    /// The levels at other prices and rates than a close's. `value` gives that of a variant's holdings and cash, by its slot.
    pub(crate) fn indicate(
        &self,
        value: impl Fn(usize) -> Result<Decimal>,
    ) -> Result<Vec<(Variant, Decimal)>> {
        let level =
            |own: &Variant| Ok((*own, self.level_state.indicate(&self.day, &self.holdings, *own, &value)?));
        self.variants.iter().map(level).collect()
    }

    /// Before the close: the member whose disruption will leave today without a level.
    pub(crate) fn suspended_by(&self) -> Result<Option<Id>> {
        self.level_state.suspended_by(&self.day, &self.holdings)
    }
}
