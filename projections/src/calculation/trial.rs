//! Runs an index through new inputs before they are recorded, past the newest close if need be.

use indexlog_model::Date;
use indexlog_model::rulebook::Variant;

use super::{Flag, Phase, Run, last_calculable_date};
use crate::definition::{Index, ReviewDates};
use crate::{Error, Known, Result};

/// Runs an index through the morning of a date, to see whether its decisions can apply.
pub fn try_decisions(known: &Known, index: &Index, through: Date) -> Result<()> {
    flags_ahead(known, index, through, through).map(drop)
}

/// Runs every variant of an index from one date through the evening of another, to see whether its lists can apply.
pub fn try_lists(known: &Known, index: &Index, from: Date, through: Date) -> Result<()> {
    last_calculable_date(known, index, index.original().base_date)?;
    Run::resume(known, index, &index.original().variants, from, through)?
        .compose()?
        .advance(through, Phase::Over)
}

/// What the calculation flags from one date through the morning of another.
pub fn flags_ahead(known: &Known, index: &Index, from: Date, through: Date) -> Result<Vec<Flag>> {
    last_calculable_date(known, index, index.original().base_date)?;
    let mut run = Run::resume(known, index, &[Variant::Price], from, through)?.compose()?;
    run.advance(through, Phase::Open)?;
    // Whether decisions mend a stopped review shows only in the evening.
    if run.pending().iter().any(|pending| pending.stop.is_some()) {
        run.advance(through, Phase::Weighted)?;
    }
    Ok(run.journal.flags)
}

/// The first thing that keeps an index from being calculated through the close of a date, or through its waiting review.
/// An index that has no closes to start from has none yet.
pub fn first_obstacle(known: &Known, index: &Index, through: Date) -> Result<Option<Error>> {
    let attempt = || {
        let newest = last_calculable_date(known, index, index.original().base_date)?;
        let through = through.min(index.last_date()).max(newest);
        let mut run = Run::resume(known, index, &index.original().variants, newest, through)?.compose()?;
        run.advance(newest, Phase::Weighted)?;
        let waiting = run.pending().last().map(|pending| pending.dates);
        let ahead =
            run.advance(through.max(waiting.map_or(through, |dates| dates.weighting)), Phase::Weighted);
        // A review that has yet to select will have newer data, so that it would stop now means nothing.
        let has_selected = |dates: ReviewDates| dates.selection <= newest;
        let is_done = |dates: ReviewDates| {
            run.journal.rebalances.iter().any(|done| done.ends_review_of(dates.selection))
        };
        match ahead {
            Err(error) if matches!(error.cause(), Error::OutsideCalendar { .. }) => Ok(()),
            Err(error) if matches!(error.cause(), Error::ReviewStopped(_)) && waiting.is_none_or(is_done) => {
                Ok(())
            }
            Err(error) => Err(error),
            Ok(()) => run
                .pending()
                .iter()
                .filter(|own| has_selected(own.dates))
                .find_map(|own| own.stop.clone())
                .map_or(Ok(()), Err),
        }
    };
    match attempt() {
        Err(damaged @ Error::Damaged(_)) => Err(damaged),
        Ok(()) | Err(Error::NoAnswer(_)) => Ok(None),
        Err(obstacle) => Ok(Some(obstacle)),
    }
}
