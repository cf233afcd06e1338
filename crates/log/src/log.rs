//! The log as its users see it: checked entries, checked payloads, and atomic appends.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexlog_model::event::{Draft, Entry, Hash, Header, Payloads, Position, ReadError};
use indexlog_model::{Id, Timestamp};

use crate::sqlite::Sqlite;
use crate::{LogError, Store, chain};

/// Who writes a command, and when by their clock.
#[derive(Debug, Clone)]
pub struct Author {
    pub actor: Id,
    pub time: Timestamp,
}

pub struct Log {
    store: Box<dyn Store>,
    /// The entries whose chain has been checked so far.
    checked: Mutex<Arc<Vec<Arc<Entry>>>>,
}

impl Log {
    /// Opens a log that exists.
    pub fn open(location: &str) -> Result<Self, LogError> {
        let store = Sqlite::new(location);
        match store.exists() {
            true => Ok(Self::on(store)),
            false => Err(LogError::Missing(location.into())),
        }
    }

    /// Opens a log that the first append creates, if it does not exist.
    pub fn open_for_writing(location: &str) -> Result<Self, LogError> {
        Ok(Self::on(Sqlite::new(location)))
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

    /// Appends one command, if the log still ends at `expected`. Returns its last entry.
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
            let (entry, bytes) = chain::seal(last.as_ref(), author, draft, place + 1 == drafts.len())?;
            last = Some(entry);
            stored.push(bytes);
        }
        if stored.is_empty() {
            return Ok(None);
        }
        self.store.append(expected, &stored)?;
        Ok(last)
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
            None => Err(fault(&"its payload is missing")),
        }
    }
}
