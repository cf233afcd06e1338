//! A rule book as the log keeps it.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, require};
use crate::event::Kind;
use crate::rulebook::{RuleBook, RuleBookError};
use crate::{Date, Id, Invalid};

/// One version of an index's rule book. The file is kept as written, comments and all.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    pub index: Id,
    /// The date from which this version applies. The first version has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub effective: Option<Date>,
    /// Stands in for the base date in the file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base_date: Option<Date>,
    pub source: String,
}

impl Definition {
    pub fn new(source: String, base_date: Option<Date>) -> Result<Self, RuleBookError> {
        let rules = RuleBook::parse(&source)?;
        let base_date = base_date.filter(|date| *date != rules.base_date);
        Ok(Self { index: rules.id.clone(), effective: rules.effective, base_date, source })
    }

    pub fn rules(&self) -> Result<RuleBook, RuleBookError> {
        Ok(RuleBook::parse(&self.source)?.starting_on(self.base_date))
    }
}

impl Fact for Definition {
    const KIND: Kind = Kind::RuleBooks;

    type Key = (Id, Option<Date>);

    fn key(&self) -> Self::Key {
        (self.index.clone(), self.effective)
    }

    fn date(&self) -> Option<Date> {
        self.effective
    }

    fn index(&self) -> Option<&Id> {
        Some(&self.index)
    }

    fn check(&self) -> Result<(), Invalid> {
        let rules = self.rules().map_err(|error| Invalid(error.to_string()))?;
        require((&rules.id, rules.effective) == (&self.index, self.effective), || {
            "it names another index".into()
        })
    }

    fn beside(&self, other: &Self) -> String {
        let theirs: std::collections::BTreeSet<&str> = other.source.lines().map(str::trim).collect();
        let own = (1..).zip(self.source.lines().map(str::trim)).filter(|(_, line)| !theirs.contains(line));
        own.fold(self.to_string(), |text, (number, line)| format!("{text}; line {number}: {line}"))
    }

    /// The same file, saved with other line ends, is the same rule book.
    fn merge(&self, later: &Self) -> Option<Self> {
        let same_text = self.source.trim_end().lines().eq(later.source.trim_end().lines());
        (same_text && self.base_date == later.base_date).then(|| self.clone())
    }
}

impl fmt::Display for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a rule book for {}", self.index)?;
        super::write_given!(formatter, self, effective, base_date);
        Ok(())
    }
}
