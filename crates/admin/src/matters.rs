//! `record`: complaints, consultations and other matters that must be kept, with their documents.

use indexlog_import::Input;
use indexlog_model::event::{Document, Draft, Hash, Kind, MAX_PAYLOAD, ReadError, Recorded, Scope};
use indexlog_model::{Date, Invalid};
use indexlog_projections::{Error, Known, Sourced};

use crate::drafts::closing;
use crate::{Plan, Refusal};

const MAX_DOCUMENTS: usize = 100;
/// For all the documents of one record.
const MAX_BYTES: usize = 64 << 20;

pub fn record(
    known: &Known,
    mut matter: Recorded,
    inputs: &[Input],
    today: Date,
) -> Result<Plan<()>, Refusal> {
    matter.index.as_ref().map(|index| known.indices()?.get(index)).transpose()?;
    if matter.date > today + 1 {
        return Err(Invalid(format!("{} is in the future", matter.date)).into());
    }
    if let Some(earlier) = matter.closes {
        let found = known
            .events::<Recorded>()?
            .into_iter()
            .find(|other| other.entry == earlier && other.r#type == matter.r#type);
        let found =
            found.ok_or_else(|| Invalid(format!("there is no {} {earlier} to close", matter.r#type)))?;
        matter.index = matter.index.or(found.fact.index);
    }
    if inputs.len() > MAX_DOCUMENTS {
        return Err(Invalid(format!("a record has at most {MAX_DOCUMENTS} documents")).into());
    }
    let mut all = Vec::new();
    for input in inputs {
        let bytes = input
            .read_all(MAX_BYTES - all.len())
            .map_err(|error| Invalid(format!("{} cannot be read: {error}", input.name())))?;
        matter.documents.push(Document {
            name: input.file_name(),
            sha256: Hash::of(&bytes),
            bytes: bytes.len() as u64,
        });
        all.extend(bytes);
    }
    let parts = all.chunks(MAX_PAYLOAD).map(|part| Draft {
        kind: Kind::Document,
        scope: Scope::default(),
        payload: part.into(),
    });
    Ok(Plan::new(parts.chain([closing(&matter)?]).collect(), ()))
}

/// The bytes of each document of a record, checked against its hash.
pub fn documents(known: &Known, matter: &Sourced<Recorded>) -> Result<Vec<Vec<u8>>, Error> {
    let all: Vec<u8> =
        known.body(matter.entry)?.iter().flat_map(|part| part.payload.iter().copied()).collect();
    let mut rest = &all[..];
    let each = matter.documents.iter().map(|document| {
        let own = rest
            .split_off(..usize::try_from(document.bytes).unwrap_or(usize::MAX))
            .filter(|own| Hash::of(own) == document.sha256);
        own.map(<[u8]>::to_vec)
            .ok_or_else(|| ReadError::new(matter.entry, "a document does not match its hash").into())
    });
    each.collect()
}
