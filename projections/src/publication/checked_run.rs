//! One run of an index through the days of one or more publications, with every check on.

use indexlog_model::event::{Check, Finding, OfficialLevel, Rule};
use indexlog_model::facts::ReviewStage;
use indexlog_model::{Date, EngineVersion, fixed};

use super::checks::{Inspector, ended_members, remarks};
use super::findings::{Observation, findings};
use crate::calculation::{
    Attribution, Flag, History, Holding, Level, Move, Phase, Rebalance, Run, TradingStatus, derived,
};
use crate::definition::Index;
use crate::market::Mark;
use crate::state::{Derived, ReviewKey, Sourced};
use crate::{Error, Known, Result};

/// What to run through.
#[derive(Clone, Copy)]
pub(super) struct CheckRange {
    /// The last day with an official level before `from`. Its level is calculated again, and is not checked.
    pub(super) previous: Option<Date>,
    pub(super) from: Date,
    pub(super) through: Date,
    /// The rules are applied to the reviews of these dates too, although they are recorded.
    pub(super) recheck: Option<(Date, Date)>,
    /// Whether it starts from the base date, whatever the snapshots say.
    pub(super) from_base: bool,
}

/// The levels, reviews and observations of one run with every check on.
///
/// `publish` makes one for its days, and `verify` makes one for many publications at once. A check looks at no fact that is
/// dated after the day that it reports on, so both find the same for the same day.
pub(super) struct CheckedRun<'k> {
    known: &'k Known,
    index: &'k Index,
    /// From the previous official day on.
    levels: Vec<Level>,
    /// What the rules give for the reviews that are not recorded, and for those that were to be rechecked.
    pub(super) reviews: Derived,
    pub(super) observations: Vec<Observation>,
    /// Days whose checks could not be carried out.
    failures: Vec<(Date, Error)>,
    rebalances: Vec<Rebalance>,
    moves: Vec<Move>,
    /// The days with a level on which no member has a close.
    pub(super) unpriced_days: Vec<Date>,
    /// What blocks nothing.
    pub(super) flags: Vec<Flag>,
}

impl<'k> CheckedRun<'k> {
    pub(super) fn new(known: &'k Known, index: &'k Index, route: CheckRange) -> Result<Self> {
        let mut checked = Self {
            known,
            index,
            levels: Vec::new(),
            reviews: Derived::new(),
            observations: Vec::new(),
            failures: Vec::new(),
            rebalances: Vec::new(),
            moves: Vec::new(),
            unpriced_days: Vec::new(),
            flags: Vec::new(),
        };
        let mut inspector = Inspector::default();
        if index.underlying().is_some() {
            return checked.derive(inspector, route);
        }
        let mut run = start(known, index, route)?;
        for date in route.from.through(route.through) {
            if date > index.original().base_date {
                checked.evening(&mut run, &mut inspector, date - 1)?;
            }
            checked.day(&mut run, &mut inspector, date, route.through - date)?;
        }
        let last_review = route.recheck.map(|(_, last)| last).filter(|last| *last >= route.through);
        if checked.records_rebalance_day() {
            // The last evening cannot change a level, so a review that stops then does not hide the day's.
            match checked.evening(&mut run, &mut inspector, route.through) {
                Err(error) if last_review.is_some() || matches!(error, Error::Damaged(_)) => {
                    return Err(error);
                }
                Err(error) => checked.flags.push(remarks::failed_evening(route.through, &error)),
                Ok(()) => {}
            }
        }
        last_review.map_or(Ok(()), |last| run.advance(last, Phase::Weighted))?;
        if known.versions().checks_for_mistakes() {
            inspector.ended_members(&run, route.from, route.through)?;
            inspector.skipped_reviews(known, index, route.from, route.through)?;
        }
        for flag in run.journal.flags.into_iter().filter(|flag| flag.date >= route.from) {
            match &flag.check {
                Some((check, id)) => inspector.note(flag.date, *check, id, || flag.text.clone()),
                None => checked.flags.push(flag),
            }
        }
        (checked.rebalances, checked.moves) = (run.journal.rebalances, run.journal.moves);
        Ok(Self {
            levels: run.levels,
            reviews: run.journal.reviews,
            observations: inspector.observations,
            ..checked
        })
    }

