//! What the world was told.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Event, Kind, Position};
use crate::rulebook::Variant;
use crate::{Date, Decimal, Id, Text};

/// Official levels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PublishedLevels {
    pub engine: String,
    /// The position whose knowledge they were calculated from, together with what their own command put in force.
    pub basis: Position,
    pub spans: Vec<LevelSpan>,
}

impl Event for PublishedLevels {
    const KIND: Kind = Kind::Levels;
}

/// All of one index's levels from one date through another. It supersedes any that were published for those dates.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LevelSpan {
    pub index: Id,
    pub from: Date,
    pub through: Date,
    pub levels: Vec<OfficialLevel>,
}

type LevelRow = (Date, Variant, Decimal, Option<Decimal>);

/// Stored as a list: date, variant, level and divisor.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "LevelRow", into = "LevelRow")]
pub struct OfficialLevel {
    pub date: Date,
    pub variant: Variant,
    pub level: Decimal,
    pub divisor: Option<Decimal>,
}

impl From<LevelRow> for OfficialLevel {
    fn from((date, variant, level, divisor): LevelRow) -> Self {
        Self { date, variant, level, divisor }
    }
}

impl From<OfficialLevel> for LevelRow {
    fn from(row: OfficialLevel) -> Self {
        (row.date, row.variant, row.level, row.divisor)
    }
}

words! {
    /// What is looked at before levels are published.
    Check is "a check" {
        MissingClose = "missing-close",
        StalePrice = "stale-price",
        StaleFx = "stale-fx",
        Move = "move",
        UnpricedInsolvency = "unpriced-insolvency",
        /// A level from the last prices, in a disruption that has outlasted the suspension.
        Judgement = "judgement",
    }
}

/// Something about the inputs that blocks a publication, until it is fixed or accepted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Finding {
    pub index: Id,
    pub date: Date,
    pub check: Check,
    /// An instrument or a currency.
    pub subject: String,
    pub text: String,
}

impl std::fmt::Display for Finding {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {} [{}:{}] {}", self.index, self.date, self.check, self.subject, self.text)
    }
}

/// Findings that were let through, and why.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Accepted {
    pub reason: Text,
    pub findings: Vec<Finding>,
}

impl Event for Accepted {
    const KIND: Kind = Kind::Accepted;
}

/// Commits a publication.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Published {
    pub indices: u64,
    pub levels: u64,
    pub through: Date,
}

impl Event for Published {
    const KIND: Kind = Kind::Published;
}

/// Commits the announcement of a review.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Announced {
    pub index: Id,
}

impl Event for Announced {
    const KIND: Kind = Kind::Announced;
}
