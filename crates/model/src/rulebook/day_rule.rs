//! Review dates in words: "third friday", "20 weekdays before the rebalance".

use std::fmt;
use std::str::FromStr;

use crate::{Invalid, Weekday, did_you_mean, quoted};

words! {
    ReviewDay is "a day of a review" {
        Selection = "selection",
        Weighting = "weighting",
        Rebalance = "rebalance",
    }
}

/// The days that a phrase counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DayUnit {
    Day,
    Weekday,
    /// A calculation day of the index.
    TradingDay,
    Named(Weekday),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Before,
    After,
}

impl Direction {
    pub fn sign(self) -> i32 {
        if self == Self::Before { -1 } else { 1 }
    }
}

/// The nth day from the start of a month, or from its end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ordinal {
    pub nth: u32,
    pub from_end: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Month {
    /// This many months from the review's.
    Relative(i32),
    /// The last month with this number, up to the review's.
    Named(u32),
}

/// One move on the way to a date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// "third friday of the previous month"
    InMonth(Ordinal, DayUnit, Month),
    /// "the rebalance"
    From(ReviewDay),
    /// "20 weekdays before"
    Count(u32, DayUnit, Direction),
    /// "1 month before"
    Months(i32),
    /// "friday on or before", ", or the next trading day"
    Nearest(DayUnit, Direction),
    /// "every trading day": the day on which a daily trigger is tested.
    EveryDay,
}

/// A phrase, and the steps that it stands for. The first step is where the others start from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DayRule {
    phrase: String,
    steps: Vec<Step>,
}

impl DayRule {
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub(super) fn is_daily(&self) -> bool {
        self.steps == [Step::EveryDay]
    }

    /// The other day of the review that it counts from.
    pub(crate) fn anchor(&self) -> Option<ReviewDay> {
        if let Some(Step::From(day)) = self.steps.first() { Some(*day) } else { None }
    }
}

const MAX_WORDS: usize = 30;
const MAX_COUNT: u32 = 260;
const ORDINALS: [&str; 10] =
    ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"];
const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const OTHER_WORDS: [&str; 12] = [
    "last",
    "day",
    "weekday",
    "trading",
    "month",
    "before",
    "after",
    "previous",
    "next",
    "selection",
    "weighting",
    "rebalance",
];

impl FromStr for DayRule {
    type Err = Invalid;

    fn from_str(phrase: &str) -> Result<Self, Invalid> {
        let lower = phrase.to_lowercase();
        let words: Vec<&str> = lower.split([' ', ',']).filter(|word| !["", "the"].contains(word)).collect();
        if words.len() > MAX_WORDS {
            return Err(Invalid::not(phrase, format!("a date in at most {MAX_WORDS} words")));
        }
        let mut words = Words(&words);
        let steps = words.phrase().ok_or_else(|| {
            let known = ORDINALS.iter().chain(&DAYS).chain(&MONTHS).chain(&OTHER_WORDS).copied();
            let slot = match words.0.first() {
                Some(word) if known.clone().any(|known| known == *word) => {
                    format!("{} is out of place", quoted(word))
                }
                Some(word) => format!("{} is not understood{}", quoted(word), did_you_mean(word, known)),
                None => "it ends too soon".into(),
            };
            Invalid::not(
                phrase,
                format!("a date such as \"third friday\" or \"5 trading days before the rebalance\": {slot}"),
            )
        })?;
        Ok(Self { phrase: phrase.into(), steps })
    }
}

/// The words still to be read. After a failure, the first is the one at fault.
struct Words<'a>(&'a [&'a str]);

impl Words<'_> {
    fn phrase(&mut self) -> Option<Vec<Step>> {
        if self.eat(&["every", "trading", "day"]) {
            return self.0.is_empty().then(|| vec![Step::EveryDay]);
        }
        let mut steps = self.date()?;
        if self.eat(&["or"]) {
            let direction = self.chosen(&[("next", Direction::After), ("previous", Direction::Before)])?;
            steps.push(Step::Nearest(self.unit()?, direction));
        }
        self.0.is_empty().then_some(steps)
    }

    fn date(&mut self) -> Option<Vec<Step>> {
        if let Some(day) = self.take(|word| word.parse().ok()) {
            self.eat(&["day"]);
            return Some(vec![Step::From(day)]);
        }
        if let Some(ordinal) = self.ordinal() {
            return Some(vec![Step::InMonth(ordinal, self.unit()?, self.month()?)]);
        }
        let count = self.take(|word| word.parse().ok().filter(|count| (1..=MAX_COUNT).contains(count)));
        let step = if self.eat(&["month"]) || self.eat(&["months"]) {
            Step::Months(count.filter(|count| *count <= 12)? as i32 * self.direction()?.sign())
        } else {
            let unit = self.unit()?;
            match count.is_none() && self.eat(&["on", "or"]) {
                true => Step::Nearest(unit, self.direction()?),
                false => Step::Count(count.unwrap_or(1), unit, self.direction()?),
            }
        };
        let mut steps = self.date()?;
        steps.push(step);
        Some(steps)
    }

    fn ordinal(&mut self) -> Option<Ordinal> {
        let nth = self.take(|word| {
            let digits =
                ["st", "nd", "rd", "th"].iter().find_map(|suffix| word.strip_suffix(suffix)?.parse().ok());
            slot(&ORDINALS, word).or(digits).filter(|nth| (1..=31).contains(nth))
        });
        let from_end = self.eat(&["last"]) || (nth.is_some() && self.eat(&["to", "last"]));
        (nth.is_some() || from_end).then(|| Ordinal { nth: nth.unwrap_or(1), from_end })
    }

    fn unit(&mut self) -> Option<DayUnit> {
        let trading = self.eat(&["trading"]) || self.eat(&["calculation"]);
        self.take(|word| match (trading, word.strip_suffix('s').unwrap_or(word)) {
            (true, "day") => Some(DayUnit::TradingDay),
            (true, _) => None,
            (false, "day") => Some(DayUnit::Day),
            (false, "weekday") => Some(DayUnit::Weekday),
            (false, word) => Weekday::try_from(slot(&DAYS, word)? as u8 - 1).ok().map(DayUnit::Named),
        })
    }

    fn month(&mut self) -> Option<Month> {
        if !self.eat(&["of"]) || self.eat(&["month"]) {
            return Some(Month::Relative(0));
        }
        match self.chosen(&[("previous", -1), ("next", 1)]) {
            Some(offset) => self.eat(&["month"]).then_some(Month::Relative(offset)),
            None => self.take(|word| slot(&MONTHS, word)).map(Month::Named),
        }
    }

    fn direction(&mut self) -> Option<Direction> {
        self.chosen(&[("before", Direction::Before), ("after", Direction::After)])
    }

    fn chosen<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        self.take(|word| choices.iter().find(|(name, _)| *name == word).map(|(_, value)| *value))
    }

    fn take<T>(&mut self, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let (first, rest) = self.0.split_first()?;
        let value = read(first)?;
        self.0 = rest;
        Some(value)
    }

    fn eat(&mut self, words: &[&str]) -> bool {
        let found = self.0.starts_with(words);
        if found {
            self.0 = &self.0[words.len()..];
        }
        found
    }
}

/// A word's place in a list, from 1.
fn slot(list: &[&str], word: &str) -> Option<u32> {
    list.iter().position(|known| *known == word).map(|index| index as u32 + 1)
}

impl fmt::Display for DayRule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.phrase)
    }
}

stored_as_text!(DayRule, "A date in words, such as \"third friday\" or \"20 weekdays before the rebalance\"");
