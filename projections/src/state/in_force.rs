//! Which events are in force. Those of a proposal wait, and count from the entry that approves it.

use std::collections::BTreeMap;

use indexlog_model::event::{Approved, Kind, Position, Rejected};

use super::Record;
use crate::Result;

/// The events that count at a position, by kind.
///
/// `Known` builds it from the headers alone. A proposal's events wait, and count from the entry that approves them. Those
/// of a rejected proposal never count.
#[derive(Clone, Default)]
pub(crate) struct EventsInForce {
    /// Each kind in the order in which its events came into force.
    in_force: BTreeMap<Kind, Vec<Record>>,
    waiting: BTreeMap<Position, Vec<Record>>,
    /// Every event that gave instruments their numbers, in force or not.
    pub(crate) numbering: Vec<Record>,
}

impl EventsInForce {
    /// Events at the end that no entry closes are taken as in force, so that a command can try them out.
    pub(crate) fn add(&mut self, records: impl Iterator<Item = Record>) -> Result<()> {
        let mut command = Vec::new();
        for record in records {
            match record.kind {
                Kind::Instruments => self.numbering.push(record.clone()),
                Kind::Proposed => {
                    // An impact describes the proposal, so it does not wait with the rest.
                    let waiting =
                        command.extract_if(.., |own: &mut Record| own.kind != Kind::Impact).collect();
                    self.waiting.insert(record.position, waiting);
                }
                Kind::Approved => {
                    let stored = || record.event().map(|event: Approved| event.proposal);
                    let released = self.waiting.remove(&record.scope.proposal.map_or_else(stored, Ok)?);
                    command.splice(..0, released.unwrap_or_default());
                }
                Kind::Rejected => {
                    let stored = || record.event().map(|event: Rejected| event.proposal);
                    self.waiting.remove(&record.scope.proposal.map_or_else(stored, Ok)?);
                }
                _ => {}
            }
            let closes = record.kind.closes_command();
            command.push(record);
            if closes {
                self.enforce(&mut command);
            }
        }
        self.enforce(&mut command);
        Ok(())
    }

    fn enforce(&mut self, command: &mut Vec<Record>) {
        let (since, is_closed) =
            command.last().map(|last| (last.position, last.kind.closes_command())).unwrap_or_default();
        for mut record in command.drain(..) {
            (record.since, record.is_closed) = (since, is_closed);
            self.in_force.entry(record.kind).or_default().push(record);
        }
    }

    pub(crate) fn of(&self, kind: Kind) -> &[Record] {
        self.in_force.get(&kind).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Record> {
        self.in_force.values().flatten()
    }
}
