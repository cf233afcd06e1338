//! Rule books: the TOML file, read exactly and checked as a whole.

mod attributes;
mod base;
mod calculation;
mod check;
mod check_review;
mod check_schedule;
mod check_weighting;
mod day_rule;
mod derived;
mod document;
pub mod expression;
mod publication;
mod review;
mod schedule;
mod values;
mod weighting;

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use attributes::check_standard_attribute;
pub use attributes::{
    Attribute, AttributeType, Declared, FORWARD_DIVIDEND, ISSUER_MARKET_CAP, Literal, SHARES_OUTSTANDING,
    STANDARD_ATTRIBUTES, attribute_name, read_flag,
};
pub use calculation::{
    ActionRules, Calculation, Fee, FeeForm, Formula, Intraday, Reinvest, Rounding, Variant,
};
pub(crate) use check::check_index_id;
pub use day_rule::{DayRule, DayUnit, Direction, Month, Ordinal, ReviewDay, Step};
pub use derived::{Cash, DividendPoints, Exposure, Hedge, Underlying};
pub use document::{MAX_RULE_BOOK, RuleBookError, RuleBookFault, changed_keys};
pub use expression::Expression;
pub use publication::{CorrectionRules, Outcome, PolicyRule, PublicationRules};
pub use review::{CountLimit, Cover, Follow, Parent, Per, RankKey, Refill, Screen, Selection};
pub use schedule::{Schedule, Select, Start};
pub use values::{ByVariant, Calendars, Number, StartPrice};
pub use weighting::{GroupCap, Hold, Weighting, WeightingMethod, WeightingStep, WeightingTarget};

use crate::facts::DecisionType;
use crate::{Country, Currency, Date, Id, Isin, Text};

/// The rules of one index. Numbers are read exactly, and an unknown key is an error.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RuleBook {
    /// The index's name in commands and queries: letters, digits, `-`, `_` and `.`.
    pub id: Id,
    /// Its name for people.
    pub name: Text,
    /// What the owner calls this version of the rules.
    pub version: Option<Text>,
    /// For a later version: the date from whose open it applies.
    pub effective: Option<Date>,
    /// That of its levels, and of money in its rules.
    pub currency: Currency,
    /// The calculation days: one calendar, or a list that must all be open.
    pub calendar: Calendars,
    /// The day of its first level.
    pub base_date: Date,
    /// The level on the base date: one number, or a table that names every variant.
    #[serde(rename = "base_level")]
    pub base_levels: ByVariant,
    /// The base level of the first variant.
    #[serde(skip)]
    pub base_level: Number,
    /// The divisor on the base date, by variant. One number will do if there is one variant.
    pub base_divisor: Option<ByVariant>,
    /// Levels before this date are marked as back-tested.
    pub live_date: Option<Date>,
    /// Price, gross, net and adjusted return. The first is the default.
    pub variants: Vec<Variant>,
    /// What each variant is called in the market.
    #[serde(default)]
    pub identifiers: BTreeMap<Variant, Identifiers>,
    /// A fixed list of members. The alternative is `selection`.
    pub basket: Option<Basket>,
    /// The index whose members are the candidates. Without one, all instruments are.
    pub parent: Option<Parent>,
    /// The attributes that the rules read, each with its type.
    #[serde(default)]
    pub attributes: BTreeMap<Id, Declared>,
    /// Named lists of text, for `in`.
    #[serde(default)]
    pub lists: BTreeMap<Id, Vec<Text>>,
    /// Named expressions, for use in others.
    #[serde(default)]
    pub measures: BTreeMap<Id, String>,
    /// Conditions that every candidate must meet, in order.
    #[serde(default)]
    pub screens: Vec<Screen>,
    /// How members are chosen by rules. The alternative is `basket`.
    pub selection: Option<Selection>,
    /// How the members are weighted. Only a derived index does without.
    #[serde(default = "Weighting::unused")]
    #[schemars(!default)]
    pub weighting: Weighting,
    /// For a derived index, which holds no stocks: the index that it follows.
    pub underlying: Option<Underlying>,
    /// For a derived index: its leverage or volatility target. Without it, the exposure is 1.
    pub exposure: Option<Exposure>,
    /// For a derived index: its currency hedge.
    pub hedge: Option<Hedge>,
    /// For a derived index: it counts the underlying's dividends, and does not follow its level.
    pub dividend_points: Option<DividendPoints>,
    /// The dates of reviews: one table, or one for each kind of review. Without any, the index is never rebalanced.
    #[serde(default, rename = "schedule", deserialize_with = "schedule::one_or_more")]
    #[schemars(schema_with = "schedule::one_or_more_schema", !default)]
    pub schedules: Vec<Schedule>,
    /// The first kind of review.
    #[serde(skip)]
    pub schedule: Option<Schedule>,
    /// The indices that its reviews read: the parent, and those that `weight_in` names.
    #[serde(skip)]
    pub sources: BTreeSet<Id>,
    /// The arguments of `previous`, which each selection works out for the next.
    #[serde(skip)]
    pub remembered: Vec<expression::Term>,
    /// The formula, and its inputs.
    #[serde(default)]
    pub calculation: Calculation,
    /// The treatment of each corporate action.
    #[serde(default)]
    pub actions: ActionRules,
    /// What the committee may decide.
    #[serde(default)]
    pub committee: Committee,
    /// The hours of indicative levels.
    #[serde(default)]
    pub intraday: Intraday,
    /// The checks, sign-off and notice of a publication.
    #[serde(default)]
    pub publication: PublicationRules,
    /// The policy for corrections.
    #[serde(default)]
    pub corrections: CorrectionRules,
    /// What the AR variant deducts from NTR, or a derived index from each variant, and what a rebalance costs.
    #[serde(default)]
    pub fee: Fee,
    /// Numbers of decimals.
    #[serde(default)]
    pub rounding: Rounding,
    /// The tax withheld from dividends, as a fraction, by country.
    #[serde(default)]
    pub withholding: BTreeMap<Country, Number>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Basket {
    /// Instruments, by id or ISIN.
    pub members: Vec<Id>,
    /// Prices such as "188.83 USD" that stand in for members' closes on the base date.
    #[serde(default)]
    pub start_prices: BTreeMap<Id, StartPrice>,
}

