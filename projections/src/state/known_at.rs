//! Points of knowledge.

use std::str::FromStr;
use std::sync::Arc;

use indexlog_model::event::{Entry, Position};
use indexlog_model::{Date, Invalid, Timestamp};

use crate::{Error, Result};

/// A point of knowledge.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum KnownAt {
    #[default]
    Head,
    Position(Position),
    Time(Timestamp),
}

impl KnownAt {
    /// The entries that were known then. A command counts from its last entry, never in part.
    pub fn cut(self, entries: &[Arc<Entry>]) -> Result<&[Arc<Entry>]> {
        let head = Entry::end_of(entries);
        match (self, entries.first()) {
            (Self::Position(asked), _) if asked > head => Err(Error::BeyondHead { asked, head }),
            (Self::Time(asked), Some(first)) if asked < first.header.time => {
                Err(Error::BeforeStart { asked, first: first.header.time })
            }
            _ => Ok(self.whole_commands(entries)),
        }
    }

    /// The commands at the start of some entries that had ended by then.
    pub(crate) fn whole_commands(self, entries: &[Arc<Entry>]) -> &[Arc<Entry>] {
        let length = entries.partition_point(|entry| match self {
            Self::Head => true,
            Self::Position(asked) => entry.header.position <= asked,
            Self::Time(asked) => entry.header.time <= asked,
        });
        &entries[..entries[..length].iter().rposition(|entry| entry.header.commit).map_or(0, |last| last + 1)]
    }
}

impl FromStr for KnownAt {
    type Err = Invalid;

    /// A position, an instant, or a date, which stands for its end in UTC.
    fn from_str(text: &str) -> Result<Self, Invalid> {
        (text.parse().ok().map(|position| Self::Position(Position(position))))
            .or_else(|| text.parse().ok().map(Self::Time))
            .or_else(|| text.parse::<Date>().ok().map(|date| Self::Time(Timestamp::end_of(date))))
            .ok_or_else(|| Invalid::not(text, "a position, a date, or a time such as 2024-01-31T17:30:00Z"))
    }
}
