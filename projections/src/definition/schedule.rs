//! The dates of reviews, as the rule book and its calendars give them.

use indexlog_model::Date;
use indexlog_model::rulebook::{
    DayRule, DayUnit, Direction, Month, Ordinal, ReviewDay, RuleBook, Schedule, Step,
};

use super::{Index, Version};
use crate::{Error, Known, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReviewDates {
    pub selection: Date,
    pub weighting: Date,
    pub rebalance: Date,
}

impl ReviewDates {
    /// The base composition is selected, weighted and put in place at one close.
    pub(crate) fn all_on(date: Date) -> Self {
        Self { selection: date, weighting: date, rebalance: date }
    }
}

/// A review, and the version of the rule book that governs it.
#[derive(Clone, Copy)]
pub(crate) struct ScheduledReview<'k> {
    /// What it is recorded under: the first day of its month in the schedule, or the day of its rebalance where the
    /// rule book has several kinds of review. The base composition has none.
    pub(crate) month: Option<Date>,
    pub(crate) dates: ReviewDates,
    pub(crate) fixing: Date,
    pub(crate) version: &'k Version,
    /// The place of its kind among the rule book's schedules.
    pub(crate) kind: usize,
}

impl<'k> ScheduledReview<'k> {
    pub(crate) fn base(index: &'k Index) -> Self {
        let date = index.original().base_date;
        Self {
            month: None,
            dates: ReviewDates::all_on(date),
            fixing: date,
            version: index.version_on(date),
            kind: 0,
        }
    }

    /// The procedure of its kind. The base composition has none.
    pub(crate) fn procedure(&self) -> Option<&'k Schedule> {
        self.version.rules.schedules.get(self.kind).filter(|_| self.month.is_some())
    }
}

/// The reviews whose selection day lies in a span, in order. None is on or before the base date as a whole.
/// Daily triggers are not among them, since only the calculation can tell when they fire.
pub(crate) fn selecting<'k>(
    known: &'k Known,
    index: &'k Index,
    from: Date,
    through: Date,
) -> Result<Vec<ScheduledReview<'k>>> {
    let base_date = index.original().base_date;
    let (from, mut reviews) = (from.max(base_date), Vec::new());
    // A selection can lie up to a year from its review's month.
    let mut month = from.first_of_month().plus_months(-13).max(Date::FIRST);
    while month <= through.plus_months(13).min(Date::LAST) {
        reviews.extend(of_month(known, index, month, from, through)?);
        month = month.plus_months(1);
    }
    keep_first_kinds(&mut reviews);
    reviews.retain(|review| {
        (from..=through).contains(&review.dates.selection) && review.dates.rebalance > base_date
    });
    reviews.sort_by_key(|review| review.dates.selection);
    Ok(reviews)
}

/// Of the kinds that have the same rebalance day, only the first runs.
fn keep_first_kinds(reviews: &mut Vec<ScheduledReview<'_>>) {
    if reviews.iter().any(|review| review.kind > 0) {
        reviews.sort_by_key(|review| (review.dates.rebalance, review.kind));
        reviews.dedup_by_key(|review| review.dates.rebalance);
    }
}

/// The reviews that the daily triggers would start on a date, in the rule book's order.
pub(crate) fn triggers<'k>(
    known: &'k Known,
    index: &'k Index,
    date: Date,
) -> Result<Vec<ScheduledReview<'k>>> {
    let (version, mut reviews) = (index.version_on(date), Vec::new());
    for (kind, schedule) in version.rules.schedules.iter().enumerate().filter(|(_, own)| own.is_trigger()) {
        let trading_days = known.calendars()?.trading_days(&version.rules);
        if date > version.rules.base_date && trading_days.includes(date)? {
            let (dates, fixing) =
                Finder { schedule, month: date, is_trading_day: &|date| trading_days.includes(date) }
                    .dates()?;
            reviews.push(ScheduledReview { month: Some(dates.rebalance), dates, fixing, version, kind });
        }
    }
    Ok(reviews)
}

/// The reviews that select before the base date and rebalance after it. The calculation skips them.
pub fn skipped_reviews(known: &Known, index: &Index) -> Result<Vec<ReviewDates>> {
    Ok(skipped(known, index)?.into_iter().map(|review| review.dates).collect())
}

/// A review that the calendar cannot date is left out.
pub(crate) fn skipped<'k>(known: &'k Known, index: &'k Index) -> Result<Vec<ScheduledReview<'k>>> {
    let (base_date, mut reviews) = (index.original().base_date, Vec::new());
    for month in (-13..=13).map(|offset| base_date.first_of_month().plus_months(offset)) {
        match of_month(known, index, month, Date::FIRST, Date::LAST) {
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            of_month => reviews.extend(of_month.unwrap_or_default()),
        }
    }
    keep_first_kinds(&mut reviews);
    reviews.retain(|review| review.dates.selection < base_date && base_date < review.dates.rebalance);
    Ok(reviews)
}

