//! A store that fails by a seed, round a real one.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use indexlog_log::{Batch, LogError, Store, StoredHeader};
use indexlog_model::event::Position;

pub(super) struct Faulty {
    pub(super) store: Box<dyn Store>,
    pub(super) random: Mutex<Rng>,
    /// Set by a fault that trying again cannot mend.
    pub(super) has_struck: Arc<AtomicBool>,
}

fn lost() -> LogError {
    LogError::Unavailable("the connection broke".into())
}

impl Faulty {
    fn one_in(&self, count: u32) -> bool {
        self.random.lock().unwrap().u32(..count) == 0
    }

    fn strikes_one_in(&self, count: u32) -> bool {
        let strikes = self.one_in(count);
        self.has_struck.fetch_or(strikes, Ordering::SeqCst);
        strikes
    }
}

impl Store for Faulty {
    fn headers(&self, after: Position) -> Result<Vec<StoredHeader>, LogError> {
        if self.one_in(30) { Err(lost()) } else { self.store.headers(after) }
    }

    fn payload(&self, position: Position) -> Result<Option<Arc<[u8]>>, LogError> {
        match self.store.payload(position)? {
            _ if self.one_in(300) => Err(lost()),
            Some(payload) if self.strikes_one_in(300) => Ok(Some(payload[1..].into())),
            found => Ok(found),
        }
    }

    fn append(&self, batch: &Batch<'_>) -> Result<(), LogError> {
        let full = || LogError::Store("the disk is full".into());
        let payload = |place| if self.strikes_one_in(40) { Err(full()) } else { (batch.payload)(place) };
        match () {
            () if self.one_in(12) => Err(lost()),
            () if self.strikes_one_in(20) => Err(full()),
            () if self.one_in(5) => self.store.append(batch).and(Err(lost())),
            () => self.store.append(&Batch { payload: &payload, ..*batch }),
        }
    }
}
