//! Sets the closes of some files beside each other and beside the log's, a bounded number at a time.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, channel};

use indexlog_import::{Faults, Files, Place, PriceRow, read_prices};
use indexlog_model::event::{Close, Draft, encode_closes};
use indexlog_model::facts::ActionType;
use indexlog_model::{Date, InstrumentNo, Price};
use indexlog_projections::market::{Listing, Period};
use indexlog_projections::{Known, Sourced};
use rayon::prelude::*;

use super::moves::{MARGIN, Suspects, closes_after_end, is_split};
use super::{Mode, Names, NewEvents};
use crate::Refusal;

/// Rows that are held before they are packed into events. A file in the order of its dates needs fewer, since a period that it has left is complete.
const HELD_ROWS: usize = 3_000_000;
/// Closes in one event.
const TILE: usize = 16_384;

#[derive(Debug, Clone, Copy)]
struct Row {
    price: Price,
    /// One more than the volume; zero for none.
    volume: u64,
    date: Date,
    place: Place,
}

impl Row {
    fn close(&self) -> Close {
        Close { date: self.date, price: Some(self.price), volume: self.volume.checked_sub(1) }
    }
}

pub(super) fn read(
    known: &Known,
    files: Files<'_>,
    mode: Mode,
    faults: &mut Faults,
) -> Result<NewEvents, Refusal> {
    let mut packer = Packer {
        known,
        mode,
        held: BTreeMap::new(),
        current: None,
        expected: 0,
        count: 0,
        newest: None,
        under_way: None,
        batch: NewEvents::default(),
        suspects: Suspects::default(),
    };
    let mut failure = None;
    let reports = rayon::in_place_scope(|pool| {
        read_prices(files, &Names::new(known), faults, |row, faults| {
            let PriceRow { place, date, instrument, close, volume } = row;
            let period = Period::of(date);
            if packer.count >= HELD_ROWS || (packer.count >= HELD_ROWS / 10 && packer.newest < Some(period)) {
                failure = failure.take().or(packer.pack(Some(pool), faults).err());
            }
            packer.hold(
                period,
                instrument,
                Row { price: close, volume: volume.map_or(0, |volume| volume + 1), date, place },
            );
        })
    });
    failure.map_or_else(|| packer.pack(None, faults).and_then(|()| packer.collect(faults)), Err)?;
    let mut batch = NewEvents::of(reports);
    batch.join(packer.batch);
    batch.warnings.extend(packer.suspects.warnings(known)?);
    Ok(batch)
}

struct Packer<'k> {
    known: &'k Known,
    mode: Mode,
    /// By period, and then by instrument number.
    held: BTreeMap<Period, Vec<Vec<Row>>>,
    /// The period of the last row, which is kept out of `held` for speed.
    current: Option<(Period, Vec<Vec<Row>>)>,
    /// How many rows an instrument will probably have in a period, going by the last one.
    expected: usize,
    count: usize,
    newest: Option<Period>,
    /// The rows before these, which are packed while these are read.
    under_way: Option<Receiver<Vec<Result<Packed, Refusal>>>>,
    batch: NewEvents,
    suspects: Suspects,
}

/// What one period's rows come to.
#[derive(Default)]
struct Packed {
    drafts: Vec<Draft>,
    added: u64,
    /// Each with the close that it differs from.
    clashes: Vec<(InstrumentNo, Row, Clash)>,
    suspects: Suspects,
}

enum Clash {
    Row(Row),
    Recorded(Sourced<Close>),
    /// There is none to withdraw.
    Absent,
}

impl<'k> Packer<'k> {
    #[inline]
    fn hold(&mut self, period: Period, number: InstrumentNo, row: Row) {
        let instruments = match &mut self.current {
            Some((current, instruments)) if *current == period => instruments,
            _ => {
                self.put_back();
                self.newest = self.newest.max(Some(period));
                &mut self.current.insert((period, self.held.remove(&period).unwrap_or_default())).1
            }
        };
        if instruments.len() <= number.index() {
            instruments.resize_with(number.index() + 1, Vec::new);
        }
        if instruments[number.index()].is_empty() {
            instruments[number.index()].reserve_exact(self.expected);
        }
        instruments[number.index()].push(row);
        self.count += 1;
    }

