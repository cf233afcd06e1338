//! What clients are given for one published day.

use indexlog_model::event::Position;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal};

use super::{At, Composition, LevelQuery, composition, levels};
use crate::definition::Index;
use crate::state::Publication;
use crate::{Error, Known, Result};

/// The holdings of one published day, in every variant. A derived index has none.
#[derive(Debug, Clone, PartialEq)]
pub struct ClientDay {
    pub date: Date,
    pub closing: Vec<Composition>,
    /// Those of the next calculation day, or why a stopped review keeps them open. `None` after the index's last day.
    pub opening: Option<Result<Vec<Composition>>>,
    /// Those of the next list or of the review that waits for its rebalance, or why there are none. `None` if nothing waits.
    pub pro_forma: Option<Result<Vec<Composition>>>,
    pub disagreements: Vec<Disagreement>,
}

/// By default the last day with a published level. `None` if the index has not been published that far.
pub fn client_day(known: &Known, index: &Index, date: Option<Date>) -> Result<Option<ClientDay>> {
    let publication = known.publication(index.id())?;
    let last = publication.last_levels().first().map(|level| level.date);
    let Some(date) = date.or(last).filter(|date| Some(*date) <= publication.through()) else {
        return Ok(None);
    };
    let disagreements = disagreements(known, index, &publication, date)?;
    if index.underlying().is_some() {
        return Ok(Some(ClientDay {
            date,
            closing: Vec::new(),
            opening: None,
            pro_forma: None,
            disagreements,
        }));
    }
    let holdings = |date, at| -> Result<Vec<_>> {
        index
            .original()
            .variants
            .iter()
            .map(|variant| composition(known, index, date, at, Some(*variant)))
            .collect()
    };
    let unless_stopped = |found: Result<Vec<_>>| match found {
        Err(error) if !error.stops_a_review() => Err(error),
        found => Ok(found),
    };
    let next = known.calendars()?.trading_days(index.rules_on(date)).after(date)?;
    Ok(Some(ClientDay {
        date,
        closing: holdings(date, At::Close)?,
        opening: (next <= index.last_date()).then(|| unless_stopped(holdings(next, At::Open))).transpose()?,
        pro_forma: match holdings(date, At::Proforma) {
            Err(Error::NoAnswer(_)) => None,
            // A list that lies ahead may still come right, so it does not hold up the other files.
            Err(error) if matches!(error.cause(), Error::Inapplicable { .. }) => Some(Err(error)),
            found => Some(unless_stopped(found)?),
        },
        disagreements,
    }))
}

/// An official level that the holdings no longer give.
#[derive(Debug, Clone, PartialEq)]
pub struct Disagreement {
    pub variant: Variant,
    pub published: Decimal,
    pub calculated: Option<Decimal>,
    /// The position as known at which the holdings did give it.
    pub known_at: Position,
}

/// The variants whose official level of a day is not the one that is calculated now. The day must have official levels.
fn disagreements(
    known: &Known,
    index: &Index,
    publication: &Publication,
    date: Date,
) -> Result<Vec<Disagreement>> {
    let id = index.id();
    let (official, known_at) = (publication.levels(date, date), publication.official_at());
    if official.is_empty() {
        let is_calculated = known.calendars()?.trading_days(index.rules_on(date)).includes(date)?;
        let why = if is_calculated { "no level was published for it" } else { "it is no calculation day" };
        return Err(Error::NoAnswer(format!("{id} has no client files for {date}: {why}")));
    }
    let own = levels(known, index, LevelQuery { from: Some(date), to: Some(date), variant: None })?.levels;
    let each = official.iter().map(|level| Disagreement {
        variant: level.variant,
        published: level.level,
        calculated: own.iter().find(|own| own.variant == level.variant).map(|own| own.rounded()),
        known_at: known_at.get(&level.entry).copied().unwrap_or(level.entry),
    });
    Ok(each.filter(|each| each.calculated != Some(each.published)).collect())
}
