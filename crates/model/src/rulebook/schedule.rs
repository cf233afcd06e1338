//! When reviews take place.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{DayRule, Number, ReviewDay};

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Schedule {
    /// The months in which the index is reviewed, from 1 to 12.
    pub months: Vec<u32>,
    /// The day at whose close the new composition takes over. A holiday moves it to the next trading day.
    pub rebalance: DayRule,
    /// The day whose data selects the members; by default the weighting day, if given, or the rebalance.
    pub selection: Option<DayRule>,
    /// The day whose close sets the weights; by default the rebalance.
    pub weighting: Option<DayRule>,
    /// The rebalance waits for a day on which the exchanges of all old and new members are open, and
    /// less than this share of those stocks is disrupted.
    pub postpone_at_disrupted_share: Option<Number>,
}

impl Schedule {
    /// The rule for one of the three days, or the other day on which it falls.
    pub fn rule(&self, day: ReviewDay) -> Result<&DayRule, ReviewDay> {
        let weighting_stands_alone =
            self.weighting.as_ref().is_some_and(|rule| rule.anchor() != Some(ReviewDay::Selection));
        match day {
            ReviewDay::Rebalance => Ok(&self.rebalance),
            ReviewDay::Weighting => self.weighting.as_ref().ok_or(ReviewDay::Rebalance),
            ReviewDay::Selection if weighting_stands_alone => {
                self.selection.as_ref().ok_or(ReviewDay::Weighting)
            }
            ReviewDay::Selection => self.selection.as_ref().ok_or(ReviewDay::Rebalance),
        }
    }

    /// Whether following "before the ..." from this day never reaches a day of a month.
    pub(super) fn is_circular(&self, day: ReviewDay) -> bool {
        let anchor = |day: &ReviewDay| self.rule(*day).map_or_else(Some, DayRule::anchor);
        std::iter::successors(Some(day), anchor).nth(ReviewDay::ALL.len()).is_some()
    }
}
