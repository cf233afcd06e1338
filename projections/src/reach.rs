//! How far back each command reaches. That tells which earlier results still hold, without looking at any of them.

use std::collections::BTreeMap;

use indexlog_model::Date;
use indexlog_model::event::{Approved, Hash, Kind, Position};

use crate::{Known, Result};

pub(crate) struct Reach {
    /// For each command that put inputs in force, the first date whose results they can change.
    commands: BTreeMap<Position, Date>,
    /// Those that no later one reaches further than, newest first.
    steps: Vec<(Position, Date)>,
}

impl Reach {
    fn new(known: &Known) -> Result<Self> {
        let mut commands: BTreeMap<Position, Date> = BTreeMap::new();
        for record in known.records(Kind::Approved) {
            let resolutions = record.event::<Approved>()?.resolutions;
            let first =
                resolutions.iter().map(|resolution| resolution.first_date.unwrap_or(Date::LAST)).min();
            commands.extend(first.map(|first| (record.since, first)));
        }
        let corrections = commands.clone();
        for record in known.ledger.all() {
            // Outside a correction, a review that this engine recorded only repeats what the rules gave.
            let is_echo = record.kind == Kind::Reviews
                && record.is_of_this_engine()
                && !corrections.contains_key(&record.since);
            if let Some(date) = record.kind.reach(record.scope).filter(|_| !is_echo) {
                commands.entry(record.since).and_modify(|first| *first = date.min(*first)).or_insert(date);
            }
        }
        let mut steps: Vec<(Position, Date)> = Vec::new();
        for (position, date) in commands.iter().rev() {
            if steps.last().is_none_or(|(_, last)| date < last) {
                steps.push((*position, *date));
            }
        }
        Ok(Self { commands, steps })
    }

    /// The hash of the last command that can change anything through a date. Logs that agree on it agree on those results.
    /// `None` where that command is not in the log yet.
    pub(crate) fn basis(&self, known: &Known, date: Date) -> Option<Hash> {
        let (position, _) = self.steps.get(self.steps.partition_point(|(_, first)| *first > date))?;
        known.entry(*position).map(|entry| entry.hash)
    }
}

impl Known {
    pub(crate) fn reach(&self) -> Result<&Reach> {
        self.reach.get(|| Reach::new(self))
    }

    pub(crate) fn reach_of_commands(&self) -> Result<&BTreeMap<Position, Date>> {
        Ok(&self.reach()?.commands)
    }

    /// The first date whose results may differ from those at an earlier position. `None` if none can.
    pub fn changed_since(&self, earlier: Position) -> Result<Option<Date>> {
        Ok(self
            .reach()?
            .steps
            .iter()
            .take_while(|(position, _)| *position > earlier)
            .last()
            .map(|(_, date)| *date))
    }

    /// The last command that put an input in force. Calculated results are the same at all positions that share it.
    pub fn last_input(&self) -> Result<Position> {
        Ok(self.reach()?.steps.first().map(|(position, _)| *position).unwrap_or_default())
    }
}
