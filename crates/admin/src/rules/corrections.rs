//! The rules on proposing and approving a correction.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexlog_model::event::{Approved, Draft, ErrorKind, Impact, Proposed, Resolution, Rule, Subject};
use indexlog_model::facts::{Fact, ReviewResult, Role};
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Invalid};

use super::publication::{IndexRecord, check_accepted};
use super::{Command, CommandKind, authority};
use crate::Refusal;
use crate::correction::{
    self, Assessment, IndexImpact, assessed, assessed_with, redone_reviews, subject_of, unmoved,
};
use crate::definition::changes;
use crate::governance::approval::shortened_notice;
use crate::publication::sign_off::{check_reviews, first_stale_review};
use crate::state::drafts::{changes_of, events_of};

/// The kind of error of the correction that a command proposes or approves, and its assessment just before the command.
fn assessment(command: &Command<'_>) -> Result<(ErrorKind, Arc<Assessment>), Refusal> {
    let error = command
        .proposal()?
        .map_or_else(|| command.closing().map(|own: Proposed| own.error), |proposal| Ok(proposal.error))?;
    let error = error.ok_or_else(|| Invalid("the correction names no kind of error".into()))?;
    Ok((error, assessed(command.known()?, error, command.subject_matter()?)?))
}

pub(super) fn impact(command: &Command<'_>) -> Result<(), Refusal> {
    let (known, (error, assessment)) = (command.known()?, assessment(command)?);
    let Proposed { mut impacts, fingerprint, .. } = command.closing()?;
    impacts.extend(events_of::<Impact>(command.body()?)?);
    impacts.retain(|impact| known.sees(&impact.index));
    if command.is_in_pack() && impacts == assessment.impacts() {
        return Ok(());
    }
    subject_of(known, error, command.body()?, &assessment)?;
    // 0.1.0 hashed sentences, so only its impacts can be compared.
    let has_other_values = command.versions.has(Rule::SeparateEntries)
        && fingerprint != Some(assessment.fingerprint(command.versions));
    match impacts != assessment.impacts() || has_other_values {
        true => Refusal::invalid("the impact that it states is not the one that its facts have"),
        false => Ok(()),
    }
}

/// A correction replaces either all the reviews that it would have changed, or only those that follow from the rule book.
pub(super) fn reviews_redone(command: &Command<'_>) -> Result<(), Refusal> {
    let (known, body, (error, assessment)) = (command.known()?, command.body()?, assessment(command)?);
    let keys = |drafts: &[Draft]| {
        let changes =
            changes_of::<ReviewResult>(drafts)?.into_iter().filter(|(result, _)| known.sees(&result.index));
        Ok::<_, Invalid>(changes.map(|(result, stands)| (result.key(), stands)).collect::<BTreeSet<_>>())
    };
    let own = keys(body)?;
    if own.is_empty() && assessment.indices.iter().all(|index| index.effect.reviews.is_empty()) {
        return Ok(());
    }
    let is_it = |all| match redone_reviews(known, error, body, all) {
        Err(unread) if unread.is_of_the_store() => Err(unread),
        redone => Ok(redone.is_ok_and(|redone| keys(&redone).as_ref() == Ok(&own))),
    };
    match (is_it(true)? || is_it(false)?)
        && first_stale_review(known, body, ReviewResult::is_same_as)?.is_none()
    {
        true => Ok(()),
        false => {
            Refusal::invalid("the reviews that it replaces or withdraws are not those that the rules give")
        }
    }
}

pub(super) fn unchanged_proposal(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let (known, proposal, body) = (command.known()?, command.decided_proposal()?, command.subject_matter()?);
    match kind {
        CommandKind::Approve(Subject::Correction) => {
            check_reviews(known, proposal.id, body).and_then(|()| unmoved(known, proposal, body).map(drop))
        }
        _ => changes::check_not_overtaken(known, proposal.id, body),
    }
}

