//! The levels that are to be published or restated, and what is suspect in their inputs.

use indexlog_model::event::{Check, Finding, Hash, Hasher, OfficialLevel};
use indexlog_model::facts::ReviewResult;
use indexlog_model::{Date, Id};

use super::checked_run::{CheckRange, CheckedRun};
use super::checks::{Inspector, remarks};
use super::findings::{accepted, by_cause, findings, is_accepted};
use crate::calculation::{Flag, History, Phase, Run, last_calculable_date};
use crate::definition::Index;
use crate::state::{ReviewKey, Sourced};
use crate::{Error, Known, Result};

#[derive(Debug, Default)]
pub struct Preparation {
    pub levels: Vec<OfficialLevel>,
    pub findings: Vec<Finding>,
    /// The reviews that those levels rest on, and that have not been recorded.
    pub reviews: Vec<ReviewResult>,
    /// Those that block nothing.
    pub flags: Vec<Flag>,
}

/// What the rules of procedure ask of one index's publication.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Inspection {
    /// Each must have been accepted.
    pub findings: Vec<Finding>,
    /// Each must be recorded, by this publication or an earlier command.
    pub reviews: Vec<ReviewKey>,
    /// The [`digest`] of the levels and of the reviews that were not recorded yet. `None` where a replay compares those.
    pub digest: Option<Hash>,
}

/// A hash of the values that a publication records. A review may be whole or in its parts.
pub fn digest<'a>(levels: impl IntoIterator<Item = &'a OfficialLevel>, reviews: &[ReviewResult]) -> Hash {
    let mut bytes = Vec::new();
    for level in levels {
        bytes.extend(level.date.number().to_le_bytes());
        bytes.extend(level.variant.as_str().as_bytes());
        [level.level, level.divisor.unwrap_or_default()]
            .iter()
            .for_each(|number| bytes.extend(number.serialize()));
    }
    let mut parts: Vec<Hash> =
        reviews.iter().flat_map(ReviewResult::parts).map(|part| part.digest()).collect();
    parts.sort_by_key(|hash| hash.0);
    let mut hasher = Hasher::default();
    hasher.update(&bytes);
    parts.iter().for_each(|hash| hasher.update(&hash.0));
    hasher.finish()
}

/// The last official levels before some days, if there are any.
type Previous = Option<Sourced<Vec<OfficialLevel>>>;

/// A spoilt snapshot shows as a step that nothing explains. The run is then made again without snapshots.
fn checked<'k>(
    known: &'k Known,
    index: &'k Index,
    from: Date,
    through: Date,
) -> Result<(CheckedRun<'k>, Previous)> {
    let previous = known.last_levels_before(index.id(), from)?;
    let official = previous.as_ref().map_or(&[][..], |previous| previous);
    let route = CheckRange {
        previous: official.first().map(|level| level.date),
        from,
        through,
        recheck: None,
        from_base: false,
    };
    let quick = CheckedRun::new(known, index, route)?;
    let is_in_doubt = quick.gap(official, from)?.is_some()
        || quick.observations.iter().any(|seen| seen.check == Check::Unexplained);
    if !is_in_doubt || known.checkpoints().is_none() {
        return Ok((quick, previous));
    }
    let mut whole = CheckedRun::new(known, index, CheckRange { from_base: true, ..route })?;
    if whole.official(from, through) != quick.official(from, through) {
        whole.flags.push(remarks::spoilt_snapshot(from));
    }
    Ok((whole, previous))
}

pub fn prepare(known: &Known, index: &Index, from: Date, through: Date) -> Result<Preparation> {
    let (preparation, inspection) = prepare_and_inspect(known, index, from, through)?;
    known.remembered(&topic(index.id()), (from, through), || Ok::<_, Error>(inspection))?;
    Ok(preparation)
}

/// It costs nothing where [`prepare`] has just been asked for the same days.
pub fn inspect(known: &Known, index: &Index, from: Date, through: Date) -> Result<Inspection> {
    known.remembered(&topic(index.id()), (from, through), || {
        Ok(prepare_and_inspect(known, index, from, through)?.1)
    })
}

