//! Recorded closes and volumes.

use std::sync::Arc;

use indexlog_model::event::{Close, CloseSeries, CloseTable, Position};
use indexlog_model::{Date, InstrumentNo, Invalid, Price};
use rayon::prelude::*;

use super::shelf::{Load, Period, Shelf, Shelves};
use crate::Result;
use crate::records::{Lazy, Record, Sourced};

/// One instrument's closes in one period, by [`Period::slot`].
pub(crate) type Prices = [Option<Price>; Period::DAYS];

/// Likewise each volume plus one, which leaves zero for "none".
type Volumes = [u64; Period::DAYS];

pub struct Closes {
    prices: Shelves<Option<Arc<Prices>>>,
    volumes: Shelves<Option<Box<Volumes>>>,
    instruments: usize,
    newest: Lazy<Option<Date>>,
}

impl Closes {
    pub(crate) fn new(records: &[Record], instruments: usize, other: Option<&Self>) -> Self {
        let (prices, volumes) = (
            Shelf::by_period(records, instruments, other.map(|other| &other.prices)),
            Shelf::by_period(records, instruments, other.map(|other| &other.volumes)),
        );
        Self { prices, volumes, instruments, newest: Lazy::default() }
    }

    /// The date of the newest close of any instrument.
    pub fn newest(&self) -> Result<Option<Date>> {
        self.newest.get(|| self.find_newest()).copied()
    }