/// The reviews of a month in the schedule, one for each kind that has that month.
pub(crate) fn of_month<'k>(
    known: &'k Known,
    index: &'k Index,
    month: Date,
    from: Date,
    through: Date,
) -> Result<Vec<ScheduledReview<'k>>> {
    let kinds = index.versions().map(|version| version.rules.schedules.len()).max().unwrap_or(0);
    (0..kinds).filter_map(|kind| of_kind(known, index, (month, kind), from, through).transpose()).collect()
}

/// A month's review belongs to the version in force on its selection day. Where a new version would
/// have had to select before it came into force, the old one's dates stand.
fn of_kind<'k>(
    known: &'k Known,
    index: &'k Index,
    (month, kind): (Date, usize),
    from: Date,
    through: Date,
) -> Result<Option<ScheduledReview<'k>>> {
    let mut overtaken = None;
    for version in index.versions() {
        let Some((dates, fixing)) = by_version(known, version, (month, kind), from, through)? else {
            overtaken = None;
            continue;
        };
        if Some(dates.selection) < version.rules.effective {
            return Ok(overtaken);
        }
        let key = if version.rules.schedules.len() > 1 { dates.rebalance } else { month };
        overtaken = Some(ScheduledReview { month: Some(key), dates, fixing, version, kind });
        if std::ptr::eq(index.version_on(dates.selection), version) {
            break;
        }
    }
    Ok(overtaken)
}

/// `None` also where the calendar does not reach the month, but the selection is plainly outside the span.
fn by_version(
    known: &Known,
    version: &Version,
    (month, kind): (Date, usize),
    from: Date,
    through: Date,
) -> Result<Option<(ReviewDates, Date)>> {
    let rules = &version.rules;
    let Some(schedule) =
        rules.schedules.get(kind).filter(|schedule| schedule.months.contains(&month.month()))
    else {
        return Ok(None);
    };
    let trading_days = known.calendars()?.trading_days(rules);
    match (Finder { schedule, month, is_trading_day: &|date| trading_days.includes(date) }).dates() {
        Ok(dates) => Ok(Some(dates)),
        Err(error) => {
            let guess = Finder { schedule, month, is_trading_day: &|_| Ok(true) }.day(ReviewDay::Selection);
            let slack = |direction| holiday_slack(schedule, ReviewDay::Selection, direction);
            let guess = guess.unwrap_or(month);
            let outside =
                guess - slack(Direction::Before) > through || guess + slack(Direction::After) < from;
            // December's review cannot be known on the first day of a calendar, and is not the index's business.
            let before_base = month.last_of_month() < rules.base_date && guess < rules.base_date;
            if outside || before_base { Ok(None) } else { Err(error.on(&rules.id, guess)) }
        }
    }
}

/// Follows a rule book's schedule for some years from a date, as far as its calendars reach, to find its faults early.
pub fn try_schedule(known: &Known, rules: &RuleBook, from: Date) -> Result<()> {
    rules.schedules.iter().try_for_each(|schedule| try_kind(known, rules, schedule, from))
}

