//! Prices and rates as one rule book sees them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::rulebook::{Rounding, RuleBook};
use indexlog_model::{Currency, Date, Decimal, Id, Price, Unit, round};

use super::Listing;
use super::fx::RateTable;
use crate::state::Sourced;
use crate::{Error, Known, Result};

/// The price at which a stock stands, and the date that it is from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mark {
    pub quote: Quote,
    pub date: Date,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quote {
    Close(Price, Unit),
    /// An ex price, which stands until the next close.
    Theoretical(Decimal, Currency),
}

impl Mark {
    pub fn theoretical(price: Decimal, currency: Currency, date: Date) -> Self {
        Self { quote: Quote::Theoretical(price, currency), date }
    }

    /// Whether it is the stock's own close of that day, and neither an older one nor a theoretical price.
    #[inline]
    pub(crate) fn is_close_of(&self, date: Date) -> bool {
        self.date == date && matches!(self.quote, Quote::Close(..))
    }

    /// In the major currency.
    #[inline]
    pub fn price(&self) -> Decimal {
        match self.quote {
            Quote::Close(price, unit) => price.in_major(unit),
            Quote::Theoretical(price, _) => price,
        }
    }

    #[inline]
    pub fn currency(&self) -> Currency {
        match self.quote {
            Quote::Close(_, unit) => unit.currency,
            Quote::Theoretical(_, currency) => currency,
        }
    }
}

/// The closes that one index's committee has set, by stock and date, each with the entry of its decision.
pub(crate) type JudgedCloses = BTreeMap<(Id, Date), Sourced<Price>>;

/// Prices and rates in one currency, rounded and sourced as one version of a rule book says.
///
/// Each `IndexDay` has its own. It never guesses: a missing close or rate is an error that names it.
pub struct Pricer<'k> {
    pub(crate) known: &'k Known,
    pub(crate) currency: Currency,
    rounding: Rounding,
    source: Option<&'k Id>,
    judged: Option<&'k JudgedCloses>,
    tables: RefCell<Vec<(Currency, Currency, Arc<RateTable>)>>,
}

impl<'k> Pricer<'k> {
    pub fn new(known: &'k Known, rules: &'k RuleBook) -> Self {
        let source = rules.calculation.fx_source.as_ref();
        Self {
            known,
            currency: rules.currency,
            rounding: rules.rounding,
            source,
            judged: None,
            tables: RefCell::default(),
        }
    }

    /// These closes then stand in for the recorded ones.
    pub(crate) fn with_judged(self, judged: &'k JudgedCloses) -> Self {
        Self { judged: Some(judged).filter(|judged| !judged.is_empty()), ..self }
    }

    pub(crate) fn has_judged_closes(&self) -> bool {
        self.judged.is_some()
    }

