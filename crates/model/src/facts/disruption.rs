//! Days on which a market did not work as scheduled.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, require};
use crate::event::Kind;
use crate::{CalendarName, Date, Id, Invalid, Text, quoted};

/// An exchange failed to open, or a stock was suspended or closed early without notice.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Disruption {
    pub date: Date,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exchange: Option<CalendarName>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<Id>,
    /// The one index for which it counts. Without one, it counts for all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<Id>,
    pub reason: Text,
}

impl Fact for Disruption {
    const KIND: Kind = Kind::Disruptions;

    type Key = (Date, Option<CalendarName>, Option<Id>, Option<Id>);

    fn key(&self) -> Self::Key {
        (self.date, self.exchange.clone(), self.id.clone(), self.index.clone())
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn instrument(&self) -> Option<&Id> {
        self.id.as_ref()
    }

    fn index(&self) -> Option<&Id> {
        self.index.as_ref()
    }

    fn check(&self) -> Result<(), Invalid> {
        require(self.exchange.is_some() != self.id.is_some(), || "give either an exchange or an id".into())
    }
}

impl fmt::Display for Disruption {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = self.exchange.as_deref().or(self.id.as_deref()).unwrap_or_default();
        let alone = self.index.as_ref().map(|index| format!(" for {index} alone")).unwrap_or_default();
        write!(formatter, "{subject} is disrupted on {}{alone}, reason {}", self.date, quoted(&self.reason))
    }
}
