//! Chooses the stock that takes a leaver's place: before a rebalance, between reviews, or for a member that fails a screen.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::expression::{Measure, Value};
use indexlog_model::rulebook::{CountLimit, Expression, Per};
use indexlog_model::{Date, Decimal, Id, Num, num};

use super::ReviewInputs;
use super::evaluate::{Evaluator, or_lacking};
use crate::{Error, Result};

/// The best reserve of the leaver's group that keeps the limits on counts, as the stocks stood on the selection day.
/// If none keeps every `at_least`, it is the best that keeps every `at_most`. `selected_stocks` no longer has the leaver.
pub(crate) fn stand_in(
    review: ReviewInputs<'_, '_>,
    selected_on: Date,
    leaver: &SelectedStock,
    selected_stocks: &[SelectedStock],
    reserves: &[SelectedStock],
) -> Result<Option<Id>> {
    let Some(selection) = review.rules.selection.as_ref().filter(|own| own.replace_ended) else {
        return Ok(None);
    };
    let (today, then) = (review.day, review.day.on(selected_on));
    let (evaluator, limits) =
        (Evaluator::new(ReviewInputs { day: &then, ..review }), review.limits(selection));
    let values = |chosen: &SelectedStock| -> Result<Vec<Option<Value<'_>>>> {
        let (stock, subjects) =
            (then.listing(&chosen.id)?, selection.limits.iter().filter_map(|limit| limit.subject()));
        subjects.map(|subject| Ok(or_lacking(evaluator.value(subject.term(), stock))?.ok())).collect()
    };
    let group = selected_stocks.iter().filter(|chosen| chosen.group == leaver.group);
    let (held, mut fallback) = (group.map(values).collect::<Result<Vec<_>>>()?, None);
    let count = |limit: usize, value| held.iter().filter(|own| own[limit] == value).count();
    for reserve in reserves.iter().filter(|reserve| reserve.group == leaver.group) {
        if today.has_ended(today.listing(&reserve.id)?)? {
            continue;
        }
        let (own, met) = (values(reserve)?, Some(Value::Flag(true)));
        let keeps_caps = limits.iter().enumerate().all(|(slot, limit)| {
            let counts = limit.each.is_some() || own[slot] == met;
            !counts || limit.at_most.is_none_or(|most| count(slot, own[slot]) < most)
        });
        let keeps_floors = limits.iter().enumerate().all(|(slot, limit)| {
            own[slot] == met || limit.at_least.is_none_or(|least| count(slot, met) >= least)
        });
        if keeps_caps && keeps_floors {
            return Ok(Some(reserve.id.clone()));
        }
        fallback = fallback.or_else(|| keeps_caps.then(|| reserve.id.clone()));
    }
    Ok(fallback)
}

