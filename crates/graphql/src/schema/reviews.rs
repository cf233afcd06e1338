//! Reviews, and the rebalances that they lead to.

use std::sync::Arc;

use async_graphql::Object;
use indexlog_model::Id;
use indexlog_projections as projections;

use super::entries::Entry;
use super::instruments::Instrument;
use super::page::{Page, Window};
use super::scalars::{Date, Decimal, weight};
use crate::fault::Result;
use crate::limits::{CALCULATION, list};
use crate::view::View;

object! {
    /// The three days of a review.
    ReviewDates {
        selection: Date = "The day whose data selects the members.",
        weighting: Date = "The day whose close sets the weights.",
        rebalance: Date = "The day at whose close they take over, after any postponement.",
    }
}

impl From<projections::ReviewDates> for ReviewDates {
    fn from(dates: projections::ReviewDates) -> Self {
        Self {
            selection: dates.selection.into(),
            weighting: dates.weighting.into(),
            rebalance: dates.rebalance.into(),
        }
    }
}

pub(crate) struct Rebalance(pub(crate) View, pub(crate) projections::Rebalance);

impl Rebalance {
    fn instruments(&self, ids: &[Id]) -> Vec<Instrument> {
        ids.iter().map(|id| self.0.instrument(id, self.1.dates.rebalance)).collect()
    }
}

/// What a review or a list changes.
#[Object]
impl Rebalance {
    /// Its review's days.
    async fn dates(&self) -> ReviewDates {
        self.1.dates.into()
    }

    /// The stocks that join.
    #[graphql(complexity = "list(20, child_complexity) - CALCULATION")]
    async fn added(&self) -> Vec<Instrument> {
        self.instruments(&self.1.added)
    }

    /// The stocks that leave.
    #[graphql(complexity = "list(20, child_complexity) - CALCULATION")]
    async fn deleted(&self) -> Vec<Instrument> {
        self.instruments(&self.1.deleted)
    }

    /// Where it follows a list, what the list stands for: `base`, `given`, `review` or `extraordinary`.
    async fn list(&self) -> Option<&str> {
        self.1.list.map(|role| role.as_str())
    }

    /// Where its list or its review is recorded, or else its rule book.
    async fn entry(&self) -> Option<Entry> {
        self.0.entry(self.1.entry)
    }

    /// For a rebalance over several days: the number of this step, or of the last one taken.
    async fn step(&self) -> Option<u32> {
        self.1.step.map(|(step, _)| step)
    }

    /// The number of closes over which it rebalances.
    async fn steps(&self) -> u32 {
        self.1.step.map_or(1, |(_, steps)| steps)
    }

    /// Half the sum of the changes of weight.
    async fn turnover(&self) -> Decimal {
        weight(self.1.turnover)
    }
}

object! {
    /// Why one candidate is in or out.
    Verdict {
        instrument: Instrument = "The candidate.",
        selected: bool = "Whether it is in. For a review that has been announced, that is as announced.",
        member: bool = "Whether the index held it on the selection day.",
        rank: Option<usize> = "Within its group, among the stocks that passed the screens.",
        weight: Option<Decimal> = "On the weighting day.",
        reason: String = "The rule and the values that decided it.",
    }
}

object! {
    /// One step of a review's funnel.
    FunnelStep {
        name: String = "The rule.",
        left: usize = "How many stocks were left after it.",
    }
}

