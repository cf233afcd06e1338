//! A command as the rules see it, whether it is in the log already or is about to be appended.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use indexlog_model::event::{
    Acknowledged, Approved, Draft, Entry, Event, Kind, Position, Proposed, PublicKey, Rejected, Scope,
    SecretKey, Subject,
};
use indexlog_model::{Date, Id, Invalid, Timestamp, Versions};
use indexlog_projections::Known;
use indexlog_projections::governance::Proposal;
use indexlog_projections::publication::Inspection;

use super::publication::IndexRecord;
use crate::state::clock;
use crate::{Identity, Refusal};

/// What a command is. The entry that ends it tells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum CommandKind {
    /// `import`, and `define` where it needs no approval.
    Import,
    Announce,
    Publish,
    /// A correction that is in force at once.
    Correct,
    Propose(Subject),
    Approve(Subject),
    Reject(Subject),
    Revoke,
    Record,
}

/// The entries before a command, and what has been worked out about them already.
pub(crate) trait LogView: Sync {
    /// The log up to the command or beyond it. Whoever asks it must name the position that is meant.
    fn log(&self) -> &Known;

    /// What was known at a position, with the versions that apply to the command after it.
    fn known_at(&self, position: Position, versions: Versions) -> Result<Arc<Known>, Refusal>;

    /// Whether a replay of the whole log compares every level and review that comes into force with its inputs.
    fn replays(&self) -> bool;

    /// What that replay found for the levels of an index that an entry made official.
    fn replayed(&self, official_at: Position, index: &Id) -> Result<Inspection, Refusal>;

    /// The breaches and differences that `verify` finds up to a position.
    fn problems(&self, through: Position) -> Result<Vec<Acknowledged>, Refusal>;
}

/// The log as it stands, for a command that is about to be appended.
pub(super) struct NewestLog(pub(super) Arc<Known>, pub(super) FindProblems);

/// Finds the breaches and differences in a log that nobody has resolved. That takes all of `verify`.
pub(crate) type FindProblems = fn(&Known) -> Result<Vec<Acknowledged>, Refusal>;

impl LogView for NewestLog {
    fn log(&self) -> &Known {
        &self.0
    }

    fn known_at(&self, _: Position, _: Versions) -> Result<Arc<Known>, Refusal> {
        Ok(self.0.clone())
    }

    fn replays(&self) -> bool {
        false
    }

    fn replayed(&self, _: Position, index: &Id) -> Result<Inspection, Refusal> {
        Refusal::invalid(format!("the levels of {index} have not been replayed"))
    }

    fn problems(&self, _: Position) -> Result<Vec<Acknowledged>, Refusal> {
        self.1(&self.0)
    }
}

enum Source<'a> {
    New(&'a [Draft], Option<PublicKey>),
    Stored(&'a [Arc<Entry>]),
}

/// One command, with the means to look up what came before it. Payloads and earlier knowledge are read when a rule asks.
pub(crate) struct Command<'a> {
    pub(super) history: &'a dyn LogView,
    source: Source<'a>,
    /// The position before its first entry.
    pub(super) after: Position,
    pub(super) actor: &'a Id,
    /// The latest time that its writer's clock can have shown. That says which days had begun.
    pub(super) clock: Timestamp,
    /// The date from which its notice counts.
    pub(super) today: Date,
    pub(super) versions: Versions,
    known: OnceLock<Arc<Known>>,
    closing: OnceLock<Arc<[u8]>>,
    body: OnceLock<Vec<Draft>>,
    proposal_body: OnceLock<Vec<Draft>>,
    pub(super) record: OnceLock<BTreeMap<Id, IndexRecord>>,
}

pub(super) fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T, Refusal>) -> Result<&T, Refusal> {
    cell.get().map_or_else(|| make().map(|value| cell.get_or_init(|| value)), Ok)
}

