//! Finds the payloads that an audit pack needs, by noting which ones its checks and its report read.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use indexlog_log::{Excerpt, Log};
use indexlog_model::event::{
    Accepted, Entry, Header, IndexKey, Kind, Payloads, Position, ReadError, Recorded, Subject,
};
use indexlog_model::facts::{Disruption, TaxRate};
use indexlog_model::{Date, Id, Invalid, Versions};
use indexlog_projections::audit::{explain, statements};
use indexlog_projections::governance::amendments;
use indexlog_projections::publication::replay;
use indexlog_projections::{Flag, Known, VersionTimeline};

use crate::audit::verify::{Examination, Extent};
use crate::{Refusal, Verified};

pub struct Pack {
    pub verified: Verified,
    /// The entries whose payloads it holds.
    pub entries: BTreeSet<Position>,
    /// What the calculation set aside or remarked on in the period.
    pub flags: Vec<Flag>,
    /// The log as a reader of the pack sees it.
    pub known: Known,
}

/// The log as the pack of one index reads it. It notes each payload that is asked for.
struct Reader {
    log: Arc<Log>,
    index: IndexKey,
    sources: Vec<IndexKey>,
    /// The last entries of the commands that concern the index.
    commands: BTreeSet<Position>,
    read: Mutex<BTreeSet<Position>>,
}

impl Payloads for Reader {
    fn payload(&self, header: &Header) -> Result<Arc<[u8]>, ReadError> {
        let payload = self.log.payload(header)?;
        self.read.lock().unwrap_or_else(PoisonError::into_inner).insert(header.position);
        Ok(payload)
    }

    fn only_index(&self) -> Option<IndexKey> {
        Some(self.index)
    }

    fn sources(&self) -> Vec<IndexKey> {
        self.sources.clone()
    }

    fn withholds(&self, closing: &Header) -> bool {
        !self.commands.contains(&closing.position)
    }
}

pub fn audit_pack(log: &Arc<Log>, known: &Known, excerpt: &Excerpt) -> Result<Pack, Refusal> {
    let known = &known.without_gaps_after(Position(0))?;
    let is_of_first_version = VersionTimeline::of(known).at(known.position()) == Versions::FIRST;
    let has_gaps = log.excerpt().is_some() && log.packed_by().is_none() && is_of_first_version;
    let (index, mut entries) = (IndexKey::of(&excerpt.index), BTreeSet::new());
    let sources = known.sources(known.index(&excerpt.index)?)?;
    let sources: Vec<IndexKey> = sources.iter().map(|source| IndexKey::of(source.id())).collect();
    // What is read decides which commands concern the index, and judging those may read more.
    loop {
        let commands = concerning(known.entries(), index, &entries);
        let reader = Arc::new(Reader {
            log: log.clone(),
            index,
            sources: sources.clone(),
            commands,
            read: Mutex::default(),
        });
        let view = Known::new(known.entries(), reader.clone())?;
        let flags = remarks(&view, excerpt)?;
        let examination = Examination::of(
            &view,
            Extent { excerpt: Some(excerpt), has_gaps, ..Extent::default() },
            &|_, _, _| (),
        )?;
        if !has_gaps {
            read_for_the_report(&view, excerpt)?;
        }
        let verdict = examination.verdict(&view);
        entries.extend(reader.read.lock().unwrap_or_else(PoisonError::into_inner).iter());
        if concerning(known.entries(), index, &entries) == reader.commands {
            entries.extend(documents(&view, &excerpt.index)?);
            // The entry that closes a command names its files, and others say what of those was skipped.
            let commands =
                reader.commands.iter().filter(|_| !has_gaps).flat_map(|position| known.command(*position));
            entries.extend(
                commands
                    .map(|entry| &entry.header)
                    .filter(|header| header.commit || header.kind == Kind::Skipped)
                    .map(|header| header.position),
            );
            return Ok(Pack { verified: verdict?, entries, flags, known: view });
        }
    }
}

/// Replays the period, and explains its last level, so that the pack can do both too.
fn remarks(known: &Known, Excerpt { index: id, from, to }: &Excerpt) -> Result<Vec<Flag>, Refusal> {
    let index = known.index(id)?;
    let nothing = || Invalid(format!("{id} has no published level from {from} to {to}"));
    let last = known.publication(id)?.levels(*from, *to).last().ok_or_else(nothing)?.date;
    let mut flags = replay(known, index, Some((*from, last)), Some((*from, last)))?.flags;
    flags.retain(|flag| flag.date >= *from);
    // A level that a correction left standing may have no calculated twin any more.
    match explain(known, index, last, None).map_err(Refusal::from) {
        Err(unread) if unread.is_of_the_store() => Err(unread),
        _ => Ok(flags),
    }
}

