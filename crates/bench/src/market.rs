//! A large synthetic market, written day by day.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use fastrand::Rng;
use indexlog_model::Date;

use crate::Result;

pub(crate) struct Venue {
    pub(crate) exchange: &'static str,
    pub(crate) country: &'static str,
    unit: &'static str,
    /// Quote units for a euro.
    per_euro: f64,
    decimals: usize,
    days_between_dividends: i32,
}

const fn venue(
    exchange: &'static str,
    country: &'static str,
    unit: &'static str,
    per_euro: f64,
    decimals: usize,
    days: i32,
) -> Venue {
    Venue { exchange, country, unit, per_euro, decimals, days_between_dividends: days }
}

pub(crate) const VENUES: [Venue; 5] = [
    venue("XNYS", "US", "USD", 1.2, 2, 91),
    venue("XTKS", "JP", "JPY", 130.0, 1, 182),
    venue("XLON", "GB", "GBp", 85.0, 2, 182),
    venue("XETR", "DE", "EUR", 1.0, 3, 364),
    venue("XPAR", "FR", "EUR", 1.0, 3, 364),
];
pub(crate) const RATINGS: [&str; 7] = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"];
pub(crate) const SECTORS: [&str; 10] = [
    "Energy",
    "Materials",
    "Industrials",
    "Consumer",
    "Health",
    "Financials",
    "Technology",
    "Media",
    "Utilities",
    "Property",
];
pub(crate) const KINDS: [&str; 5] = ["instruments", "fx", "actions", "attributes", "prices"];
const HEADERS: [&str; 5] = [
    "id,currency,country,exchange",
    "date,base,quote,rate",
    "ex_date,id,type,amount,new,old",
    "date,id,shares_outstanding,free_float,rating,sector",
    "date,id,close,volume",
];

/// The market has a fixed number of places. Half are in New York, and a fifth in Tokyo.
pub(crate) fn venue_of(slot: usize) -> usize {
    [0, 0, 0, 0, 0, 1, 1, 2, 3, 4][slot % 10]
}

/// In a fifth of the places companies come and go, at 5% a year.
pub(crate) fn is_lasting(slot: usize) -> bool {
    !(slot / 10).is_multiple_of(5)
}

pub(crate) fn id(number: usize) -> String {
    format!("S{number:05}")
}

struct Stock {
    id: String,
    /// In euros.
    price: f64,
    shares: f64,
    rating: usize,
    /// The day of its cycles on which it pays and reports.
    phase: i32,
    pays: bool,
    is_new: bool,
    owes_dividend: bool,
}

pub(crate) struct Market {
    random: Rng,
    stocks: Vec<Stock>,
    listed: usize,
    has_volumes: bool,
    rates: [f64; 3],
    holidays: Vec<BTreeSet<Date>>,
    pub(crate) closes: u64,
}

type Files = [BufWriter<File>; 5];

impl Market {
    /// `holidays` are those of each venue.
    pub(crate) fn new(slots: usize, has_volumes: bool, holidays: Vec<BTreeSet<Date>>) -> Self {
        let mut market = Self {
            random: Rng::with_seed(1),
            stocks: Vec::new(),
            listed: 0,
            has_volumes,
            rates: [0.0; 3],
            holidays,
            closes: 0,
        };
        market.stocks = (0..slots).map(|_| market.list()).collect();
        market
    }

    fn list(&mut self) -> Stock {
        let random = &mut self.random;
        self.listed += 1;
        Stock {
            id: id(self.listed - 1),
            price: 10.0 + 90.0 * random.f64(),
            shares: 2e6 / (0.002 + random.f64()),
            rating: random.usize(..RATINGS.len()),
            phase: random.i32(0..364),
            pays: random.f64() < 0.75,
            is_new: true,
            owes_dividend: false,
        }
    }