impl<'a> Command<'a> {
    pub(super) fn new(
        history: &'a dyn LogView,
        identity: &'a Identity,
        drafts: &'a [Draft],
        clock: Timestamp,
    ) -> Self {
        let (log, key) = (history.log(), identity.key.as_ref().map(SecretKey::public));
        let times = (clock, clock::next_stamp(log, clock).date());
        Self::of(history, Source::New(drafts, key), log.position(), &identity.actor, times, Versions::CURRENT)
    }

    /// `entries` are the whole command, and `last` is the one that ends it.
    pub(crate) fn stored(
        history: &'a dyn LogView,
        entries: &'a [Arc<Entry>],
        last: &'a Entry,
        versions: Versions,
    ) -> Self {
        let (header, after) = (&last.header, Position(last.header.position.0 - entries.len() as u64));
        let today = if versions == Versions::FIRST {
            first_clock(history.log(), after, header.time)
        } else {
            header.time
        };
        Self::of(
            history,
            Source::Stored(entries),
            after,
            &header.actor,
            (header.time, today.date()),
            versions,
        )
    }

    fn of(
        history: &'a dyn LogView,
        source: Source<'a>,
        after: Position,
        actor: &'a Id,
        (clock, today): (Timestamp, Date),
        versions: Versions,
    ) -> Self {
        let (known, closing, body, proposal_body, record) = Default::default();
        Self {
            history,
            source,
            after,
            actor,
            clock,
            today,
            versions,
            known,
            closing,
            body,
            proposal_body,
            record,
        }
    }

    pub(super) fn is_new(&self) -> bool {
        matches!(self.source, Source::New(..))
    }

