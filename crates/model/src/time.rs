//! Instants, as the log records them.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use chrono::{DateTime, SecondsFormat, Utc};

use crate::{Date, Invalid};

const MICROS_A_DAY: i64 = 86_400_000_000;

/// An instant in UTC, to the microsecond.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(i64);

impl Timestamp {
    pub fn start_of(date: Date) -> Self {
        Self(i64::from(date.number()) * MICROS_A_DAY)
    }

    pub fn end_of(date: Date) -> Self {
        Self(Self::start_of(date + 1).0 - 1)
    }

    /// The date in UTC.
    pub fn date(self) -> Date {
        Date::from_number(self.0.div_euclid(MICROS_A_DAY)).unwrap_or(Date::LAST)
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        Self(DateTime::<Utc>::from(time).timestamp_micros())
    }
}

impl FromStr for Timestamp {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        DateTime::parse_from_rfc3339(text)
            .map(|time| Self(time.timestamp_micros()))
            .map_err(|_| Invalid::not(text, "a time with its offset, such as 2024-01-31T17:30:00Z"))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = DateTime::from_timestamp_micros(self.0).unwrap_or_default();
        formatter.pad(&time.to_rfc3339_opts(SecondsFormat::Micros, true))
    }
}

stored_as_text!(Timestamp, "An instant, in RFC 3339");
