//! Proposals, and what became of them.

use std::collections::BTreeMap;
use std::ops::Deref;

use indexlog_model::event::{Approved, Corrected, Kind, Position, Proposed, Rejected, Resolution};

use super::{KnownAt, Sourced};
use crate::{Error, Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub enum State {
    Waiting,
    /// A correction that changed nothing published, and so needed no approval.
    InForce,
    Approved(Sourced<Approved>),
    Rejected(Sourced<Rejected>),
}

impl State {
    pub fn as_str(&self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::InForce => "in-force",
            Self::Approved(_) => "approved",
            Self::Rejected(_) => "rejected",
        }
    }

    /// The entry that approved or rejected it, and the reason that was given.
    pub fn decision(&self) -> Option<(Position, Option<&str>)> {
        match self {
            Self::Waiting | Self::InForce => None,
            Self::Approved(approval) => Some((approval.entry, approval.reason.as_deref())),
            Self::Rejected(rejection) => Some((rejection.entry, Some(&rejection.reason))),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Proposal {
    pub id: Position,
    pub proposed: Proposed,
    pub state: State,
}

impl Deref for Proposal {
    type Target = Proposed;

    fn deref(&self) -> &Proposed {
        &self.proposed
    }
}

impl Proposal {
    /// What it is to be set beside: the log as it stands if it is waiting, or else as it stood when it took effect or was made.
    pub fn knowledge_before(&self, known: &Known) -> Result<Known> {
        let end = match &self.state {
            State::Waiting => return known.at(KnownAt::Head),
            State::Approved(approval) => approval.entry,
            State::InForce | State::Rejected(_) => self.id,
        };
        known.at(KnownAt::Position(Position(end.0.saturating_sub(1))))
    }

    /// How an approved correction was resolved for an index.
    pub fn resolution(&self, index: &str) -> Option<&Resolution> {
        let State::Approved(approval) = &self.state else { return None };
        approval.resolutions.iter().find(|resolution| *resolution.index == *index)
    }
}

pub struct Proposals(BTreeMap<Position, Proposal>);

impl Proposals {
    pub(crate) fn new(known: &Known) -> Result<Self> {
        let waiting =
            known.events::<Proposed>()?.into_iter().map(|event| (event.entry, event.fact, State::Waiting));
        let at_once =
            known.events::<Corrected>()?.into_iter().map(|event| (event.entry, event.fact.0, State::InForce));
        let mut all: BTreeMap<_, _> = waiting
            .chain(at_once)
            .map(|(id, proposed, state)| (id, Proposal { id, proposed, state }))
            .collect();
        for record in known.records(Kind::Impact) {
            if let Some(proposal) = all.get_mut(&record.since) {
                proposal.proposed.impacts.push(record.event()?);
            }
        }
        let resolutions = known.resolutions()?;
        let approvals = known.events::<Approved>()?.into_iter().map(|mut event| {
            let later = &resolutions[resolutions.partition_point(|each| each.entry < event.entry)..];
            let own = later.iter().take_while(|each| each.entry == event.entry);
            event.fact.resolutions = own.map(|each| each.fact.clone()).collect();
            (event.entry, (event.proposal, State::Approved(event)))
        });
        let rejections = known
            .events::<Rejected>()?
            .into_iter()
            .map(|event| (event.entry, (event.proposal, State::Rejected(event))));
        // The first word on a proposal counts.
        for (id, state) in approvals.chain(rejections).collect::<BTreeMap<_, _>>().into_values() {
            if let Some(proposal) = all.get_mut(&id).filter(|proposal| proposal.state == State::Waiting) {
                proposal.state = state;
            }
        }
        Ok(Self(all))
    }

    /// Oldest first.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Proposal> + Clone {
        self.0.values()
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Proposal> {
        self.all().filter(|proposal| proposal.state == State::Waiting)
    }

    /// Those that were waiting when the log ended at a position.
    pub fn waiting_at(&self, position: Position) -> impl Iterator<Item = &Proposal> {
        let was_waiting = move |proposal: &&Proposal| {
            proposal.state != State::InForce
                && proposal.state.decision().is_none_or(|(decided, _)| decided > position)
        };
        self.0.range(..=position).map(|(_, proposal)| proposal).filter(was_waiting)
    }

    pub fn get(&self, id: Position) -> Result<&Proposal> {
        self.0.get(&id).ok_or(Error::UnknownProposal(id))
    }

    /// The one that an entry approved or rejected.
    pub fn decided_by(&self, entry: Position) -> Option<&Proposal> {
        self.all().find(|proposal| proposal.state.decision().is_some_and(|(decided, _)| decided == entry))
    }
}

impl Known {
    pub fn proposals(&self) -> Result<&Proposals> {
        self.on_demand.proposals.get(|| Proposals::new(self))
    }
}
