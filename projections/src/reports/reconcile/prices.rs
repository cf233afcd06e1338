//! Compares a second vendor's closes with the recorded ones.

use std::collections::BTreeMap;

use indexlog_model::facts::Terms;
use indexlog_model::{Date, Decimal, Figure, Id, counted, fixed, num};

use super::{Mismatch, Parting, Reconciliation, is_near, listing, span};
use crate::market::Listing;
use crate::{Known, Result};

/// What the two closes of a day show of their difference.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    OnlyOurs,
    OnlyTheirs,
    Unit,
    Adjusted,
    Shifted,
    None,
}

/// Only the stocks that their figures name are compared, each on all the dates that the figures span.
pub fn prices(known: &Known, figures: &[Figure], tolerance_bp: Decimal) -> Result<Reconciliation> {
    let (mut all, Some((from, through))) = (Reconciliation::default(), span(figures)) else {
        return Ok(Reconciliation::default());
    };
    let mut by_stock: BTreeMap<_, Vec<&Figure>> = BTreeMap::new();
    for figure in figures {
        by_stock
            .entry(known.instruments().find(figure.id.as_deref().unwrap_or_default())?.number())
            .or_default()
            .push(figure);
    }
    let (numbers, mut signs) = (by_stock.keys().copied().collect::<Vec<_>>(), Vec::new());
    for ((number, theirs), closes) in
        by_stock.into_iter().zip(known.closes().read(&numbers, from - 7, through + 7)?)
    {
        let recorded: BTreeMap<Date, Decimal> = closes
            .iter()
            .filter_map(|close| Some((close.date, Decimal::from(close.price?).normalize())))
            .collect();
        let (mut unmatched, first) =
            (recorded.range(from..=through).collect::<BTreeMap<_, _>>(), all.mismatches.len());
        theirs.iter().for_each(|figure| {
            _ = all.compare(figure, unmatched.remove(&figure.date).copied(), tolerance_bp)
        });
        unmatched
            .into_iter()
            .for_each(|(date, close)| all.lacks(&Figure { date: *date, ..theirs[0].clone() }, *close));
        for mismatch in &all.mismatches[first..] {
            signs.push(sign(known, known.instruments().by_number(number)?, &recorded, mismatch)?);
        }
    }
    let partings = partings(all.mismatches.iter().zip(signs));
    Ok(all.finish(partings))
}

fn sign(
    known: &Known,
    stock: &Listing,
    recorded: &BTreeMap<Date, Decimal>,
    mismatch: &Mismatch,
) -> Result<Sign> {
    let (ours, theirs) = match (mismatch.ours, mismatch.theirs) {
        (Some(ours), Some(theirs)) => (ours, theirs),
        (Some(_), None) => return Ok(Sign::OnlyOurs),
        (None, _) => return Ok(Sign::OnlyTheirs),
    };
    let mut adjusted = num(ours);
    for action in
        known.actions().mornings(stock.number(), mismatch.date + 1, Date::LAST)?.into_iter().flatten()
    {
        if let Ok(Terms::Resize(ratio)) = action.terms() {
            adjusted = ratio.divide(adjusted);
        }
    }
    let neighbours = recorded
        .range(..mismatch.date)
        .next_back()
        .into_iter()
        .chain(recorded.range(mismatch.date + 1..).next());
    let percent = Decimal::new(1, 2);
    Ok(if is_near(num(ours) * 100, theirs, percent) || is_near(num(ours) / 100, theirs, percent) {
        Sign::Unit
    } else if adjusted.get() != Ok(ours) && is_near(adjusted, theirs, percent) {
        Sign::Adjusted
    } else if neighbours
        .into_iter()
        .any(|(_, close)| *close != ours && fixed(*close, theirs.scale()) == theirs)
    {
        Sign::Shifted
    } else {
        Sign::None
    })
}

/// A stock's differences with one sign are one matter, from their first day on. The matters of one day make one parting.
fn partings<'a>(mismatches: impl Iterator<Item = (&'a Mismatch, Sign)>) -> Vec<Parting> {
    let mut by_stock: BTreeMap<(Sign, Option<&Id>), Vec<&Mismatch>> = BTreeMap::new();
    mismatches.for_each(|(own, sign)| by_stock.entry((sign, own.id.as_ref())).or_default().push(own));
    let mut by_date: BTreeMap<Date, BTreeMap<Sign, Vec<String>>> = BTreeMap::new();
    for ((sign, id), mut own) in by_stock {
        own.sort_by_key(|mismatch| mismatch.date);
        let later = match own[..] {
            [_, .., last] => {
                format!("; likewise on {} through {}", counted(own.len() - 1, "more day"), last.date)
            }
            _ => String::new(),
        };
        let text = format!("{} ({}{later})", id.map_or("", |id| id), own[0].both());
        by_date.entry(own[0].date).or_default().entry(sign).or_default().push(text);
    }
    let cause = |(sign, stocks): (Sign, Vec<String>)| {
        let (lead, advice) = match sign {
            Sign::OnlyOurs => ("Only we have a close", ""),
            Sign::OnlyTheirs => ("Only they have a close", ""),
            Sign::Unit => ("One side seems to be in a minor unit, such as pence", ""),
            Sign::Adjusted => (
                "Their closes seem to be adjusted for later splits",
                " An index needs closes as they were traded.",
            ),
            Sign::Shifted => (
                "Their close is ours of the day before or after, so one side may have the wrong date or an old close",
                "",
            ),
            Sign::None => (
                "The vendors disagree",
                " If theirs are right, use: indexlog correction propose prices FILE --reason \"...\"",
            ),
        };
        format!("{lead}: {}.{advice}", listing(stocks))
    };
    let parting = |(date, signs): (Date, BTreeMap<Sign, Vec<String>>)| Parting {
        date,
        what: format!("The closes of {} differ.", counted(signs.values().map(Vec::len).sum(), "stock")),
        causes: signs.into_iter().map(cause).collect(),
    };
    by_date.into_iter().map(parting).collect()
}
