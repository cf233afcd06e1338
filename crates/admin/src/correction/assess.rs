//! What a correction would change, and what each index's policy makes of that.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::event::{
    Approved, Draft, EndedLink, ErrorKind, Event, Finding, Impact, Kind, LevelSpan, OfficialLevel, Position,
    Resolution, Rule, Scope,
};
use indexlog_model::facts::ReviewResult;
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Id};
use indexlog_projections::Known;
use indexlog_projections::governance::{Amendment, amendments};
use indexlog_projections::publication::{
    Effect, LevelChange, Restatement, ReviewChange, effect, prepare_restatement, replay, replay_all,
};
use rayon::prelude::*;

use super::{NextLevel, links, reviews, withdrawal};
use crate::Refusal;
use crate::state::drafts::{changes_of, closing, level_parts, pack_levels};
use crate::state::guard;

#[derive(Debug, Clone, PartialEq)]
pub struct IndexImpact {
    pub impact: Impact,
    /// The calculation with the correction against the one without.
    pub effect: Effect,
    /// What a restatement would do to the published levels. After an earlier correction that is more than its own effect.
    pub restatement: Vec<LevelChange>,
    /// What a restatement's checks find, beyond what was accepted for those days before.
    pub findings: Vec<Finding>,
    /// A day that cannot be restated, because the correction leaves it without any close.
    pub unpriced_day: Option<Date>,
    /// The step that the next level takes under each outcome that the rule book allows.
    pub next_levels: Vec<NextLevel>,
    /// Earlier links whose cause the correction takes away.
    pub ended_links: Vec<EndedLink>,
    /// The levels that a restatement would publish.
    pub(crate) restated: Vec<OfficialLevel>,
    /// Whether the reviews that differ were never a matter of data, and so are done again without the committee.
    pub(super) follows_from_rules: bool,
    /// Whether the correction replaces those reviews. Otherwise they stand.
    pub redoes_reviews: bool,
    /// For a derived index: the restated levels of the indices under it, which are inputs of its own.
    pub(super) basis: Vec<Draft>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Assessment {
    pub amendments: Vec<Amendment>,
    pub indices: Vec<IndexImpact>,
}

impl Assessment {
    pub fn impacts(&self) -> Vec<Impact> {
        self.indices.iter().map(|index| index.impact.clone()).collect()
    }
}

impl IndexImpact {
    /// Its resolution with an outcome, as far as that needs no more calculation.
    pub(super) fn resolved(&self, outcome: Outcome) -> Resolution {
        Resolution {
            index: self.impact.index.clone(),
            outcome,
            first_date: self.impact.first_date,
            last_date: None,
            restated_bp: None,
            factors: BTreeMap::new(),
            ended_links: self.ended_links.clone(),
        }
    }
}

/// What would be known if a correction's events were approved with these resolutions.
pub(super) fn approved(
    known: &Known,
    drafts: &[Draft],
    resolutions: Vec<Resolution>,
) -> Result<Known, Refusal> {
    let approval = Approved { proposal: Position(0), reason: None, resolutions, short_notice: None };
    Ok(known.with(&[drafts, &[closing(&approval)?]].concat())?)
}

/// Whether an event is part of what a correction changes. The others only describe it.
fn is_assessed(draft: &&Draft) -> bool {
    !matches!(draft.kind, Kind::Impact | Kind::Notable | Kind::Skipped)
}

/// The same as [`assess`]. It costs nothing where that correction has just been assessed.
pub(crate) fn assessed(
    known: &Known,
    error: ErrorKind,
    drafts: &[Draft],
) -> Result<Arc<Assessment>, Refusal> {
    let question = (error, drafts.iter().filter(is_assessed).cloned().collect::<Vec<_>>());
    known.remembered("assessment", question, || assess(known, error, drafts).map(Arc::new))
}

/// The assessment once some outcomes are chosen. A derived index is spared where its underlying is not restated.
pub(crate) fn assessed_with(
    known: &Known,
    error: ErrorKind,
    drafts: &[Draft],
    resolutions: &[(&Id, Outcome)],
) -> Result<Arc<Assessment>, Refusal> {
    let whole = assessed(known, error, drafts)?;
    let left: Vec<&Id> =
        resolutions.iter().filter(|(_, outcome)| *outcome != Outcome::Restate).map(|(id, _)| *id).collect();
    match left.is_empty() || whole.indices.iter().all(|index| index.basis.is_empty()) {
        true => Ok(whole),
        false => Ok(Arc::new(assess_leaving(known, error, drafts, &left)?)),
    }
}

/// `drafts` are the correction's events, which `known` does not have in force. A derived index is assessed as if
/// every index under it were restated.
pub fn assess(known: &Known, error: ErrorKind, drafts: &[Draft]) -> Result<Assessment, Refusal> {
    assess_leaving(known, error, drafts, &[])
}

/// The published levels of the indices in `left` stand.
fn assess_leaving(
    known: &Known,
    error: ErrorKind,
    drafts: &[Draft],
    left: &[&Id],
) -> Result<Assessment, Refusal> {
    let drafts = &drafts.iter().filter(is_assessed).cloned().collect::<Vec<_>>();
    // A wrong calculation may have come from a spoilt snapshot.
    let without_snapshots = (error == ErrorKind::Calculation)
        .then(|| known.with(&[]))
        .transpose()?
        .map(|known| known.with_checkpoints(None));
    let known = without_snapshots.as_ref().unwrap_or(known);
    let mut effects: BTreeMap<Id, Effect> = BTreeMap::new();
    let own = guard::effects_of(known, drafts).map_err(Refusal::unpublishable)?;
    let more = match error {
        ErrorKind::Calculation => differences(known)?,
        ErrorKind::Review => reviews::effects(known, drafts)?,
        ErrorKind::Publication => withdrawal::effects(known, drafts)?,
        _ => Vec::new(),
    };
    for effect in own.into_iter().chain(more) {
        let all = effects.entry(effect.index.clone()).or_insert(Effect::none(effect.index));
        all.levels.extend(effect.levels);
        all.reviews.retain(|change| effect.reviews.iter().all(|later| later.key != change.key));
        all.reviews.extend(effect.reviews);
        all.holdings = all.holdings.or(effect.holdings);
    }
    let mut derived = Vec::new();
    for index in known
        .indices()?
        .all()?
        .into_iter()
        .filter(|index| error != ErrorKind::Publication && index.underlying().is_some())
    {
        derived.push((known.depth(index)?, index, effects.remove(index.id())));
    }
    derived.sort_by_key(|(depth, index, _)| (*depth, index.id()));
    let mut indices = judge_all(known, error, drafts, effects.into_values().collect())?;
    for (_, index, own) in derived {
        let under = known.sources(index)?;
        let is_restated = |other: &&IndexImpact| {
            !left.contains(&&other.impact.index) && under.iter().any(|own| *own.id() == other.impact.index)
        };
        let basis = restated_levels(known, indices.iter().filter(is_restated))?;
        let all = [drafts, &basis[..]].concat();
        let found = match basis.is_empty() {
            true => own,
            false => effect(known, &approved(known, &all, Vec::new())?, index.id())
                .map_err(Refusal::unpublishable)?
                .or(own.filter(|_| error == ErrorKind::Calculation)),
        };
        indices.extend(
            judge_all(known, error, &all, found.into_iter().collect())?
                .into_iter()
                .map(|own| IndexImpact { basis: basis.clone(), ..own }),
        );
    }
    indices.retain(|index| known.sees(&index.impact.index));
    indices.sort_by(|a, b| a.impact.index.cmp(&b.impact.index));
    Ok(Assessment { amendments: amendments(known, drafts)?, indices })
}

/// The events with which an approval would restate some indices.
fn restated_levels<'a>(
    known: &Known,
    indices: impl Iterator<Item = &'a IndexImpact>,
) -> Result<Vec<Draft>, Refusal> {
    let (mut drafts, mut parts) = (Vec::new(), Vec::new());
    for own in indices {
        let index = own.impact.index.clone();
        if let Some((from, through)) = own.impact.first_date.zip(known.published_through(&index)?) {
            drafts.push(own.resolved(Outcome::Restate).draft(Scope::of_index(&index))?);
            parts.extend(level_parts(&LevelSpan { index, from, through, levels: own.restated.clone() }));
        }
    }
    drafts.extend(pack_levels(known.position(), parts));
    Ok(drafts)
}