/// What one variant is called in the market.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
pub struct Identifiers {
    /// By default the index's.
    pub name: Option<Text>,
    /// Its ISIN.
    pub isin: Option<Isin>,
    /// Its RIC.
    pub ric: Option<Id>,
    /// Its ticker.
    pub ticker: Option<Id>,
    /// Any further identifier, such as `wkn`.
    #[serde(flatten)]
    pub others: BTreeMap<Id, Id>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Committee {
    /// With `false`, it may only choose the treatment of an action.
    pub discretion: bool,
    /// The types of decision that it may take. All by default. `lift` comes with `include` and `exclude`.
    pub decisions: Option<Vec<DecisionType>>,
}

impl Default for Committee {
    fn default() -> Self {
        Self { discretion: true, decisions: None }
    }
}

impl Committee {
    /// Whether it may decide an extraordinary rebalance, which adds and removes members.
    pub fn allows_lists(&self) -> bool {
        self.allows(DecisionType::Add) && self.allows(DecisionType::Remove)
    }

    pub fn allows(&self, decision: DecisionType) -> bool {
        use DecisionType::{Exclude, Include, Lift, Treatment};
        match &self.decisions {
            Some(listed) if decision == Lift => {
                [Lift, Include, Exclude].iter().any(|own| listed.contains(own))
            }
            Some(listed) => listed.contains(&decision),
            None => self.discretion || decision == Treatment,
        }
    }
}

impl RuleBook {
    /// Reads a rule book, and reports every fault that it can find, each with its line.
    pub fn parse(source: &str) -> Result<Self, RuleBookError> {
        document::read(source)
    }

    /// The same rules from another base date. Start prices and base divisors belong to the old one, so they go.
    pub fn starting_on(mut self, base_date: Option<Date>) -> Self {
        if let Some(date) = base_date.filter(|date| *date != self.base_date) {
            (self.base_date, self.base_divisor) = (date, None);
            self.basket.iter_mut().for_each(|basket| basket.start_prices.clear());
        }
        self
    }

    /// What a member's index shares follow, under `hold = "units"`.
    pub fn units(&self) -> Option<&Expression> {
        self.weighting.units.as_ref().filter(|_| self.weighting.hold == Hold::Units)
    }

    /// Whether some kind of review reads the weights that the price index holds.
    pub fn reads_held_weights(&self) -> bool {
        self.schedules.iter().any(|kind| kind.when.is_some() || kind.starts_from_held_weights())
    }

    /// Whether the index only follows its lists.
    pub fn is_given(&self) -> bool {
        self.weighting.method == WeightingMethod::Given
    }

    pub fn is_price_weighted(&self) -> bool {
        self.weighting.method == WeightingMethod::Price
    }
}
