//! Counts what corrections have left standing although it was wrong.

use std::collections::BTreeMap;

use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Id};
use rayon::prelude::*;

use super::{Excerpt, LevelChange, ReviewChange, replay};
use crate::{Error, Known, Result};

/// Official levels and recorded results of reviews that are not what the corrected inputs give.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LeftStanding {
    pub levels: usize,
    pub reviews: usize,
}

pub fn left_standing(known: &Known, excerpt: Option<Excerpt<'_>>) -> Result<LeftStanding> {
    let mut first_dates: BTreeMap<&Id, Date> = BTreeMap::new();
    for proposal in known.proposals()?.all() {
        for impact in proposal.impacts.iter().filter(|impact| known.sees(&impact.index)) {
            let Some(resolution) = proposal.resolution(&impact.index) else { continue };
            let levels = resolution
                .first_date
                .filter(|_| matches!(resolution.outcome, Outcome::Forward | Outcome::Link));
            for date in levels.into_iter().chain(impact.review) {
                first_dates
                    .entry(&impact.index)
                    .and_modify(|first| *first = date.min(*first))
                    .or_insert(date);
            }
        }
    }
    let (from, through) = excerpt.map_or((Date::FIRST, Date::LAST), |(_, from, through)| (from, through));
    let each: Vec<_> = first_dates
        .into_par_iter()
        .map(|(id, first)| of_index(known, id, first.max(from), through))
        .collect();
    each.into_iter().try_fold(LeftStanding::default(), |all, own| {
        own.map(|own| LeftStanding { levels: all.levels + own.levels, reviews: all.reviews + own.reviews })
    })
}

fn of_index(known: &Known, id: &Id, from: Date, through: Date) -> Result<LeftStanding> {
    let (publication, mut recorded) = (known.publication(id)?, known.recorded_reviews(id)?.since(from)?);
    recorded.retain(|_, result| result.date <= through);
    let published = publication.levels(from, through);
    let levels = published.last().map(|last| (from, last.date));
    let reviews = recorded.values().map(|result| result.date).max().map(|last| (from, last));
    let now = match known.index(id).and_then(|index| replay(known, index, levels, reviews)) {
        Err(damaged @ Error::Damaged(_)) => return Err(damaged),
        now => now.unwrap_or_default(),
    };
    let changes = LevelChange::between(published.iter().map(|level| level.fact), now.levels);
    Ok(LeftStanding {
        levels: changes.iter().filter(|change| change.before.is_some()).count(),
        reviews: recorded
            .iter()
            .filter_map(|(key, result)| ReviewChange::between(result, now.reviews.get(key)))
            .count(),
    })
}