    fn put_back(&mut self) {
        self.held.extend(self.current.take());
    }

    /// Starts to pack the rows that are held. With a pool, it returns before that is done.
    fn pack(&mut self, pool: Option<&rayon::Scope<'k>>, faults: &mut Faults) -> Result<(), Refusal> {
        self.put_back();
        let series = self.held.values().flatten().filter(|rows| !rows.is_empty()).count();
        self.expected = (self.count / series.max(1)).min(Period::DAYS) * 21 / 20;
        let (held, count) = (std::mem::take(&mut self.held), std::mem::take(&mut self.count) as u64);
        self.collect(faults)?;
        self.batch.unchanged += count;
        let with_earlier =
            if self.batch.drafts.is_empty() { None } else { Some(self.known.with(&self.batch.drafts)?) };
        let (known, mode, (done, under_way)) = (self.known, self.mode, channel());
        let work = move || {
            let (known, periods) =
                (with_earlier.as_ref().unwrap_or(known), Vec::from_iter(held.into_values()));
            let _ = done.send(periods.into_par_iter().map(|rows| pack_period(known, rows, mode)).collect());
        };
        // A thread of the pool must not wait for work that it might have to do itself.
        match pool.filter(|_| rayon::current_thread_index().is_none()) {
            Some(pool) => pool.spawn(|_| work()),
            None => work(),
        }
        self.under_way = Some(under_way);
        Ok(())
    }

    /// Waits for the rows that are being packed.
    fn collect(&mut self, faults: &mut Faults) -> Result<(), Refusal> {
        let Some(under_way) = self.under_way.take() else { return Ok(()) };
        let Ok(periods) = under_way.recv() else { return Refusal::invalid("the closes could not be packed") };
        for packed in periods {
            let Packed { drafts, added, clashes, suspects } = packed?;
            self.suspects.join(suspects);
            self.batch.drafts.extend(drafts);
            (self.batch.added, self.batch.unchanged) =
                (self.batch.added + added, self.batch.unchanged - added);
            for (number, row, clash) in clashes {
                self.report(self.known.instruments().by_number(number)?, row, clash, faults);
            }
        }
        Ok(())
    }

    fn report(&self, listing: &Listing, row: Row, clash: Clash, faults: &mut Faults) {
        let id = listing.id();
        let other = match &clash {
            Clash::Row(first) => first.close(),
            Clash::Recorded(close) => close.fact,
            Clash::Absent => {
                return faults.add(row.place, format_args!("the log has no close of {id} on {}", row.date));
            }
        };
        let (has, says) = match (other.price, other.volume) {
            (Some(price), _) if price != row.price => {
                (format!("{id} closed at {price} on {}", row.date), row.price.to_string())
            }
            (_, volume) => (
                format!("{id} had a volume of {} on {}", volume.unwrap_or(0), row.date),
                (row.volume - 1).to_string(),
            ),
        };
        match clash {
            Clash::Row(first) => faults
                .add_twin(row.place, format!("{has} ({}); this row says {says}", faults.name(first.place))),
            Clash::Recorded(close) if close.entry <= self.known.position() => faults.add_contradiction(
                row.place,
                format_args!("{has} ({}); the file says {says}", self.known.cite(close.entry)),
            ),
            _ => faults.add(row.place, format_args!("{has} (an earlier row); this row says {says}")),
        }
    }
}

