//! Reads the units that a member's index shares follow.

use indexlog_model::Decimal;
use indexlog_model::rulebook::Expression;

use super::ReviewInputs;
use super::evaluate::{Evaluator, or_lacking};
use crate::market::Listing;
use crate::{Error, Result};

/// The units of any stock, on one day.
pub(crate) struct UnitReader<'a, 'k> {
    evaluator: Evaluator<'a, 'k>,
    units: &'k Expression,
}

impl<'a, 'k> UnitReader<'a, 'k> {
    /// `None` unless the rule book holds units.
    pub(crate) fn new(inputs: ReviewInputs<'a, 'k>) -> Option<Self> {
        inputs.rules.units().map(|units| Self { evaluator: Evaluator::unshared(inputs), units })
    }

    /// A stock's units, or what it lacks for them.
    fn read(&self, stock: &'k Listing) -> Result<std::result::Result<Decimal, String>> {
        Ok(or_lacking(self.evaluator.number(self.units.term(), stock))?.and_then(|units| {
            match units > Decimal::ZERO {
                true => Ok(units),
                false => Err(format!("units above zero ({} is {})", self.units, units.normalize())),
            }
        }))
    }

    pub(crate) fn of(&self, stock: &'k Listing) -> Result<Option<Decimal>> {
        Ok(self.read(stock)?.ok())
    }

    pub(crate) fn needed(&self, stock: &'k Listing) -> Result<Decimal> {
        let purpose = "the number of its index shares".into();
        self.read(stock)?.map_err(|what| Error::MissingValue { id: stock.id().clone(), what, purpose })
    }
}
