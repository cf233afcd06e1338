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
