//! What new or changed facts do to the levels and reviews that the world has been told of.

use std::collections::BTreeMap;
use std::fmt;

use indexlog_model::event::{Hash, OfficialLevel, Rule};
use indexlog_model::facts::{ReviewResult, ReviewStage};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Id, num, round, significant};
use rayon::prelude::*;

use super::Replay;
use super::replay::replay_with_holdings;
use crate::state::ReviewKey;
use crate::{Error, Known, Result};

/// A level may also appear or go, when a calendar or a disruption is corrected.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LevelChange {
    pub date: Date,
    pub variant: Variant,
    pub before: Option<Decimal>,
    pub after: Option<Decimal>,
}

impl LevelChange {
    /// By date and variant.
    pub fn between(
        before: impl IntoIterator<Item = OfficialLevel>,
        after: impl IntoIterator<Item = OfficialLevel>,
    ) -> Vec<Self> {
        let mut pairs: BTreeMap<_, (Option<Decimal>, Option<Decimal>)> = BTreeMap::new();
        before
            .into_iter()
            .for_each(|row| pairs.entry((row.date, row.variant)).or_default().0 = Some(row.level));
        after
            .into_iter()
            .for_each(|row| pairs.entry((row.date, row.variant)).or_default().1 = Some(row.level));
        let changed = pairs.into_iter().filter(|(_, (before, after))| before != after);
        changed.map(|((date, variant), (before, after))| Self { date, variant, before, after }).collect()
    }

    /// The move in basis points of the level before.
    pub fn bp(&self) -> Option<Decimal> {
        ((num(self.after?) / self.before? - 1) * 10_000).get().ok().map(|bp| round(bp, 4).normalize())
    }
}

impl fmt::Display for LevelChange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, after] =
            [self.before, self.after].map(|level| level.map_or("no level".into(), |level| level.to_string()));
        write!(formatter, "{} on {} from {before} to {after}", self.variant, self.date)
    }
}

/// How the rules would now differ from a recorded review.
#[derive(Debug, Clone, PartialEq)]
pub struct ReviewChange {
    pub key: ReviewKey,
    pub selection: Date,
    pub how: String,
    /// The [digest](ReviewResult::digest) of what it would be, unless there would be no result.
    pub digest: Option<Hash>,
}

impl ReviewChange {
    pub fn new(recorded: &ReviewResult, how: String, derived: Option<&ReviewResult>) -> Self {
        Self {
            key: (recorded.month, recorded.stage),
            selection: recorded.selection,
            how,
            digest: derived.map(ReviewResult::digest),
        }
    }

    /// `None` where both would give the same index.
    pub fn between(recorded: &ReviewResult, derived: Option<&Result<ReviewResult>>) -> Option<Self> {
        let only_in = |one: &ReviewResult, other: &ReviewResult, verb: &str| {
            let ids = one
                .members
                .iter()
                .map(|chosen| &*chosen.id)
                .filter(|id| other.members.iter().all(|chosen| *chosen.id != **id));
            Some(ids.collect::<Vec<_>>().join(" "))
                .filter(|ids| !ids.is_empty())
                .map(|ids| format!("{ids} would be {verb}"))
        };
        let how = match derived {
            None => "it would not have taken place by then".into(),
            Some(Err(error)) => error.cause().to_string(),
            Some(Ok(derived)) if derived.agrees_with(recorded) => return None,
            Some(Ok(derived)) if (derived.date, derived.rebalance) != (recorded.date, recorded.rebalance) => {
                format!("it would be of {}, for a rebalance on {}", derived.date, derived.rebalance)
            }
            Some(Ok(derived)) => [only_in(derived, recorded, "in"), only_in(recorded, derived, "out")]
                .into_iter()
                .flatten()
                .reduce(|a, b| format!("{a}, and {b}"))
                .unwrap_or_else(|| reweighted(recorded, derived)),
        };
        Some(Self::new(recorded, how, derived.and_then(|derived| derived.as_ref().ok())))
    }

    pub fn is_selection(&self) -> bool {
        self.key.1 == ReviewStage::Selection
    }
}

/// The stocks whose fixed shares, or else whose weights, would move most.
fn reweighted(recorded: &ReviewResult, derived: &ReviewResult) -> String {
    const SHOWN: usize = 3;
    let mut moves = Vec::new();
    for (old, new) in recorded.members.iter().zip(&derived.members) {
        let (what, (before, after)) =
            old.shares.zip(new.shares).map_or(("weight", (old.weight, new.weight)), |both| ("shares", both));
        let size = (num(after) / before - 1).get().map_or(Decimal::ONE, |change| change.abs());
        let [before, after] = [before, after].map(|value| significant(value, 8).normalize());
        if before != after {
            moves.push((size, format!("{} would have {what} {after}, not {before}", old.id)));
        }
    }
    moves.sort_by_key(|(size, _)| std::cmp::Reverse(*size));
    let rest = (moves.len() > SHOWN).then(|| format!("and {} would move less", moves.len() - SHOWN));
    let shown = moves.into_iter().take(SHOWN).map(|(_, text)| text).chain(rest);
    shown.reduce(|a, b| format!("{a}; {b}")).unwrap_or("the weights would be others".into())
}

