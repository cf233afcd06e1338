//! What all payloads share, and those of an import.

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Draft, Hash, Kind, Scope};
use crate::Invalid;
use crate::facts::Fact;

/// The payload of one kind of event.
pub trait Event: Sized {
    const KIND: Kind;

    fn encode(&self) -> Result<Vec<u8>, Invalid>;

    fn decode(payload: &[u8]) -> Result<Self, Invalid>;

    fn draft(&self, scope: Scope) -> Result<Draft, Invalid> {
        Ok(Draft { kind: Self::KIND, scope, payload: self.encode()?.into() })
    }
}

pub(crate) fn to_json(event: &impl Serialize) -> Result<Vec<u8>, Invalid> {
    serde_json::to_vec(event).map_err(|error| Invalid(error.to_string()))
}

pub(crate) fn from_json<T: DeserializeOwned>(payload: &[u8]) -> Result<T, Invalid> {
    let malformed = |error: &dyn std::fmt::Display| Invalid(format!("its payload is malformed: {error}"));
    serde_json::from_str(std::str::from_utf8(payload).map_err(|error| malformed(&error))?)
        .map_err(|error| malformed(&error))
}

macro_rules! json_event {
    ($event:ty, $kind:ident) => {
        impl $crate::event::Event for $event {
            const KIND: $crate::event::Kind = $crate::event::Kind::$kind;

            fn encode(&self) -> Result<Vec<u8>, $crate::Invalid> {
                $crate::event::to_json(self)
            }

            fn decode(payload: &[u8]) -> Result<Self, $crate::Invalid> {
                $crate::event::from_json(payload)
            }
        }
    };
}
pub(super) use json_event;

/// Facts of one kind. Each takes the place of any earlier fact with its key.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Facts<T> {
    pub facts: Vec<T>,
    /// Facts that no longer hold. Only a correction has them.
    #[serde(default = "Vec::<T>::new", skip_serializing_if = "Vec::is_empty")]
    pub withdrawn: Vec<T>,
}

impl<T> Facts<T> {
    /// Each fact, and whether it stands. Withdrawals take effect first.
    pub fn in_order(self) -> impl Iterator<Item = (T, bool)> {
        self.withdrawn
            .into_iter()
            .map(|fact| (fact, false))
            .chain(self.facts.into_iter().map(|fact| (fact, true)))
    }
}

impl<T: Fact> Event for Facts<T> {
    const KIND: Kind = T::KIND;

    fn encode(&self) -> Result<Vec<u8>, Invalid> {
        T::payload_of(self)
    }

    fn decode(payload: &[u8]) -> Result<Self, Invalid> {
        T::event_of(payload)
    }
}

/// Where the facts of a command came from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Imported {
    pub kind: Kind,
    pub files: Vec<SourceFile>,
    /// Facts that the log did not have.
    pub added: u64,
    /// Facts that the log, or an earlier row, had already.
    pub unchanged: u64,
}

json_event!(Imported, Imported);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SourceFile {
    pub name: String,
    pub sha256: Hash,
    pub rows: u64,
    /// How it was read: the flags, and the format and columns that were found. 0.1.0 did not record that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reading: Option<String>,
}

/// The rows of a command's files that were left out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SkippedRows {
    pub skipped: Vec<Skipped>,
}

json_event!(SkippedRows, Skipped);

/// Rows of one file that were left out for one reason.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Skipped {
    pub file: String,
    pub reason: String,
    /// Ranges, with both their ends.
    pub lines: Vec<(u32, u32)>,
}

impl Skipped {
    pub fn count(&self) -> u64 {
        self.lines.iter().map(|(first, last)| u64::from(last.saturating_sub(*first)) + 1).sum()
    }

    /// Such as `lines 1-3, 9`. With a limit, the ranges beyond it are only hinted at.
    pub fn listing(&self, limit: usize) -> String {
        let range = |(first, last): &(u32, u32)| {
            if first == last { first.to_string() } else { format!("{first}-{last}") }
        };
        let ranges: Vec<String> = self
            .lines
            .iter()
            .take(limit)
            .map(range)
            .chain((self.lines.len() > limit).then(|| "...".into()))
            .collect();
        format!("{} {}", if self.count() == 1 { "line" } else { "lines" }, ranges.join(", "))
    }
}
