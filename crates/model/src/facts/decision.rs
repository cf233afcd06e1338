//! Decisions of an index committee.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, Treatment, positive, require, share_count, write_given};
use crate::event::Kind;
use crate::{Date, Decimal, Id, Invalid, Price, Text, parse_decimal, quoted};

words! {
    DecisionType is "a type of decision", ordered by order_in_a_morning {
        Treatment = "treatment",
        Include = "include",
        Exclude = "exclude",
        /// Ends an inclusion or an exclusion.
        Lift = "lift",
        Waive = "waive",
        Postpone = "postpone",
        Remove = "remove",
        Replace = "replace",
        Shares = "shares",
        Add = "add",
        SetShares = "set-shares",
        Price = "price",
        Freeze = "freeze",
    }
}

impl DecisionType {
    /// The decisions of one morning apply from the lowest number to the highest. The gaps leave room for new types.
    fn order_in_a_morning(self) -> u8 {
        match self {
            Self::Treatment => 10,
            Self::Include => 20,
            Self::Exclude => 30,
            Self::Lift => 40,
            Self::Waive => 50,
            Self::Postpone => 60,
            Self::Remove => 70,
            Self::Replace => 80,
            Self::Shares => 90,
            Self::SetShares => 95,
            Self::Add => 100,
            Self::Price => 110,
            Self::Freeze => 120,
        }
    }

    /// Whether a review that has stopped is done again when such a decision is taken.
    pub fn can_mend_a_review(self) -> bool {
        matches!(self, Self::Include | Self::Exclude | Self::Lift | Self::Waive)
    }
}

words! {
    /// A rule that the committee can set aside for one review.
    Waiver is "a rule that can be waived", ordered by stored_order {
        Count = "count",
        Cap = "cap",
        Floor = "floor",
        GroupCap = "group-cap",
        Steps = "steps",
        Targets = "targets",
    }
}

impl Waiver {
    /// The waivers of one day are stored in this order.
    fn stored_order(self) -> u8 {
        match self {
            Self::Count => 1,
            Self::Cap => 2,
            Self::Floor => 3,
            Self::GroupCap => 4,
            Self::Steps => 5,
            Self::Targets => 6,
        }
    }
}

/// A committee's decision, in force at the open of its date.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Decision {
    pub date: Date,
    pub index: Id,
    pub r#type: DecisionType,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<Id>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other_id: Option<Id>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<Text>,
    pub reason: Text,
}

