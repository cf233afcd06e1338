//! Tells the readers of files which instrument a name stands for.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};
use indexlog_import::{Directory, Unresolved};
use indexlog_model::facts::Instrument;
use indexlog_model::{Date, Id, InstrumentNo, Unit};
use indexlog_projections::market::{Instruments, Listing};
use indexlog_projections::{Error, Known};

pub(crate) struct Names<'k> {
    known: &'k Known,
    instruments: &'k Instruments,
    /// The ids that are nobody's ticker, and so mean the same in any column and on any date.
    plain: HashMap<&'k str, InstrumentNo>,
    /// The tickers that have stood for more than one instrument.
    reused: HashSet<&'k str>,
    exchanges: OnceCell<HashSet<&'k str>>,
}

impl<'k> Names<'k> {
    pub(crate) fn new(known: &'k Known) -> Self {
        let instruments = known.instruments();
        let plain = instruments.all().iter().filter(|listing| !instruments.is_ticker(listing.id()));
        let (mut holders, mut reused) = (HashMap::default(), HashSet::default());
        for own in instruments.all().iter().flat_map(Listing::descriptions) {
            let Some(ticker) = own.ticker.as_deref() else { continue };
            let first = instruments.by_id(ticker).map_or(own.number, Listing::number);
            reused.extend((*holders.entry(ticker).or_insert(first) != own.number).then_some(ticker));
        }
        Self {
            known,
            instruments,
            plain: plain.map(|listing| (&**listing.id(), listing.number())).collect(),
            reused,
            exchanges: OnceCell::new(),
        }
    }

    #[cold]
    fn search(&self, name: &str, date: Date, is_ticker: bool) -> Result<&Listing, Error> {
        match self.instruments.find(name) {
            Ok(listing) if !is_ticker => Ok(listing),
            found => self.instruments.by_ticker(name, date)?.map_or(found, Ok),
        }
    }
}

impl Directory for Names<'_> {
    #[inline]
    fn find(&self, name: &str, date: Date, is_ticker: bool) -> Result<InstrumentNo, Unresolved> {
        if let Some(number) = self.plain.get(name) {
            return Ok(*number);
        }
        self.search(name, date, is_ticker).map(Listing::number).map_err(|error| {
            let is_unknown = matches!(error, Error::UnknownInstrument { .. });
            let cause = match is_unknown && self.instruments.is_ticker(name) {
                true => format!("no instrument has the ticker {name} on {date}"),
                false => error.to_string(),
            };
            Unresolved { cause, is_unknown }
        })
    }

    fn always(&self, name: &str) -> Option<InstrumentNo> {
        self.plain.get(name).copied()
    }

    fn knows(&self, name: &str) -> bool {
        self.plain.contains_key(name)
            || self.instruments.is_ticker(name)
            || self.instruments.by_isin(name).next().is_some()
    }

    fn describe(&self, number: InstrumentNo, date: Date) -> Option<(&Id, Unit)> {
        self.instruments.by_number(number).ok().map(|listing| (listing.id(), listing.unit(date)))
    }

    fn descriptions(&self, number: InstrumentNo) -> Vec<&Instrument> {
        self.instruments.by_number(number).into_iter().flat_map(Listing::descriptions).collect()
    }

    fn with_isin(&self, isin: &str) -> Vec<InstrumentNo> {
        self.instruments.by_isin(isin).map(Listing::number).collect()
    }

    #[inline]
    fn is_reused(&self, name: &str) -> bool {
        !self.reused.is_empty() && self.reused.contains(name)
    }

    fn has_exchange(&self, name: &str) -> bool {
        let exchanges = self.exchanges.get_or_init(|| {
            let listed = self
                .instruments
                .all()
                .iter()
                .flat_map(Listing::descriptions)
                .filter_map(|own| own.exchange.as_deref());
            let calendars =
                self.known.calendars().into_iter().flat_map(|all| all.all()).map(|calendar| &*calendar.name);
            listed.chain(calendars).collect()
        });
        exchanges.contains(name)
    }
}
