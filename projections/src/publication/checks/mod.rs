//! What is suspect in the inputs of one day.

mod actions;
pub(super) mod ended_members;
mod rates;
pub(super) mod remarks;

use std::collections::BTreeSet;

use indexlog_model::event::Check;
use indexlog_model::{Currency, Date, Decimal, Id, counted};

use super::findings::Observation;
use crate::calculation::{Holding, LevelStep, Run, TradingStatus};
use crate::definition::{Index, IndexDay, ReviewDates, skipped_reviews};
use crate::market::{Mark, Quote, Session, unexplained_move};
use crate::{Error, Known, Result};

/// Looks at the days of one index in turn, and collects what it sees.
///
/// Each check is a method that calls `note`. The checks on closes are here, and the other files of this folder add the rest.
#[derive(Default)]
pub(crate) struct Inspector {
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

    /// A skipped review leaves the index with its base composition, which its rules would have replaced.
    pub(super) fn skipped_reviews(
        &mut self,
        known: &Known,
        index: &Index,
        from: Date,
        through: Date,
    ) -> Result<()> {
        // No review lasts longer.
        if from > index.original().base_date + 800 {
            return Ok(());
        }
        for dates in
            skipped_reviews(known, index)?.iter().filter(|dates| (from..=through).contains(&dates.rebalance))
        {
            if known.lists(index)?.on(dates.rebalance)?.is_none() {
                self.note(dates.rebalance, Check::SkippedReview, &dates.selection.to_string(), || {
                format!(
                    "the review that selected on {} is skipped, because that was before the base date; import its result as a list of {}",
                    dates.selection, dates.rebalance
                )
            });
            }
        }
        Ok(())
    }

    /// The stocks that wait for a rebalance, from their weighting day on, and those of today's list.
    /// Members among them are checked as members.
    pub(super) fn selected(&mut self, run: &Run<'_>, with_members: bool) -> Result<()> {
        let (day, mut members, mut expected) = (run.day(), Vec::new(), Vec::new());
        let list = if with_members { None } else { run.todays_list()? };
        let is_replaced = |dates: ReviewDates| list.is_some() && dates.rebalance <= day.date;
        let weighted = run
            .pending()
            .iter()
            .filter(|pending| pending.dates.weighting <= day.date && !is_replaced(pending.dates));
        let selected = weighted.flat_map(|pending| &pending.selected_stocks).map(|chosen| &chosen.id);
        let mut stocks: BTreeSet<&Id> =
            selected.chain(list.iter().flat_map(|list| list.members.keys())).collect();
        stocks.retain(|id| with_members || run.holdings().slot_of(id).is_none());
        if stocks.is_empty() {
            return Ok(());
        }
        for id in stocks {
            let listing = day.listing(id)?;
            if let Some(close) = day.pricer.at_close(listing, day.date)? {
                members.push(Holding::new(listing, close));
                expected.push(day.pricer.at_open(listing, day.date)?.unwrap_or(close));
            }
        }
        let held = |currency: &Currency| {
            !with_members
                && run.holdings().members().iter().any(|holding| holding.mark.currency() == *currency)
        };
        self.stocks(day, &members, &expected)
            .and_then(|()| self.rates(day, &members, held))
            .map_err(|error| error.on(day.index.id(), day.date))
    }

    /// `expected` is where each member stood at the open.
    pub(super) fn stocks(
        &mut self,
        day: &IndexDay<'_>,
        members: &[Holding],
        expected: &[Mark],
    ) -> Result<()> {
        let is_calculated = day.is_calculated()?;
        let limit = day.rules.publication.move_limit.0;
        let per_mille = limit.saturating_mul(Decimal::ONE_THOUSAND).trunc().try_into().unwrap_or(0u64);
        for (holding, expected) in members.iter().zip(expected) {
            // Nearly every close is plainly within the limit.
            if let (Quote::Close(from, unit), Quote::Close(to, same)) = (expected.quote, holding.mark.quote)
                && (unit, holding.mark.date) == (same, day.date)
                && u128::from(from.ticks().abs_diff(to.ticks())) * 1000
                    <= u128::from(from.ticks()) * u128::from(per_mille)
            {
                continue;
            }
            let listing = day.known.instruments().by_number(holding.number)?;
            let has_actions = matches!(expected.quote, Quote::Theoretical(..))
                && [TradingStatus::Trading, TradingStatus::FrozenByDecision(day.date)]
                    .contains(&holding.standing)
                && day.known.versions().checks_for_mistakes();
            let seen = self.observations.len();
            if has_actions && expected.date == day.date {
                self.terms(day, listing)?;
            }
            if holding.mark.is_close_of(day.date) {
                // A move that a finding on an action accounts for needs no finding of its own.
                let is_explained =
                    self.observations[seen..].iter().any(|own| own.check == Check::RepeatedAction)
                        || (has_actions && self.close_after_actions(day, listing, holding.mark)?);
                let expected =
                    if has_actions { actions::without_children(day, listing, *expected)? } else { *expected };
                if !is_explained
                    && let Some(text) = unexplained_move(day.known, listing, expected, holding.mark, limit)?
                {
                    self.note(day.date, Check::Move, &holding.id, || text);
                }
            } else if is_calculated && holding.standing == TradingStatus::Trading {
                self.carried(day, holding)?;
            }
        }
        Ok(())
    }

    /// Yesterday's file under today's date leaves every close as it was.
    pub(super) fn repeated_closes(&mut self, day: &IndexDay<'_>, members: &[Holding]) -> Result<()> {
        let mut count = 0;
        let is_recorded = |holding: &&Holding| {
            holding.mark.is_close_of(day.date) && day.pricer.judged(&holding.id, holding.mark).is_none()
        };
        for holding in members.iter().filter(is_recorded) {
            let price =
                |date| Ok::<_, Error>(day.known.closes().last(holding.number, date)?.map(|(_, price)| price));
            if price(day.date)? != price(day.date - 1)? {
                return Ok(());
            }
            count += 1;
        }
        if count >= day.rules.publication.repeated_closes_members.into()
            && day.known.versions().checks_for_mistakes()
        {
            self.note(day.date, Check::RepeatedCloses, "members", || {
                format!(
                    "all {} are exactly as on the day before, so an old file may have been loaded",
                    counted(count, "close")
                )
            });
        }
        Ok(())
    }

    /// A stock with no exchange, or one whose calendar is unknown, is expected on every calculation day.
    fn carried(&mut self, day: &IndexDay<'_>, holding: &Holding) -> Result<()> {
        let (id, date, known) = (&holding.id, day.date, day.known);
        let last = day.pricer.last_close(day.listing(id)?, date)?.map(|(last, _)| last);
        if last == Some(date) {
            return Ok(());
        }
        let exchange = day.listing(id)?.on(date).exchange.as_ref();
        let calendar = exchange.and_then(|exchange| known.calendars().ok()?.get(exchange).ok());
        let has_session = |date| {
            calendar
                .map_or(Ok(true), |calendar| calendar.session(date).map(|session| session != Session::Closed))
        };
        if has_session(date)? && !day.is_disrupted(exchange, None)? && !day.is_disrupted(None, Some(id))? {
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
}
