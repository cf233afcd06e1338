//! The indices that an index reads: its parent, and those that `weight_in` names.

use indexlog_model::Id;
use indexlog_model::event::Position;

use super::Index;
use crate::{Error, Known, Result};

/// The longest chain of indices that read one another.
const MAX_DEPTH: usize = 6;

impl Index {
    /// The indices that some version of it reads itself.
    pub fn sources(&self) -> impl Iterator<Item = &Id> {
        self.versions().flat_map(|version| &version.rules.sources)
    }
}

impl Known {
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
        let mut longest = 0;
        for id in index.sources() {
            let is_cycle = path.contains(id);
            path.push(id.clone());
            let known_length = found.iter().find(|(own, _)| own.id() == id).map(|(_, length)| *length);
            if is_cycle || path.len() - 1 + known_length.unwrap_or(1) > MAX_DEPTH {
                let chain = path.iter().map(|id| &**id).collect::<Vec<_>>().join(" reads ");
                return Err(Error::Impossible(match is_cycle {
                    true => format!("indices cannot read one another in a cycle: {chain}"),
                    false => format!(
                        "a chain of indices that read one another may have at most {MAX_DEPTH}: {chain}"
                    ),
                }));
            }
            let length = match known_length {
                Some(length) => length,
                None => {
                    let source = self.indices()?.get(id)?;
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