fn pack_period(known: &Known, held: Vec<Vec<Row>>, mode: Mode) -> Result<Packed, Refusal> {
    let held: Vec<(InstrumentNo, Vec<Row>)> =
        (0..).map(InstrumentNo).zip(held).filter(|(_, rows)| !rows.is_empty()).collect();
    let numbers: Vec<InstrumentNo> = held.iter().map(|(number, _)| *number).collect();
    let dates = held.iter().flat_map(|(_, rows)| rows).map(|row| row.date);
    let (from, through) =
        dates.fold((Date::LAST, Date::FIRST), |(from, through), date| (from.min(date), through.max(date)));
    let (mut packed, mut tile, mut size) = (Packed::default(), Vec::new(), 0);
    let around = known.closes().read(&numbers, from - MARGIN, through + MARGIN)?;
    known.actions().prefetch(from, through, &numbers)?;
    for ((number, rows), recorded) in held.into_iter().zip(around) {
        let closes = news(rows, &recorded, mode, |row, clash| packed.clashes.push((number, row, clash)));
        let actions = known.actions().mornings(number, from, through)?.into_iter().flatten();
        let splits: Vec<Date> =
            actions.filter(|action| is_split(action)).map(|action| action.ex_date).collect();
        packed.suspects.scan(number, merged(&recorded, &closes), &splits);
        // An insolvent stock often trades on, so only its first close after the end is worth a warning.
        if let Some(last) = closes.iter().rfind(|close| close.price.is_some())
            && let Some(ending) = known.actions().ending(number, last.date)?
            && (ending.r#type != ActionType::Insolvency
                || recorded.iter().all(|close| close.date < ending.ex_date))
        {
            packed.suspects.after_end.insert(number, closes_after_end(ending, last.date));
        }
        size += closes.len();
        packed.added += closes.len() as u64;
        tile.extend(Some((number, closes)).filter(|(_, closes)| !closes.is_empty()));
        // A sparse series costs a bit for every date of the tile, so a tile has few instruments too.
        if size >= TILE || (from < through && tile.len() >= TILE / 8) {
            packed.drafts.push(encode_closes(&std::mem::take(&mut tile)));
            size = 0;
        }
    }
    packed.drafts.extend((size > 0).then(|| encode_closes(&tile)));
    Ok(packed)
}

/// The closes that will stand, by date, and whether each is new.
fn merged<'a>(
    recorded: &'a [Sourced<Close>],
    new: &'a [Close],
) -> impl Iterator<Item = ((Date, Price), bool)> + 'a {
    let (mut recorded, mut new) = (recorded.iter().peekable(), new.iter().peekable());
    let each = std::iter::from_fn(move || {
        match recorded.next_if(|old| new.peek().is_none_or(|next| old.date < next.date)) {
            Some(old) => Some((old.fact, false)),
            None => {
                let close = new.next()?;
                recorded.next_if(|old| old.date == close.date);
                Some((*close, true))
            }
        }
    });
    each.filter_map(|(close, is_new)| Some(((close.date, close.price?), is_new)))
}

/// What one instrument's rows add to its recorded closes. A volume can be added to a close that had none.
fn news(
    mut rows: Vec<Row>,
    recorded: &[Sourced<Close>],
    mode: Mode,
    mut clash: impl FnMut(Row, Clash),
) -> Vec<Close> {
    let agree = |a: Close, b: Close| a.price == b.price && a.volume.zip(b.volume).is_none_or(|(a, b)| a == b);
    if !rows.is_sorted_by_key(|row| row.date) {
        rows.sort_by_key(|row| row.date);
    }
    rows.dedup_by(|later, first| {
        match later.date == first.date {
            true if agree(first.close(), later.close()) => first.volume = first.volume.max(later.volume),
            true => clash(*later, Clash::Row(*first)),
            false => return false,
        }
        true
    });
    let (mut recorded, mut closes) = (recorded.iter().peekable(), Vec::with_capacity(rows.len()));
    for row in rows {
        while recorded.next_if(|close| close.date < row.date).is_some() {}
        match recorded.next_if(|close| close.date == row.date) {
            Some(old) if !agree(old.fact, row.close()) => match mode {
                Mode::Replace => {
                    closes.push(Close { volume: row.close().volume.or(old.volume), ..row.close() })
                }
                _ => clash(row, Clash::Recorded(old.clone())),
            },
            Some(_) if mode == Mode::Withdraw => {
                closes.push(Close { date: row.date, price: None, volume: None })
            }
            None if mode == Mode::Withdraw => clash(row, Clash::Absent),
            Some(old) if old.volume.is_some() || row.volume == 0 => {}
            _ => closes.push(row.close()),
        }
    }
    closes
}
