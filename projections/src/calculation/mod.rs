//! The daily calculation of one index. docs/method.md gives the formulas.

mod attribution;
pub(crate) mod basket;
mod checkpoint;
mod decisions;
mod distributions;
mod fee;
mod holdings;
mod holidays;
mod idle_decisions;
mod journal;
mod mergers;
mod opening;
mod pending;
mod rebalance;
mod reference;
mod reviews;
mod run;
mod snapshot;
mod stopped;
mod tax;
mod treatments;

pub(crate) use attribution::{Attribution, LevelStep, Points};
pub use checkpoint::{Checkpoint, Checkpoints, Series};
pub(crate) use holdings::{Holding, Holdings, TradingStatus};
pub use holidays::last_date_with_prices;
pub use journal::{Cause, Change, Flag, Move, Rebalance};
pub(crate) use journal::{Journal, Suspension};
pub(crate) use run::{Phase, Run};
pub(crate) use stopped::can_mend_a_review;

use indexlog_model::facts::Disruption;
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{CalendarName, Date, Id};

use crate::market::{Listing, Pricer};
use crate::{Index, Known, Result, Sourced};

/// One index on one date: what every step of the calculation needs to look things up.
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
        Self { known, index, rules, pricer: Pricer::new(known, rules), date }
    }

    /// The same index on another date.
    pub(crate) fn on(&self, date: Date) -> Self {
        Self::new(self.known, self.index, date)
    }

    fn advance(&mut self) {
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
}
