//! The log as its users see it: checked entries, checked payloads, and atomic appends.

mod indexed;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use indexlog_model::event::{
    Draft, Entry, Gap, Hash, Header, IndexKey, Kind, Payloads, Position, ReadError, SecretKey,
};
use indexlog_model::{Id, Timestamp};

use crate::retry_policy::{BRIEF, RetryPolicy};
use crate::stores::json_lines;
use crate::{Batch, Excerpt, Location, LogError, Store, StoredHeader, Tip, chain};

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
    retry_policy: RetryPolicy,
    /// The entries whose chain has been checked so far.
    checked: Mutex<Arc<Vec<Arc<Entry>>>>,
    /// For an audit pack: the other indices whose rule books it holds.
    sources: OnceLock<Vec<IndexKey>>,
    indexed: Option<indexed::Indexed>,
}

impl Log {
    /// Opens a log that exists: a file, an export whose name ends in `.jsonl`, or the URL of a server.
    pub fn open(location: &str) -> Result<Self, LogError> {
        let (log, location) = (Self::open_for_writing(location)?, Location::parse(location)?);
        if location.is_missing_file() || log.entries()?.is_empty() {
            return Err(LogError::Missing(location.to_string()));
        }
        Ok(log)
    }

    /// Opens a log that the first append creates, if it does not exist.
    pub fn open_for_writing(location: &str) -> Result<Self, LogError> {
        let location = Location::parse(location)?;
        let mut log = Self::on(location.store()?);
        log.retry_policy.limit = location.retry();
        Ok(log)
    }

    pub fn on(store: Box<dyn Store>) -> Self {
        Self {
            store,
            retry_policy: RetryPolicy::default(),
            checked: Mutex::default(),
            sources: OnceLock::new(),
            indexed: None,
        }
    }

    /// For a reader that would rather say that the store is lost than wait for it.
    pub fn impatient(mut self) -> Self {
        self.retry_policy.limit = Some(self.retry_policy.limit.map_or(BRIEF, |limit| limit.min(BRIEF)));
        self
    }

    /// Lets go of the store's files, for a process that ends while another thread still holds the log.
    pub fn close(&self) {
        self.store.close();
    }

    /// Waits until there may be new entries, and says whether the store has told of any.
    pub fn wait(&self, most: Duration) -> bool {
        self.store.wait(most)
    }

    /// Every entry up to now. Only those that are new since the last call are read and checked.
    pub fn entries(&self) -> Result<Arc<Vec<Arc<Entry>>>, LogError> {
        self.catch_up(&mut self.lock())
    }

