//! Runs a command against the newest state of a log, and appends what it decides.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indexlog_log::{Author, Log, LogError};
use indexlog_model::event::{Draft, Entry, Position, SecretKey};
use indexlog_model::{Date, Id, Timestamp};
use indexlog_projections::{Checkpoints, Known, KnownAt};

use crate::audit::verify;
use crate::state::clock::{self, now};
use crate::{Refusal, rules};

const ATTEMPTS: u64 = 100;

/// What a command has decided. With no drafts, there is nothing to record.
pub struct Plan<T> {
    pub drafts: Vec<Draft>,
    pub outcome: T,
    pub warnings: Vec<String>,
}

impl<T> Plan<T> {
    pub(crate) fn new(drafts: Vec<Draft>, outcome: T) -> Self {
        Self { drafts, outcome, warnings: Vec::new() }
    }
}

/// Who is writing. The key counts only in a log that has operators.
#[derive(Clone)]
pub struct Identity {
    pub actor: Id,
    pub key: Option<SecretKey>,
}

pub struct Done<T> {
    pub outcome: T,
    pub warnings: Vec<String>,
    /// The entry that committed the command, if it recorded anything.
    pub entry: Option<Entry>,
}

impl<T> Done<T> {
    pub fn position(&self) -> Option<Position> {
        self.entry.as_ref().map(|entry| entry.header.position)
    }
}

/// The one way to append to a log.
///
/// The command line makes one for the log that it is given. It runs a command on the newest state, asks the rules of procedure
/// about the result, and appends all of it or nothing. If another writer gets in first, the command is decided again.
pub struct Desk {
    log: Arc<Log>,
    checkpoints: Option<Arc<dyn Checkpoints>>,
    /// What the last command saw, which the next need not read again.
    last: Mutex<Option<Arc<Known>>>,
}

impl Desk {
    pub fn new(log: Log) -> Self {
        Self { log: Arc::new(log), checkpoints: None, last: Mutex::default() }
    }

    pub fn with_checkpoints(self, checkpoints: Option<Arc<dyn Checkpoints>>) -> Self {
        Self { checkpoints, ..self }
    }

    pub fn log(&self) -> &Arc<Log> {
        &self.log
    }

    pub fn known(&self, at: KnownAt) -> Result<Known, Refusal> {
        let entries = self.log.listed()?;
        let earlier = at.cut(&entries)?;
        // The point may lie in a gap, which only the commands after it show.
        let is_before_gap = entries
            .get(earlier.len())
            .is_some_and(|next| next.header.position > Entry::end_of(earlier).next());
        let known = match is_before_gap {
            true => Known::new(&entries, self.log.clone())?.at(at)?,
            false => Known::new(earlier, self.log.clone())?,
        };
        Ok(known.with_checkpoints(self.checkpoints.clone()))
    }

    fn newest(&self) -> Result<Arc<Known>, Refusal> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let known = match &*last {
            Some(last) => last.moved_to(&self.log.listed()?)?,
            None => self.known(KnownAt::Head)?,
        };
        Ok(last.insert(Arc::new(known)).clone())
    }

    /// If another writer gets in first, the command is decided afresh on what that one wrote. It is given today's date.
    pub fn execute<T>(
        &self,
        identity: &Identity,
        mut command: impl FnMut(&Known, Date) -> Result<Plan<T>, Refusal>,
    ) -> Result<Done<T>, Refusal> {
        self.execute_timed(identity, |known, now| command(known, now.date()))
    }

    /// The same as [`Self::execute`], for a command that needs the time of day.
    /// Whatever a command decides, nothing is appended that breaks a rule of procedure.
    pub fn execute_timed<T>(
        &self,
        identity: &Identity,
        mut command: impl FnMut(&Known, Timestamp) -> Result<Plan<T>, Refusal>,
    ) -> Result<Done<T>, Refusal> {
        for attempt in 1..=ATTEMPTS {
            let (known, decided_at) = (self.newest()?, now());
            let Plan { drafts, outcome, mut warnings } = command(&known, decided_at)?;
            let must_sign = rules::admit(&known, identity, &drafts, decided_at, verify::unresolved)?;
            // The time is that of the append, so that no entry claims to have been known before it was.
            let author = Author {
                actor: identity.actor.clone(),
                time: now(),
                key: identity.key.clone().filter(|_| must_sign),
            };
            // Notice counts in days, so a command that has run past midnight is decided again.
            if author.time.date() != decided_at.date() {
                continue;
            }
            warnings.splice(..0, clock::warning(&known, author.time).filter(|_| !drafts.is_empty()));
            match self.log.append(known.position(), &author, &drafts) {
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
