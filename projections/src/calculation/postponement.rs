//! The dates of reviews after any postponement. Whether a rebalance waits depends on who is in the index.

use std::collections::BTreeSet;

use indexlog_model::Date;
use indexlog_model::facts::DecisionType;
use indexlog_model::rulebook::Variant;

use super::{Phase, Run};
use crate::definition::{Index, ReviewDates, of_month, selecting};
use crate::{Known, Result};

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
        .flat_map(|version| &version.rules.schedule)
        .any(|schedule| schedule.postpone_at_disrupted_share.is_some());
    let postponed_by_decision =
        index.decisions(base_date, horizon).iter().any(|decision| decision.r#type == DecisionType::Postpone);
    // Whether a rebalance waits depends on who is in the index, so that takes the calculation.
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
    let dates = |known: &Known, month: Date| {
        let review = of_month(known, index, month, Date::FIRST, Date::LAST).ok()??;
        // A holiday on a member's exchange can postpone the rebalance.
        let may_wait = review.version.rules.schedule.as_ref()?.postpone_at_disrupted_share.is_some();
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
    let pairs = months.into_iter().filter_map(|month| dates(before, month).zip(dates(after, month)));
    pairs
        .filter(|(old, new)| old != new && (life.contains(&old.selection) || life.contains(&new.selection)))
        .collect()
}
