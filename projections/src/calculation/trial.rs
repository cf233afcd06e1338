//! Runs an index through new inputs before they are recorded, past the newest close if need be.

use indexlog_model::Date;
use indexlog_model::rulebook::Variant;

use super::{Flag, Phase, Run, last_calculable_date};
use crate::definition::Index;
use crate::{Error, Known, Result};

/// Runs an index through the morning of a date, to see whether its decisions can apply.
pub fn try_decisions(known: &Known, index: &Index, through: Date) -> Result<()> {
    flags_ahead(known, index, through, through).map(drop)
}

/// What the calculation flags from one date through the morning of another.
pub fn flags_ahead(known: &Known, index: &Index, from: Date, through: Date) -> Result<Vec<Flag>> {
    last_calculable_date(known, index, index.original().base_date)?;
    let mut run = Run::resume(known, index, &[Variant::Price], from, through)?.compose()?;
    run.advance(through, Phase::Open)?;
    Ok(run.journal.flags)
}

/// The first thing that keeps an index from being calculated through the close of a date, or from its next rebalance.
/// An index that has no closes to start from has none yet.
pub fn first_obstacle(known: &Known, index: &Index, through: Date) -> Result<Option<Error>> {
    let through = through.min(index.last_date());
    let attempt = || {
        let newest = last_calculable_date(known, index, index.original().base_date)?;
        let mut run = Run::start(known, index, &index.original().variants, through.max(newest))?;
        run.advance(newest, Phase::Over)?;
        run.pending().iter().find_map(|pending| pending.stop.clone()).map_or(Ok(()), Err)?;
        match run.advance(through, Phase::Close) {
            // A review that lies ahead will have newer data.
            Err(error)
                if matches!(error.cause(), Error::ReviewStopped(_) | Error::OutsideCalendar { .. }) =>
            {
                Ok(())
            }
            other => other,
        }
    };
    match attempt() {
        Err(damaged @ Error::Damaged(_)) => Err(damaged),
        Ok(()) | Err(Error::NoAnswer(_)) => Ok(None),
        Err(obstacle) => Ok(Some(obstacle)),
    }
}
