//! The log on EventStoreDB or KurrentDB.
//!
//! A server takes 1 MiB in one append, and only into one stream. So a command first puts its payloads in a stream of
//! their own, and then adds one event to the log's stream, at the revision that it expects. Only that event makes it
//! count. A writer that dies or loses before then leaves a stream that nothing points to.

mod commit;
mod connection;
mod spin;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use eventstore::{EventData, RecordedEvent};
use indexlog_model::event::{Hash, Position, ReadError};

use self::commit::{Commit, FORMAT, Format, Page, Span};
use self::connection::Connection;
use super::network::Bell;
use crate::location::{Url, bad_url};
use crate::{Batch, LogError, Store, StoredHeader, Tip};

pub(crate) const SCHEMES: [&str; 4] = ["esdb", "kurrentdb", "esdb+discover", "kurrentdb+discover"];

const COMMIT: &str = "IndexlogCommit";
const PAYLOAD: &str = "IndexlogPayload";
const HEADERS: &str = "IndexlogHeaders";

const COMMITS_IN_A_PAGE: usize = 200;
/// The client leaves Nagle's algorithm on, so a call can take 40 ms however little it asks for.
const PAYLOADS_IN_A_PAGE: u64 = 16;
const PAYLOADS_KEPT: usize = 64;
/// Safely under the server's limit, if each event counts for `OVERHEAD` more than its data.
const BYTES_IN_AN_APPEND: usize = 960 << 10;
const OVERHEAD: usize = 256;

pub(crate) struct EventStore {
    connection: Arc<Connection>,
    stream: String,
    /// Those of the commits that have been read, by revision.
    spans: Arc<Mutex<Vec<Span>>>,
    /// The payloads that were read last, oldest first.
    recent: Mutex<VecDeque<(Position, Arc<[u8]>)>>,
    bell: Bell,
}

