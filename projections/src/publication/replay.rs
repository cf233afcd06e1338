//! Calculates some days and reviews of one index again.

use indexlog_model::event::{Hash, Hasher, OfficialLevel};
use indexlog_model::{Date, Decimal, precise};

use crate::calculation::{Flag, Level, Phase, Run, derived};
use crate::definition::Index;
use crate::state::Derived;
use crate::{Error, Known, Result};

#[derive(Debug, Default)]
pub struct Replay {
    pub levels: Vec<OfficialLevel>,
    pub reviews: Derived,
    pub flags: Vec<Flag>,
}

/// The levels of a span of dates, and what the rules give for the reviews of another, recorded or not.
pub fn replay(
    known: &Known,
    index: &Index,
    levels: Option<(Date, Date)>,
    reviews: Option<(Date, Date)>,
) -> Result<Replay> {
    Ok(replay_with_holdings(known, index, levels, reviews, false)?.0)
}

/// With `with_holdings`, it also gives a hash of the holdings that follow from those days: who joined and left, and
/// each variant's shares, divisor and cash after the last evening. There is none where that evening's review stops.
pub(super) fn replay_with_holdings(
    known: &Known,
    index: &Index,
    levels: Option<(Date, Date)>,
    reviews: Option<(Date, Date)>,
    with_holdings: bool,
) -> Result<(Replay, Option<Hash>)> {
    let ends =
        [levels.map(|(_, date)| (date, Phase::Close)), reviews.map(|(_, date)| (date, Phase::Weighted))];
    let from = levels.into_iter().chain(reviews).map(|(from, _)| from).min();
    let Some((from, (date, phase))) = from.zip(ends.into_iter().flatten().max()) else {
        return Ok(Default::default());
    };
    if index.underlying().is_some() {
        let all = derived::levels(known, index, &index.original().variants, date)?.into_iter();
        let levels = all.filter(|own| own.level.date >= from).map(|own| own.level.official()).collect();
        return Ok((Replay { levels, ..Replay::default() }, None));
    }
    let mut run = Run::resume(known, index, &index.original().variants, from, date)?;
    run.journal.reviews_from = reviews.map(|(from, _)| from);
    run = run.compose()?;
    let mut digest = None;
    if let Some((from, through)) = levels.filter(|_| with_holdings) {
        run.advance(through, Phase::Close)?;
        match run.advance(through, Phase::Over) {
            Err(error)
                if matches!(error, Error::Damaged(_)) || (run.day().date, run.phase()) < (date, phase) =>
            {
                return Err(error);
            }
            Err(_) => {}
            Ok(()) => digest = Some(hash_holdings(&run, from)),
        }
    }
    run.advance(date, phase)?;
    let is_wanted =
        |level: &&Level| levels.is_some_and(|(from, through)| (from..=through).contains(&level.date));
    let levels = run.levels.iter().filter(is_wanted).map(Level::official).collect();
    Ok((Replay { levels, reviews: run.journal.reviews, flags: run.journal.flags }, digest))
}

/// Numbers count to the 15 digits that clients are given.
fn hash_holdings(run: &Run<'_>, from: Date) -> Hash {
    let mut hasher = Hasher::default();
    let mut add = |name: &str, number: Decimal| {
        hasher.update(name.as_bytes());
        hasher.update(&precise(number).normalize().serialize());
    };
    for change in run.journal.moves.iter().filter(|change| change.date >= from) {
        add(&change.id, change.date.number().into());
    }
    for (slot, state) in run.holdings().variants.iter().enumerate() {
        add(state.variant.as_str(), state.divisor);
        state.cash.iter().for_each(|(currency, amount)| add(currency.as_str(), *amount));
        run.holdings().members().iter().for_each(|holding| add(&holding.id, holding.shares[slot].into()));
    }
    hasher.finish()
}
