//! The rules on how a command is put together: its entries, their versions, and what may share an entry.

use std::sync::Arc;

use indexlog_model::event::{
    Approved, Entry, ErrorKind, Imported, IndexKey, Kind, Proposed, PublishedLevels, Recorded, Subject,
};
use indexlog_model::facts::{Action, Disruption, Fact, ReviewResult, TaxRate};
use indexlog_model::{ENGINE, EngineVersion, quoted};

use super::{Command, CommandKind};
use crate::correction::kind_of_facts;
use crate::governance::compliance_records;
use crate::state::drafts::changes_of;
use crate::{IMPORT_KINDS, Refusal};

/// The kinds of event that a command may hold before its last.
fn may_hold(command: &Command<'_>, kind: CommandKind) -> Result<Vec<Kind>, Refusal> {
    use Kind::{Accepted, Calendars, Levels, Notable, Reviews, Skipped};
    // An import may copy in the calendars that its facts are the first to use.
    let facts = |own: Kind| vec![own, Calendars, Skipped, Notable];
    Ok(match kind {
        CommandKind::Import => match command.closing::<Imported>()?.kind {
            own if own == Kind::RuleBooks || IMPORT_KINDS.contains(&own) => facts(own),
            other => return Refusal::invalid(format!("{other} cannot be imported")),
        },
        CommandKind::Correct => match command.closing::<Proposed>()? {
            Proposed { subject: Subject::Correction, error: Some(error), .. }
                if let Some(own) = kind_of_facts(error) =>
            {
                facts(own)
            }
            _ => return Refusal::invalid("only a correction of facts can be in force without an approval"),
        },
        CommandKind::Propose(Subject::Correction) => match command.closing::<Proposed>()?.error {
            None => return Refusal::invalid("the correction names no kind of error"),
            Some(ErrorKind::Publication) => vec![Kind::Withdrawal, Kind::Impact],
            Some(error) => {
                [kind_of_facts(error).map(facts).unwrap_or_default(), vec![Reviews, Kind::Impact]].concat()
            }
        },
        CommandKind::Publish | CommandKind::Propose(Subject::Publication) => {
            vec![Levels, Reviews, Accepted, Notable]
        }
        CommandKind::Propose(Subject::Version) => vec![Kind::RuleBooks, Calendars],
        CommandKind::Propose(Subject::Termination) => vec![Kind::Terminations],
        CommandKind::Propose(Subject::Operators) => vec![Kind::Operators, Skipped],
        CommandKind::Propose(Subject::Acknowledgement) => vec![Kind::Acknowledged],
        CommandKind::Announce => vec![Reviews, Accepted],
        CommandKind::Approve(Subject::Correction) => vec![Kind::Resolution, Levels, Accepted],
        CommandKind::Record => vec![Kind::Document],
        CommandKind::Approve(
            Subject::Publication
            | Subject::Version
            | Subject::Termination
            | Subject::Operators
            | Subject::Acknowledgement,
        )
        | CommandKind::Reject(_)
        | CommandKind::Revoke => Vec::new(),
    })
}

pub(super) fn form(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let (allowed, closing) = (may_hold(command, kind)?, command.closing_header().0);
    if let Some((stray, _)) = command.body_headers().into_iter().find(|(own, _)| !allowed.contains(own)) {
        return Err(Refusal::NotAllowed(format!("a command that ends with {closing} cannot hold {stray}")));
    }
    let differ = |pair: &[Arc<Entry>]| {
        let (a, b) = (&pair[0].header, &pair[1].header);
        (&a.actor, a.time) != (&b.actor, b.time)
    };
    if command.entries().windows(2).any(differ) {
        return Err(Refusal::NotAllowed("its command has two actors, or two stamps".into()));
    }
    match kind {
        CommandKind::Propose(subject) if subject != Subject::Correction => {
            let Proposed { error, impacts, .. } = command.closing()?;
            match impacts.is_empty()
                && error.is_none_or(|error| (subject, error) == (Subject::Version, ErrorKind::RuleBook))
            {
                true => Ok(()),
                false => {
                    Refusal::invalid(format!("a proposal of {subject} corrects nothing, and has no impact"))
                }
            }
        }
        CommandKind::Approve(subject)
            if subject != Subject::Correction && !command.closing::<Approved>()?.resolutions.is_empty() =>
        {
            Refusal::invalid(format!("a proposal of {subject} has no outcome"))
        }
        _ => Ok(()),
    }
}

