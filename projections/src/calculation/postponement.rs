//! The dates of reviews after any postponement. Whether a rebalance waits depends on who is in the index.

use std::collections::BTreeSet;

use indexlog_model::Date;
use indexlog_model::facts::DecisionType;
use indexlog_model::rulebook::{Schedule, Variant};

use super::{Phase, Run};
use crate::definition::{Index, ReviewDates, ScheduledReview, of_month, selecting, triggers};
use crate::{Error, Known, Result};

/// The reviews that have selected by a date, with their rebalances after any postponement.
pub fn selected_by(known: &Known, index: &Index, date: Date) -> Result<Vec<ReviewDates>> {
    postponed(known, index, Date::FIRST, date, Date::LAST)
}

/// The reviews that select through `to`. A rebalance that is scheduled after `horizon` is left as scheduled,
/// and one that took place before `since` may be left out.
pub(crate) fn postponed(
    known: &Known,
    index: &Index,
    since: Date,
    to: Date,
    horizon: Date,
) -> Result<Vec<ReviewDates>> {
    let base_date = index.original().base_date;
    let mut reviews: Vec<ReviewDates> =
        selecting(known, index, base_date, to)?.iter().map(|review| review.dates).collect();
    let postponed_by_rule = index
        .versions()
        .flat_map(|version| &version.rules.schedules)
        .any(|schedule| schedule.postpone_at_disrupted_share.is_some() || schedule.is_conditional());
    let postponed_by_decision =
        index.decisions(base_date, horizon).iter().any(|decision| decision.r#type == DecisionType::Postpone);
    // Whether a review takes place, and whether its rebalance waits, depends on who is in the index.
    if let Some(newest) = known
        .closes()
        .newest()?
        .filter(|newest| *newest >= base_date && (postponed_by_rule || postponed_by_decision))
    {
        let through = newest.min(to).max(base_date);
        let mut run = Run::resume(known, index, &[Variant::Price], since, through)?.compose()?;
        let is_resumed = run.journal.rebalances.is_empty();
        let (resumed, waiting): (Date, Vec<Date>) =
            (run.day().date, run.pending().iter().map(|pending| pending.dates.selection).collect());
        reviews
            .retain(|dates| !is_resumed || dates.selection > resumed || waiting.contains(&dates.selection));
        run.advance(through, Phase::Over)?;
        reviews.retain(|dates| !run.journal.lapsed.contains(dates));
        // What is left to add was started by a trigger.
        let done = run.journal.rebalances.iter().filter(|done| done.month.is_some()).map(|done| done.dates);
        for dates in done.chain(run.pending().iter().map(|pending| pending.dates)) {
            if dates.selection >= base_date && reviews.iter().all(|known| known.selection != dates.selection)
            {
                reviews.push(dates);
            }
        }
        reviews.sort_by_key(|dates| dates.selection);
        for dates in &mut reviews {
            let done = run
                .journal
                .rebalances
                .iter()
                .find(|done| done.month.is_some() && done.dates.selection == dates.selection);
            dates.rebalance = match done {
                Some(done) => done.dates.rebalance,
                None if dates.rebalance > horizon => dates.rebalance,
                None => run.expected_rebalance(*dates)?,
            };
        }
    }
    Ok(reviews)
}

/// The reviews that select through `to` and may rebalance from `since` on, as scheduled. Those that have turned out to
/// do nothing are left out, and those that a trigger has started are added.
pub(crate) fn coming_reviews<'k>(
    known: &'k Known,
    index: &'k Index,
    since: Date,
    to: Date,
) -> Result<Vec<ScheduledReview<'k>>> {
    let mut reviews = selecting(known, index, since - 400, to)?;
    if !index.versions().flat_map(|version| &version.rules.schedules).any(Schedule::is_conditional) {
        return Ok(reviews);
    }
    let actual = match postponed(known, index, since, to, to) {
        Err(damaged @ Error::Damaged(_)) => return Err(damaged),
        // What keeps the index from being calculated is reported elsewhere.
        Err(_) => return Ok(reviews),
        Ok(actual) => actual,
    };
    reviews.retain(|review| actual.iter().any(|dates| dates.selection == review.dates.selection));
    for dates in actual {
        if reviews.iter().all(|review| review.dates.selection != dates.selection) {
            reviews.extend(
                triggers(known, index, dates.selection)?
                    .into_iter()
                    .rfind(|own| own.dates.rebalance <= dates.rebalance),
            );
        }
    }
    Ok(reviews)
}

/// The reviews whose dates differ between two states of the calendars, which differ on the dates in `changed`.
/// Each comes with its dates before and after. A review that either state cannot date is left out.
pub(crate) fn moved_reviews(
    before: &Known,
    after: &Known,
    index: &Index,
    changed: &BTreeSet<Date>,
) -> Vec<(ReviewDates, ReviewDates)> {
    let months: BTreeSet<Date> = changed
        .iter()
        .flat_map(|date| (-13..=13).map(|offset| date.first_of_month().plus_months(offset)))
        .collect();
    let dates = |known: &Known, month: Date, kind: usize| {
        let review = of_month(known, index, month, Date::FIRST, Date::LAST)
            .ok()?
            .into_iter()
            .find(|own| own.kind == kind)?;
        // A holiday on a member's exchange can postpone the rebalance.
        let may_wait = review.procedure()?.postpone_at_disrupted_share.is_some();
        let is_near = changed.range(review.dates.rebalance..review.dates.rebalance + 31).next().is_some();
        let postponed =
            (may_wait && is_near).then(|| selected_by(known, index, review.dates.selection).ok()?.pop());
        Some(
            postponed
                .flatten()
                .filter(|dates| dates.selection == review.dates.selection)
                .unwrap_or(review.dates),
        )
    };
    let life = index.original().base_date..=index.last_date();
    let kinds = index.versions().map(|version| version.rules.schedules.len()).max().unwrap_or(0);
    let all = months.into_iter().flat_map(|month| (0..kinds).map(move |kind| (month, kind)));
    let pairs = all.filter_map(|(month, kind)| dates(before, month, kind).zip(dates(after, month, kind)));
    pairs
        .filter(|(old, new)| old != new && (life.contains(&old.selection) || life.contains(&new.selection)))
        .collect()
}
