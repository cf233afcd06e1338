//! Interest rates, which finance a derived index.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, require};
use crate::event::Kind;
use crate::{Date, Decimal, Id, Invalid};

/// The value of one interest rate, from its date until the next.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct InterestRate {
    pub date: Date,
    /// The name of the rate, such as `ESTR`.
    pub id: Id,
    /// A yearly fraction, which can be negative.
    pub rate: Decimal,
}

impl Fact for InterestRate {
    const KIND: Kind = Kind::Rates;
    type Key = (Id, Date);

    fn key(&self) -> Self::Key {
        (self.id.clone(), self.date)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn check(&self) -> Result<(), Invalid> {
        require(self.rate.abs() < Decimal::ONE, || {
            format!(
                "rate: {0} is not a yearly fraction between -1 and 1; for per cent, write {0}%",
                self.rate
            )
        })
    }
}

impl fmt::Display for InterestRate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} is {} on {}", self.id, self.rate, self.date)
    }
}
