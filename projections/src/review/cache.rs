//! What reviews of one day have in common. A stock's value for an expression is worked out once for all indices that ask.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexlog_model::rulebook::STANDARD_ATTRIBUTES;
use indexlog_model::rulebook::expression::{Measure, Node, Term, Value};
use indexlog_model::{Date, Decimal, InstrumentNo};

use super::evaluate::{Evaluated, Evaluator, or_lacking};
use super::measures::{Needs, of_measure};
use crate::Result;
use crate::market::Listing;

type Kept = BTreeMap<(Date, String), Arc<dyn Any + Send + Sync>>;

/// The values that the reviews of one day have in common, such as each stock's market cap.
///
/// Each `Known` has its own, and whichever review first needs a value fills it in. A value is filed under everything that it
/// depends on, so the cache changes no result, and can be emptied at any time.
pub(crate) struct ReviewCache {
    /// With the bytes that it takes.
    kept: Mutex<(Kept, usize)>,
    /// Beyond this, all is forgotten and worked out again.
    max_bytes: usize,
}

/// One cell for each instrument number.
type Column<T> = Arc<Box<[T]>>;
pub(super) type Numbers = Column<OnceLock<Decimal>>;

impl ReviewCache {
    /// Enough for twenty years of quarterly reviews of 10,000 stocks.
    const USUAL_BYTES: usize = 768 << 20;

    pub(crate) fn new(max_bytes: Option<usize>) -> Self {
        Self { kept: Mutex::default(), max_bytes: max_bytes.unwrap_or(Self::USUAL_BYTES) }
    }

    pub(super) fn column<T: Default + Send + Sync + 'static>(
        &self,
        date: Date,
        name: String,
        size: usize,
    ) -> Option<Column<T>> {
        let (kept, bytes) = &mut *self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if *bytes > self.max_bytes {
            (*kept, *bytes) = Default::default();
        }
        let new = || {
            *bytes += size * size_of::<T>();
            Arc::new((0..size).map(|_| T::default()).collect::<Box<[T]>>()) as _
        };
        kept.entry((date, name)).or_insert_with(new).clone().downcast().ok()
    }
}

/// A stock, with its number at hand. Most candidates are judged by that alone.
#[derive(Clone, Copy)]
pub(super) struct Stock<'k> {
    pub(super) number: InstrumentNo,
    pub(super) listing: &'k Listing,
}

/// A screen's rule, as the conditions that must all hold.
pub(super) struct Conditions<'k>(Vec<(&'k Term, Option<Column<AtomicU8>>)>);

/// An expression to rank or weigh by.
pub(super) struct Key<'k>(&'k Term, Option<Numbers>);

fn needs(term: &Term) -> Needs {
    let all = |terms: &[Term]| terms.iter().map(needs).max().unwrap_or(Needs::Nothing);
    match &term.node {
        Node::Blank
        | Node::Number(_)
        | Node::Flag(_)
        | Node::Text(_)
        | Node::Grade(..)
        | Node::Attribute(..)
        | Node::Field(_) => Needs::Nothing,
        Node::Measure(measure) => of_measure(*measure),
        Node::Named(inner) => needs(inner),
        Node::Not(inner) => needs(inner),
        Node::All(parts) | Node::Any(parts) => all(parts),
        Node::If(parts) => all(&parts[..]),
        Node::Compare(_, parts) | Node::Arithmetic(_, parts) | Node::Percentile(parts) => all(&parts[..]),
        Node::In(subject, items, _) => needs(subject).max(all(items)),
        Node::First(parts) => all(parts),
        Node::Unary(_, inner) | Node::Past(_, _, inner) => needs(inner),
        Node::Across(_) | Node::Previous(..) | Node::WeightIn(_) | Node::Compound(..) | Node::Variable(_) => {
            Needs::Members
        }
    }
}

