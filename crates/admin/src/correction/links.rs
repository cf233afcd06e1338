//! Links, and the step that an index takes after a correction.

use std::collections::BTreeMap;

use indexlog_model::event::{Draft, EndedLink, Kind, OfficialLevel, Resolution, Rule};
use indexlog_model::rulebook::{Outcome, Variant};
use indexlog_model::{Date, Decimal, Id, Invalid, fixed, num, significant};
use indexlog_projections::governance::amendments;
use indexlog_projections::publication::{Effect, LevelChange, Link, Publication};
use indexlog_projections::{Error, Known, Level, LevelQuery, levels};

use super::IndexImpact;
use super::assess::approved;
use crate::Refusal;

/// How one variant goes on after a correction, with one outcome.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NextLevel {
    pub outcome: Outcome,
    pub variant: Variant,
    /// The last day that is published, and its official level once the correction is approved.
    pub date: Date,
    pub official: Decimal,
    /// The level that the next day's returns are applied to.
    pub continues_from: Decimal,
}

impl NextLevel {
    /// The step that the next level takes on top of the market's move, in basis points.
    pub fn step_bp(&self) -> Option<Decimal> {
        let (before, after) = (Some(self.official), Some(self.continues_from));
        LevelChange { date: self.date, variant: self.variant, before, after }.bp()
    }
}

/// One day's calculated levels. There are none where the index has no level that day.
fn levels_on(known: &Known, id: &Id, date: Date) -> Result<Vec<Level>, Refusal> {
    let query = LevelQuery { from: Some(date), to: Some(date), variant: None };
    match levels(known, known.index(id)?, query) {
        Err(damaged @ Error::Damaged(_)) => Err(damaged.into()),
        history => Ok(history.map(|history| history.levels).unwrap_or_default()),
    }
}

/// `restated` has the correction in force as a restatement or a withdrawal, and `left` with history standing.
pub(super) fn next_levels(
    known: &Known,
    restated: &Known,
    left: &Known,
    index: &IndexImpact,
) -> Result<Vec<NextLevel>, Refusal> {
    let (id, mut all) = (&index.impact.index, Vec::new());
    let is_withdrawal = index.impact.outcome == Outcome::Withdraw;
    let (after, publication) =
        if is_withdrawal { (restated, restated.publication(id)?) } else { (left, known.publication(id)?) };
    let Some(date) = publication.last_levels().first().map(|level| level.date) else { return Ok(all) };
    let last_restated = index.restated.chunk_by(|a, b| a.date == b.date).next_back().unwrap_or_default();
    // Without links, the restated series is the one that the index catches up with.
    let continuing: BTreeMap<Variant, Decimal> = match known.links(id)?.is_empty()
        && last_restated.first().is_some_and(|level| level.date == date)
    {
        true => last_restated.iter().map(|level| (level.variant, level.level)).collect(),
        false => {
            let linked =
                |level: Level| Ok((level.variant, fixed(level.linked(after.links(id)?)?, level.decimals)));
            levels_on(after, id, date)?.into_iter().map(linked).collect::<Result<_, Error>>()?
        }
    };
    let allowed = &known.index(id)?.rules_on(date).corrections.outcomes;
    for outcome in if is_withdrawal { &[Outcome::Withdraw] } else { &allowed[..] }.iter().copied() {
        let step = |level: &OfficialLevel, continues_from| NextLevel {
            outcome,
            variant: level.variant,
            date: level.date,
            official: level.level,
            continues_from,
        };
        if outcome == Outcome::Restate && !last_restated.is_empty() {
            all.extend(last_restated.iter().map(|level| step(level, level.level)));
            continue;
        }
        for level in publication.last_levels() {
            let is_linked = outcome == Outcome::Link && is_touched(index, level.variant);
            all.extend(
                continuing
                    .get(&level.variant)
                    .map(|own| step(level, if is_linked { level.level } else { *own })),
            );
        }
    }
    Ok(all)
}

/// Whether the correction changes a variant's levels.
fn is_touched(index: &IndexImpact, variant: Variant) -> bool {
    index.effect.levels.iter().any(|change| change.variant == variant)
        || index.ended_links.iter().any(|link| link.variant == variant)
}

