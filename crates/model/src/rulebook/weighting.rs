//! The part of a rule book that says how the selected stocks are weighted.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Expression, Number};
use crate::{Decimal, Text};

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
        /// In proportion to units × price.
        Units = "units",
    }
}

words! {
    /// What the weighting day fixes until the rebalance.
    #[derive(Default)]
    Hold is "what a weighting can fix" {
        #[default]
        TargetWeights = "target-weights",
        FixedShares = "fixed-shares",
        /// A capping factor for each member, whose index shares are its units times that factor.
        Units = "units",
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
    /// `target-weights` (default), `fixed-shares` or `units`.
    #[serde(default)]
    pub hold: Hold,
    /// The most that one stock may weigh.
    pub cap: Option<Number>,
    /// The least that one stock may weigh.
    pub floor: Option<Number>,
    /// A cap on the weight of each group.
    pub group: Option<GroupCap>,
    /// For `hold = "units"`: a member's index shares before its capping factor. It is made of attributes and numbers.
    pub units: Option<Expression>,
    /// Between reviews, a member gets its new units once they differ by this fraction. Without it, only at a rebalance.
    pub update_at: Option<Number>,
    /// They run in order, after the method, `cap`, `floor` and `group`.
    #[serde(default)]
    pub steps: Vec<WeightingStep>,
    /// Run the steps again, until a round passes in which no `when` holds.
    #[serde(default)]
    pub repeat: bool,
    /// They come last. The weights move as little as possible to meet them.
    #[serde(default)]
    pub targets: Vec<WeightingTarget>,
    /// What a stock's plain weight is in proportion to, whatever the method.
    #[serde(skip)]
    pub size: Expression,
}

impl Weighting {
    /// What stands in the rule book of a derived index. Nothing reads it.
    pub(super) fn unused() -> Self {
        Self {
            method: WeightingMethod::Equal,
            by: None,
            months: Vec::new(),
            hold: Hold::default(),
            cap: None,
            floor: None,
            group: None,
            units: None,
            update_at: None,
            steps: Vec::new(),
            repeat: false,
            targets: Vec::new(),
            size: Expression::default(),
        }
    }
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

/// One step that changes the weights. In its expressions, `weight` is the weight before it.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WeightingStep {
    /// The lines that share a value of this, such as `issuer`, are one unit. By default each line is one.
    pub per: Option<Expression>,
    /// The step runs only if this holds.
    pub when: Option<Expression>,
    /// The units that are filled to `total`. The others are filled to the rest.
    pub r#where: Option<Expression>,
    /// What the units that meet `where` weigh together.
    pub total: Option<Expression>,
    /// The least that a unit may weigh; 0 by default.
    pub floor: Option<Expression>,
    /// The most that a unit may weigh; 1 by default.
    pub cap: Option<Expression>,
    /// No other unit may then weigh more than the lightest of those that meet `where`.
    #[serde(default)]
    pub keep_order: bool,
}

/// A bound on a weighted average of the whole index.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WeightingTarget {
    /// The number that is averaged.
    pub average: Expression,
    /// Its upper bound. Functions in a bound range over all candidates.
    pub at_most: Option<Expression>,
    /// Its lower bound.
    pub at_least: Option<Expression>,
}
