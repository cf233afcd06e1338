//! The indices that an index reads: its parent or underlying, and those that `weight_in` names.

use indexlog_model::Id;
use indexlog_model::event::Position;

use super::Index;
use crate::{Error, Known, Result};

/// The longest chain of indices that read one another.
const MAX_DEPTH: usize = 6;
/// The same where the indices are derived, since each of those is calculated only once.
const MAX_DERIVED_DEPTH: usize = 100;

impl Index {
    /// The indices that some version of it reads itself.
    pub fn sources(&self) -> impl Iterator<Item = &Id> {
        self.versions().flat_map(|version| &version.rules.sources)
    }
}

impl Index {
    /// The id of the index that it is derived from. No later version changes that.
    pub fn underlying(&self) -> Option<&Id> {
        self.original().underlying.as_ref().map(|underlying| &underlying.index)
    }

    /// Refuses a question about members, for an index that has none.
    pub fn check_holds_stocks(&self) -> Result<()> {
        self.underlying().map_or(Ok(()), |underlying| {
            Err(Error::NoAnswer(format!(
                "{} is derived from {underlying}, and holds no stocks of its own; ask this of {underlying}",
                self.id()
            )))
        })
    }
}

impl Known {
    /// The underlying of a derived index, unless that is an outside index.
    pub fn underlying_of(&self, index: &Index) -> Result<Option<&Index>> {
        index.underlying().map_or(Ok(None), |id| self.find_index(id))
    }

    /// How many of our indices lie under one. It is 0 for one that holds stocks or follows an outside index.
    pub fn depth(&self, index: &Index) -> Result<usize> {
        if index.underlying().is_none() {
            return Ok(0);
        }
        self.sources(index)?;
        self.underlying_of(index)?.map_or(Ok(0), |underlying| Ok(self.depth(underlying)? + 1))
    }

    /// Every index that one reads, directly or through others. Each comes after those that it reads itself.
    /// A cycle is an error that names it.
    pub fn sources(&self, index: &Index) -> Result<Vec<&Index>> {
        let mut found = Vec::new();
        self.add_sources(index, &mut vec![index.id().clone()], &mut found)?;
        Ok(found.into_iter().map(|(source, _)| source).collect())
    }

    /// Returns the length of the longest chain that starts with the index. `path` leads to it.
    fn add_sources<'k>(
        &'k self,
        index: &Index,
        path: &mut Vec<Id>,
        found: &mut Vec<(&'k Index, usize)>,
    ) -> Result<usize> {
        let is_of_stocks =
            |id: &&Id| self.find_index(id).ok().flatten().is_none_or(|own| own.underlying().is_none());
        let (mut longest, depth) =
            (0, if index.sources().next().is_some() { path.iter().filter(is_of_stocks).count() } else { 0 });
        // An index that is derived from itself is a cycle too, and an outside index reads nothing.
        let underlying =
            index.underlying().filter(|id| path.contains(id) || !matches!(self.find_index(id), Ok(None)));
        for id in index.sources().chain(underlying) {
            let is_cycle = path.contains(id);
            path.push(id.clone());
            let known_length = found.iter().find(|(own, _)| own.id() == id).map(|(_, length)| *length);
            let is_too_long = match index.underlying() {
                Some(_) => path.len() > MAX_DERIVED_DEPTH,
                None => depth + known_length.unwrap_or(1) > MAX_DEPTH,
            };
            if is_cycle || is_too_long {
                let chain = path.iter().map(|id| &**id).collect::<Vec<_>>().join(" reads ");
                return Err(Error::Impossible(match is_cycle {
                    true => format!("indices cannot read one another in a cycle: {chain}"),
                    false => format!(
                        "a chain of indices that read one another may have at most {MAX_DEPTH} that hold stocks, and {MAX_DERIVED_DEPTH} in all: {chain}"
                    ),
                }));
            }
            let length = match known_length {
                Some(length) => length,
                None => {
                    let source = self.index(id)?;
                    let length = self.add_sources(source, path, found)?;
                    found.push((source, length));
                    length
                }
            };
            longest = longest.max(length);
            path.pop();
        }
        Ok(longest + 1)
    }

    /// The last command that changed the rules of an index, or of one that it reads.
    pub(crate) fn last_change_of_rules(&self, index: &Index) -> Result<Position> {
        let invalidation = self.invalidation()?;
        let others = self.sources(index)?.into_iter().map(|source| invalidation.rules(source.id()));
        Ok(others.fold(invalidation.rules(index.id()), Position::max))
    }
}
