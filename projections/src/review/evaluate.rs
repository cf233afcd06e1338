//! Works out an expression for one stock.
//!
//! A condition is true, false, or without a value. `or` is true if any part is, and `and` false if any
//! part is; otherwise a part without a value leaves the whole without one.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use indexlog_model::facts::AttributeValue;
use indexlog_model::rulebook::Attribute;
use indexlog_model::rulebook::expression::{
    Field, Measure, Node, Operation, Population, Term, Unary, Value, Variable,
};
use indexlog_model::{Date, Decimal, Id, InstrumentNo, OutOfRange, num, round};

use super::across::AcrossValues;
use super::cache::{Numbers, Stock};
use super::reasons::short;
use super::{Members, ReviewInputs};
use crate::definition::IndexDay;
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

/// Works out the expressions of one review on the data of one date, and keeps what all stocks have in common.
pub(super) struct Evaluator<'a, 'k> {
    pub(super) review: ReviewInputs<'a, 'k>,
    /// The review's day, unless it stands for an earlier date.
    pub(super) day: IndexDay<'k>,
    pub(super) is_earlier: bool,
    /// Whether its values are worth keeping for other indices.
    pub(super) shares_values: bool,
    /// These stocks stand at the prices given here, such as those that a rule book states for its base.
    pub(super) prices: Option<&'a dyn Members>,
    candidates: OnceCell<Vec<Stock<'k>>>,
    pub(super) measures: RefCell<Vec<(Measure, Option<Numbers>)>>,
    /// For each percentile, by its text, the values of all who are counted, in ascending order.
    populations: RefCell<BTreeMap<&'k str, Rc<[Value<'k>]>>>,
    pub(super) across: RefCell<Vec<(&'k Term, Rc<AcrossValues<'k>>)>>,
    pub(super) earlier: RefCell<BTreeMap<Date, Rc<Self>>>,
    /// Who has passed the screens so far. Without this, the review's context says who passed them all.
    eligible: RefCell<Option<Rc<BTreeSet<InstrumentNo>>>>,
    /// The selected stocks, the units of a step, or the members. They are in the order of their ids.
    pub(super) at_hand: RefCell<Vec<&'k Listing>>,
    weights: RefCell<BTreeMap<InstrumentNo, Decimal>>,
    /// The share that is covered without a stock, and with it.
    pub(super) covered: Cell<[Decimal; 2]>,
    /// Who relied on the default of which attribute, where that is asked for.
    pub(super) defaults: Option<RefCell<BTreeMap<Id, BTreeSet<InstrumentNo>>>>,
}

impl<'a, 'k> Evaluator<'a, 'k> {
    pub(super) fn new(review: ReviewInputs<'a, 'k>) -> Self {
        Self {
            review,
            day: review.day.on(review.day.date),
            is_earlier: false,
            shares_values: true,
            prices: None,
            candidates: OnceCell::new(),
            measures: RefCell::default(),
            populations: RefCell::default(),
            across: RefCell::default(),
            earlier: RefCell::default(),
            eligible: RefCell::default(),
            at_hand: RefCell::default(),
            weights: RefCell::default(),
            covered: Cell::default(),
            defaults: None,
        }
    }

    /// For what is asked about a few stocks every day, which would only crowd the shared values.
    pub(super) fn unshared(review: ReviewInputs<'a, 'k>) -> Self {
        Self { shares_values: false, ..Self::new(review) }
    }

    pub(super) fn on_earlier_date(&self, date: Date) -> Self {
        Self {
            day: self.day.on(date),
            is_earlier: true,
            eligible: self.eligible.clone(),
            at_hand: self.at_hand.clone(),
            weights: self.weights.clone(),
            ..Self::unshared(self.review)
        }
    }

