//! One review, with every candidate's verdict.

use indexlog_model::facts::{CompositionList, ReviewResult, ReviewStage};
use indexlog_model::{Date, Decimal, Id};

use crate::calculation::{Phase, Rebalance, Run, last_calculable_date};
use crate::definition::{Index, ReviewDates, ScheduledReview, selecting};
use crate::publication::ReviewChange;
use crate::review::{FunnelStep, SelectionResult, Verdict};
use crate::state::Sourced;
use crate::{Error, Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct Review {
    pub dates: ReviewDates,
    /// The selected first, each part by rank and then by id.
    pub verdicts: Vec<Verdict>,
    pub funnel: Vec<FunnelStep>,
    /// For each attribute, how many candidates relied on its default.
    pub defaults: Vec<(Id, usize)>,
    pub relied_on_defaults: usize,
    /// The date of the weights: the weighting day, or the newest close while that is still ahead.
    pub weighted_on: Date,
    /// What the rebalance changed, or as of the newest close would change.
    pub changes: Rebalance,
    pub rebalanced: bool,
    /// The stages that have been announced. They stand, whatever has become known since.
    pub recorded: Vec<Sourced<ReviewResult>>,
    /// How those would come out on what is known now.
    pub differences: Vec<ReviewChange>,
}

/// The review that selects on a date. The base composition counts as one, and so does a list.
pub fn review(known: &Known, index: &Index, date: Date) -> Result<Review> {
    let base_date = index.original().base_date;
    let variant = &index.original().variants[..1];
    let scheduled = selecting(known, index, date, date)?.first().copied().filter(|_| date != base_date);
    if let Some(list) = known.lists(index)?.on(date)?.filter(|_| scheduled.is_none()) {
        return of_list(known, index, &list);
    }
    let newest = last_calculable_date(known, index, date)?;
    if scheduled.is_none() && date != base_date {
        return Err(no_review(known, index, date));
    }
    let review = scheduled.unwrap_or(ScheduledReview::base(index));
    let dates = review.dates;
    let mut run = Run::resume(known, index, variant, date, date)?;
    run.journal.reviews_from = Some(date);
    if scheduled.is_some() {
        if index.last_mending(date + 1, newest).is_some() {
            run.foresee_mending(review.month, date, newest)?;
        }
        run = run.compose()?;
        run.advance(date, Phase::Close)?;
    }
    let (all, mut recorded) = (known.recorded_reviews(index.id())?, std::collections::BTreeMap::new());
    for key in ReviewStage::ALL.iter().map(|stage| (review.month, *stage)) {
        recorded.extend(all.get(key)?.map(|result| (key, result)));
    }
    let announced = recorded.get(&(review.month, ReviewStage::Selection));
    let mut selected = match run.reasons(review) {
        Err(error) if announced.is_some() && !matches!(error, Error::Damaged(_)) => {
            SelectionResult::default()
        }
        other => other?,
    };
    announced.inspect(|announced| overlay(&mut selected.verdicts, announced));
    if scheduled.is_none() {
        run = run.compose()?;
    }
    let weighted_on = dates.weighting.min(newest);
    run.advance(weighted_on, Phase::Weighted)?;
    let weights = if scheduled.is_some() { run.pending_weights(date)? } else { run.weights()? };
    let stages = recorded.iter();
    let differences = stages
        .clone()
        .filter_map(|(key, result)| ReviewChange::between(result, run.journal.reviews.get(key)))
        .collect();
    let mut verdicts = selected.verdicts;
    for verdict in &mut verdicts {
        verdict.weight = weights.iter().find(|(id, _)| *id == verdict.id).map(|(_, weight)| *weight);
    }
    verdicts.sort_by(|a, b| {
        let key = |verdict: &Verdict| (!verdict.selected, verdict.rank.is_none(), verdict.rank);
        key(a).cmp(&key(b)).then_with(|| a.id.cmp(&b.id))
    });
    let (changes, rebalanced) = run.finish_review(date, newest)?;
    let (funnel, defaults, relied_on_defaults) =
        (selected.funnel, selected.defaults, selected.relied_on_defaults);
    Ok(Review {
        dates: changes.dates,
        verdicts,
        funnel,
        defaults,
        relied_on_defaults,
        weighted_on,
        changes,
        rebalanced,
        recorded: stages.map(|(_, result)| result.clone()).collect(),
        differences,
    })
}

/// A list has no rules behind it, so each verdict only says whether the stock is on it.
fn of_list(known: &Known, index: &Index, list: &Sourced<CompositionList>) -> Result<Review> {
    let newest = last_calculable_date(known, index, index.original().base_date)?;
    let weighted_on = list.date.min(newest);
    let mut run = Run::start(known, index, &index.original().variants[..1], weighted_on)?;
    let (changes, weights) = run.follow(list, newest)?;
    let verdict = |id: &Id, weight: Option<Decimal>| Verdict {
        id: id.clone(),
        member: changes.added.binary_search(id).is_err(),
        selected: weight.is_some(),
        rank: None,
        weight,
        reason: format!("{} the list (entry {})", if weight.is_some() { "on" } else { "not on" }, list.entry),
    };
    let listed = weights.iter().map(|(id, weight)| verdict(id, Some(*weight)));
    Ok(Review {
        dates: changes.dates,
        verdicts: listed.chain(changes.deleted.iter().map(|id| verdict(id, None))).collect(),
        funnel: Vec::new(),
        defaults: Vec::new(),
        relied_on_defaults: 0,
        weighted_on,
        rebalanced: list.date <= newest,
        changes,
        recorded: Vec::new(),
        differences: Vec::new(),
    })
}

/// Who is selected is what was announced. The reasons are from what is known now.
fn overlay(verdicts: &mut Vec<Verdict>, announced: &Sourced<ReviewResult>) {
    for chosen in &announced.members {
        if verdicts.iter().all(|verdict| verdict.id != chosen.id) {
            let reason = "the rules give no verdict on it".into();
            verdicts.push(Verdict {
                id: chosen.id.clone(),
                member: false,
                selected: false,
                rank: None,
                weight: None,
                reason,
            });
        }
    }
    for verdict in verdicts {
        let selected = announced.members.iter().any(|chosen| chosen.id == verdict.id);
        if std::mem::replace(&mut verdict.selected, selected) != selected {
            let (was, would) = if selected { ("in", "out") } else { ("out", "in") };
            verdict.reason = format!(
                "{was} as announced (entry {}); on what is known now it would be {would}: {}",
                announced.entry, verdict.reason
            );
        }
    }
}

fn no_review(known: &Known, index: &Index, date: Date) -> Error {
    let days = |from, through| {
        let reviews = selecting(known, index, from, through).unwrap_or_default();
        reviews.into_iter().map(|review| review.dates.selection)
    };
    let lists = |from, through| {
        known.lists(index).unwrap_or_default().between(from, through).flatten().map(|list| list.date)
    };
    let before = days(date - 400, date).next_back().max(lists(Date::FIRST, date).next_back());
    let before = before.unwrap_or(index.original().base_date);
    let after = days(date, date + 400)
        .take(1)
        .chain(lists(date, Date::LAST).take(1))
        .min()
        .map(|after| format!(" and {after}"))
        .unwrap_or_default();
    Error::NoAnswer(format!("{date} is no selection day of {}; the nearest: {before}{after}", index.id()))
}
