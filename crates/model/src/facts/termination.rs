//! The end of an index.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Fact;
use crate::event::Kind;
use crate::{Date, Id, Invalid};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Termination {
    pub index: Id,
    /// There is no level after this date.
    pub last_date: Date,
}

impl Fact for Termination {
    const KIND: Kind = Kind::Terminations;

    type Key = Id;

    fn key(&self) -> Id {
        self.index.clone()
    }

    fn date(&self) -> Option<Date> {
        Some(self.last_date)
    }

    fn index(&self) -> Option<&Id> {
        Some(&self.index)
    }

    fn check(&self) -> Result<(), Invalid> {
        Ok(())
    }
}

impl fmt::Display for Termination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} ends after {}", self.index, self.last_date)
    }
}
