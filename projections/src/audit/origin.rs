//! Where the facts of an entry came from.

use std::fmt;

use indexlog_model::event::{Event, Imported, Kind, Position, Proposed, ReadError};
use indexlog_model::{Id, Timestamp};

use crate::state::State;
use crate::{Error, Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct Origin {
    pub entry: Position,
    pub actor: Id,
    pub time: Timestamp,
    /// The files of its command.
    pub files: Vec<String>,
    /// The proposal or correction that it was part of.
    pub proposal: Option<Position>,
    pub approver: Option<Id>,
}

pub fn origin(known: &Known, entry: Position) -> Result<Origin> {
    let commit =
        known.command(entry).last().ok_or_else(|| Error::NoAnswer(format!("there is no entry {entry}")))?;
    let header = &commit.header;
    let damaged = |cause| ReadError::new(header.position, cause);
    let (files, proposal) = match header.kind {
        Kind::Imported => (Imported::decode(&known.payload(commit)?).map_err(damaged)?.files, None),
        Kind::Proposed | Kind::Corrected => {
            (Proposed::decode(&known.payload(commit)?).map_err(damaged)?.files, Some(header.position))
        }
        _ => (Vec::new(), None),
    };
    let state = proposal.map(|id| known.proposals()?.get(id)).transpose()?.map(|proposal| &proposal.state);
    let approval =
        if let Some(State::Approved(approval)) = state { known.entry(approval.entry) } else { None };
    Ok(Origin {
        entry,
        actor: header.actor.clone(),
        time: header.time,
        files: files.into_iter().map(|file| file.name).collect(),
        proposal,
        approver: approval.map(|entry| entry.header.actor.clone()),
    })
}

impl fmt::Display for Origin {
    /// `entry 12, prices.csv, by maker`.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "entry {}", self.entry)?;
        match &self.files[..] {
            [] => {}
            [file] => write!(formatter, ", {file}")?,
            [first, rest @ ..] => write!(formatter, ", {first} or {} more of that command", rest.len())?,
        }
        write!(formatter, ", by {}", self.actor)?;
        self.approver.iter().try_for_each(|approver| write!(formatter, ", approved by {approver}"))
    }
}
