//! The server's copy of what the log knows, which follows the log as others append to it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indexlog_log::Log;
use indexlog_model::event::Position;
use indexlog_projections::{Checkpoints, Known, KnownAt};
use tokio::sync::{Semaphore, watch};

use crate::cache::{Cache, Layers};
use crate::fault::{Fault, Result, UNAVAILABLE};

/// How often the log is asked for new entries, even if its store tells of none.
const POLL: Duration = Duration::from_millis(500);
/// How many earlier positions are kept at hand.
const KEPT_POSITIONS: usize = 8;
/// For each position, the memory for the values that reviews share.
const SHARED_BYTES: usize = 16 << 20;

/// The newest position that has been read, and why nothing newer can be, if that is so.
pub(crate) type Head = (Arc<Known>, Option<Fault>);

pub(crate) struct Replica {
    pub(crate) log: Arc<Log>,
    pub(crate) cache: Arc<Cache>,
    pub(crate) head: watch::Sender<Head>,
    earlier: Mutex<VecDeque<Arc<Known>>>,
    calculations: Arc<Semaphore>,
}

impl Replica {
    pub(crate) fn new(log: Log, snapshots: Option<Arc<dyn Checkpoints>>, cache_bytes: u64) -> Result<Self> {
        let (log, cache) = (Arc::new(log.impatient()), Arc::new(Cache::new(cache_bytes)?));
        let known = Known::new(&log.entries()?, log.clone())?
            .with_checkpoints(Some(Arc::new(Layers(cache.clone(), snapshots))))
            .with_shared_bytes(SHARED_BYTES);
        // More than the cores, so that a few long calculations do not hold up every short one.
        let calculations =
            Arc::new(Semaphore::new(4 * std::thread::available_parallelism().map_or(1, usize::from)));
        Ok(Self {
            log,
            cache,
            head: watch::Sender::new((Arc::new(known), None)),
            earlier: Mutex::default(),
            calculations,
        })
    }

    /// A server that has lost its log refuses, rather than answer from a position that may have been corrected since.
    pub(crate) fn newest(&self) -> Result<Arc<Known>> {
        let (known, fault) = self.head.borrow().clone();
        fault.map_or(Ok(known), Err)
    }

    pub(crate) async fn follow(self: Arc<Self>) {
        loop {
            let replica = self.clone();
            let _ = tokio::task::spawn_blocking(move || replica.catch_up()).await;
        }
    }

    fn catch_up(&self) {
        self.log.wait(POLL);
        let (known, fault) = self.head.borrow().clone();
        let read = || -> Result<Option<Known>> {
            let entries = self.log.entries()?;
            Ok((entries.len() > known.entries().len()).then(|| known.moved_to(&entries)).transpose()?)
        };
        match read() {
            Ok(None) if fault.is_none() => {}
            Ok(newer) => {
                let known = newer.map_or(known, Arc::new);
                if fault.is_some() {
                    tracing::info!(position = known.position().0, "the log is followed again");
                }
                self.head.send_replace((known, None));
            }
            Err(_) if fault.is_some() => {}
            Err(fault) => {
                tracing::error!(cause = fault.message, "the log cannot be followed");
                self.head.send_replace((known, Some(fault)));
            }
        }
    }

    /// It may read the log, so it belongs inside [`Self::calculate`].
    pub(crate) fn at(&self, newest: &Arc<Known>, position: Position) -> Result<Arc<Known>> {
        let earlier = || self.earlier.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(kept) =
            std::iter::once(newest).chain(earlier().iter()).find(|known| known.position() == position)
        {
            return Ok(kept.clone());
        }
        let known = Arc::new(newest.at(KnownAt::Position(position))?);
        let mut earlier = earlier();
        earlier.push_front(known.clone());
        earlier.truncate(KEPT_POSITIONS);
        Ok(known)
    }

    /// Runs work off the async threads. It keeps its turn until it ends, even if its request has timed out.
    pub(crate) async fn calculate<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = self.calculations.clone().acquire_owned().await;
        let done = tokio::task::spawn_blocking(move || (work(), drop(turn)).0).await;
        done.map_err(|_| Fault::new(UNAVAILABLE, "the calculation was cut off"))?
    }
}
