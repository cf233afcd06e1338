//! Reviews: who is in, why, and at what weight.

mod across;
mod basket;
mod broken_caps;
mod cache;
mod caps;
mod context;
mod coverage;
mod evaluate;
mod floors;
mod measures;
mod members;
mod optimiser;
mod past;
mod places;
mod ranks;
mod reasons;
mod screens;
mod select;
mod stand_ins;
mod steps;
mod targets;
mod units;
mod verdict;
mod weighting;

pub(crate) use basket::basket_members;
pub(crate) use broken_caps::broken_caps;
pub(crate) use cache::ReviewCache;
pub(crate) use context::{Figures, ReviewContext};
pub(crate) use members::test_condition;
pub(crate) use reasons::failed_screens;
pub(crate) use screens::{passes_screens, remember};
pub(crate) use select::{SelectionResult, ranking, select};
pub(crate) use stand_ins::{Replacements, stand_in};
pub(crate) use units::UnitReader;
pub use verdict::{FunnelStep, StepOutcome, TargetOutcome, Verdict, WeightingOutcome};
pub(crate) use weighting::{regroup, reweigh, set_size, weigh};

use std::borrow::Cow;

use indexlog_model::facts::{Decision, Ruling, SelectedStock, Waiver};
use indexlog_model::rulebook::{CountLimit, RuleBook, Selection};
use indexlog_model::{Date, Decimal, Id, InstrumentNo};

use crate::Result;
use crate::definition::IndexDay;
use crate::market::Mark;
use crate::state::Sourced;

/// The stocks that an index holds, as far as a review may know of them.
pub(crate) trait Members {
    /// The price at which a member stands. `None` for any other stock.
    fn mark(&self, id: &str) -> Option<Mark>;

    /// The same for stocks that are in the order of their ids, in one pass.
    fn marks(&self, stocks: &[SelectedStock]) -> Vec<Option<Mark>>;

    fn numbers(&self) -> Vec<InstrumentNo>;

    /// Each member's weight in the price index at the day's close, in the order of their ids.
    fn price_weights(&self, day: &IndexDay<'_>) -> Result<Vec<(Id, Decimal)>>;

    /// Whether a `set-shares` of that date brought the stock into a basket, and did not only change its shares.
    fn has_joined(&self, id: &Id, date: Date) -> bool;

    /// True only before the base composition.
    fn is_empty(&self) -> bool;
}

/// All that a review has to go on, on its selection or weighting day.
///
/// The daily calculation fills it in. A selection and its weights are functions of it alone, so a review can be made
/// again, explained or tested without any level being calculated.
#[derive(Clone, Copy)]
pub(crate) struct ReviewInputs<'a, 'k> {
    pub(crate) day: &'a IndexDay<'k>,
    /// The version that governs the review.
    pub(crate) rules: &'k RuleBook,
    /// The members.
    pub(crate) held: &'a dyn Members,
    pub(crate) context: &'a ReviewContext,
    /// The waivers that were decided from this date on are for this review.
    pub(crate) waived_from: Date,
    /// The committee's decisions count through this date. It is later than `day` for a review that was mended.
    pub(crate) decided_through: Date,
}

impl<'k> ReviewInputs<'_, 'k> {
    fn rulings(&self) -> impl Iterator<Item = Ruling<'k>> + use<'k> {
        let decisions = self.day.index.decisions(self.waived_from, self.decided_through);
        decisions.iter().filter_map(|decision| decision.fact.ruling().ok())
    }

    /// The decisions from a date on that bear on who is selected. Those after the selection day are there only to mend
    /// the review, which the inclusion of a stock that has ended by then cannot do.
    fn selection_decisions(&self, from: Date) -> Result<Vec<&'k Sourced<Decision>>> {
        let (day, mut all) = (self.day, Vec::new());
        for decision in day.index.decisions(from, self.decided_through) {
            let counts = match decision.fact.ruling() {
                _ if decision.date <= day.date => true,
                Ok(Ruling::Include(id)) => !day.on(decision.date).has_ended(day.listing(id)?)?,
                _ => decision.r#type.can_mend_a_review(),
            };
            all.extend(counts.then_some(decision));
        }
        Ok(all)
    }

    /// The stocks that the committee has excluded.
    pub(crate) fn excluded(self) -> Result<std::collections::BTreeSet<&'k Id>> {
        Ok(screens::committee_rulings(self)?.1.into_keys().collect())
    }

    pub(crate) fn waives(&self, rule: Waiver) -> bool {
        self.rulings().any(|ruling| ruling == Ruling::Waive(rule))
    }

    /// The selection's limits. One that is waived keeps its place, and has no bounds.
    fn limits(&self, selection: &'k Selection) -> Cow<'k, [CountLimit]> {
        let mut limits = Cow::from(&selection.limits[..]);
        for ruling in self.rulings() {
            if let Ruling::WaiveLimit(name) = ruling
                && let Some(slot) = selection.limit_named(name)
            {
                let waived = &mut limits.to_mut()[slot];
                (waived.at_most, waived.at_least) = (None, None);
            }
        }
        limits
    }
}