fn topic(index: &Id) -> String {
    format!("inspection of {index}")
}

fn prepare_and_inspect(
    known: &Known,
    index: &Index,
    from: Date,
    through: Date,
) -> Result<(Preparation, Inspection)> {
    let (mut checked, previous) = checked(known, index, from, through)?;
    let (recorded, behind, mut reviews) =
        (known.recorded_reviews(index.id())?, checked.reviews_behind(from, through), Vec::new());
    for key in &behind {
        if recorded.entry(*key)?.is_none() {
            reviews.extend(checked.reviews.remove(key).transpose()?);
        }
    }
    let (levels, findings) =
        (checked.official(from, through), checked.findings(from, through, previous.as_ref())?);
    let inspection =
        Inspection { findings: findings.clone(), reviews: behind, digest: Some(digest(&levels, &reviews)) };
    Ok((Preparation { levels, findings, reviews, flags: checked.flags }, inspection))
}

/// An index's history from its base date, with the findings that would block a publication of all those days,
/// one for each cause.
pub fn backtest(known: &Known, index: &Index, to: Option<Date>) -> Result<(History, Vec<Finding>)> {
    let from = index.original().base_date;
    if to.is_some_and(|to| to < from) {
        return Ok(Default::default());
    }
    let through = last_calculable_date(known, index, from)?.min(to.unwrap_or(Date::LAST));
    let checked = CheckedRun::new(
        known,
        index,
        CheckRange { previous: None, from, through, recheck: None, from_base: true },
    )?;
    let mut findings = checked.findings(from, through, None)?;
    findings.retain(|finding| finding.check.blocks());
    Ok((checked.into_history(through), by_cause(&findings)))
}

/// Published days as a correction would publish them again.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Restatement {
    pub levels: Vec<OfficialLevel>,
    /// The findings that were not accepted when those days were published.
    pub findings: Vec<Finding>,
    /// The first day on which the correction takes away the last close that any member had.
    pub unpriced_day: Option<Date>,
}

/// `after` has the correction in force, and `before` does not.
pub fn prepare_restatement(
    before: &Known,
    after: &Known,
    id: &Id,
    from: Date,
    through: Date,
) -> Result<Restatement> {
    let index = after.index(id)?;
    let from = from.max(index.original().base_date);
    let (new, _) = checked(after, index, from, through)?;
    let mut restatement = Restatement { levels: new.official(from, through), ..Restatement::default() };
    let mut observed: Vec<_> = new.observed(from, through)?.collect();
    if observed.is_empty() && new.unpriced_days.is_empty() {
        return Ok(restatement);
    }
    let (old, accepted) = match checked(before, before.index(id)?, from, through) {
        Err(damaged @ Error::Damaged(_)) => return Err(damaged),
        old => (old.ok().map(|(old, _)| old), accepted(before, id)?),
    };
    if let Some(old) = old {
        // A move that was accepted says nothing for a different move of the same stock.
        observed.retain(|seen| {
            !(old.observations.contains(seen) && is_accepted(&findings(id, [*seen])[0], &accepted))
        });
        let was_priced =
            |day: &Date| !old.unpriced_days.contains(day) && !old.official(*day, *day).is_empty();
        restatement.unpriced_day = new.unpriced_days.iter().copied().find(was_priced);
    }
    Ok(Restatement { findings: findings(id, observed), ..restatement })
}

/// What is suspect in the closes on which a review's weights are set.
pub fn check_weighting(known: &Known, index: &Index, date: Date) -> Result<Vec<Finding>> {
    let (mut run, mut inspector) =
        (Run::start(known, index, &index.original().variants[..1], date)?, Inspector::default());
    run.advance(date, Phase::Weighted)?;
    inspector.selected(&run, true)?;
    Ok(findings(index.id(), &inspector.observations))
}
