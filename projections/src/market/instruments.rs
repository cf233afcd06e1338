//! Instruments, and their descriptions through time.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::{Facts, Position};
use indexlog_model::facts::{Fact, Instrument};
use indexlog_model::{Date, Id, InstrumentNo, Isin, Unit, did_you_mean, quoted};

use crate::state::{FactMap, Record, Sourced};
use crate::{Error, Result};

/// One instrument. Its earliest description also holds before its own date.
#[derive(Debug)]
pub struct Listing {
    first: (Instrument, Unit),
    changes: Vec<(Instrument, Unit)>,
}

impl Listing {
    #[inline]
    pub fn id(&self) -> &Id {
        &self.first.0.id
    }

    #[inline]
    pub fn number(&self) -> InstrumentNo {
        self.first.0.number
    }

    #[inline]
    pub fn on(&self, date: Date) -> &Instrument {
        &self.version(date).0
    }

    /// What its closes of that date are quoted in.
    #[inline]
    pub fn unit(&self, date: Date) -> Unit {
        self.version(date).1
    }

    /// Its quote unit, if that is the same on every date.
    pub(crate) fn only_unit(&self) -> Option<Unit> {
        self.changes.iter().all(|(_, unit)| *unit == self.first.1).then_some(self.first.1)
    }

    /// Every description that it has had, oldest first.
    pub fn descriptions(&self) -> impl Iterator<Item = &Instrument> {
        std::iter::once(&self.first).chain(&self.changes).map(|(description, _)| description)
    }

    /// If it has a ticker on a date, since when. Unlike the rest of a description, a ticker does not hold before its date.
    fn ticker_since(&self, ticker: &str, date: Date) -> Option<Option<Date>> {
        let so_far = self.descriptions().take_while(|description| description.date <= Some(date));
        so_far.fold(None, |since, description| {
            (description.ticker.as_deref() == Some(ticker)).then(|| since.unwrap_or(description.date))
        })
    }

    #[inline]
    fn version(&self, date: Date) -> &(Instrument, Unit) {
        self.changes.iter().rev().find(|(change, _)| change.date <= Some(date)).unwrap_or(&self.first)
    }
}

pub struct Instruments {
    /// In the order of their ids.
    listings: Vec<Listing>,
    /// For each number, the slot in `listings`.
    places: Vec<Option<usize>>,
    #[allow(clippy::disallowed_types, reason = "it is only looked up, so its order cannot matter")]
    numbers: foldhash::HashMap<Id, InstrumentNo>,
    by_isin: BTreeMap<Isin, Vec<usize>>,
    by_ticker: BTreeMap<Id, BTreeSet<usize>>,
    first_dates: BTreeMap<Position, Date>,
}

impl Instruments {
    /// More than any market has, and few enough that a table of them is small.
    pub const MAX: usize = 2_000_000;

    pub(crate) fn new(records: &[Record], numbering: &[Record]) -> Result<Self> {
        let mut listings: Vec<Listing> = Vec::new();
        let (rows, first_dates) = rows(records)?;
        for row in rows.into_values() {
            match listings.last_mut().filter(|listing| *listing.id() == row.id) {
                Some(listing) => {
                    let (before, unit) = listing.version(Date::LAST);
                    listing.changes.push((before.changed_by(&row), row.currency.unwrap_or(*unit)));
                }
                None => listings.extend(
                    row.currency.map(|unit| Listing { first: (row.fact, unit), changes: Vec::new() }),
                ),
            }
        }
        let mut places = vec![None; numbers_used(numbering)?];
        let mut by_isin: BTreeMap<Isin, Vec<usize>> = BTreeMap::new();
        let mut by_ticker: BTreeMap<Id, BTreeSet<usize>> = BTreeMap::new();
        for (slot, listing) in listings.iter().enumerate() {
            for ticker in listing.descriptions().filter_map(|description| description.ticker.clone()) {
                by_ticker.entry(ticker).or_default().insert(slot);
            }
            match places.get_mut(listing.number().index()) {
                Some(bucket @ None) => *bucket = Some(slot),
                _ => {
                    return Err(Error::Impossible(format!(
                        "the log gives {} a number that is not its own",
                        listing.id()
                    )));
                }
            }
            for isin in listing.descriptions().filter_map(|description| description.isin.clone()) {
                let holders = by_isin.entry(isin).or_default();
                holders.extend(Some(slot).filter(|slot| holders.last() != Some(slot)));
            }
        }
        let numbers = listings.iter().map(|listing| (listing.id().clone(), listing.number())).collect();
        Ok(Self { listings, places, numbers, by_isin, by_ticker, first_dates })
    }

    /// The first date whose results an event of instruments can have changed.
    pub(crate) fn first_date_changed(&self, event: Position) -> Date {
        self.first_dates.get(&event).copied().unwrap_or(Date::FIRST)
    }