impl fmt::Display for ReviewChange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "the {} of the review of {} would have differed: {}",
            self.key.1, self.selection, self.how
        )
    }
}

/// The calculation with some facts against the one without, on published days and in recorded reviews.
#[derive(Debug, Clone, PartialEq)]
pub struct Effect {
    pub index: Id,
    pub levels: Vec<LevelChange>,
    pub reviews: Vec<ReviewChange>,
    pub holdings: Option<HoldingsChange>,
}

/// The holdings that follow from the last published day would be others: the members, their shares or the divisor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HoldingsChange {
    pub date: Date,
    /// Of what they would be, unless that evening could no longer be worked out.
    pub digest: Option<Hash>,
}

impl fmt::Display for HoldingsChange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the holdings that follow from {} would be others", self.date)
    }
}

impl Effect {
    pub fn none(index: Id) -> Self {
        Self { index, levels: Vec::new(), reviews: Vec::new(), holdings: None }
    }

    pub fn is_none(&self) -> bool {
        self.levels.is_empty() && self.reviews.is_empty() && self.holdings.is_none()
    }
}

/// The indices on which the events that `after` has beyond `before` have an effect.
pub fn effects(before: &Known, after: &Known) -> Result<Vec<Effect>> {
    let Some(last) = before.last_published_or_announced() else { return Ok(Vec::new()) };
    if after.changed_since(before.position())?.is_none_or(|first_date| last < first_date) {
        return Ok(Vec::new());
    }
    let ids: Vec<&Id> = before.indices()?.ids().collect();
    let each: Vec<_> = ids.into_par_iter().map(|id| effect(before, after, id)).collect();
    each.into_iter().filter_map(Result::transpose).collect()
}

/// The effect on one index, if there is any.
pub fn effect(before: &Known, after: &Known, id: &Id) -> Result<Option<Effect>> {
    // An index that cannot be read any more is compared from its start, which shows why.
    let rules =
        after.index(id).and_then(|index| after.last_change_of_rules(index)).unwrap_or(after.position());
    let Some(first_date) = after.invalidation()?.since(before.position(), rules) else { return Ok(None) };
    let levels = before
        .published_through(id)?
        .filter(|through| *through >= first_date)
        .map(|through| (first_date, through));
    let recorded = before.recorded_reviews(id)?.since(first_date)?;
    let reviews = recorded.values().map(|result| result.date).max().map(|last| (first_date, last));
    if levels.is_none() && reviews.is_none() {
        return Ok(None);
    }
    let with_holdings = before.versions().has(Rule::HoldingsStand);
    let run = |known: &Known| replay_with_holdings(known, known.index(id)?, levels, reviews, with_holdings);
    let (without, with) = (run(before), run(after));
    let held = without.as_ref().ok().and_then(|(_, holdings)| *holdings);
    let without = match without {
        Err(damaged @ Error::Damaged(_)) => return Err(damaged),
        // What cannot be calculated any more is compared as it was published.
        Err(_) => Replay {
            levels: before
                .publication(id)?
                .levels(first_date, Date::LAST)
                .iter()
                .map(|level| level.fact)
                .collect(),
            ..Replay::default()
        },
        Ok((replay, _)) => replay,
    };
    let (with, digest) = with?;
    let moved = |key: &ReviewKey| match (without.reviews.get(key), with.reviews.get(key)) {
        (Some(Ok(without)), Some(Ok(with))) => !without.agrees_with(with),
        (Some(Err(_)), Some(Err(_))) | (None, None) => false,
        _ => true,
    };
    let reviews = recorded
        .iter()
        .filter(|(key, _)| moved(key))
        .filter_map(|(key, result)| ReviewChange::between(result, with.reviews.get(key)));
    let effect = Effect {
        index: id.clone(),
        reviews: reviews.collect(),
        levels: LevelChange::between(without.levels, with.levels),
        // Where the evening could not be worked out before, no holdings have gone out.
        holdings: levels
            .filter(|_| held.is_some() && held != digest)
            .map(|(_, date)| HoldingsChange { date, digest }),
    };
    Ok(Some(effect).filter(|effect| !effect.is_none()))
}
