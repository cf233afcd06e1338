//! An entry of the log: a small header, which is hash-chained, and a payload that it vouches for.

use std::fmt;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Hash, Kind, Signature};
use crate::{Date, Id, InstrumentNo, Timestamp};

/// The largest payload. It leaves room for a header within the 1 MiB that EventStoreDB takes at once.
pub const MAX_PAYLOAD: usize = 768 * 1024;

/// An entry's place in the log, from 1. Position 0 is the empty log.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
pub struct Position(pub u64);

impl Position {
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The first four bytes of the SHA-256 of an index's id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct IndexKey(pub(super) u32);

impl IndexKey {
    pub fn of(id: &str) -> Self {
        let [a, b, c, d, ..] = Hash::of(id.as_bytes()).0;
        Self(u32::from_be_bytes([a, b, c, d]))
    }
}

/// What a payload is about, so that a reader can pass over the rest.
/// The ranges include their ends; one that is absent is unbounded.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Scope {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dates: Option<(Date, Date)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instruments: Option<(InstrumentNo, InstrumentNo)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub indices: Option<(IndexKey, IndexKey)>,
    /// For actions: none of them ends an instrument.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub no_endings: bool,
    /// For an approval or a rejection: the proposal that it decides. 0.1.0 gave that only in the payload.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proposal: Option<Position>,
}

impl Scope {
    /// That of an entry which is about one index alone.
    pub fn of_index(id: &str) -> Self {
        let key = IndexKey::of(id);
        Self { indices: Some((key, key)), ..Self::default() }
    }

    /// The index that it is about, if that is only one.
    pub fn only_index(&self) -> Option<IndexKey> {
        self.indices.and_then(|(low, high)| (low == high).then_some(low))
    }

    /// The smallest scope that holds these subjects.
    pub fn of(subjects: impl IntoIterator<Item = (Option<Date>, Option<InstrumentNo>)>) -> Self {
        Self::around(subjects.into_iter().map(|(date, number)| Self {
            dates: date.zip(date),
            instruments: number.zip(number),
            ..Self::default()
        }))
    }

    /// The smallest scope that holds these.
    pub fn around(scopes: impl IntoIterator<Item = Self>) -> Self {
        fn widen<T: Ord + Copy>(a: Option<(T, T)>, b: Option<(T, T)>) -> Option<(T, T)> {
            a.zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)))
        }
        let both = |a: Self, b: Self| Self {
            dates: widen(a.dates, b.dates),
            instruments: widen(a.instruments, b.instruments),
            indices: widen(a.indices, b.indices),
            no_endings: a.no_endings && b.no_endings,
            proposal: None,
        };
        scopes.into_iter().reduce(both).unwrap_or_default()
    }

    /// Whether a fact could lie in both.
    pub fn overlaps(&self, other: &Self) -> bool {
        fn meet<T: Ord>(a: Option<(T, T)>, b: Option<(T, T)>) -> bool {
            a.zip(b).is_none_or(|(a, b)| a.0 <= b.1 && b.0 <= a.1)
        }
        meet(self.dates, other.dates)
            && meet(self.instruments, other.instruments)
            && meet(self.indices, other.indices)
    }

    pub fn touches_index(&self, index: IndexKey) -> bool {
        self.indices.is_none_or(|(low, high)| (low..=high).contains(&index))
    }

    pub fn first_date(&self) -> Date {
        self.dates.map_or(Date::FIRST, |(first, _)| first)
    }

    pub fn last_date(&self) -> Date {
        self.dates.map_or(Date::LAST, |(_, last)| last)
    }

    pub fn touches_dates(&self, from: Date, through: Date) -> bool {
        self.first_date() <= through && from <= self.last_date()
    }

    /// Whether it may hold one of these instruments, which are in ascending order.
    pub fn touches_any(&self, instruments: &[InstrumentNo]) -> bool {
        let (low, high) = self.instruments.unwrap_or((InstrumentNo(0), InstrumentNo(u32::MAX)));
        instruments
            .get(instruments.partition_point(|number| *number < low))
            .is_some_and(|number| *number <= high)
    }
}

