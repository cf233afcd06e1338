//! The calendar of an index's reviews.

use indexlog_model::Date;

use crate::calculation::postponed;
use crate::definition::{Index, ReviewDates};
use crate::{Known, Result};

/// The reviews that rebalance in a span of dates, after any postponement. By default it ends a year ahead.
pub fn schedule(known: &Known, index: &Index, from: Date, to: Option<Date>) -> Result<Vec<ReviewDates>> {
    index.check_holds_stocks()?;
    let latest = from.max(index.original().base_date).max(index.newest_date(known)?);
    let to = to.unwrap_or(latest.plus_months(12)).min(index.last_date());
    let mut reviews = postponed(known, index, from, to, to)?;
    reviews.retain(|dates| (from..=to).contains(&dates.rebalance));
    Ok(reviews)
}
