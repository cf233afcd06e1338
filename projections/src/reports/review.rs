//! One review, with every candidate's verdict.

use indexlog_model::facts::{CompositionList, ReviewResult, ReviewStage};
use indexlog_model::{Date, Decimal, Id};

use crate::calculation::{Phase, Rebalance, Run, last_calculable_date};
use crate::definition::{Index, ReviewDates, ScheduledReview, selecting, triggers};
use crate::publication::ReviewChange;
use crate::review::{FunnelStep, SelectionResult, Verdict, WeightingOutcome};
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
    /// The name of its kind, where the rule book gives one.
    pub kind: Option<String>,
    /// Whether its condition holds, and the values that decide it. `None` without one, or before the weighting day.
    pub condition: Option<(bool, String)>,
    /// Why it does nothing, if that is so. It then has no verdicts and no changes.
    pub lapsed: Option<String>,
    /// The share of the total that the selected stocks cover, by group.
    pub covered: Vec<(Option<String>, Decimal)>,
    pub weighting: WeightingOutcome,
    /// The stocks that can fill a vacancy, each with its group, best first. They are shown where their number is limited.
    pub reserves: Vec<(Id, Option<String>)>,
}

impl Review {
    /// One that has nothing to say but its changes.
    fn of(changes: Rebalance, weighted_on: Date, rebalanced: bool) -> Self {
        Self {
            dates: changes.dates,
            verdicts: Vec::new(),
            funnel: Vec::new(),
            defaults: Vec::new(),
            relied_on_defaults: 0,
            weighted_on,
            changes,
            rebalanced,
            recorded: Vec::new(),
            differences: Vec::new(),
            kind: None,
            condition: None,
            lapsed: None,
            covered: Vec::new(),
            weighting: WeightingOutcome::default(),
            reserves: Vec::new(),
        }
    }
}

/// The review that selects on a date. The base composition counts as one, and so does a list.
/// Where the rule book has a daily trigger, any other calculation day shows its test.
pub fn review(known: &Known, index: &Index, date: Date) -> Result<Review> {
    index.check_holds_stocks()?;
    let base_date = index.original().base_date;
    let scheduled = selecting(known, index, date, date)?.first().copied().filter(|_| date != base_date);
    if let Some(list) = known.lists(index)?.on(date)?.filter(|_| scheduled.is_none()) {
        return of_list(known, index, &list);
    }
    let newest = last_calculable_date(known, index, date)?;
    if date == base_date {
        return explain(known, index, ScheduledReview::base(index), newest);
    }
    let mut first = None;
    for review in scheduled.into_iter().chain(triggers(known, index, date)?) {
        match explain(known, index, review, newest)? {
            lapsed if lapsed.lapsed.is_some() => first = first.or(Some(lapsed)),
            review => return Ok(review),
        }
    }
    first.ok_or_else(|| no_review(known, index, date))
}

fn explain<'k>(
    known: &'k Known,
    index: &'k Index,
    review: ScheduledReview<'k>,
    newest: Date,
) -> Result<Review> {
    let (dates, rules, is_base) = (review.dates, &review.version.rules, review.month.is_none());
    let (date, weighted_on) = (dates.selection, dates.weighting.min(newest));
    // Other reviews, here or in a parent, may select before this one has rebalanced.
    let through = newest.min(dates.rebalance + 100).max(date);
    let mut run = Run::resume(known, index, &index.original().variants[..1], date, through)?;
    run.journal.reviews_from = Some(date);
    if !is_base {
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
    let (announced, context) = (recorded.get(&(review.month, ReviewStage::Selection)), run.context(review)?);
    let reasons = run.reasons(review, &context);
    let is_idle = reasons.as_ref().is_ok_and(|selected| selected.is_idle);
    let mut condition = None;
    if !is_base {
        run.advance(weighted_on, Phase::Close)?;
        condition = if weighted_on == dates.weighting { run.condition(review, &context)? } else { None };
        run.advance(weighted_on, Phase::Weighted)?;
    }
    let kind = review.procedure().and_then(|kind| Some(kind.name.as_ref()?.to_string()));
    if !is_base && run.pending().iter().all(|pending| pending.dates != dates) {
        let why = match &condition {
            Some((false, _)) => "its condition is false",
            _ if is_idle => "no member fails a screen",
            _ => "another review goes before it",
        };
        let changes = Rebalance::new(dates, review.month, review.version.definition.entry);
        return Ok(Review {
            kind,
            condition,
            lapsed: Some(why.into()),
            ..Review::of(changes, weighted_on, false)
        });
    }
    // What was announced stands, even if the rules would now stop the review.
    let may_fail = |error: &Error| !recorded.is_empty() && !matches!(error, Error::Damaged(_));
    let mut selected = match reasons {
        Err(error) if announced.is_some() && may_fail(&error) => SelectionResult::default(),
        other => other?,
    };
    announced.inspect(|announced| overlay(&mut selected.verdicts, announced));
    let weighting = run.weighting_outcome(review, context, selected.selected_stocks);
    if is_base {
        run = run.compose()?;
        run.advance(weighted_on, Phase::Weighted)?;
    }
    let weights = if is_base { run.weights()? } else { run.pending_weights(date)? };
    let weighting = weighting
        .or_else(|error| if may_fail(&error) { Ok(WeightingOutcome::default()) } else { Err(error) })?;
    let differences = recorded
        .iter()
        .filter_map(|(key, result)| ReviewChange::between(result, run.journal.reviews.get(key)))
        .collect();
    let (mut verdicts, weights): (_, std::collections::BTreeMap<Id, Decimal>) =
        (selected.verdicts, weights.into_iter().collect());
    verdicts.iter_mut().for_each(|verdict| verdict.weight = weights.get(&verdict.id).copied());
    verdicts.sort_by(|a, b| {
        let key = |verdict: &Verdict| (!verdict.selected, verdict.rank.is_none(), verdict.rank);
        key(a).cmp(&key(b)).then_with(|| a.id.cmp(&b.id))
    });
    let are_shown = rules.selection.as_ref().is_some_and(|selection| selection.reserves.is_some());
    let reserves =
        announced.map_or(&selected.reserves, |announced| &announced.reserves).iter().filter(|_| are_shown);
    let (changes, rebalanced) = run.finish_review(date, newest)?;
    Ok(Review {
        verdicts,
        funnel: selected.funnel,
        defaults: selected.defaults,
        relied_on_defaults: selected.relied_on_defaults,
        reserves: reserves.map(|own| (own.id.clone(), own.group.clone())).collect(),
        recorded: recorded.values().cloned().collect(),
        differences,
        kind,
        condition,
        covered: selected.covered,
        weighting,
        ..Review::of(changes, weighted_on, rebalanced)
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
    let verdicts = listed.chain(changes.deleted.iter().map(|id| verdict(id, None))).collect();
    Ok(Review { verdicts, ..Review::of(changes, weighted_on, list.date <= newest) })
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