/// Stored as one line of JSON. The SHA-256 of that line is the entry's hash.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Header {
    pub position: Position,
    pub id: Uuid,
    /// Never earlier than that of the entry before.
    pub time: Timestamp,
    pub actor: Id,
    /// The version of indexlog that wrote it.
    pub engine: Id,
    /// In the last entry of a command: the version of the calculation. 0.1.0 wrote none, and had version 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calculation: Option<u32>,
    pub kind: Kind,
    /// The version of the payload's schema.
    pub version: u32,
    pub scope: Scope,
    /// Whether it is the last entry of its command. A command counts only once that is there.
    pub commit: bool,
    pub payload_sha256: Hash,
    /// The hash of the entry before; zeros for the first.
    pub previous: Hash,
}

/// A header whose place in the chain has been checked.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub header: Header,
    pub hash: Hash,
    /// The actor's, once the log has operators. It is checked by `verify`.
    pub signature: Option<Signature>,
}

impl Entry {
    /// Where the entry of a position stands in a list that is in order, and may have gaps.
    pub fn slot_in(entries: &[Arc<Self>], position: Position) -> Option<usize> {
        let without_gaps = usize::try_from(position.0).ok()?.checked_sub(1)?;
        match entries.get(without_gaps) {
            Some(entry) if entry.header.position == position => Some(without_gaps),
            _ => entries.binary_search_by_key(&position, |entry| entry.header.position).ok(),
        }
    }

    /// The position at which a list ends.
    pub fn end_of(entries: &[Arc<Self>]) -> Position {
        entries.last().map(|entry| entry.header.position).unwrap_or_default()
    }
}

/// An event that is not in the log yet.
#[derive(Debug, Clone, PartialEq)]
pub struct Draft {
    pub kind: Kind,
    pub scope: Scope,
    pub payload: Arc<[u8]>,
}

/// Whole commands of ticks that a reader's list of entries leaves out. The entries on both sides of it are in the list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Gap {
    pub first: Position,
    pub last: Position,
    /// The first and the last date of its ticks.
    pub dates: (Date, Date),
}

/// Where a projection gets the payloads that it needs.
pub trait Payloads: Send + Sync {
    /// The payload, checked against the hash in its header.
    fn payload(&self, header: &Header) -> Result<Arc<[u8]>, ReadError>;

    /// The entries of the gaps that are wanted, oldest first. Only a log with a header index has gaps.
    fn unlisted(&self, _wanted: &dyn Fn(&Gap) -> bool) -> Result<Vec<Arc<Entry>>, ReadError> {
        Ok(Vec::new())
    }

    /// For an audit pack: the one index that it is about. Entries about other indices are then passed over.
    fn only_index(&self) -> Option<IndexKey> {
        None
    }

    /// For an audit pack: the indices that its index reads, such as a parent. What their calculation needs is read too.
    fn sources(&self) -> Vec<IndexKey> {
        Vec::new()
    }

    /// Whether an audit pack leaves out the command that this entry closes, as another index's business.
    fn withholds(&self, _closing: &Header) -> bool {
        false
    }
}

/// An entry is damaged, or its store cannot be reached.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("entry {position} cannot be read: {cause}")]
pub struct ReadError {
    pub position: Position,
    pub cause: String,
    pub is_damage: bool,
}

impl ReadError {
    /// The message, which says too whether the log itself is at fault.
    pub fn verdict(&self) -> String {
        format!("{}{self}", if self.is_damage { "the log is damaged: " } else { "" })
    }

    pub fn new(position: Position, cause: impl fmt::Display) -> Self {
        Self { position, cause: cause.to_string(), is_damage: true }
    }
}
