//! Trades and spot rates during the day. They give indicative levels, and never a closing one.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, require};
use crate::event::Kind;
use crate::{Currency, Date, Decimal, Id, Invalid, Price, Timestamp};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tick {
    pub time: Timestamp,
    /// An instrument, or a pair such as `EUR/USD`: what one euro costs in dollars.
    pub id: Id,
    /// In the instrument's quote unit.
    pub price: Decimal,
}

impl Tick {
    /// The two currencies of a name such as `EUR/USD`.
    pub fn pair(id: &str) -> Option<(Currency, Currency)> {
        let (base, quote) = id.split_once('/')?;
        base.parse().ok().zip(quote.parse().ok()).filter(|(base, quote)| base != quote)
    }
}

impl Fact for Tick {
    const KIND: Kind = Kind::Ticks;
    type Key = (Id, Timestamp);

    fn key(&self) -> Self::Key {
        (self.id.clone(), self.time)
    }

    /// In UTC.
    fn date(&self) -> Option<Date> {
        Some(self.time.date())
    }

    fn check(&self) -> Result<(), Invalid> {
        require(self.time.date() < Date::LAST, || "the time is not in the years 1900 to 2199".into())?;
        Price::try_from(self.price).map(drop).map_err(|cause| Invalid(format!("price: {cause}")))
    }

    /// Several trades can share an instant, and the last counts.
    fn merge(&self, later: &Self) -> Option<Self> {
        Some(later.clone())
    }
}

impl fmt::Display for Tick {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} is at {} at {}", self.id, self.price, self.time)
    }
}
