//! Puts a correction in force, with an outcome for each index that it affects.

use std::collections::BTreeMap;

use indexlog_model::event::{Approved, Draft, Impact, LevelSpan, Resolution};
use indexlog_model::rulebook::{Outcome, Variant};
use indexlog_model::{Date, Decimal, Id, Invalid, counted, num, significant};
use indexlog_projections::governance::Proposal;
use indexlog_projections::publication::replay;
use indexlog_projections::{Known, LevelQuery, levels};
use rayon::prelude::*;

use super::{IndexImpact, assess};
use crate::approval::check_reviews;
use crate::drafts::{closing, level_parts, pack_levels};
use crate::{Approval, Refusal};

/// The levels that are published again, and the resolutions.
pub(crate) fn resolve(
    known: &Known,
    proposal: &Proposal,
    request: &Approval,
) -> Result<(Vec<Draft>, Vec<Resolution>), Refusal> {
    let (error, body) = (
        proposal.error.ok_or_else(|| Invalid("the correction names no kind of error".into()))?,
        known.body(proposal.id)?,
    );
    let assessment = assess(known, error, &body)?;
    check_reviews(known, proposal.id, &body)?;
    let impacts = assessment.impacts();
    if Some(assessment.fingerprint()) != proposal.fingerprint {
        return Err(Refusal::Moved { proposal: proposal.id, how: how_it_moved(&proposal.impacts, &impacts) });
    }
    if let Some(stray) = request
        .outcomes
        .iter()
        .filter_map(|(index, _)| index.as_ref())
        .find(|id| impacts.iter().all(|impact| impact.index != **id))
    {
        return Err(Invalid(format!("the correction does not affect {stray}")).into());
    }
    let corrected = known.with(&body)?;
    let mut resolutions = Vec::new();
    for IndexImpact { impact, restatement, .. } in &assessment.indices {
        let (outcome, publication) = (choose(known, impact, request)?, known.publication(&impact.index)?);
        let mut resolution = Resolution {
            index: impact.index.clone(),
            outcome,
            first_date: impact.first_date,
            last_date: publication.through(),
            restated_bp: restatement
                .iter()
                .filter_map(|change| Some(change.bp()?.abs()))
                .max()
                .filter(|_| outcome == Outcome::Restate),
            factors: BTreeMap::new(),
        };
        if let Some(last) = publication
            .last_levels()
            .first()
            .filter(|_| outcome == Outcome::Link && impact.first_date.is_some())
        {
            check_caught_up(known, &impact.index)?;
            (resolution.last_date, resolution.factors) =
                (Some(last.date), factors(&corrected, impact, last.date)?);
        }
        resolutions.push(resolution);
    }
    let after = known.with(&[closing(&Approved {
        proposal: proposal.id,
        reason: None,
        resolutions: resolutions.clone(),
    })?])?;
    let restated = resolutions
        .par_iter()
        .filter(|resolution| resolution.outcome == Outcome::Restate)
        .filter_map(|resolution| {
            let (index, (from, through)) =
                (resolution.index.clone(), resolution.first_date.zip(resolution.last_date)?);
            let replayed =
                after.indices().and_then(|all| replay(&after, all.get(&index)?, Some((from, through)), None));
            Some(
                replayed
                    .map(|replay| level_parts(&LevelSpan { index, from, through, levels: replay.levels })),
            )
        });
    let spans = restated.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    Ok((pack_levels(known.position(), spans), resolutions))
}

fn choose(known: &Known, impact: &Impact, request: &Approval) -> Result<Outcome, Refusal> {
    let (id, recommended) = (&impact.index, impact.outcome);
    let given =
        |index| request.outcomes.iter().rfind(|(of, _)| of.as_ref() == index).map(|(_, outcome)| *outcome);
    let outcome = given(Some(id)).or(given(None)).unwrap_or(recommended);
    let allowed = &known
        .indices()?
        .get(id)?
        .rules_on(known.published_through(id)?.unwrap_or(Date::LAST))
        .corrections
        .outcomes;
    let choices = allowed.iter().map(|outcome| outcome.as_str()).collect::<Vec<_>>().join(", ");
    let why = match outcome {
        Outcome::Escalate => {
            format!("the policy of {id} escalates it; choose an --outcome ({choices}), and give a --reason")
        }
        _ if !allowed.contains(&outcome) => {
            format!("the rule book of {id} does not allow {outcome}, only: {choices}")
        }
        _ if outcome != recommended && request.reason.is_none() => {
            format!("the policy of {id} says {recommended}, so {outcome} needs a --reason")
        }
        _ => return Ok(outcome),
    };
    Err(Invalid(why).into())
}

/// A link to a level that an earlier correction has left to catch up would undo that correction.
fn check_caught_up(known: &Known, id: &Id) -> Result<(), Refusal> {
    let publication = known.publication(id)?;
    let mut decided = known
        .proposals()?
        .all()
        .filter_map(|proposal| Some((proposal.state.decision()?.0, proposal.id, proposal.resolution(id)?)));
    let last_published = publication.last_levels().first().map(|level| level.entry);
    match decided.rfind(|(entry, _, resolution)| Some(*entry) > last_published && resolution.outcome == Outcome::Forward && resolution.first_date.is_some()) {
        Some((_, earlier, _)) => Err(Invalid(format!("{id} has yet to catch up with correction {earlier}, which a link would undo; choose another outcome, or publish the next day first")).into()),
        None => Ok(()),
    }
}

/// For each variant, the last published level over the corrected one. An earlier link of the same day is not in that level yet.
fn factors(corrected: &Known, impact: &Impact, date: Date) -> Result<BTreeMap<Variant, Decimal>, Refusal> {
    let id = &impact.index;
    let query = LevelQuery { from: Some(date), to: Some(date), variant: None };
    let (calculated, mut factors) =
        (levels(corrected, corrected.indices()?.get(id)?, query)?.levels, BTreeMap::new());
    for published in corrected.publication(id)?.last_levels() {
        let variant = published.variant;
        let cannot = || {
            Invalid(format!("{id} cannot be linked: with the correction, {variant} has no level on {date}"))
        };
        let level = calculated.iter().find(|level| level.variant == variant).ok_or_else(cannot)?;
        let earlier = corrected
            .links(id)?
            .iter()
            .filter(|link| link.date == date)
            .filter_map(|link| link.factors.get(&variant));
        let factor =
            (num(published.level) / earlier.fold(num(level.value), |value, factor| value * *factor)).get();
        factors.insert(
            variant,
            significant(factor.ok().filter(|factor| *factor > Decimal::ZERO).ok_or_else(cannot)?, 20)
                .normalize(),
        );
    }
    Ok(factors)
}

fn how_it_moved(then: &[Impact], now: &[Impact]) -> String {
    let describe = |impacts: &[Impact], id| match impacts.iter().find(|impact| impact.index == id) {
        Some(impact) => format!(
            "{} bp over {}, {}",
            impact.shown_bp(),
            counted(impact.published_days as usize, "published day"),
            impact.outcome
        ),
        None => "unaffected".into(),
    };
    let ids: std::collections::BTreeSet<_> =
        then.iter().chain(now).map(|impact| impact.index.clone()).collect();
    let moved = ids
        .into_iter()
        .map(|id| (describe(then, id.clone()), describe(now, id.clone()), id))
        .filter(|(then, now, _)| then != now);
    let lines: String = moved.map(|(then, now, id)| format!("\n  {id}: then {then}; now {now}")).collect();
    if lines.is_empty() {
        "\n  the facts that it replaces, or the values that it changes, are no longer the same".into()
    } else {
        lines
    }
}
