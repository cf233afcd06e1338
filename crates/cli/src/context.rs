//! What every command gets from the global options.

use indexlog_admin::{Desk, Done, Plan, Refusal};
use indexlog_log::{Author, Log};
use indexlog_model::Id;
use indexlog_projections::{Known, KnownAt};

use crate::arguments::Options;
use crate::failure::Failure;
use crate::output::Output;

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
        Ok(Desk::new(Log::open(self.location())?))
    }

    pub(crate) fn known(&self) -> Result<Known, Failure> {
        Ok(self.desk()?.known(self.known_at())?)
    }

    /// For reads that have an answer even before there is a log.
    pub(crate) fn known_or_nothing(&self) -> Result<Known, Failure> {
        Ok(Desk::new(Log::open_for_writing(self.location())?).known(self.known_at())?)
    }

    pub(crate) fn actor(&self) -> Result<Id, Failure> {
        if self.options.known_at.is_some() {
            return Err(Failure::usage(
                "--known-at is for reading; a write always goes to the end of the log",
            ));
        }
        let user = || whoami::username().ok()?.parse().ok();
        self.options
            .actor
            .clone()
            .or_else(user)
            .ok_or_else(|| Failure::usage("your user name is unknown; give --actor NAME"))
    }

    /// Runs a command that writes, and shows its warnings.
    pub(crate) fn execute<T>(
        &self,
        command: impl FnMut(&Known, &Author) -> Result<Plan<T>, Refusal>,
    ) -> Result<Done<T>, Failure> {
        let done = Desk::new(Log::open_for_writing(self.location())?).execute(&self.actor()?, command)?;
        self.out.warn_all(&done.warnings);
        Ok(done)
    }
}
