//! Closes in columns: one event holds a tile of instruments and dates. docs/log-format.md has the layout.

use super::columns::{self, Reader, malformed};
use super::{Draft, Kind, Scope};
use crate::{Date, InstrumentNo, Invalid, Price};

pub const MAX_VOLUME: u64 = 999_999_999_999_999;

const EXPONENT: u8 = 0x0f;
const SPARSE: u8 = 0x10;
const VOLUMES: u8 = 0x20;

/// One instrument's close on one day.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Close {
    pub date: Date,
    /// In the quote unit. `None` withdraws the close.
    pub price: Option<Price>,
    pub volume: Option<u64>,
}

impl std::fmt::Display for Close {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.price, self.volume) {
            (Some(price), Some(volume)) => {
                write!(formatter, "closed at {price} on {}, volume {volume}", self.date)
            }
            (Some(price), None) => write!(formatter, "closed at {price} on {}", self.date),
            (None, _) => write!(formatter, "has its close of {} withdrawn", self.date),
        }
    }
}

/// Encodes one tile. Instruments, and each one's dates, are in ascending order.
pub fn encode_closes(tile: &[(InstrumentNo, Vec<Close>)]) -> Draft {
    let mut dates: Vec<Date> = Vec::new();
    for (_, closes) in tile {
        if !closes.iter().map(|close| &close.date).eq(&dates) {
            dates.extend(closes.iter().map(|close| close.date));
            dates.sort();
            dates.dedup();
        }
    }
    let (mut payload, mut series, mut previous) = (Vec::new(), Vec::new(), 0);
    columns::put_dates(&mut payload, &dates);
    for (instrument, closes) in tile {
        series.clear();
        encode_series(&mut series, closes, &dates);
        columns::put(&mut payload, (instrument.0 - previous).into());
        columns::put(&mut payload, series.len() as u64);
        payload.extend_from_slice(&series);
        previous = instrument.0;
    }
    let scope = Scope {
        dates: dates.first().copied().zip(dates.last().copied()),
        instruments: tile.first().zip(tile.last()).map(|(first, last)| (first.0, last.0)),
        ..Scope::default()
    };
    Draft { kind: Kind::Prices, scope, payload: payload.into() }
}

fn encode_series(bytes: &mut Vec<u8>, closes: &[Close], dates: &[Date]) {
    let ticks = |close: &Close| close.price.map_or(0, Price::ticks);
    let (mut exponent, mut step) = (Price::DECIMALS as u8, 10u64.pow(Price::DECIMALS));
    let mut mantissas = Vec::with_capacity(closes.len());
    for close in closes {
        while ticks(close) % step != 0 {
            (exponent, step) = (exponent - 1, step / 10);
            mantissas.iter_mut().for_each(|mantissa| *mantissa *= 10);
        }
        mantissas.push(ticks(close) / step);
    }
    let sparse = closes.len() < dates.len();
    let volumes = closes.iter().any(|close| close.volume.is_some());
    bytes.push(exponent | if sparse { SPARSE } else { 0 } | if volumes { VOLUMES } else { 0 });
    if sparse {
        let mut bitmap = vec![0; dates.len().div_ceil(8)];
        for slot in closes.iter().filter_map(|close| dates.binary_search(&close.date).ok()) {
            bitmap[slot / 8] |= 1 << (slot % 8);
        }
        bytes.extend(bitmap);
    }
    let mut previous = 0;
    for (close, mantissa) in closes.iter().zip(mantissas) {
        columns::put_step(bytes, previous, mantissa);
        previous = mantissa;
        if volumes {
            columns::put(bytes, close.volume.map_or(0, |volume| volume.saturating_add(1)));
        }
    }
}

/// A stored tile. A reader decodes only the instruments that it wants.
pub struct CloseTable<'a> {
    dates: Vec<Date>,
    rest: Reader<'a>,
    instrument: u32,
}

impl<'a> CloseTable<'a> {
    pub fn open(payload: &'a [u8]) -> Result<Self, Invalid> {
        let mut rest = Reader(payload);
        Ok(Self { dates: rest.dates().ok_or_else(malformed)?, rest, instrument: 0 })
    }