pub(crate) fn is_stream_name(name: &str) -> bool {
    (1..=100).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The server knows a repeated append by its revision and the ids of its events, so an id follows from what it is for.
fn event_id(stream: &str, place: u64) -> uuid::Uuid {
    let Hash(hash) = Hash::of(format!("{stream} {place}").as_bytes());
    uuid::Builder::from_custom_bytes(std::array::from_fn(|place| hash[place])).into_uuid()
}

/// With its size.
fn json_event(kind: &str, data: &impl serde::Serialize) -> Result<(EventData, usize), LogError> {
    let sized = serde_json::to_vec(data).and_then(|bytes| Ok((EventData::json(kind, data)?, bytes.len())));
    sized.map_err(|error| LogError::Store(error.to_string()))
}

impl EventStore {
    pub(crate) fn new(url: &Url) -> Result<Self, LogError> {
        let stream = url.setting("stream").unwrap_or("indexlog");
        if !url.path.is_empty() {
            return Err(bad_url("it can have no path; name the log with ?stream=NAME"));
        }
        if !is_stream_name(stream) {
            return Err(bad_url(
                "a stream's name is up to 100 letters, digits, dots, hyphens and underscores",
            ));
        }
        let connection = Connection::new(url)?.into();
        Ok(Self {
            connection,
            stream: stream.into(),
            spans: Arc::default(),
            recent: Mutex::default(),
            bell: Bell::default(),
        })
    }

    fn event(&self, span: &Span, place: u64) -> Result<Option<RecordedEvent>, LogError> {
        let events = self.connection.read(&span.stream(&self.stream), Some(place), 1)?;
        Ok(events.into_iter().find(|event| event.revision == place))
    }

    /// The commit that must begin at `first`, with all its headers.
    fn open(&self, event: &RecordedEvent, first: Position) -> Result<(Span, Page), LogError> {
        let damaged = |cause: &str| LogError::from(ReadError::new(first, cause));
        match serde_json::from_slice(&event.data) {
            _ if event.event_type != COMMIT && event.revision == 0 => {
                return Err(LogError::NotALog(format!(
                    "the stream {} of {}",
                    self.stream, self.connection.name
                )));
            }
            Ok(Format { format }) if event.event_type == COMMIT && format > FORMAT => {
                return Err(LogError::Newer(format!("the log is in format {format}")));
            }
            _ => {}
        }
        let Commit { span, pages, headers: last, .. } = serde_json::from_slice(&event.data)
            .map_err(|_| damaged("the event in its place is no commit"))?;
        let mut headers = Page::new();
        for page in 0..pages {
            let event = self.event(&span, span.entries().saturating_add(page))?;
            let page = event.and_then(|event| serde_json::from_slice::<Page>(&event.data).ok());
            headers.extend(
                page.ok_or_else(|| damaged("a page of its command's headers is missing or malformed"))?,
            );
        }
        headers.extend(last);
        match span.first == first && span.last >= first && span.entries() == headers.len() as u64 {
            true => Ok((span, headers)),
            false => Err(damaged("the commit in its place is of other entries")),
        }
    }

    /// The headers after a position, and the next revision of the log's stream.
    fn read(&self, after: Position) -> Result<(Vec<StoredHeader>, u64), LogError> {
        let (mut revision, mut next) = {
            let spans = lock(&self.spans);
            let earlier = &spans[..spans.partition_point(|span| span.last <= after)];
            (earlier.len(), earlier.last().map(|span| span.last).unwrap_or_default().next())
        };
        let mut all = Vec::new();
        loop {
            let events = self.connection.read(&self.stream, Some(revision as u64), COMMITS_IN_A_PAGE)?;
            for event in &events {
                if event.revision != revision as u64 {
                    let cause =
                        "it is missing: its stream was truncated or deleted, or has a maximum age or count";
                    return Err(ReadError::new(next, cause).into());
                }
                let (span, headers) = self.open(event, next)?;
                let headers = (next.0..).zip(headers).map(|(position, line)| line.at(Position(position)));
                all.extend(headers.filter(|header| header.position > after));
                let mut spans = lock(&self.spans);
                if spans.len() == revision {
                    spans.push(span);
                }
                (revision, next) = (revision + 1, span.last.next());
            }
            if events.len() < COMMITS_IN_A_PAGE {
                return Ok((all, revision as u64));
            }
        }
    }

    /// Writes the payloads and the pages, from wherever an earlier attempt stopped.
    fn stage(&self, batch: &Batch<'_>, stream: &str, pages: &[Page]) -> Result<(), LogError> {
        let newest = || Ok::<_, LogError>(self.connection.read(stream, None, 1)?.pop());
        let mut revision = newest()?.map_or(0, |last| last.revision.saturating_add(1));
        let (mut events, mut bytes) = (Vec::new(), 0);
        let start = revision;
        let mut flush = |events: Vec<EventData>| {
            let (first, count) = (revision, events.len() as u64);
            revision += count;
            match count == 0 || self.connection.append(stream, first, events)? {
                true => Ok(()),
                false => Err(LogError::Unavailable(format!("someone else is writing the stream {stream}"))),
            }
        };
        for place in start as usize..batch.headers.len() + pages.len() {
            let (event, size) = match place.checked_sub(batch.headers.len()) {
                Some(page) => json_event(HEADERS, &pages[page])?,
                None => (batch.payload)(place)
                    .map(|own| (EventData::binary(PAYLOAD, own.to_vec().into()), own.len()))?,
            };
            if bytes + size + OVERHEAD > BYTES_IN_AN_APPEND {
                flush(std::mem::take(&mut events))?;
                bytes = 0;
            }
            events.push(event.id(event_id(stream, place as u64)));
            bytes += size + OVERHEAD;
        }
        flush(events)
    }
}

impl Store for EventStore {
    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError> {
        Ok(self.read(after)?.0)
    }

    fn payload(&self, position: Position) -> Result<Option<Arc<[u8]>>, LogError> {
        let among = |payloads: &VecDeque<(Position, Arc<[u8]>)>| {
            payloads.iter().find(|(own, _)| *own == position).map(|(_, payload)| payload.clone())
        };
        if let Some(payload) = among(&lock(&self.recent)) {
            return Ok(Some(payload));
        }
        let find = || {
            let spans = lock(&self.spans);
            spans.get(spans.partition_point(|span| span.last < position)).copied()
        };
        if find().is_none() {
            self.read(position)?;
        }
        let Some(span) = find().filter(|span| span.first <= position) else { return Ok(None) };
        let place = position.0 - span.first.0;
        let count = PAYLOADS_IN_A_PAGE.min(span.entries() - place) as usize;
        let page = self.connection.read(&span.stream(&self.stream), Some(place), count)?;
        let mut recent = lock(&self.recent);
        for event in page.iter().filter(|event| event.revision < span.entries()) {
            if recent.len() == PAYLOADS_KEPT {
                recent.pop_front();
            }
            recent.push_back((Position(span.first.0 + event.revision), event.data[..].into()));
        }
        Ok(among(&recent))
    }

    fn append(&self, batch: &Batch<'_>) -> Result<(), LogError> {
        let (tip, before) = (batch.tip(), Position(batch.after.position.0.saturating_sub(1)));
        let settle = |found: Vec<StoredHeader>| {
            batch
                .settle(found.iter().find(|header| header.position == tip.position).map(|header| header.hash))
        };
        let (found, revision) = self.read(before)?;
        if found.last().map_or(Tip::default(), StoredHeader::tip) != batch.after {
            return settle(found);
        }
        if batch.headers.is_empty() {
            return Ok(());
        }
        let span = Span { first: batch.after.position.next(), last: tip.position, hash: tip.hash };
        let (stream, mut pages) = (span.stream(&self.stream), commit::pages(batch.headers)?);
        let headers = pages.pop().unwrap_or_default();
        self.stage(batch, &stream, &pages)?;
        let (commit, _) =
            json_event(COMMIT, &Commit { format: FORMAT, span, pages: pages.len() as u64, headers })?;
        match self.connection.append(&self.stream, revision, vec![commit.id(event_id(&stream, u64::MAX))])? {
            true => Ok(()),
            false => settle(self.read(before)?.0),
        }
    }

    fn wait(&self, most: Duration) -> bool {
        let (connection, stream, spans) = (self.connection.clone(), self.stream.clone(), self.spans.clone());
        self.bell.wait(most, move |bell| {
            let newest = (lock(&spans).len() as u64).checked_sub(1);
            connection.clone().listen(stream.clone(), newest, bell)
        })
    }
}
