//! `correction propose`.

use indexlog_import::{Files, Report};
use indexlog_model::event::{Corrected, Draft, ErrorKind, Kind, Proposed, Subject};
use indexlog_model::facts::{Fact, ReviewResult};
use indexlog_model::{Date, Invalid, Text};
use indexlog_projections::publication::{Effect, replay};
use indexlog_projections::{Known, Sourced};

use super::rule_book::Needs;
use super::{Assessment, assess, rule_book};
use crate::drafts::{closing, pack_reviews, review_parts};
use crate::import::{self, Batch, Mode};
use crate::{Plan, Refusal};

pub struct Correction<'a> {
    pub error: ErrorKind,
    /// Facts to add, or to put in the place of those with their keys.
    pub files: Files<'a>,
    /// Facts to take away. They go first.
    pub withdraw: Files<'a>,
    pub reason: Text,
    /// Put the reviews that would have differed in the place of the recorded ones.
    pub redo_reviews: bool,
    /// For a rule book: the base date that stands in for its own.
    pub base_date: Option<Date>,
}

pub struct Opened {
    pub assessment: Assessment,
    /// Whether it needs a second person.
    pub waits: bool,
    pub reports: Vec<Report>,
}

pub fn propose(known: &Known, request: &Correction<'_>) -> Result<Plan<Opened>, Refusal> {
    let error = request.error;
    let has_files = !request.files.inputs.is_empty() || !request.withdraw.inputs.is_empty();
    let (Batch { mut drafts, files, reports, added, warnings, .. }, needs) = match error {
        ErrorKind::Calculation if has_files => {
            return Err(Invalid("a correction of the calculation takes no file".into()).into());
        }
        ErrorKind::Calculation => (Batch::default(), Needs::Nobody),
        _ if !has_files => {
            return Err(Invalid(format!("a correction of {error} needs a file, or one to withdraw")).into());
        }
        ErrorKind::RuleBook => rule_book::read(known, request)?,
        _ => (facts(known, error.as_str().parse()?, request)?, Needs::Nobody),
    };
    if has_files && added == 0 {
        return Err(Invalid("the log has all of that already, so there is nothing to correct".into()).into());
    }
    let mut assessment = assess(known, error, &drafts)?;
    let mut redone = Vec::new();
    for impact in &assessment.indices {
        let Effect { index, reviews, .. } = &impact.effect;
        if !reviews.is_empty() && (request.redo_reviews || impact.follows_from_rules) {
            redone.extend(redo(known, &drafts, index, reviews.iter().map(|change| change.selection).min())?);
        }
    }
    if !redone.is_empty() {
        drafts.extend(redone);
        assessment = assess(known, error, &drafts)?;
    }
    if !has_files && assessment.indices.is_empty() {
        return Err(Invalid(
            "this engine replays everything that was published, so there is nothing to correct".into(),
        )
        .into());
    }
    if needs == Needs::Oversight && !assessment.indices.is_empty() {
        return Err(Invalid(
            "a version that lies ahead and what has been published are corrected apart".into(),
        )
        .into());
    }
    let subject = if needs == Needs::Oversight { Subject::Version } else { Subject::Correction };
    let waits = needs > Needs::Nobody || !assessment.indices.is_empty();
    let proposed = Proposed {
        error: Some(error),
        impacts: assessment.impacts(),
        fingerprint: Some(assessment.fingerprint()),
        ..Proposed::new(subject, request.reason.clone(), files)
    };
    drafts.push(if waits { closing(&proposed)? } else { closing(&Corrected(proposed))? });
    Ok(Plan { drafts, outcome: Opened { assessment, waits, reports }, warnings })
}

fn facts(known: &Known, kind: Kind, request: &Correction<'_>) -> Result<Batch, Refusal> {
    let mut batch = import::read(known, kind, request.withdraw, Mode::Withdraw)?;
    batch.join(import::read(&known.with(&batch.drafts)?, kind, request.files, Mode::Replace)?);
    import::check_orphans(known, &known.with(&batch.drafts)?)?;
    Ok(batch)
}

/// Runs an index's reviews again from a selection day on, since each starts from the members that the last one left.
fn redo(known: &Known, drafts: &[Draft], index: &str, from: Option<Date>) -> Result<Vec<Draft>, Refusal> {
    let from = from.unwrap_or(Date::FIRST);
    let mut stale = known.recorded_reviews(index)?.since(from)?;
    stale.retain(|_, result| result.selection >= from);
    let old_parts: Vec<ReviewResult> = stale.values().flat_map(|result| result.parts()).collect();
    let withdraw =
        |parts: &[ReviewResult]| pack_reviews(parts.iter().map(|part| part.stored(true)).collect());
    let unrecorded = known.with(&[drafts, &withdraw(&old_parts)].concat())?;
    let last = stale.values().map(|result| result.date).chain(known.published_through(index)?).max();
    let again = replay(&unrecorded, unrecorded.indices()?.get(index)?, None, last.map(|last| (from, last)));
    let mut derived = again.map_err(Refusal::unpublishable)?.reviews;
    let again = |(key, old): (&_, &Sourced<ReviewResult>)| {
        Some(ReviewResult { short_notice: old.short_notice.clone(), ..derived.remove(key)?.ok()? })
    };
    let results: Vec<ReviewResult> = stale.iter().filter_map(again).collect();
    let kept: Vec<_> = results.iter().flat_map(ReviewResult::parts).map(|part| part.key()).collect();
    let gone: Vec<_> = old_parts.into_iter().filter(|part| !kept.contains(&part.key())).collect();
    Ok([withdraw(&gone), pack_reviews(review_parts(&results))].concat())
}
