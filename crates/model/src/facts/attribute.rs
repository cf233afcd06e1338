//! Dated values about an instrument: a rating, a share of revenue, shares outstanding.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Fact;
use crate::event::{Columnar, Facts, Kind};
use crate::{Date, Id, Invalid, Text, parse_decimal, quoted};

/// A value that holds from its date until the next. It is text here: a rule book gives it a type.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AttributeValue {
    pub date: Date,
    pub id: Id,
    pub name: Id,
    pub value: Text,
}

impl Fact for AttributeValue {
    const KIND: Kind = Kind::Attributes;

    type Key = (Id, Id, Date);

    fn payload_of(event: &Facts<Self>) -> Result<Vec<u8>, Invalid> {
        Self::to_payload(event)
    }

    fn event_of(payload: &[u8]) -> Result<Facts<Self>, Invalid> {
        Self::from_payload(payload)
    }

    fn key(&self) -> Self::Key {
        (self.id.clone(), self.name.clone(), self.date)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn instrument(&self) -> Option<&Id> {
        Some(&self.id)
    }

    fn check(&self) -> Result<(), Invalid> {
        crate::rulebook::check_standard_attribute(&self.name, &self.value)
    }

    /// 0.50 is 0.5, and yes is true.
    fn merge(&self, later: &Self) -> Option<Self> {
        let (a, b) = (&*self.value, &*later.value);
        let same_number = || parse_decimal(a).is_ok_and(|a| Ok(a) == parse_decimal(b));
        let same_flag =
            || crate::rulebook::read_flag(a).is_some_and(|flag| Some(flag) == crate::rulebook::read_flag(b));
        (a == b || same_number() || same_flag()).then(|| self.clone())
    }
}

impl fmt::Display for AttributeValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} has {} {} from {}", self.id, self.name, quoted(&self.value), self.date)
    }
}
