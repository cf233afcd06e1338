//! Everything that has happened to one published level.

use indexlog_model::event::{Facts, Kind, OfficialLevel, Position, Scope};
use indexlog_model::facts::HistoricalLevel;
use indexlog_model::rulebook::{Outcome, Variant};
use indexlog_model::{Date, Id};

use crate::definition::Index;
use crate::state::{Edition, Proposal};
use crate::{Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct Step<'k> {
    /// The entry from which it held.
    pub entry: Position,
    pub variant: Variant,
    /// `inherited`, `published`, `restated`, `withdrawn`, or `left` where a correction let it stand.
    pub event: &'static str,
    pub level: Option<OfficialLevel>,
    /// The position that it was calculated from.
    pub basis: Position,
    pub engine: String,
    pub superseded: bool,
    /// The sign-off or correction behind it.
    pub proposal: Option<&'k Proposal>,
}

/// Oldest first.
pub fn history<'k>(
    known: &'k Known,
    index: &Index,
    date: Date,
    variant: Option<Variant>,
) -> Result<Vec<Step<'k>>> {
    let (id, proposals, mut steps) = (index.id(), known.proposals()?, Vec::new());
    let publication = known.publication(id)?;
    let editions: Vec<&Edition> = publication
        .editions()
        .iter()
        .filter(|edition| (edition.span.from..=edition.span.through).contains(&date))
        .collect();
    for variant in index.variants(variant)? {
        let mut before = None;
        for (slot, edition) in editions.iter().enumerate() {
            let level = edition
                .span
                .levels
                .iter()
                .find(|level| (level.date, level.variant) == (date, variant))
                .copied();
            let next = editions.get(slot + 1).map(|next| next.since);
            let event = match (std::mem::replace(&mut before, level), level) {
                (None, None) => continue,
                (None, Some(_)) => "published",
                (Some(_), Some(_)) => "restated",
                (Some(_), None) => "withdrawn",
            };
            let step = Step {
                entry: edition.since,
                variant,
                event,
                level,
                basis: edition.basis,
                engine: edition.engine.clone(),
                superseded: next.is_some(),
                proposal: proposals.decided_by(edition.since),
            };
            steps.push(step.clone());
            for proposal in proposals.all() {
                let left = proposal.resolution(id).is_some_and(|resolution| {
                    matches!(resolution.outcome, Outcome::Forward | Outcome::Link)
                        && resolution.first_date.is_some_and(|first| first <= date)
                });
                if let Some((entry, _)) = proposal.state.decision().filter(|(entry, _)| {
                    left && *entry > edition.since && next.is_none_or(|next| *entry < next)
                }) {
                    steps.push(Step { entry, event: "left", proposal: Some(proposal), ..step.clone() });
                }
            }
        }
    }
    if date < index.original().base_date {
        steps.extend(inherited(known, id, date, &index.variants(variant)?)?);
    }
    steps.sort_by_key(|step| step.entry);
    Ok(steps)
}

/// The import of a level that someone else published, and each correction of it.
fn inherited<'k>(known: &'k Known, id: &Id, date: Date, variants: &[Variant]) -> Result<Vec<Step<'k>>> {
    let (scope, mut steps) =
        (Scope { dates: Some((date, date)), ..Scope::of_index(id) }, Vec::<Step<'k>>::new());
    for record in known.records(Kind::History).iter().filter(|record| record.scope.overlaps(&scope)) {
        for (own, stands) in record.event::<Facts<HistoricalLevel>>()?.in_order() {
            if (&own.index, own.date) != (id, date) || !variants.contains(&own.variant) {
                continue;
            }
            let before = steps.iter_mut().rfind(|step| step.variant == own.variant).map(|step| {
                step.superseded = true;
                step.level
            });
            steps.push(Step {
                entry: record.since,
                variant: own.variant,
                event: match (before.flatten(), stands) {
                    (_, false) => "withdrawn",
                    (Some(_), true) => "restated",
                    (None, true) => "inherited",
                },
                level: stands.then_some(OfficialLevel {
                    date,
                    variant: own.variant,
                    level: own.level,
                    divisor: None,
                }),
                basis: record.position,
                engine: known
                    .entry(record.position)
                    .map(|entry| entry.header.engine.to_string())
                    .unwrap_or_default(),
                superseded: false,
                proposal: known.proposals()?.decided_by(record.since),
            });
        }
    }
    Ok(steps)
}
