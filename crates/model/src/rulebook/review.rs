//! The parts of a rule book that govern a review: screens, selection and weighting.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Expression, Number};
use crate::{Decimal, Id, Invalid, Text};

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

words! {
    WeightingMethod is "a weighting method" {
        Equal = "equal",
        Price = "price",
        MarketCap = "market-cap",
        FreeFloatMarketCap = "free-float-market-cap",
        InverseVolatility = "inverse-volatility",
        /// In proportion to the expression `by`.
        Proportional = "proportional",
        /// The index only follows its lists, which are imported as `compositions`.
        Given = "given",
    }
}

words! {
    /// What the weighting day fixes until the rebalance.
    #[derive(Default)]
    Hold is "what a weighting can fix" {
        #[default]
        TargetWeights = "target-weights",
        FixedShares = "fixed-shares",
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Weighting {
    /// What the weights are in proportion to.
    pub method: WeightingMethod,
    /// For `proportional`: any attribute or other number.
    pub by: Option<Expression>,
    /// For `inverse-volatility`: the windows, of which the highest volatility counts.
    #[serde(default)]
    pub months: Vec<u32>,
    /// `target-weights` (default) or `fixed-shares`.
    #[serde(default)]
    pub hold: Hold,
    /// The most that one stock may weigh.
    pub cap: Option<Number>,
    /// The least that one stock may weigh.
    pub floor: Option<Number>,
    /// A cap on the weight of each group.
    pub group: Option<GroupCap>,
    /// What a stock's plain weight is in proportion to, whatever the method.
    #[serde(skip)]
    pub size: Expression,
}

/// The most that the stocks of one group may weigh together.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupCap {
    /// What makes a group, such as `country`.
    pub by: Expression,
    /// For every group that `caps` does not name.
    pub cap: Option<Number>,
    /// Caps for single groups, in place of `cap`.
    #[serde(default)]
    pub caps: BTreeMap<Text, Number>,
}

impl GroupCap {
    pub fn of(&self, group: &str) -> Option<Decimal> {
        self.caps.get(group).or(self.cap.as_ref()).map(|cap| cap.0)
    }
}
