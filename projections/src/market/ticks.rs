//! Recorded ticks. One cache serves all the positions of a log, so that a new batch costs only its own reading.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use indexlog_model::event::{Facts, Position, Scope};
use indexlog_model::facts::Tick;
use indexlog_model::{Date, Decimal, Id, Timestamp};

use crate::state::Sourced;
use crate::{Known, Result};

/// How many dates are kept: enough for a day and the last before a long weekend, in any time zone.
const DATES: usize = 10;

/// The ticks of the last few dates that were asked for.
///
/// One cache serves every position of a log. Each tick is kept with the command that recorded it, so a reader at an earlier
/// position sees none of the later ones.
#[derive(Default)]
pub(crate) struct TickCache(Mutex<BTreeMap<Date, DayTicks>>);

/// By time, and then by the command and entry that recorded it. No price is a withdrawal.
type Trades = BTreeMap<(Timestamp, Position, Position), Option<Decimal>>;

/// The ticks of one date in UTC.
#[derive(Default)]
struct DayTicks {
    /// The last command that has been read.
    read: Position,
    ticks: BTreeMap<Id, Trades>,
}

impl TickCache {
    /// For each name, its last tick from a date in UTC through an instant.
    pub(crate) fn latest(
        &self,
        known: &Known,
        from: Date,
        time: Timestamp,
    ) -> Result<BTreeMap<Id, Sourced<Tick>>> {
        let (mut days, mut latest) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), BTreeMap::new());
        if days.len() > DATES {
            days.retain(|date, _| (from..=time.date()).contains(date));
        }
        for date in from.through(time.date()) {
            let day = days.entry(date).or_default();
            day.catch_up(known, date)?;
            for (id, ticks) in &day.ticks {
                let mut withdrawn = None;
                for ((at, _, entry), price) in ticks
                    .range(..=(time, Position(u64::MAX), Position(0)))
                    .rev()
                    .filter(|((_, since, _), _)| *since <= known.position())
                {
                    if let Some(price) = price.filter(|_| withdrawn != Some(at)) {
                        latest.insert(
                            id.clone(),
                            Sourced { fact: Tick { time: *at, id: id.clone(), price }, entry: *entry },
                        );
                        break;
                    }
                    withdrawn = Some(at);
                }
            }
        }
        Ok(latest)
    }
}

impl DayTicks {
    fn catch_up(&mut self, known: &Known, date: Date) -> Result<()> {
        for record in
            known.tick_records(&Scope { dates: Some((date, date)), ..Scope::default() }, self.read)?
        {
            let all = Facts::<Tick>::in_order(record.event()?)
                .map(|(tick, stands)| (stands.then_some(tick.price), tick));
            for (price, tick) in all.filter(|(_, tick)| tick.time.date() == date) {
                self.ticks
                    .entry(tick.id)
                    .or_default()
                    .insert((tick.time, record.since, record.position), price);
            }
        }
        self.read = self.read.max(known.position());
        Ok(())
    }
}
