//! Runs a command against the newest state of a log, and appends what it decides.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use indexlog_log::{Author, Log, LogError};
use indexlog_model::event::{Draft, Entry};
use indexlog_model::{Id, Timestamp};
use indexlog_projections::{Known, KnownAt};

use crate::Refusal;

const ATTEMPTS: u64 = 100;

/// What a command has decided. With no drafts, there is nothing to record.
pub struct Plan<T> {
    pub drafts: Vec<Draft>,
    pub outcome: T,
    pub warnings: Vec<String>,
}

pub struct Done<T> {
    pub outcome: T,
    pub warnings: Vec<String>,
    /// The entry that committed the command, if it recorded anything.
    pub entry: Option<Entry>,
}

pub struct Desk {
    log: Arc<Log>,
}

impl Desk {
    pub fn new(log: Log) -> Self {
        Self { log: Arc::new(log) }
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    pub fn known(&self, at: KnownAt) -> Result<Known, Refusal> {
        Ok(Known::new(at.cut(&self.log.entries()?)?, self.log.clone())?)
    }

    /// If another writer gets in first, the command is decided afresh on what that one wrote.
    pub fn execute<T>(
        &self,
        actor: &Id,
        mut command: impl FnMut(&Known, &Author) -> Result<Plan<T>, Refusal>,
    ) -> Result<Done<T>, Refusal> {
        for attempt in 1..=ATTEMPTS {
            let known = self.known(KnownAt::Head)?;
            let Plan { drafts, outcome, warnings } = command(&known, &author(actor))?;
            // The time is that of the append, so that no entry claims to have been known before it was.
            match self.log.append(known.position(), &author(actor), &drafts) {
                Ok(entry) => return Ok(Done { outcome, warnings, entry }),
                Err(LogError::Conflict(_)) if drafts.is_empty() => {
                    return Ok(Done { outcome, warnings, entry: None });
                }
                Err(LogError::Conflict(_)) => {
                    std::thread::sleep(Duration::from_millis(fastrand::u64(0..=attempt * 5)))
                }
                Err(error) => return Err(error.into()),
            }
        }
        Err(Refusal::Busy)
    }
}

fn author(actor: &Id) -> Author {
    Author { actor: actor.clone(), time: Timestamp::from(SystemTime::now()) }
}
