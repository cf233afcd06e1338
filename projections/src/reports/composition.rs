//! What an index holds on a date.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::Position;
use indexlog_model::rulebook::{AttributeType, Variant};
use indexlog_model::{Currency, Date, Decimal, Id, num, parse_decimal};

use crate::calculation::{Holdings, Phase, Run, last_calculable_date};
use crate::definition::{Index, IndexDay, ReviewDates};
use crate::market::Quote;
use crate::{Error, Known, Result};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum At {
    /// Behind the day's closing level, before any rebalance that evening.
    #[default]
    Close,
    /// After the morning's actions and decisions, at the prices and rates last known before the day.
    Open,
    /// What the next list, or the review that is waiting for its rebalance, would hold at the day's close.
    Proforma,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Constituent {
    pub id: Id,
    pub shares: Decimal,
    /// In the major currency.
    pub price: Decimal,
    pub currency: Currency,
    /// The date of the close, or of the action that set the price.
    pub price_date: Date,
    /// Whether the price is a close, and not a theoretical one.
    pub is_close: bool,
    /// Where the price is a close that the committee has set: the entry of its decision.
    pub judged: Option<Position>,
    /// Whether the index passes over the stock's later closes.
    pub is_frozen: bool,
    pub fx: Decimal,
    pub weight: Decimal,
    /// Under `hold = "units"`: the units in use, and the capping factor. Their product is the shares.
    pub units: Option<(Decimal, Decimal)>,
}

impl Constituent {
    /// Says so where the committee or a spin-off, and not the market, has set its price.
    pub fn note(&self) -> Option<&'static str> {
        match self {
            Self { judged: Some(_), .. } => Some("judged"),
            Self { is_frozen: true, .. } => Some("frozen"),
            _ => self.price.is_zero().then_some("no price"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Composition {
    pub date: Date,
    /// For AR, these are the holdings of NTR.
    pub variant: Variant,
    pub divisor: Decimal,
    /// Dividends that wait for a close, in the index currency.
    pub cash: Decimal,
    /// In the order of their ids.
    pub constituents: Vec<Constituent>,
    pub is_calculation_day: bool,
    /// For a pro-forma composition, its review. A list that stands in for none has its own date for all three days.
    pub review: Option<ReviewDates>,
    /// For a pro-forma composition that follows a list: the entry of the list.
    pub list: Option<Position>,
}

pub fn composition(
    known: &Known,
    index: &Index,
    date: Date,
    at: At,
    variant: Option<Variant>,
) -> Result<Composition> {
    let variant = index.variants(variant)?[0];
    if at == At::Open {
        check_open(known, index, date)?;
    } else {
        last_calculable_date(known, index, date)?;
    }
    let mut run = Run::start(known, index, &[variant], date)?;
    let (phase, rates_of) = match at {
        At::Open => (Phase::Open, date - 1),
        At::Close => (Phase::Close, date),
        At::Proforma => (Phase::Weighted, date),
    };
    run.advance(date, phase)?;
    let (mut holdings, mut review, mut list) = (run.holdings().clone(), None, None);
    if at == At::Proforma {
        let none = || {
            Error::NoAnswer(format!(
                "no review or list of {} is waiting for its rebalance on {date}",
                index.id()
            ))
        };
        let (after, changes) = run.pro_forma()?.ok_or_else(none)?;
        let dates =
            run.pending().first().filter(|_| changes.list.is_none()).map_or(changes.dates, |own| own.dates);
        (holdings, review, list) = (after, Some(dates), changes.list.map(|_| changes.entry));
    }
    let composition = Composition::of(&mut holdings, run.day(), variant, rates_of)
        .map_err(|error| error.on(index.id(), date))?;
    Ok(Composition { review, list, ..composition })
}

/// An open is known from the day after the base date up to the calculation day after the newest close.
pub(crate) fn check_open(known: &Known, index: &Index, date: Date) -> Result<()> {
    let base_date = index.original().base_date;
    if date == base_date {
        return Err(Error::NoAnswer(format!(
            "{} starts at the close of {date}, so it has no open that day",
            index.id()
        )));
    }
    let newest = last_calculable_date(
        known,
        index,
        if date > index.last_date() { date } else { date.min(base_date) },
    )?;
    match date <= newest || date <= known.calendars()?.trading_days(index.rules_on(date)).after(newest)? {
        true => Ok(()),
        false => last_calculable_date(known, index, date - 1).map(drop),
    }
}

impl Composition {
    /// The first variant of some holdings.
    pub(crate) fn of(
        holdings: &mut Holdings,
        day: &IndexDay<'_>,
        variant: Variant,
        rates_of: Date,
    ) -> Result<Self> {
        let weights = holdings.weights(0, &day.pricer, rates_of)?;
        let mut constituents = Vec::with_capacity(weights.len());
        for (holding, weight) in holdings.members().iter().zip(weights) {
            constituents.push(Constituent {
                id: holding.id.clone(),
                shares: holding.shares[0].into(),
                price: holding.mark.price(),
                currency: holding.mark.currency(),
                price_date: holding.mark.date,
                is_close: matches!(holding.mark.quote, Quote::Close(..)),
                judged: day.pricer.judged(&holding.id, holding.mark).map(|close| close.entry),
                is_frozen: holding.standing.is_frozen_on(day.date + 1),
                fx: day.pricer.fx(holding.mark.currency(), rates_of)?,
                weight,
                units: day
                    .rules
                    .units()
                    .map(|_| {
                        (num(holding.shares[0]) / holding.factor).get().map(|units| (units, holding.factor))
                    })
                    .transpose()?,
            });
        }
        Ok(Self {
            date: day.date,
            variant,
            divisor: holdings.variants[0].divisor,
            cash: holdings.cash(0, &day.pricer, rates_of)?.get()?,
            constituents,
            is_calculation_day: day.is_calculated()?,
            review: None,
            list: None,
        })
    }
}

impl Composition {
    /// The weight and number of the members in each `country`, `currency`, or value of an attribute. The heaviest first.
    pub fn breakdown(&self, known: &Known, by: &str) -> Result<Vec<(Option<String>, Decimal, usize)>> {
        let mut groups: BTreeMap<Option<String>, (Decimal, usize)> = BTreeMap::new();
        for member in &self.constituents {
            let listing = known.instruments().find(&member.id)?;
            let name = match by {
                "country" => listing.on(self.date).country.as_ref().map(ToString::to_string),
                "currency" => Some(member.currency.to_string()),
                _ => {
                    known.attributes().on(listing.number(), by, self.date)?.map(|fact| fact.value.to_string())
                }
            };
            let (weight, count) = groups.entry(name).or_default();
            (*weight, *count) = (weight.saturating_add(member.weight), *count + 1);
        }
        let mut groups: Vec<_> =
            groups.into_iter().map(|(name, (weight, count))| (name, weight, count)).collect();
        groups.sort_by_key(|(_, weight, _)| std::cmp::Reverse(*weight));
        Ok(groups)
    }

    /// The members' attributes that are neither numbers nor flags. Those that the rule book groups by come first, and then sectors.
    pub fn groupings(&self, known: &Known, index: &Index) -> Result<Vec<Id>> {
        let mut names = BTreeSet::new();
        for member in &self.constituents {
            let values = known.attributes().history(known.instruments().find(&member.id)?.number())?.iter();
            let is_word =
                |text: &str| parse_decimal(text).is_err() && text.to_lowercase().parse::<bool>().is_err();
            names.extend(
                values.filter(|fact| fact.date <= self.date && is_word(&fact.value)).map(|fact| &fact.name),
            );
        }
        let rules = index.rules_on(self.date);
        let own = rules
            .selection
            .iter()
            .flat_map(|selection| &selection.group)
            .chain(rules.weighting.group.iter().map(|group| &group.by));
        let own: Vec<String> = own.map(ToString::to_string).collect();
        let mut names: Vec<Id> = names.into_iter().cloned().collect();
        let is_read = |name: &Id| {
            rules.attributes.get(name).is_some_and(|declared| declared.0.r#type == AttributeType::Text)
        };
        names.sort_by_key(|name| {
            (
                own.iter().all(|own| **own != **name),
                &**name != "sector",
                !is_read(name),
                !name.contains("sector"),
            )
        });
        Ok(names)
    }
}
