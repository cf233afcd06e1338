//! What a correction would change, and what each index's policy makes of that.

use std::collections::BTreeMap;

use indexlog_model::event::{
    Approved, Draft, ErrorKind, Event, Facts, Hash, Hasher, Impact, Kind, Position, Resolution,
};
use indexlog_model::facts::ReviewResult;
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Id};
use indexlog_projections::governance::{Amendment, amendments};
use indexlog_projections::publication::{Effect, LevelChange, ReviewChange, replay, replay_all};
use indexlog_projections::{ENGINE, Known};
use rayon::prelude::*;

use crate::drafts::closing;
use crate::{Refusal, guard};

#[derive(Debug, Clone, PartialEq)]
pub struct IndexImpact {
    pub impact: Impact,
    /// The calculation with the correction against the one without.
    pub effect: Effect,
    /// What a restatement would do to the published levels. After an earlier correction that is more than its own effect.
    pub restatement: Vec<LevelChange>,
    /// Whether the reviews that differ were never a matter of data, and so are done again without the committee.
    pub(super) follows_from_rules: bool,
    /// Whether the correction replaces those reviews. Otherwise they stand.
    pub redoes_reviews: bool,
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

    /// Of everything that the approver was shown. A day more of age counts only if it changes the recommendation.
    pub(super) fn fingerprint(&self) -> Hash {
        let mut hasher = Hasher::default();
        let mut add = |line: String| hasher.update((line + "\n").as_bytes());
        for Amendment { before, .. } in &self.amendments {
            add(before.as_ref().map(|(_, entry)| entry.to_string()).unwrap_or_default());
        }
        for IndexImpact { impact, effect, restatement, .. } in &self.indices {
            add(format!("{} {}", impact.index, impact.outcome));
            effect.levels.iter().chain(restatement).for_each(|change| add(change.to_string()));
            effect.reviews.iter().for_each(|change| add(change.to_string()));
        }
        hasher.finish()
    }
}

/// `drafts` are the correction's events, which `known` does not have in force.
pub fn assess(known: &Known, error: ErrorKind, drafts: &[Draft]) -> Result<Assessment, Refusal> {
    let effects = match error {
        ErrorKind::Calculation => engine_effects(known, drafts)?,
        _ => guard::effects_of(known, drafts).map_err(Refusal::unpublishable)?,
    };
    let mut indices =
        effects.into_iter().map(|effect| judge(known, error, effect)).collect::<Result<Vec<_>, _>>()?;
    for draft in drafts.iter().filter(|draft| draft.kind == Kind::Reviews) {
        for (result, _) in Facts::<ReviewResult>::decode(&draft.payload)?.in_order() {
            let own = indices.iter_mut().filter(|index| index.impact.index == result.index);
            own.for_each(|index| index.redoes_reviews = true);
        }
    }
    let restate = |index: &IndexImpact| Resolution {
        index: index.impact.index.clone(),
        outcome: Outcome::Restate,
        first_date: index.impact.first_date,
        last_date: None,
        restated_bp: None,
        factors: BTreeMap::new(),
    };
    let approval =
        Approved { proposal: Position(0), reason: None, resolutions: indices.iter().map(restate).collect() };
    let restated = known.with(&[drafts, &[closing(&approval)?]].concat())?;
    let each: Vec<Result<(), Refusal>> = indices
        .par_iter_mut()
        .map(|index| {
            let Some(first) = index.impact.first_date else { return Ok(()) };
            let (id, publication) = (&index.impact.index, known.publication(&index.impact.index)?);
            let levels = replay(
                &restated,
                restated.indices()?.get(id)?,
                publication.through().map(|through| (first, through)),
                None,
            )?
            .levels;
            let published = publication.levels(first, Date::LAST).iter().map(|level| level.fact);
            index.restatement = LevelChange::between(published, levels);
            Ok(())
        })
        .collect();
    each.into_iter().collect::<Result<(), _>>()?;
    Ok(Assessment { amendments: amendments(known, drafts)?, indices })
}

/// The policy is that of the rule book as it stood before the correction.
fn judge(known: &Known, error: ErrorKind, effect: Effect) -> Result<IndexImpact, Refusal> {
    let (index, publication) = (known.indices()?.get(&effect.index)?, known.publication(&effect.index)?);
    let first_date = effect.levels.first().map(|change| change.date);
    let age = first_date.map_or(0, |first| publication.days_from(first)) as u32;
    let max_bp = effect.levels.iter().filter_map(|change| Some(change.bp()?.abs())).max().unwrap_or_default();
    let is_list =
        |change: &ReviewChange| change.is_selection() && index.rules_on(change.selection).basket.is_some();
    let follows_from_rules = error == ErrorKind::RuleBook || effect.reviews.iter().any(is_list);
    let policy = &index.rules_on(publication.through().unwrap_or(Date::LAST)).corrections;
    let outcome = if effect.reviews.is_empty() || follows_from_rules {
        policy.recommend(error, age, max_bp)
    } else {
        Outcome::Escalate
    };
    let review = effect.reviews.iter().map(|change| change.selection).min();
    Ok(IndexImpact {
        impact: Impact {
            index: effect.index.clone(),
            first_date,
            published_days: age,
            max_bp,
            review,
            outcome,
        },
        effect,
        restatement: Vec::new(),
        follows_from_rules,
        redoes_reviews: false,
    })
}

/// Where this engine differs from the one that published, with what any reviews that are done again do on top.
fn engine_effects(known: &Known, redone: &[Draft]) -> Result<Vec<Effect>, Refusal> {
    let mut all: BTreeMap<Id, Effect> =
        guard::effects_of(known, redone)?.into_iter().map(|effect| (effect.index.clone(), effect)).collect();
    for difference in replay_all(known, None, &|_, _| ())?.differences {
        if difference.engine == ENGINE {
            return Err(Refusal::Differs(Box::new(difference)));
        }
        let index = difference.index;
        let effect =
            all.entry(index.clone()).or_insert(Effect { index, levels: Vec::new(), reviews: Vec::new() });
        effect.levels.extend(difference.levels);
        effect.reviews.extend(difference.review);
    }
    all.values_mut().for_each(|effect| effect.levels.sort_by_key(|change| (change.date, change.variant)));
    Ok(all.into_values().collect())
}
