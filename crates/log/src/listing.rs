//! The entries that a command needs at hand: all but the commands of a tick feed, which come by the million.

use std::sync::Arc;

use indexlog_model::event::{Entry, Gap, Kind, Position};

/// The most entries in one gap. A reader that needs one of them reads them all.
const GAP_ENTRIES: u64 = 2048;

/// Whole commands in the order of the log, and the gaps between them.
///
/// The last command is always listed, and so is the last of a run of ticks, since a later command may name its position.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Listing {
    pub(crate) entries: Arc<Vec<Arc<Entry>>>,
    pub(crate) gaps: Arc<Vec<Gap>>,
}

/// Whether a command imports ticks, and does nothing else.
fn is_only_ticks(command: &[Arc<Entry>]) -> bool {
    match command {
        [body @ .., closing] if !body.is_empty() && closing.header.kind == Kind::Imported => body
            .iter()
            .all(|entry| entry.header.kind == Kind::Ticks && entry.header.engine == closing.header.engine),
        _ => false,
    }
}

impl Listing {
    pub(crate) fn end(&self) -> Position {
        Entry::end_of(&self.entries)
    }

    pub(crate) fn entry(&self, position: Position) -> Option<&Entry> {
        Entry::slot_in(&self.entries, position).map(|slot| &*self.entries[slot])
    }

    /// Adds the next whole command. If that and the one before are both ticks, the one before goes into a gap.
    pub(crate) fn push(&mut self, command: &[Arc<Entry>]) {
        if is_only_ticks(command) {
            self.unlist_last();
        }
        Arc::make_mut(&mut self.entries).extend_from_slice(command);
    }

    fn unlist_last(&mut self) {
        let Some((closing, earlier)) = self.entries.split_last() else { return };
        let Some(before) = earlier.iter().rposition(|entry| entry.header.commit) else { return };
        let command = &self.entries[before + 1..];
        // The first command of each version stays, since the rules of that version apply from there.
        let version = |entry: &Entry| (entry.header.engine.clone(), entry.header.calculation);
        if !is_only_ticks(command) || version(closing) != version(&earlier[before]) {
            return;
        }
        let first = command[0].header.position;
        let open = self.gaps.last().copied().filter(|gap| gap.last.next() == first);
        if open.is_some_and(|gap| first.0 - gap.first.0 >= GAP_ENTRIES) {
            return;
        }
        let scopes = command[..command.len() - 1].iter().map(|entry| entry.header.scope);
        let spans =
            scopes.map(|scope| (scope.first_date(), scope.last_date())).chain(open.map(|gap| gap.dates));
        let Some(dates) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else { return };
        let gap = Gap { first: open.map_or(first, |gap| gap.first), last: closing.header.position, dates };
        let gaps = Arc::make_mut(&mut self.gaps);
        gaps.truncate(gaps.len() - usize::from(open.is_some()));
        gaps.push(gap);
        Arc::make_mut(&mut self.entries).truncate(before + 1);
    }

    /// Whether it starts at the first entry, ends with a command, and has a gap just where entries are missing.
    pub(crate) fn is_whole(&self) -> bool {
        let (mut gaps, mut next, mut is_closed) = (self.gaps.iter().peekable(), Position(1), false);
        for entry in self.entries.iter() {
            if let Some(gap) = gaps.next_if(|gap| is_closed && gap.first == next && gap.last >= next) {
                next = gap.last.next();
            }
            if entry.header.position != next {
                return false;
            }
            (next, is_closed) = (next.next(), entry.header.commit);
        }
        is_closed && gaps.next().is_none()
    }
}
