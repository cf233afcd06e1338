//! What every command gets from the global options.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexlog_admin::{Desk, Done, Identity, Plan, Refusal, Snapshots, now};
use indexlog_import::Input;
use indexlog_log::{HeaderIndex, Location, Log, SnapshotFile};
use indexlog_model::event::SecretKey;
use indexlog_model::{Date, Timestamp};
use indexlog_projections::{Checkpoints, Known, KnownAt};

use crate::arguments::Options;
use crate::failure::{CommandResult, Failure};
use crate::output::Output;
use crate::reading;

pub(crate) struct Context {
    options: Options,
    pub(crate) out: Output,
}

impl Context {
    pub(crate) const DEFAULT_LOG: &str = "indexlog.db";

    pub(crate) fn new(options: Options) -> Self {
        Self { out: Output::new(options.format), options }
    }

    /// The log that the user named, if any.
    pub(crate) fn named_log(&self) -> Option<&str> {
        self.options.log.as_deref().filter(|location| !location.is_empty())
    }

    pub(crate) fn location(&self) -> &str {
        self.named_log().unwrap_or(Self::DEFAULT_LOG)
    }

    pub(crate) fn known_at(&self) -> KnownAt {
        self.options.known_at.unwrap_or_default()
    }

    pub(crate) fn desk(&self) -> Result<Desk, Failure> {
        match self.header_index() {
            Some(index) => Ok(self.desk_at(Log::open_indexed(self.location(), index, true)?)),
            None => self.auditing_desk(),
        }
    }

    /// It reads and checks every header, and takes none from the header index.
    pub(crate) fn auditing_desk(&self) -> Result<Desk, Failure> {
        Ok(self.desk_at(Log::open(self.location())?))
    }

    pub(crate) fn writing_desk(&self) -> Result<Desk, Failure> {
        Ok(self.desk_at(match self.header_index() {
            Some(index) => Log::open_indexed(self.location(), index, false)?,
            None => Log::open_for_writing(self.location())?,
        }))
    }

    fn header_index(&self) -> Option<HeaderIndex> {
        let (path, may_write) = self.snapshot_file(self.location())?;
        Some(HeaderIndex::new(path.with_extension("headers"), may_write))
    }

    /// Those of an earlier position would push out the ones that the next publication needs.
    fn desk_at(&self, log: Log) -> Desk {
        Desk::new(log).with_checkpoints(self.snapshots(self.location(), self.known_at() == KnownAt::Head))
    }

    pub(crate) fn snapshots(&self, log: &str, writes: bool) -> Option<Arc<dyn Checkpoints>> {
        let (path, may_write) = self.snapshot_file(log)?;
        Some(Arc::new(Snapshots::new(SnapshotFile::new(path), writes && may_write)))
    }

    /// With it comes whether to write there. Someone who may only read a log leaves nothing beside it.
    fn snapshot_file(&self, log: &str) -> Option<(PathBuf, bool)> {
        match self.options.snapshots.as_deref().filter(|path| !path.is_empty()) {
            Some("off") => None,
            Some(path) => Some((path.into(), true)),
            None => Location::parse(log).ok().and_then(|own| Some((own.snapshots()?, own.is_writable()))),
        }
    }

    pub(crate) fn known(&self) -> Result<Known, Failure> {
        let known = self.desk()?.known(self.known_at())?;
        if let KnownAt::Position(asked) = self.known_at()
            && asked != known.position()
        {
            self.out.note(format_args!(
                "entry {asked} is inside a command, which counts only from its last; this is as known at {}",
                known.position()
            ));
        }
        Ok(known)
    }

    /// For reads that have an answer even before there is a log.
    pub(crate) fn known_or_nothing(&self) -> Result<Known, Failure> {
        Ok(self.writing_desk()?.known(self.known_at())?)
    }

    pub(crate) fn refuse_known_at(&self) -> Result<(), Failure> {
        match self.options.known_at {
            Some(_) => {
                Err(Failure::usage("--known-at is for reading; a write always goes to the end of the log"))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn identity(&self, desk: &Desk) -> Result<Identity, Failure> {
        self.refuse_known_at()?;
        let key = self
            .options
            .key
            .as_deref()
            .filter(|path| !path.as_os_str().is_empty())
            .map(read_key)
            .transpose()?;
        let mut actor = self.options.actor.clone();
        if let Some(public) = key.as_ref().filter(|_| actor.is_none()).map(SecretKey::public) {
            let known = desk.known(KnownAt::Head)?;
            let mut operators = known.register()?.tenures().iter().map(|tenure| &tenure.operator);
            actor = operators.find(|operator| operator.key == public).map(|operator| operator.name.clone());
        }
        let user = || whoami::username().ok()?.parse().ok();
        Ok(Identity {
            actor: actor
                .or_else(user)
                .ok_or_else(|| Failure::usage("your user name is unknown; give --actor NAME"))?,
            key,
        })
    }

    /// Runs a command that writes, and shows its warnings.
    pub(crate) fn execute<T>(
        &self,
        mut command: impl FnMut(&Known, Date) -> Result<Plan<T>, Refusal>,
    ) -> Result<Done<T>, Failure> {
        self.execute_timed(|known, now| command(known, now.date()))
    }

    fn execute_timed<T>(
        &self,
        command: impl FnMut(&Known, Timestamp) -> Result<Plan<T>, Refusal>,
    ) -> Result<Done<T>, Failure> {
        let desk = self.writing_desk()?;
        let done = desk.execute_timed(&self.identity(&desk)?, command)?;
        self.out.warn_all(&done.warnings);
        Ok(done)
    }

    /// Decides a command that reads files, and records nothing. Shows how the files were understood, also if they are at fault.
    pub(crate) fn rehearse<T>(
        &self,
        command: impl FnOnce(&Known, Date) -> Result<Plan<T>, Refusal>,
    ) -> Result<(Known, Plan<T>), Failure> {
        let known = self.known_or_nothing()?;
        let plan = self.out.calculating(|| command(&known, now().date()));
        if let Err(Refusal::Faulty { reports, .. }) = &plan {
            reading::show(&self.out, reports)?;
        }
        let plan = plan?;
        self.out.warn_all(&plan.warnings);
        Ok((known, plan))
    }

    /// The same as `execute`, with a spinner and the time of day, for a command that calculates.
    pub(crate) fn decide<T>(
        &self,
        mut command: impl FnMut(&Known, Timestamp) -> Result<Plan<T>, Refusal>,
    ) -> Result<Done<T>, Failure> {
        self.execute_timed(|known, now| self.out.calculating(|| command(known, now)))
    }

    /// Tells an auditor how far the names in an answer can be trusted.
    pub(crate) fn assure(&self, known: &Known) -> CommandResult {
        let register = known.register()?;
        if self.out.is_for_people() {
            return self.out.say(format_args!("\n{}", register.assurance()));
        }
        if register.founded().is_none() {
            self.out.note(register.assurance());
        }
        Ok(())
    }
}

fn read_key(path: &Path) -> Result<SecretKey, Failure> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        Failure::new(format_args!("the key {} cannot be read: {cause}", path.display()))
    };
    let bytes = Input::File(path.into()).read_all(1024).map_err(|error| unreadable(&error))?;
    SecretKey::from_file_text(&String::from_utf8_lossy(&bytes)).map_err(|cause| unreadable(&cause))
}