/// What a well-formed decision says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ruling<'a> {
    Treatment(&'a Id, Treatment),
    Include(&'a Id),
    Exclude(&'a Id),
    /// From now on the rules decide about this stock again.
    Lift(&'a Id),
    /// For the next review.
    Waive(Waiver),
    /// One of the selection's limits, by its name or its number, for the next review.
    WaiveLimit(&'a str),
    /// The next rebalance waits until this date.
    Postpone(Date),
    Remove(&'a Id),
    Replace {
        leaver: &'a Id,
        successor: &'a Id,
    },
    Shares(&'a Id, Decimal),
    /// With the newcomer's weight, which a price-weighted index does without.
    Add(&'a Id, Option<Decimal>),
    /// The stock's index shares become this number. It joins if it is no member.
    SetShares(&'a Id, Decimal),
    /// The stock's close on the decision's date, in its quote unit.
    Price(&'a Id, Price),
    /// The index passes over the stock's closes after the decision's date.
    Freeze(&'a Id),
}

impl Decision {
    /// The value of a `replace` whose successor joins on the terms of the leaver's acquisition.
    const DEAL_TERMS: &str = "deal-terms";

    pub fn is_on_deal_terms(&self) -> bool {
        self.r#type == DecisionType::Replace && self.value.as_deref() == Some(Self::DEAL_TERMS)
    }

    /// For a `remove` with a value: the price at which the stock leaves, in its quote unit.
    pub fn exit_price(&self) -> Option<Decimal> {
        parse_decimal(self.value.as_deref().filter(|_| self.r#type == DecisionType::Remove)?).ok()
    }

    pub fn ruling(&self) -> Result<Ruling<'_>, Invalid> {
        let lacks = |name: &str| Invalid(format!("the type {} needs a value for {name}", self.r#type));
        let id = || self.id.as_ref().ok_or_else(|| lacks("id"));
        let value = || self.value.as_deref().ok_or_else(|| lacks("value"));
        let number = || positive("value", parse_decimal(value()?)?);
        Ok(match self.r#type {
            DecisionType::Treatment => Ruling::Treatment(id()?, value()?.parse()?),
            DecisionType::Include => Ruling::Include(id()?),
            DecisionType::Exclude => Ruling::Exclude(id()?),
            DecisionType::Lift => Ruling::Lift(id()?),
            DecisionType::Waive => match value()?.split_once(' ') {
                Some((word, name)) if word.eq_ignore_ascii_case("limit") => Ruling::WaiveLimit(name.trim()),
                _ => Ruling::Waive(value()?.parse().map_err(|Invalid(cause)| {
                    Invalid(format!(
                        "{cause}. For a limit of the selection, write \"limit\" and its name or number"
                    ))
                })?),
            },
            DecisionType::Postpone => Ruling::Postpone(value()?.parse()?),
            DecisionType::Remove => Ruling::Remove(id()?),
            DecisionType::Replace => Ruling::Replace {
                leaver: id()?,
                successor: self.other_id.as_ref().ok_or_else(|| lacks("other_id"))?,
            },
            DecisionType::Shares => Ruling::Shares(id()?, number()?),
            DecisionType::SetShares => {
                Ruling::SetShares(id()?, share_count("value", parse_decimal(value()?)?)?)
            }
            DecisionType::Price => {
                Ruling::Price(id()?, value()?.parse().map_err(|cause| Invalid(format!("value: {cause}")))?)
            }
            DecisionType::Freeze => Ruling::Freeze(id()?),
            DecisionType::Add => Ruling::Add(id()?, self.value.as_ref().map(|_| number()).transpose()?),
        })
    }
}

impl Fact for Decision {
    const KIND: Kind = Kind::Decisions;

    /// Decisions that exclude each other, such as `remove` and `replace`, share a key.
    type Key = (Id, Date, DecisionType, Option<Id>, Option<Waiver>);

    fn key(&self) -> Self::Key {
        let family = match self.r#type {
            DecisionType::Add | DecisionType::Replace => DecisionType::Remove,
            DecisionType::Exclude | DecisionType::Lift => DecisionType::Include,
            DecisionType::SetShares => DecisionType::Shares,
            other => other,
        };
        let (subject, waiver) = match self.ruling() {
            Ok(Ruling::Waive(waiver)) => (None, Some(waiver)),
            Ok(Ruling::WaiveLimit(name)) => (name.parse().ok(), None),
            _ => (self.id.clone(), None),
        };
        (self.index.clone(), self.date, family, subject, waiver)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn instrument(&self) -> Option<&Id> {
        self.id.as_ref()
    }

    fn other_instrument(&self) -> Option<&Id> {
        self.other_id.as_ref()
    }

    fn index(&self) -> Option<&Id> {
        Some(&self.index)
    }

    fn check(&self) -> Result<(), Invalid> {
        use DecisionType::*;
        let takes_no = |name: &str| format!("the type {} takes no {name}", self.r#type);
        require(self.id.is_none() || !matches!(self.r#type, Waive | Postpone), || takes_no("id"))?;
        require(self.other_id.is_none() || self.r#type == Replace, || takes_no("other_id"))?;
        require(self.value.is_none() || !matches!(self.r#type, Include | Exclude | Lift | Freeze), || {
            takes_no("value")
        })?;
        match self.ruling()? {
            Ruling::Replace { leaver, successor } => {
                require(self.value.is_none() || self.is_on_deal_terms(), || {
                    format!("the type replace takes no value other than {}", Self::DEAL_TERMS)
                })?;
                require(leaver != successor, || "other_id is the leaver itself".into())
            }
            Ruling::Add(_, Some(weight)) => require(weight < Decimal::ONE, || {
                format!("the weight {weight} is not below 1 (write 4% as 0.04)")
            }),
            Ruling::Remove(_) => match self.value.as_deref().map(parse_decimal).transpose()? {
                Some(price) if !price.is_zero() => crate::Price::try_from(price)
                    .map(drop)
                    .map_err(|cause| Invalid(format!("value: {cause}"))),
                _ => Ok(()),
            },
            Ruling::Postpone(until) => {
                require(until > self.date, || format!("{until} is not after the decision"))
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} decides on {}: {}", self.index, self.date, self.r#type)?;
        if let Some(id) = &self.id {
            write!(formatter, " {id}")?;
        }
        write_given!(formatter, self, other_id, value);
        write!(formatter, ", reason {}", quoted(&self.reason))
    }
}
