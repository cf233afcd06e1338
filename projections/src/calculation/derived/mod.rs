//! Indices that are derived from another one's levels. docs/derived.md gives the formulas.
//!
//! Each variant is calculated by itself, from its base date. There is no state worth a checkpoint.

mod dividend_points;
mod exposure;
mod hedge;
mod underlying;

use indexlog_model::event::{Check, Position};
use indexlog_model::facts::Fixing;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Num, num, precise};

use self::underlying::Series;
use super::Level;
use crate::definition::{Index, IndexDay};
use crate::state::Sourced;
use crate::{Error, Known, Result};

/// One number in the formula of a derived level.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// What it is, with its symbol in the formula.
    pub name: String,
    pub value: Decimal,
    /// The day that it is of.
    pub date: Date,
    /// The entries that it is from. One that is calculated has none.
    pub entries: Vec<Position>,
}

/// What a part of a move comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Link,
    Underlying,
    Fx,
    Financing,
    Hedge,
    Fee,
    Dividends,
    Reset,
    /// What keeps a level from falling below zero.
    Floor,
}

/// One level, with all that went into it.
pub(crate) struct DerivedLevel {
    pub(crate) level: Level,
    pub(crate) workings: Workings,
}

/// What one day's step notes as it goes. Words are kept only on the day that is to be explained.
#[derive(Default)]
pub(crate) struct Workings {
    is_explained: bool,
    /// The move from the level before, in index points.
    pub(crate) parts: Vec<(Part, Num)>,
    /// What is suspect in the inputs: the check, its subject, and why.
    pub(crate) suspicions: Vec<(Check, String, String)>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) formula: String,
}

impl Workings {
    fn input(
        &mut self,
        name: std::fmt::Arguments<'_>,
        value: Decimal,
        date: Date,
        entries: impl IntoIterator<Item = Position>,
    ) {
        if self.is_explained {
            self.inputs.push(Input {
                name: name.to_string(),
                value: precise(value),
                date,
                entries: entries.into_iter().collect(),
            });
        }
    }

    fn formula(&mut self, text: impl FnOnce() -> String) {
        if self.is_explained {
            self.formula = text();
        }
    }

    /// Notes an exchange rate of a date, and whether its fixings are too old for that date.
    fn rate(
        &mut self,
        day: &IndexDay<'_>,
        (symbol, subject): (&str, &str),
        (rate, route): (Decimal, &[&Sourced<Fixing>]),
        date: Date,
    ) {
        let fixed = route.iter().map(|fixing| fixing.date).min().unwrap_or(date);
        self.input(
            format_args!("{symbol}, the rate {subject}"),
            rate,
            fixed,
            route.iter().map(|fixing| fixing.entry),
        );
        if date == day.date && date - fixed > day.rules.publication.stale_fx_days.into() {
            self.suspicions.push((
                Check::StaleFx,
                subject.into(),
                format!("the rate {subject} is of {fixed}, {} days before", date - fixed),
            ));
        }
    }
}

/// One way to go from the levels so far to the next.
trait Formula<'k> {
    /// The level of the series' day `slot`. `levels` are those from the base date on, unrounded and with their links.
    fn next(
        &mut self,
        day: &IndexDay<'k>,
        series: &Series,
        slot: usize,
        levels: &[Decimal],
        workings: &mut Workings,
    ) -> Result<Num>;
}

/// The levels of some variants through a date, by date and then in the order of `variants`.
pub(crate) fn levels(
    known: &Known,
    index: &Index,
    variants: &[Variant],
    through: Date,
) -> Result<Vec<DerivedLevel>> {
    let mut all = Vec::new();
    for variant in variants {
        all.extend(of_variant(known, index, *variant, through, false)?);
    }
    all.sort_by_key(|own| own.level.date);
    Ok(all)
}

/// With `explains`, the level of `through` has its formula and its inputs.
pub(crate) fn of_variant<'k>(
    known: &'k Known,
    index: &'k Index,
    variant: Variant,
    through: Date,
    explains: bool,
) -> Result<Vec<DerivedLevel>> {
    let (rules, through) = (index.original(), through.min(index.last_date()));
    if through < rules.base_date {
        return Ok(Vec::new());
    }
    let placed = |date| move |error: Error| error.on(index.id(), date);
    let series = Series::read(known, index, variant, through).map_err(placed(rules.base_date))?;
    let mut formula: Box<dyn Formula<'k> + 'k> = match (&rules.hedge, &rules.dividend_points) {
        (Some(_), _) => Box::new(hedge::Hedged::new(known, variant, through)),
        (_, Some(_)) => {
            Box::new(dividend_points::Points::new(known, index, through).map_err(placed(rules.base_date))?)
        }
        _ => Box::new(exposure::Exposed::new(rules, &series).map_err(placed(rules.base_date))?),
    };
    let (links, mut levels, mut all) = (known.links(index.recorded_as())?, Vec::<Decimal>::new(), Vec::new());
    let mut day = IndexDay::new(known, index, rules.base_date);
    for (slot, date) in series.days.iter().map(|own| own.date).enumerate().skip(series.base) {
        while day.date < date {
            day.advance();
        }
        let mut workings = Workings { is_explained: explains && date == through, ..Workings::default() };
        let mut step = || {
            let Some(unlinked) = levels.last().copied() else { return Ok(rules.base_level_of(variant)) };
            let since = links.iter().filter(|link| (series.days[slot - 1].date..date).contains(&link.date));
            for (link, factor) in since.filter_map(|link| Some((link, *link.factors.get(&variant)?))) {
                levels
                    .iter_mut()
                    .try_for_each(|level| (num(*level) * factor).get().map(|linked| *level = linked))?;
                workings.input(
                    format_args!("The factor of a link, which the levels before already have"),
                    factor,
                    link.date,
                    [link.entry],
                );
            }
            let previous = levels[levels.len() - 1];
            workings.parts.push((Part::Link, num(previous) - unlinked));
            if previous.is_zero() && rules.dividend_points.is_none() {
                workings.formula(|| "the level before, since an index that has reached 0 stays there".into());
                return Ok(previous);
            }
            let level = formula.next(&day, &series, slot, &levels, &mut workings)?.get()?;
            workings.parts.push((Part::Floor, num(Decimal::ZERO.max(-level))));
            Ok(Decimal::ZERO.max(level))
        };
        let value = step().map_err(placed(date))?;
        levels.push(value);
        let level = Level {
            date,
            variant,
            value,
            decimals: day.rules.rounding.level,
            divisor: None,
            back_tested: Some(date) < day.rules.live_date,
            needs_judgement: false,
        };
        all.push(DerivedLevel { level, workings });
    }
    Ok(all)
}

/// The calculated levels of any index in a span of dates, as far as the log has its inputs.
fn calculated(
    known: &Known,
    index: &Index,
    variant: Variant,
    from: Date,
    through: Date,
) -> Result<Vec<Level>> {
    let through = through.min(index.newest_date(known)?);
    if through < from.max(index.original().base_date) {
        return Ok(Vec::new());
    }
    let mut levels = match index.underlying() {
        Some(_) => {
            of_variant(known, index, variant, through, false)?.into_iter().map(|own| own.level).collect()
        }
        None => {
            let mut run = super::Run::resume(known, index, &[variant], from, through)?.compose()?;
            run.advance(through, super::Phase::Close)?;
            run.levels
        }
    };
    levels.retain(|level| level.date >= from);
    Ok(levels)
}
