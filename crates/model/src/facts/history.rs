//! Levels that someone else published.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, positive};
use crate::event::Kind;
use crate::rulebook::Variant;
use crate::{Date, Decimal, Id, Invalid};

/// A level of an outside index, or of one of ours from before its base date. Nothing calculates it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HistoricalLevel {
    pub date: Date,
    pub index: Id,
    pub variant: Variant,
    /// With all the decimals that it was published with.
    pub level: Decimal,
}

impl Fact for HistoricalLevel {
    const KIND: Kind = Kind::History;
    type Key = (Id, Date, Variant);

    fn key(&self) -> Self::Key {
        (self.index.clone(), self.date, self.variant)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn index(&self) -> Option<&Id> {
        Some(&self.index)
    }

    fn check(&self) -> Result<(), Invalid> {
        crate::rulebook::check_index_id(&self.index).map_err(|cause| Invalid(format!("index: {cause}")))?;
        positive("level", self.level).map(drop)
    }
}

impl fmt::Display for HistoricalLevel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {} was {} on {}", self.index, self.variant, self.level, self.date)
    }
}
