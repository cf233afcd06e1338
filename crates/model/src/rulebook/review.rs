//! The parts of a rule book that govern a review: its screens, its selection and the parent.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Expression, Number};
use crate::{Id, Invalid, Text};

/// A condition that every candidate must meet.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Screen {
    /// What verdicts and the funnel call it.
    pub name: Text,
    /// The condition.
    pub rule: Expression,
    /// The looser rule that applies to members instead.
    pub members: Option<Expression>,
}

/// How the members are chosen from the candidates that pass the screens.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    /// Keep one line of each issuer: the first in this order.
    #[serde(default)]
    pub one_per_issuer: Vec<RankKey>,
    /// The order of choice. Last ties go by id.
    #[serde(default)]
    pub rank: Vec<RankKey>,
    /// Rank and count within each value of this.
    pub group: Option<Expression>,
    /// How many to select, in all or from each group. Without it, every stock that passes.
    pub count: Option<usize>,
    /// The groups by name, each with its count. A stock of any other group is out.
    #[serde(default)]
    pub counts: BTreeMap<Text, usize>,
    /// Take what there is when too few stocks pass, instead of stopping the review.
    #[serde(default)]
    pub allow_fewer: bool,
    /// Members ranked this high or higher stay.
    pub buffer: Option<usize>,
    /// Limits on how many of a kind are selected, in all or from each group.
    #[serde(default)]
    pub limits: Vec<CountLimit>,
    /// A selected stock that ends before the rebalance gives way to the best unselected one of its group.
    #[serde(default)]
    pub replace_ended: bool,
    /// With `issuer`, ranks and counts take each issuer once, and all its eligible lines are selected together.
    #[serde(default)]
    pub per: Per,
    /// Every eligible stock that meets this condition is selected. The count is then a minimum.
    pub always: Option<Expression>,
    /// Go down the ranks until a share of some total is covered. The count is then a minimum.
    pub cover: Option<Cover>,
    /// Replace a member that leaves between reviews, by the ranks of the `last review` or of the `previous day`.
    pub refill: Option<Refill>,
    /// With `refill = "last review"`: only so many of each group can serve, and they are announced.
    pub reserves: Option<usize>,
}

words! {
    #[derive(Default)]
    Per is "what a selection counts" {
        #[default]
        Line = "line",
        Issuer = "issuer",
    }
}

words! {
    Refill is "a source of replacements" {
        LastReview = "last review",
        PreviousDay = "previous day",
    }
}

/// The share of a total that the selected stocks of each group are to make up.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Cover {
    /// What is summed, such as the free-float market cap.
    pub by: Expression,
    /// The candidates that make up the total; `eligible` by default.
    pub of: Option<Expression>,
    /// The part of the total to reach.
    pub share: Number,
    /// For the stock that would reach the share: `include` (default), `exclude`, or a condition on `covered` and `covered_with`.
    pub last: Option<Expression>,
}

words! {
    #[derive(Default)]
    Follow is "what an index can follow of its parent" {
        #[default]
        None = "none",
        Removals = "removals",
        All = "all",
    }
}

/// The index whose members are the candidates.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Parent {
    /// Its id.
    pub index: Id,
    /// Which of its changes between reviews reach this index: `none` (default), `removals` or `all`.
    #[serde(default)]
    pub follow: Follow,
}

impl Selection {
    /// The place in `limits` of the limit with this name, or with this number from 1.
    pub fn limit_named(&self, name: &str) -> Option<usize> {
        let by_number =
            || name.parse::<usize>().ok()?.checked_sub(1).filter(|slot| *slot < self.limits.len());
        self.limits.iter().position(|limit| limit.name.as_deref() == Some(name)).or_else(by_number)
    }
}

/// Either `each` or `where`, and `at_most` or `at_least`.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CountLimit {
    /// What a `waive` decision calls it. Its number in the list, from 1, also serves.
    pub name: Option<Id>,
    /// Count the stocks of each value of this apart, such as `country`.
    pub each: Option<Expression>,
    /// Count the stocks that meet this condition.
    pub r#where: Option<Expression>,
    /// The most that are selected.
    pub at_most: Option<usize>,
    /// The fewest that are selected.
    pub at_least: Option<usize>,
}

impl CountLimit {
    pub fn subject(&self) -> Option<&Expression> {
        self.each.as_ref().or(self.r#where.as_ref())
    }
}

/// `highest market_cap`, `lowest daily_volatility(6 months)`, or `type = 'adr' first`.
#[derive(Debug, Clone, PartialEq)]
pub struct RankKey {
    pub by: Expression,
    pub lowest_first: bool,
}

impl FromStr for RankKey {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let text = text.trim();
        let highest = text.strip_prefix("highest ").or_else(|| text.strip_suffix(" first"));
        let lowest = text.strip_prefix("lowest ").or_else(|| text.strip_suffix(" last"));
        match (highest, lowest) {
            (Some(by), None) | (None, Some(by)) => {
                Ok(Self { by: by.parse()?, lowest_first: lowest.is_some() })
            }
            _ => Err(Invalid::not(
                text,
                "an order such as \"highest market_cap\", \"lowest price\" or \"type = 'adr' first\"",
            )),
        }
    }
}

impl fmt::Display for RankKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", if self.lowest_first { "lowest" } else { "highest" }, self.by)
    }
}

stored_as_text!(RankKey, "\"highest X\", \"lowest X\", \"CONDITION first\" or \"CONDITION last\"");