    pub fn next_series(&mut self) -> Result<Option<CloseSeries<'_>>, Invalid> {
        if self.rest.0.is_empty() {
            return Ok(None);
        }
        let step = self.rest.number().and_then(|step| u32::try_from(step).ok());
        self.instrument = step.and_then(|step| self.instrument.checked_add(step)).ok_or_else(malformed)?;
        let bytes = self.rest.section().ok_or_else(malformed)?;
        Ok(Some(CloseSeries { instrument: InstrumentNo(self.instrument), dates: &self.dates, bytes }))
    }
}

/// One instrument's part of a tile.
pub struct CloseSeries<'a> {
    pub instrument: InstrumentNo,
    dates: &'a [Date],
    bytes: &'a [u8],
}

impl CloseSeries<'_> {
    #[inline]
    pub fn for_each(&self, take: impl FnMut(Close)) -> Result<(), Invalid> {
        self.decode(take).ok_or_else(malformed)
    }

    #[inline]
    fn decode(&self, mut take: impl FnMut(Close)) -> Option<()> {
        let mut reader = Reader(self.bytes);
        let flags = *reader.take(1)?.first().filter(|flags| **flags < VOLUMES << 1)?;
        let step = 10u64.pow((flags & EXPONENT).into());
        let bitmap =
            if flags & SPARSE == 0 { None } else { Some(reader.take(self.dates.len().div_ceil(8))?) };
        let mut mantissa = 0;
        for (slot, date) in self.dates.iter().enumerate() {
            if bitmap.is_some_and(|bitmap| bitmap[slot / 8] & (1 << (slot % 8)) == 0) {
                continue;
            }
            mantissa = reader.step(mantissa)?;
            let price =
                if mantissa == 0 { None } else { Some(Price::from_ticks(mantissa.checked_mul(step)?)?) };
            let volume = if flags & VOLUMES == 0 { None } else { reader.number()?.checked_sub(1) };
            take(Close { date: *date, price, volume });
        }
        reader.0.is_empty().then_some(())
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    type Tile = Vec<(InstrumentNo, Vec<Close>)>;

    fn decode(payload: &[u8]) -> Result<Tile, Invalid> {
        let (mut table, mut tile) = (CloseTable::open(payload)?, Vec::new());
        while let Some(series) = table.next_series()? {
            let mut closes = Vec::new();
            series.for_each(|close| closes.push(close))?;
            tile.push((series.instrument, closes));
        }
        Ok(tile)
    }

    fn random_tile(random: &mut Rng) -> Tile {
        let (first, days) = (Date::FIRST + random.i32(0..100_000), random.i32(0..30));
        let mut series = |number| {
            let (step, gaps, volumes) = (10u64.pow(random.u32(0..12)), random.bool(), random.bool());
            let mut closes = Vec::new();
            for date in first.through(first + days) {
                let price = Price::from_ticks((random.u64(..) >> random.u32(0..40)) / step * step);
                let volume =
                    (volumes && random.bool()).then(|| random.u64(0..=MAX_VOLUME) >> random.u32(0..60));
                if date == first || !gaps || random.bool() {
                    closes.push(Close { date, price, volume });
                }
            }
            (InstrumentNo(number), closes)
        };
        [0, 1, 7, 300, 70_000].map(&mut series).into()
    }

    #[test]
    fn every_tile_reads_back() {
        let mut random = Rng::with_seed(2);
        for _ in 0..200 {
            let tile = random_tile(&mut random);
            assert_eq!(decode(&encode_closes(&tile).payload), Ok(tile));
        }
    }

    #[test]
    fn a_tile_that_is_cut_short_or_scrambled_is_never_the_same_and_never_panics() {
        let mut random = Rng::with_seed(3);
        for _ in 0..500 {
            let tile = random_tile(&mut random);
            let mut payload = encode_closes(&tile).payload.to_vec();
            assert_ne!(decode(&payload[..random.usize(..payload.len())]), Ok(tile));
            for _ in 0..4 {
                let slot = random.usize(..payload.len());
                payload[slot] = random.u8(..);
                let _ = decode(&payload);
            }
        }
    }
}