/// The first `at_most` that one more stock would break, given the limits' values for it and for those that are in.
pub(super) fn broken_limit(
    limits: &[CountLimit],
    taken: &[&[Value<'_>]],
    own: &[Value<'_>],
) -> Option<usize> {
    (0..limits.len()).find(|slot| {
        let counts = limits[*slot].each.is_some() || own[*slot] == Value::Flag(true);
        let alike = || taken.iter().filter(|other| other[*slot] == own[*slot]).count();
        counts && limits[*slot].at_most.is_some_and(|most| alike() >= most)
    })
}

/// Stocks in the order of their ranks, with the review that ranked them. Groups and limits are read on its day.
pub(crate) struct Replacements<'a, 'k> {
    evaluator: Evaluator<'a, 'k>,
    ranked: &'a [SelectedStock],
}

impl<'a, 'k> Replacements<'a, 'k> {
    pub(crate) fn new(review: ReviewInputs<'a, 'k>, ranked: &'a [SelectedStock]) -> Self {
        Self { evaluator: Evaluator::new(review).on_earlier_date(review.day.date), ranked }
    }

    /// What takes one place: the stock's issuer, or else the stock.
    fn unit(&self, id: &Id) -> Result<&'k str> {
        let (stock, selection) = (self.evaluator.day.listing(id)?, &self.evaluator.review.rules.selection);
        Ok(if selection.as_ref().is_some_and(|own| own.per == Per::Issuer) {
            self.evaluator.issuer(stock)
        } else {
            stock.id()
        })
    }

    /// The places that some leavers have left vacant, each with the lines that held it.
    pub(crate) fn vacancies(&self, leavers: &[Id], held: &[Id]) -> Result<Vec<Vec<Id>>> {
        let held = held.iter().map(|id| self.unit(id)).collect::<Result<BTreeSet<_>>>()?;
        let mut places: BTreeMap<&str, Vec<Id>> = BTreeMap::new();
        for id in leavers {
            places.entry(self.unit(id)?).or_default().push(id.clone());
        }
        let mut places: Vec<Vec<Id>> =
            places.into_iter().filter(|(unit, _)| !held.contains(unit)).map(|(_, lines)| lines).collect();
        places.iter_mut().for_each(|lines| lines.sort());
        places.sort();
        Ok(places)
    }

    /// The lines of the best replacement in a leaver's group that the limits allow. It is empty if there is none.
    /// If none keeps every `at_least`, it is the best that keeps every `at_most`.
    pub(crate) fn best(
        &self,
        leaver: &Id,
        held: &[Id],
        may_serve: &dyn Fn(&Id) -> Result<bool>,
    ) -> Result<Vec<&'a SelectedStock>> {
        let Self { evaluator, ranked } = self;
        let Some(selection) = &evaluator.review.rules.selection else { return Ok(Vec::new()) };
        let value = |of: &'k Expression, id: &Id| {
            Ok::<_, Error>(or_lacking(evaluator.value(of.term(), evaluator.day.listing(id)?))?.ok())
        };
        let group = |id: &Id| {
            Ok::<_, Error>(
                selection
                    .group
                    .as_ref()
                    .map(|of| value(of, id))
                    .transpose()?
                    .flatten()
                    .map(|own| own.to_string()),
            )
        };
        let values = |id: &Id| -> Result<Vec<Value<'k>>> {
            let subjects = selection.limits.iter().filter_map(CountLimit::subject);
            subjects.map(|of| Ok(value(of, id)?.unwrap_or(Value::Flag(false)))).collect()
        };
        let (wanted, limits, mut units, mut taken) =
            (group(leaver)?, evaluator.review.limits(selection), BTreeSet::new(), Vec::new());
        for id in held {
            if units.insert(self.unit(id)?) && !limits.is_empty() && group(id)? == wanted {
                taken.push(values(id)?);
            }
        }
        let taken: Vec<&[Value<'k>]> = taken.iter().map(Vec::as_slice).collect();
        let is_met = |slot: usize, own: &[Value<'_>]| own[slot] == Value::Flag(true);
        let is_short = |slot: &usize| {
            limits[*slot].at_least > Some(taken.iter().filter(|own| is_met(*slot, own)).count())
        };
        let mut found = None;
        for stock in ranked.iter().filter(|stock| stock.group == wanted) {
            if units.contains(self.unit(&stock.id)?) || !may_serve(&stock.id)? {
                continue;
            }
            let own = values(&stock.id)?;
            if broken_limit(&limits, &taken, &own).is_none() {
                let keeps_floors = (0..limits.len()).filter(is_short).all(|slot| is_met(slot, &own));
                found = found.filter(|_| !keeps_floors).or(Some(self.unit(&stock.id)?));
                if keeps_floors {
                    break;
                }
            }
        }
        let mut lines = Vec::new();
        for stock in ranked.iter().filter(|_| found.is_some()) {
            lines.extend((Some(self.unit(&stock.id)?) == found && may_serve(&stock.id)?).then_some(stock));
        }
        Ok(lines)
    }

    /// How the lines of one replacement share its place: by their market caps, or equally if one has none.
    pub(crate) fn parts(&self, lines: &[&Id], date: Date) -> Result<Vec<(Id, Decimal)>> {
        let (evaluator, mut caps) = (self.evaluator.on_earlier_date(date), Vec::new());
        for line in lines.iter().filter(|_| lines.len() > 1) {
            if let Ok(Value::Number(cap)) =
                or_lacking(evaluator.measure(Measure::LineMarketCap, evaluator.day.listing(line)?))?
            {
                caps.extend((cap > Decimal::ZERO).then_some(cap));
            }
        }
        if caps.len() != lines.len() {
            caps = vec![Decimal::ONE; lines.len()];
        }
        let total: Num = caps.iter().copied().sum();
        lines.iter().zip(caps).map(|(line, cap)| Ok(((*line).clone(), (num(cap) / total).get()?))).collect()
    }
}
