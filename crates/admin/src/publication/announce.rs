//! `announce`: fixes the result of a review before its rebalance.

use indexlog_model::event::{Announced, Finding};
use indexlog_model::facts::{ReviewResult, ReviewStage};
use indexlog_model::{Date, Invalid, Text, Timestamp, counted};
use indexlog_projections::publication::{check_weighting, replay};
use indexlog_projections::{Index, Known, ReviewDates, selected_by};
use rayon::prelude::*;

use crate::state::clock;
use crate::state::drafts::{closing, pack_reviews, review_parts};
use crate::{Acceptance, Plan, Refusal};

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
    let index = known.index(index)?;
    index.check_holds_stocks()?;
    let id = index.id();
    let none = || {
        Invalid(match selection {
            Some(date) => format!("no review of {id} has selected on {date}"),
            None => format!("no review of {id} is between its selection and its rebalance"),
        })
    };
    let (newest, due) = (index.newest_date(known)?, due(known, index, selection)?);
    let last_stage = |dates: &ReviewDates| {
        let stage = if dates.weighting <= newest { dates.weighting } else { dates.selection };
        stage.max(index.last_mending(stage, newest.min(dates.rebalance)).unwrap_or(stage))
    };
    let last = due.iter().map(last_stage).max().ok_or_else(none)?;
    if let Some(finding) = clock::future_date(id, last, now) {
        return Err(Refusal::Blocked(vec![finding]));
    }

    let (recorded, mut plan) = (known.recorded_reviews(id)?, Plan::new(Vec::new(), Vec::new()));
    let mut stop = None;
    for (key, result) in replay(known, index, None, due.first().map(|first| (first.selection, last)))?.reviews
    {
        let is_new = key.0.is_some() && recorded.entry(key)?.is_none();
        let mut result = match result {
            Ok(result) if is_new => result,
            Err(error) if is_new => {
                stop = Some(error);
                continue;
            }
            _ => continue,
        };
        if let Some(dates) = due.iter().find(|dates| dates.selection == result.selection) {
            result.short_notice = short_notice(known, index, &result, dates.rebalance, today)?;
            plan.warnings.extend(
                result
                    .short_notice
                    .iter()
                    .map(|note| format!("short notice of the {} of {id}: {note}", result.stage)),
            );
            plan.outcome.push(result);
        }
    }
    match stop {
        Some(error) if plan.outcome.is_empty() => return Err(error.into()),
        stop => plan.warnings.extend(stop.map(|error| format!("{id}: {error}"))),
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

/// Does [`announce`] for every index that has a review between its selection and its rebalance. Each index gets a
/// command of its own. A finding blocks them all. An index that cannot be worked out gets a warning.
pub fn announce_all(
    known: &Known,
    accept: &Acceptance,
    now: impl Into<Timestamp>,
) -> Result<Plan<Vec<ReviewResult>>, Refusal> {
    let (now, indices) = (now.into(), known.indices()?.all()?);
    let one = |index: &&Index| match due(known, index, None)?.is_empty() {
        true => Ok(Plan::new(Vec::new(), Vec::new())),
        false => announce(known, index.id(), None, accept, now),
    };
    let (mut all, mut blocking) = (Plan::new(Vec::new(), Vec::new()), Vec::new());
    for (index, plan) in indices.iter().zip(indices.par_iter().map(one).collect::<Vec<_>>()) {
        match plan {
            Ok(plan) => {
                all.drafts.extend(plan.drafts);
                all.outcome.extend(plan.outcome);
                all.warnings.extend(plan.warnings);
            }
            Err(Refusal::Blocked(findings)) => blocking.extend(findings),
            Err(unread) if unread.is_of_the_store() => return Err(unread),
            Err(cause) => all.warnings.push(format!("{} is not announced: {cause}", index.id())),
        }
    }
    if blocking.is_empty() { Ok(all) } else { Err(Refusal::Blocked(blocking)) }
}

/// The review that selects on a date, or else those that wait for their rebalance at the newest close.
fn due(known: &Known, index: &Index, selection: Option<Date>) -> Result<Vec<ReviewDates>, Refusal> {
    let Some(newest) = known.closes().newest()?.map(|newest| newest.min(index.last_date())) else {
        return Ok(Vec::new());
    };
    let mut due = selected_by(known, index, newest)?;
    due.retain(|dates| selection.map_or(dates.rebalance >= newest, |date| date == dates.selection));
    // A review that a list stands in for has nothing to announce.
    let (lists, mut own) = (known.lists(index)?, Vec::new());
    for dates in due {
        own.extend((selection.is_some() || lists.on(dates.rebalance)?.is_none()).then_some(dates));
    }
    Ok(own)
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
