//! Changes of withholding tax.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, fraction, write_given};
use crate::event::Kind;
use crate::{Country, Date, Decimal, Id, Invalid};

/// From its date, this rate stands in for the one in the rule book of `index`, or of every index.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TaxRate {
    pub date: Date,
    pub country: Country,
    pub rate: Decimal,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<Id>,
}

impl Fact for TaxRate {
    const KIND: Kind = Kind::TaxRates;

    type Key = (Country, Option<Id>, Date);

    fn key(&self) -> Self::Key {
        (self.country.clone(), self.index.clone(), self.date)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn index(&self) -> Option<&Id> {
        self.index.as_ref()
    }

    fn check(&self) -> Result<(), Invalid> {
        fraction("rate", self.rate).map(drop)
    }
}

impl fmt::Display for TaxRate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} withholds {} from {}", self.country, self.rate, self.date)?;
        write_given!(formatter, self, index);
        Ok(())
    }
}
