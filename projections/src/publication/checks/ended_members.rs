//! Finds members that go on trading after the action that ended them.

use indexlog_model::Date;
use indexlog_model::event::Check;
use indexlog_model::facts::{Action, Treatment};

use super::Inspector;
use crate::calculation::Run;
use crate::definition::Index;
use crate::{Known, Result};

/// A first close that comes later than this after the end is a new listing, and no matter for the index.
const DAYS: i32 = 31;

/// The first close up to a date that the index would not expect after an ending.
fn first_close_after(known: &Known, index: &Index, ending: &Action, through: Date) -> Result<Option<Date>> {
    let from = match index.treatment(ending) {
        Some(Treatment::Stay) => return Ok(None),
        Some(Treatment::Freeze) => ending.ex_date + 1,
        _ => ending.ex_date,
    };
    let number = known.instruments().find(&ending.id)?.number();
    let (mut first, mut last) = (None, through.min(ending.ex_date + DAYS));
    while let Some((date, _)) = known.closes().last(number, last)?.filter(|(date, _)| *date >= from) {
        (first, last) = (Some(date), date - 1);
    }
    Ok(first)
}

/// The date from which a run must go, to see who was a member among the stocks that these days show trading.
pub(crate) fn first_date_needed(known: &Known, index: &Index, from: Date, through: Date) -> Result<Date> {
    for ending in known.actions().endings_in(from - DAYS, from - 1)? {
        if first_close_after(known, index, ending, through)? >= Some(from) {
            return Ok(ending.ex_date);
        }
    }
    Ok(from)
}

impl Inspector {
    /// `run` has been through these days.
    pub(crate) fn ended_members(&mut self, run: &Run<'_>, from: Date, through: Date) -> Result<()> {
        let (known, index) = (run.day().known, run.day().index);
        for ending in known.actions().endings_in(from - DAYS, through)? {
            if !run.held_before(&ending.id, ending.ex_date) {
                continue;
            }
            if let Some(date) = first_close_after(known, index, ending, through)?.filter(|date| *date >= from)
            {
                self.note(date, Check::ClosesAfterEnd, &ending.id, || {
                    format!(
                        "{} has a close, although its {} ended it at the open of {}; that date may be too early",
                        ending.id, ending.r#type, ending.ex_date
                    )
                });
            }
        }
        Ok(())
    }
}
