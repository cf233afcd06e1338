//! The adjusted return: NTR less a fee for each calendar day.

use indexlog_model::rulebook::{Fee, FeeForm};
use indexlog_model::{Date, Decimal, num};

use crate::{Error, Result};

/// AR and NTR on the last day that had a level.
#[derive(Debug, Clone, Copy)]
pub(super) struct AdjustedReturn {
    pub(super) date: Date,
    pub(super) level: Decimal,
    pub(super) net: Decimal,
}

impl AdjustedReturn {
    pub(super) fn next(self, fee: &Fee, date: Date, net: Decimal) -> Result<Self> {
        let (growth, charge) = (num(net) / self.net, num(fee.yearly()) * (date - self.date) / fee.day_count);
        let level = match fee.form {
            FeeForm::Subtractive => (growth - charge) * self.level,
            FeeForm::Multiplicative => growth * (num(1) - charge) * self.level,
            FeeForm::Points => growth * self.level - charge,
        };
        match level.get()? {
            level if level > Decimal::ZERO => Ok(Self { date, level, net }),
            _ => Err(Error::Impossible("the fee has used up the whole of AR".into())),
        }
    }
}
