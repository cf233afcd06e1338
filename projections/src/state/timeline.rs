//! Which versions of the rules and of the calculation applied at each position of a log.

use indexlog_model::Versions;
use indexlog_model::event::Position;

use crate::Known;

/// The positions at which the versions went up, each with the versions from there on.
pub struct VersionTimeline(Vec<(Position, Versions)>);

impl VersionTimeline {
    pub fn of(known: &Known) -> Self {
        let (mut steps, mut versions) = (Vec::new(), Versions::FIRST);
        for header in known.entries().iter().map(|entry| &entry.header) {
            let next = versions.after(&header.engine, header.calculation);
            if std::mem::replace(&mut versions, next) != next {
                steps.push((header.position, next));
            }
        }
        Self(steps)
    }

    /// The newest versions that had written to the log by a position, that entry included.
    pub fn at(&self, position: Position) -> Versions {
        self.0.iter().rfind(|(from, _)| *from <= position).map_or(Versions::FIRST, |(_, versions)| *versions)
    }
}