    /// A derived index has no evenings, and its own steps say what is suspect.
    fn derive(mut self, mut inspector: Inspector, route: CheckRange) -> Result<Self> {
        for own in derived::levels(self.known, self.index, &self.index.original().variants, route.through)? {
            let date = own.level.date;
            for (check, subject, text) in own.workings.suspicions.into_iter().filter(|_| date >= route.from) {
                // The variants share their rates.
                let mut today = inspector.observations.iter().rev().take_while(|seen| seen.date == date);
                if !today.any(|seen| (seen.check, &seen.subject) == (check, &subject)) {
                    inspector.note(date, check, &subject, || text);
                }
            }
            self.levels.push(own.level);
        }
        Ok(Self { observations: inspector.observations, ..self })
    }

    /// Once a rebalance day is published, the next morning's holdings go out to clients. 0.1.0 waited for the next day.
    fn records_rebalance_day(&self) -> bool {
        self.known.versions().has(Rule::HoldingsStand)
    }

    /// An evening is checked with the next day, whose level is the first to show it, unless it has a rebalance.
    fn evening(&mut self, run: &mut Run<'_>, inspector: &mut Inspector, date: Date) -> Result<()> {
        run.advance(date, Phase::Weighted)?;
        let first = inspector.observations.len();
        let checked = inspector.selected(run, false);
        let done = run.advance(date, Phase::Over);
        let has_rebalanced = run.journal.rebalances.last().is_some_and(|done| done.dates.rebalance == date);
        let day = if has_rebalanced && self.records_rebalance_day() { date } else { date + 1 };
        inspector.observations[first..].iter_mut().for_each(|seen| seen.day = day);
        self.note_failure(day, checked).and(done)
    }

    fn day(
        &mut self,
        run: &mut Run<'_>,
        inspector: &mut Inspector,
        date: Date,
        days_left: i32,
    ) -> Result<()> {
        run.advance(date, Phase::Open)?;
        let at_open: Vec<_> =
            run.holdings().members().iter().map(|holding| (holding.mark, holding.standing)).collect();
        run.advance(date, Phase::Close)?;
        // A child's first close has nothing to be compared with.
        let expected = |((mark, standing), holding): ((Mark, _), &Holding)| {
            if standing == TradingStatus::Unpriced { holding.mark } else { mark }
        };
        let expected: Vec<_> = at_open.into_iter().zip(run.holdings().members()).map(expected).collect();
        let mut steps = run
            .attribution
            .as_mut()
            .map(|attribution| std::mem::take(&mut attribution.steps))
            .unwrap_or_default();
        steps.retain(|step| step.level.date == date);
        let (day, members) = (run.day(), run.holdings().members());
        let has_close = members.iter().any(|holding| holding.mark.is_close_of(date));
        if !has_close && run.levels.last().is_some_and(|level| level.date == date) {
            self.unpriced_days.push(date);
        }
        let checked = inspector
            .stocks(day, members, &expected)
            .and_then(|()| inspector.rates(day, members, |_| false))
            .and_then(|()| inspector.repeated_closes(day, members))
            .and_then(|()| inspector.steps(&steps));
        self.note_failure(date, checked.map_err(|error| error.on(self.index.id(), date)))?;
        if days_left <= remarks::DAYS {
            self.flags.extend(remarks::closes_without_a_session(day, members)?);
        }
        if days_left == 0 {
            self.flags.extend(remarks::carried_rates(day, members)?);
        }
        Ok(())
    }

    fn note_failure(&mut self, day: Date, checked: Result<()>) -> Result<()> {
        match checked {
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            Err(error) => self.failures.push((day, error)),
            Ok(()) => {}
        }
        Ok(())
    }

    fn between(&self, from: Date, through: Date) -> &[Level] {
        let later = &self.levels[self.levels.partition_point(|level| level.date < from)..];
        &later[..later.partition_point(|level| level.date <= through)]
    }

    pub(super) fn official(&self, from: Date, through: Date) -> Vec<OfficialLevel> {
        self.between(from, through).iter().map(Level::official).collect()
    }

    /// What the checks saw for some days, or why they could not be carried out.
    pub(super) fn observed(&self, from: Date, through: Date) -> Result<impl Iterator<Item = &Observation>> {
        match self.failures.iter().find(|(day, _)| (from..=through).contains(day)) {
            Some((_, error)) => Err(error.clone()),
            None => Ok(self.observations.iter().filter(move |seen| (from..=through).contains(&seen.day))),
        }
    }

