//! An index's holdings: its members, their prices, and each variant's shares, divisor and cash.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::facts::Action;
use indexlog_model::rulebook::Variant;
use indexlog_model::{
    CalendarName, Currency, Date, Decimal, ExactSum, Id, InstrumentNo, Num, Price, Shares, Unit, num, round,
};

use super::Day;
use crate::market::{Listing, Mark, Period, Pricer, Prices, Quote, Session};
use crate::{Error, Result, Sourced};

/// PR, GTR and NTR hold shares. AR is derived from NTR.
pub(crate) const MAX_TRACKS: usize = 3;

/// One value for each of a book's tracks, in their order.
pub(crate) type PerTrack<T> = [T; MAX_TRACKS];

#[derive(Debug, Clone)]
pub(crate) struct Track {
    pub(crate) variant: Variant,
    pub(crate) divisor: Decimal,
    /// Dividends that wait for the next calculation day's close.
    pub(crate) cash: BTreeMap<Currency, Decimal>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Trading,
    /// It takes no close after this date.
    Frozen(Date),
    /// It has ended, and is worth nothing on a day when it could have traded and did not.
    Staying,
}

#[derive(Debug, Clone)]
pub(crate) struct Line {
    pub(crate) id: Id,
    pub(crate) number: InstrumentNo,
    pub(crate) mark: Mark,
    pub(crate) shares: PerTrack<Shares>,
    pub(crate) standing: Standing,
    feed: Feed,
}

/// A line's market data for the current period, kept at hand for the daily loop.
#[derive(Debug, Clone, Default)]
struct Feed {
    prices: Option<Arc<Prices>>,
    actions: Option<Arc<[Sourced<Action>]>>,
    /// One bit for each day of the period that has an action.
    action_days: [u64; Period::DAYS / 64],
    unit: Option<Unit>,
}

impl Line {
    pub(crate) fn new(listing: &Listing, mark: Mark) -> Self {
        Self::of(listing.id().clone(), listing.number(), mark)
    }

    pub(super) fn of(id: Id, number: InstrumentNo, mark: Mark) -> Self {
        Self {
            id,
            number,
            mark,
            shares: PerTrack::default(),
            standing: Standing::Trading,
            feed: Feed::default(),
        }
    }

    /// One share in the index currency, at the rates of a date.
    pub(crate) fn share_value(&self, pricer: &Pricer<'_>, date: Date) -> Result<Num> {
        Ok(num(self.mark.price()) * pricer.fx(self.mark.currency(), date)?)
    }

    #[inline(never)]
    fn take_close(&mut self, day: &Day<'_>, price: Option<Price>) -> Result<()> {
        match (price, self.standing) {
            (_, Standing::Frozen(last)) if last < day.date => {}
            (Some(price), _) => {
                let unit = match self.feed.unit {
                    Some(unit) => unit,
                    None => day.known.instruments().by_number(self.number)?.unit(day.date),
                };
                self.mark = day.pricer.close(&self.id, price, unit, day.date)?;
            }
            (None, Standing::Staying) if day.could_trade(&self.id, "the treatment stay")? => {
                self.mark = Mark::theoretical(Decimal::ZERO, self.mark.currency(), day.date);
            }
            (None, _) => {}
        }
        Ok(())
    }

    pub(crate) fn set_shares(&mut self, track: usize, shares: Num) -> Result<()> {
        self.shares[track] = shares.get()?.try_into()?;
        Ok(())
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Book {
    /// In the order of their ids.
    lines: Vec<Line>,
    pub(crate) tracks: Vec<Track>,
    /// The period that the feeds are for, and on which of its days some line has an action.
    fed: Option<(Period, Box<[bool; Period::DAYS]>)>,
    /// The holdings' value at a date's rates, for as long as no line changes.
    valued: Option<(Date, PerTrack<Decimal>)>,
}

impl Book {
    pub(crate) fn new(variants: impl IntoIterator<Item = Variant>) -> Self {
        let track = |variant| Track { variant, divisor: Decimal::ONE, cash: BTreeMap::new() };
        Self {
            lines: Vec::new(),
            tracks: variants.into_iter().take(MAX_TRACKS).map(track).collect(),
            fed: None,
            valued: None,
        }
    }

    /// `None` unless they make a book.
    pub(super) fn of(lines: Vec<Line>, tracks: Vec<Track>) -> Option<Self> {
        let is_sound = (1..=MAX_TRACKS).contains(&tracks.len()) && lines.is_sorted_by(|a, b| a.id < b.id);
        is_sound.then_some(Self { lines, tracks, ..Self::new([]) })
    }

    pub(crate) fn lines(&self) -> &[Line] {
        &self.lines
    }

    pub(crate) fn lines_mut(&mut self) -> &mut [Line] {
        self.valued = None;
        &mut self.lines
    }

    /// A new version of the rule book may round or source its rates differently.
    pub(super) fn forget_value(&mut self) {
        self.valued = None;
    }

    /// Finds lines that are asked for in the order of their ids, in one pass.
    pub(crate) fn walk<'a>(&'a self) -> impl FnMut(&Id) -> Option<&'a Line> {
        let mut lines = self.lines.iter().peekable();
        move |id| {
            while lines.next_if(|line| line.id < *id).is_some() {}
            lines.next_if(|line| line.id == *id)
        }
    }