    /// A header gives the last date of its entry, but a correction may have withdrawn all closes of that date.
    fn find_newest(&self) -> Result<Option<Date>> {
        let everyone = self.everyone();
        for (period, shelf) in self.prices.iter().rev() {
            for date in period.first().through(period.last()).rev() {
                let mut withdrawn = vec![false; self.instruments];
                for record in shelf.records().chunks(1).rev() {
                    let mut found = false;
                    read_span(record, &everyone, date, date, |place, close, _| {
                        withdrawn[place] |= close.price.is_none();
                        found |= !withdrawn[place];
                    })?;
                    if found {
                        return Ok(Some(date));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Reads the closes of these instruments in one pass, ahead of the lookups that will need them.
    pub fn prefetch(&self, from: Date, through: Date, instruments: &[InstrumentNo]) -> Result<()> {
        let shelves: Vec<_> = self.prices.range(Period::of(from)..=Period::of(through.max(from))).collect();
        let done: Vec<_> = shelves
            .par_iter()
            .map(|(period, shelf)| shelf.prefetch(instruments, load_prices(**period)))
            .collect();
        done.into_iter().collect()
    }

    pub(crate) fn prices(&self, period: Period, instrument: InstrumentNo) -> Result<Option<&Arc<Prices>>> {
        match self.prices.get(&period) {
            Some(shelf) => Ok(shelf.get(instrument, load_prices(period))?.as_ref()),
            None => Ok(None),
        }
    }

    /// The last close on or before a date.
    pub fn last(&self, instrument: InstrumentNo, date: Date) -> Result<Option<(Date, Price)>> {
        for period in self.prices.range(..=Period::of(date)).map(|(period, _)| *period).rev() {
            let Some(prices) = self.prices(period, instrument)? else { continue };
            let mut dates = period.first().through(date.min(period.last())).rev();
            if let Some(found) = dates.find_map(|date| Some((date, prices[Period::slot(date)]?))) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Those of these instruments that have had a close by a date, in the same order.
    pub(crate) fn priced_by(
        &self,
        date: Date,
        mut instruments: Vec<InstrumentNo>,
    ) -> Result<Vec<InstrumentNo>> {
        let (mut unseen, mut is_priced) = (instruments.clone(), vec![false; self.instruments]);
        for (period, shelf) in self.prices.range(..=Period::of(date)).rev() {
            shelf.prefetch(&unseen, load_prices(*period))?;
            for number in &unseen {
                let so_far = self
                    .prices(*period, *number)?
                    .map(|prices| &prices[..=Period::slot(date.min(period.last()))]);
                is_priced[number.index()] =
                    so_far.is_some_and(|prices| prices.iter().rev().any(Option::is_some));
            }
            unseen.retain(|number| !is_priced[number.index()]);
        }
        instruments.retain(|number| is_priced[number.index()]);
        Ok(instruments)
    }

    /// The date of the first close, if that is on or before a date.
    pub fn first(&self, instrument: InstrumentNo, date: Date) -> Result<Option<Date>> {
        for period in self.prices.range(..=Period::of(date)).map(|(period, _)| *period) {
            if let Some(slot) =
                self.prices(period, instrument)?.and_then(|prices| prices.iter().position(Option::is_some))
            {
                return Ok(Some(period.first() + slot as i32).filter(|first| *first <= date));
            }
        }
        Ok(None)
    }

    /// Visits every date of a span, with that date's close and volume.
    pub(crate) fn each_day(
        &self,
        instrument: InstrumentNo,
        from: Date,
        through: Date,
        mut visit: impl FnMut(Date, Option<Price>, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        for period in Period::spanning(from, through) {
            let prices = self.prices(period, instrument)?;
            let volumes = self
                .volumes
                .get(&period)
                .map(|shelf| shelf.get(instrument, load_volumes(period)))
                .transpose()?;
            for date in from.max(period.first()).through(through.min(period.last())) {
                let slot = Period::slot(date);
                let volume = volumes.and_then(|volumes| volumes.as_ref()?[slot].checked_sub(1));
                visit(date, prices.and_then(|prices| prices[slot]), volume)?;
            }
        }
        Ok(())
    }

    fn everyone(&self) -> Vec<InstrumentNo> {
        (0..self.instruments as u32).map(InstrumentNo).collect()
    }

    /// The closes in force, with their entries, for each of these instruments, which are in ascending order.
    /// Nothing that is read is kept.
    pub fn read(
        &self,
        instruments: &[InstrumentNo],
        from: Date,
        through: Date,
    ) -> Result<Vec<Vec<Sourced<Close>>>> {
        let mut found: Vec<Vec<Sourced<Close>>> = vec![Vec::new(); instruments.len()];
        for (period, shelf) in self.prices.range(Period::of(from)..=Period::of(through.max(from))) {
            let (from, through) = (from.max(period.first()), through.min(period.last()));
            read_span(shelf.records(), instruments, from, through, |place, close, entry| {
                found[place].push(Sourced { fact: close, entry });
            })?;
        }
        for closes in &mut found {
            // The sort is stable, so after turning round, the newest word on each date comes first.
            closes.reverse();
            closes.sort_by_key(|close| close.date);
            closes.dedup_by_key(|close| close.date);
            closes.retain(|close| close.price.is_some());
        }
        Ok(found)
    }
}

fn load_prices(period: Period) -> impl Load<Option<Arc<Prices>>> {
    move |records: &[Record], wanted: &[InstrumentNo]| {
        let mut cells: Vec<Option<Arc<Prices>>> = vec![None; wanted.len()];
        each_series(records, wanted, period.first(), period.last(), |place, series, _| {
            let prices = Arc::make_mut(cells[place].get_or_insert_with(|| Arc::new([None; Period::DAYS])));
            series.for_each(|close| {
                if Period::of(close.date) == period {
                    prices[Period::slot(close.date)] = close.price;
                }
            })
        })?;
        Ok(wanted.iter().copied().zip(cells).collect())
    }
}

fn load_volumes(period: Period) -> impl Load<Option<Box<Volumes>>> {
    move |records: &[Record], wanted: &[InstrumentNo]| {
        let mut cells: Vec<Option<Box<Volumes>>> = vec![None; wanted.len()];
        read_span(records, wanted, period.first(), period.last(), |place, close, _| {
            if close.volume.is_some() || cells[place].is_some() {
                let volume = close.volume.map_or(0, |volume| volume.saturating_add(1));
                cells[place].get_or_insert_with(|| Box::new([0; Period::DAYS]))[Period::slot(close.date)] =
                    volume;
            }
        })?;
        Ok(wanted.iter().copied().zip(cells).collect())
    }
}

/// Hands over every close of the wanted instruments in a span, oldest entry first, with the instrument's place.
fn read_span(
    records: &[Record],
    wanted: &[InstrumentNo],
    from: Date,
    through: Date,
    mut take: impl FnMut(usize, Close, Position),
) -> Result<()> {
    each_series(records, wanted, from, through, |place, series, entry| {
        series.for_each(|close| {
            if from <= close.date && close.date <= through {
                take(place, close, entry);
            }
        })
    })
}

fn each_series(
    records: &[Record],
    wanted: &[InstrumentNo],
    from: Date,
    through: Date,
    mut take: impl FnMut(usize, &CloseSeries<'_>, Position) -> std::result::Result<(), Invalid>,
) -> Result<()> {
    for record in records
        .iter()
        .filter(|record| record.scope.touches_dates(from, through) && record.scope.touches_any(wanted))
    {
        let payload = record.payload()?;
        let mut table = CloseTable::open(&payload).map_err(|cause| record.damaged(cause))?;
        let mut place =
            wanted.partition_point(|number| Some(*number) < record.scope.instruments.map(|(low, _)| low));
        while let Some(series) = table.next_series().map_err(|cause| record.damaged(cause))? {
            while wanted.get(place).is_some_and(|number| *number < series.instrument) {
                place += 1;
            }
            if wanted.get(place) == Some(&series.instrument) {
                take(place, &series, record.position).map_err(|cause| record.damaged(cause))?;
            }
        }
    }
    Ok(())
}
