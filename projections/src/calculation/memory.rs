//! What earlier reviews leave for later ones, and for the vacancies between them.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::{Refill, Select};
use indexlog_model::{Date, Id};

use super::pending::PendingReview;
use crate::definition::IndexDay;
use crate::review::{Figures, ReviewContext};

#[derive(Debug, Clone, Default)]
pub(super) struct ReviewMemory {
    /// For each kind of review, what `previous` gives at its next selection.
    pub(super) previous: BTreeMap<usize, Arc<Figures>>,
    /// It is kept only for a rule book that refills from the last review.
    pub(super) last: Option<LastSelection>,
    /// The places that found no replacement, each with the day on which its member left.
    pub(super) vacancies: Vec<(Date, Id)>,
}

/// The last review that selected all members afresh and has taken effect.
#[derive(Debug, Clone)]
pub(super) struct LastSelection {
    /// A date on which its version of the rule book is in force.
    pub(super) version: Date,
    pub(super) context: Arc<ReviewContext>,
    /// Those that have not joined since, best first.
    pub(super) reserves: Vec<SelectedStock>,
}

impl ReviewMemory {
    /// Notes a review that takes effect.
    pub(super) fn take_effect(&mut self, day: &IndexDay<'_>, review: &PendingReview) {
        let rules = review.rules(day);
        if review.context.procedure(rules).is_none_or(|kind| kind.select == Select::Afresh) {
            let is_needed =
                rules.selection.as_ref().is_some_and(|own| own.refill == Some(Refill::LastReview));
            let last = || LastSelection {
                version: review.version,
                context: review.context.clone(),
                reserves: review.reserves.clone(),
            };
            (self.last, self.vacancies) = (is_needed.then(last), Vec::new());
        }
    }

    /// About how many numbers and ids it holds.
    pub(super) fn size(&self) -> usize {
        let previous = self.previous.values().flat_map(|figures| figures.values()).map(BTreeMap::len);
        previous.sum::<usize>()
            + self.last.as_ref().map_or(0, |last| last.reserves.len() + last.context.size())
    }
}
