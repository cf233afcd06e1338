//! Finds the payloads that an audit pack needs, by noting which ones its checks read.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use indexlog_log::{Excerpt, Log};
use indexlog_model::Invalid;
use indexlog_model::event::{Header, Kind, Payloads, Position, ReadError, Recorded};
use indexlog_projections::audit::explain;
use indexlog_projections::publication::replay;
use indexlog_projections::{Flag, Known};

use crate::verify::check_meaning;
use crate::{Refusal, Verified};

pub struct Pack {
    pub verified: Verified,
    /// The entries whose payloads it holds.
    pub entries: BTreeSet<Position>,
    /// What the calculation set aside or remarked on in the period.
    pub flags: Vec<Flag>,
}

struct Noting {
    log: Arc<Log>,
    read: Mutex<BTreeSet<Position>>,
}

impl Payloads for Noting {
    fn payload(&self, header: &Header) -> Result<Arc<[u8]>, ReadError> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).insert(header.position);
        self.log.payload(header)
    }
}

pub fn audit_pack(log: &Arc<Log>, known: &Known, excerpt: &Excerpt) -> Result<Pack, Refusal> {
    let noting = Arc::new(Noting { log: log.clone(), read: Mutex::default() });
    let known = &Known::new(known.entries(), noting.clone())?;
    let Excerpt { index: id, from, to } = excerpt;
    let index = known.indices()?.get(id)?;
    let nothing = || Invalid(format!("{id} has no published level from {from} to {to}"));
    let last = known.publication(id)?.levels(*from, *to).last().ok_or_else(nothing)?.date;
    let verified = check_meaning(known, Some(excerpt), &|_, _, _| ())?;
    let mut flags = replay(known, index, Some((*from, last)), Some((*from, last)))?.flags;
    flags.retain(|flag| flag.date >= *from);
    // So that the pack can also explain its levels.
    explain(known, index, last, None)?;

    let mut commands: Vec<Position> = known
        .proposals()?
        .all()
        .filter(|proposal| proposal.impacts.iter().any(|impact| impact.index == *id))
        .map(|proposal| proposal.id)
        .collect();
    let matters = known.events::<Recorded>()?.into_iter();
    commands.extend(
        matters
            .filter(|matter| matter.index.as_ref().is_none_or(|index| index == id))
            .map(|matter| matter.entry),
    );
    let mut entries = noting.read.lock().unwrap_or_else(PoisonError::into_inner).clone();
    entries.extend(
        commands.into_iter().flat_map(|position| known.command(position)).map(|entry| entry.header.position),
    );
    let accepted = known
        .entries()
        .iter()
        .map(|entry| &entry.header)
        .filter(|header| header.kind == Kind::Accepted && header.scope.touches_dates(*from, *to));
    entries.extend(accepted.map(|header| header.position));
    // The entry that closes a command names its files, and others say what of those was skipped.
    for command in known.entries().split_inclusive(|entry| entry.header.commit) {
        let is_used = command.iter().any(|entry| entries.contains(&entry.header.position));
        let about_files = command
            .iter()
            .map(|entry| &entry.header)
            .filter(|header| header.commit || header.kind == Kind::Skipped);
        entries.extend(about_files.filter(|_| is_used).map(|header| header.position));
    }
    Ok(Pack { verified, entries, flags })
}