/// What the policy of each index makes of its effect, and what each outcome would bring.
fn judge_all(
    known: &Known,
    error: ErrorKind,
    drafts: &[Draft],
    effects: Vec<Effect>,
) -> Result<Vec<IndexImpact>, Refusal> {
    let redone = changes_of::<ReviewResult>(drafts)?;
    let each: Vec<_> = effects
        .into_par_iter()
        .map(|effect| {
            let redoes_reviews = redone.iter().any(|(result, _)| result.index == effect.index);
            judge(known, error, drafts, effect, redoes_reviews)
        })
        .collect();
    let mut indices = each.into_iter().collect::<Result<Vec<_>, _>>()?;
    let outcome = if error == ErrorKind::Publication { Outcome::Withdraw } else { Outcome::Restate };
    if !indices.is_empty() {
        let restated =
            approved(known, drafts, indices.iter().map(|index| index.resolved(outcome)).collect())?;
        let left =
            approved(known, drafts, indices.iter().map(|index| index.resolved(Outcome::Forward)).collect())?;
        let each: Vec<Result<(), Refusal>> = indices
            .par_iter_mut()
            .map(|index| {
                match outcome {
                    Outcome::Withdraw => index.restatement.clone_from(&index.effect.levels),
                    _ => restate(known, &restated, index)?,
                }
                index.next_levels = links::next_levels(known, &restated, &left, index)?;
                Ok(())
            })
            .collect();
        each.into_iter().collect::<Result<(), _>>()?;
    }
    Ok(indices)
}

