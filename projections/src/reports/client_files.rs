//! The published day that a set of client files is about.

use indexlog_model::event::Position;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal};

use super::{LevelQuery, levels};
use crate::definition::Index;
use crate::{Error, Known, Result};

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
pub fn disagreements(known: &Known, index: &Index, date: Date) -> Result<Vec<Disagreement>> {
    let (id, publication) = (index.id(), known.publication(index.id())?);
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
