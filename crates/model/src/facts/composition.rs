//! A composition that someone else has chosen.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, Stored, positive, require, share_count};
use crate::event::{Kind, MAX_PAYLOAD};
use crate::{Date, Decimal, Id, Invalid, Num, counted, precise};

words! {
    /// What a list states for each of its members.
    ListBasis is "a column of a list" {
        Shares = "shares",
        Weight = "weight",
    }
}

/// All the members that an index has from the close of a date.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CompositionList {
    pub date: Date,
    pub index: Id,
    pub by: ListBasis,
    /// Each member's index shares, or its weight as the file gave it: a fraction or a percentage.
    pub members: BTreeMap<Id, Decimal>,
}

impl CompositionList {
    pub const MAX_MEMBERS: usize = 20_000;

    /// The sum of its shares or weights.
    pub fn total(&self) -> Num {
        self.members.values().copied().sum()
    }

    /// Refuses what only shows once all the rows of a list are together.
    pub fn check_whole(&self) -> Result<(), Invalid> {
        require(self.members.len() <= Self::MAX_MEMBERS, || {
            format!(
                "a list may have at most {} members, and this one has {}",
                Self::MAX_MEMBERS,
                self.members.len()
            )
        })?;
        require(self.stored_size() < MAX_PAYLOAD - 100, || {
            format!("the ids and numbers of a list may take at most {} KiB", MAX_PAYLOAD / 1024)
        })?;
        let total = self.total().get().map_err(|error| Invalid(error.to_string()))?;
        let is_near = |whole: i64| (total - Decimal::from(whole)).abs() <= Decimal::new(whole, 3);
        require(self.by == ListBasis::Shares || is_near(1) || is_near(100), || {
            format!(
                "the weights of {} on {} add up to {}, and must add up to 1 within 0.001, or to 100 within 0.1",
                self.index,
                self.date,
                precise(total)
            )
        })
    }
}

impl Fact for CompositionList {
    const KIND: Kind = Kind::Compositions;
    type Key = (Id, Date);

    fn key(&self) -> Self::Key {
        (self.index.clone(), self.date)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn index(&self) -> Option<&Id> {
        Some(&self.index)
    }

    fn check(&self) -> Result<(), Invalid> {
        require(!self.members.is_empty(), || "the list has no member".into())?;
        self.members.values().try_for_each(|value| match self.by {
            ListBasis::Shares => share_count("shares", *value).map(drop),
            ListBasis::Weight => positive("weight", *value).map(drop),
        })
    }

    fn beside(&self, other: &Self) -> String {
        const SHOWN: usize = 5;
        let differs = |(id, value): &(&Id, &Decimal)| other.members.get(*id) != Some(value);
        let own = self.members.iter().filter(differs).map(|(id, value)| format!("{id} {value}"));
        let absent = other.members.keys().filter(|id| !self.members.contains_key(*id));
        let mut all: Vec<String> = own.chain(absent.map(|id| format!("no {id}"))).collect();
        if all.len() > SHOWN {
            let more = all.split_off(SHOWN).len();
            all.push(format!("and {more} more"));
        }
        if all.is_empty() { self.to_string() } else { format!("{self} ({})", all.join(", ")) }
    }
}

impl fmt::Display for CompositionList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = counted(self.members.len(), "member");
        write!(formatter, "a list for {} on {}: {members} by {}", self.index, self.date, self.by)
    }
}
