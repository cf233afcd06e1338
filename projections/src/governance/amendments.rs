//! What the events of a correction put in the place of what.

use indexlog_model::event::{
    Acknowledged, Close, CloseTable, Draft, Event, Facts, Kind, Position, Withdrawal,
};
use indexlog_model::facts::{Fact, ForFact};
use indexlog_model::{InstrumentNo, Invalid};

use crate::{Error, Known, Result};

/// One fact, added, replaced or withdrawn.
#[derive(Debug, Clone, PartialEq)]
pub struct Amendment {
    /// The fact that stood, and its entry.
    pub before: Option<(String, Position)>,
    pub after: Option<String>,
}

/// Sets events beside what is known without them.
pub fn amendments(known: &Known, drafts: &[Draft]) -> Result<Vec<Amendment>> {
    let mut all = Vec::new();
    for draft in drafts {
        match draft.kind.for_fact(Amend { known, draft }) {
            Some(amendments) => all.extend(amendments?),
            None if draft.kind == Kind::Prices => all.extend(closes(known, draft)?),
            None if draft.kind == Kind::Withdrawal => {
                let Withdrawal { index, stands_through, through } =
                    Event::decode(&draft.payload).map_err(malformed)?;
                let after = stands_through.map_or(format!("no day of {index} is published"), |last| {
                    format!("{index} is published through {last}")
                });
                let entry = known.last_levels_before(&index, through + 1)?.map(|levels| levels.entry);
                all.push(Amendment {
                    before: entry.map(|entry| (format!("{index} is published through {through}"), entry)),
                    after: Some(after),
                });
            }
            None if draft.kind == Kind::Acknowledged => {
                let acknowledged = Acknowledged::decode(&draft.payload).map_err(malformed)?;
                all.push(Amendment { before: None, after: Some(format!("acknowledged: {acknowledged}")) });
            }
            None => {}
        }
    }
    Ok(all)
}

pub(super) fn malformed(cause: Invalid) -> Error {
    Error::Impossible(format!("an event of the proposal cannot be read: {cause}"))
}

struct Amend<'a> {
    known: &'a Known,
    draft: &'a Draft,
}

impl ForFact for Amend<'_> {
    type Output = Result<Vec<Amendment>>;

    fn run<T: Fact>(self) -> Self::Output {
        let event = Facts::<T>::decode(&self.draft.payload).map_err(malformed)?;
        let standing = self.known.facts::<T>(self.draft.scope)?;
        let amend = |(fact, stays): (T, bool)| {
            let old = standing.get(&fact.key());
            Amendment {
                before: old.map(|old| (old.beside(&fact), old.entry)),
                after: stays.then(|| fact.beside(old.map_or(&fact, |old| &old.fact))),
            }
        };
        Ok(event.in_order().map(amend).collect())
    }
}

fn closes(known: &Known, draft: &Draft) -> Result<Vec<Amendment>> {
    let (mut table, mut batch) =
        (CloseTable::open(&draft.payload).map_err(malformed)?, Vec::<(InstrumentNo, Vec<Close>)>::new());
    while let Some(series) = table.next_series().map_err(malformed)? {
        let mut closes = Vec::new();
        series.for_each(|close| closes.push(close)).map_err(malformed)?;
        batch.push((series.instrument, closes));
    }
    let numbers: Vec<InstrumentNo> = batch.iter().map(|(number, _)| *number).collect();
    let standing = known.closes().read(&numbers, draft.scope.first_date(), draft.scope.last_date())?;
    let mut all = Vec::new();
    for ((number, closes), standing) in batch.into_iter().zip(standing) {
        let id = known.instruments().by_number(number)?.id();
        all.extend(closes.into_iter().map(|close| {
            Amendment {
                before: standing
                    .iter()
                    .find(|old| old.date == close.date)
                    .map(|old| (format!("{id} {}", old.fact), old.entry)),
                after: close.price.map(|_| format!("{id} {close}")),
            }
        }));
    }
    Ok(all)
}
