//! `announce`: fixes the result of a review before its rebalance.

use indexlog_model::event::{Announced, Finding};
use indexlog_model::facts::{ReviewResult, ReviewStage};
use indexlog_model::{Date, Invalid, Text, Timestamp, counted};
use indexlog_projections::publication::{check_weighting, replay};
use indexlog_projections::{Index, Known, selected_by};

use crate::drafts::{closing, pack_reviews, review_parts};
use crate::{Acceptance, Plan, Refusal, clock};

/// Records the stages whose day has closed: of the review that selects on a date, or else of those that wait for their rebalance.
pub fn announce(
    known: &Known,
    index: &str,
    selection: Option<Date>,
    accept: &Acceptance,
    now: impl Into<Timestamp>,
) -> Result<Plan<Vec<ReviewResult>>, Refusal> {
    let now = now.into();
    let today = clock::notice_date(known, now.date());
    let index = known.indices()?.get(index)?;
    let id = index.id();
    let none = || {
        Invalid(match selection {
            Some(date) => format!("no review of {id} has selected on {date}"),
            None => format!("no review of {id} is between its selection and its rebalance"),
        })
    };
    let newest = known.closes().newest()?.ok_or_else(none)?.min(index.last_date());
    let mut due = selected_by(known, index, newest)?;
    due.retain(|dates| selection.map_or(dates.rebalance >= newest, |date| date == dates.selection));
    let last = due
        .iter()
        .map(|dates| if dates.weighting <= newest { dates.weighting } else { dates.selection })
        .max()
        .ok_or_else(none)?;
    if let Some(finding) = clock::future_date(id, last, now) {
        return Err(Refusal::Blocked(vec![finding]));
    }

    let (recorded, mut plan) = (known.recorded_reviews(id)?, Plan::new(Vec::new(), Vec::new()));
    for (key, result) in replay(known, index, None, due.first().map(|first| (first.selection, last)))?.reviews
    {
        let is_new = key.0.is_some() && recorded.entry(key)?.is_none();
        let Some(mut result) = result.ok().filter(|_| is_new) else {
            continue;
        };
        if let Some(dates) = due.iter().find(|dates| dates.selection == result.selection) {
            result.short_notice = short_notice(known, index, &result, dates.rebalance, today)?;
            plan.warnings.extend(
                result
                    .short_notice
                    .iter()
                    .map(|note| format!("short notice of the {}: {note}", result.stage)),
            );
            plan.outcome.push(result);
        }
    }
    if !plan.outcome.is_empty() {
        let accepted = findings(known, index, &plan.outcome)?;
        let open: Vec<Finding> = accept.open(&accepted).collect();
        if !open.is_empty() {
            return Err(Refusal::Blocked(open));
        }
        plan.drafts = [pack_reviews(review_parts(&plan.outcome)), accept.events(&accepted)?].concat();
        plan.drafts.push(closing(&Announced { index: id.clone() })?);
    }
    Ok(plan)
}

/// What is suspect in the closes on which the weights among some results are set.
pub(crate) fn findings(
    known: &Known,
    index: &Index,
    results: &[ReviewResult],
) -> Result<Vec<Finding>, Refusal> {
    let weighted = results.iter().filter(|result| result.stage == ReviewStage::Weighting && result.part == 0);
    Ok(weighted
        .map(|result| check_weighting(known, index, result.date))
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

/// `rebalance` is the review's, after any postponement.
pub(crate) fn short_notice(
    known: &Known,
    index: &Index,
    result: &ReviewResult,
    rebalance: Date,
    today: Date,
) -> Result<Option<Text>, Refusal> {
    let rules = index.rules_on(result.selection);
    let days = if result.stage == ReviewStage::Selection {
        rules.publication.notice_trading_days
    } else {
        rules.publication.proforma_trading_days
    };
    let deadline = known.calendars()?.trading_days(rules).before(rebalance, days)?;
    let note = format!(
        "it was announced on {today}, and was due by {deadline}, {} before the rebalance",
        counted(days.into(), "calculation day")
    );
    Ok((today > deadline).then(|| note.parse()).transpose()?)
}