    /// Where the calculation does not go on from the last official levels, how it differs.
    pub(super) fn gap(&self, official: &[OfficialLevel], from: Date) -> Result<Option<Observation>> {
        let links = self.known.links(self.index.id())?;
        for published in official {
            let own = self
                .between(published.date, published.date)
                .iter()
                .find(|level| level.variant == published.variant);
            let own = own
                .map(|level| level.linked(links).map(|linked| fixed(linked, level.decimals)))
                .transpose()?;
            if own != Some(published.level) {
                let text = format!(
                    "the last official {} is {} on {}, but the calculation goes on from {}, and no approved correction accounts for the step",
                    published.variant,
                    published.level,
                    published.date,
                    own.map_or("no level".into(), |own| own.to_string())
                );
                let subject = published.variant.to_string();
                return Ok(Some(Observation {
                    day: from,
                    date: from,
                    check: Check::Unexplained,
                    subject,
                    text,
                }));
            }
        }
        Ok(None)
    }

    /// The findings of a publication of some days. `previous` are the last official levels before them.
    pub(super) fn findings(
        &self,
        from: Date,
        through: Date,
        previous: Option<&Sourced<Vec<OfficialLevel>>>,
    ) -> Result<Vec<Finding>> {
        let (id, mut gap) = (self.index.id(), None);
        if let Some(previous) = previous.filter(|_| self.known.versions().engine >= EngineVersion::V0_2_0) {
            // Whoever approved a correction since then was shown the step that the next level would take.
            let mut later =
                self.known.resolutions()?.iter().rev().take_while(|each| each.entry > previous.entry);
            gap = self.gap(previous, from)?.filter(|_| !later.any(|resolution| resolution.index == *id));
        }
        Ok(findings(id, gap.iter().chain(self.observed(from, through)?)))
    }

    /// What happened up to the close of the last day.
    pub(super) fn into_history(mut self, through: Date) -> History {
        self.rebalances.retain(|done| done.dates.rebalance < through || done.is_base());
        History { levels: self.levels, rebalances: self.rebalances, flags: self.flags, moves: self.moves }
    }

    /// The results of reviews that must be recorded once some days are published.
    pub(super) fn reviews_behind(&self, from: Date, through: Date) -> Vec<ReviewKey> {
        let last = if self.records_rebalance_day() { through } else { through - 1 };
        let is_behind = |(date, month): &(Date, Option<Date>)| {
            (from - 1..=last).contains(date) || (month.is_none() && *date == from)
        };
        // One share of each leaves no weighting to record.
        let stages: &[ReviewStage] = match self.index.original().is_price_weighted() {
            true => &[ReviewStage::Selection],
            false => &[ReviewStage::Selection, ReviewStage::Weighting],
        };
        let rebalances = self
            .rebalances
            .iter()
            .filter(|done| done.list.is_none() && done.step.is_none_or(|(step, _)| step == 1))
            .map(|done| (done.dates.rebalance, done.month));
        let months = rebalances.filter(is_behind).map(|(_, month)| month);
        months.flat_map(|month| stages.iter().map(move |stage| (month, *stage))).collect()
    }
}

fn start<'k>(known: &'k Known, index: &'k Index, route: CheckRange) -> Result<Run<'k>> {
    let (variants, last) =
        (&index.original().variants, route.through.max(route.recheck.map_or(Date::FIRST, |(_, last)| last)));
    let resume = |from| match route.from_base {
        true => Run::before_base(known, index, variants, last),
        false => Run::resume(known, index, variants, from, last),
    };
    let first =
        route.previous.unwrap_or(route.from - 1).min(route.recheck.map_or(Date::LAST, |(first, _)| first));
    let first = match known.versions().checks_for_mistakes() {
        true => first.min(ended_members::first_date_needed(
            known.seen_by(index.recorded_as())?,
            index,
            route.from,
            route.through,
        )?),
        false => first,
    };
    let mut run = resume(first)?;
    // A review that may have to be recorded is worked out afresh.
    let due =
        run.pending().iter().map(|pending| pending.dates).filter(|dates| dates.rebalance <= route.through);
    if let Some(selection) = due.map(|dates| dates.selection).min() {
        run = resume(selection.min(first))?;
    }
    run.journal.reviews_from = Some(route.recheck.map_or(Date::LAST, |(first, _)| first));
    run.attribution = (known.versions().engine >= EngineVersion::V0_2_0).then(|| Attribution::new(false));
    run.compose()
}