/// For each variant that needs one, the last published level over the corrected one.
pub(super) fn factors(
    known: &Known,
    drafts: &[Draft],
    index: &IndexImpact,
    publication: &Publication,
) -> Result<BTreeMap<Variant, Decimal>, Refusal> {
    let id = &index.impact.index;
    // A factor stays in the index for good, so it is not left to a snapshot.
    let corrected = approved(known, drafts, vec![index.resolved(Outcome::Forward)])?.with_checkpoints(None);
    let Some(date) = publication.last_levels().first().map(|level| level.date) else {
        return Ok(BTreeMap::new());
    };
    let (calculated, mut factors) = (levels_on(&corrected, id, date)?, BTreeMap::new());
    // 0.1.0 gave every variant a factor, also where that only undid the rounding of the published level.
    let is_selective = known.versions().has(Rule::HoldingsStand);
    for published in
        publication.last_levels().iter().filter(|level| !is_selective || is_touched(index, level.variant))
    {
        let variant = published.variant;
        let cannot = || {
            Invalid(format!("{id} cannot be linked: with the correction, {variant} has no level on {date}"))
        };
        let level = calculated.iter().find(|level| level.variant == variant).ok_or_else(cannot)?;
        let continuing = level.linked(corrected.links(id)?)?;
        if !is_selective || fixed(continuing, level.decimals) != published.level {
            let factor =
                (num(published.level) / continuing).get().ok().filter(|factor| *factor > Decimal::ZERO);
            factors.insert(variant, significant(factor.ok_or_else(cannot)?, 20).normalize());
        }
    }
    Ok(factors)
}

/// A link to a level that an earlier correction has left to catch up would undo that correction.
pub(super) fn check_caught_up(known: &Known, id: &Id, publication: &Publication) -> Result<(), Refusal> {
    let last_published = publication.last_levels().first().map(|level| level.entry);
    let is_behind = |resolution: &Resolution| {
        resolution.index == *id && resolution.outcome == Outcome::Forward && resolution.first_date.is_some()
    };
    let behind = known
        .resolutions()?
        .iter()
        .rfind(|resolution| Some(resolution.entry) > last_published && is_behind(resolution));
    match behind
        .map(|resolution| Ok::<_, Error>(known.proposals()?.decided_by(resolution.entry)))
        .transpose()?
        .flatten()
    {
        Some(earlier) => Refusal::invalid(format!(
            "{id} has yet to catch up with correction {}, which a link would undo; choose another outcome, or publish the next day first",
            earlier.id
        )),
        None => Ok(()),
    }
}

/// The links whose cause a correction takes away. Either it puts back the facts that the link's own correction
/// had changed, or the link's day now comes out as it was published.
pub(super) fn ended(
    known: &Known,
    drafts: &[Draft],
    effect: &Effect,
    publication: &Publication,
) -> Result<Vec<EndedLink>, Refusal> {
    let (id, first_date, mut ended) =
        (&effect.index, effect.levels.first().map(|change| change.date), Vec::new());
    for link in known.links(id)?.iter().filter(|link| first_date.is_some_and(|first| first <= link.date)) {
        let (index, ended_links, factors) = (id.clone(), Vec::clone(&ended), BTreeMap::new());
        let so_far = Resolution {
            index,
            outcome: Outcome::Forward,
            first_date,
            last_date: None,
            restated_bp: None,
            factors,
            ended_links,
        };
        let corrected = approved(known, drafts, vec![so_far])?;
        let is_undone = puts_facts_back(known, &corrected, link)?;
        let (before, after) =
            (as_published(known, id, link, publication)?, as_published(&corrected, id, link, publication)?);
        let variants = link
            .factors
            .keys()
            .filter(|variant| is_undone || (after.contains(variant) && !before.contains(variant)));
        ended.extend(variants.map(|variant| EndedLink {
            entry: link.entry,
            date: link.date,
            variant: *variant,
        }));
    }
    Ok(ended)
}

/// The variants that reach their published level on a link's day without that link.
fn as_published(
    known: &Known,
    id: &Id,
    link: &Link,
    publication: &Publication,
) -> Result<Vec<Variant>, Refusal> {
    let links = known.links(id)?;
    let (earlier, mut variants) =
        (&links[..links.partition_point(|other| other.entry < link.entry)], Vec::new());
    for level in levels_on(known, id, link.date)? {
        let published = publication.level(link.date, level.variant).map(|published| published.level);
        variants.extend(
            (published == Some(fixed(level.linked(earlier)?, level.decimals))).then_some(level.variant),
        );
    }
    Ok(variants)
}

fn puts_facts_back(known: &Known, corrected: &Known, link: &Link) -> Result<bool, Refusal> {
    let Some(cause) = known.proposals()?.decided_by(link.entry) else { return Ok(false) };
    let mut changed = known.body(cause.id)?;
    changed.retain(|draft| draft.kind.is_input() && draft.kind != Kind::Reviews);
    let standing = |known: &Known| {
        let all = amendments(known, &changed)?.into_iter();
        Ok::<_, Error>(all.map(|amendment| amendment.before.map(|(fact, _)| fact)).collect::<Vec<_>>())
    };
    let now = standing(corrected)?;
    Ok(now != standing(known)? && now == standing(&cause.knowledge_before(known)?)?)
}
