//! One position of the log, as a request sees it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use indexlog_model::event::Position;
use indexlog_projections::publication::Publication;
use indexlog_projections::reports::HistorySoFar;
use indexlog_projections::{History, Index, Known, KnownAt, Level, Move, Rebalance};

use crate::fault::{Fault, LIMIT_EXCEEDED, Result};
use crate::limits::MAX_POSITIONS;
use crate::replica::Replica;

#[derive(Clone)]
pub(crate) struct View {
    pub(crate) known: Arc<Known>,
    pub(crate) replica: Arc<Replica>,
}

/// The newest position when a request began, and the earlier ones that it has asked for.
pub(crate) struct Visit {
    pub(crate) newest: View,
    positions: Mutex<BTreeSet<Position>>,
}

impl Visit {
    pub(crate) fn begin(replica: &Arc<Replica>) -> Result<Self> {
        Ok(Self {
            newest: View { known: replica.newest()?, replica: replica.clone() },
            positions: Mutex::default(),
        })
    }

    pub(crate) async fn at(&self, at: KnownAt) -> Result<View> {
        let position = Position(at.cut(self.newest.known.entries())?.len() as u64);
        if position == self.newest.known.position() {
            return Ok(self.newest.clone());
        }
        let count = {
            let mut positions = self.positions.lock().unwrap_or_else(PoisonError::into_inner);
            positions.insert(position);
            positions.len()
        };
        if count > MAX_POSITIONS {
            return Err(Fault::new(
                LIMIT_EXCEEDED,
                format!("one request may ask for at most {MAX_POSITIONS} earlier positions"),
            ));
        }
        self.newest
            .read(move |view| Ok(View { known: view.replica.at(&view.known, position)?, ..view.clone() }))
            .await
    }
}

/// An index's history at a position.
pub(crate) struct Calculated {
    position: Position,
    pub(crate) so_far: HistorySoFar,
}

impl View {
    /// Whatever may read the log or calculate goes through here.
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let view = self.clone();
        self.replica.calculate(move || work(&view)).await
    }

    /// A result that is kept for this position. `size` is about how many bytes it takes.
    pub(crate) fn kept<T: Send + Sync + 'static>(
        &self,
        name: String,
        size: fn(&T) -> usize,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        self.replica.cache.once(format!("{} {name}", self.known.position()), size, work)
    }

    pub(crate) fn publication(&self, index: &str) -> Result<Arc<Publication>> {
        self.kept(format!("publication {index}"), Publication::bytes, || Ok(self.known.publication(index)?))
    }

    /// It goes on from the history of an earlier position, from the first date that has changed since.
    pub(crate) fn calculated(&self, index: &Index) -> Result<Arc<Calculated>> {
        let (known, cache) = (&self.known, &self.replica.cache);
        let (position, latest) = (known.last_input()?, format!("latest history {}", index.id()));
        let newest = cache.get::<Calculated>(latest.clone());
        if let Some(same) = newest.clone().filter(|newest| newest.position == position) {
            return Ok(same);
        }
        let is_newest = newest.as_ref().is_none_or(|newest| newest.position < position);
        let work = || {
            let earlier =
                newest.as_ref().filter(|_| is_newest).map(|own| (own.position, &own.so_far.history));
            Ok(Calculated { position, so_far: HistorySoFar::new(known, index, earlier)? })
        };
        if !is_newest {
            return cache.once(format!("{position} history {}", index.id()), Calculated::bytes, work);
        }
        let calculated = Arc::new(work()?);
        cache.put(latest, calculated.clone(), calculated.bytes());
        Ok(calculated)
    }
}

impl Calculated {
    fn bytes(&self) -> usize {
        let History { levels, rebalances, flags, moves } = &self.so_far.history;
        levels.capacity() * size_of::<Level>()
            + rebalances.len() * size_of::<Rebalance>()
            + flags.len() * 200
            + 2 * moves.len() * size_of::<Move>()
    }
}
