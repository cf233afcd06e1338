//! Price moves that no corporate action explains, and their likely causes.

use indexlog_model::facts::{Ratio, Terms};
use indexlog_model::{Date, Decimal, Num, Price, fixed, num, significant};

use super::{Listing, Mark, Pricer, Quote};
use crate::{Known, Result};

pub(crate) const CHANGE_OF_UNIT: &str = "a 100-fold change of unit, such as pence for pounds";

/// The same as [`unexplained_move`] for two closes, apart from any rule book.
pub fn unexplained_step(
    known: &Known,
    listing: &Listing,
    from: (Date, Price),
    to: (Date, Price),
    limit: Decimal,
) -> Result<Option<String>> {
    let [from, to] =
        [from, to].map(|(date, price)| Mark { quote: Quote::Close(price, listing.unit(date)), date });
    unexplained_move(
        known,
        listing,
        Pricer::plain(known, to.currency()).carry(listing, from, to.date)?,
        to,
        limit,
    )
}

/// Describes the move from where a stock was expected, after that morning's actions, to its close, if it is beyond a fraction.
pub(crate) fn unexplained_move(
    known: &Known,
    listing: &Listing,
    expected: Mark,
    close: Mark,
    limit: Decimal,
) -> Result<Option<String>> {
    let (from, to) = (expected.price(), close.price());
    if from.is_zero() || expected.currency() != close.currency() {
        return Ok(None);
    }
    let ratio = (num(to) / from).get()?;
    let change = (num(ratio) - 1).get()?;
    if change.abs() <= limit {
        return Ok(None);
    }
    let actions = known.actions().mornings(listing.number(), expected.date, close.date)?;
    let since_the_close =
        actions.into_iter().flatten().filter(|_| !matches!(expected.quote, Quote::Close(..)));
    let split = since_the_close
        .filter_map(|action| if let Ok(Terms::Resize(ratio)) = action.terms() { Some(ratio) } else { None })
        .next_back();
    let [from, to] = [from, to].map(|price| significant(price, 8).normalize());
    let percent = fixed(change.saturating_mul(Decimal::ONE_HUNDRED), 1);
    let cause = likely_cause(ratio, split).map(|cause| format!(": {cause}")).unwrap_or_default();
    Ok(Some(format!(
        "{} moves {percent}% from {from} to {to} {}, which no action explains{cause}",
        listing.id(),
        close.currency()
    )))
}

/// `ratio` is the close over the expected price, and `split` one that the expectation allows for.
fn likely_cause(ratio: Decimal, split: Option<Ratio>) -> Option<String> {
    let gap = |factor: Num| (num(ratio) / factor - 1).get().map_or(Decimal::MAX, |gap| gap.abs());
    let near = |factor: Num| gap(factor) <= Decimal::new(12, 2);
    match split {
        Some(split) if near(split.times(split.times(1))) => {
            return Some("the split's new and old may be the wrong way round".into());
        }
        Some(split) if near(split.times(1)) => {
            return Some("the split may be on the wrong date, or the closes adjusted for it already".into());
        }
        _ if near(num(100)) || near(num(1) / 100) => {
            return Some(CHANGE_OF_UNIT.into());
        }
        _ => {}
    }
    let usual =
        [(3, 2), (5, 2)].into_iter().chain([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50].map(|new| (new, 1)));
    let (new, old) = usual
        .flat_map(|(new, old)| [(new, old), (old, new)])
        .min_by_key(|(new, old)| gap(num(*old) / *new))?;
    let fold = match (new, old) {
        (_, 1) => format!(", since it fell {new}-fold"),
        (1, _) => format!(", since it rose {old}-fold"),
        _ => String::new(),
    };
    near(num(old) / new).then(|| format!("a split of {new} for {old} may be missing{fold}"))
}