/// Visits each index that an approved correction affects, with the resolution that is recorded for it.
fn each_resolution(
    command: &Command<'_>,
    mut check: impl FnMut(&IndexImpact, &Resolution) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let (known, (error, _)) = (command.known()?, assessment(command)?);
    let mut resolutions = command.closing::<Approved>()?.resolutions;
    resolutions.extend(events_of::<Resolution>(command.body()?)?);
    let outcomes: Vec<_> = resolutions.iter().map(|own| (&own.index, own.outcome)).collect();
    let assessment = assessed_with(known, error, command.subject_matter()?, &outcomes)?;
    resolutions.retain(|resolution| known.sees(&resolution.index));
    if !resolutions
        .iter()
        .map(|resolution| &resolution.index)
        .eq(assessment.indices.iter().map(|index| &index.impact.index))
    {
        return Refusal::invalid("it does not give one outcome for each index that the correction affects");
    }
    assessment.indices.iter().zip(&resolutions).try_for_each(|(index, resolution)| check(index, resolution))
}

pub(super) fn outcome(command: &Command<'_>) -> Result<(), Refusal> {
    let has_reason = command.closing::<Approved>()?.reason.is_some();
    each_resolution(command, |index, resolution| {
        correction::check_outcome(command.known()?, &index.impact, resolution.outcome, has_reason)
    })
}

pub(super) fn link_factor(command: &Command<'_>) -> Result<(), Refusal> {
    each_resolution(command, |index, recorded| {
        let expected =
            correction::resolution(command.known()?, command.subject_matter()?, index, recorded.outcome)?;
        let factors = |resolution: &Resolution| {
            let each = resolution.factors.iter().map(|(variant, factor)| format!("{variant} {factor}"));
            each.reduce(|a, b| format!("{a}, {b}")).unwrap_or("none".into())
        };
        let id = &recorded.index;
        match expected.factors == recorded.factors {
            false => Refusal::invalid(format!(
                "the link's factors for {id} are {}, and not {}",
                factors(&expected),
                factors(recorded)
            )),
            true if expected != *recorded => Refusal::invalid(format!(
                "the dates or the links that it ends for {id} are not those that the inputs give"
            )),
            true => Ok(()),
        }
    })
}

fn restated_days(resolution: &Resolution) -> Option<(Date, Date)> {
    resolution.first_date.zip(resolution.last_date).filter(|_| resolution.outcome == Outcome::Restate)
}

pub(super) fn restatement(command: &Command<'_>) -> Result<(), Refusal> {
    let mut all = IndexRecord::by_index(command.history.log(), command.body()?)?;
    each_resolution(command, |index, resolution| {
        let Some(days) = restated_days(resolution) else { return Ok(()) };
        let record = all.remove(&resolution.index).unwrap_or_default();
        match record.days() == Ok(days) && (command.history.replays() || record.levels()? == index.restated) {
            true => Ok(()),
            false => Refusal::invalid(format!(
                "it does not publish the corrected levels of {} from {} to {}",
                resolution.index, days.0, days.1
            )),
        }
    })?;
    all.keys().next().map_or(Ok(()), |id| {
        Refusal::invalid(format!("it publishes levels of {id}, which it does not restate"))
    })
}

pub(super) fn restatement_checks(command: &Command<'_>) -> Result<(), Refusal> {
    let all = IndexRecord::by_index(command.history.log(), command.body()?)?;
    each_resolution(command, |index, resolution| match restated_days(resolution) {
        Some(_) => check_accepted(
            correction::check_restatement(index)?,
            all.get(&resolution.index).map_or(&[], |record| &record.accepted),
        ),
        None => Ok(()),
    })
}

/// A correction of a rule book that changes only the future is a new version.
pub(super) fn future_rules(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let (known, body) = (command.known()?, command.subject_matter()?);
    let Some(proposal) = command.proposal()? else {
        let (error, assessment) = assessment(command)?;
        return match error == ErrorKind::RuleBook
            && subject_of(known, error, body, &assessment)? == Some(Subject::Version)
        {
            true => Refusal::invalid(
                "it changes no published level, so it is a new version, which oversight must approve",
            ),
            false => Ok(()),
        };
    };
    if correction::is_for_the_future(known, proposal, body)? {
        authority::has_role(command, kind, &[Role::Oversight])?;
    }
    let Approved { reason, short_notice, .. } = command.closing()?;
    match shortened_notice(known, proposal, body, reason.as_ref(), command.today)? {
        Some(note) if short_notice.is_none() => Refusal::invalid(format!("it does not record that {note}")),
        _ => Ok(()),
    }
}