    /// From now on these are the stocks that have passed the screens.
    pub(super) fn set_eligible(&self, stocks: &[Stock<'k>]) {
        self.eligible.replace(Some(Rc::new(stocks.iter().map(|stock| stock.number).collect())));
        self.forget(|node| *node == Node::Variable(Variable::Eligible));
    }

    /// From now on these are the stocks at hand, each with what `weight` gives for it.
    pub(super) fn set_at_hand(&self, stocks: impl Iterator<Item = (&'k Listing, Decimal)>) {
        // Without its last digits, a sum of lines that was set to a limit is at that limit exactly.
        let (stocks, weights): (Vec<_>, _) =
            stocks.map(|(stock, weight)| (stock, (stock.number(), round(weight, 22)))).unzip();
        self.at_hand.replace(stocks);
        self.weights.replace(weights);
        self.forget(|node| match node {
            Node::Across(across) => across.population == Population::AtHand,
            other => *other == Node::Variable(Variable::Weight),
        });
    }

    /// Drops what was worked out from terms that no longer have the same values.
    pub(super) fn forget(&self, is_outdated: impl Fn(&Node) -> bool) {
        self.across.borrow_mut().retain(|(term, _)| !term.has(&is_outdated));
        self.populations.take();
        self.earlier.take();
    }

    /// All instruments that have had a close and have not ended, or those of them that are in the parent.
    /// They are in the order of their ids.
    pub(super) fn candidates(&self) -> Result<&[Stock<'k>]> {
        if let Some(candidates) = self.candidates.get() {
            return Ok(candidates);
        }
        let (day, known) = (&self.day, self.day.known);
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
        let mut candidates: Vec<Stock<'k>> = numbers.iter().map(stock).collect::<Result<_>>()?;
        if let Some(parent) = &self.review.rules.parent {
            let members = self.review.context.weights.get(&*parent.index);
            candidates
                .retain(|stock| members.is_some_and(|members| members.contains_key(stock.listing.id())));
        }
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
            Node::Across(across) => Value::Number(self.across(term, across, stock)?),
            Node::First(parts) => {
                let mut values = parts.iter().map(|part| self.value(part, stock));
                let found = values.find(|value| !matches!(value, Err(NoValue::Lacks(_))));
                found.unwrap_or_else(|| {
                    parts.last().map_or(Ok(Value::Flag(false)), |last| self.value(last, stock))
                })?
            }
            Node::Unary(function, inner) => {
                let number = self.number(inner, stock)?;
                let result = match function {
                    Unary::Abs => num(number.abs()),
                    Unary::Sqrt if number >= Decimal::ZERO => num(number).precise_sqrt(),
                    Unary::Ln if number > Decimal::ZERO => num(number).ln(),
                    _ => {
                        return Err(NoValue::Lacks(format!(
                            "{}, since {} is {}",
                            term.text,
                            inner.text,
                            short(Value::Number(number))
                        )));
                    }
                };
                Value::Number(result.get()?)
            }
            Node::Past(past, window, inner) => self.past(*past, *window, inner, stock)?,
            Node::Previous(inner, scale) => {
                let stored =
                    self.review.context.previous.get(&*inner.text).and_then(|all| all.get(stock.id()));
                let value = stored.and_then(|number| match scale {
                    None => Some(Value::Number(*number)),
                    Some(scale) => {
                        let height = usize::try_from(*number).ok()?;
                        Some(Value::Grade(height, scale.values.get(scale.values.len().checked_sub(height)?)?))
                    }
                });
                value.ok_or_else(|| NoValue::Lacks(term.text.to_string()))?
            }
            Node::WeightIn(index) => {
                let weight = self.review.context.weights.get(&**index).and_then(|all| all.get(stock.id()));
                Value::Number(weight.copied().unwrap_or_default())
            }
            Node::Compound(rate, since) => {
                let (factor, until) = (num(self.number(rate, stock)?) + 1, self.review.context.selected_on);
                let years =
                    (1..=until.year() - since.year()).filter(|years| since.plus_months(12 * years) <= until);
                Value::Number(years.fold(num(1), |product, _| product * factor).get()?)
            }
            Node::Variable(variable) => self.variable(*variable, stock)?,
        })
    }

    fn variable(&self, variable: Variable, stock: &Listing) -> Evaluated<Value<'k>> {
        let ReviewInputs { rules, context, .. } = self.review;
        Ok(match variable {
            Variable::Eligible => Value::Flag(match (&*self.eligible.borrow(), &context.eligible) {
                (Some(passed), _) => passed.contains(&stock.number()),
                (None, Some(passed)) => passed.binary_search(stock.id()).is_ok(),
                (None, None) => self.is_member(stock),
            }),
            Variable::Review => Value::Text(
                rules.schedules.get(context.kind).and_then(|kind| kind.name.as_deref()).unwrap_or_default(),
            ),
            Variable::Weight => {
                Value::Number(self.weights.borrow().get(&stock.number()).copied().unwrap_or_default())
            }
            Variable::Covered => Value::Number(self.covered.get()[0]),
            Variable::CoveredWith => Value::Number(self.covered.get()[1]),
        })
    }

    pub(super) fn is_eligible(&self, stock: &Listing) -> Evaluated<bool> {
        Ok(self.variable(Variable::Eligible, stock)? == Value::Flag(true))
    }

    /// A stock without an issuer is its own.
    pub(super) fn issuer(&self, stock: &'k Listing) -> &'k str {
        stock.on(self.day.date).issuer.as_deref().unwrap_or(stock.id())
    }

    /// A value that the review cannot do without.
    pub(super) fn needed(&self, term: &'k Term, stock: &'k Listing, purpose: &str) -> Result<Value<'k>> {
        let missing = |what| Error::MissingValue { id: stock.id().clone(), what, purpose: purpose.into() };
        or_lacking(self.value(term, stock))?.map_err(missing)
    }

    pub(super) fn needed_number(&self, term: &'k Term, stock: &'k Listing, purpose: &str) -> Result<Decimal> {
        match self.needed(term, stock, purpose)? {
            Value::Number(number) => Ok(number),
            _ => Err(Error::Impossible(format!("{} is not a number", term.text))),
        }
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
        let day = &self.day;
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
        let day = &self.day;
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