fn restate(known: &Known, restated: &Known, index: &mut IndexImpact) -> Result<(), Refusal> {
    let (id, publication) = (&index.impact.index, known.publication(&index.impact.index)?);
    let Some((first, through)) = index.impact.first_date.zip(publication.through()) else { return Ok(()) };
    let Restatement { levels, findings, unpriced_day } = match known.versions().has(Rule::RestatementChecks) {
        true => prepare_restatement(known, restated, id, first, through)?,
        false => {
            let levels = replay(restated, restated.index(id)?, Some((first, through)), None)?.levels;
            Restatement { levels, ..Restatement::default() }
        }
    };
    let published = publication.levels(first, Date::LAST).iter().map(|level| level.fact);
    index.restatement = LevelChange::between(published, levels.iter().copied());
    (index.restated, index.findings, index.unpriced_day) = (levels, findings, unpriced_day);
    Ok(())
}

/// The policy is that of the rule book as it stood before the correction.
fn judge(
    known: &Known,
    error: ErrorKind,
    drafts: &[Draft],
    mut effect: Effect,
    redoes_reviews: bool,
) -> Result<IndexImpact, Refusal> {
    effect.levels.sort_by_key(|change| (change.date, change.variant));
    let (index, publication) = (known.index(&effect.index)?, known.publication(&effect.index)?);
    let first_date = effect.levels.first().map(|change| change.date);
    let age = first_date.map_or(0, |first| publication.days_from(first)) as u32;
    let max_bp = effect.levels.iter().filter_map(|change| Some(change.bp()?.abs())).max().unwrap_or_default();
    let is_list =
        |change: &ReviewChange| change.is_selection() && index.rules_on(change.selection).basket.is_some();
    let follows_from_rules =
        matches!(error, ErrorKind::RuleBook | ErrorKind::Review) || effect.reviews.iter().any(is_list);
    let policy = &index.rules_on(publication.through().unwrap_or(Date::LAST)).corrections;
    let outcome = match error {
        ErrorKind::Publication => Outcome::Withdraw,
        _ if effect.reviews.is_empty() || follows_from_rules => policy.recommend(error, age, max_bp),
        _ => Outcome::Escalate,
    };
    let may_end_links = known.versions().has(Rule::HoldingsStand) && error != ErrorKind::Publication;
    Ok(IndexImpact {
        impact: Impact {
            index: effect.index.clone(),
            first_date,
            published_days: age,
            max_bp,
            review: effect.reviews.iter().map(|change| change.selection).min(),
            holdings: effect.holdings.filter(|_| first_date.is_none()).map(|change| change.date),
            outcome,
        },
        ended_links: if may_end_links {
            links::ended(known, drafts, &effect, &publication)?
        } else {
            Vec::new()
        },
        effect,
        restatement: Vec::new(),
        findings: Vec::new(),
        unpriced_day: None,
        next_levels: Vec::new(),
        restated: Vec::new(),
        follows_from_rules,
        redoes_reviews,
        basis: Vec::new(),
    })
}

/// Whatever was published or announced and does not follow from its inputs, whatever the cause.
fn differences(known: &Known) -> Result<Vec<Effect>, Refusal> {
    let all = replay_all(known, None, &|_, _| ())?.differences.into_iter();
    Ok(all
        .map(|found| Effect {
            levels: found.levels,
            reviews: found.review.into_iter().collect(),
            ..Effect::none(found.index)
        })
        .collect())
}
