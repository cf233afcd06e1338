//! What is suspect in the inputs of one day.

use std::collections::BTreeSet;

use indexlog_model::event::Check;
use indexlog_model::{Currency, Date, Decimal, num, significant};

use super::findings::Observation;
use crate::Result;
use crate::calculation::{Day, LevelStep, Line, Run, Standing};
use crate::market::{Mark, Quote, Session, unexplained_move};

/// Looks at the days of one index in turn, and collects what it finds.
#[derive(Default)]
pub(super) struct Inspector {
    pub(super) observations: Vec<Observation>,
}

impl Inspector {
    pub(super) fn note(&mut self, date: Date, check: Check, subject: &str, text: impl FnOnce() -> String) {
        self.observations.push(Observation { day: date, date, check, subject: subject.into(), text: text() });
    }

    /// One cause usually spoils several variants, so only the first is named.
    pub(super) fn steps(&mut self, steps: &[LevelStep]) -> Result<()> {
        if let Some(step) = steps.iter().find(|step| step.is_unexplained()) {
            let (level, explained) =
                (step.level, indexlog_model::fixed(step.explained().get()?, step.level.decimals));
            self.note(level.date, Check::Unexplained, level.variant.as_str(), || {
                format!(
                    "{} goes from {} to {}, but the members' contributions, fees and corrections add up to {explained}",
                    level.variant,
                    step.previous.rounded(),
                    level.rounded()
                )
            });
        }
        Ok(())
    }

    /// The stocks that wait for a rebalance, from their weighting day on. Members among them are checked as members.
    pub(super) fn selected(&mut self, run: &Run<'_>, with_members: bool) -> Result<()> {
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
    pub(super) fn stocks(&mut self, day: &Day<'_>, lines: &[Line], expected: &[Mark]) -> Result<()> {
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
                    self.note(day.date, Check::Move, &line.id, || text);
                }
            } else if is_calculated && line.standing == Standing::Trading {
                self.carried(day, line)?;
            }
        }
        Ok(())
    }

    pub(super) fn rates(
        &mut self,
        day: &Day<'_>,
        lines: &[Line],
        is_checked: impl Fn(&Currency) -> bool,
    ) -> Result<()> {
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
            self.note(date, Check::MissingClose, id, || format!("{id} has no close, although {why}"));
        } else if let Some(last) =
            last.filter(|last| date - *last > day.rules.publication.stale_price_days.into())
            && (last + 1).through(date).any(|date| has_session(date) != Ok(false))
        {
            self.note(date, Check::StalePrice, id, || {
                format!("the last close of {id} is of {last}, {} days before", date - last)
            });
        }
        Ok(())
    }

    fn rate(&mut self, day: &Day<'_>, currency: Currency, is_calculated: bool) -> Result<()> {
        let (date, rules, home) = (day.date, &day.rules.publication, day.rules.currency);
        let fixed = day.pricer.fixed_on(currency, date)?;
        if is_calculated && date - fixed > rules.stale_fx_days.into() {
            self.note(date, Check::StaleFx, currency.as_str(), || {
                format!("the rate of {currency} in {home} is of {fixed}, {} days before", date - fixed)
            });
        }
        let today = day.pricer.fx(currency, date)?;
        if let Ok(before) = day.pricer.fx(currency, date - 1)
            && (num(today) / before - 1).get()?.abs() > rules.move_limit.0
        {
            let [before, today] = [before, today].map(|rate: Decimal| significant(rate, 8).normalize());
            self.note(date, Check::Move, currency.as_str(), || {
                format!("the rate of {currency} in {home} moves from {before} to {today}")
            });
        }
        Ok(())
    }
}
