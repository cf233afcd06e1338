//! What moved an index: each member's part of a move, in index points.

use std::collections::BTreeMap;

use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Id, Num, fixed, num};

use super::{LevelQuery, levels};
use crate::calculation::derived::{self, DerivedLevel, Part};
use crate::calculation::{Attribution, Level, LevelStep, Phase, Points, Run, last_calculable_date};
use crate::definition::Index;
use crate::state::Publication;
use crate::{Error, Known, Result};

/// One member's part of a move. `points` is the sum of the other three.
#[derive(Debug, Clone, PartialEq)]
pub struct Contribution {
    pub id: Id,
    pub points: Decimal,
    pub price: Decimal,
    /// From the change in the exchange rate, at the closing price.
    pub fx: Decimal,
    /// From the cash that the variant takes.
    pub dividend: Decimal,
}

/// The cause of a part of a move that is no member's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OtherCause {
    /// For a derived index: the underlying's move in its own currency.
    Underlying,
    Fx,
    Financing,
    Hedge,
    Dividends,
    /// Dividend points start again from zero.
    Reset,
    /// A derived level does not fall below zero.
    Floor,
    Fee,
    /// A link, or a wrong level that an approved correction left standing.
    Correction,
    /// Of the two levels, of shares and of the divisor.
    Rounding,
    Unexplained,
}

impl OtherCause {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Underlying => "underlying",
            Self::Fx => "fx",
            Self::Financing => "financing",
            Self::Hedge => "hedge",
            Self::Dividends => "dividends",
            Self::Reset => "reset",
            Self::Floor => "floor",
            Self::Fee => "fee",
            Self::Correction => "correction",
            Self::Rounding => "rounding",
            Self::Unexplained => "unexplained",
        }
    }
}

/// The move of one variant between two closes, and its parts.
///
/// Each end is the official level where there is one, and otherwise the calculated level. The parts are rounded to
/// four more decimals than the levels, and add up to the move exactly.
#[derive(Debug, Clone, PartialEq)]
pub struct Contributions {
    pub variant: Variant,
    pub from: (Date, Decimal),
    pub to: (Date, Decimal),
    /// From the highest to the lowest.
    pub members: Vec<Contribution>,
    pub others: Vec<(OtherCause, Decimal)>,
}

/// The move from the close of `from` to the close of `to`. A date without a level stands for the last level before it.
/// Without `from`, it is the move of the one day `to`, which must have a level.
pub fn contributions(
    known: &Known,
    index: &Index,
    from: Option<Date>,
    to: Date,
    variant: Option<Variant>,
) -> Result<Contributions> {
    let (id, variant) = (index.id(), index.variants(variant)?[0]);
    last_calculable_date(known, index, to)?;
    if from > Some(to) {
        return Err(Error::NoAnswer(format!("the period ends on {to}, before it starts")));
    }
    let start = last_level_date(known, index, from.unwrap_or(to - 1), variant)?;

    let mut totals = Totals::default();
    let levels = match index.underlying() {
        Some(_) => totals.add_derived(derived::of_variant(known, index, variant, to, false)?, start),
        None => totals.add_members(known, index, variant, start, to)?,
    };
    let first = levels.iter().find(|level| level.date >= start);
    let ends = first.zip(levels.last()).filter(|(_, last)| from.is_some() || last.date == to);
    let (first, last) = ends.ok_or_else(|| Error::NoAnswer(format!("{id} has no level on {to}")))?;
    let publication = known.publication(id)?;
    let from = totals.add_end(known, id, &publication, first, -1)?;
    let to = totals.add_end(known, id, &publication, last, 1)?;
    totals.rounded(variant, from, to, last.decimals + 4)
}

fn last_level_date(known: &Known, index: &Index, date: Date, variant: Variant) -> Result<Date> {
    for from in [date - 14, Date::FIRST] {
        let query = LevelQuery { from: Some(from), to: Some(date), variant: Some(variant) };
        if let Some(level) = levels(known, index, query)?.levels.last() {
            return Ok(level.date);
        }
    }
    let (id, base_date) = (index.id(), index.original().base_date);
    Err(Error::NoAnswer(format!("{id} has no move before the close of its base date, {base_date}")))
}

