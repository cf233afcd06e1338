//! What the world was told.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::json_event;
use crate::{Date, Id, Text};

words! {
    /// What is looked at before levels are published.
    Check is "a check" {
        MissingClose = "missing-close",
        StalePrice = "stale-price",
        StaleFx = "stale-fx",
        Move = "move",
        UnpricedInsolvency = "unpriced-insolvency",
        /// A level from the last prices, in a disruption that has outlasted the suspension.
        Judgement = "judgement",
        /// The step from the last official level is not what its parts add up to.
        Unexplained = "unexplained",
        /// The day has not yet begun anywhere. It cannot be accepted.
        FutureDate = "future-date",
        /// Every member closes exactly as on the day before.
        RepeatedCloses = "repeated-closes",
        /// One event seems to stand in the log twice.
        RepeatedAction = "repeated-action",
        /// A large ordinary dividend that the price does not bear out.
        LargeDividend = "large-dividend",
        /// A decision changes a member's weight implausibly.
        WeightJump = "weight-jump",
        /// A rebalance leaves a stock or a group above its cap.
        LimitBroken = "limit-broken",
        /// A member goes on trading after the action that ended it.
        ClosesAfterEnd = "closes-after-end",
        /// A day's fixing is missing, so an earlier one stands in. It is recorded, and blocks nothing.
        MissingFixing = "missing-fixing",
StaleRate = "stale-rate",
        /// A review was selected before the base date, so it is skipped, and no list stands in for it.
        SkippedReview = "skipped-review",
    }
}

impl Check {
    /// Whether its findings stop a publication until a person accepts them.
    pub fn blocks(self) -> bool {
        self != Self::MissingFixing
    }
}

/// Something about the inputs that blocks a publication, until it is fixed or accepted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Finding {
    pub index: Id,
    pub date: Date,
    pub check: Check,
    /// What it is about, such as an instrument, a currency or a variant.
    pub subject: String,
    pub text: String,
}

impl std::fmt::Display for Finding {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {} [{}:{}] {}", self.index, self.date, self.check, self.subject, self.text)
    }
}

/// Findings that were let through, and why.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Accepted {
    pub reason: Text,
    pub findings: Vec<Finding>,
}

json_event!(Accepted, Accepted);

/// Commits a publication.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Published {
    pub indices: u64,
    pub levels: u64,
    pub through: Date,
}

json_event!(Published, Published);

/// Commits the announcement of a review.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Announced {
    pub index: Id,
}

json_event!(Announced, Announced);
