//! The market data that is built only when an answer needs it.

use std::collections::BTreeMap;

use indexlog_model::event::Facts;
use indexlog_model::facts::{Disruption, Instrument, InterestRate, TaxRate};
use indexlog_model::{Id, InstrumentNo};

use super::{Calendars, Fx};
use crate::state::FactMap;
use crate::{Known, Result};

impl Known {
    pub fn fx(&self) -> Result<&Fx> {
        self.on_demand.fx.get(|| Ok(Fx::new(self.all_facts()?)))
    }

    pub fn calendars(&self) -> Result<&Calendars> {
        self.on_demand.calendars.get(|| Ok(Calendars::new(self.all_facts()?)))
    }

    pub(crate) fn disruptions(&self) -> Result<&FactMap<Disruption>> {
        self.on_demand.disruptions.get(|| self.all_facts())
    }

    /// Every interest rate, by id and date.
    pub fn interest_rates(&self) -> Result<&FactMap<InterestRate>> {
        self.on_demand.rates.get(|| self.all_facts())
    }

    pub(crate) fn tax_rates(&self) -> Result<&FactMap<TaxRate>> {
        self.on_demand.tax_rates.get(|| self.all_facts())
    }

    /// Every id that has had a number, also in a proposal or before a withdrawal. It keeps that number for ever.
    pub fn numbers_given(&self) -> Result<BTreeMap<Id, InstrumentNo>> {
        let mut numbers = BTreeMap::new();
        for record in self.in_force.numbering.iter() {
            numbers.extend(
                record.event::<Facts<Instrument>>()?.facts.into_iter().map(|row| (row.id, row.number)),
            );
        }
        Ok(numbers)
    }
}