    /// Writes a file of each kind for a span of dates.
    pub(crate) fn write(&mut self, folder: &Path, from: Date, through: Date) -> Result<()> {
        std::fs::create_dir_all(folder)?;
        let open = |kind: &str| File::create(folder.join(format!("{kind}.csv"))).map(BufWriter::new);
        let mut files: Files =
            [open(KINDS[0])?, open(KINDS[1])?, open(KINDS[2])?, open(KINDS[3])?, open(KINDS[4])?];
        files.iter_mut().zip(HEADERS).try_for_each(|(file, header)| writeln!(file, "{header}"))?;
        for date in from.through(through) {
            self.day(date, &mut files)?;
        }
        Ok(files.iter_mut().try_for_each(Write::flush)?)
    }

    fn bell(&mut self) -> f64 {
        (self.random.f64() + self.random.f64() + self.random.f64() - 1.5) * 2.0
    }

    fn day(&mut self, date: Date, files: &mut Files) -> Result<()> {
        let (day, mood) = (date.to_string(), 0.008 * self.bell());
        for (slot, (quote, usual)) in [("USD", 1.2), ("JPY", 130.0), ("GBP", 0.85)]
            .into_iter()
            .enumerate()
            .filter(|_| date.is_weekday())
        {
            self.rates[slot] = 0.999 * self.rates[slot] + 0.004 * self.bell();
            writeln!(files[1], "{day},EUR,{quote},{:.5}", usual * (1.0 + self.rates[slot]))?;
        }
        let open: Vec<bool> =
            self.holidays.iter().map(|holidays| date.is_weekday() && !holidays.contains(&date)).collect();
        for slot in 0..self.stocks.len() {
            let (venue, stock) = (&VENUES[venue_of(slot)], &mut self.stocks[slot]);
            stock.owes_dividend |=
                stock.pays && (date.number() + stock.phase) % venue.days_between_dividends == 0;
            if open[venue_of(slot)] {
                self.session(slot, date, &day, mood, files)?;
            }
        }
        Ok(())
    }

    fn session(&mut self, slot: usize, date: Date, day: &str, mood: f64, files: &mut Files) -> Result<()> {
        let [instruments, _, actions, attributes, prices] = files;
        if !is_lasting(slot) && !self.stocks[slot].is_new && self.random.f64() < 0.05 / 250.0 {
            writeln!(actions, "{day},{},delisting,,,", self.stocks[slot].id)?;
            self.stocks[slot] = self.list();
        }
        let (venue, step) = (&VENUES[venue_of(slot)], mood + 0.014 * self.bell());
        let (stock, random) = (&mut self.stocks[slot], &mut self.random);
        let (id, is_new) = (&stock.id, std::mem::take(&mut stock.is_new));
        let split = [(stock.price > 250.0, 2.0, 1.0), (stock.price < 3.0, 1.0, 5.0)]
            .into_iter()
            .find(|(is_due, ..)| *is_due);
        if is_new {
            writeln!(instruments, "{id},{},{},{}", venue.unit, venue.country, venue.exchange)?;
        } else if let Some((_, new, old)) = split {
            writeln!(actions, "{day},{id},split,,{new},{old}")?;
            (stock.price, stock.shares) = (stock.price * old / new, stock.shares * new / old);
        } else if std::mem::take(&mut stock.owes_dividend) {
            let amount = stock.price * 0.025 * f64::from(venue.days_between_dividends) / 364.0;
            writeln!(actions, "{day},{id},dividend,{:.3},,", amount * venue.per_euro)?;
            stock.price -= amount;
        }
        // Once a year, on a weekday of its own.
        if is_new || (date.number() + 3).rem_euclid(364) == stock.phase / 7 * 7 + stock.phase % 5 {
            stock.rating = (stock.rating + random.usize(..3)).saturating_sub(1).min(RATINGS.len() - 1);
            let sector = if is_new { SECTORS[random.usize(..SECTORS.len())] } else { "" };
            writeln!(
                attributes,
                "{day},{id},{:.0},{:.2},{},{sector}",
                stock.shares,
                0.3 + 0.7 * random.f64(),
                RATINGS[stock.rating]
            )?;
        }
        stock.price *= 1.0003 + step;
        let volume = stock.shares * 0.008 * (0.1 + random.f64());
        self.closes += 1;
        write!(prices, "{day},{id},{:.*},", venue.decimals, stock.price * venue.per_euro)?;
        Ok(if self.has_volumes { writeln!(prices, "{}", volume as u64) } else { writeln!(prices) }?)
    }
}
