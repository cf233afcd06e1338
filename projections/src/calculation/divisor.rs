//! Gives a variant a new divisor, as the formula and the rounding of its rule book say.

use indexlog_model::rulebook::{Formula, Variant};
use indexlog_model::{Decimal, Num, fixed, num, precise, round};

use super::holdings::Holdings;
use super::journal::{Cause, Journal};
use crate::definition::IndexDay;
use crate::{Error, Result};

pub(super) fn positive_divisor(divisor: Num) -> Result<Decimal> {
    let worthless =
        || Error::Impossible("the holdings are worth nothing, so no divisor can keep the level".into());
    divisor.get().ok().filter(|divisor| *divisor > Decimal::ZERO).ok_or_else(worthless)
}

pub(super) fn rounded_divisor(day: &IndexDay<'_>, divisor: Decimal) -> Result<Decimal> {
    let Some(decimals) = day.rules.rounding.divisor else { return Ok(divisor) };
    Some(round(divisor, decimals)).filter(|rounded| !rounded.is_zero()).ok_or_else(|| {
        Error::Impossible(format!("the divisor, {}, rounds to zero at {decimals} decimals", precise(divisor)))
    })
}

/// In the standard formula the divisor stays 1, and the shares are divided instead.
pub(super) fn set_divisor(
    day: &IndexDay<'_>,
    holdings: &mut Holdings,
    variant_slot: usize,
    divisor: Decimal,
    journal: &mut Journal,
) -> Result<()> {
    let state = &mut holdings.variants[variant_slot];
    let (variant, has_changed) = (state.variant, divisor != state.divisor);
    if day.rules.calculation.formula == Formula::Standard && divisor != Decimal::ONE {
        state.divisor = Decimal::ONE;
        journal.note(day.date, variant, Cause::Rescaling, Decimal::ZERO, (divisor, Decimal::ONE));
        return holdings.scale(variant_slot, num(1) / divisor);
    }
    state.divisor = if has_changed { rounded_divisor(day, divisor)? } else { divisor };
    if state.divisor != divisor {
        journal.note(day.date, variant, Cause::Rounding, Decimal::ZERO, (divisor, state.divisor));
    }
    Ok(())
}

/// The divisor of a variant whose shares on the base date are given, and are worth `value`.
pub(super) fn base_divisor(day: &IndexDay<'_>, variant: Variant, value: Decimal) -> Result<Decimal> {
    let (level, decimals) = (day.rules.base_level_of(variant), day.rules.rounding.level);
    let Some(stated) = day.rules.base_divisor_of(variant) else {
        return rounded_divisor(day, positive_divisor(num(value) / level)?);
    };
    match fixed((num(value) / stated).get()?, decimals) {
        follows if follows == level => Ok(stated),
        follows => Err(Error::Impossible(format!(
            "the shares are worth {}, so the base_divisor {stated} gives {variant} a level of {follows}, \
             but its base_level is {level}",
            precise(value)
        ))),
    }
}
