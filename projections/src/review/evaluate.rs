//! Works out an expression for one stock.
//!
//! A condition is true, false, or without a value. `or` is true if any part is, and `and` false if any
//! part is; otherwise a part without a value leaves the whole without one.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use indexlog_model::facts::AttributeValue;
use indexlog_model::rulebook::Attribute;
use indexlog_model::rulebook::expression::{Field, Measure, Node, Operation, Term, Value};
use indexlog_model::{Decimal, Id, InstrumentNo, OutOfRange, num};

use super::cache::{Numbers, Stock};
use super::{Members, ReviewInputs};
use crate::market::Listing;
use crate::state::Sourced;
use crate::{Error, Result};

/// Why an expression has no value.
#[derive(Debug)]
pub(super) enum NoValue {
    /// The stock lacks this. It is out, and the review goes on.
    Lacks(String),
    Error(Error),
}

impl From<Error> for NoValue {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<OutOfRange> for NoValue {
    fn from(error: OutOfRange) -> Self {
        Self::Error(error.into())
    }
}

pub(super) type Evaluated<T> = std::result::Result<T, NoValue>;

/// Sets what a stock lacks apart from a real error.
pub(super) fn or_lacking<T>(evaluated: Evaluated<T>) -> Result<std::result::Result<T, String>> {
    match evaluated {
        Ok(value) => Ok(Ok(value)),
        Err(NoValue::Lacks(what)) => Ok(Err(what)),
        Err(NoValue::Error(error)) => Err(error),
    }
}

pub(super) struct Evaluator<'a, 'k> {
    pub(super) review: ReviewInputs<'a, 'k>,
    /// These stocks stand at the prices given here, such as those that a rule book states for its base.
    pub(super) prices: Option<&'a dyn Members>,
    candidates: OnceCell<Vec<Stock<'k>>>,
    pub(super) measures: RefCell<Vec<(Measure, Option<Numbers>)>>,
    /// For each percentile, by its text, the values of all who are counted, in ascending order.
    populations: RefCell<BTreeMap<&'k str, Rc<[Value<'k>]>>>,
    /// Who relied on the default of which attribute, where that is asked for.
    pub(super) defaults: Option<RefCell<BTreeMap<Id, BTreeSet<InstrumentNo>>>>,
}

impl<'a, 'k> Evaluator<'a, 'k> {
    pub(super) fn new(review: ReviewInputs<'a, 'k>) -> Self {
        Self {
            review,
            prices: None,
            candidates: OnceCell::new(),
            measures: RefCell::default(),
            populations: RefCell::default(),
            defaults: None,
        }
    }

    /// All instruments that have had a close and have not ended, in the order of their ids.
    pub(super) fn candidates(&self) -> Result<&[Stock<'k>]> {
        if let Some(candidates) = self.candidates.get() {
            return Ok(candidates);
        }
        let (day, known) = (self.review.day, self.review.day.known);
        let find = || {
            let mut alive = Vec::new();
            for number in known.instruments().all().iter().map(Listing::number) {
                alive.extend(known.actions().ending(number, day.date)?.is_none().then_some(number));
            }
            known.closes().priced_by(day.date, alive)
        };
        let shared = known
            .shared
            .column::<OnceLock<Vec<InstrumentNo>>>(day.date, "candidates".into(), 1)
            .unwrap_or_else(|| Arc::new([OnceLock::new()].into()));
        let numbers =
            shared[0].get().map_or_else(|| find().map(|numbers| shared[0].get_or_init(|| numbers)), Ok)?;
        let stock = |number: &InstrumentNo| {
            Ok(Stock { number: *number, listing: known.instruments().by_number(*number)? })
        };
        let candidates = numbers.iter().map(stock).collect::<Result<_>>()?;
        Ok(self.candidates.get_or_init(|| candidates))
    }

    pub(super) fn is_member(&self, stock: &Listing) -> bool {
        self.review.held.mark(stock.id()).is_some()
    }

    pub(super) fn holds(&self, term: &'k Term, stock: &'k Listing) -> Evaluated<bool> {
        Ok(self.value(term, stock)? == Value::Flag(true))
    }

    pub(super) fn number(&self, term: &'k Term, stock: &'k Listing) -> Evaluated<Decimal> {
        match self.value(term, stock)? {
            Value::Number(number) => Ok(number),
            _ => Err(Error::Impossible(format!("{} is not a number", term.text)).into()),
        }
    }

