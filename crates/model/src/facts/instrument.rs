//! Listed lines of stock.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, agree, require, write_given};
use crate::event::Kind;
use crate::{CalendarName, Country, Date, Id, InstrumentNo, Invalid, Isin, Text, Unit};

words! {
    #[derive(Default)]
    InstrumentType is "a type of instrument" {
        #[default]
        Common = "common",
        Adr = "adr",
        Gdr = "gdr",
        Reit = "reit",
        Preferred = "preferred",
    }
}

/// An instrument's description. With a date, it changes the fields that it gives from then on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Instrument {
    pub id: Id,
    pub number: InstrumentNo,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date: Option<Date>,
    /// The quote unit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<Unit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<Text>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub isin: Option<Isin>,
    /// What vendors call it, where that is not its id. It can pass to another instrument from a date.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ticker: Option<Id>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub country: Option<Country>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tax_country: Option<Country>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exchange: Option<CalendarName>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub issuer: Option<Id>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub r#type: Option<InstrumentType>,
}

/// Builds an instrument from two, field by field.
macro_rules! combine {
    ($earlier:expr, $later:expr, $how:expr) => {
        combine!($earlier, $later, $how, currency, name, isin, ticker, country, tax_country, exchange, issuer, r#type)
    };
    ($earlier:expr, $later:expr, $how:expr, $($field:ident),+) => {
        Some(Instrument {
            id: $later.id.clone(),
            number: $earlier.number,
            date: $later.date,
            $($field: $how(&$earlier.$field, &$later.$field)?,)+
        })
    };
}

impl Instrument {
    /// An instrument of which only the id is known. It gets its number when it is recorded.
    pub fn new(id: Id) -> Self {
        Self {
            id,
            number: InstrumentNo::default(),
            date: None,
            currency: None,
            name: None,
            isin: None,
            ticker: None,
            country: None,
            tax_country: None,
            exchange: None,
            issuer: None,
            r#type: None,
        }
    }

    /// The description after a dated change.
    pub fn changed_by(&self, change: &Self) -> Self {
        fn newer<T: Clone>(earlier: &Option<T>, later: &Option<T>) -> Option<Option<T>> {
            Some(later.clone().or_else(|| earlier.clone()))
        }
        let changed = || combine!(self, change, newer);
        changed().unwrap_or_else(|| change.clone())
    }
}

impl Fact for Instrument {
    const KIND: Kind = Kind::Instruments;

    type Key = (Id, Option<Date>);

    fn key(&self) -> Self::Key {
        (self.id.clone(), self.date)
    }

    fn date(&self) -> Option<Date> {
        self.date
    }

    fn instrument(&self) -> Option<&Id> {
        Some(&self.id)
    }

    fn check(&self) -> Result<(), Invalid> {
        require(self.currency.is_some() || self.date.is_some(), || "currency is empty".into())
    }

    /// A later row can fill a field that was empty.
    fn merge(&self, later: &Self) -> Option<Self> {
        combine!(self, later, agree)
    }
}

impl fmt::Display for Instrument {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.id)?;
        if let Some(date) = self.date {
            write!(formatter, " from {date}")?;
        }
        if let Some(name) = &self.name {
            write!(formatter, ", name {}", crate::quoted(name))?;
        }
        write_given!(formatter, self, currency, isin, ticker, country, tax_country, exchange, issuer, r#type);
        Ok(())
    }
}