    /// The judged close that a stock's price is, if it is one.
    pub(crate) fn judged(&self, id: &Id, mark: Mark) -> Option<&'k Sourced<Price>> {
        self.judged?.get(&(id.clone(), mark.date)).filter(|_| matches!(mark.quote, Quote::Close(..)))
    }

    /// A stock's last close on or before a date, recorded or judged.
    pub(crate) fn last_close(&self, listing: &Listing, date: Date) -> Result<Option<(Date, Price)>> {
        let (recorded, key) =
            (self.known.closes().last(listing.number(), date)?, |date| (listing.id().clone(), date));
        let judged = self.judged.and_then(|all| all.range(..=key(date)).next_back());
        let judged =
            judged.filter(|((id, _), _)| id == listing.id()).map(|((_, date), price)| (*date, price.fact));
        Ok(recorded.into_iter().chain(judged).max_by_key(|(date, _)| *date))
    }

    /// With no rounding, and rates from any source.
    pub(super) fn plain(known: &'k Known, currency: Currency) -> Self {
        Self {
            known,
            currency,
            rounding: Rounding::default(),
            source: None,
            judged: None,
            tables: RefCell::default(),
        }
    }

    /// Index currency for one unit of another, rounded as the rule book says.
    #[inline]
    pub fn fx(&self, from: Currency, date: Date) -> Result<Decimal> {
        if from == self.currency {
            return Ok(Decimal::ONE);
        }
        self.rounded_rate(from, self.convert(from, self.currency, date)?)
    }

    #[inline]
    pub(crate) fn rounded_rate(&self, from: Currency, rate: Decimal) -> Result<Decimal> {
        match self.rounding.fx.map_or(rate, |decimals| round(rate, decimals)) {
            rounded if rounded.is_zero() => {
                Err(Error::Impossible(format!("the rate of {from}, {rate}, rounds to zero")))
            }
            rounded => Ok(rounded),
        }
    }

    /// What one `from` costs in `to`, unrounded.
    #[inline]
    pub(crate) fn convert(&self, from: Currency, to: Currency, date: Date) -> Result<Decimal> {
        if from == to {
            return Ok(Decimal::ONE);
        }
        self.quoted(from, to, date).map(|(rate, _)| rate)
    }

    /// The date of the older fixing behind a rate into the index currency.
    pub(crate) fn fixed_on(&self, from: Currency, date: Date) -> Result<Date> {
        self.conversion_fixed_on(from, self.currency, date)
    }

    /// The date of the older fixing behind any rate.
    pub(crate) fn conversion_fixed_on(&self, from: Currency, to: Currency, date: Date) -> Result<Date> {
        self.quoted(from, to, date).map(|(_, fixed)| fixed)
    }

    #[inline]
    fn quoted(&self, from: Currency, to: Currency, date: Date) -> Result<(Decimal, Date)> {
        let mut tables = self.tables.borrow_mut();
        let slot = tables.iter().position(|(a, b, _)| (*a, *b) == (from, to)).unwrap_or(tables.len());
        if slot == tables.len() {
            tables.push((from, to, self.known.fx()?.table(from, to, self.source)));
        }
        match tables[slot].2.get(date) {
            Some(quoted) => Ok(quoted),
            None => self.known.fx()?.quote(&tables[slot].2, date),
        }
    }

    /// A close, rounded in its major currency as the rule book says.
    #[inline]
    pub(crate) fn close(&self, id: &Id, price: Price, unit: Unit, date: Date) -> Result<Mark> {
        let unrounded = Mark { quote: Quote::Close(price, unit), date };
        let Some(decimals) = self.rounding.prices else { return Ok(unrounded) };
        if let Some(price) = decimals.checked_sub(unit.shift()).and_then(|decimals| price.round(decimals)) {
            return Ok(Mark { quote: Quote::Close(price, unit), date });
        }
        let rounded = Price::try_from(round(unrounded.price(), decimals)).map_err(|_| {
            Error::Impossible(format!(
                "the close of {id} on {date}, {price} {unit}, rounds to zero at {decimals} decimals"
            ))
        })?;
        Ok(Mark { quote: Quote::Close(rounded, unit.currency.into()), date })
    }

    /// Where a stock stands at a day's close: its last close, through any actions since.
    pub(crate) fn at_close(&self, listing: &Listing, date: Date) -> Result<Option<Mark>> {
        self.carried(listing, date, date)
    }

    /// Where a stock stands at a day's open, after that morning's actions.
    pub(crate) fn at_open(&self, listing: &Listing, date: Date) -> Result<Option<Mark>> {
        self.carried(listing, date - 1, date)
    }

    /// As [`Self::at_close`], for a stock that must have a price.
    pub(crate) fn needed_at_close(&self, listing: &Listing, date: Date) -> Result<Mark> {
        self.at_close(listing, date)?.ok_or_else(|| Error::MissingPrice { id: listing.id().clone(), date })
    }

    fn carried(
        &self,
        listing: &Listing,
        closes_through: Date,
        actions_through: Date,
    ) -> Result<Option<Mark>> {
        let Some((date, price)) = self.last_close(listing, closes_through)? else {
            return Ok(None);
        };
        self.carry(listing, self.close(listing.id(), price, listing.unit(date), date)?, actions_through)
            .map(Some)
    }

    /// Takes a close through the actions after its date.
    pub(super) fn carry(&self, listing: &Listing, mut mark: Mark, through: Date) -> Result<Mark> {
        if mark.date < through {
            for morning in self.known.actions().mornings(listing.number(), mark.date + 1, through)? {
                mark =
                    self.adjust(listing, mark, morning)?.last().map_or(mark, |adjustment| adjustment.after);
            }
        }
        Ok(mark)
    }
}
