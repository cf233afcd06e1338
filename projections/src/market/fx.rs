//! Exchange rates: direct, inverted, or crossed through a common currency.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexlog_model::facts::Fixing;
use indexlog_model::{Currency, Date, Decimal, Id, num};

use crate::state::{FactMap, Sourced};
use crate::{Error, Result};

type Conversion = (Currency, Currency, Option<Id>);

pub struct Fx {
    /// By base and quote; each by date, the fixing without a source first.
    pairs: BTreeMap<(Currency, Currency), Vec<Sourced<Fixing>>>,
    tables: Mutex<BTreeMap<Conversion, Arc<RateTable>>>,
    /// The one-month forward rates, which never mix with the spot rates.
    forwards: Option<Box<Self>>,
}

/// One conversion's rate on each date, with the date of its older fixing. Each is worked out once for all indices.
pub(super) struct RateTable {
    conversion: Conversion,
    common: Vec<Currency>,
    first: Date,
    /// Through the date of the last fixing.
    rates: Vec<OnceLock<(Decimal, Date)>>,
}

impl RateTable {
    #[inline]
    fn cell(&self, date: Date) -> Option<&OnceLock<(Decimal, Date)>> {
        self.rates.get(usize::try_from(date - self.first).ok()?).or(self.rates.last())
    }

    #[inline]
    pub(super) fn get(&self, date: Date) -> Option<(Decimal, Date)> {
        self.cell(date)?.get().copied()
    }
}

impl Fx {
    pub(crate) fn new(fixings: FactMap<Fixing>) -> Self {
        let (forwards, spots): (Vec<_>, Vec<_>) =
            fixings.into_values().partition(|fixing| fixing.tenor.is_some());
        Self { forwards: Some(Box::new(Self::of(forwards))), ..Self::of(spots) }
    }

    /// What one `from` costs in `to` for delivery in a month, with the fixings behind that.
    pub(crate) fn forward(
        &self,
        from: Currency,
        to: Currency,
        date: Date,
        source: Option<&Id>,
    ) -> Result<(Decimal, Vec<&Sourced<Fixing>>)> {
        let route =
            self.forwards.as_deref().unwrap_or(self).route(from, to, date, source).map_err(|error| {
                match error {
                    Error::MissingFx { of_source, .. } => Error::MissingRate(format!(
                        "one-month forward rate from {from} to {to} on or before {date}{of_source}"
                    )),
                    other => other,
                }
            })?;
        Ok((along(from, &route)?, route))
    }

    fn of(fixings: Vec<Sourced<Fixing>>) -> Self {
        let mut pairs: BTreeMap<_, Vec<_>> = BTreeMap::new();
        fixings
            .into_iter()
            .for_each(|fixing| pairs.entry((fixing.base, fixing.quote)).or_default().push(fixing));
        Self { pairs, tables: Mutex::default(), forwards: None }
    }

    /// The one or two fixings behind a rate; none for a currency into itself.
    pub fn route(
        &self,
        from: Currency,
        to: Currency,
        date: Date,
        source: Option<&Id>,
    ) -> Result<Vec<&Sourced<Fixing>>> {
        self.freshest(from, to, &self.common(from, to), date, source)
    }

    /// Whether a source has a fixing of any pair on a date.
    pub(crate) fn has_fixings(&self, date: Date, source: Option<&Id>) -> bool {
        self.pairs.values().any(|series| {
            let later = series[series.partition_point(|fixing| fixing.date < date)..].iter();
            later.take_while(|fixing| fixing.date == date).any(|fixing| fixing.source.as_ref() == source)
        })
    }

    pub(super) fn table(&self, from: Currency, to: Currency, source: Option<&Id>) -> Arc<RateTable> {
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        let build = || {
            let dates = || {
                self.pairs
                    .values()
                    .flat_map(|series| [series.first(), series.last()])
                    .flatten()
                    .map(|fixing| fixing.date)
            };
            let (first, last) = dates().min().zip(dates().max()).unwrap_or((Date::LAST, Date::FIRST));
            let rates = first.through(last).map(|_| OnceLock::new()).collect();
            Arc::new(RateTable {
                conversion: (from, to, source.cloned()),
                common: self.common(from, to),
                first,
                rates,
            })
        };
        tables.entry((from, to, source.cloned())).or_insert_with(build).clone()
    }

