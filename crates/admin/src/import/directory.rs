//! Tells the readers of files which instrument a name stands for.

use foldhash::HashMap;
use indexlog_import::{Directory, Unresolved};
use indexlog_model::{Date, Id, InstrumentNo, Unit};
use indexlog_projections::Error;
use indexlog_projections::market::{Instruments, Listing};

pub(crate) struct Names<'k> {
    instruments: &'k Instruments,
    /// The ids that are nobody's ticker, and so mean the same in any column and on any date.
    plain: HashMap<&'k str, InstrumentNo>,
}

impl<'k> Names<'k> {
    pub(crate) fn new(instruments: &'k Instruments) -> Self {
        let plain = instruments.all().iter().filter(|listing| !instruments.is_ticker(listing.id()));
        Self { instruments, plain: plain.map(|listing| (&**listing.id(), listing.number())).collect() }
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
}
