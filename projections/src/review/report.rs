//! One review, with every candidate's verdict.

use indexlog_model::{Date, Decimal, Id};

use crate::calculation::{Phase, Run};
use crate::{Error, Index, Known, Rebalance, Result, ReviewDates, schedule};

#[derive(Debug, Clone, PartialEq)]
pub struct Verdict {
    pub id: Id,
    /// Whether it was held at the selection day's close.
    pub member: bool,
    pub selected: bool,
    /// Within its group, among the stocks that passed.
    pub rank: Option<usize>,
    pub weight: Option<Decimal>,
    pub reason: String,
}

/// One step of the funnel, and how many stocks were left after it.
#[derive(Debug, Clone, PartialEq)]
pub struct Stage {
    pub name: String,
    pub left: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Review {
    pub dates: ReviewDates,
    /// The selected first, each part by rank and then by id.
    pub verdicts: Vec<Verdict>,
    pub funnel: Vec<Stage>,
    /// For each attribute, how many candidates relied on its default.
    pub defaults: Vec<(Id, usize)>,
    pub relied_on_defaults: usize,
    /// The date of the weights: the weighting day, or the newest close while that is still ahead.
    pub weighted_on: Date,
    /// What the rebalance changed, or as of the newest close would change.
    pub changes: Rebalance,
    pub rebalanced: bool,
}

/// The review that selects on a date. The base composition counts as one.
pub fn review(known: &Known, index: &Index, date: Date) -> Result<Review> {
    let base_date = index.original().base_date;
    let variant = &index.original().variants[..1];
    let newest = Run::reach(known, index, date)?;
    let scheduled =
        schedule::selecting(known, index, date, date)?.first().copied().filter(|_| date != base_date);
    if scheduled.is_none() && date != base_date {
        return Err(no_review(known, index, date));
    }
    let dates = scheduled.map_or(ReviewDates::all_on(date), |review| review.dates);
    let (mut run, selected) = match scheduled {
        Some(review) => {
            let mut run = Run::start(known, index, variant, date)?;
            run.advance(date, Phase::Close)?;
            let selected = run.reasons(&review.version.rules)?;
            (run, selected)
        }
        None => Run::start_with_reasons(known, index, variant)?,
    };
    let weighted_on = dates.weighting.min(newest);
    run.advance(weighted_on, Phase::Weighted)?;
    let weights = if scheduled.is_some() { run.pending_weights(date)? } else { run.weights()? };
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
    })
}

fn no_review(known: &Known, index: &Index, date: Date) -> Error {
    let days = |from, through| {
        let reviews = schedule::selecting(known, index, from, through).unwrap_or_default();
        reviews.into_iter().map(|review| review.dates.selection)
    };
    let before = days(date - 400, date).next_back().unwrap_or(index.original().base_date);
    let after = days(date, date + 400).next().map(|after| format!(" and {after}")).unwrap_or_default();
    Error::NoAnswer(format!("{date} is no selection day of {}; the nearest: {before}{after}", index.id()))
}
