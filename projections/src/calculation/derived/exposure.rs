//! An exposure to the underlying, with interest on the cash and a fee.

use indexlog_model::event::Check;
use indexlog_model::rulebook::{Cash, Exposure, FeeForm, RuleBook};
use indexlog_model::{Date, Decimal, Num, num, precise};

use super::{Formula, Part, Series, Workings};
use crate::definition::IndexDay;
use crate::{Error, Result};

const DAYS_IN_A_YEAR: u32 = 252;

pub(super) struct Exposed {
    /// For a volatility target: the highest variance on each day of the series, from the start day on.
    variances: Vec<Decimal>,
}

impl Exposed {
    pub(super) fn new(rules: &RuleBook, series: &Series) -> Result<Self> {
        let Some(Exposure { decays, start_days: Some(start), .. }) = &rules.exposure else {
            return Ok(Self { variances: Vec::new() });
        };
        let squares = series
            .days
            .windows(2)
            .take_while(|pair| !pair[1].value.is_zero())
            .map(|pair| (num(pair[1].value) / pair[0].value).ln());
        let (mut squares, start) = (squares.map(|change| change * change), *start as usize);
        let first = (squares.by_ref().take(start).sum::<Num>() / start).get()?;
        let (mut each, mut variances) = (vec![first; decays.len()], vec![first; start + 1]);
        for square in squares {
            for (variance, decay) in each.iter_mut().zip(decays) {
                *variance = (num(*variance) * decay.0 + (num(1) - decay.0) * square).get()?;
            }
            variances.extend(each.iter().max());
        }
        Ok(Self { variances })
    }

    fn exposure(
        &self,
        own: Option<&Exposure>,
        series: &Series,
        slot: usize,
        workings: &mut Workings,
    ) -> Result<Decimal> {
        let Some(Exposure { target_volatility: Some(target), at_most: Some(most), lag: Some(lag), .. }) = own
        else {
            return Ok(own.and_then(|own| own.leverage).map_or(Decimal::ONE, |leverage| leverage.0));
        };
        let then = slot.saturating_sub(*lag as usize);
        let variance = self.variances.get(then).copied().unwrap_or_default();
        let name = format_args!(
            "v, the highest variance, which gives E = min({}, {} / sqrt({DAYS_IN_A_YEAR} × v))",
            most.0, target.0
        );
        workings.input(name, variance, series.days[then].date, None);
        Ok((num(target.0) / (num(variance) * DAYS_IN_A_YEAR).precise_sqrt())
            .get()
            .map_or(most.0, |exposure| exposure.min(most.0)))
    }
}

/// The last value of the rule book's interest rate on or before a date. It is 0 where none is named.
fn interest(day: &IndexDay<'_>, date: Date, workings: &mut Workings) -> Result<Decimal> {
    let Some(id) = day.rules.exposure.as_ref().and_then(|own| own.rate.as_ref()) else {
        return Ok(Decimal::ZERO);
    };
    let last = day.known.interest_rates()?.range((id.clone(), Date::FIRST)..=(id.clone(), date)).next_back();
    let (_, last) =
        last.ok_or_else(|| Error::MissingRate(format!("interest rate {id} on or before {date}")))?;
    workings.input(format_args!("r, the interest rate {id}"), last.rate, last.date, [last.entry]);
    if date - last.date > day.rules.publication.stale_fx_days.into() {
        let text = format!(
            "the interest rate {id} that is needed for {date} is of {}, {} days before",
            last.date,
            date - last.date
        );
        workings.suspicions.push((Check::StaleRate, id.to_string(), text));
    }
    Ok(last.rate)
}

impl<'k> Formula<'k> for Exposed {
    fn next(
        &mut self,
        day: &IndexDay<'k>,
        series: &Series,
        slot: usize,
        levels: &[Decimal],
        workings: &mut Workings,
    ) -> Result<Num> {
        let (before, today, previous) =
            (&series.days[slot - 1], &series.days[slot], levels[levels.len() - 1]);
        let (own, fee, days) = (day.rules.exposure.as_ref(), &day.rules.fee, today.date - before.date);
        workings.input(format_args!("L₋₁, the level before, unrounded"), previous, before.date, None);
        series.note(day, slot - 1, "₋₁", workings)?;
        series.note(day, slot, "", workings)?;
        let (exposure, rate) =
            (self.exposure(own, series, slot, workings)?, interest(day, before.date, workings)?);
        let cash = match own.map(|own| own.cash).unwrap_or_default() {
            Cash::Rest => Decimal::ONE - exposure,
            Cash::Borrowed => -exposure,
            Cash::Fixed(part) => part,
        };
        workings.input(format_args!("E, the exposure"), exposure, today.date, None);
        workings.input(format_args!("K, the part in cash"), cash, today.date, None);
        let day_count = own.and_then(|own| own.day_count).unwrap_or(360);
        let (moved, financing) =
            ((num(today.value) / before.value - 1) * exposure, num(cash) * rate * days / day_count);
        let (growth, charge) = (moved + financing + 1, num(fee.yearly()) * days / fee.day_count);
        let paid = match fee.form {
            FeeForm::Subtractive => charge * previous,
            FeeForm::Multiplicative => charge * growth * previous,
            FeeForm::Points => charge,
        };
        let local = (num(today.level) / before.level - 1) * exposure;
        let parts = [(Part::Underlying, local), (Part::Fx, moved - local), (Part::Financing, financing)];
        workings.parts.extend(parts.map(|(part, fraction)| (part, fraction * previous)));
        workings.parts.push((Part::Fee, num(0) - paid));
        workings.formula(|| {
            let [level, exposure, cash, now, then] =
                [previous, exposure, cash, today.value, before.value].map(precise);
            let growth =
                format!("1 + {exposure} × ({now} / {then} − 1) + {cash} × {rate} × {days} / {day_count}");
            let charge = format!("{} × {days} / {}", fee.yearly(), fee.day_count);
            let symbols = "1 + E × (U / U₋₁ − 1) + K × r × days / day count";
            match fee.form {
                _ if fee.rate.is_none() => format!("L₋₁ × ({symbols}) = {level} × ({growth})"),
                FeeForm::Subtractive => format!("L₋₁ × ({symbols} − fee) = {level} × ({growth} − {charge})"),
                FeeForm::Multiplicative => {
                    format!("L₋₁ × ({symbols}) × (1 − fee) = {level} × ({growth}) × (1 − {charge})")
                }
                FeeForm::Points => format!("L₋₁ × ({symbols}) − fee = {level} × ({growth}) − {charge}"),
            }
        });
        Ok(growth * previous - paid)
    }
}
