//! Runs a command against the newest state of a log, and appends what it decides.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use indexlog_log::{Author, Log, LogError};
use indexlog_model::event::{Draft, Entry, Kind, Position, PublicKey, SecretKey};
use indexlog_model::{Date, Id, Timestamp};
use indexlog_projections::{Checkpoints, Known, KnownAt};

use crate::Refusal;
use crate::authority::{Act, authorise};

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
        Ok(Known::new(at.cut(&self.log.entries()?)?, self.log.clone())?
            .with_checkpoints(self.checkpoints.clone()))
    }

    fn newest(&self) -> Result<Arc<Known>, Refusal> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let known = match &*last {
            Some(last) => last.moved_to(&self.log.entries()?)?,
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
        for attempt in 1..=ATTEMPTS {
            let known = self.newest()?;
            let Plan { drafts, outcome, warnings } = command(&known, now().date())?;
            let key = if must_sign(&known, identity, &drafts)? { identity.key.clone() } else { None };
            // The time is that of the append, so that no entry claims to have been known before it was.
            match self.log.append(
                known.position(),
                &Author { actor: identity.actor.clone(), time: now(), key },
                &drafts,
            ) {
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

pub fn now() -> Timestamp {
    SystemTime::now().into()
}

fn must_sign(known: &Known, identity: &Identity, drafts: &[Draft]) -> Result<bool, Refusal> {
    let is_signed_by = |key: &PublicKey| identity.key.as_ref().map(SecretKey::public) == Some(*key);
    let mut signed = false;
    for command in drafts.split_inclusive(|draft| draft.kind.closes_command()) {
        let Some((closing, body)) = command.split_last() else { continue };
        let kinds: Vec<Kind> = body.iter().map(|draft| draft.kind).collect();
        signed |= authorise(
            known,
            &Act {
                after: known.position(),
                actor: &identity.actor,
                kinds,
                closing,
                operators: body,
                is_signed_by: &is_signed_by,
            },
        )?;
    }
    Ok(signed)
}
