//! Calendar dates. All date arithmetic is here.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

use chrono::{Datelike, Months, NaiveDate, Weekday};

use crate::Invalid;

/// A day, with no time zone. Input is limited to the years 1900 to 2199.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i32);

impl Date {
    pub const FIRST: Self = Self(-25_567);
    pub const LAST: Self = Self(84_005);

    pub fn new(year: i32, month: u32, day: u32) -> Option<Self> {
        Self::from_number(NaiveDate::from_ymd_opt(year, month, day)?.to_epoch_days().into())
    }

    /// The date this many days after 1970-01-01.
    #[inline]
    pub fn from_number(days: i64) -> Option<Self> {
        let date = Self(days.try_into().ok()?);
        (Self::FIRST..=Self::LAST).contains(&date).then_some(date)
    }

    /// Days since 1970-01-01.
    #[inline]
    pub fn number(self) -> i32 {
        self.0
    }

    pub fn year(self) -> i32 {
        self.civil().year()
    }

    pub fn month(self) -> u32 {
        self.civil().month()
    }

    #[inline]
    pub fn weekday(self) -> Weekday {
        use Weekday::{Fri, Mon, Sat, Sun, Thu, Tue, Wed};
        [Thu, Fri, Sat, Sun, Mon, Tue, Wed][self.0.rem_euclid(7) as usize]
    }

    /// Monday to Friday.
    #[inline]
    pub fn is_weekday(self) -> bool {
        !matches!(self.weekday(), Weekday::Sat | Weekday::Sun)
    }

    pub fn first_of_month(self) -> Self {
        self - self.civil().day0() as i32
    }

    pub fn last_of_month(self) -> Self {
        self.first_of_month().plus_months(1) - 1
    }

    /// The same day of another month, or that month's last day where it has no such day.
    pub fn plus_months(self, months: i32) -> Self {
        let span = Months::new(months.unsigned_abs());
        let moved = match months < 0 {
            true => self.civil().checked_sub_months(span),
            false => self.civil().checked_add_months(span),
        };
        moved.map_or(self, |date| Self(date.to_epoch_days()))
    }

    /// Every date from this one up to and including `last`.
    #[inline]
    pub fn through(self, last: Self) -> impl DoubleEndedIterator<Item = Self> {
        (self.0..=last.0).map(Self)
    }

    fn civil(self) -> NaiveDate {
        NaiveDate::from_epoch_days(self.0).unwrap_or_default()
    }
}

impl Add<i32> for Date {
    type Output = Self;

    #[inline]
    fn add(self, days: i32) -> Self {
        Self(self.0 + days)
    }
}

impl Sub<i32> for Date {
    type Output = Self;

    #[inline]
    fn sub(self, days: i32) -> Self {
        Self(self.0 - days)
    }
}

impl Sub for Date {
    type Output = i32;

    #[inline]
    fn sub(self, earlier: Self) -> i32 {
        self.0 - earlier.0
    }
}

impl FromStr for Date {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let digits = |bytes: &[u8]| {
            bytes.iter().try_fold(0, |sum, byte| Some(sum * 10 + char::from(*byte).to_digit(10)?))
        };
        let parts = match text.as_bytes() {
            &[a, b, c, d, b'-', e, f, b'-', g, h] => {
                digits(&[a, b, c, d]).zip(digits(&[e, f])).zip(digits(&[g, h]))
            }
            _ => None,
        };
        let ((year, month), day) = parts.ok_or_else(|| Invalid::not(text, "a date such as 2024-01-31"))?;
        let what =
            if (1900..2200).contains(&year) { "a day that exists" } else { "in the years 1900 to 2199" };
        Self::new(year as i32, month, day).ok_or_else(|| Invalid::not(text, what))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.civil(), formatter)
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

stored_as_text!(Date, "A date, as YYYY-MM-DD");

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> Date {
        text.parse().unwrap()
    }

    #[test]
    fn every_date_in_range_reads_back_and_knows_its_weekday() {
        assert_eq!((date("1900-01-01"), date("2199-12-31")), (Date::FIRST, Date::LAST));
        for day in Date::FIRST.through(Date::LAST).step_by(13) {
            assert_eq!(date(&day.to_string()), day);
            assert_eq!(day.weekday(), day.civil().weekday());
        }
    }

    #[test]
    fn impossible_dates_are_refused() {
        for text in ["2023-02-29", "2024-13-01", "1899-12-31", "2200-01-01", "2024-1-1", "", "2024-01-0é"] {
            assert!(text.parse::<Date>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_month_back_stops_at_a_short_month_s_end() {
        assert_eq!(date("2024-08-31").plus_months(-6), date("2024-02-29"));
        assert_eq!(date("2024-02-10").last_of_month(), date("2024-02-29"));
    }
}
