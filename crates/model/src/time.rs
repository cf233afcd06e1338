//! Instants, as the log records them.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use chrono::{DateTime, NaiveTime, SecondsFormat, Utc};

use crate::{Date, Invalid};

const MICROS_A_DAY: i64 = 86_400_000_000;

/// An instant in UTC, to the microsecond.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub(crate) i64);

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

    /// The newest date that has begun anywhere. A day begins first at UTC+14.
    pub fn newest_date(self) -> Date {
        self.plus_seconds(14 * 3600).date()
    }

    /// Whether it is later than another by more than two sound clocks differ, which is taken to be a minute.
    pub fn is_well_after(self, other: Self) -> bool {
        self > other.plus_seconds(60)
    }

    pub fn plus_seconds(self, seconds: i64) -> Self {
        Self(self.0.saturating_add(seconds.saturating_mul(1_000_000)))
    }
}

/// A date stands for its end in UTC.
impl From<Date> for Timestamp {
    fn from(date: Date) -> Self {
        Self::end_of(date)
    }
}

/// A time zone of the IANA database, such as `Europe/Berlin`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Zone(chrono_tz::Tz);

impl Zone {
    /// The date and the time on the clocks there.
    pub fn local(self, time: Timestamp) -> (Date, NaiveTime) {
        let local =
            DateTime::from_timestamp_micros(time.0).unwrap_or_default().with_timezone(&self.0).naive_local();
        (Timestamp(local.and_utc().timestamp_micros()).date(), local.time())
    }

    /// How far the clocks there are ahead of UTC.
    pub fn offset_seconds(self, time: Timestamp) -> i64 {
        let utc = DateTime::from_timestamp_micros(time.0).unwrap_or_default();
        (utc.with_timezone(&self.0).naive_local() - utc.naive_utc()).num_seconds()
    }

    /// The instant at which the clocks there show what those in UTC show at `clock`. `None` in an hour that they skip or repeat.
    pub fn instant(self, clock: Timestamp) -> Option<Timestamp> {
        let local = DateTime::from_timestamp_micros(clock.0)?.naive_utc().and_local_timezone(self.0);
        local.single().map(|time| Timestamp(time.timestamp_micros()))
    }
}

impl FromStr for Zone {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        text.parse().map(Self).map_err(|_| Invalid::not(text, "a time zone such as Europe/Berlin"))
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.0.name())
    }
}

stored_as_text!(Zone, "An IANA time zone, such as Europe/Berlin");

/// A part of one day, with both its ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hours(NaiveTime, NaiveTime);

impl Hours {
    pub fn include(self, time: NaiveTime) -> bool {
        (self.0..=self.1).contains(&time)
    }
}

impl FromStr for Hours {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let time = |text: &str| NaiveTime::parse_from_str(text.trim(), "%H:%M").ok();
        let ends = text
            .split_once('-')
            .and_then(|(from, to)| time(from).zip(time(to)))
            .filter(|(from, to)| from < to);
        ends.map(|(from, to)| Self(from, to))
            .ok_or_else(|| Invalid::not(text, "a span of one day, such as 09:00-17:30"))
    }
}

impl fmt::Display for Hours {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{}", self.0.format("%H:%M"), self.1.format("%H:%M"))
    }
}

stored_as_text!(Hours, "A span of one day, such as 09:00-17:30");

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
