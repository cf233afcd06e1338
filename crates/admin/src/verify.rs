//! `verify`: reads every byte of a log again, and trusts nothing that it has not checked.

use std::sync::atomic::{AtomicU64, Ordering};

use indexlog_model::event::{Entry, Hash, Payloads, Position, ReadError};
use indexlog_projections::{Error, Known, KnownAt, statements};
use rayon::prelude::*;

use crate::{Desk, Refusal};

#[derive(Debug, Clone, PartialEq)]
pub struct Verified {
    pub head: Position,
    pub hash: Hash,
    /// Where the hash that was asked for stands.
    pub held_at: Option<Position>,
}

/// `progress` is told how many steps are done, and how many there are.
pub fn verify(
    desk: &Desk,
    at: KnownAt,
    head: Option<Hash>,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Verified, Refusal> {
    let known = desk.known(at)?;
    let (entries, done) = (known.entries(), AtomicU64::new(0));
    let fault = entries.par_iter().find_map_first(|entry| {
        progress(done.fetch_add(1, Ordering::Relaxed), entries.len() as u64);
        check_payload(desk, &known, entry).err()
    });
    fault.map_or(Ok(()), Err)?;
    desk.log().check_store()?;
    let find = |hash| entries.iter().find(|entry| entry.hash == hash).map(|entry| entry.header.position);
    let held_at = head
        .map(|hash| find(hash).ok_or(Refusal::HeadNotFound { hash, head: known.position() }))
        .transpose()?;
    Ok(Verified {
        head: known.position(),
        hash: entries.last().map(|entry| entry.hash).unwrap_or_default(),
        held_at,
    })
}

/// Readers pass over an entry on the word of its scope, so a fact outside it would be hidden from them.
fn check_payload(desk: &Desk, known: &Known, entry: &Entry) -> Result<(), Error> {
    let (scope, mut within) = (entry.header.scope, true);
    statements(known, entry, &desk.log().payload(&entry.header)?, &mut |statement| {
        within &= statement.date.is_none_or(|date| scope.touches_dates(date, date));
        within &= statement.number.is_none_or(|number| scope.touches_any(&[number]));
    })?;
    if within {
        Ok(())
    } else {
        Err(ReadError::new(entry.header.position, "it holds a fact outside the scope in its header").into())
    }
}