    pub(crate) fn place(&self, id: &str) -> Option<usize> {
        self.lines.binary_search_by(|line| (*line.id).cmp(id)).ok()
    }

    /// Returns the line's place.
    pub(crate) fn insert(&mut self, line: Line) -> usize {
        let is_last = self.lines.last().is_none_or(|last| last.id < line.id);
        let place =
            if is_last { self.lines.len() } else { self.lines.partition_point(|held| held.id < line.id) };
        self.lines.insert(place, line);
        (self.fed, self.valued) = (None, None);
        place
    }

    pub(crate) fn remove(&mut self, place: usize) -> Line {
        self.valued = None;
        self.lines.remove(place)
    }

    pub(crate) fn track(&self, variant: Variant) -> Option<usize> {
        self.tracks.iter().position(|track| track.variant == variant)
    }

    /// Some of its tracks, without the market data at hand, which belongs to one position.
    pub(super) fn copy_of(&self, variants: impl Iterator<Item = Variant>) -> Self {
        let places: Vec<usize> = variants.filter_map(|variant| self.track(variant)).collect();
        let copy = |line: &Line| {
            let shares = std::array::from_fn(|track| {
                places.get(track).map(|place| line.shares[*place]).unwrap_or_default()
            });
            Line { id: line.id.clone(), shares, feed: Feed::default(), ..*line }
        };
        Self {
            lines: self.lines.iter().map(copy).collect(),
            tracks: places.iter().map(|place| self.tracks[*place].clone()).collect(),
            fed: None,
            valued: None,
        }
    }

    /// The same divisors and cash, with no lines.
    pub(super) fn emptied(&self) -> Self {
        Self { tracks: self.tracks.clone(), ..Self::new([]) }
    }

    /// Spends each track's value on lines with these weights. A price-weighted index buys one share of each.
    pub(super) fn rebuild(
        &mut self,
        day: &Day<'_>,
        lines: Vec<(Line, Decimal)>,
        values: PerTrack<Num>,
    ) -> Result<()> {
        (self.lines, self.fed, self.valued) = (Vec::with_capacity(lines.len()), None, None);
        for (mut line, weight) in lines {
            let share_value = line.share_value(&day.pricer, day.date)?;
            for (track, value) in values.into_iter().enumerate().take(self.tracks.len()) {
                line.set_shares(
                    track,
                    if day.rules.is_price_weighted() { num(1) } else { value * weight / share_value },
                )?;
            }
            self.insert(line);
        }
        Ok(())
    }

    /// Σ shares × price × fx for each track, at the rates of a date.
    pub(crate) fn values(&mut self, pricer: &Pricer<'_>, date: Date) -> Result<PerTrack<Decimal>> {
        if let Some((_, values)) = self.valued.filter(|(valued, _)| *valued == date) {
            return Ok(values);
        }
        let tracks = self.tracks.len();
        let mut sums: Vec<(Unit, PerTrack<ExactSum>)> = Vec::new();
        let mut totals = [num(0); MAX_TRACKS];
        for line in &self.lines {
            let Quote::Close(price, unit) = line.mark.quote else {
                let share_value = line.share_value(pricer, date)?;
                (0..tracks).for_each(|track| totals[track] += share_value * line.shares[track]);
                continue;
            };
            let place = sums.iter().position(|(known, _)| *known == unit).unwrap_or(sums.len());
            if place == sums.len() {
                sums.push((unit, PerTrack::default()));
            }
            sums[place]
                .1
                .iter_mut()
                .zip(&line.shares)
                .take(tracks)
                .for_each(|(sum, shares)| sum.add(shares, price));
        }
        for (unit, sums) in sums {
            let rate = num(pricer.fx(unit.currency, date)?) * unit.size();
            for track in 0..tracks {
                totals[track] += rate * sums[track].total()?;
            }
        }
        let values = [totals[0].get()?, totals[1].get()?, totals[2].get()?];
        self.valued = Some((date, values));
        Ok(values)
    }

    /// A track's waiting cash in the index currency.
    pub(crate) fn cash(&self, track: usize, pricer: &Pricer<'_>, date: Date) -> Result<Num> {
        self.tracks[track]
            .cash
            .iter()
            .map(|(currency, amount)| Ok(num(*amount) * pricer.fx(*currency, date)?))
            .sum()
    }