pub(super) fn version(command: &Command<'_>) -> Result<(), Refusal> {
    let engine = command.entries().last().map_or(ENGINE, |entry| &entry.header.engine);
    if !EngineVersion::WORDS.contains(&engine) {
        return Refusal::invalid(format!(
            "it claims to come from version {}, which indexlog {ENGINE} does not know; if that is a later release, verify the log with it",
            quoted(engine)
        ));
    }
    let mut claimed: Vec<String> =
        command.entries().iter().map(|entry| entry.header.engine.to_string()).collect();
    if command.body_headers().iter().any(|(kind, _)| matches!(kind, Kind::Levels | Kind::Reviews)) {
        for draft in command.body()?.iter().filter(|draft| draft.kind == Kind::Levels) {
            claimed.push(PublishedLevels::outline(&draft.payload)?.0.0);
        }
        for draft in command.body()?.iter().filter(|draft| draft.kind == Kind::Reviews) {
            for outline in
                ReviewResult::outline(&draft.payload)?.iter().filter(|outline| !outline.label.is_withdrawn)
            {
                claimed.push(outline.summary(&draft.payload)?.engine);
            }
        }
    }
    match claimed.iter().find(|own| *own != engine) {
        Some(other) => Refusal::invalid(format!(
            "it claims to come from version {} in one place, and from {engine} in its last header",
            quoted(other)
        )),
        None => Ok(()),
    }
}

/// What belongs to one index never shares an entry with another index's, so that an audit pack can leave it out.
pub(super) fn separate_entries(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    use Kind::*;
    let headers = command.body_headers();
    let is_one_index_s = |kind| {
        matches!(
            kind,
            RuleBooks
                | Decisions
                | Compositions
                | History
                | Reviews
                | Terminations
                | Accepted
                | Impact
                | Resolution
                | Withdrawal
                | Notable
        )
    };
    let mut is_shared =
        headers.iter().any(|(kind, scope)| is_one_index_s(*kind) && scope.only_index().is_none());
    is_shared |= names_an_index_in_a_shared_entry::<TaxRate>(command)?;
    // A pack holds only the actions and disruptions that its replay reads.
    if !command.is_in_pack() {
        is_shared |= names_an_index_in_a_shared_entry::<Disruption>(command)?;
        is_shared |= names_an_index_in_a_shared_entry::<Action>(command)?;
    }
    let closing = command.closing_header().1;
    is_shared |= match kind {
        CommandKind::Correct | CommandKind::Propose(_) => {
            !command.closing::<self::Proposed>()?.impacts.is_empty()
        }
        CommandKind::Approve(_) => {
            closing.proposal.is_none() || !command.closing::<self::Approved>()?.resolutions.is_empty()
        }
        CommandKind::Reject(_) => closing.proposal.is_none(),
        CommandKind::Record => {
            let own = compliance_records::scope_of(&command.closing::<self::Recorded>()?);
            closing != own || headers.iter().any(|(_, scope)| *scope != own)
        }
        CommandKind::Import | CommandKind::Announce | CommandKind::Publish | CommandKind::Revoke => false,
    };
    if is_shared {
        Refusal::invalid("what belongs to one index must stand in entries that name that index alone")
    } else {
        Ok(())
    }
}

fn names_an_index_in_a_shared_entry<T: Fact>(command: &Command<'_>) -> Result<bool, Refusal> {
    if command.body_headers().iter().all(|(kind, _)| *kind != T::KIND) {
        return Ok(false);
    }
    for draft in command.body()? {
        let is_misfiled = |(fact, _): &(T, bool)| {
            fact.index().is_some_and(|id| draft.scope.only_index() != Some(IndexKey::of(id)))
        };
        if changes_of::<T>(std::slice::from_ref(draft))?.iter().any(is_misfiled) {
            return Ok(true);
        }
    }
    Ok(false)
}
