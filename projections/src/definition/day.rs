//! One index on one date.

use indexlog_model::facts::Disruption;
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{CalendarName, Date, Id};

use super::Index;
use crate::market::{Listing, Pricer, Session};
use crate::state::Sourced;
use crate::{Error, Known, Result};

/// One index on one date: what a review or a step of the calculation needs in order to look things up.
///
/// `rules` is always the version that is in force on `date`, and `pricer` rounds and converts as that version says.
/// It knows nothing of what the index holds.
pub(crate) struct IndexDay<'k> {
    pub(crate) known: &'k Known,
    pub(crate) index: &'k Index,
    pub(crate) rules: &'k RuleBook,
    pub(crate) pricer: Pricer<'k>,
    pub(crate) date: Date,
}

impl<'k> IndexDay<'k> {
    pub(crate) fn new(known: &'k Known, index: &'k Index, date: Date) -> Self {
        let rules = index.rules_on(date);
        Self {
            known,
            index,
            rules,
            pricer: Pricer::new(known, rules).with_judged(&index.judged_closes),
            date,
        }
    }

    /// The same index on another date.
    pub(crate) fn on(&self, date: Date) -> Self {
        Self::new(self.known, self.index, date)
    }

    /// Moves on to the next date.
    pub(crate) fn advance(&mut self) {
        self.date = self.date + 1;
        if !std::ptr::eq(self.index.rules_on(self.date), self.rules) {
            *self = Self::new(self.known, self.index, self.date);
        }
    }

    pub(crate) fn is_calculated(&self) -> Result<bool> {
        self.known.calendars()?.trading_days(self.rules).includes(self.date)
    }

    pub(crate) fn listing(&self, name: &str) -> Result<&'k Listing> {
        self.known.instruments().find(name)
    }

    /// Today's disruptions that count for this index.
    pub(crate) fn disruptions(&self) -> Result<impl Iterator<Item = &'k Sourced<Disruption>> + use<'k>> {
        let (first, index) = (|date| (date, None, None, None), self.index.recorded_as());
        let today =
            self.known.disruptions()?.range(first(self.date)..first(self.date + 1)).map(|(_, own)| own);
        Ok(today.filter(move |own| own.index.as_deref().is_none_or(|named| named == index)))
    }

    /// Whether an exchange or a stock is disrupted today.
    pub(crate) fn is_disrupted(&self, exchange: Option<&CalendarName>, id: Option<&Id>) -> Result<bool> {
        let (all, own) = (self.known.disruptions()?, self.index.recorded_as().parse().ok());
        let key = |index| (self.date, exchange.cloned(), id.cloned(), index);
        Ok(all.contains_key(&key(None)) || all.contains_key(&key(own)))
    }

    pub(crate) fn has_ended(&self, listing: &Listing) -> Result<bool> {
        Ok(self.known.actions().ending(listing.number(), self.date)?.is_some())
    }

    /// Whether a stock's exchange has a session today, and did open.
    pub(crate) fn could_trade(&self, id: &Id, purpose: &str) -> Result<bool> {
        let missing =
            || Error::MissingValue { id: id.clone(), what: "exchange".into(), purpose: purpose.into() };
        let exchange: &CalendarName =
            self.listing(id)?.on(self.date).exchange.as_ref().ok_or_else(missing)?;
        Ok(self.known.calendars()?.session(exchange, self.date)? != Session::Closed
            && !self.is_disrupted(Some(exchange), None)?)
    }
}
