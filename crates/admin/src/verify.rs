//! `verify`: reads every byte of a log again, and trusts nothing that it has not checked.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use indexlog_log::{Excerpt, Log};
use indexlog_model::Id;
use indexlog_model::event::{Draft, Entry, Hash, IndexKey, Kind, Position, PublicKey, ReadError};
use indexlog_projections::audit::statements;
use indexlog_projections::publication::replay_all;
use indexlog_projections::{Error, Known};
use rayon::prelude::*;

use crate::authority::{Act, authorise};
use crate::{Refusal, audit_pack};

#[derive(Debug, Clone, PartialEq)]
pub struct Verified {
    pub head: Position,
    pub hash: Hash,
    /// Where the hash that was asked for stands.
    pub held_at: Option<Position>,
    pub signatures: usize,
    /// The published levels and recorded stages of reviews that were calculated again.
    pub levels: usize,
    pub reviews: usize,
}

/// Told what is being checked, how many steps of that are done, and how many there are.
type Progress<'a> = &'a (dyn Fn(&'static str, u64, u64) + Sync);

pub fn verify(
    log: &Arc<Log>,
    known: &Known,
    head: Option<Hash>,
    progress: Progress<'_>,
) -> Result<Verified, Refusal> {
    let (entries, done) = (known.entries(), AtomicU64::new(0));
    let fault = entries.par_iter().find_map_first(|entry| {
        progress("Checking entries", done.fetch_add(1, Ordering::Relaxed), entries.len() as u64);
        match log.leaves_out(entry.header.position) {
            Ok(true) => None,
            Ok(false) => check_payload(known, entry).err().map(Refusal::from),
            Err(error) => Some(error.into()),
        }
    });
    fault.map_or(Ok(()), Err)?;
    log.check_store()?;
    let find = |hash| entries.iter().find(|entry| entry.hash == hash).map(|entry| entry.header.position);
    let held_at = head
        .map(|hash| find(hash).ok_or(Refusal::HeadNotFound { hash, head: known.position() }))
        .transpose()?;
    let Some(excerpt) = log.excerpt() else {
        return Ok(Verified { held_at, ..check_meaning(known, None, progress)? });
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
    Ok(Verified { held_at, ..pack.verified })
}

/// That each command was its actor's to write, and that what was published follows from its inputs.
pub(crate) fn check_meaning(
    known: &Known,
    excerpt: Option<&Excerpt>,
    progress: Progress<'_>,
) -> Result<Verified, Refusal> {
    let commands: Vec<&[Arc<Entry>]> = known.entries().split_inclusive(|entry| entry.header.commit).collect();
    commands
        .par_iter()
        .find_map_first(|command| check_authority(known, command).err())
        .map_or(Ok(()), Err)?;
    let excerpt = excerpt.map(|excerpt| (&excerpt.index, excerpt.from, excerpt.to));
    let replayed = replay_all(known, excerpt, &|done, steps| progress("Replaying", done, steps))?;
    if let Some(first) = replayed.differences.into_iter().next() {
        return Err(Refusal::Differs(Box::new(first)));
    }
    Ok(Verified {
        head: known.position(),
        hash: known.entries().last().map(|entry| entry.hash).unwrap_or_default(),
        held_at: None,
        signatures: known.entries().iter().filter(|entry| entry.signature.is_some()).count(),
        levels: replayed.levels,
        reviews: replayed.reviews,
    })
}

/// Readers pass over an entry on the word of its scope, so a fact outside it would be hidden from them.
fn check_payload(known: &Known, entry: &Entry) -> Result<(), Error> {
    let (header, mut within, mut last_index) = (&entry.header, true, None::<Id>);
    statements(known, entry, &known.payload(entry)?, &mut |statement| {
        within &= statement.date.is_none_or(|date| header.scope.touches_dates(date, date));
        within &= statement.number.is_none_or(|number| header.scope.touches_any(&[number]));
        within &= statement.index.is_none_or(|index| {
            last_index.as_ref() == Some(index)
                || header.scope.touches_index(IndexKey::of(last_index.insert(index.clone())))
        });
        within &= !(statement.is_ending && header.scope.no_endings);
    })?;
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

fn check_authority(known: &Known, command: &[Arc<Entry>]) -> Result<(), Refusal> {
    let Some((last, body)) = command.split_last() else { return Ok(()) };
    let header = &last.header;
    let signs = |key: &PublicKey, entry: &Entry| {
        entry.signature.is_some_and(|signature| key.has_signed(entry.hash, &signature))
    };
    // Only those that say who may close them are read, so that an audit pack can leave the others out.
    let is_read = !matches!(header.kind, Kind::Imported | Kind::Published | Kind::Announced);
    let closing = Draft {
        kind: header.kind,
        scope: header.scope,
        payload: if is_read { known.payload(last)? } else { Arc::default() },
    };
    let kinds: Vec<Kind> = body.iter().map(|entry| entry.header.kind).collect();
    let operators = if kinds.contains(&Kind::Operators) { known.body(header.position)? } else { Vec::new() };
    let act = Act {
        after: Position(header.position.0 - command.len() as u64),
        actor: &header.actor,
        kinds,
        closing: &closing,
        operators: &operators,
        is_signed_by: &|key| command.iter().all(|entry| signs(key, entry)),
    };
    let cause = match authorise(known, &act) {
        Err(damaged @ Refusal::Projection(Error::Damaged(_))) => return Err(damaged),
        Err(cause) => cause,
        Ok(_) if body.iter().any(|entry| entry.header.actor != header.actor) => {
            Refusal::NotAllowed("its command has two actors".into())
        }
        Ok(false) if command.iter().any(|entry| entry.signature.is_some()) => {
            Refusal::NotAllowed("it has a signature, although no key was registered".into())
        }
        Ok(_) => return Ok(()),
    };
    Err(Refusal::Unauthorised { entry: header.position, cause: Box::new(cause) })
}