impl<'k> Evaluator<'_, 'k> {
    /// It is filed under all that its values depend on. A review that gives reasons, or has prices of its own, shares nothing.
    fn column<T: Default + Send + Sync + 'static>(
        &self,
        purpose: &str,
        what: &Node,
        needs: Needs,
    ) -> Option<Column<T>> {
        if needs == Needs::Members || self.prices.is_some() || self.defaults.is_some() || !self.shares_values
        {
            return None;
        }
        // A parent narrows the candidates that a percentile counts.
        if self.review.rules.parent.is_some() && what.has(&|node| matches!(node, Node::Percentile(_))) {
            return None;
        }
        let (day, mut name) = (&self.day, format!("{purpose} {what:?}"));
        if needs >= Needs::Pricing && day.pricer.has_judged_closes() {
            return None;
        }
        if needs >= Needs::Pricing {
            let declared = STANDARD_ATTRIBUTES.map(|name| self.review.rules.attributes.get(name));
            let (rounding, currency) =
                (day.rules.rounding, Some(day.rules.currency).filter(|_| needs == Needs::Currency));
            name += &format!(
                "{:?}",
                (currency, rounding.prices, rounding.fx, &day.rules.calculation.fx_source, declared)
            );
        }
        day.known.shared.column(day.date, name, day.known.instruments().numbers_used())
    }

    pub(super) fn shared_measure(
        &self,
        measure: Measure,
        stock: &Listing,
        work: impl FnOnce() -> Evaluated<Decimal>,
    ) -> Evaluated<Decimal> {
        let known = self.measures.borrow().iter().position(|(own, _)| *own == measure);
        let slot = known.unwrap_or_else(|| {
            let mut measures = self.measures.borrow_mut();
            measures.push((measure, self.column("measure", &Node::Measure(measure), of_measure(measure))));
            measures.len() - 1
        });
        // No measure is worked out from another, so the list does not change meanwhile.
        match &self.measures.borrow()[slot].1 {
            Some(column) => kept(&column[stock.number().index()], work),
            None => work(),
        }
    }

    pub(super) fn conditions(&self, rule: &'k Term) -> Conditions<'k> {
        let parts = if let Node::All(parts) = &rule.node { &parts[..] } else { std::slice::from_ref(rule) };
        Conditions(
            parts.iter().map(|part| (part, self.column("condition", &part.node, needs(part)))).collect(),
        )
    }

    /// As with `and`, a condition without a value does not keep the next from being looked at.
    #[inline]
    pub(super) fn passes(&self, conditions: &Conditions<'k>, stock: Stock<'k>) -> Result<bool> {
        let [unknown, fails, lacks, holds] = [0, 1, 2, 3];
        let mut passes = true;
        for (term, column) in &conditions.0 {
            let cell = column.as_ref().map(|column| &column[stock.number.index()]);
            let mut verdict = cell.map_or(unknown, |cell| cell.load(Ordering::Relaxed));
            if verdict == unknown {
                verdict = or_lacking(self.holds(term, stock.listing))?
                    .map_or(lacks, |is_true| if is_true { holds } else { fails });
                cell.inspect(|cell| cell.store(verdict, Ordering::Relaxed));
            }
            if verdict == fails {
                return Ok(false);
            }
            passes &= verdict == holds;
        }
        Ok(passes)
    }

    pub(super) fn key(&self, term: &'k Term) -> Key<'k> {
        let purpose = if matches!(term.node, Node::Measure(_)) { "measure" } else { "key" };
        Key(term, self.column(purpose, &term.node, needs(term)).filter(|_| !term.is_literal()))
    }

    /// A value that is in the same order among stocks as the expression's own. Where it is shared, a grade or a flag is a number.
    #[inline]
    pub(super) fn order(&self, Key(term, column): &Key<'k>, stock: Stock<'k>) -> Evaluated<Value<'k>> {
        let Some(cell) = column.as_ref().map(|column| &column[stock.number.index()]) else {
            return self.value(term, stock.listing);
        };
        if let Some(number) = cell.get() {
            return Ok(Value::Number(*number));
        }
        let number = match self.value(term, stock.listing)? {
            Value::Number(number) => number,
            Value::Grade(height, _) => height.into(),
            Value::Flag(flag) => u8::from(flag).into(),
            text @ Value::Text(_) => return Ok(text),
        };
        Ok(Value::Number(*cell.get_or_init(|| number)))
    }
}

fn kept(cell: &OnceLock<Decimal>, work: impl FnOnce() -> Evaluated<Decimal>) -> Evaluated<Decimal> {
    cell.get().copied().map_or_else(|| work().map(|value| *cell.get_or_init(|| value)), Ok)
}
