//! Tells whether a waiting correction would still do what its proposer was shown.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexlog_model::event::{Draft, Hash, Hasher, Impact, Position, Rule};
use indexlog_model::{Decimal, Invalid, Versions, counted};
use indexlog_projections::governance::Proposal;
use indexlog_projections::{Known, KnownAt};

use super::{Assessment, IndexImpact, assess, assessed};
use crate::Refusal;

impl Assessment {
    /// A hash of the values that the approver is shown, and of no sentence, so that rewording changes nothing.
    /// A day more of age counts only if it changes the recommendation.
    pub(crate) fn fingerprint(&self, versions: Versions) -> Hash {
        let mut hasher = Hasher::default();
        let mut add = |values: std::fmt::Arguments<'_>| hasher.update(format!("{values}\n").as_bytes());
        let number =
            |level: Option<Decimal>| level.map(|level| level.normalize().to_string()).unwrap_or_default();
        // 0.1.0 looked at only a part of a review's values.
        let digest =
            |digest: Option<Hash>| digest.filter(|_| versions.has(Rule::HoldingsStand)).unwrap_or_default();
        for amendment in &self.amendments {
            add(format_args!("{}", amendment.before.as_ref().map_or(0, |(_, entry)| entry.0)));
        }
        for IndexImpact { impact, effect, restatement, .. } in &self.indices {
            add(format_args!("{} {}", impact.index, impact.outcome));
            for change in effect.levels.iter().chain(restatement) {
                add(format_args!(
                    "{} {} {} {}",
                    change.date,
                    change.variant,
                    number(change.before),
                    number(change.after)
                ));
            }
            for change in &effect.reviews {
                add(format_args!("{} {} {}", change.selection, change.key.1, digest(change.digest)));
            }
        }
        hasher.finish()
    }
}

/// The assessment of a waiting correction, provided that it has not moved since it was proposed.
pub(crate) fn unmoved(
    known: &Known,
    proposal: &Proposal,
    body: &[Draft],
) -> Result<Arc<Assessment>, Refusal> {
    let error = proposal.error.ok_or_else(|| Invalid("the correction names no kind of error".into()))?;
    let (now, versions) = (assessed(known, error, body)?, known.versions());
    // 0.1.0 hashed sentences, and an audit pack has only one of the indices. So the proposal is then assessed as it was made.
    let is_comparable = known.only_index().is_none()
        && known.entry(proposal.id).is_some_and(|entry| entry.header.calculation.is_some());
    let then = match proposal.fingerprint.filter(|_| is_comparable) {
        Some(stored) => stored,
        None => assess(&known.at(KnownAt::Position(Position(proposal.id.0 - 1)))?, error, body)?
            .fingerprint(versions),
    };
    match then == now.fingerprint(versions) {
        true => Ok(now),
        false => Err(Refusal::Moved {
            proposal: proposal.id,
            how: how_it_moved(&proposal.impacts, &now.impacts()),
        }),
    }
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
    let ids: BTreeSet<_> = then.iter().chain(now).map(|impact| impact.index.clone()).collect();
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