    /// Works out a rate that a table does not have yet.
    pub(super) fn quote(&self, table: &RateTable, date: Date) -> Result<(Decimal, Date)> {
        let (from, to, source) = &table.conversion;
        let route = self.freshest(*from, *to, &table.common, date, source.as_ref())?;
        let quoted = (along(*from, &route)?, route.iter().map(|fixing| fixing.date).min().unwrap_or(date));
        Ok(table.cell(date).map_or(quoted, |cell| *cell.get_or_init(|| quoted)))
    }

    /// The currencies that are quoted against both.
    fn common(&self, from: Currency, to: Currency) -> Vec<Currency> {
        let partners = |currency: Currency| -> BTreeSet<Currency> {
            let both_ways = self.pairs.keys().flat_map(|(base, quote)| [(*base, *quote), (*quote, *base)]);
            both_ways.filter(|(one, _)| *one == currency).map(|(_, other)| other).collect()
        };
        partners(from).intersection(&partners(to)).copied().collect()
    }

    /// The route whose older fixing is the newest. Among equals the direct one wins, then the first currency.
    fn freshest(
        &self,
        from: Currency,
        to: Currency,
        common: &[Currency],
        date: Date,
        source: Option<&Id>,
    ) -> Result<Vec<&Sourced<Fixing>>> {
        if from == to {
            return Ok(Vec::new());
        }
        let leg = |a, b| {
            [(b, a), (a, b)]
                .into_iter()
                .filter_map(|pair| self.last(pair, date, source))
                .max_by_key(|day| day[0].date)
        };
        let crossed = common.iter().rev().filter_map(|via| Some(vec![leg(from, *via)?, leg(*via, to)?]));
        let route = crossed
            .chain(leg(from, to).map(|day| vec![day]))
            .max_by_key(|legs| legs.iter().map(|day| day[0].date).min());
        let of_source = || source.map(|source| format!(" from the source {source}")).unwrap_or_default();
        route
            .ok_or_else(|| Error::MissingFx { from, to, date, of_source: of_source() })?
            .into_iter()
            .map(one_rate)
            .collect()
    }

    /// The fixings of a pair's last day on or before a date: never empty.
    fn last(
        &self,
        pair: (Currency, Currency),
        date: Date,
        source: Option<&Id>,
    ) -> Option<&[Sourced<Fixing>]> {
        let series = self.pairs.get(&pair)?;
        let so_far = &series[..series.partition_point(|fixing| fixing.date <= date)];
        match source {
            Some(_) => {
                so_far.iter().rfind(|fixing| fixing.source.as_ref() == source).map(std::slice::from_ref)
            }
            None => so_far.chunk_by(|a, b| a.date == b.date).next_back(),
        }
    }
}

/// A fixing without a source is the house rate. Named sources must agree.
fn one_rate(day: &[Sourced<Fixing>]) -> Result<&Sourced<Fixing>> {
    let first = &day[0];
    if first.source.is_none() || day.iter().all(|fixing| fixing.rate == first.rate) {
        return Ok(first);
    }
    let sources = day.iter().filter_map(|fixing| fixing.source.as_deref()).collect::<Vec<_>>().join(" and ");
    Err(Error::AmbiguousFx { base: first.base, quote: first.quote, date: first.date, sources })
}

/// Multiplies before it divides, so that a cross rate is rounded once.
fn along(from: Currency, route: &[&Sourced<Fixing>]) -> Result<Decimal> {
    let (mut held, mut over, mut under) = (from, num(1), num(1));
    for fixing in route {
        match fixing.base == held {
            true => (held, over) = (fixing.quote, over * fixing.rate),
            false => (held, under) = (fixing.base, under * fixing.rate),
        }
    }
    Ok((over / under).get()?)
}