    /// Adds the entries that follow those in a list.
    fn catch_up(&self, checked: &mut Arc<Vec<Arc<Entry>>>) -> Result<Arc<Vec<Arc<Entry>>>, LogError> {
        let mut headers = self.headers(Position(Entry::end_of(checked).0.saturating_sub(1)))?.into_iter();
        if let Some(last) = checked.last() {
            is_still_there(last, headers.next().as_ref())?;
        }
        let mut new: Vec<Arc<Entry>> = Vec::new();
        for stored in headers {
            let entry = chain::follow(new.last().or(checked.last()).map(Arc::as_ref), &stored)?;
            new.push(Arc::new(entry));
        }
        if let Some(last) = new.last() {
            if !last.header.commit {
                return Err(unfinished(last).into());
            }
            Arc::make_mut(checked).extend(new);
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
        let entries = self.listed()?;
        if Entry::end_of(&entries) != expected {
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
        let after =
            entries.last().map(|entry| Tip { position: expected, hash: entry.hash }).unwrap_or_default();
        self.write(&Batch { after, headers: &stored, payload: &|place| Ok(drafts[place].payload.clone()) })?;
        Ok(last)
    }

    /// A store looks whether it has a batch already, so one whose reply was lost is offered again.
    fn write(&self, batch: &Batch<'_>) -> Result<(), LogError> {
        let mut is_in_doubt = false;
        let attempt = || {
            self.store
                .append(batch)
                .inspect_err(|error| is_in_doubt |= matches!(error, LogError::Unavailable(_)))
        };
        match self.retry_policy.retry(attempt) {
            Err(LogError::Unavailable(cause) | LogError::Store(cause)) if is_in_doubt => {
                Err(LogError::InDoubt { hash: batch.tip().hash, cause })
            }
            settled => settled,
        }
    }

    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError> {
        self.retry_policy.retry(|| self.store.headers(after))
    }

    /// The stored form of entries that have been checked, from the first on.
    fn stored(&self, entries: &[Arc<Entry>]) -> Result<Vec<StoredHeader>, LogError> {
        let mut headers = self.headers(Position(0))?;
        headers.truncate(entries.len());
        entries
            .iter()
            .enumerate()
            .try_for_each(|(place, entry)| is_still_there(entry, headers.get(place)))?;
        Ok(headers)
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
        for (entry, stored) in entries.iter().zip(self.stored(entries)?) {
            if written.is_ok() {
                let payload = keeps(stored.position).then(|| self.payload(&entry.header)).transpose()?;
                written = json_lines::write_entry(out, &stored, payload.as_deref());
            }
        }
        Ok(written)
    }

    /// Fills an empty log with another's entries, with the same hashes, in one append.
    pub fn copy_from(&self, source: &Self) -> Result<Tip, LogError> {
        if !self.entries()?.is_empty() {
            return Err(LogError::NotEmpty);
        }
        let entries = source.entries()?;
        let payload = |place: usize| Ok(source.payload(&entries[place].header)?);
        let batch = Batch { after: Tip::default(), headers: &source.stored(&entries)?, payload: &payload };
        match self.write(&batch) {
            Err(LogError::Conflict(_)) => Err(LogError::NotEmpty),
            result => result.map(|()| batch.tip()),
        }
    }

    /// For an audit pack: what its payloads suffice for.
    pub fn excerpt(&self) -> Option<&Excerpt> {
        self.store.excerpt()
    }

    /// The version of indexlog that made this audit pack. 0.1.0 named none.
    pub fn packed_by(&self) -> Option<&str> {
        self.store.packed_by()
    }

    /// Whether an audit pack has left an entry's payload out.
    pub fn leaves_out(&self, position: Position) -> Result<bool, LogError> {
        Ok(self.excerpt().is_some() && self.store.payload(position)?.is_none())
    }

    /// Reads every header again, and has the store check its own structure.
    pub fn check_store(&self) -> Result<(), LogError> {
        self.stored(&self.entries()?)?;
        self.retry_policy.retry(|| self.store.check())
    }

    /// As much of [`Self::check_store`] as takes no time for the entries up to a position.
    pub fn check_store_after(&self, position: Position) -> Result<(), LogError> {
        self.retry_policy.retry(|| self.store.check_after(position))
    }

    fn lock(&self) -> MutexGuard<'_, Arc<Vec<Arc<Entry>>>> {
        self.checked.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn unfinished(last: &Entry) -> ReadError {
    ReadError::new(
        last.header.position.next(),
        "it is missing, although the command before it is not finished",
    )
}

/// Why an entry could not be read. Only a fault in the log itself counts as damage.
fn unreadable(position: Position, error: LogError) -> ReadError {
    match error {
        LogError::Damaged(damage) => damage,
        other => ReadError { is_damage: false, ..ReadError::new(position, other) },
    }
}

fn is_still_there(entry: &Entry, stored: Option<&StoredHeader>) -> Result<(), ReadError> {
    let cause = match stored.filter(|stored| stored.hash == entry.hash && stored.signature == entry.signature)
    {
        Some(stored) if Hash::of(&stored.line) == entry.hash => return Ok(()),
        Some(_) => "its header does not match its hash",
        None => {
            "it was read before, and is now missing or another: the store has gone back to an earlier state"
        }
    };
    Err(ReadError::new(entry.header.position, cause))
}

impl Payloads for Log {
    /// A pack of 0.1.0 holds the rule books of all indices.
    fn only_index(&self) -> Option<IndexKey> {
        self.packed_by().and(self.excerpt()).map(|excerpt| IndexKey::of(&excerpt.index))
    }

    /// A pack holds another index's rule book only if its own index reads that one.
    fn sources(&self) -> Vec<IndexKey> {
        let Some(own) = self.only_index() else { return Vec::new() };
        let find = || {
            let entries = self.entries().unwrap_or_default();
            let rule_books =
                entries.iter().map(|entry| &entry.header).filter(|header| header.kind == Kind::RuleBooks);
            let held = rule_books.filter(|header| matches!(self.leaves_out(header.position), Ok(false)));
            held.filter_map(|header| header.scope.only_index()).filter(|key| *key != own).collect()
        };
        self.sources.get_or_init(find).clone()
    }

    fn unlisted(&self, wanted: &dyn Fn(&Gap) -> bool) -> Result<Vec<Arc<Entry>>, ReadError> {
        let first = std::cell::Cell::new(None);
        let noted = |gap: &Gap| wanted(gap).then(|| first.set(first.get().or(Some(gap.first)))).is_some();
        self.read_gaps(&noted).map_err(|error| unreadable(first.get().unwrap_or_default(), error))
    }

    fn withholds(&self, closing: &Header) -> bool {
        self.leaves_out(closing.position).unwrap_or(false)
    }

    fn payload(&self, header: &Header) -> Result<Arc<[u8]>, ReadError> {
        let fault = |cause: &dyn std::fmt::Display| ReadError::new(header.position, cause);
        let failed = |error| unreadable(header.position, error);
        match self.retry_policy.retry(|| self.store.payload(header.position)).map_err(failed)? {
            Some(payload) if Hash::of(&payload) == header.payload_sha256 => Ok(payload),
            Some(_) => Err(fault(&"its payload does not match its hash")),
            None if self.excerpt().is_some() => {
                Err(ReadError { is_damage: false, ..fault(&"this audit pack leaves its payload out") })
            }
            None => Err(fault(&"its payload is missing")),
        }
    }
}
