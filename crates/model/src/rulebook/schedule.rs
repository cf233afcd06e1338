//! When reviews take place.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de};

use super::{DayRule, Expression, Literal, Number, ReviewDay};
use crate::{Invalid, Text};

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Schedule {
    /// What expressions and `review` call this kind of review.
    pub name: Option<Text>,
    /// The months in which the index is reviewed, from 1 to 12. A daily trigger has none.
    #[serde(default)]
    pub months: Vec<u32>,
    /// The day at whose close the new composition takes over. A holiday moves it to the next trading day.
    pub rebalance: DayRule,
    /// The day whose data selects the members; by default the weighting day, if given, or the rebalance.
    pub selection: Option<DayRule>,
    /// The day whose close sets the weights; by default the rebalance. `every trading day` makes a daily trigger.
    pub weighting: Option<DayRule>,
    /// The rebalance waits for a day on which the exchanges of all old and new members are open, and
    /// less than this share of those stocks is disrupted.
    pub postpone_at_disrupted_share: Option<Number>,
    /// The day whose closes turn the weights into fixed shares or capping factors; by default the weighting day.
    pub fixing: Option<DayRule>,
    /// `true` (default); `false` to keep the members; or `"failures"` to replace only those that fail a screen.
    #[serde(default)]
    pub select: Select,
    /// Where the steps of the weighting start from: the `method` (default), or the `held` weights.
    #[serde(default)]
    pub start: Start,
    /// The review does nothing unless this holds of the members, at the close of the weighting day.
    pub when: Option<Expression>,
    /// Spread the rebalance over so many calculation days; 1 by default. It needs target weights.
    pub days: Option<u32>,
}

/// Whom a kind of review selects.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Select {
    #[default]
    Afresh,
    Members,
    /// The members that still pass the screens, and a replacement for each of the others.
    Failures,
}

impl<'de> Deserialize<'de> for Select {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match &*Literal::deserialize(deserializer)?.0 {
            "true" => Ok(Self::Afresh),
            "false" => Ok(Self::Members),
            "failures" => Ok(Self::Failures),
            other => Err(de::Error::custom(Invalid::not(other, "true, false or \"failures\""))),
        }
    }
}

impl JsonSchema for Select {
    fn schema_name() -> Cow<'static, str> {
        "Select".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "enum": [true, false, "failures"] })
    }
}

words! {
    #[derive(Default)]
    Start is "a start of the weights" {
        #[default]
        Method = "method",
        Held = "held",
    }
}

/// Reads one `[schedule]`, or several `[[schedule]]`.
pub(super) fn one_or_more<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Schedule>, D::Error> {
    struct OneOrMore;
    impl<'de> de::Visitor<'de> for OneOrMore {
        type Value = Vec<Schedule>;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("a table, or a list of tables")
        }

        fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
            Ok(vec![Schedule::deserialize(de::value::MapAccessDeserializer::new(table))?])
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
            Vec::deserialize(de::value::SeqAccessDeserializer::new(list))
        }
    }
    deserializer.deserialize_any(OneOrMore)
}

pub(super) fn one_or_more_schema(generator: &mut SchemaGenerator) -> Schema {
    let one = generator.subschema_for::<Schedule>();
    json_schema!({ "anyOf": [one, { "type": "array", "items": one }] })
}

impl Schedule {
    /// Whether it is tested on every calculation day, and not in certain months.
    pub fn is_trigger(&self) -> bool {
        self.weighting.as_ref().is_some_and(DayRule::is_daily)
    }

    /// Whether a review of this kind may turn out to do nothing.
    pub fn is_conditional(&self) -> bool {
        self.when.is_some() || self.select == Select::Failures
    }

    pub fn starts_from_held_weights(&self) -> bool {
        self.start == Start::Held || self.select == Select::Failures
    }

    /// The rule for one of the three days, or the other day on which it falls.
    pub fn rule(&self, day: ReviewDay) -> Result<&DayRule, ReviewDay> {
        let weighting_stands_alone =
            self.weighting.as_ref().is_some_and(|rule| rule.anchor() != Some(ReviewDay::Selection));
        match day {
            ReviewDay::Rebalance => Ok(&self.rebalance),
            ReviewDay::Weighting => self.weighting.as_ref().ok_or(ReviewDay::Rebalance),
            ReviewDay::Selection if weighting_stands_alone || self.select != Select::Afresh => {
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
