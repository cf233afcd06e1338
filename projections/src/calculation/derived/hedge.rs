//! A hedge that sells each foreign currency one month forward, at every month's end.

use std::collections::BTreeMap;

use indexlog_model::rulebook::Variant;
use indexlog_model::{Currency, Date, Decimal, Num, num, precise};

use super::{Formula, Part, Series, Workings};
use crate::calculation::{Phase, Run};
use crate::definition::IndexDay;
use crate::{Error, Known, Result};

pub(super) struct Hedged<'k> {
    known: &'k Known,
    variant: Variant,
    through: Date,
    /// The underlying, where it holds stocks.
    run: Option<Run<'k>>,
    /// The weight of each currency on the day that the current forwards were sized on.
    weights: Option<(Date, BTreeMap<Currency, Decimal>)>,
}

impl<'k> Hedged<'k> {
    pub(super) fn new(known: &'k Known, variant: Variant, through: Date) -> Self {
        Self { known, variant, through, run: None, weights: None }
    }

    fn weights(
        &mut self,
        day: &IndexDay<'k>,
        series: &Series,
        date: Date,
    ) -> Result<BTreeMap<Currency, Decimal>> {
        let Some(underlying) = self.known.underlying_of(day.index)?.filter(|own| own.underlying().is_none())
        else {
            return Ok([(series.currency, Decimal::ONE)].into());
        };
        if date < underlying.original().base_date {
            return Err(Error::Impossible(format!(
                "its hedge needs the members of {} on {date}, which is before that index's base date",
                underlying.id()
            )));
        }
        if let Some((_, weights)) = self.weights.as_ref().filter(|(own, _)| *own == date) {
            return Ok(weights.clone());
        }
        let start = || Run::resume(self.known, underlying, &[self.variant], date, self.through)?.compose();
        let mut run = self.run.take().map_or_else(start, Ok)?;
        run.advance(date, Phase::Close)?;
        let mut weights: BTreeMap<Currency, Decimal> = BTreeMap::new();
        for (holding, weight) in
            run.holdings().members().iter().zip(run.holdings().clone().weights(0, &run.day().pricer, date)?)
        {
            let sum = weights.entry(holding.mark.currency()).or_default();
            *sum = sum.saturating_add(weight);
        }
        (self.run, self.weights) = (Some(run), Some((date, weights.clone())));
        Ok(weights)
    }
}

impl<'k> Formula<'k> for Hedged<'k> {
    fn next(
        &mut self,
        day: &IndexDay<'k>,
        series: &Series,
        slot: usize,
        levels: &[Decimal],
        workings: &mut Workings,
    ) -> Result<Num> {
        let (days, date, home) = (&series.days, day.date, day.rules.currency);
        // The forwards were sold on the last day of an earlier month, and sized on the day before that.
        let sold =
            days.partition_point(|own| own.date < date.first_of_month()).saturating_sub(1).max(series.base);
        let sized = sold.saturating_sub(1).max(series.base);
        let [level_sold, level_sized, previous] =
            [sold, sized, slot - 1].map(|own| levels[own - series.base]);
        let end = day.known.calendars()?.trading_days(day.rules).before(date.last_of_month() + 1, 1)?;
        let (left, whole, ratio) = (
            end - date,
            end - days[sold].date,
            day.rules.hedge.as_ref().map_or(Decimal::ZERO, |own| own.ratio.0),
        );
        workings.input(
            format_args!("Lₘ, the level when the forwards were sold"),
            level_sold,
            days[sold].date,
            None,
        );
        workings.input(
            format_args!("Lₘ₋₁, the level when they were sized"),
            level_sized,
            days[sized].date,
            None,
        );
        series.note(day, sold, "ₘ", workings)?;
        series.note(day, slot, "", workings)?;
        let (fx, source, mut gain, mut terms) =
            (day.known.fx()?, day.rules.calculation.fx_source.as_ref(), num(0), Vec::new());
        for (currency, weight) in
            self.weights(day, series, days[sized].date)?.into_iter().filter(|(own, _)| *own != home)
        {
            workings.input(format_args!("w, the weight of {currency}"), weight, days[sized].date, None);
            let mut rate = |symbol: &str, date: Date| {
                let (subject, (rate, route)) = match symbol.starts_with('F') {
                    true => (format!("{home}/{currency}-1M"), fx.forward(home, currency, date, source)?),
                    false => (
                        format!("{home}/{currency}"),
                        (day.pricer.convert(home, currency, date)?, fx.route(home, currency, date, source)?),
                    ),
                };
                workings.rate(day, (symbol, &subject), (rate, &route), date);
                Ok::<_, Error>(rate)
            };
            let (size, agreed) = (rate("Sₘ₋₁", days[sized].date)?, rate("Fₘ", days[sold].date)?);
            let (spot, forward) = (rate("S", date)?, rate("F", date)?);
            let marked = ((num(forward) - spot) * left / whole + spot).get()?;
            workings.input(
                format_args!("I = S + (F − S) × {left} / {whole}, for {currency}"),
                marked,
                date,
                None,
            );
            gain += num(weight) * size * (num(1) / agreed - num(1) / marked);
            terms.push([weight, size, agreed, marked]);
        }
        let level = num(level_sold) * days[slot].value / days[sold].value + num(ratio) * level_sized * gain;
        let held = num(level_sold) / days[sold].value * days[slot - 1].value;
        let (moved, local) = (
            held * (num(days[slot].value) / days[slot - 1].value - 1),
            held * (num(days[slot].level) / days[slot - 1].level - 1),
        );
        workings.parts.extend([
            (Part::Underlying, local),
            (Part::Fx, moved - local),
            (Part::Hedge, level - previous - moved),
        ]);
        workings.formula(|| {
            let term = |own: &[Decimal; 4]| {
                let [weight, size, agreed, marked] = own.map(precise);
                format!("{weight} × {size} × (1 / {agreed} − 1 / {marked})")
            };
            let sum = terms.iter().map(term).reduce(|sum, term| format!("{sum} + {term}")).unwrap_or("0".into());
            let [sold_at, sized_at, now, then] = [level_sold, level_sized, days[slot].value, days[sold].value].map(precise);
            format!("Lₘ × U / Uₘ + ratio × Lₘ₋₁ × Σ w × Sₘ₋₁ × (1 / Fₘ − 1 / I) = {sold_at} × {now} / {then} + {ratio} × {sized_at} × ({sum})")
        });
        Ok(level)
    }
}
