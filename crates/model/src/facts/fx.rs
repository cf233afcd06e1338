//! Exchange rates.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, positive, require, write_given};
use crate::event::{Columnar, Facts, Kind};
use crate::{Currency, Date, Decimal, Id, Invalid};

/// One `base` costs `rate` of `quote`: base EUR, quote USD and rate 1.10 mean that a euro buys 1.10 dollars.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fixing {
    pub date: Date,
    pub base: Currency,
    pub quote: Currency,
    pub rate: Decimal,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Id>,
    /// A spot rate has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tenor: Option<Tenor>,
}

words! {
    /// How far ahead an outright forward rate is for.
    Tenor is "a tenor" {
        OneMonth = "1M",
    }
}

impl Fact for Fixing {
    const KIND: Kind = Kind::Fx;

    type Key = (Currency, Currency, Date, Option<Id>, bool);

    fn payload_of(event: &Facts<Self>) -> Result<Vec<u8>, Invalid> {
        Self::to_payload(event)
    }

    fn event_of(payload: &[u8]) -> Result<Facts<Self>, Invalid> {
        Self::from_payload(payload)
    }

    fn key(&self) -> Self::Key {
        (self.base, self.quote, self.date, self.source.clone(), self.tenor.is_some())
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn check(&self) -> Result<(), Invalid> {
        require(self.base != self.quote, || format!("base and quote are both {}", self.base))?;
        positive("rate", self.rate).map(drop)
    }
}

impl fmt::Display for Fixing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "1 {} = {} {} on {}", self.base, self.rate, self.quote, self.date)?;
        write_given!(formatter, self, source, tenor);
        Ok(())
    }
}
