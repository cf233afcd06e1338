//! Functions across stocks. Each is worked out once for all the stocks that it ranges over.

use std::collections::BTreeMap;
use std::rc::Rc;

use indexlog_model::rulebook::expression::{Across, Function, Population, Term, Value};
use indexlog_model::{Decimal, InstrumentNo, Num, num};

use super::evaluate::{Evaluated, Evaluator, NoValue, or_lacking};
use crate::Result;
use crate::market::Listing;

/// All values of one function.
#[derive(Default)]
pub(super) struct AcrossValues<'k> {
    /// By the value of `within`.
    of_group: BTreeMap<Option<Value<'k>>, Decimal>,
    of_stock: BTreeMap<InstrumentNo, Decimal>,
}

/// A stock that the function counts, with its arguments.
struct Counted<'k> {
    stock: &'k Listing,
    arguments: Vec<Value<'k>>,
}

impl Counted<'_> {
    fn number(&self, slot: usize) -> Decimal {
        match self.arguments.get(slot) {
            Some(Value::Number(number)) => *number,
            _ => Decimal::ZERO,
        }
    }
}

impl<'k> Evaluator<'_, 'k> {
    pub(super) fn across(
        &self,
        term: &'k Term,
        across: &'k Across,
        stock: &'k Listing,
    ) -> Evaluated<Decimal> {
        let known = self.across.borrow().iter().find(|(own, _)| std::ptr::eq(*own, term)).cloned();
        let values = match known {
            Some((_, values)) => values,
            None => {
                let values = Rc::new(self.work_across(across)?);
                self.across.borrow_mut().push((term, values.clone()));
                values
            }
        };
        if across.function.is_of_the_group() {
            let group = across.within.as_ref().map(|key| self.value(key, stock)).transpose()?;
            let of_nothing =
                matches!(across.function, Function::Sum | Function::Count).then_some(Decimal::ZERO);
            let value = values.of_group.get(&group).copied().or(of_nothing);
            return value
                .ok_or_else(|| NoValue::Lacks(format!("{}, since no stock counts for it", term.text)));
        }
        if let Some(value) = values.of_stock.get(&stock.number()) {
            return Ok(*value);
        }
        self.counted(across, stock)?;
        Err(NoValue::Lacks(format!("{}, since it is not among them", term.text)))
    }

    /// A stock's group and its arguments, unless it fails the condition.
    fn counted(
        &self,
        across: &'k Across,
        stock: &'k Listing,
    ) -> Evaluated<Option<(Option<Value<'k>>, Counted<'k>)>> {
        if !across.among.as_ref().map_or(Ok(true), |among| self.holds(among, stock))? {
            return Ok(None);
        }
        let group = across.within.as_ref().map(|key| self.value(key, stock)).transpose()?;
        let arguments =
            across.arguments.iter().map(|term| self.value(term, stock)).collect::<Evaluated<_>>()?;
        Ok(Some((group, Counted { stock, arguments })))
    }

    fn work_across(&self, across: &'k Across) -> Result<AcrossValues<'k>> {
        let stocks: Vec<&'k Listing> = match across.population {
            Population::AtHand => self.at_hand.borrow().clone(),
            _ => self.candidates()?.iter().map(|stock| stock.listing).collect(),
        };
        let mut groups: BTreeMap<_, Vec<Counted<'k>>> = BTreeMap::new();
        for stock in stocks {
            if let Ok(Some((group, counted))) = or_lacking(self.counted(across, stock))? {
                groups.entry(group).or_default().push(counted);
            }
        }
        let unit = |own: &Counted<'k>| match across.population {
            Population::Issuers => self.issuer(own.stock),
            _ => &**own.stock.id(),
        };
        let mut values = AcrossValues::default();
        for (group, mut stocks) in groups {
            let numbers = || stocks.iter().map(|own| own.number(0));
            let of_group = match across.function {
                Function::Sum => numbers().sum(),
                Function::Mean => numbers().sum::<Num>() / stocks.len(),
                Function::Largest => num(numbers().max().unwrap_or_default()),
                Function::Smallest => num(numbers().min().unwrap_or_default()),
                Function::Count => {
                    num(stocks.iter().map(unit).collect::<std::collections::BTreeSet<_>>().len())
                }
                function => {
                    let each = match function {
                        Function::Winsorised => winsorised(&stocks)?,
                        Function::Zscore => zscores(&stocks)?,
                        _ => {
                            // The sort is stable, so ties stay in the order of their ids.
                            stocks.sort_by(|a, b| b.arguments.last().cmp(&a.arguments.last()));
                            let step = |own: &Counted<'_>| {
                                if function == Function::Rank { Decimal::ONE } else { own.number(0) }
                            };
                            running(stocks.iter().map(|own| (unit(own), step(own))))?
                        }
                    };
                    values.of_stock.extend(stocks.iter().map(|own| own.stock.number()).zip(each));
                    continue;
                }
            };
            values.of_group.insert(group, of_group.get()?);
        }
        Ok(values)
    }
}

/// The sum so far, for each line in turn. A line of a unit that has come before adds nothing, and gets that unit's sum.
fn running<'a>(lines: impl Iterator<Item = (&'a str, Decimal)>) -> Result<Vec<Decimal>> {
    let (mut sum, mut seen) = (num(0), BTreeMap::new());
    let each = lines.map(|(unit, step)| {
        let own = seen.entry(unit).or_insert_with(|| {
            sum += step;
            sum
        });
        Ok(own.get()?)
    });
    each.collect()
}

fn winsorised(stocks: &[Counted<'_>]) -> Result<Vec<Decimal>> {
    let mut sorted: Vec<Decimal> = stocks.iter().map(|own| own.number(0)).collect();
    sorted.sort();
    let count = sorted.len();
    let held = |own: &Counted<'_>| {
        let place = usize::try_from((num(own.number(1)) * count).get()?.ceil()).unwrap_or(1).clamp(1, count);
        let (low, high) = (sorted[place - 1], sorted[count - place]);
        Ok(own.number(0).clamp(low.min(high), low.max(high)))
    };
    stocks.iter().map(held).collect()
}

fn zscores(stocks: &[Counted<'_>]) -> Result<Vec<Decimal>> {
    let mean = stocks.iter().map(|own| own.number(0)).sum::<Num>() / stocks.len();
    let gaps = stocks.iter().map(|own| (num(own.number(0)) - mean).get()).collect::<Result<Vec<_>, _>>()?;
    if stocks.iter().all(|own| own.number(0) == stocks[0].number(0)) {
        return Ok(vec![Decimal::ZERO; stocks.len()]);
    }
    // Measured against the widest gap, the squares stay in range for market caps, and keep their digits for tiny numbers.
    let widest = gaps.iter().map(Decimal::abs).max().unwrap_or_default();
    let gaps: Vec<Num> = gaps.into_iter().map(|gap| num(gap) / widest).collect();
    let deviation = (gaps.iter().map(|gap| *gap * *gap).sum::<Num>() / gaps.len()).precise_sqrt();
    gaps.into_iter().map(|gap| Ok(indexlog_model::round((gap / deviation).get()?, 24))).collect()
}