object! {
    /// A stage of a review that is fixed in the log.
    Announcement {
        stage: &'static str = "`selection` or `weighting`.",
        short_notice: Option<String> = "How the notice fell short of the rule book's.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

object! {
    /// An attribute that some candidates had no value for.
    DefaultUse {
        attribute: String = "Its name.",
        candidates: usize = "How many relied on the rule book's default.",
    }
}

object! {
/// The test of a review's condition.
ReviewCondition {
holds: bool = "Whether it is true.",
reason: String = "The values that decided it.",
}
}

object! {
/// How much of its total one group's selection covers.
Coverage {
group: Option<String> = "The group, if the selection has groups.",
covered: Decimal = "The share, as a fraction.",
}
}

object! {
/// A stock that can fill a vacancy.
Reserve {
instrument: Instrument = "The stock.",
group: Option<String> = "The group in which it can serve.",
}
}

object! {
/// One stock in one step of the weighting.
StepWeight {
id: String = "The stock's id.",
before: Decimal = "Its weight before the step.",
after: Decimal = "Its weight after the step.",
}
}

object! {
/// How the weights meet one target.
WeightingTarget {
average: String = "What is averaged, as the rule book writes it.",
at_least: Option<Decimal> = "Its lower bound.",
at_most: Option<Decimal> = "Its upper bound.",
before: Decimal = "The average before the weights were moved.",
reached: Decimal = "The average after that.",
}
}

struct WeightingStep(projections::StepOutcome);

/// One step of the weighting.
#[Object]
impl WeightingStep {
    /// From 1. There are more rounds only where the steps repeat.
    async fn round(&self) -> usize {
        self.0.round
    }

    /// Its place in the rule book, from 1.
    async fn step(&self) -> usize {
        self.0.step
    }

    /// Whether it ran.
    async fn ran(&self) -> bool {
        self.0.ran
    }

    /// The values that decided its condition.
    async fn reason(&self) -> &str {
        &self.0.reason
    }

    /// The weights, the heaviest before the step first. There are none if it did not run.
    #[graphql(complexity = "list(first, child_complexity) - CALCULATION")]
    async fn weights(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<StepWeight>> {
        let mut all: Vec<_> = self.0.weights.iter().collect();
        all.sort_by_key(|(_, before, _)| std::cmp::Reverse(*before));
        Window::new(first, after)?.of(
            all,
            |_, (id, ..)| id.to_string(),
            |(id, before, after)| StepWeight {
                id: id.to_string(),
                before: weight(*before),
                after: weight(*after),
            },
        )
    }
}

pub(crate) struct Review(pub(crate) View, pub(crate) Arc<projections::Review>);

/// One review. The base composition counts as one.
#[Object]
impl Review {
    /// Its days.
    async fn dates(&self) -> ReviewDates {
        self.1.dates.into()
    }

    /// The day of the weights: the weighting day, or the newest close while that is still ahead.
    async fn weighted_on(&self) -> Date {
        self.1.weighted_on.into()
    }

    /// Whether its rebalance has taken place.
    async fn rebalanced(&self) -> bool {
        self.1.rebalanced
    }

    /// What the rebalance changed, or at the newest close would change.
    async fn changes(&self) -> Rebalance {
        Rebalance(self.0.clone(), self.1.changes.clone())
    }

    /// How many stocks were left after each rule.
    async fn funnel(&self) -> Vec<FunnelStep> {
        self.1.funnel.iter().map(|stage| FunnelStep { name: stage.name.clone(), left: stage.left }).collect()
    }

    /// The name of its kind, where the rule book gives one.
    async fn kind(&self) -> Option<&str> {
        self.1.kind.as_deref()
    }

    /// The test of its condition. It is null without one, and before the weighting day.
    async fn condition(&self) -> Option<ReviewCondition> {
        self.1.condition.clone().map(|(holds, reason)| ReviewCondition { holds, reason })
    }

    /// Why it does nothing, if that is so. It then has no verdicts and no changes.
    async fn lapsed(&self) -> Option<&str> {
        self.1.lapsed.as_deref()
    }

    /// The share that is covered in each group, where the selection has a cover.
    async fn coverage(&self) -> Vec<Coverage> {
        self.1
            .covered
            .iter()
            .map(|(group, share)| Coverage { group: group.clone(), covered: weight(*share) })
            .collect()
    }

    /// The stocks that can fill a vacancy, best first, where the rule book limits their number.
    #[graphql(complexity = "list(20, child_complexity) - CALCULATION")]
    async fn reserves(&self) -> Vec<Reserve> {
        let each = self.1.reserves.iter();
        each.map(|(id, group)| Reserve {
            instrument: self.0.instrument(id, self.1.dates.selection),
            group: group.clone(),
        })
        .collect()
    }

    /// The steps of the weighting, in the order in which they were tested.
    #[graphql(complexity = "list(5, child_complexity) - CALCULATION")]
    async fn steps(&self) -> Vec<WeightingStep> {
        self.1.weighting.steps.iter().cloned().map(WeightingStep).collect()
    }

    /// The targets of the weighting.
    async fn targets(&self) -> Vec<WeightingTarget> {
        let shown = |value| Decimal::from(indexlog_model::significant(value, 10).normalize());
        let each = self.1.weighting.targets.iter();
        each.map(|own| WeightingTarget {
            average: own.average.clone(),
            at_least: own.at_least.map(shown),
            at_most: own.at_most.map(shown),
            before: shown(own.before),
            reached: shown(own.reached),
        })
        .collect()
    }

    /// Where candidates relied on a default.
    async fn defaults(&self) -> Vec<DefaultUse> {
        self.1
            .defaults
            .iter()
            .map(|(name, candidates)| DefaultUse { attribute: name.to_string(), candidates: *candidates })
            .collect()
    }

    /// The stages that are recorded. They stand, whatever has become known since.
    async fn announcements(&self) -> Vec<Announcement> {
        let each = self.1.recorded.iter();
        each.map(|result| Announcement {
            stage: result.stage.as_str(),
            short_notice: result.short_notice.as_deref().map(Into::into),
            entry: self.0.entry(result.entry),
        })
        .collect()
    }

    /// How those would have differed on what is known now.
    async fn differences(&self) -> Vec<String> {
        self.1.differences.iter().map(ToString::to_string).collect()
    }

    /// The candidates, the selected first; or only one instrument, or only those that are in or out.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn verdicts(
        &self,
        instrument: Option<String>,
        selected: Option<bool>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Verdict>> {
        let only = instrument.map(|name| self.0.known.instruments().find(&name)).transpose()?;
        let wanted = |verdict: &&projections::Verdict| {
            only.is_none_or(|listing| *listing.id() == verdict.id)
                && selected.is_none_or(|selected| selected == verdict.selected)
        };
        Window::new(first, after)?.of(
            self.1.verdicts.iter().filter(wanted),
            |_, verdict| verdict.id.to_string(),
            |verdict| Verdict {
                instrument: self.0.instrument(&verdict.id, self.1.dates.selection),
                selected: verdict.selected,
                member: verdict.member,
                rank: verdict.rank,
                weight: verdict.weight.map(weight),
                reason: verdict.reason.clone(),
            },
        )
    }
}
