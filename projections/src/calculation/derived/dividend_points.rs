//! The ordinary dividends of the underlying's members, added up in its index points.

use indexlog_model::facts::ActionType;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Num, num, precise};

use super::{Formula, Part, Series, Workings};
use crate::calculation::{Phase, Run};
use crate::definition::{Index, IndexDay, day_of_year};
use crate::market::ActionEffect;
use crate::{Error, Known, Result};

/// It holds the price index of the underlying.
pub(super) struct Points<'k>(Run<'k>);

impl<'k> Points<'k> {
    pub(super) fn new(known: &'k Known, index: &'k Index, through: Date) -> Result<Self> {
        let base_date = index.original().base_date;
        match known
            .underlying_of(index)?
            .filter(|own| own.underlying().is_none() && own.original().base_date <= base_date)
        {
            Some(underlying) => {
                Ok(Self(Run::resume(known, underlying, &[Variant::Price], base_date, through)?.compose()?))
            }
            None => Err(Error::Impossible(
                "dividend points need an underlying that holds stocks on the base date".into(),
            )),
        }
    }
}

impl<'k> Formula<'k> for Points<'k> {
    fn next(
        &mut self,
        day: &IndexDay<'k>,
        series: &Series,
        slot: usize,
        levels: &[Decimal],
        workings: &mut Workings,
    ) -> Result<Num> {
        let (since, date, previous) = (series.days[slot - 1].date, day.date, levels[levels.len() - 1]);
        self.0.advance(date, Phase::Close)?;
        let (theirs, holdings, mut terms) = (self.0.day(), self.0.holdings(), Vec::new());
        let mut is_reset = false;
        for year in [since, date] {
            let reset = day
                .rules
                .dividend_points
                .as_ref()
                .map(|own| day_of_year(day.known, day.rules, &own.reset, year));
            is_reset |= reset.transpose()?.is_some_and(|reset| (since..date).contains(&reset));
        }
        let (start, divisor) =
            (if is_reset { Decimal::ZERO } else { previous }, holdings.variants[0].divisor);
        workings.input(format_args!("L₋₁, the level before, which is 0 after a reset"), start, since, None);
        workings.input(format_args!("The divisor of {}", theirs.index.id()), divisor, date, None);
        for holding in holdings.members() {
            let (listing, mut dividends) = (theirs.listing(&holding.id)?, Vec::new());
            for morning in theirs.known.actions().mornings(holding.number, since + 1, date)? {
                let Some(before) = theirs.pricer.at_close(listing, morning[0].ex_date - 1)? else { continue };
                for step in theirs.pricer.adjust(listing, before, morning)? {
                    match step.effect {
                        ActionEffect::Cash { paid: (amount, currency), .. }
                            if step.action.r#type == ActionType::Dividend =>
                        {
                            dividends.push((num(amount), currency, step.action))
                        }
                        ActionEffect::Resize(ratio) => {
                            dividends.iter_mut().for_each(|(amount, ..)| *amount = ratio.divide(*amount))
                        }
                        _ => {}
                    }
                }
            }
            for (amount, currency, action) in dividends {
                let (id, term) = (
                    &holding.id,
                    [holding.shares[0].into(), amount.get()?, theirs.pricer.fx(currency, date)?],
                );
                workings.input(format_args!("The shares of {id}"), term[0], date, None);
                workings.input(
                    format_args!("The dividend of {id}, in {currency} a share"),
                    term[1],
                    action.ex_date,
                    [action.entry],
                );
                let route = day.known.fx()?.route(
                    currency,
                    day.rules.currency,
                    date,
                    theirs.rules.calculation.fx_source.as_ref(),
                )?;
                workings.rate(
                    day,
                    ("FX", &format!("{currency}/{}", day.rules.currency)),
                    (term[2], &route),
                    date,
                );
                terms.push(term);
            }
        }
        let points =
            terms.iter().map(|[shares, amount, rate]| num(*shares) * *amount * *rate).sum::<Num>() / divisor;
        workings.parts.extend([(Part::Reset, num(start) - previous), (Part::Dividends, points)]);
        workings.formula(|| {
            let each = terms.iter().map(|term| term.map(|own| precise(own).to_string()).join(" × "));
            let sum = each.reduce(|sum, term| format!("{sum} + {term}")).unwrap_or("0".into());
            format!(
                "L₋₁ + Σ shares × dividend × FX / divisor = {} + ({sum}) / {}",
                precise(start),
                precise(divisor)
            )
        });
        Ok(points + start)
    }
}
