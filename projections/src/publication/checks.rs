//! The levels that are to be published, and what is suspect in their inputs.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::{Check, Finding, OfficialLevel};
use indexlog_model::facts::{ReviewResult, ReviewStage};
use indexlog_model::{Currency, Date, Decimal, counted, num, significant};

use super::remarks;
use crate::calculation::{Day, Line, Phase, Run, Standing};
use crate::market::{Mark, Quote, Session, unexplained_move};
use crate::{Flag, Index, Known, Level, Result};

#[derive(Debug, Default)]
pub struct Preparation {
    pub levels: Vec<OfficialLevel>,
    pub findings: Vec<Finding>,
    /// The reviews that those levels rest on, and that have not been recorded.
    pub reviews: Vec<ReviewResult>,
    /// Those that block nothing.
    pub flags: Vec<Flag>,
}

pub fn prepare(known: &Known, index: &Index, from: Date, through: Date) -> Result<Preparation> {
    let resume = |from| Run::resume(known, index, &index.original().variants, from, through);
    let mut run = resume(from - 1)?;
    // A review that may have to be recorded is worked out afresh.
    if let Some(review) =
        run.pending.first().map(|pending| pending.dates).filter(|dates| dates.rebalance < through)
    {
        run = resume(review.selection)?;
    }
    run.journal.reviews_from = Some(Date::LAST);
    run = run.compose()?;
    let (mut inspector, mut expected, mut flags) = (Inspector::default(), Vec::new(), Vec::new());
    for date in from.through(through) {
        // An evening shows in the next day's level, so it is checked with that.
        if date > index.original().base_date {
            run.advance(date - 1, Phase::Weighted)?;
            inspector.selected(&run, false)?;
        }
        run.advance(date, Phase::Open)?;
        expected.clear();
        expected.extend(run.book.lines().iter().map(|line| line.mark));
        run.advance(date, Phase::Close)?;
        let (day, lines) = (&run.day, run.book.lines());
        inspector
            .stocks(day, lines, &expected)
            .and_then(|()| inspector.rates(day, lines, |_| false))
            .map_err(|error| error.on(index.id(), date))?;
        if through - date <= remarks::DAYS {
            flags.extend(remarks::closes_without_a_session(day, lines)?);
        }
        if date == through {
            flags.extend(remarks::carried_rates(day, lines)?);
        }
    }
    for flag in run.journal.flags.into_iter().filter(|flag| flag.date >= from) {
        match &flag.check {
            Some((check, id)) => inspector.note(index, flag.date, *check, id, || flag.text.clone()),
            None => flags.push(flag),
        }
    }
    let recorded = known.recorded_reviews(index.id())?;
    let mut reviews = Vec::new();
    for rebalance in run.journal.rebalances.iter().filter(|rebalance| rebalance.dates.rebalance >= from - 1) {
        for key in ReviewStage::ALL.iter().map(|stage| (rebalance.month, *stage)) {
            if recorded.entry(key)?.is_none() {
                reviews.extend(run.journal.reviews.remove(&key).transpose()?);
            }
        }
    }
    Ok(Preparation {
        levels: run.levels.iter().filter(|level| level.date >= from).map(Level::official).collect(),
        findings: inspector.findings(),
        reviews,
        flags,
    })
}

/// What is suspect in the closes on which a review's weights are set.
pub fn check_weighting(known: &Known, index: &Index, date: Date) -> Result<Vec<Finding>> {
    let (mut run, mut inspector) =
        (Run::start(known, index, &index.original().variants[..1], date)?, Inspector::default());
    run.advance(date, Phase::Weighted)?;
    inspector.selected(&run, true)?;
    Ok(inspector.findings())
}

#[derive(Default)]
struct Inspector {
    /// Each with the further days on which it recurs, and the last of them.
    found: Vec<(Finding, usize, Date)>,
    /// The place of the newest finding of each kind.
    newest: BTreeMap<(Check, String), usize>,
}

impl Inspector {
    /// Days that are at most this far apart make one finding.
    const RUN: i32 = 4;

    fn note(
        &mut self,
        index: &Index,
        date: Date,
        check: Check,
        subject: &str,
        text: impl FnOnce() -> String,
    ) {
        let earlier = self.newest.get(&(check, subject.into())).map(|place| &mut self.found[*place]);
        match earlier.filter(|(.., last)| check != Check::Move && date - *last <= Self::RUN) {
            Some((_, more, last)) => (*more, *last) = (*more + 1, date),
            None => {
                self.newest.insert((check, subject.into()), self.found.len());
                let finding =
                    Finding { index: index.id().clone(), date, check, subject: subject.into(), text: text() };
                self.found.push((finding, 0, date));
            }
        }
    }

    fn findings(mut self) -> Vec<Finding> {
        self.found.sort_by_key(|(finding, ..)| finding.date);
        let whole = |(finding, more, last): (Finding, usize, Date)| match more {
            0 => finding,
            _ => Finding {
                text: format!("{}; likewise on {} through {last}", finding.text, counted(more, "more day")),
                ..finding
            },
        };
        self.found.into_iter().map(whole).collect()
    }