    /// Each line's part of a track's value.
    pub(crate) fn weights(&mut self, track: usize, pricer: &Pricer<'_>, date: Date) -> Result<Vec<Decimal>> {
        let total = self.values(pricer, date)?[track];
        let total = if total.is_zero() { Decimal::ONE } else { total };
        let weight = |line: &Line| Ok((line.share_value(pricer, date)? * line.shares[track] / total).get()?);
        self.lines.iter().map(weight).collect()
    }

    /// Multiplies a track's shares and waiting cash by one factor.
    pub(crate) fn scale(&mut self, track: usize, factor: Num) -> Result<()> {
        for amount in self.tracks[track].cash.values_mut() {
            *amount = (factor * *amount).get()?;
        }
        self.lines_mut().iter_mut().try_for_each(|line| line.set_shares(track, factor * line.shares[track]))
    }

    pub(crate) fn round_shares(&mut self, decimals: Option<u32>) -> Result<()> {
        let Some(decimals) = decimals else { return Ok(()) };
        for line in self.lines_mut() {
            for track in 0..MAX_TRACKS {
                let exact = Decimal::from(line.shares[track]);
                let rounded = round(exact, decimals);
                if rounded.is_zero() && !exact.is_zero() {
                    let id = &line.id;
                    return Err(Error::Impossible(format!(
                        "the shares of {id} round to zero at {decimals} decimals"
                    )));
                }
                line.set_shares(track, num(rounded))?;
            }
        }
        Ok(())
    }

    /// The lines that have actions this morning, by place, each with its actions.
    pub(super) fn actions(&mut self, day: &Day<'_>) -> Result<Vec<(usize, Vec<Sourced<Action>>)>> {
        let slot = Period::slot(day.date);
        if !self.feed(day)?[slot] {
            return Ok(Vec::new());
        }
        let has_some = |line: &Line| line.feed.action_days[slot / 64] >> (slot % 64) & 1 == 1;
        let live = self
            .lines
            .iter()
            .enumerate()
            .filter(|(_, line)| has_some(line) && !matches!(line.standing, Standing::Frozen(_)));
        let today = |(place, line): (usize, &Line)| {
            let actions = line.feed.actions.as_deref()?.iter().filter(|action| action.ex_date == day.date);
            Some((place, actions.cloned().collect::<Vec<_>>())).filter(|(_, actions)| !actions.is_empty())
        };
        Ok(live.filter_map(today).collect())
    }

    pub(super) fn take_closes(&mut self, day: &Day<'_>) -> Result<()> {
        self.feed(day)?;
        let slot = Period::slot(day.date);
        let (date, is_unrounded) = (day.date, day.rules.rounding.prices.is_none());
        for line in self.lines_mut() {
            match (line.feed.prices.as_ref().and_then(|prices| prices[slot]), line.standing, line.feed.unit) {
                (Some(price), Standing::Trading, Some(unit)) if is_unrounded => {
                    line.mark = Mark { quote: Quote::Close(price, unit), date }
                }
                (None, Standing::Trading, _) => {}
                (price, ..) => line.take_close(day, price)?,
            }
        }
        Ok(())
    }

    fn feed(&mut self, day: &Day<'_>) -> Result<&[bool; Period::DAYS]> {
        let period = Period::of(day.date);
        let fed = match self.fed.take().filter(|(fed, _)| *fed == period) {
            Some(fed) => fed,
            None => {
                let numbers: Vec<InstrumentNo> = self.lines.iter().map(|line| line.number).collect();
                day.known.closes().prefetch(day.date, day.date, &numbers)?;
                day.known.actions().prefetch(day.date, day.date, &numbers)?;
                let mut action_days = Box::new([false; Period::DAYS]);
                for line in &mut self.lines {
                    line.feed = Feed {
                        prices: day.known.closes().prices(period, line.number)?.cloned(),
                        actions: day.known.actions().in_period(period, line.number)?.cloned(),
                        action_days: Default::default(),
                        unit: day.known.instruments().by_number(line.number)?.only_unit(),
                    };
                    for slot in line
                        .feed
                        .actions
                        .iter()
                        .flat_map(|actions| actions.iter())
                        .map(|action| Period::slot(action.ex_date))
                    {
                        action_days[slot] = true;
                        line.feed.action_days[slot / 64] |= 1 << (slot % 64);
                    }
                }
                (period, action_days)
            }
        };
        Ok(&self.fed.insert(fed).1)
    }
}

impl Day<'_> {
    /// Whether a stock's exchange has a session today, and did open.
    pub(super) fn could_trade(&self, id: &Id, purpose: &str) -> Result<bool> {
        let missing =
            || Error::MissingValue { id: id.clone(), what: "exchange".into(), purpose: purpose.into() };
        let exchange: &CalendarName =
            self.listing(id)?.on(self.date).exchange.as_ref().ok_or_else(missing)?;
        Ok(self.known.calendars()?.session(exchange, self.date)? != Session::Closed
            && !self.is_disrupted(Some(exchange), None)?)
    }
}