#[derive(Default)]
struct Totals {
    members: BTreeMap<Id, Points>,
    others: BTreeMap<OtherCause, Num>,
}

impl Totals {
    fn add(&mut self, cause: OtherCause, points: Num) {
        *self.others.entry(cause).or_insert(num(0)) += points;
    }

    /// Adds the moves after `start`, and returns the levels.
    fn add_members(
        &mut self,
        known: &Known,
        index: &Index,
        variant: Variant,
        start: Date,
        to: Date,
    ) -> Result<Vec<Level>> {
        // This is the second calculation, so it starts from the base date whatever the snapshots say.
        let mut run = Run::before_base(known, index, &[variant], to)?;
        let is_from_base = start == index.original().base_date;
        run.attribution = is_from_base.then(|| Attribution::new(true));
        run = run.compose()?;
        run.advance(start, Phase::Open)?;
        run.attribution.get_or_insert_with(|| Attribution::new(true));
        for date in start.through(to) {
            run.advance(date, Phase::Close)?;
            let steps = run.attribution.iter_mut().flat_map(|attribution| attribution.steps.drain(..));
            steps.for_each(|step| self.add_step(step));
        }
        Ok(run.levels)
    }

    /// The same for a derived index.
    fn add_derived(&mut self, all: Vec<DerivedLevel>, start: Date) -> Vec<Level> {
        for (part, points) in
            all.iter().filter(|own| own.level.date > start).flat_map(|own| &own.workings.parts)
        {
            let cause = match part {
                Part::Link => OtherCause::Correction,
                Part::Underlying => OtherCause::Underlying,
                Part::Fx => OtherCause::Fx,
                Part::Financing => OtherCause::Financing,
                Part::Hedge => OtherCause::Hedge,
                Part::Fee => OtherCause::Fee,
                Part::Dividends => OtherCause::Dividends,
                Part::Reset => OtherCause::Reset,
                Part::Floor => OtherCause::Floor,
            };
            self.add(cause, *points);
        }
        all.into_iter().map(|own| own.level).collect()
    }

    fn add_step(&mut self, step: LevelStep) {
        self.add(OtherCause::Correction, step.links);
        self.add(OtherCause::Fee, step.fee);
        if step.is_unexplained() {
            self.add(OtherCause::Unexplained, num(step.level.value) - step.explained());
        }
        for (id, points) in step.by_member {
            self.members.entry(id).or_insert(Points::zero()).add(points, num(1));
        }
    }

    /// Accounts for an official level that is not the calculated one. `sign` is -1 at the start of the period.
    fn add_end(
        &mut self,
        known: &Known,
        index: &Id,
        publication: &Publication,
        level: &Level,
        sign: i32,
    ) -> Result<(Date, Decimal)> {
        let official = publication.level(level.date, level.variant).map_or(level.rounded(), |own| own.level);
        let is_corrected = known.resolutions()?.iter().any(|resolution| {
            let days = resolution.first_date.zip(resolution.last_date);
            resolution.index == *index
                && days.is_some_and(|(first, last)| (first..=last).contains(&level.date))
        });
        let cause = if is_corrected { OtherCause::Correction } else { OtherCause::Unexplained };
        self.add(cause, (num(official) - level.rounded()) * sign);
        Ok((level.date, official))
    }

    fn rounded(
        self,
        variant: Variant,
        from: (Date, Decimal),
        to: (Date, Decimal),
        decimals: u32,
    ) -> Result<Contributions> {
        let shown = |points: Num| points.get().map(|points| fixed(points, decimals));
        let (mut members, mut others, mut rest) = (Vec::new(), Vec::new(), num(to.1) - from.1);
        for (id, own) in self.members {
            let (points, fx, dividend) = (shown(own.total)?, shown(own.fx)?, shown(own.dividend)?);
            rest -= num(points);
            members.push(Contribution {
                id,
                points,
                price: shown(num(points) - fx - dividend)?,
                fx,
                dividend,
            });
        }
        members.sort_by_key(|member| std::cmp::Reverse(member.points));
        for (cause, points) in self.others {
            others.push((cause, shown(points)?));
            rest -= num(shown(points)?);
        }
        others.push((OtherCause::Rounding, shown(rest)?));
        others.retain(|(_, points)| !points.is_zero());
        Ok(Contributions { variant, from, to, members, others })
    }
}
