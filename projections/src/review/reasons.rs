//! Says why a condition came out as it did, with the values that decided it.

use std::collections::BTreeSet;

use indexlog_model::facts::{Ruling, SelectedStock};
use indexlog_model::rulebook::expression::{Node, Term, Value};
use indexlog_model::{Date, Decimal, Id, fixed, num, significant};

use super::ReviewInputs;
use super::evaluate::{Evaluator, or_lacking};
use super::screens::first_failure;
use crate::Result;
use crate::market::Listing;

impl<'k> Evaluator<'_, 'k> {
    /// Such as `liquidity(6 months) 7.9m < 8.0m`.
    pub(super) fn why(&self, condition: &'k Term, stock: &'k Listing) -> Result<String> {
        let outcome = |term| or_lacking(self.holds(term, stock));
        let value =
            |term| Ok::<_, crate::Error>(or_lacking(self.value(term, stock))?.unwrap_or(Value::Flag(false)));
        let holds = outcome(condition)?;
        Ok(match (&condition.node, holds) {
            (Node::Not(inner), _) => self.why(inner, stock)?,
            (Node::Named(inner), _) => self.why(inner, stock)?,
            (Node::All(parts) | Node::Any(parts), holds) => {
                // One part decides a false "and" or a true "or". Otherwise every part that did not help is of interest.
                let decisive = matches!(condition.node, Node::Any(_));
                let mut reasons = Vec::new();
                for part in parts {
                    match outcome(part)? {
                        own if holds == Ok(decisive) && own == holds => return self.why(part, stock),
                        own if holds != Ok(decisive) && (holds.is_ok() || decisive || own.is_err()) => {
                            reasons.push(self.why(part, stock)?)
                        }
                        _ => {}
                    }
                }
                reasons.dedup();
                reasons.join(", and ")
            }
            (Node::If(parts), _) => match outcome(&parts[0])? {
                Ok(taken) => format!(
                    "{}, and {}",
                    self.why(&parts[0], stock)?,
                    self.why(&parts[if taken { 1 } else { 2 }], stock)?
                ),
                Err(_) => self.why(&parts[0], stock)?,
            },
            (_, Err(what)) => lacks(&what),
            (Node::Compare(comparison, sides), Ok(holds)) => {
                let shown = told_apart(value(&sides[0])?, value(&sides[1])?);
                let side = |slot: usize| match sides[slot].is_literal() {
                    true => shown[slot].clone(),
                    false => format!("{} {}", sides[slot].text, shown[slot]),
                };
                format!("{} {} {}", side(0), if holds { *comparison } else { comparison.opposite() }, side(1))
            }
            (Node::In(subject, items, name), Ok(holds)) => {
                let listed =
                    || format!("[{}]", items.iter().map(|item| &*item.text).collect::<Vec<_>>().join(", "));
                let list = name.as_ref().map_or_else(listed, ToString::to_string);
                format!(
                    "{} {} is {}in {list}",
                    subject.text,
                    value(subject)?,
                    if holds { "" } else { "not " }
                )
            }
            (_, Ok(holds)) => format!("{} is {holds}", condition.text),
        })
    }
}

/// The selected stocks that would not pass the screens today, each with the first screen that it fails and why.
/// A stock that the committee has added or included need not pass them.
pub(crate) fn failed_screens(
    review: ReviewInputs<'_, '_>,
    selected_stocks: &[SelectedStock],
) -> Result<Vec<(Id, String)>> {
    let (evaluator, mut chosen) = (Evaluator::new(review), BTreeSet::new());
    for decision in review.day.index.decisions(Date::FIRST, review.day.date) {
        match decision.fact.ruling() {
            Ok(Ruling::Include(id)) => chosen.insert(id),
            Ok(Ruling::Add(id, _) | Ruling::Replace { successor: id, .. }) => {
                decision.date >= review.waived_from && chosen.insert(id)
            }
            Ok(Ruling::Exclude(id) | Ruling::Lift(id) | Ruling::Remove(id)) => chosen.remove(id),
            _ => false,
        };
    }
    let stocks =
        selected_stocks.iter().filter(|own| !chosen.contains(&own.id)).map(|own| review.day.listing(&own.id));
    let failures = first_failure(&evaluator, stocks.collect::<Result<_>>()?)?;
    Ok(failures.into_iter().collect())
}

pub(super) fn lacks(what: &str) -> String {
    format!("no value for {what}")
}

/// A value, shortened for reading.
pub(super) fn short(value: Value<'_>) -> String {
    let [shown, _] = told_apart(value, value);
    shown
}

/// Two values in one unit, with as few decimals as still show that they differ.
fn told_apart(left: Value<'_>, right: Value<'_>) -> [String; 2] {
    let (Value::Number(left), Value::Number(right)) = (left, right) else {
        return [left, right].map(|value| value.to_string());
    };
    let units = [(1_000_000_000, "bn"), (1_000_000, "m")];
    let (size, suffix) = units
        .into_iter()
        .find(|(size, _)| left.abs().max(right.abs()) >= Decimal::from(*size))
        .unwrap_or((1, ""));
    let scaled = [left, right].map(|value| (num(value) / size).get().unwrap_or(value));
    let rounded = |digits| match suffix {
        "" => scaled.map(|value| significant(value, digits + 2).normalize()),
        _ => scaled.map(|value| fixed(value, digits)),
    };
    let apart = (1..24).map(rounded).find(|[a, b]| (a == b) == (left == right)).unwrap_or(scaled);
    apart.map(|value| format!("{value}{suffix}"))
}

#[cfg(test)]
mod tests {
    use indexlog_model::parse_decimal;

    use super::*;

    #[test]
    fn a_near_miss_never_prints_as_equal() {
        let shown = |a, b| {
            told_apart(Value::Number(parse_decimal(a).unwrap()), Value::Number(parse_decimal(b).unwrap()))
        };
        assert_eq!(shown("7912345", "8000000"), ["7.9m", "8.0m"]);
        assert_eq!(shown("7999600", "8000000"), ["7.9996m", "8.0000m"]);
        assert_eq!(shown("0.05123456", "0.05"), ["0.0512", "0.05"]);
        assert_eq!(shown("0.0500001", "0.05"), ["0.0500001", "0.05"]);
    }
}
