//! What a review knows beside the market's data: its kind, other indices, and the review before it.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::rulebook::{RuleBook, Schedule};
use indexlog_model::{Date, Decimal, Id};

/// Numbers by stock, under the name of what they are.
pub(crate) type Figures = BTreeMap<String, BTreeMap<Id, Decimal>>;

/// It is settled on the selection day, and the later stages of the review read the same values.
#[derive(Debug, Clone)]
pub(crate) struct ReviewContext {
    /// The place of its kind among the rule book's schedules.
    pub(crate) kind: usize,
    pub(crate) is_base: bool,
    pub(crate) selected_on: Date,
    /// The members of the parent and of each index that `weight_in` names, with their weights.
    pub(crate) weights: Arc<Figures>,
    /// What `previous` gives, under the text of its argument.
    pub(crate) previous: Arc<Figures>,
    /// The stocks that passed the screens, in the order of their ids. It is kept only where the rules ask later.
    pub(crate) eligible: Option<Vec<Id>>,
}

impl ReviewContext {
    /// That of a review of the first kind which reads nothing else.
    pub(crate) fn plain(selected_on: Date) -> Self {
        let (weights, previous) = Default::default();
        Self { kind: 0, is_base: false, selected_on, weights, previous, eligible: None }
    }

    /// The procedure of its kind. The base composition has none.
    pub(crate) fn procedure<'k>(&self, rules: &'k RuleBook) -> Option<&'k Schedule> {
        rules.schedules.get(self.kind).filter(|_| !self.is_base)
    }

    pub(crate) fn starts_from_held_weights(&self, rules: &RuleBook) -> bool {
        self.procedure(rules).is_some_and(Schedule::starts_from_held_weights)
    }

    /// About how many numbers and ids it holds.
    pub(crate) fn size(&self) -> usize {
        let figures = self.weights.values().chain(self.previous.values()).map(BTreeMap::len);
        figures.sum::<usize>() + self.eligible.as_ref().map_or(0, Vec::len)
    }
}
