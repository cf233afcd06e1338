//! Warns of closes that no action explains, while their file is still at hand.

use std::collections::BTreeMap;

use indexlog_model::facts::{Action, Terms};
use indexlog_model::{Date, Decimal, InstrumentNo, Price};
use indexlog_projections::market::{Listing, unexplained_step};
use indexlog_projections::{Error, Known};

/// Below the smallest usual split, which is 3 for 2.
const LIMIT_PERCENT: u64 = 30;
/// Closes that are further apart are not compared.
const MAX_GAP: i32 = 100;
/// How far around the new closes the log's own are looked at.
pub(super) const MARGIN: i32 = 7;
const MAX_WARNINGS: usize = 200;

pub(super) type Point = (Date, Price);

/// Steps from one close to the next that need a closer look.
#[derive(Default)]
pub(super) struct Suspects {
    steps: Vec<(InstrumentNo, Point, Point)>,
    /// The first and the last close of each series, since a step can lie between two.
    ends: Vec<(InstrumentNo, Point, Point)>,
    /// Warnings about stocks that have closes after their end.
    pub(super) after_end: BTreeMap<InstrumentNo, String>,
}

impl Suspects {
    /// `series` is by date, and says which closes are new. `splits` are the ex-dates on which a price should jump.
    pub(super) fn scan(
        &mut self,
        number: InstrumentNo,
        series: impl Iterator<Item = (Point, bool)>,
        splits: &[Date],
    ) {
        let (mut before, mut ends) = (None::<(Point, bool)>, None);
        for (point, is_new) in series {
            if let Some((last, _)) = before.filter(|(_, was_new)| is_new || *was_new)
                && (is_jump(last, point) || splits.iter().any(|date| last.0 < *date && *date <= point.0))
            {
                self.steps.push((number, last, point));
            }
            before = Some((point, is_new));
            ends = if is_new { Some((ends.map_or(point, |(first, _)| first), point)) } else { ends };
        }
        self.ends.extend(ends.map(|(first, last)| (number, first, last)));
    }

    pub(super) fn join(&mut self, other: Self) {
        self.steps.extend(other.steps);
        self.ends.extend(other.ends);
        self.after_end.extend(other.after_end);
    }

    pub(super) fn warnings(mut self, known: &Known) -> Result<Vec<String>, Error> {
        self.ends.sort_unstable();
        let between = self.ends.windows(2).filter(|pair| pair[0].0 == pair[1].0 && pair[0].2.0 < pair[1].1.0);
        self.steps.extend(
            between.map(|pair| (pair[0].0, pair[0].2, pair[1].1)).filter(|(_, from, to)| is_jump(*from, *to)),
        );
        self.steps.sort_unstable_by_key(|(number, _, to)| (to.0, *number));
        self.steps.dedup_by_key(|(number, _, to)| (to.0, *number));
        let mut warnings: Vec<String> = self.after_end.into_values().take(MAX_WARNINGS).collect();
        for (number, from, to) in self.steps {
            if warnings.len() == MAX_WARNINGS {
                break;
            }
            warnings.extend(step(known, known.instruments().by_number(number)?, from, to)?);
        }
        Ok(warnings)
    }
}

#[inline]
fn is_jump((_, from): Point, (_, to): Point) -> bool {
    u128::from(from.ticks().abs_diff(to.ticks())) * 100 > u128::from(from.ticks()) * u128::from(LIMIT_PERCENT)
}

/// An action that cannot be worked out yet, for want of a rate, is for the calculation to report.
fn step(known: &Known, listing: &Listing, from: Point, to: Point) -> Result<Option<String>, Error> {
    if to.0 - from.0 > MAX_GAP {
        return Ok(None);
    }
    match unexplained_step(known, listing, from, to, Decimal::new(LIMIT_PERCENT as i64, 2)) {
        Err(damaged @ Error::Damaged(_)) => Err(damaged),
        found => Ok(found.ok().flatten().map(|text| format!("on {}, {text}", to.0))),
    }
}

pub(super) fn closes_after_end(ending: &Action, close: Date) -> String {
    format!(
        "{} has a close of {close}, although its {} ended it at the open of {}. That date may be wrong, or this may be another listing",
        ending.id, ending.r#type, ending.ex_date
    )
}

pub(super) fn is_split(action: &Action) -> bool {
    matches!(action.terms(), Ok(Terms::Resize(_)))
}

/// Sets new splits beside the closes around their ex-dates. `after` has them.
pub(super) fn around_splits<'a>(
    after: &Known,
    new: impl Iterator<Item = &'a Action>,
) -> Result<Vec<String>, Error> {
    let mut suspects = Suspects::default();
    for action in new.filter(|action| is_split(action)) {
        let (number, date) = (after.instruments().find(&action.id)?.number(), action.ex_date);
        let closes = after.closes().read(&[number], date - MARGIN, date + MARGIN)?.concat();
        let points: Vec<Point> = closes.iter().filter_map(|close| Some((close.date, close.price?))).collect();
        let across = points.windows(2).find(|pair| pair[0].0 < date && date <= pair[1].0);
        suspects.steps.extend(across.map(|pair| (number, pair[0], pair[1])));
    }
    suspects.warnings(after)
}