    pub(super) fn value(&self, term: &'k Term, stock: &'k Listing) -> Evaluated<Value<'k>> {
        Ok(match &term.node {
            Node::Blank => return Err(Error::Impossible("an expression was not compiled".into()).into()),
            Node::Number(number) => Value::Number(*number),
            Node::Flag(flag) => Value::Flag(*flag),
            Node::Text(text) => Value::Text(text),
            Node::Grade(height, text) => Value::Grade(*height, text),
            Node::Attribute(name, attribute) => self.attribute(name, attribute, stock)?.0,
            Node::Field(field) => Value::Text(self.field(*field, stock)?),
            Node::Measure(measure) => self.measure(*measure, stock)?,
            Node::Named(inner) => self.value(inner, stock)?,
            Node::Not(inner) => Value::Flag(!self.holds(inner, stock)?),
            Node::All(parts) => Value::Flag(!self.any_is(false, parts, stock)?),
            Node::Any(parts) => Value::Flag(self.any_is(true, parts, stock)?),
            Node::If(parts) => {
                self.value(&parts[if self.holds(&parts[0], stock)? { 1 } else { 2 }], stock)?
            }
            Node::Compare(comparison, sides) => Value::Flag(
                comparison.holds(self.value(&sides[0], stock)?.cmp(&self.value(&sides[1], stock)?)),
            ),
            Node::In(subject, items, _) => {
                let subject = self.value(subject, stock)?;
                Value::Flag(
                    items.iter().any(|item| self.value(item, stock).is_ok_and(|item| item == subject)),
                )
            }
            Node::Arithmetic(operation, sides) => {
                let (left, right) = (self.number(&sides[0], stock)?, self.number(&sides[1], stock)?);
                let result = match operation {
                    Operation::Divide if right.is_zero() => {
                        return Err(NoValue::Lacks(format!(
                            "{}, since {} is zero",
                            term.text, sides[1].text
                        )));
                    }
                    Operation::Add => num(left) + right,
                    Operation::Subtract => num(left) - right,
                    Operation::Multiply => num(left) * right,
                    Operation::Divide => num(left) / right,
                    Operation::Max => num(left.max(right)),
                    Operation::Min => num(left.min(right)),
                };
                Value::Number(result.get()?)
            }
            Node::Percentile(parts) => Value::Number(self.percentile(term, parts, stock)?),
        })
    }

    /// Whether some part is `wanted`. If none is, a part without a value makes the answer unknown.
    fn any_is(&self, wanted: bool, parts: &'k [Term], stock: &'k Listing) -> Evaluated<bool> {
        let mut lacking = None;
        for part in parts {
            match or_lacking(self.holds(part, stock))? {
                Ok(holds) if holds == wanted => return Ok(true),
                Ok(_) => {}
                Err(what) => lacking = lacking.or(Some(what)),
            }
        }
        lacking.map_or(Ok(false), |what| Err(NoValue::Lacks(what)))
    }

    /// An attribute's value, and the fact that it is from unless it is the default.
    pub(super) fn attribute(
        &self,
        name: &Id,
        attribute: &'k Attribute,
        stock: &Listing,
    ) -> Evaluated<(Value<'k>, Option<&'k Sourced<AttributeValue>>)> {
        let day = self.review.day;
        if let Some(fact) = day.known.attributes().on(stock.number(), name, day.date)?
            && let Some(value) = attribute.read(&fact.value).map_err(|cause| fact.inapplicable(cause))?
        {
            return Ok((value, Some(fact)));
        }
        let default = attribute.default.as_ref().and_then(|default| attribute.read(&default.0).ok()?);
        let default = default.ok_or_else(|| NoValue::Lacks(name.to_string()))?;
        if let Some(defaults) = &self.defaults {
            defaults.borrow_mut().entry(name.clone()).or_default().insert(stock.number());
        }
        Ok((default, None))
    }

    pub(super) fn field(&self, field: Field, stock: &'k Listing) -> Evaluated<&'k str> {
        let day = self.review.day;
        let instrument = stock.on(day.date);
        let text = match field {
            Field::Id => Some(&*instrument.id),
            Field::Isin => instrument.isin.as_deref(),
            Field::Issuer => Some(instrument.issuer.as_deref().unwrap_or(&instrument.id)),
            Field::Type => Some(instrument.r#type.unwrap_or_default().as_str()),
            Field::Currency => instrument.currency.as_ref().map(|unit| unit.currency.as_str()),
            Field::Country => instrument.country.as_deref(),
            Field::TaxCountry => instrument.tax_country.as_deref().or(instrument.country.as_deref()),
            Field::Exchange => instrument.exchange.as_deref(),
            Field::ExchangeCountry => {
                let calendars = day.known.calendars()?;
                instrument
                    .exchange
                    .as_ref()
                    .and_then(|exchange| calendars.get(exchange).ok()?.country.as_deref())
            }
        };
        text.ok_or_else(|| NoValue::Lacks(field.to_string()))
    }

    /// One more than the number with a higher value, over the number counted. The best is near 0.
    fn percentile(
        &self,
        term: &'k Term,
        [of, among]: &'k [Term; 2],
        stock: &'k Listing,
    ) -> Evaluated<Decimal> {
        if !self.holds(among, stock)? {
            return Err(NoValue::Lacks(format!("{}, since it is not among them", term.text)));
        }
        let own = self.value(of, stock)?;
        let known = self.populations.borrow().get(&*term.text).cloned();
        let population = match known {
            Some(population) => population,
            None => {
                let mut values = Vec::new();
                for other in self.candidates()?.iter().map(|stock| stock.listing) {
                    if or_lacking(self.holds(among, other))? == Ok(true) {
                        values.extend(or_lacking(self.value(of, other))?);
                    }
                }
                values.sort();
                self.populations.borrow_mut().entry(&term.text).or_insert(values.into()).clone()
            }
        };
        let higher = population.len() - population.partition_point(|value| *value <= own);
        Ok((num(higher + 1) / population.len()).get()?)
    }
}
