//! `verify`: reads every byte of a log again, and trusts nothing that it has not checked.

mod examine;
mod verified;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use indexlog_log::Log;
use indexlog_model::Id;
use indexlog_model::event::{
    Approved, Entry, Event, Hash, IndexKey, Kind, Position, ReadError, Rejected, Subject,
};
use indexlog_projections::audit::statements;
use indexlog_projections::{Checkpoints, Error, Known};
use rayon::prelude::*;

pub(crate) use examine::{Examination, Extent, unresolved};
pub use verified::{AcknowledgedProblem, Verified};

use crate::{Refusal, audit_pack};

/// Told what is being checked, how many steps of that are done, and how many there are.
pub(crate) type Progress<'a> = &'a (dyn Fn(&'static str, u64, u64) + Sync);

/// Checks the chain, every payload and every command, and replays all that was published. A breach of a rule or a
/// difference from the inputs is an error until two people have resolved it, and is then part of the answer.
pub fn verify(
    log: &Arc<Log>,
    known: &Known,
    head: Option<Hash>,
    progress: Progress<'_>,
) -> Result<Verified, Refusal> {
    verify_after(log, known, Position(0), None, head, progress).map(|(verified, _)| verified)
}

/// The same as [`verify`], for a log that has passed up to a position. `kept` has the checkpoints that `verify` itself
/// has left. It returns the position that it went on from, which is 0 where it had to check everything.
pub fn verify_after(
    log: &Arc<Log>,
    known: &Known,
    passed: Position,
    kept: Option<&Arc<dyn Checkpoints>>,
    head: Option<Hash>,
    progress: Progress<'_>,
) -> Result<(Verified, Position), Refusal> {
    let after = if passed > Position(0) && log.excerpt().is_none() && !acknowledges_after(known, passed)? {
        passed
    } else {
        Position(0)
    };
    let known = &known.without_gaps_after(after)?;
    let (entries, done) = (entries_after(known, after), AtomicU64::new(0));
    let fault = entries.par_iter().find_map_first(|entry| {
        progress("Checking entries", done.fetch_add(1, Ordering::Relaxed), entries.len() as u64);
        match log.leaves_out(entry.header.position) {
            Ok(true) => None,
            Ok(false) => check_payload(known, entry).err().map(Refusal::from),
            Err(error) => Some(error.into()),
        }
    });
    fault.map_or(Ok(()), Err)?;
    if after == Position(0) {
        log.check_store()?
    } else {
        log.check_store_after(after)?
    }
    let held_at = head.map(|hash| position_of(known, hash)).transpose()?;
    let Some(excerpt) = log.excerpt() else {
        let verified =
            Examination::of(known, Extent { after, kept, ..Extent::default() }, progress)?.verdict(known)?;
        return Ok((Verified { held_at, ..verified }, after));
    };
    let pack = audit_pack(log, known, excerpt)?;
    for position in pack.entries {
        if log.leaves_out(position)? {
            return Err(Error::from(ReadError::new(
                position,
                "its payload belongs in this audit pack, and is missing",
            ))
            .into());
        }
    }
    Ok((Verified { held_at, ..pack.verified }, after))
}

fn entries_after(known: &Known, position: Position) -> &[Arc<Entry>] {
    &known.entries()[known.entries().partition_point(|entry| entry.header.position <= position)..]
}

/// An acknowledgement is judged against the problems of the whole log.
fn acknowledges_after(known: &Known, position: Position) -> Result<bool, Error> {
    let mut all = known.proposals()?.all().filter(|proposal| proposal.subject == Subject::Acknowledgement);
    Ok(all.any(|proposal| proposal.state.decision().map_or(proposal.id, |(entry, _)| entry) > position))
}

fn position_of(known: &Known, hash: Hash) -> Result<Position, Refusal> {
    let find = |known: &Known| {
        known.entries().iter().find(|entry| entry.hash == hash).map(|entry| entry.header.position)
    };
    match find(known) {
        Some(position) => Ok(position),
        None => find(&known.without_gaps_after(Position(0))?)
            .ok_or(Refusal::HeadNotFound { hash, head: known.position() }),
    }
}

/// Readers pass over an entry on the word of its scope, so a fact outside it would be hidden from them.
fn check_payload(known: &Known, entry: &Entry) -> Result<(), Error> {
    let (header, mut within, mut last_index) = (&entry.header, true, None::<Id>);
    let payload = known.payload(entry)?;
    statements(known, entry, &payload, &mut |statement| {
        within &= statement.date.is_none_or(|date| header.scope.touches_dates(date, date));
        within &= statement.number.is_none_or(|number| header.scope.touches_any(&[number]));
        within &= statement.index.is_none_or(|index| {
            last_index.as_ref() == Some(index)
                || header.scope.touches_index(IndexKey::of(last_index.insert(index.clone())))
        });
        within &= !(statement.is_ending && header.scope.no_endings);
    })?;
    within &= match header.kind {
        _ if header.scope.proposal.is_none() => true,
        Kind::Approved => {
            Approved::decode(&payload).is_ok_and(|own| Some(own.proposal) == header.scope.proposal)
        }
        Kind::Rejected => {
            Rejected::decode(&payload).is_ok_and(|own| Some(own.proposal) == header.scope.proposal)
        }
        _ => false,
    };
    match (within, header.commit == header.kind.closes_command()) {
        (true, true) => Ok(()),
        (false, _) => {
            Err(ReadError::new(header.position, "it holds a fact outside the scope in its header").into())
        }
        (_, false) => {
            Err(ReadError::new(header.position, "its command does not end where its kind says").into())
        }
    }
}
