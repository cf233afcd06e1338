//! Which events are in force. Those of a proposal wait, and count from the entry that approves it.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::event::{Approved, IndexKey, Kind, Position, Rejected};

use super::{Record, RecordList, begins_with};
use crate::Result;

/// The events that count at a position, by kind.
///
/// `Known` builds it from the headers alone. A proposal's events wait, and count from the entry that approves them. Those
/// of a rejected proposal never count.
#[derive(Clone, Default)]
pub(crate) struct EventsInForce {
    /// Each kind in the order in which its events came into force.
    in_force: BTreeMap<Kind, RecordList>,
    /// The events of each proposal, and the entry that decided it.
    proposed: BTreeMap<Position, (Arc<[Record]>, Option<Position>)>,
    /// Every event that gave instruments their numbers, in force or not.
    pub(crate) numbering: RecordList,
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
                    self.proposed.insert(record.position, (waiting, None));
                }
                Kind::Approved => {
                    let stored = || record.event().map(|event: Approved| event.proposal);
                    let released =
                        self.decide(record.scope.proposal.map_or_else(stored, Ok)?, record.position);
                    command.splice(..0, released.iter().cloned());
                }
                Kind::Rejected => {
                    let stored = || record.event().map(|event: Rejected| event.proposal);
                    self.decide(record.scope.proposal.map_or_else(stored, Ok)?, record.position);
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

    /// The events that were waiting for this decision. A second decision on a proposal finds none.
    fn decide(&mut self, proposal: Position, decision: Position) -> &[Record] {
        match self.proposed.get_mut(&proposal) {
            Some((records, decided @ None)) => {
                *decided = Some(decision);
                records
            }
            _ => &[],
        }
    }

    /// What was in force at the end of an earlier command.
    pub(crate) fn through(&self, position: Position) -> Self {
        let proposed = self.proposed.range(..=position).map(|(id, (records, decided))| {
            (*id, (records.clone(), decided.filter(|decided| *decided <= position)))
        });
        Self {
            in_force: self.in_force.iter().map(|(kind, list)| (*kind, list.through(position))).collect(),
            proposed: proposed.collect(),
            numbering: self.numbering.through(position),
        }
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
        self.in_force.get(&kind).map_or(&[], |list| list)
    }

    /// Those that may be about one index.
    pub(crate) fn about(&self, kind: Kind, index: IndexKey) -> Vec<&Record> {
        self.in_force.get(&kind).map(|list| list.about(index)).unwrap_or_default()
    }

    pub(crate) fn has_same(&self, other: &Self, kind: Kind) -> bool {
        self.of(kind).len() == other.of(kind).len() && begins_with(self.of(kind), other.of(kind))
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Record> {
        self.in_force.values().flat_map(|list| list.iter())
    }
}
