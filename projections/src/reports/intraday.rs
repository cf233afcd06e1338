//! Indicative levels: the opening holdings at the latest trades and spot rates.

use std::collections::BTreeMap;

use indexlog_model::facts::Tick;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Currency, Date, Decimal, Num, Price, Timestamp, fixed, num};

use super::composition::check_open;
use crate::calculation::{Phase, Run};
use crate::definition::Index;
use crate::market::Quote;
use crate::state::Sourced;
use crate::{Error, Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct Indicative {
    pub time: Timestamp,
    /// The calculation day.
    pub date: Date,
    /// Rounded.
    pub levels: Vec<(Variant, Decimal)>,
    pub members: usize,
    /// How many of them stand at a trade.
    pub traded: usize,
    /// The newest trade or spot rate that it rests on.
    pub last_tick: Option<Timestamp>,
}

/// The calculation day of an instant within the index's hours.
pub fn session(known: &Known, index: &Index, time: Timestamp) -> Result<Date> {
    let (date, _) = index.rules_on(time.date()).intraday.time_zone.local(time);
    let (rules, id) = (index.rules_on(date), index.id());
    let (zone, (_, clock)) = (rules.intraday.time_zone, rules.intraday.time_zone.local(time));
    if let Some(hours) = rules.intraday.hours.filter(|hours| !hours.include(clock)) {
        return Err(Error::NoAnswer(format!(
            "{id} is calculated within {hours} in {zone}, and {time} is {clock} there"
        )));
    }
    match known.calendars()?.trading_days(rules).includes(date)? {
        true => Ok(date),
        false => Err(Error::NoAnswer(format!("{date} is no calculation day of {id}"))),
    }
}

pub fn intraday(
    known: &Known,
    index: &Index,
    time: Timestamp,
    variant: Option<Variant>,
) -> Result<Indicative> {
    let date = session(known, index, time)?;
    check_open(known, index, date)?;
    let mut run = Run::start(known, index, &index.variants(variant)?, date)?;
    run.advance(date, Phase::Open)?;
    if let Some(id) = run.suspended_by()? {
        return Err(Error::NoAnswer(format!(
            "{} has no level on {date}: {id} or its exchange is disrupted",
            index.id()
        )));
    }
    indicate(&run, time).map_err(|error| error.on(index.id(), date))
}

fn indicate(run: &Run<'_>, time: Timestamp) -> Result<Indicative> {
    let (day, date) = (run.day(), run.day().date);
    let day_of = |tick: &Tick| day.rules.intraday.time_zone.local(tick.time).0;
    let previous = day.known.calendars()?.trading_days(day.rules).before(date, 1)?;
    let ticks = day.known.tick_cache().latest(day.known, previous - 1, time)?;
    let spots: Spots<'_> = ticks
        .values()
        .filter(|tick| day_of(tick) == date)
        .filter_map(|tick| Some((Tick::pair(&tick.id)?, tick)))
        .collect();

    let (mut prices, mut traded, mut last_tick) = (Vec::new(), 0, None);
    for holding in run.holdings().members() {
        // A trade counts if it is later than the last close, and not from before an action.
        let since = if matches!(holding.mark.quote, Quote::Close(..)) {
            holding.mark.date + 1
        } else {
            holding.mark.date
        };
        let is_frozen = holding.standing.is_frozen_on(date);
        let mut mark = holding.mark;
        if let Some(tick) =
            ticks.get(&holding.id).filter(|tick| day_of(tick) >= since.max(previous) && !is_frozen)
        {
            let price = Price::try_from(tick.price).map_err(|cause| tick.inapplicable(cause))?;
            mark =
                day.pricer.close(&holding.id, price, day.listing(&holding.id)?.unit(day_of(tick)), date)?;
            (traded, last_tick) = (traded + 1, last_tick.max(Some(tick.time)));
        }
        prices.push(mark);
    }
    let mut rates = BTreeMap::new();
    let cash = run.holdings().variants.iter().flat_map(|state| state.cash.keys().copied());
    for currency in
        prices.iter().map(|mark| mark.currency()).chain(cash).collect::<std::collections::BTreeSet<_>>()
    {
        let rate = match spot(&spots, currency, day.rules.currency) {
            Some((rate, times)) => {
                last_tick = last_tick.max(Some(times.1));
                day.pricer.rounded_rate(currency, rate.get()?)?
            }
            None => day.pricer.fx(currency, date - 1)?,
        };
        rates.insert(currency, rate);
    }
    let levels = run.indicate(|variant_slot| {
        let stocks = run.holdings().members().iter().zip(&prices).map(|(holding, mark)| {
            num(mark.price()) * rates[&mark.currency()] * holding.shares[variant_slot]
        });
        let cash = run.holdings().variants[variant_slot]
            .cash
            .iter()
            .map(|(currency, amount)| num(*amount) * rates[currency]);
        Ok(stocks.chain(cash).sum::<Num>().get()?)
    })?;
    let levels = levels
        .into_iter()
        .map(|(variant, level)| (variant, fixed(level, day.rules.rounding.level)))
        .collect();
    Ok(Indicative { time, date, levels, members: prices.len(), traded, last_tick })
}

type Spots<'a> = BTreeMap<(Currency, Currency), &'a Sourced<Tick>>;

/// Direct, inverted or crossed through one currency, whichever is newest; with the times of its older and its newer leg.
fn spot(spots: &Spots<'_>, from: Currency, to: Currency) -> Option<(Num, (Timestamp, Timestamp))> {
    let leg = |a, b| {
        let inverted = spots.get(&(b, a)).map(|tick| (num(1) / tick.price, tick.time));
        inverted
            .into_iter()
            .chain(spots.get(&(a, b)).map(|tick| (num(tick.price), tick.time)))
            .max_by_key(|(_, time)| *time)
    };
    let crossed = spots.keys().flat_map(|(base, quote)| [*base, *quote]).filter_map(|via| {
        let ((first, one), (second, other)) = (leg(from, via)?, leg(via, to)?);
        Some((first * second, (one.min(other), one.max(other))))
    });
    crossed
        .chain(leg(from, to).map(|(rate, time)| (rate, (time, time))))
        .filter(|_| from != to)
        .max_by_key(|(_, (older, _))| *older)
}
