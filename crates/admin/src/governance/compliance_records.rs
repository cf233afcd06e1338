//! `record`: complaints, consultations and other matters that must be kept, with their documents.

use indexlog_import::Input;
use indexlog_model::event::{Document, Draft, Event, Hash, Kind, MAX_PAYLOAD, ReadError, Recorded, Scope};
use indexlog_model::{Date, Id, Invalid};
use indexlog_projections::{Error, Known, Sourced};

use crate::{Plan, Refusal};

const MAX_DOCUMENTS: usize = 100;
/// For all the documents of one record.
const MAX_BYTES: usize = 64 << 20;

pub fn record(
    known: &Known,
    mut recorded: Recorded,
    inputs: &[Input],
    today: Date,
) -> Result<Plan<()>, Refusal> {
    recorded.index = check(known, &recorded, today)?;
    if inputs.len() > MAX_DOCUMENTS {
        return Err(Invalid(format!("a record has at most {MAX_DOCUMENTS} documents")).into());
    }
    let mut all = Vec::new();
    for input in inputs {
        let bytes = input
            .read_all(MAX_BYTES - all.len())
            .map_err(|error| Invalid(format!("{} cannot be read: {error}", input.name())))?;
        recorded.documents.push(Document {
            name: input.file_name(),
            sha256: Hash::of(&bytes),
            bytes: bytes.len() as u64,
        });
        all.extend(bytes);
    }
    let scope = scope_of(&recorded);
    let parts =
        all.chunks(MAX_PAYLOAD).map(|part| Draft { kind: Kind::Document, scope, payload: part.into() });
    Ok(Plan::new(parts.chain([recorded.draft(scope)?]).collect(), ()))
}

/// Its entries name its index, so that the audit pack of another can leave them out.
pub(crate) fn scope_of(recorded: &Recorded) -> Scope {
    recorded.index.as_ref().map(|index| Scope::of_index(index)).unwrap_or_default()
}

/// Returns the index that it is about: its own, or else that of the record which it closes.
pub(crate) fn check(known: &Known, recorded: &Recorded, today: Date) -> Result<Option<Id>, Refusal> {
    recorded.index.as_ref().map(|index| known.index(index)).transpose()?;
    if recorded.date > today + 1 {
        return Refusal::invalid(format!("{} is in the future", recorded.date));
    }
    let Some(earlier) = recorded.closes else { return Ok(recorded.index.clone()) };
    let found = known
        .events::<Recorded>()?
        .into_iter()
        .find(|other| other.entry == earlier && other.r#type == recorded.r#type);
    let found =
        found.ok_or_else(|| Invalid(format!("there is no {} {earlier} to close", recorded.r#type)))?;
    Ok(recorded.index.clone().or(found.fact.index))
}

/// The `document` events among `drafts` must hold just the documents that a record lists.
pub(crate) fn check_documents(recorded: &Recorded, drafts: &[Draft]) -> Result<(), Refusal> {
    let (found, size) =
        (split(recorded, drafts), drafts.iter().map(|part| part.payload.len()).sum::<usize>());
    match found.filter(|all| all.len() <= MAX_DOCUMENTS && size <= MAX_BYTES) {
        Some(all) if all.iter().map(Vec::len).sum::<usize>() == size => Ok(()),
        _ => Refusal::invalid("its documents are not those that it lists, or are over the limit"),
    }
}

/// The bytes of each document of a record, checked against its hash.
pub fn documents(known: &Known, recorded: &Sourced<Recorded>) -> Result<Vec<Vec<u8>>, Error> {
    split(recorded, &known.body(recorded.entry)?)
        .ok_or_else(|| ReadError::new(recorded.entry, "a document does not match its hash").into())
}

fn split(recorded: &Recorded, parts: &[Draft]) -> Option<Vec<Vec<u8>>> {
    let all: Vec<u8> = parts.iter().flat_map(|part| part.payload.iter().copied()).collect();
    let mut rest = &all[..];
    let each = recorded.documents.iter().map(|document| {
        let own = rest.split_off(..usize::try_from(document.bytes).ok()?)?;
        (Hash::of(own) == document.sha256).then(|| own.to_vec())
    });
    each.collect()
}