    /// One more than the highest number that was ever given out.
    pub fn numbers_used(&self) -> usize {
        self.places.len()
    }

    /// In the order of their ids.
    pub fn all(&self) -> &[Listing] {
        &self.listings
    }

    #[inline]
    pub fn by_id(&self, id: &str) -> Option<&Listing> {
        self.listings.get(self.places[self.number_of(id)?.index()]?)
    }

    #[inline]
    pub(crate) fn number_of(&self, id: &str) -> Option<InstrumentNo> {
        self.numbers.get(id).copied()
    }

    #[inline]
    pub fn by_number(&self, number: InstrumentNo) -> Result<&Listing> {
        let slot = self.places.get(number.index()).copied().flatten();
        slot.map(|slot| &self.listings[slot]).ok_or_else(|| self.unknown(&format!("number {}", number.0)))
    }

    /// Every instrument that has had this ISIN.
    pub fn by_isin(&self, isin: &str) -> impl Iterator<Item = &Listing> {
        self.by_isin.get(isin).into_iter().flatten().map(|slot| &self.listings[*slot])
    }

    /// Whether any instrument has had this ticker.
    pub fn is_ticker(&self, name: &str) -> bool {
        self.by_ticker.contains_key(name)
    }

    /// A ticker belongs to the instrument that took it last.
    pub fn by_ticker(&self, ticker: &str, date: Date) -> Result<Option<&Listing>> {
        let ever = self.by_ticker.get(ticker).into_iter().flatten().map(|slot| &self.listings[*slot]);
        let holders = ever.filter_map(|listing| Some((listing.ticker_since(ticker, date)?, listing)));
        let latest = holders.clone().map(|(since, _)| since).max();
        match holders
            .filter(|(since, _)| Some(*since) == latest)
            .map(|(_, listing)| listing)
            .collect::<Vec<_>>()[..]
        {
            [] => Ok(None),
            [listing] => Ok(Some(listing)),
            [one, other, ..] => Err(Error::Impossible(format!(
                "both {} and {} have the ticker {ticker} on {date}; name the instrument by its id or ISIN",
                one.id(),
                other.id()
            ))),
        }
    }

    /// By id, or else by ISIN.
    pub fn find(&self, name: &str) -> Result<&Listing> {
        if let Some(listing) = self.by_id(name) {
            return Ok(listing);
        }
        match self.by_isin(name).collect::<Vec<_>>()[..] {
            [listing] => Ok(listing),
            [] => Err(self.unknown(name)),
            ref several => {
                let ids: Vec<&str> = several.iter().map(|listing| &**listing.id()).collect();
                Err(Error::AmbiguousIsin { isin: name.into(), ids: ids.join(", ") })
            }
        }
    }

    /// Tickers that are one letter apart are different companies, so only another spelling is suggested.
    #[cold]
    fn unknown(&self, name: &str) -> Error {
        let ids = self.listings.iter().map(|listing| &**listing.id());
        let suggestion = did_you_mean(name, ids.filter(|id| id.eq_ignore_ascii_case(name)));
        Error::UnknownInstrument { name: quoted(name), suggestion }
    }
}

/// The rows that stand, and each event's reach. A new instrument reaches nothing, since it has no closes yet and no index
/// can have held it. A change reaches its date, unless it is the first description, which holds for all dates.
fn rows(records: &[Record]) -> Result<(FactMap<Instrument>, BTreeMap<Position, Date>)> {
    let (mut rows, mut first_dates) = (FactMap::<Instrument>::new(), BTreeMap::new());
    for record in records {
        let Facts::<Instrument> { facts, withdrawn } = record.event()?;
        let own = |row: &Instrument| {
            let mut recorded = rows.range((row.id.clone(), None)..).map(|(_, old)| old);
            let first = recorded.next().filter(|first| first.id == row.id)?;
            Some(row.date.filter(|_| first.date < row.date).unwrap_or(Date::FIRST))
        };
        first_dates.insert(
            record.position,
            facts.iter().chain(&withdrawn).filter_map(own).min().unwrap_or(Date::LAST),
        );
        withdrawn.iter().for_each(|row| drop(rows.remove(&row.key())));
        rows.extend(facts.into_iter().map(|fact| (fact.key(), Sourced { fact, entry: record.position })));
    }
    Ok((rows, first_dates))
}

/// A number is never given out twice, even when its instrument has been withdrawn.
fn numbers_used(records: &[Record]) -> Result<usize> {
    records.iter().try_fold(0, |used, record| {
        let highest = match record.scope.instruments {
            Some((_, high)) => Some(high),
            None => record.event::<Facts<Instrument>>()?.facts.iter().map(|row| row.number).max(),
        };
        match highest.map_or(0, |number| number.index() + 1) {
            count if count > Instruments::MAX => {
                Err(record.damaged("an instrument's number is out of range"))
            }
            count => Ok(count.max(used)),
        }
    })
}
