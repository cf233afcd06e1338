//! The log as its users see it: checked entries, checked payloads, and atomic appends.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexlog_model::event::{Draft, Entry, Hash, Header, Payloads, Position, ReadError, SecretKey};
use indexlog_model::{Id, Timestamp};

use crate::json_lines::{self, JsonLines};
use crate::sqlite::Sqlite;
use crate::{Excerpt, LogError, Store, StoredEntry, chain};

/// Who writes a command, and when by their clock.
#[derive(Clone)]
pub struct Author {
    pub actor: Id,
    pub time: Timestamp,
    /// Signs every entry of the command.
    pub key: Option<SecretKey>,
}

pub struct Log {
    store: Box<dyn Store>,
    /// The entries whose chain has been checked so far.
    checked: Mutex<Arc<Vec<Arc<Entry>>>>,
}

impl Log {
    /// Opens a log that exists. A name that ends in `.jsonl` is an export.
    pub fn open(location: &str) -> Result<Self, LogError> {
        match Sqlite::new(location).exists() {
            true if JsonLines::is_named(location) => Ok(Self::on(JsonLines::open(location)?)),
            true => Ok(Self::on(Sqlite::new(location))),
            false => Err(LogError::Missing(location.into())),
        }
    }

    /// Opens a log that the first append creates, if it does not exist.
    pub fn open_for_writing(location: &str) -> Result<Self, LogError> {
        if JsonLines::is_named(location) { Self::open(location) } else { Ok(Self::on(Sqlite::new(location))) }
    }

    pub fn on(store: impl Store + 'static) -> Self {
        Self { store: Box::new(store), checked: Mutex::default() }
    }

    /// Every entry up to now. Only those that are new since the last call are read and checked.
    pub fn entries(&self) -> Result<Arc<Vec<Arc<Entry>>>, LogError> {
        let mut checked = self.lock();
        let mut new: Vec<Arc<Entry>> = Vec::new();
        for stored in self.store.headers(Position(checked.len() as u64))? {
            let entry = chain::follow(new.last().or(checked.last()).map(Arc::as_ref), &stored)?;
            new.push(Arc::new(entry));
        }
        if let Some(last) = new.last() {
            if !last.header.commit {
                let cause = "it is missing, although the command before it is not finished";
                return Err(ReadError::new(last.header.position.next(), cause).into());
            }
            Arc::make_mut(&mut checked).extend(new);
        }
        Ok(checked.clone())
    }

    /// Appends whole commands, if the log still ends at `expected`. Returns the last entry.
    pub fn append(
        &self,
        expected: Position,
        author: &Author,
        drafts: &[Draft],
    ) -> Result<Option<Entry>, LogError> {
        let entries = self.entries()?;
        if entries.len() as u64 != expected.0 {
            return Err(LogError::Conflict(expected));
        }
        let mut last = entries.last().map(|entry| Entry::clone(entry));
        let mut stored = Vec::with_capacity(drafts.len());
        for (place, draft) in drafts.iter().enumerate() {
            let commit = draft.kind.closes_command() || place + 1 == drafts.len();
            let (entry, bytes) = chain::seal(last.as_ref(), author, draft, commit)?;
            last = Some(entry);
            stored.push(bytes);
        }
        if stored.is_empty() {
            return Ok(None);
        }
        self.store.append(expected, &stored)?;
        Ok(last)
    }

    /// Writes the entries up to a position as JSON Lines. An excerpt has only the payloads that `keeps` names.
    pub fn export(
        &self,
        through: Position,
        excerpt: Option<&Excerpt>,
        keeps: &dyn Fn(Position) -> bool,
        out: &mut dyn std::io::Write,
    ) -> Result<std::io::Result<()>, LogError> {
        let entries = self.entries()?;
        let entries = &entries[..entries.len().min(through.0 as usize)];
        let mut written = json_lines::write_title(out, Position(entries.len() as u64), excerpt);
        for (entry, stored) in entries.iter().zip(self.store.headers(Position(0))?) {
            if written.is_ok() {
                let payload = keeps(stored.position).then(|| self.payload(&entry.header)).transpose()?;
                written = json_lines::write_entry(out, &stored, payload.as_deref());
            }
        }
        Ok(written)
    }

    /// Fills an empty log with another's entries, with the same hashes, in one append.
    pub fn copy_from(&self, source: &Self) -> Result<Position, LogError> {
        let mut copies = Vec::new();
        for (entry, header) in source.entries()?.iter().zip(source.store.headers(Position(0))?) {
            copies.push(StoredEntry { payload: source.payload(&entry.header)?, header });
        }
        match self.store.append(Position(0), &copies) {
            Err(LogError::Conflict(_)) => Err(LogError::NotEmpty),
            result => result.map(|()| Position(copies.len() as u64)),
        }
    }

    /// For an audit pack: what its payloads suffice for.
    pub fn excerpt(&self) -> Option<&Excerpt> {
        self.store.excerpt()
    }

    /// Whether an audit pack has left an entry's payload out.
    pub fn leaves_out(&self, position: Position) -> Result<bool, LogError> {
        Ok(self.excerpt().is_some() && self.store.payload(position)?.is_none())
    }

    /// The store's own check of its structure.
    pub fn check_store(&self) -> Result<(), LogError> {
        self.store.check()
    }

    fn lock(&self) -> MutexGuard<'_, Arc<Vec<Arc<Entry>>>> {
        self.checked.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Payloads for Log {
    fn payload(&self, header: &Header) -> Result<Arc<[u8]>, ReadError> {
        let fault = |cause: &dyn std::fmt::Display| ReadError::new(header.position, cause);
        match self.store.payload(header.position).map_err(|error| fault(&error))? {
            Some(payload) if Hash::of(&payload) == header.payload => Ok(payload),
            Some(_) => Err(fault(&"its payload does not match its hash")),
            None if self.excerpt().is_some() => Err(fault(&"this audit pack leaves its payload out")),
            None => Err(fault(&"its payload is missing")),
        }
    }
}