fn try_kind(known: &Known, rules: &RuleBook, schedule: &Schedule, from: Date) -> Result<()> {
    const MONTHS: i32 = 12 * 12;
    let trading_days = known.calendars()?.trading_days(rules);
    let months = (0..MONTHS).map(|offset| from.first_of_month().plus_months(offset));
    for date in from
        .through(from + 14)
        .filter(|date| schedule.is_trigger() && trading_days.includes(*date) == Ok(true))
    {
        match (Finder { schedule, month: date, is_trading_day: &|date| trading_days.includes(date) }).dates()
        {
            Ok(_) | Err(Error::OutsideCalendar { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    let mut last: Option<ReviewDates> = None;
    for month in months.filter(|month| schedule.months.contains(&month.month())) {
        match (Finder { schedule, month, is_trading_day: &|date| trading_days.includes(date) }).dates() {
            Ok((dates, _)) if (dates.selection - month).abs() > 380 => {
                return Err(Error::Impossible(format!(
                    "the selection on {} is more than a year from the month of its review",
                    dates.selection
                )));
            }
            Ok((dates, _)) => {
                if last.replace(dates).is_some_and(|last| {
                    last.selection >= dates.selection || last.rebalance >= dates.rebalance
                }) {
                    return Err(Error::Impossible(format!(
                        "two reviews share the selection on {} or the rebalance on {}",
                        dates.selection, dates.rebalance
                    )));
                }
            }
            Err(Error::OutsideCalendar { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The day of a year that a phrase such as "third friday of december" names.
pub(crate) fn day_of_year(known: &Known, rules: &RuleBook, rule: &DayRule, within: Date) -> Result<Date> {
    let schedule = &Schedule {
        name: None,
        months: Vec::new(),
        rebalance: rule.clone(),
        selection: None,
        weighting: None,
        postpone_at_disrupted_share: None,
        fixing: None,
        select: Default::default(),
        start: Default::default(),
        when: None,
        days: None,
    };
    let (trading_days, month) = (
        known.calendars()?.trading_days(rules),
        within.first_of_month().plus_months(12 - within.month() as i32),
    );
    Finder { schedule, month, is_trading_day: &|date| trading_days.includes(date) }.follow(rule)
}

/// How far weekends and holidays can be expected to move a day in one direction.
fn holiday_slack(schedule: &Schedule, day: ReviewDay, toward: Direction) -> i32 {
    const LONGEST_HOLIDAY: i32 = 10;
    let slack = |count: u32, direction| if direction == toward { LONGEST_HOLIDAY + count as i32 } else { 0 };
    let rule = match schedule.rule(day) {
        Ok(rule) => rule,
        Err(other) => return holiday_slack(schedule, other, toward),
    };
    let own = rule.steps().iter().map(|step| match *step {
        Step::From(other) => holiday_slack(schedule, other, toward),
        Step::InMonth(ordinal, DayUnit::TradingDay, _) => slack(ordinal.nth, counting(ordinal)),
        Step::Count(count, DayUnit::TradingDay, direction) => slack(count, direction),
        Step::Nearest(DayUnit::TradingDay, direction) => slack(0, direction),
        _ => 0,
    });
    own.sum::<i32>() + if day == ReviewDay::Rebalance { slack(0, Direction::After) } else { 0 }
}

fn counting(ordinal: Ordinal) -> Direction {
    if ordinal.from_end { Direction::Before } else { Direction::After }
}

/// Follows a schedule's phrases in one month. For a daily trigger, `month` is the day on which it is tested.
struct Finder<'a> {
    schedule: &'a Schedule,
    month: Date,
    is_trading_day: &'a dyn Fn(Date) -> Result<bool>,
}

impl Finder<'_> {
    /// The three dates, and the fixing day.
    fn dates(&self) -> Result<(ReviewDates, Date)> {
        let [selection, weighting, rebalance] =
            [ReviewDay::Selection, ReviewDay::Weighting, ReviewDay::Rebalance].map(|day| self.day(day));
        let (selection, weighting, rebalance) = (selection?, weighting?, rebalance?);
        if selection > weighting || weighting > rebalance {
            return Err(Error::Impossible(format!(
                "the schedule is out of order: selection on {selection}, weighting on {weighting}, rebalance on {rebalance}"
            )));
        }
        let fixing = self.schedule.fixing.as_ref().map_or(Ok(weighting), |rule| self.follow(rule))?;
        if !(weighting..=rebalance).contains(&fixing) {
            return Err(Error::Impossible(format!(
                "the fixing on {fixing} is not from the weighting on {weighting} to the rebalance on {rebalance}"
            )));
        }
        Ok((ReviewDates { selection, weighting, rebalance }, fixing))
    }

    fn follow(&self, rule: &DayRule) -> Result<Date> {
        rule.steps().iter().try_fold(self.month, |date, step| self.step(date, *step))
    }

    fn day(&self, day: ReviewDay) -> Result<Date> {
        let date = match self.schedule.rule(day) {
            Ok(rule) => self.follow(rule)?,
            Err(other) => self.day(other)?,
        };
        match day {
            ReviewDay::Rebalance => self.step(date, Step::Nearest(DayUnit::TradingDay, Direction::After)),
            _ => Ok(date),
        }
    }

    fn step(&self, date: Date, step: Step) -> Result<Date> {
        match step {
            Step::From(day) => self.day(day),
            Step::EveryDay => Ok(self.month),
            Step::Months(months) => Ok(date.plus_months(months)),
            Step::Count(count, unit, direction) => self.count(date, count, unit, direction),
            Step::Nearest(unit, direction) => self.count(date - direction.sign(), 1, unit, direction),
            Step::InMonth(ordinal, unit, month) => {
                let first = self.month.plus_months(match month {
                    Month::Relative(offset) => offset,
                    Month::Named(number) => -(self.month.month() as i32 - number as i32).rem_euclid(12),
                });
                let outside = if ordinal.from_end { first.last_of_month() + 1 } else { first - 1 };
                let found = self.count(outside, ordinal.nth, unit, counting(ordinal))?;
                match found.first_of_month() == first {
                    true => Ok(found),
                    false => Err(Error::Impossible(format!(
                        "the month from {first} has fewer than {} such days",
                        ordinal.nth
                    ))),
                }
            }
        }
    }

    fn count(&self, mut date: Date, mut count: u32, unit: DayUnit, direction: Direction) -> Result<Date> {
        while count > 0 {
            date = date + direction.sign();
            count -= u32::from(match unit {
                DayUnit::Day => true,
                DayUnit::Weekday => date.is_weekday(),
                DayUnit::Named(weekday) => date.weekday() == weekday,
                DayUnit::TradingDay => (self.is_trading_day)(date)?,
            });
        }
        Ok(date)
    }
}
