//! Reads a log through its header index, so that a command pays for the new entries alone.

use std::sync::{Arc, Mutex, PoisonError};

use indexlog_model::event::{Entry, Gap, Position, ReadError};

use super::{Log, is_still_there, unfinished};
use crate::listing::Listing;
use crate::{HeaderIndex, Location, LogError, StoredHeader, Tip, chain};

/// A shorter log is read in a few milliseconds, and gets no index.
const FEWEST_ENTRIES: u64 = 2000;
/// The index is written again once it is so many entries behind.
const MOST_BEHIND: u64 = 256;
const HEADERS_AT_ONCE: usize = 2048;
/// Gaps that are no further apart are read together.
const NEAR: u64 = 64;

pub(super) struct Indexed {
    file: HeaderIndex,
    /// Where the file ended, and whether the log holds that entry.
    found: Option<(Tip, bool)>,
    listing: Mutex<Listing>,
    /// Messages cite many entries of one gap.
    last_gap: Mutex<Option<(Gap, Vec<Arc<Entry>>)>>,
}

impl Log {
    /// Opens a log as [`Self::open`] does, or as [`Self::open_for_writing`] does if it need not exist.
    /// It takes the headers that the index has from there, and reads and checks only the later ones.
    pub fn open_indexed(location: &str, index: HeaderIndex, must_exist: bool) -> Result<Self, LogError> {
        let (mut log, location) = (Self::open_for_writing(location)?, Location::parse(location)?);
        if must_exist && location.is_missing_file() {
            return Err(LogError::Missing(location.to_string()));
        }
        let (mut listing, mut found) = (Listing::default(), None);
        if let Some((filed, tip)) = index.read() {
            let stored = log.some_headers(Position(tip.position.0 - 1), 1)?;
            let is_held =
                filed.entry(tip.position).is_some_and(|last| is_still_there(last, stored.first()).is_ok());
            (listing, found) = (if is_held { filed } else { listing }, Some((tip, is_held)));
        }
        let filed = listing.end();
        log.read_into(&mut listing)?;
        let end = listing.end();
        if must_exist && end == Position(0) {
            return Err(LogError::Missing(location.to_string()));
        }
        if index.is_kept_up && end.0 >= FEWEST_ENTRIES && end.0 - filed.0 >= MOST_BEHIND {
            // Without the file, the next command is only slower.
            let _ = index.write(&listing.entries, &listing.gaps);
        }
        log.indexed =
            Some(Indexed { file: index, found, listing: listing.into(), last_gap: Mutex::default() });
        Ok(log)
    }

    /// The entries up to now. With a header index, that is without most commands of ticks: see [`Gap`].
    pub fn listed(&self) -> Result<Arc<Vec<Arc<Entry>>>, LogError> {
        let Some(indexed) = &self.indexed else { return self.entries() };
        let mut listing = indexed.listing.lock().unwrap_or_else(PoisonError::into_inner);
        // Readers hold on to what they were given, so nothing goes into a gap once the log is open.
        self.catch_up(&mut listing.entries)
    }

    /// Where the header index ended when the log was opened, and whether the log holds that entry.
    pub fn index_tip(&self) -> Option<(Tip, bool)> {
        self.indexed.as_ref()?.found
    }

    /// Writes the header index up to a listed position, whatever its size.
    pub fn write_index(&self, through: Position) -> std::io::Result<()> {
        let Some(indexed) = &self.indexed else { return Ok(()) };
        let Listing { entries, gaps } =
            indexed.listing.lock().unwrap_or_else(PoisonError::into_inner).clone();
        indexed.file.write(
            &entries[..entries.partition_point(|entry| entry.header.position <= through)],
            &gaps[..gaps.partition_point(|gap| gap.last < through)],
        )
    }

    fn some_headers(&self, after: Position, count: usize) -> Result<Vec<StoredHeader>, LogError> {
        self.retry_policy.retry(|| self.store.some_headers(after, count))
    }

    /// Reads to the end of the store a page at a time, so that the ticks are never all in memory.
    fn read_into(&self, listing: &mut Listing) -> Result<(), LogError> {
        let (mut last, mut command) = (listing.entries.last().cloned(), Vec::new());
        loop {
            let page = self.some_headers(Entry::end_of(last.as_slice()), HEADERS_AT_ONCE)?;
            for stored in &page {
                let entry = Arc::new(chain::follow(last.as_deref(), stored)?);
                command.push(entry.clone());
                if last.insert(entry).header.commit {
                    listing.push(&command);
                    command.clear();
                }
            }
            if page.len() < HEADERS_AT_ONCE {
                return command.last().map_or(Ok(()), |last| Err(unfinished(last).into()));
            }
        }
    }

    pub(super) fn read_gaps(&self, wanted: &dyn Fn(&Gap) -> bool) -> Result<Vec<Arc<Entry>>, LogError> {
        let Some(indexed) = &self.indexed else { return Ok(Vec::new()) };
        let listing = indexed.listing.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let gaps: Vec<Gap> = listing.gaps.iter().copied().filter(|gap| wanted(gap)).collect();
        if let [gap] = gaps[..] {
            let mut last = indexed.last_gap.lock().unwrap_or_else(PoisonError::into_inner);
            let entries = match last.take().filter(|(own, _)| *own == gap) {
                Some((_, entries)) => entries,
                None => self.read_between(&listing, gap.first, gap.last)?,
            };
            return Ok(last.insert((gap, entries)).1.clone());
        }
        let mut entries = Vec::new();
        for run in gaps.chunk_by(|one, next| next.first.0 - one.last.0 <= NEAR) {
            let read = self.read_between(&listing, run[0].first, run[run.len() - 1].last)?;
            entries.extend(read.into_iter().filter(|entry| listing.entry(entry.header.position).is_none()));
        }
        Ok(entries)
    }

    /// The entries of a span, which must form a chain from the listed entry before it to the listed entry after it.
    fn read_between(
        &self,
        listing: &Listing,
        first: Position,
        last: Position,
    ) -> Result<Vec<Arc<Entry>>, LogError> {
        let (before, count) = (Position(first.0 - 1), (last.0 - first.0 + 1) as usize);
        let mut entries: Vec<Arc<Entry>> = Vec::new();
        for stored in self.some_headers(before, count)?.iter().take(count) {
            let entry = chain::follow(entries.last().map(Arc::as_ref).or(listing.entry(before)), stored)?;
            entries.push(Arc::new(entry));
        }
        match entries.last().zip(listing.entry(last.next())) {
            Some((own, next)) if own.hash == next.header.previous => Ok(entries),
            _ => {
                Err(ReadError::new(last, "it is missing, or the entry after it does not follow from it")
                    .into())
            }
        }
    }
}