    /// Its entries. A new command has none yet.
    pub(super) fn entries(&self) -> &'a [Arc<Entry>] {
        if let Source::Stored(entries) = self.source { entries } else { &[] }
    }

    /// The kind and scope of each of its events, without the last. An audit pack has them all.
    pub(super) fn body_headers(&self) -> Vec<(Kind, Scope)> {
        let mut headers: Vec<_> = match self.source {
            Source::New(drafts, _) => drafts.iter().map(|draft| (draft.kind, draft.scope)).collect(),
            Source::Stored(entries) => {
                entries.iter().map(|entry| (entry.header.kind, entry.header.scope)).collect()
            }
        };
        headers.pop();
        headers
    }

    pub(super) fn closing_header(&self) -> (Kind, Scope) {
        let last = match self.source {
            Source::New(drafts, _) => drafts.last().map(|draft| (draft.kind, draft.scope)),
            Source::Stored(entries) => entries.last().map(|entry| (entry.header.kind, entry.header.scope)),
        };
        last.unwrap_or((Kind::Skipped, Scope::default()))
    }

    /// The position of its last entry.
    pub(super) fn position(&self) -> Position {
        let length =
            if let Source::New(drafts, _) = self.source { drafts.len() } else { self.entries().len() };
        Position(self.after.0 + length as u64)
    }

    pub(super) fn is_signed_by(&self, key: &PublicKey) -> bool {
        match self.source {
            Source::New(_, own) => own == Some(*key),
            Source::Stored(entries) => entries
                .iter()
                .all(|entry| entry.signature.is_some_and(|signature| key.has_signed(entry.hash, &signature))),
        }
    }

    /// Whether it is judged from an audit pack, which has the entries of one index only.
    pub(super) fn is_in_pack(&self) -> bool {
        self.history.log().only_index().is_some()
    }

    /// Whether an audit pack leaves it out, or the proposal that it decides.
    pub(super) fn is_withheld(&self) -> Result<bool, Refusal> {
        let log = self.history.log();
        Ok(self.is_in_pack()
            && (log.withholds(self.position())
                || self.decided()?.is_some_and(|proposal| log.withholds(proposal))))
    }

    /// The payload of the event that ends it.
    pub(super) fn closing<E: Event>(&self) -> Result<E, Refusal> {
        let payload = match self.source {
            Source::New(drafts, _) => drafts.last().map(|draft| &draft.payload),
            Source::Stored(entries) => entries
                .last()
                .map(|entry| once(&self.closing, || Ok(self.history.log().payload(entry)?)))
                .transpose()?,
        };
        Ok(E::decode(payload.map_or(&[], |payload| payload))?)
    }

    /// Its events, without the one that ends it.
    pub(super) fn body(&self) -> Result<&[Draft], Refusal> {
        match self.source {
            Source::New(drafts, _) => Ok(&drafts[..drafts.len().saturating_sub(1)]),
            Source::Stored(_) => Ok(once(&self.body, || Ok(self.history.log().body(self.position())?))?),
        }
    }

    /// What was known just before it.
    pub(super) fn known(&self) -> Result<&Known, Refusal> {
        Ok(once(&self.known, || self.history.known_at(self.after, self.versions))?)
    }

    fn decided(&self) -> Result<Option<Position>, Refusal> {
        Ok(match self.closing_header().0 {
            Kind::Approved => Some(self.closing::<Approved>()?.proposal),
            Kind::Rejected => Some(self.closing::<Rejected>()?.proposal),
            _ => None,
        })
    }

    /// The proposal that it approves or rejects, if it does either.
    pub(super) fn proposal(&self) -> Result<Option<&'a Proposal>, Refusal> {
        Ok(self.decided()?.map(|id| self.history.log().proposals()?.get(id)).transpose()?)
    }

    pub(super) fn decided_proposal(&self) -> Result<&'a Proposal, Refusal> {
        Ok(self.proposal()?.ok_or_else(|| Invalid("it decides no proposal".into()))?)
    }

    /// The events that it proposes or puts in force: for an approval those of its proposal, and otherwise its own.
    pub(super) fn subject_matter(&self) -> Result<&[Draft], Refusal> {
        match self.proposal()? {
            Some(proposal) => Ok(once(&self.proposal_body, || Ok(self.history.log().body(proposal.id)?))?),
            None => self.body(),
        }
    }

    pub(super) fn kind(&self) -> Result<CommandKind, Refusal> {
        use Kind::*;
        Ok(match self.closing_header().0 {
            Imported => CommandKind::Import,
            Announced => CommandKind::Announce,
            Published => CommandKind::Publish,
            Corrected => CommandKind::Correct,
            Proposed => CommandKind::Propose(self.closing::<self::Proposed>()?.subject),
            Approved => CommandKind::Approve(self.decided_proposal()?.subject),
            Rejected => CommandKind::Reject(self.decided_proposal()?.subject),
            Revoked => CommandKind::Revoke,
            Recorded => CommandKind::Record,
            other @ (Instruments | Prices | Fx | Rates | Actions | Attributes | Decisions | Disruptions
            | Calendars | TaxRates | RuleBooks | Reviews | Terminations | Ticks | Compositions
            | History | Skipped | Operators | Levels | Accepted | Document | Impact | Resolution
            | Withdrawal | Notable | Acknowledged) => {
                return Refusal::invalid(format!("a command cannot end with {other}"));
            }
        })
    }
}

/// 0.1.0 counted notice from its writer's clock, which it read before the command ran, and which may have been behind the log.
/// A stamp that only repeats the one before shows the latter. The last different stamp then stands in for the clock.
fn first_clock(log: &Known, after: Position, stamp: Timestamp) -> Timestamp {
    const LONGEST_COMMAND_SECONDS: i64 = 3600;
    let mut earlier =
        log.entries()[..after.0 as usize].iter().rev().map(|entry| entry.header.time).peekable();
    let is_repeated = earlier.peek() == Some(&stamp);
    earlier
        .find(|time| !is_repeated || *time < stamp)
        .filter(|_| is_repeated)
        .unwrap_or(stamp)
        .plus_seconds(-LONGEST_COMMAND_SECONDS)
}