    /// The stocks that wait for a rebalance, from their weighting day on. Members among them are checked as members.
    fn selected(&mut self, run: &Run<'_>, with_members: bool) -> Result<()> {
        if run.pending.iter().all(|pending| pending.dates.weighting > run.day.date) {
            return Ok(());
        }
        let (day, mut lines, mut expected) = (&run.day, Vec::new(), Vec::new());
        let picks = run
            .pending
            .iter()
            .filter(|pending| pending.dates.weighting <= day.date)
            .flat_map(|pending| &pending.picks);
        for id in picks
            .map(|pick| &pick.id)
            .filter(|id| with_members || run.book.place(id).is_none())
            .collect::<BTreeSet<_>>()
        {
            let listing = day.listing(id)?;
            if let Some(close) = day.pricer.at_close(listing, day.date)? {
                lines.push(Line::new(listing, close));
                expected.push(day.pricer.at_open(listing, day.date)?.unwrap_or(close));
            }
        }
        let held = |currency: &Currency| {
            !with_members && run.book.lines().iter().any(|line| line.mark.currency() == *currency)
        };
        self.stocks(day, &lines, &expected)
            .and_then(|()| self.rates(day, &lines, held))
            .map_err(|error| error.on(day.index.id(), day.date))
    }

    /// `expected` is where each line stood at the open.
    fn stocks(&mut self, day: &Day<'_>, lines: &[Line], expected: &[Mark]) -> Result<()> {
        let is_calculated = day.is_calculated()?;
        let limit = day.rules.publication.move_limit.0;
        let per_mille = limit.saturating_mul(Decimal::ONE_THOUSAND).trunc().try_into().unwrap_or(0u64);
        for (line, expected) in lines.iter().zip(expected) {
            // Nearly every close is plainly within the limit.
            if let (Quote::Close(from, unit), Quote::Close(to, same)) = (expected.quote, line.mark.quote)
                && (unit, line.mark.date) == (same, day.date)
                && u128::from(from.ticks().abs_diff(to.ticks())) * 1000
                    <= u128::from(from.ticks()) * u128::from(per_mille)
            {
                continue;
            }
            if line.mark.date == day.date && matches!(line.mark.quote, Quote::Close(..)) {
                let listing = day.known.instruments().by_number(line.number)?;
                if let Some(text) = unexplained_move(day.known, listing, *expected, line.mark, limit)? {
                    self.note(day.index, day.date, Check::Move, &line.id, || text);
                }
            } else if is_calculated && line.standing == Standing::Trading {
                self.carried(day, line)?;
            }
        }
        Ok(())
    }

    fn rates(&mut self, day: &Day<'_>, lines: &[Line], is_checked: impl Fn(&Currency) -> bool) -> Result<()> {
        let is_calculated = day.is_calculated()?;
        let mut currencies: Vec<Currency> = Vec::new();
        for currency in lines.iter().map(|line| line.mark.currency()) {
            if currency != day.rules.currency && !currencies.contains(&currency) {
                currencies.push(currency);
            }
        }
        currencies.sort();
        currencies
            .into_iter()
            .filter(|currency| !is_checked(currency))
            .try_for_each(|currency| self.rate(day, currency, is_calculated))
    }

    /// A stock with no exchange, or one whose calendar is unknown, is expected on every calculation day.
    fn carried(&mut self, day: &Day<'_>, line: &Line) -> Result<()> {
        let (id, date, known) = (&line.id, day.date, day.known);
        let last = known.closes().last(line.number, date)?.map(|(last, _)| last);
        if last == Some(date) {
            return Ok(());
        }
        let exchange = day.listing(id)?.on(date).exchange.as_ref();
        let calendar = exchange.and_then(|exchange| known.calendars().ok()?.get(exchange).ok());
        let has_session = |date| {
            calendar
                .map_or(Ok(true), |calendar| calendar.session(date).map(|session| session != Session::Closed))
        };
        let excuses = [(date, exchange.cloned(), None), (date, None, Some(id.clone()))];
        let disruptions = known.disruptions()?;
        if has_session(date)? && !excuses.iter().any(|key| disruptions.contains_key(key)) {
            let why = calendar
                .map_or("the index is calculated".into(), |calendar| format!("{} was open", calendar.name));
            self.note(day.index, date, Check::MissingClose, id, || {
                format!("{id} has no close, although {why}")
            });
        } else if let Some(last) =
            last.filter(|last| date - *last > day.rules.publication.stale_price_days.into())
            && (last + 1).through(date).any(|date| has_session(date) != Ok(false))
        {
            self.note(day.index, date, Check::StalePrice, id, || {
                format!("the last close of {id} is of {last}, {} days before", date - last)
            });
        }
        Ok(())
    }

    fn rate(&mut self, day: &Day<'_>, currency: Currency, is_calculated: bool) -> Result<()> {
        let (date, rules, home) = (day.date, &day.rules.publication, day.rules.currency);
        let fixed = day.pricer.fixed_on(currency, date)?;
        if is_calculated && date - fixed > rules.stale_fx_days.into() {
            self.note(day.index, date, Check::StaleFx, currency.as_str(), || {
                format!("the rate of {currency} in {home} is of {fixed}, {} days before", date - fixed)
            });
        }
        let today = day.pricer.fx(currency, date)?;
        if let Ok(before) = day.pricer.fx(currency, date - 1)
            && (num(today) / before - 1).get()?.abs() > rules.move_limit.0
        {
            let [before, today] = [before, today].map(|rate: Decimal| significant(rate, 8).normalize());
            self.note(day.index, date, Check::Move, currency.as_str(), || {
                format!("the rate of {currency} in {home} moves from {before} to {today}")
            });
        }
        Ok(())
    }
}
