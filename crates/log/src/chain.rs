//! Adding a link to the hash chain, and checking one.

use indexlog_model::Versions;
use indexlog_model::event::{Draft, Entry, Hash, Header, Kind, MAX_PAYLOAD, Position, ReadError};
use uuid::Uuid;

use crate::{Author, LogError, StoredHeader};

/// The entry that a draft becomes after `previous`.
pub(crate) fn seal(
    previous: Option<&Entry>,
    author: &Author,
    draft: &Draft,
    commit: bool,
) -> Result<(Entry, StoredHeader), LogError> {
    if draft.payload.len() > MAX_PAYLOAD {
        return Err(LogError::TooLarge(draft.payload.len()));
    }
    let header = Header {
        position: next_position(previous),
        id: Uuid::now_v7(),
        // The writer's clock may be behind the last writer's.
        time: previous.map_or(author.time, |entry| entry.header.time.max(author.time)),
        actor: author.actor.clone(),
        engine: indexlog_model::ENGINE
            .parse()
            .map_err(|error: indexlog_model::Invalid| LogError::Store(error.0))?,
        calculation: commit.then_some(Versions::CURRENT.calculation),
        kind: draft.kind,
        version: draft.kind.version(),
        scope: draft.scope,
        commit,
        payload_sha256: Hash::of(&draft.payload),
        previous: previous.map(|entry| entry.hash).unwrap_or_default(),
    };
    let line = serde_json::to_vec(&header).map_err(|error| LogError::Store(error.to_string()))?;
    let hash = Hash::of(&line);
    let signature = author.key.as_ref().map(|key| key.sign(hash));
    let stored = StoredHeader { position: header.position, hash, signature, line };
    Ok((Entry { header, hash, signature }, stored))
}

/// Checks that a stored header is whole and follows `previous`.
pub(crate) fn follow(previous: Option<&Entry>, stored: &StoredHeader) -> Result<Entry, LogError> {
    let position = next_position(previous);
    let require =
        |holds: bool, cause: &str| if holds { Ok(()) } else { Err(ReadError::new(position, cause)) };
    require(stored.position == position, "it is missing")?;
    require(Hash::of(&stored.line) == stored.hash, "its header does not match its hash")?;
    let header: Header = serde_json::from_slice(&stored.line).map_err(|error| {
        newer(position, &stored.line)
            .unwrap_or_else(|| ReadError::new(position, format!("its header is malformed: {error}")).into())
    })?;
    require(header.position == position, "its header names another position")?;
    require(
        header.previous == previous.map(|entry| entry.hash).unwrap_or_default(),
        "it does not follow from the entry before, so one of the two was rewritten",
    )?;
    require(previous.is_none_or(|entry| entry.header.time <= header.time), "its time runs backwards")?;
    if let Some(calculation) = header.calculation.filter(|own| *own > Versions::CURRENT.calculation) {
        return Err(LogError::Newer(format!(
            "entry {position} is from version {calculation} of the calculation"
        )));
    }
    match (header.version > header.kind.version()).then(|| newer(position, &stored.line)).flatten() {
        Some(error) => Err(error),
        None => Ok(Entry { header, hash: stored.hash, signature: stored.signature }),
    }
}

fn next_position(previous: Option<&Entry>) -> Position {
    previous.map(|entry| entry.header.position).unwrap_or_default().next()
}

/// Skipping an event that we do not know could give a wrong level, so the whole log is refused.
fn newer(position: Position, line: &[u8]) -> Option<LogError> {
    let header: serde_json::Value = serde_json::from_slice(line).ok()?;
    let (kind, version) = (header.get("kind")?.as_str()?, header.get("version")?.as_u64()?);
    let known = kind.parse::<Kind>().is_ok_and(|kind| version <= kind.version().into());
    let kind = indexlog_model::quoted(kind);
    (!known).then(|| LogError::Newer(format!("entry {position} is version {version} of the event {kind}")))
}
