//! Recorded closes and volumes.

use std::sync::Arc;

use indexlog_model::event::{Close, CloseSeries, CloseTable, Position};
use indexlog_model::{Date, InstrumentNo, Invalid, Price};
use rayon::prelude::*;

use super::partition_cache::{Load, PartitionCache, PartitionCaches, Period};
use crate::Result;
use crate::state::{Lazy, Record, Sourced};

/// One instrument's closes in one period, by [`Period::slot`].
pub(crate) type Prices = [Option<Price>; Period::DAYS];

/// Likewise each volume plus one, which leaves zero for "none".
type Volumes = [u64; Period::DAYS];

pub struct Closes {
    prices: PartitionCaches<Option<Arc<Prices>>>,
    volumes: PartitionCaches<Option<Box<Volumes>>>,
    instruments: usize,
    newest: Lazy<Option<Date>>,
}

impl Closes {
    pub(crate) fn new(records: &[Record], instruments: usize, other: Option<(&Self, &[Record])>) -> Self {
        let (prices, volumes) = (
            PartitionCache::by_period(
                records,
                |_| true,
                instruments,
                other.map(|(own, all)| (&own.prices, all)),
            ),
            PartitionCache::by_period(
                records,
                |_| true,
                instruments,
                other.map(|(own, all)| (&own.volumes, all)),
            ),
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
        for (period, cache) in self.prices.iter().rev() {
            let last = cache.records().iter().map(|record| record.scope.last_date()).max();
            for date in period.first().through(period.last().min(last.unwrap_or(Date::LAST))).rev() {
                let mut withdrawn = vec![false; self.instruments];
                for record in cache.records().chunks(1).rev() {
                    let mut found = false;
                    read_span(record, &everyone, date, date, |slot, close, _| {
                        withdrawn[slot] |= close.price.is_none();
                        found |= !withdrawn[slot];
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
        let caches: Vec<_> = self.prices.range(Period::of(from)..=Period::of(through.max(from))).collect();
        let done: Vec<_> = caches
            .par_iter()
            .map(|(period, cache)| cache.prefetch(instruments, load_prices(**period)))
            .collect();
        done.into_iter().collect()
    }

    /// Does some work while another thread reads the closes that it will need, in the order of their dates.
    pub(crate) fn read_ahead<T>(
        &self,
        (from, through): (Date, Date),
        instruments: &[InstrumentNo],
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        // In the pool every core has work already.
        if rayon::current_thread_index().is_some() || Period::of(from) >= Period::of(through) {
            return self.prefetch(from, through, instruments).and_then(|()| work());
        }
        let read = || {
            let mut caches = self.prices.range(Period::of(from)..=Period::of(through));
            // The work meets a fault itself, if the closes matter to it.
            let _ = caches.try_for_each(|(period, cache)| cache.prefetch(instruments, load_prices(*period)));
        };
        std::thread::scope(|scope| {
            let _ = std::thread::Builder::new().spawn_scoped(scope, read);
            work()
        })
    }

    pub(crate) fn prices(&self, period: Period, instrument: InstrumentNo) -> Result<Option<&Arc<Prices>>> {
        match self.prices.get(&period) {
            Some(cache) => Ok(cache.get(instrument, load_prices(period))?.as_ref()),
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
        for (period, cache) in self.prices.range(..=Period::of(date)).rev() {
            cache.prefetch(&unseen, load_prices(*period))?;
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
            if let Some(day_slot) =
                self.prices(period, instrument)?.and_then(|prices| prices.iter().position(Option::is_some))
            {
                return Ok(Some(period.first() + day_slot as i32).filter(|first| *first <= date));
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
                .map(|cache| cache.get(instrument, load_volumes(period)))
                .transpose()?;
            for date in from.max(period.first()).through(through.min(period.last())) {
                let day_slot = Period::slot(date);
                let volume = volumes.and_then(|volumes| volumes.as_ref()?[day_slot].checked_sub(1));
                visit(date, prices.and_then(|prices| prices[day_slot]), volume)?;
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
        for (period, cache) in self.prices.range(Period::of(from)..=Period::of(through.max(from))) {
            let (from, through) = (from.max(period.first()), through.min(period.last()));
            read_span(cache.records(), instruments, from, through, |slot, close, entry| {
                found[slot].push(Sourced { fact: close, entry });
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
        each_series(records, wanted, period.first(), period.last(), |slot, series, _| {
            let prices = Arc::make_mut(cells[slot].get_or_insert_with(|| Arc::new([None; Period::DAYS])));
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
        read_span(records, wanted, period.first(), period.last(), |slot, close, _| {
            if close.volume.is_some() || cells[slot].is_some() {
                let volume = close.volume.map_or(0, |volume| volume.saturating_add(1));
                cells[slot].get_or_insert_with(|| Box::new([0; Period::DAYS]))[Period::slot(close.date)] =
                    volume;
            }
        })?;
        Ok(wanted.iter().copied().zip(cells).collect())
    }
}

/// Hands over every close of the wanted instruments in a span, oldest entry first, with the instrument's slot.
fn read_span(
    records: &[Record],
    wanted: &[InstrumentNo],
    from: Date,
    through: Date,
    mut take: impl FnMut(usize, Close, Position),
) -> Result<()> {
    each_series(records, wanted, from, through, |slot, series, entry| {
        series.for_each(|close| {
            if from <= close.date && close.date <= through {
                take(slot, close, entry);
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
        let mut slot =
            wanted.partition_point(|number| Some(*number) < record.scope.instruments.map(|(low, _)| low));
        while let Some(series) = table.next_series().map_err(|cause| record.damaged(cause))? {
            while wanted.get(slot).is_some_and(|number| *number < series.instrument) {
                slot += 1;
            }
            if wanted.get(slot) == Some(&series.instrument) {
                take(slot, &series, record.position).map_err(|cause| record.damaged(cause))?;
            }
        }
    }
    Ok(())
}