fn read_for_the_report(known: &Known, Excerpt { index: id, to, .. }: &Excerpt) -> Result<(), Refusal> {
    known.all_facts::<Disruption>()?;
    known.all_facts::<TaxRate>()?;
    known.events::<Accepted>()?;
    known.events::<Recorded>()?;
    known.notable_inputs(id)?;
    known.lists(known.index(id)?)?.between(Date::FIRST, *to).try_for_each(|list| list.map(drop))?;
    known.recorded_reviews(id)?.since(Date::FIRST)?;
    for proposal in known
        .proposals()?
        .all()
        .filter(|proposal| proposal.subject == Subject::Correction || proposal.error.is_some())
    {
        amendments(&proposal.knowledge_before(known)?, &known.body(proposal.id)?)?;
    }
    Ok(())
}

/// The entries with the documents of the records about an index, or about all.
fn documents(known: &Known, id: &Id) -> Result<Vec<Position>, Refusal> {
    let own = known
        .events::<Recorded>()?
        .into_iter()
        .filter(|recorded| recorded.index.as_ref().is_none_or(|index| index == id));
    Ok(own.flat_map(|recorded| known.command(recorded.entry)).map(|entry| entry.header.position).collect())
}

/// The last entries of the commands that concern an index. The headers tell, together with the payloads that have been read.
fn concerning(entries: &[Arc<Entry>], index: IndexKey, read: &BTreeSet<Position>) -> BTreeSet<Position> {
    let mut found = BTreeSet::new();
    for command in entries.split_inclusive(|entry| entry.header.commit) {
        let Some((last, body)) = command.split_last() else { continue };
        let (closing, body) = (&last.header, || body.iter().map(|entry| &entry.header));
        let is_own = body().any(|header| header.scope.only_index() == Some(index));
        let is_another_s = body().any(|header| {
            header.kind != Kind::Impact && header.scope.only_index().is_some_and(|key| key != index)
        });
        // Whichever index first uses a calendar copies it in, so that alone does not make its command this one's business.
        let is_used = body().any(|header| {
            // The commands of an index that this one reads are judged in that index's own pack.
            read.contains(&header.position)
                && header.scope.only_index().is_none_or(|key| key == index || header.kind == Kind::Impact)
                && !(header.kind == Kind::Calendars && body().any(|other| other.kind == Kind::RuleBooks))
        });
        let is_general = body().any(|header| {
            matches!(header.kind, Kind::Operators | Kind::Acknowledged) && header.scope.touches_index(index)
        });
        // 0.1.0 kept a correction's impacts and outcomes in its last entry, so only the payload tells whom it concerns.
        let is_unsplit = closing.calculation.is_none();
        let concerns = match closing.kind {
            Kind::Approved | Kind::Rejected => match closing.scope.proposal {
                Some(proposal) => {
                    found.extend(is_own.then_some(proposal));
                    found.contains(&proposal)
                }
                None => true,
            },
            Kind::Revoked | Kind::Recorded => closing.scope.touches_index(index),
            Kind::Proposed
                if is_unsplit && !is_another_s && body().all(|header| header.kind != Kind::Levels) =>
            {
                true
            }
            _ => is_own || is_used || is_general,
        };
        found.extend(concerns.then_some(closing.position));
    }
    found
}

impl Pack {
    /// For each kind of entry that the pack cannot split, the other indices that such entries show something of.
    pub fn other_indices(&self, own: &Id) -> Result<BTreeMap<Kind, BTreeSet<Id>>, Refusal> {
        let mut others: BTreeMap<Kind, BTreeSet<Id>> = BTreeMap::new();
        let entries = self.entries.iter().filter_map(|position| self.known.entry(*position));
        for entry in entries.filter(|entry| {
            !matches!(
                entry.header.kind,
                Kind::Prices | Kind::Fx | Kind::Rates | Kind::Actions | Kind::Attributes
            )
        }) {
            statements(&self.known, entry, &self.known.payload(entry)?, &mut |statement| {
                if let Some(other) = statement.index.filter(|index| *index != own) {
                    others.entry(entry.header.kind).or_default().insert(other.clone());
                }
            })?;
        }
        Ok(others)
    }
}
